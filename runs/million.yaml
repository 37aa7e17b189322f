# A million homes, beside 100,000:  commonwatt experiment runs/million.yaml
format: 1
name: A million generated homes
fixed: {plan_only: true}
caps: {memory_mb: 20000}
grid:
  homes: [100000, 1000000]
