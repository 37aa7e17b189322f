# The scaling study of docs/performance.md:  commonwatt experiment runs/scaling.yaml
format: 1
name: One day of generated homes
fixed: {plan_only: true}
caps: {seconds: 120, memory_mb: 12000}
grid:
  homes: [10, 100, 1000, 3000, 10000, 50000]
  method: [dual]
