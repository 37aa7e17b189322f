# The scaling study of docs/performance.md:  commonwatt experiment runs/scaling.yaml
# It takes a quarter of an hour on two cores. Depth 1 is flat; by default there is a hierarchy.
format: 1
name: One day of generated homes
fixed: {plan_only: true}
caps: {seconds: 150, memory_mb: 12000}
grid:
  - {method: dual, homes: [10, 100, 1000, 3000, 10000, 50000]}
  - {method: dual, depth: 1, homes: [10, 100, 1000, 3000, 10000]}
  - {method: admm, homes: [10, 100, 1000, 3000, 10000]}
  - {method: admm, depth: 1, homes: [10, 100, 1000, 3000]}
  - {method: central, homes: [10, 100, 1000, 3000, 10000]}
