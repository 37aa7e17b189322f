format: 1
name: Village
time: {start: "2024-01-15T00:00", timezone: Europe/Rome, days: 4}
tariff:
  buy: {default: 0.35, periods: [{from: "22:00", to: "06:00", value: 0.22}]}
  sell: 0.07
capacity_charge: {per_kw: 0.1}
simulation:
  joins: {newcomer: 2024-01-16, latecomer: 2024-01-18}
members:
  - id: roof
    devices:
      - {type: pv, power_kw: {default: 0, periods: [{from: "09:00", to: "16:00", value: 3}]}}
      - {type: load, power_kw: {default: 0.4, periods: [{from: "17:00", to: "22:00", value: 1.1}]}}
      - {type: battery, capacity_kwh: 10, charge_kw: 3, discharge_kw: 3, soc_initial: 0.9}
  - id: commuter
    capacity_charge: {per_kw: 0.2}
    devices:
      - type: electric_vehicle
        capacity_kwh: 40
        charge_kw: 2
        soc_initial: 0.4
        plugged_in: [{from: "21:00", to: "07:00", energy_kwh: 12}]
      - {type: appliance, power_kw: 1.5, duration_minutes: 180, window: ["23:00", "03:00"]}
  - id: cottage
    devices:
      - {type: heat_pump, electric_kw: 2, cop: 3, min_load: 0.4, startup_cost: 0.05}
      - {type: thermal_store, capacity_kwh: 8, loss_per_hour: 0.01}
      - {type: room, capacity_kwh_per_c: 4, loss_kw_per_c: 0.12, min_c: 19, max_c: 22,
          initial_c: 21.5, outdoor_c: 4}
  - {id: newcomer, devices: [{type: load, power_kw: 0.5}]}
  - {id: latecomer, devices: [{type: load, power_kw: 0.25}]}
