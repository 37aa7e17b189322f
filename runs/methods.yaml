# A small first experiment:  commonwatt experiment runs/methods.yaml
format: 1
name: Methods by size
caps: {seconds: 60}
grid:
  homes: [10, 30, 100]
  method: [dual, central, two-stage]
  seed: [1, 2]
