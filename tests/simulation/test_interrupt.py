"""An interruption at any moment leaves a checkpoint, from which the run ends as an unbroken one."""

import json

import pytest

from commonwatt.simulation import ProsumerAgent, runner
from tests.support import battery, document, load, pv, washer


@pytest.mark.parametrize(
    ("step", "stop", "day"),
    [(5, KeyboardInterrupt, "04-17"), (37, KeyboardInterrupt, "04-18"), (71, SystemExit, "04-19")],
)
def test_a_stop_within_a_day_saves_the_days_before_it(
    tmp_path, monkeypatch, capsys, step, stop, day
):
    members = {
        "roof": {"group": "lane", "devices": [pv([0] * 10 + [4] * 4 + [0] * 10), battery()]},
        "flat": [load(1), washer(1, 180, window=["22:00", "06:00"])],
    }
    file = tmp_path / "c.json"
    groups = [{"id": "lane", "export_limit_kw": 1}]
    file.write_text(json.dumps(document(members, 24, groups=groups)))
    monkeypatch.setattr(runner, "CHECKPOINT_SECONDS", 1e9)
    settings = {"days": 3, "policy": "self_consumption"}
    whole = runner.simulate(file, tmp_path / "whole", settings, lambda *_: None)

    def act(agent, act=ProsumerAgent.step):
        act(agent)
        if agent.model.now == step:
            raise stop

    with monkeypatch.context() as patch, pytest.raises(stop):
        patch.setattr(ProsumerAgent, "step", act)
        runner.simulate(file, tmp_path / "broken", settings, lambda *_: None)
    assert f"same command again to go on from 2024-{day} 00:00" in capsys.readouterr().err
    ends = []
    resumed = runner.simulate(file, tmp_path / "broken", settings, lambda n, *_: ends.append(n))
    assert ends[0] == step // 24 * 24 + 24
    assert resumed | {"seconds": 0} == whole | {"seconds": 0}
    assert resumed["broken_limits"]
    for name in ("member_days.csv", "steps.csv"):
        assert (tmp_path / "broken" / name).read_text() == (tmp_path / "whole" / name).read_text()
