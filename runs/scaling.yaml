# The scaling study of docs/performance.md:  commonwatt experiment runs/scaling.yaml
# It takes about three minutes on two cores.
format: 1
name: One day of generated homes
fixed: {plan_only: true}
caps: {seconds: 100, memory_mb: 12000}
grid:
  - {method: dual, homes: [10, 100, 1000, 3000, 10000, 30000, 100000]}
  - {method: admm, homes: [10, 100, 1000, 3000, 10000]}
  - {method: central, homes: [10, 100, 1000, 3000, 10000]}
