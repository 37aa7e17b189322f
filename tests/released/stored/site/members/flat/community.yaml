format: '1'
name: Street
time: {start: '2024-04-17T10:00', timezone: Europe/Rome, steps: '6'}
tariff:
  buy: ['0.31', '0.27', '0.24', '0.29', '0.36', '0.4']
  sell: '0.06'
members:
- id: flat
  devices:
  - {type: load, power_kw: '0.3'}
  - type: appliance
    id: washer
    power_kw: '1'
    duration_minutes: '120'
    window: ['10:00', '16:00']
  - type: appliance
    id: oven
    power_kw: '0.8'
    duration_minutes: '60'
    window: ['10:00', '16:00']
