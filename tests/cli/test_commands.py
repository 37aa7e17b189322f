import json

import pytest

from tests.support import document, load, run


def test_the_demo_negotiates_over_sockets_and_passes_its_audit(tmp_path):
    done = run("demo", "--homes", 20, cwd=tmp_path)
    assert done.returncode == 0
    for words in ("Cost alone", "Cost together", "Saving", "Gap", "Self-cons", "Peak", "no fault"):
        assert words in done.stdout
    assert "round" in done.stderr
    summary = json.loads((tmp_path / "out/demo/summary.json").read_text())
    assert summary["bytes"] > 0
    assert summary["lower_bound"] <= summary["cost"] < summary["separated_cost"]


def test_a_generated_file_passes_the_check(tmp_path):
    (tmp_path / "c.yaml").write_text(run("generate", "--homes", 3).stdout)
    assert "Members: 3" in run("check", tmp_path / "c.yaml").stdout


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (["plan", "absent.yaml", "--out", "run"], 2, "absent.yaml"),
        (["plan", "fine.json", "--out", "fine.json"], 2, "is a file"),
        (["plan", "fine.json", "--out", "run", "--method", "best"], 2, "choose from dual"),
        (["plan", "stuck.json", "--out", "run"], 3, "4 kW short"),
        (["check", "stuck.json"], 3, "member 'a'"),
        (["verify", "fine.json", "run"], 2, "summary.json"),
        (["generate", "--homes", "0"], 2, "homes"),
    ],
)
def test_a_mistake_has_its_status_and_no_traceback(tmp_path, arguments, status, words):
    for name, limit in (("fine", 9), ("stuck", 1)):
        member = {"import_limit_kw": limit, "devices": [load(5)]}
        (tmp_path / f"{name}.json").write_text(json.dumps(document({"a": member})))
    done = run(*arguments, cwd=tmp_path)
    assert (done.returncode, words in done.stderr) == (status, True)
    assert "Traceback" not in done.stderr
    assert not (tmp_path / "run").exists()


def test_the_starter_file_plans_by_every_method_and_is_never_overwritten(tmp_path):
    assert [run("init", cwd=tmp_path).returncode for _ in range(2)] == [0, 2]
    shown = run("compare", "community.yaml", "--gap", 0.01, cwd=tmp_path)
    header, costs = (line.split() for line in shown.stdout.splitlines()[:2])
    cost = dict(zip(header, map(float, costs[1:]), strict=True))
    assert list(cost) == ["separated", "two-stage", "dual", "admm", "central"]
    assert cost["dual"] == pytest.approx(cost["central"], abs=0.05)
    assert cost["dual"] < cost["separated"]


def test_help_imports_nothing_heavy():
    imported = run("--help", env={"PYTHONPROFILEIMPORTTIME": "1"}).stderr
    assert not [name for name in ("numpy", "pandas", "pydantic", "zmq") if name in imported]
