"""Today's coordinators and agents go on from the site and the folders of the release."""

import json
import shutil
import sqlite3
from contextlib import closing

import pandas as pd
from pytest import approx

import commonwatt
from tests.released.support import HOMES, MEMBERS, read_json
from tests.support import eventually, run


def audit(site):
    schedules = [pd.read_csv(site.out / member / "schedule.csv") for member in MEMBERS]
    pd.concat(schedules).to_csv(site.out / "top/schedule.csv", index=False)
    return commonwatt.verify(commonwatt.load(site.folder / "street.yaml"), site.out / "top")


def test_a_coordinator_goes_on_after_its_stored_rounds(site, stored):
    site.out = stored / "third_round"
    before = pd.DataFrame(read_json(site.out / "top/checkpoint.json")["rounds"])
    site.start(*HOMES)
    site.finish()
    rounds = pd.read_csv(site.out / "top/rounds.csv")
    assert len(rounds) > len(before) == 3
    for column in ("cost", "seconds"):
        assert rounds[column].head(3).tolist() == approx(before[column].tolist(), abs=1e-3)
    assert audit(site) == []


def test_a_groups_coordinator_remembers_a_member_who_is_now_missing(site, stored):
    shutil.copytree(stored / "third_round/lane", site.out / "lane")
    site.configure("lane", join_seconds=0.1)
    site.start("top", "lane", "roof", "flat")
    site.finish()
    missing = read_json(site.out / "top/summary.json")["missing"]
    assert missing["shop"]["assumed_kw"] == [1, 0.5, 1.5, 1, 0.5, 1]


def test_a_decided_plan_is_delivered_to_the_agents_that_promised_it(site, stored):
    site.out = stored / "decided"
    decided = read_json(site.out / "top/summary.json")
    bills = pd.read_csv(site.out / "top/bills.csv").set_index("member").bill
    promises = {member: read_json(site.out / member / "promise.json") for member in MEMBERS}
    assert decided["unconfirmed"] == sorted(MEMBERS)
    site.start(*HOMES)
    site.finish()
    summary = read_json(site.out / "top/summary.json")
    assert (summary["plan"], summary["unconfirmed"]) == (decided["plan"], [])
    for member, promise in promises.items():
        bill = read_json(site.out / member / "bill.json")
        assert (bill["plan"], bill["status"]) == (decided["plan"], "final")
        assert bill["bill"] == approx(bills[member], abs=1e-6)
        assert (site.out / member / "schedule.csv").read_text() == promise["schedule"]
    assert audit(site) == []


def test_an_agent_keeps_its_final_schedule_when_no_coordinator_answers(site, stored):
    site.out = stored / "billed"
    files = [site.out / "flat" / name for name in ("bill.json", "schedule.csv")]
    before = [path.read_bytes() for path in files]
    site.start("flat", flags=["--patience-seconds", "0.1"])
    site.finish()
    assert [path.read_bytes() for path in files] == before


def history(out):
    with closing(sqlite3.connect(out / "history.sqlite")) as database:
        days = database.execute("SELECT day, plan, status, cost, summary FROM days").fetchall()
        bills = database.execute("SELECT day, member, alone, bill FROM bills").fetchall()
    return {"days": set(days), "bills": set(bills)}


def test_a_service_adds_a_day_to_its_history(site, stored):
    site.out = stored / "service"
    before = {name: history(site.out / name) for name in ("top", "flat")}
    [(day, _, status, cost, _)] = before["top"]["days"]
    shown = run("status", site.out / "top", "--json")
    assert json.loads(shown.stdout)["days"] == [[day, status, cost]]
    for name in HOMES:
        site.configure(name, daily_at="00:00")
    site.start(*HOMES, flags=["--daily"])
    for name, tables in before.items():
        eventually(lambda name=name: len(history(site.out / name)["days"]) > 1)
        after = history(site.out / name)
        assert after["days"] > tables["days"]
        assert after["bills"] > tables["bills"]
        assert "failed" not in site.events(name)
