# Figure 8 of the same paper:  commonwatt experiment runs/papers/three-users-sweep.yaml
# PV and storage are split between the two users as in its table 1.
format: 1
name: Gain of the Unified model
community: three-users.yaml
fixed: {method: central}
grid:
  pv_kwp:
    0: {members.user-1.devices.pv.power_kw.peak_kw: 0, members.user-2.devices.pv.power_kw.peak_kw: 0}
    2.8: {members.user-1.devices.pv.power_kw.peak_kw: 1, members.user-2.devices.pv.power_kw.peak_kw: 1.8}
    7: {members.user-1.devices.pv.power_kw.peak_kw: 2.5, members.user-2.devices.pv.power_kw.peak_kw: 4.5}
    9.8: {members.user-1.devices.pv.power_kw.peak_kw: 3.5, members.user-2.devices.pv.power_kw.peak_kw: 6.3}
    14: {members.user-1.devices.pv.power_kw.peak_kw: 5, members.user-2.devices.pv.power_kw.peak_kw: 9}
    21: {members.user-1.devices.pv.power_kw.peak_kw: 7.5, members.user-2.devices.pv.power_kw.peak_kw: 13.5}
  storage_kwh:
    2.3: {members.user-1.devices.battery.capacity_kwh: 0.8, members.user-2.devices.battery.capacity_kwh: 1.5}
    11.5: {members.user-1.devices.battery.capacity_kwh: 4, members.user-2.devices.battery.capacity_kwh: 7.5}
    23: {members.user-1.devices.battery.capacity_kwh: 8, members.user-2.devices.battery.capacity_kwh: 15}
    46: {members.user-1.devices.battery.capacity_kwh: 16, members.user-2.devices.battery.capacity_kwh: 30}
