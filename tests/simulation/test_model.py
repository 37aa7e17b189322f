import json

import mesa
import numpy as np
import pandas as pd
import pytest
from pytest import approx

import commonwatt
from commonwatt.control.policies import POLICIES
from commonwatt.simulation import CommunityModel, ProsumerAgent, SetPoint, runner
from tests.support import battery, demand, device, document, load, pv, run, washer

SUN = [0] * 10 + [4] * 4 + [0] * 10
NIGHT = {"default": 0.4, "periods": [{"from": "00:00", "to": "06:00", "value": 0.1}]}
HOT = [30] * 6 + [5] * 18


def simulated(members, days=2, policy="day_ahead", forecaster="perfect", keys=(), **options):
    data = document(members, 24, **{"buy": NIGHT, "sell": 0.05, **dict(keys)})
    return CommunityModel(data, days, policy, forecaster, seed=1, **options)


def recorded(model):
    """Runs it to the end; the schedule as the devices really ran."""
    rows = []
    while model.now < model.world.steps:
        time = model.world.horizon.times[model.now].isoformat()
        model.step()
        for agent in model.prosumers:
            rows += [
                (time, agent.name, name, d.power_kw, d.heat_kw, d.stored_kwh)
                for name, d in agent.house.devices.items()
            ]
    return pd.DataFrame(
        rows, columns=["time", "member", "device", "power_kw", "heat_kw", "stored_kwh"]
    )


def everything():
    free = {"soc_final": 0}
    stay = {"from": "18:00", "to": "07:00", "energy_kwh": 4}
    stages = [{"power_kw": 1, "duration_minutes": 120}, {"power_kw": 2, "duration_minutes": 60}]
    room = {"capacity_kwh_per_c": 4, "loss_kw_per_c": 0.1, "min_c": 0, "max_c": 50, "initial_c": 20}
    return {
        "roof": {
            "export_limit_kw": 3,
            "devices": [
                load(0.5),
                pv(SUN),
                battery(charge_efficiency=0.9, wear_cost_per_kwh=0.01, **free),
            ],
        },
        "flat": [
            device(
                "appliance",
                id="washer",
                stages=stages,
                interruptible=True,
                window=["08:00", "16:00"],
            ),
            washer(1, 90, id="dryer", after="washer", window=["08:00", "20:00"]),
            battery(**free, soc_initial=0.5) | {"type": "electric_vehicle", "plugged_in": [stay]},
        ],
        "villa": [
            demand(2),
            device("heat_pump", electric_kw=2, cop=3, min_load=0.4, startup_cost=0.05),
            device("thermal_store", capacity_kwh=12, loss_per_hour=0.01, **free),
            device("room", **room, outdoor_c=HOT),
        ],
    }


class Wild(ProsumerAgent):
    def set_points(self):
        return {name: SetPoint(*self.rng.normal(0, 5, 2)) for name in self.house.devices}


@pytest.mark.parametrize(
    ("policy", "agents"), [*((p, ProsumerAgent) for p in POLICIES), ("self_consumption", Wild)]
)
def test_what_really_ran_passes_the_audit_at_the_billed_cost(tmp_path, policy, agents):
    members = everything()
    if agents is Wild:  # it may leave the car empty or cycle the pump, which no plan may
        del members["flat"][2], members["villa"][1]["min_load"], members["villa"][1]["startup_cost"]
        members["flat"][1]["after"], members["villa"] = None, members["villa"][:3]
    model = simulated(members, 2, policy, every=6, agent_class=agents, gap=0.02)
    schedule = recorded(model)
    schedule.to_csv(tmp_path / "schedule.csv", index=False)
    days, steps = model.table("days"), model.table("steps")
    (tmp_path / "summary.json").write_text(
        json.dumps({"cost": model.cost - days.imbalance_cost.sum() - days.stores_cost.sum()})
    )
    members["roof"]["devices"][1] = pv(SUN * 2)
    members["villa"][3:] = [room | {"outdoor_c": HOT * 2} for room in members["villa"][3:]]
    assert commonwatt.verify(commonwatt.build(document(members, 48, NIGHT, 0.05)), tmp_path) == []
    assert steps.net_kw.tolist() == approx(schedule.groupby("time").power_kw.sum().tolist())
    assert (steps.consumed_kw - steps.generated_kw + steps.storage_kw).tolist() == approx(
        steps.net_kw.tolist()
    )
    assert model.table("members").cost.sum() == approx(model.cost) == approx(days.cost.sum())
    assert not [text for text in model.warnings if "unplanned" in text]


@pytest.mark.parametrize(
    ("policy", "cost"),
    [
        ("uncontrolled", 6 * 0.1 + 14 * 0.4 - 12 * 0.05),
        ("self_consumption", 0.6 + 1.6 - 0.1),
        ("day_ahead", 1.0 - 0.1),
    ],
)
def test_a_days_cost_under_each_policy(policy, cost):
    model = simulated({"home": [load(1), pv(SUN), battery()]}, 1, policy)
    model.run_model()
    assert (model.cost, model.alone) == approx((cost, 2.1), abs=0.01)


def test_a_run_crosses_midnight_and_a_store_is_not_drained_for_it():
    cheap = {"default": 0.4, "periods": [{"from": "23:00", "to": "02:00", "value": 0.1}]}
    members = {"flat": [washer(1, 180, window=["20:00", "06:00"])], "store": [battery(), load(0.1)]}
    schedule = recorded(
        simulated(members, keys={"buy": cheap, "sell": 0, "sharing": {"fee_per_kwh": 9}})
    )
    assert np.flatnonzero(schedule.query("device == 'washer'").power_kw)[:3].tolist() == [
        23,
        24,
        25,
    ]
    dear = {"default": 0.4, "periods": [{"from": "12:00", "to": "14:00", "value": 0.1}]}
    stored = recorded(
        simulated({"store": [battery(), load(0.2)]}, keys={"buy": dear})
    ).stored_kwh.dropna()
    assert stored.iloc[23] == approx(12 * 0.2, abs=0.05)


def test_a_wrong_forecast_is_charged_to_those_who_caused_it():
    data = document(
        {"odd": [load([1] * 24 + [3] * 24)], "even": [load(1)]},
        48,
        simulation={"imbalance_per_kwh": 0.05},
    )
    model = CommunityModel(data, forecaster="persistence")
    model.run_model()
    second = model.table("member_days").query("day == '2024-04-18'")
    assert second.imbalance_cost.tolist() == approx([48 * 0.05, 0])
    assert second.cost.tolist() == approx([72 * 0.3 + 2.4, 24 * 0.3])


@pytest.mark.parametrize("policy", ["mpc", "renegotiate"])
def test_planning_again_makes_up_for_a_missed_charge(policy):
    class Late(ProsumerAgent):
        def set_points(self):
            return super().set_points() | ({"battery": SetPoint()} if self.model.now < 3 else {})

    def cost(policy):
        keys = {
            "buy": [0.1] * 3 + [0.15] * 3 + [0.4] * 18,
            "simulation": {"imbalance_per_kwh": 0.01},
        }
        model = simulated({"home": [load(1), battery()]}, 1, policy, keys=keys, agent_class=Late)
        model.run_model()
        return model.cost

    assert cost(policy) < cost("day_ahead") - 2  # 10 kWh at 0.15 rather than 0.40, less imbalance


def test_members_opt_out_join_and_leave():
    class Shy(ProsumerAgent):
        def takes_part(self):
            return self.name != "roof" or self.model.now > 0

    dates = {"simulation": {"joins": {"late": "2024-04-18"}, "leaves": {"flat": "2024-04-19"}}}
    model = simulated(
        {"roof": [pv(1)], "flat": [load(1)], "late": [load(2)]}, 3, keys=dates, agent_class=Shy
    )
    for _ in range(60):
        model.step()
    model.join({"id": "guest", "devices": [load(1)]})
    model.run_model()
    table = model.table("member_days")
    assert table.groupby("day").member.agg(list).tolist() == [
        ["roof", "flat"],
        ["roof", "flat", "late"],
        ["roof", "late", "guest"],
    ]
    assert model.table("steps").shared_kw.tolist() == [0] * 24 + [1] * 48
    assert table.import_kwh.iloc[-1] == 12


def test_a_member_without_a_plan_runs_on_and_is_named():
    model = simulated({"big": {"import_limit_kw": 1, "devices": [load(2)]}, "flat": [washer()]}, 1)
    model.run_model()
    assert "'big' ran unplanned" in model.warnings[0]
    assert model.table("members").import_kwh.tolist() == [48, 2]


def test_batch_run_and_the_data_collector_work_as_in_any_mesa_model():
    grid = {
        "homes": 3,
        "days": 1,
        "forecaster": "perfect",
        "policy": ["uncontrolled", "day_ahead"],
        "seed": 4,
    }
    batch = pd.DataFrame(mesa.batch_run(CommunityModel, grid, max_steps=99, display_progress=False))
    model = CommunityModel(None, 1, forecaster="perfect", homes=3, seed=4)
    model.run_model()
    costs = batch.groupby("policy").cost.first()
    assert costs["day_ahead"] == approx(model.cost)
    assert model.cost < costs["uncontrolled"]
    assert model.datacollector.get_agent_vars_dataframe().bill.loc[24].sum() == approx(model.cost)
    assert len(model.grid[""].agents) == 3


def test_a_resumed_run_is_the_unbroken_one(tmp_path, monkeypatch):
    data = commonwatt.generate(4, days=5) | {"simulation": {"joins": {"home-1": "2024-04-21"}}}
    (tmp_path / "c.json").write_text(json.dumps(data))
    monkeypatch.setattr(runner, "CHECKPOINT_SECONDS", 0)
    settings = {"policy": "renegotiate", "every": 12, "forecaster": "rbf", "seed": 1, "gap": 0.02}
    seen = []

    def interrupt(done, *_):
        if done == 72:
            raise KeyboardInterrupt

    runner.simulate(tmp_path / "c.json", tmp_path / "whole", settings, lambda *_: None)
    with pytest.raises(KeyboardInterrupt):
        runner.simulate(tmp_path / "c.json", tmp_path / "broken", settings, interrupt)
    with pytest.raises(commonwatt.InputError, match="other data or flags"):
        runner.simulate(tmp_path / "c.json", tmp_path / "broken", settings | {"seed": 2}, interrupt)
    runner.simulate(
        tmp_path / "c.json", tmp_path / "broken", settings, lambda done, *_: seen.append(done)
    )
    assert seen == [96, 120]
    for name in ("days", "member_days", "steps"):
        assert (
            len({(tmp_path / run / f"{name}.csv").read_text() for run in ("whole", "broken")}) == 1
        )


def test_the_commands(tmp_path):
    run("generate", "--homes", 2, "--days", 2, "--out", tmp_path / "c.yaml")
    done = run("simulate", "c.yaml", "--days", 3, "--out", "sim", cwd=tmp_path)
    assert ("3 days" in done.stdout, "are repeated" in done.stderr) == (True, True)
    assert len(pd.read_csv(tmp_path / "sim/days.csv")) == 3
    table = run("forecast", "c.yaml", "--forecaster", "perfect", cwd=tmp_path).stdout
    assert "load,perfect,0.0000,0.0000,0.0000,0.0000" in table
