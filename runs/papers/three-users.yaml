# Tables 1 to 4 of Giordano, Mastroianni and Scarcello (2020). docs/case-studies.md lists what is
# assumed. The paper's hour ranges include their last hour, so each window ends an hour later.
format: 1
name: Three users
time: {start: "2020-02-18T00:00", timezone: Etc/GMT+5, days: 1}
weather:
  latitude: 36.1
  longitude: -79.95
  temperature_c: {file: profiles.csv, column: temp_air}
  ghi: {file: profiles.csv, column: ghi}
  dni: {file: profiles.csv, column: dni}
  dhi: {file: profiles.csv, column: dhi}
tariff:
  buy: {file: prices.csv, column: PUN, unit: EUR/MWh, offset: 0.15}
  sell: {file: prices.csv, column: SUD, unit: EUR/MWh}
members:
  - id: user-1
    import_limit_kw: 6
    devices:
      - &household {type: load, power_kw: {file: profiles.csv, column: household, scale: 0.3}}
      - {type: pv, power_kw: {peak_kw: 5}}
      - {type: battery, capacity_kwh: 8, charge_kw: 4, discharge_kw: 4}
      - {type: appliance, id: load-1, power_kw: 1.8, duration_minutes: 120, window: ["15:00", "24:00"], interruptible: true}
      - {type: appliance, id: load-2, power_kw: 1.0, duration_minutes: 120, window: ["07:00", "16:00"]}
      - {type: appliance, id: load-3, power_kw: 2.0, duration_minutes: 60, window: ["10:00", "23:00"]}
  - id: user-2
    import_limit_kw: 10
    devices:
      - *household
      - {type: pv, power_kw: {peak_kw: 9}}
      - {type: battery, capacity_kwh: 15, charge_kw: 7.5, discharge_kw: 7.5}
      - {type: appliance, id: load-1, power_kw: 2.3, duration_minutes: 60, window: ["18:00", "23:00"], interruptible: true}
      - {type: appliance, id: load-2, power_kw: 1.2, duration_minutes: 180, window: ["07:00", "15:00"]}
      - {type: appliance, id: load-3, power_kw: 0.8, duration_minutes: 240}
  - id: user-3
    import_limit_kw: 4.5
    devices:
      - *household
      - {type: appliance, id: load-1, power_kw: 2.5, duration_minutes: 180, window: ["14:00", "23:00"]}
      - {type: appliance, id: load-2, power_kw: 1.8, duration_minutes: 180, window: ["07:00", "18:00"], interruptible: true}
      - {type: appliance, id: load-3, power_kw: 1.2, duration_minutes: 120, window: ["12:00", "23:00"]}
