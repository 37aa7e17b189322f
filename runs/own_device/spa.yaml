format: 1
time: {start: "2024-04-17T10:00", timezone: Europe/Helsinki, steps: 3}
tariff: {buy: [0.3, 0.2, 0.4], sell: 0.05}
members:
  - {id: roof, devices: [{type: pv, power_kw: [0, 0, 6]}]}
  - {id: spa, devices: [{type: "sauna:Sauna", power_kw: 6, energy_kwh: 9}]}
