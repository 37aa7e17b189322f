format: '1'
name: Street
time: {start: '2024-04-17T10:00', timezone: Europe/Rome, steps: '6'}
tariff:
  buy: ['0.31', '0.27', '0.24', '0.29', '0.36', '0.4']
  sell: '0.06'
members:
- id: roof
  devices:
  - type: pv
    power_kw: ['0.5', '2.2', '3.1', '2.6', '1.2', '0']
  - {type: battery, capacity_kwh: '3', charge_kw: '1', discharge_kw: '1'}
