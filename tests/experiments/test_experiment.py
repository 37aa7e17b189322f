import json
import signal
import subprocess

import pandas as pd
import pytest
from pytest import approx

import commonwatt
from commonwatt.experiments.paths import assigned
from tests.support import COMMAND, battery, document, load, run


@pytest.fixture
def study(tmp_path):
    home = document({"a": [load([0, 4]), battery()]}, steps=2, buy=[0.1, 0.5])
    (tmp_path / "home.json").write_text(json.dumps(home))

    def results(text, lines=None):
        (tmp_path / "study.yaml").write_text(text)
        tell = None if lines is None else lines.append
        return commonwatt.experiment(tmp_path / "study.yaml", tmp_path / "out", progress=tell)

    return results


SWEEP = """
community: home.json
grid:
  members.*.devices.battery.capacity_kwh: [1, 3]
  method: [dual, central]
"""


def test_a_sweep_over_a_value_of_the_file_gives_a_tidy_table_and_plots(study, tmp_path):
    results = study(SWEEP)
    assert results.cost.tolist() == approx([1.6, 1.6, 0.8, 0.8])
    assert results.method.tolist() == ["dual", "central"] * 2
    assert (results.peak_memory_mb > 20).all()
    written = pd.read_csv(tmp_path / "out/results.csv")
    assert {"seconds_price", "rounds", "bytes", "gap", "solver_version"} <= set(written)
    assert (tmp_path / "out/cost.png").read_bytes().startswith(b"\x89PNG")


def test_settlement_in_a_grid_is_the_section_of_the_community_file(study):
    results = study("community: home.json\nfixed: {settlement: {rule: shapley}}\ngrid: {gap: [0]}")
    assert results.status.tolist() == ["optimal"]


def test_named_variants_change_several_keys_and_may_remove_a_device(study):
    results = study(
        "community: home.json\ngrid:\n  case:\n    bare: {members.a.devices.battery: null}\n"
        "    small: {members.a.devices.battery.charge_kw: 1, tariff.buy: [0, 1]}"
    )
    assert results.set_index("case").cost.to_dict() == approx({"bare": 2, "small": 3})


def test_only_new_trials_and_those_of_a_changed_file_are_run_again(study, tmp_path):
    one, lines = SWEEP.replace(", central", "").replace("1, 3", "1"), []
    study(one)
    study(one.replace("[1]", "[1, 3]"), lines)
    assert (lines[0], len(lines)) == ("2 trials, of which 1 are done", 2)
    (tmp_path / "home.json").write_text((tmp_path / "home.json").read_text().replace("0.5", "0.6"))
    assert study(one).cost.tolist() == approx([1.9])


@pytest.mark.parametrize(
    ("cap", "status"), [("seconds: 0.05", "timeout"), ("memory_mb: 20", "out_of_memory")]
)
def test_a_cap_is_a_recorded_result(study, cap, status):
    text, lines = f"caps: {{{cap}}}\ngrid: {{homes: 300, on_off: true, gap: 0}}", []
    assert study(text).status.tolist() == [status]
    study(text, lines)
    assert lines == ["1 trials, of which 1 are done"]


def test_an_impossible_trial_does_not_stop_the_others(study):
    results = study("community: home.json\ngrid: {members.a.import_limit_kw: [1, 9]}")
    assert results.status.tolist() == ["infeasible", "optimal"]
    assert "member 'a'" in results.message[0]


def test_an_interrupted_experiment_goes_on_where_it_was(tmp_path):
    (tmp_path / "s.yaml").write_text("grid: {homes: 3, seed: [1, 2, 3], gap: 0.05}")
    keys = {"cwd": tmp_path, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*COMMAND, "experiment", "s.yaml"], **keys) as process:
        assert "[1/3]" in process.stderr.readline() + process.stderr.readline()
        process.send_signal(signal.SIGINT)
    first = pd.read_csv(tmp_path / "out/s/results.csv")
    assert "[1/3]" not in run("experiment", "s.yaml", cwd=tmp_path).stderr
    whole = pd.read_csv(tmp_path / "out/s/results.csv")
    assert (whole.seed.tolist(), whole.seconds[0]) == ([1, 2, 3], first.seconds[0])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("grid: {home: [1]}", "did you mean 'homes'"),
        ("grid: {method: [dual, best]}", "no 'best'"),
        ("grid: {homes: []}", "no values"),
        ("grid: {homes: [many]}", "homes"),
        ("community: home.json\ngrid: {seed: [1, 2]}", "generated homes"),
        ("community: home.json\ngrid: {members.b.devices.pv.power_kw: [1]}", "leads to nothing"),
    ],
)
def test_a_mistake_is_found_before_any_trial_runs(study, tmp_path, text, words):
    with pytest.raises(commonwatt.InputError, match=rf"study\.yaml.*{words}"):
        study(text)
    assert not (tmp_path / "out").exists()


def test_a_path_changes_one_member_even_if_yaml_shares_its_devices():
    devices = [{"type": "pv", "power_kw": 1}]
    data = {"members": [{"id": "a", "devices": devices}, {"id": "b", "devices": devices}]}
    changed = assigned(data, "members.b.devices.pv.power_kw", 5)
    assert [member["devices"][0]["power_kw"] for member in changed["members"]] == [1, 5]
