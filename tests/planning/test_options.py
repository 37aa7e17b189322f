import inspect
from dataclasses import fields

import pytest
from typer.testing import CliRunner

import commonwatt
from commonwatt.cli import plans
from commonwatt.cli.app import app
from commonwatt.planning.options import Options

DEFAULTS = {
    "solver": "highs",
    "workers": None,
    "gap": 0.001,
    "time_limit": None,
    "plan_only": False,
    "cluster_size": None,
    "depth": None,
    "scheduler": None,
    "settlement": None,
    "progress": None,
}


def test_the_function_shows_its_documented_arguments():
    signature = inspect.signature(commonwatt.plan)
    community, method, *others = signature.parameters.values()
    assert (community.name, community.annotation) == ("community", commonwatt.Community)
    assert (method.name, method.default) == ("method", "dual")
    assert method.kind is method.POSITIONAL_OR_KEYWORD
    assert {other.name: other.default for other in others} == DEFAULTS
    assert all(other.kind is other.KEYWORD_ONLY for other in others)
    assert signature.return_annotation is commonwatt.Plan


def test_an_unknown_argument_is_blamed_on_the_function():
    with pytest.raises(TypeError, match=r"^plan\(\) got an unexpected keyword argument 'gaps'"):
        commonwatt.plan(None, gaps=0.1)


def test_every_flag_of_the_command_reaches_its_option(monkeypatch):
    given = {
        "method": "admm",
        "solver": "gurobi",
        "workers": 3,
        "gap": 0.2,
        "time_limit": 7.5,
        "cluster_size": 4,
        "depth": 2,
        "scheduler": "tcp://127.0.0.1:8786",
        "settlement": "shapley",
    }
    assert {*given, "plan_only"} == {option.name for option in fields(Options)}
    seen = []
    monkeypatch.setattr(plans, "_plan", lambda file, out, options, tables: seen.append(options))
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in given.items()]
    for extra in ([], [*flags, "--plan-only"]):
        assert CliRunner().invoke(app, ["plan", "c.yaml", "--out", "run", *extra]).exit_code == 0
    assert seen == [Options(), Options(**given, plan_only=True)]
