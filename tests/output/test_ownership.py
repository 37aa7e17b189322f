import json
import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

import commonwatt
from commonwatt.cli.app import app
from commonwatt.output.folder import write_file, write_folder
from commonwatt.output.ledger import LEDGER_FILE
from commonwatt.planning import planner
from commonwatt.results.plan import RUN_FILES
from commonwatt.simulation.model import CommunityModel
from commonwatt.simulation.runner import SIMULATION_FILES
from tests.support import community, document, free_port, load

RELEASED = Path(__file__).parent.parent / "released" / "stored"
PLAN = "plan homes.json --workers 0 --out out"
SIMULATE = "simulate homes.json --forecaster perfect --policy uncontrolled --out out"
SETTLE = "settle homes.json --out out"
COMPARE = "compare homes.json --method separated --method central --out out"
DEMO = "demo --homes 2 --out out"
MINE = "time,price\n2024-04-17T00:00,0.25\n"


@pytest.fixture(autouse=True)
def out(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("homes.json").write_text(json.dumps(document({"a": [load(1)]}, steps=24)))
    Path("out").mkdir()
    return Path("out")


def command(line):
    CliRunner().invoke(app, line.split(), catch_exceptions=False)


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def assert_refused(line, path, reason=""):
    before = contents(Path("out"))
    with pytest.raises(commonwatt.InputError) as refusal:
        command(line)
    assert f"{path}: {reason}" in str(refusal.value)
    assert contents(Path("out")) == before


@pytest.mark.parametrize(
    ("line", "name"),
    [
        *((PLAN, name) for name in RUN_FILES),
        *((SIMULATE, name) for name in SIMULATION_FILES),
        (f"{PLAN} --plan-only", "bills.csv"),
        (SETTLE, "bills.csv"),
        (SETTLE, "summary.json"),
        (COMPARE, "central/prices.csv"),
        (DEMO, "community.yaml"),
        (DEMO, "report.html"),
        ("generate --homes 2 --out out/mine.json", "mine.json"),
        ("init out", "community.yaml"),
        ("keygen out --replace", "secret.key"),
        (PLAN, LEDGER_FILE),
    ],
)
def test_a_users_file_stops_the_command_before_it_writes_anything(out, line, name):
    (out / name).parent.mkdir(exist_ok=True)
    (out / name).write_text('{"cost": 3}' if name.endswith(".json") else MINE)
    assert_refused(line, out / name)


@pytest.mark.parametrize("name", ["results.csv", "cost.png", "report.html"])
def test_an_experiment_runs_no_trial_beside_a_users_file(out, name):
    for file in RELEASED.glob("*.yaml"):
        shutil.copy(file, ".")
    (out / name).write_text(MINE)
    assert_refused("experiment study.yaml --out out", out / name)


@pytest.mark.parametrize(
    ("process", "name"),
    [
        ("coordinator site/coordinator", "status.json"),
        ("coordinator site/coordinator", "schedule.csv"),
        ("coordinator site/coordinator --daily", "history.sqlite"),
        ("agent site/members/a", "schedule.csv"),
        ("agent site/members/a", "bill.json"),
    ],
)
def test_a_deployed_process_does_not_start_beside_a_users_file(out, process, name):
    command(f"deploy homes.json --out site --address tcp://127.0.0.1:{free_port()}")
    (out / name).write_text(MINE)
    with pytest.raises(commonwatt.InputError, match=f"{name}: .* so it is kept"):
        command(f"{process} --out out")
    assert (out / name).read_text() == MINE


@pytest.mark.parametrize("with_ledger", [True, False])
def test_commands_follow_each_other_in_one_folder(out, with_ledger):
    for line in (SETTLE, SIMULATE, PLAN, SIMULATE, f"{PLAN} --plan-only", PLAN):
        command(line)
        if not with_ledger:
            (out / LEDGER_FILE).unlink()
    assert commonwatt.verify(commonwatt.load("homes.json"), out) == []


@pytest.mark.parametrize("interrupted", [True, False])
def test_a_released_run_is_replaced(out, interrupted):
    shutil.copytree(RELEASED / "run", out, dirs_exist_ok=True)
    if interrupted:
        (out / "summary.json").unlink()
    command(PLAN)
    assert commonwatt.verify(commonwatt.load("homes.json"), out) == []


@pytest.mark.parametrize("rows", ["a,1.5,1.2,0.3,1.2,0\n", "paid in May\n"])
def test_bills_that_were_edited_in_a_released_run_are_kept(out, rows):
    shutil.copytree(RELEASED / "run", out, dirs_exist_ok=True)
    with (out / "bills.csv").open("a") as file:
        file.write(rows)
    assert_refused(PLAN, out / "bills.csv")


def test_bills_beside_a_released_run_that_made_none_are_kept(out):
    shutil.copytree(RELEASED / "run", out, dirs_exist_ok=True)
    summary = json.loads((out / "summary.json").read_text())
    (out / "summary.json").write_text(json.dumps(summary | {"separated_cost": None}))
    assert_refused(PLAN, out / "bills.csv")


def test_a_result_with_one_digit_changed_is_kept(out):
    plan = commonwatt.plan(community({"a": [load(1)]}))
    plan.write(out)
    edited = (out / "schedule.csv").read_text().replace("1.000000", "2.000000")
    (out / "schedule.csv").write_text(edited)
    with pytest.raises(commonwatt.InputError, match=r"schedule\.csv: has changed"):
        plan.write(out)
    assert (out / "schedule.csv").read_text() == edited


@pytest.mark.parametrize("line", [PLAN, SIMULATE])
def test_an_earlier_result_that_the_community_reads_is_kept(out, line):
    command(line)
    name = "prices.csv" if line == PLAN else "steps.csv"
    buy = {"file": f"out/{name}", "column": "import_price"}
    Path("homes.json").write_text(json.dumps(document({"a": [load(1)]}, steps=24, buy=buy)))
    assert_refused(line, out / name, "is an input")


@pytest.mark.parametrize("with_ledger", [True, False])
def test_a_generated_file_is_replaced_until_it_is_edited(out, with_ledger):
    file = out / "community.yaml"
    command("init out")
    for homes in (3, 2):
        command(f"generate --homes {homes} --out {file}")
        if not with_ledger:
            (out / LEDGER_FILE).unlink()
    assert len(commonwatt.load(file).members) == 2
    file.write_text(file.read_text().replace("0.07", "0.08"))
    assert_refused(DEMO, file)


def test_links_and_folders_are_kept(out):
    (out / "prices.csv").symlink_to("nowhere")
    (out / "bills.csv").mkdir()
    assert_refused(PLAN, out / "prices.csv", "is a link")
    assert_refused(PLAN, out / "bills.csv", "is a folder")


def test_a_file_that_appears_during_a_plan_is_kept_and_so_is_the_plan(out, monkeypatch):
    run = planner.run

    def run_beside_the_user(*arguments):
        (out / "prices.csv").write_text(MINE)
        return run(*arguments)

    monkeypatch.setattr(planner, "run", run_beside_the_user)
    with pytest.raises(commonwatt.InputError, match=r"prices\.csv") as refusal:
        command(PLAN)
    [rescued] = out.glob("result-*")
    assert str(rescued) in str(refusal.value)
    assert (out / "prices.csv").read_text() == MINE
    assert commonwatt.verify(commonwatt.load("homes.json"), rescued) == []


def test_a_file_that_takes_the_checkpoints_name_outlasts_the_simulation(out, monkeypatch):
    step = CommunityModel.step

    def step_beside_the_user(model):
        (out / "checkpoint.json").write_text(MINE)
        step(model)

    monkeypatch.setattr(CommunityModel, "step", step_beside_the_user)
    monkeypatch.setattr("commonwatt.simulation.runner.CHECKPOINT_SECONDS", 0)
    command(SIMULATE)
    assert (out / "checkpoint.json").read_text() == MINE
    assert (out / "summary.json").exists()


@pytest.mark.parametrize("moves", range(4))
def test_writing_that_is_interrupted_at_any_move_can_be_done_again(out, monkeypatch, moves):
    write_folder(out, dict.fromkeys("abc", b"first"))
    replace = Path.replace
    allowed = iter(range(moves))

    def replace_until_interrupted(source, target):
        if next(allowed, None) is None:
            raise KeyboardInterrupt
        return replace(source, target)

    for content in (b"second", b"third"):
        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(Path, "replace", replace_until_interrupted)
            write_folder(out, dict.fromkeys("abc", content))
    write_folder(out, dict.fromkeys("abc", b"last"))
    assert [(out / name).read_bytes() for name in "abc"] == [b"last"] * 3


def test_a_writer_that_checks_nothing_still_keeps_the_users_file(out):
    (out / "new.txt").write_text(MINE)
    with pytest.raises(commonwatt.InputError, match=r"new\.txt"):
        write_file(out / "new.txt", b"ours")
    assert (out / "new.txt").read_text() == MINE
