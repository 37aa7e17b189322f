format: '1'
name: Street
time: {start: '2024-04-17T10:00', timezone: Europe/Rome, steps: '6'}
tariff:
  buy: ['0.31', '0.27', '0.24', '0.29', '0.36', '0.4']
  sell: '0.06'
members:
- id: shop
  devices:
  - type: load
    power_kw: ['1', '0.5', '1.5', '1', '0.5', '1']
