format: 1
name: Study
fixed: {gap: 0.05}
grid:
  - {homes: [2], seed: [1]}
  - {community: [street.yaml], members.roof.devices.battery.capacity_kwh: [2, 4]}
