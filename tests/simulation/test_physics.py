"""With perfect forecasts, every device does in a simulation what the plan and arithmetic say."""

import math
from dataclasses import dataclass, field

import pytest

import commonwatt
from commonwatt.devices.registry import DEVICE_TYPES
from tests.simulation.support import FALLING, GAP, Simulated, by_the_hour, close, hourly
from tests.support import battery, demand, device, load, pv, washer

ZIGZAG = [0.1, 0.4, 0.2, 0.3]
ENDS_OF_HOURS = [1, 2, 3, 4]


@dataclass
class Case:
    """One home over four hours. Unless `keys` say otherwise, it buys at 0.1, 0.2, 0.3 and 0.4."""

    devices: list
    cost: float
    power_kw: dict = field(default_factory=dict)
    heat_kw: dict = field(default_factory=dict)
    stored_kwh: dict = field(default_factory=dict)
    starts: int = 0
    member: dict = field(default_factory=dict)
    keys: dict = field(default_factory=dict)

    def close(self, expected):
        """A plan may leave a room's band by 0.0001 °C, which saves up to a watt in a short step."""
        has_room = any(part["type"] == "room" for part in self.devices)
        return close(expected, 2e-3) if has_room else close(expected)

    def document(self, minutes):
        members = {"home": {"devices": self.devices, **self.member}}
        return by_the_hour(members, minutes, **self.keys)


def car(energy_kwh, **keys):
    """It leaves at 03:00, and the trip takes all that it can hold."""
    stay = {"from": "00:00", "to": "03:00", "energy_kwh": energy_kwh}
    keys = {"capacity_kwh": energy_kwh, "discharge_kw": 0, "plugged_in": [stay], **keys}
    return battery(**keys) | {"type": "electric_vehicle"}


def boiler(cost_per_kwh=0.08, **keys):
    return device("boiler", heat_kw=10, cost_per_kwh=cost_per_kwh, **keys)


def room(**keys):
    plain = {"capacity_kwh_per_c": 2, "loss_kw_per_c": 0.2, "min_c": 20, "max_c": 24}
    return device("room", **plain | keys)


def switching_pump(**keys):
    return device("heat_pump", electric_kw=2, cop=3, min_load=0.4, startup_cost=0.05, **keys)


STAGES = [{"power_kw": 1, "duration_minutes": 60}, {"power_kw": 2, "duration_minutes": 60}]
TAPS = [
    demand(1, id="taps", circuit="hot_water"),
    device("electric_boiler", electric_kw=2, circuit="hot_water"),
]

CASES = {
    "a load is bought, and a negative one is sold": Case(
        [load([1, 2, 0, -1])],
        keys={"sell": 0.05},
        power_kw={"load": [1, 2, 0, -1]},
        cost=0.1 + 2 * 0.2 - 0.05,
    ),
    "pv is curtailed at a negative price": Case(
        [load(1), pv([0, 3, 3, 0])],
        keys={"sell": [0.05, 0.05, -0.1, 0.05]},
        power_kw={"pv": [0, -3, -1, 0]},
        cost=0.1 - 2 * 0.05 + 0.4,
    ),
    "generation that is not curtailable pays a negative price": Case(
        [load(1), device("generation", power_kw=[0, 3, 3, 0], curtailable=False)],
        keys={"sell": [0.05, 0.05, -0.1, 0.05]},
        power_kw={"generation": [0, -3, -3, 0]},
        cost=0.1 - 2 * 0.05 + 2 * 0.1 + 0.4,
    ),
    "pv is curtailed to the export limit": Case(
        [load(1), pv([1, 5, 2, 1])],
        member={"export_limit_kw": 2},
        keys={"sell": 0.05},
        power_kw={"pv": [-1, -3, -2, -1]},
        cost=-(2 + 1) * 0.05,
    ),
    "a battery loses both ways, and wears": Case(
        [
            load([0, 0, 0, 2]),
            battery(
                charge_kw=2, charge_efficiency=0.9, discharge_efficiency=0.8, wear_cost_per_kwh=0.02
            ),
        ],
        power_kw={"battery": [2, 0.7 / 0.9, 0, -2]},
        stored_kwh={"battery": [1.8, 2.5, 2.5, 0]},
        cost=2 * 0.1 + 0.7 / 0.9 * 0.2 + 2 * 0.02,
    ),
    "a battery gives no more than discharge_kw": Case(
        [load([0, 0, 2, 2]), battery(discharge_kw=1)],
        power_kw={"battery": [2, 0, -1, -1]},
        cost=2 * 0.1 + 0.3 + 0.4,
    ),
    "a battery stays between soc_min and soc_max": Case(
        [load([0, 0, 0, 4]), battery(soc_min=0.2, soc_initial=0.2, soc_max=0.5)],
        stored_kwh={"battery": [5, 5, 5, 2]},
        cost=3 * 0.1 + 0.4,
    ),
    "idle stores lose a share each hour": Case(
        [
            battery(soc_initial=0.5, soc_final=0, loss_per_hour=0.1, wear_cost_per_kwh=0.5),
            device("thermal_store", capacity_kwh=8, soc_final=0, loss_per_hour=0.2),
        ],
        stored_kwh={
            "battery": [5 * 0.9**hours for hours in ENDS_OF_HOURS],
            "thermal_store": [4 * 0.8**hours for hours in ENDS_OF_HOURS],
        },
        cost=0,
    ),
    "without grid_charging a battery takes only the surplus": Case(
        [load([0, 0, 0, 3]), pv([1, 0, 0, 0]), battery(grid_charging=False)],
        power_kw={"battery": [1, 0, 0, -1]},
        cost=2 * 0.4,
    ),
    "a battery sells to the grid": Case(
        [load([0, 0, 0, 1]), battery()],
        keys={"sell": [0, 0, 0, 0.15]},
        power_kw={"battery": [4, 0, 0, -4]},
        cost=4 * 0.1 - 3 * 0.15,
    ),
    "without grid_discharging a battery covers only the load": Case(
        [load([0, 0, 0, 1]), battery(grid_discharging=False)],
        keys={"sell": [0, 0, 0, 0.15]},
        power_kw={"battery": [1, 0, 0, -1]},
        cost=0.1,
    ),
    "a battery charges within the import limit": Case(
        [load([1, 0, 0, 2]), battery()],
        member={"import_limit_kw": 2},
        power_kw={"battery": [1, 1, 0, -2]},
        cost=2 * 0.1 + 0.2,
    ),
    "an appliance runs in the cheapest part of its window": Case(
        [washer(2, 90, window=["00:00", "03:00"])],
        keys={"buy": [0.4, 0.1, 0.2, 0.05]},
        power_kw={"washer": [0, 2, 1, 0]},
        cost=2 * 0.1 + 0.2,
    ),
    "an interruptible appliance pauses": Case(
        [washer(2, 120, interruptible=True)],
        keys={"buy": ZIGZAG},
        power_kw={"washer": [2, 0, 2, 0]},
        cost=2 * 0.1 + 2 * 0.2,
    ),
    "an appliance pauses between its stages": Case(
        [device("appliance", stages=STAGES, interruptible=True)],
        keys={"buy": ZIGZAG},
        power_kw={"appliance": [1, 0, 2, 0]},
        cost=0.1 + 2 * 0.2,
    ),
    "an appliance keeps out of a forbidden time": Case(
        [washer(2, 60, forbidden=[["00:00", "02:00"]])],
        power_kw={"washer": [0, 0, 2, 0]},
        cost=2 * 0.3,
    ),
    "a dryer runs after the washer's stages": Case(
        [device("appliance", id="washer", stages=STAGES), washer(3, id="dryer", after="washer")],
        power_kw={"washer": [1, 2, 0, 0], "dryer": [0, 0, 3, 0]},
        cost=0.1 + 2 * 0.2 + 3 * 0.3,
    ),
    "a vehicle charges for its trip while it is plugged in": Case(
        [car(4.5, charge_kw=3, charge_efficiency=0.9)],
        keys={"buy": FALLING},
        power_kw={"electric_vehicle": [0, 2, 3, 0]},
        stored_kwh={"electric_vehicle": [0, 1.8, 4.5, 0]},
        cost=2 * 0.3 + 3 * 0.2,
    ),
    "a vehicle supplies the home": Case(
        [load([0, 2, 0, 0]), car(4, discharge_kw=3, discharge_efficiency=0.8)],
        keys={"buy": ZIGZAG},
        power_kw={"electric_vehicle": [4, -2, 2.5, 0]},
        stored_kwh={"electric_vehicle": [4, 1.5, 4, 0]},
        cost=4 * 0.1 + 2.5 * 0.2,
    ),
    "a boiler's heat is paid for": Case(
        [demand([1, 2, 3, 0]), boiler(0.08)],
        heat_kw={"boiler": [1, 2, 3, 0], "heat_demand": [-1, -2, -3, 0]},
        cost=6 * 0.08,
    ),
    "a boiler's fuel is paid for": Case(
        [
            demand(2),
            device(
                "boiler", heat_kw=5, fuel={"price": 1, "heating_value_kwh": 10, "efficiency": 0.8}
            ),
        ],
        heat_kw={"boiler": [2, 2, 2, 2]},
        cost=8 / (10 * 0.8),
    ),
    "an electric boiler runs while it is cheaper than fuel": Case(
        [demand(3), device("electric_boiler", electric_kw=2, efficiency=0.9), boiler(0.25)],
        power_kw={"electric_boiler": [2, 2, 0, 0]},
        heat_kw={"electric_boiler": [1.8, 1.8, 0, 0], "boiler": [1.2, 1.2, 3, 3]},
        cost=2 * 0.1 + 2 * 0.2 + 8.4 * 0.25,
    ),
    "the sun heats first, and its surplus is wasted": Case(
        [demand(2), device("solar_thermal", power_kw=[0, 3, 1, 0]), boiler(0.08)],
        heat_kw={"solar_thermal": [0, 2, 1, 0], "boiler": [2, 0, 1, 2]},
        cost=5 * 0.08,
    ),
    "a heat pump follows its cop": Case(
        [demand(6), device("heat_pump", electric_kw=3, cop=[2, 3, 4, 6])],
        power_kw={"heat_pump": [3, 2, 1.5, 1]},
        heat_kw={"heat_pump": [6, 6, 6, 6]},
        cost=3 * 0.1 + 2 * 0.2 + 1.5 * 0.3 + 0.4,
        starts=1,
    ),
    "a heat pump stops below min_load, and pays for each start": Case(
        [demand([3, 0.6, 3, 3]), switching_pump(), boiler(0.2)],
        power_kw={"heat_pump": [1, 0, 1, 1]},
        heat_kw={"boiler": [0, 0.6, 0, 0]},
        cost=0.1 + 0.3 + 0.4 + 0.6 * 0.2 + 2 * 0.05,
        starts=2,
    ),
    "a heat pump that is running needs no start": Case(
        [demand(3), switching_pump(running=True)],
        power_kw={"heat_pump": [1, 1, 1, 1]},
        cost=0.1 + 0.2 + 0.3 + 0.4,
    ),
    "a tank shifts heat within its power limits": Case(
        [
            demand([0, 0, 0, 4]),
            device("electric_boiler", electric_kw=5),
            device("thermal_store", capacity_kwh=9, soc_initial=0, charge_kw=2, discharge_kw=3),
        ],
        heat_kw={"thermal_store": [-2, -1, 0, 3]},
        stored_kwh={"thermal_store": [2, 3, 3, 0]},
        cost=2 * 0.1 + 0.2 + 0.4,
    ),
    "a chp follows the heat, and wastes some when power is dear": Case(
        [
            load(2),
            demand(3),
            device("chp", electric_kw=2, heat_per_kwh=2, cost_per_kwh=0.35),
            boiler(0.08),
        ],
        power_kw={"chp": [0, -1.5, -1.5, -2]},
        heat_kw={"chp": [0, 3, 3, 3], "boiler": [3, 0, 0, 0]},
        cost=2 * 0.1 + 0.5 * 0.2 + 0.5 * 0.3 + 5 * 0.35 + 3 * 0.08,
    ),
    "a fuel cell runs at min_load or more": Case(
        [load([2, 2, 3, 0.8]), device("fuel_cell", electric_kw=2, min_load=0.5, cost_per_kwh=0.25)],
        power_kw={"fuel_cell": [0, 0, -2, -1]},
        heat_kw={"fuel_cell": [0, 0, 0, 0]},
        cost=2 * 0.1 + 2 * 0.2 + 0.3 + 3 * 0.25,
    ),
    "a room is heated by what it loses, less its gains": Case(
        [room(initial_c=20, outdoor_c=0, gains_kw=1), boiler(0.08)],
        heat_kw={"room": [-3, -3, -3, -3]},
        stored_kwh={"room": [2 * 20] * 4},
        cost=12 * 0.08,
    ),
    "a room drifts towards the outdoor temperature": Case(
        [room(initial_c=24, outdoor_c=14), boiler(0.08)],
        heat_kw={"room": [0, 0, 0, 0]},
        stored_kwh={"room": [2 * (14 + 10 * math.exp(-0.1 * hours)) for hours in ENDS_OF_HOURS]},
        cost=0,
    ),
    "a reversible pump cools a room at its eer": Case(
        [
            room(initial_c=24, outdoor_c=34, cooling_kw=5),
            device("heat_pump", electric_kw=2, cop=4, eer=2.5),
        ],
        keys={"buy": 0.3},
        power_kw={"heat_pump": [0.8, 0.8, 0.8, 0.8]},
        heat_kw={"heat_pump": [-2, -2, -2, -2], "room": [2, 2, 2, 2]},
        stored_kwh={"room": [2 * 24] * 4},
        cost=4 * 0.8 * 0.3,
        starts=1,
    ),
    "a cold tank is filled by a chiller": Case(
        [
            demand([0, 0, 0, 3], circuit="cooling"),
            device("heat_pump", electric_kw=1, cop=3, circuit="cooling"),
            device("thermal_store", capacity_kwh=9, soc_initial=0, circuit="cooling"),
        ],
        power_kw={"heat_pump": [1, 0, 0, 0]},
        heat_kw={"heat_pump": [-3, 0, 0, 0], "thermal_store": [3, 0, 0, -3]},
        stored_kwh={"thermal_store": [3, 3, 3, 0]},
        cost=0.1,
        starts=1,
    ),
    "each circuit balances on its own": Case(
        [demand(2), boiler(0.08), *TAPS],
        heat_kw={"boiler": [2, 2, 2, 2], "electric_boiler": [1, 1, 1, 1]},
        cost=8 * 0.08 + 0.1 + 0.2 + 0.3 + 0.4,
    ),
    "merged circuits share the cheaper source": Case(
        [demand(2), boiler(0.08), *TAPS],
        member={"merge_circuits": True},
        heat_kw={"boiler": [3, 3, 3, 3], "electric_boiler": [0, 0, 0, 0]},
        cost=12 * 0.08,
    ),
}


def assert_as_worked_out(case, schedule, minutes):
    for quantity in ("power_kw", "heat_kw", "stored_kwh"):
        for name, expected in getattr(case, quantity).items():
            values = schedule[schedule.device == name][quantity]
            assert hourly(values, minutes, quantity) == case.close(expected), (name, quantity)


def test_every_built_in_device_has_a_case():
    assert {part["type"] for case in CASES.values() for part in case.devices} == set(DEVICE_TYPES)


@pytest.mark.parametrize("minutes", [60, 30, 15])
@pytest.mark.parametrize("name", CASES)
def test_plan_and_simulation_agree_with_arithmetic(name, minutes):
    case = CASES[name]
    data = case.document(minutes)

    plan = commonwatt.plan(commonwatt.build(data), "central", gap=GAP)
    assert_as_worked_out(case, plan.schedule, minutes)
    assert plan.cost == case.close(case.cost)

    run = Simulated(data)
    assert_as_worked_out(case, run.schedule, minutes)
    assert run.model.cost == case.close(case.cost)
    assert run.total("starts") == case.starts
    for figure in ("imbalance_kwh", "unmet_kwh", "discomfort_degree_hours"):
        assert run.total(figure) == case.close(0), figure


@pytest.mark.parametrize("policy", ["mpc", "renegotiate"])
@pytest.mark.parametrize("name", CASES)
def test_planning_again_from_the_devices_state_changes_nothing(name, policy):
    case = CASES[name]
    run = Simulated(case.document(60), policy, every=1)
    assert_as_worked_out(case, run.schedule, 60)
    assert run.model.cost == case.close(case.cost)
