import json
import signal
import sqlite3
from contextlib import closing
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from pytest import approx

import commonwatt
from commonwatt.deployment.provision.split import deploy
from tests.support import document, eventually, load, pv, run

ADDRESS = "tcp://127.0.0.1:5555"
ROME = ZoneInfo("Europe/Rome")


def meters(folder, first, days=3):
    hours = (first + timedelta(hours=k) for k in range(24 * days))
    (folder / "meters.csv").write_text(
        "time,flat,shop\n" + "".join(f"{t:%Y-%m-%dT%H:%M},1.25,0.777\n" for t in hours)
    )
    members = {name: [load({"file": "meters.csv", "column": name})] for name in ("flat", "shop")}
    return document(members | {"../roof": [pv(1)]}, steps=24, start=f"{first:%Y-%m-%dT%H:%M}")


def test_each_folder_holds_only_what_its_owner_may_know(tmp_path):
    (tmp_path / "c.json").write_text(json.dumps(meters(tmp_path, datetime(2024, 4, 17))))
    assert (
        run("deploy", "c.json", "--out", "site", "--address", ADDRESS, cwd=tmp_path).returncode == 0
    )
    (tmp_path / "meters.csv").unlink()

    def content(folder):
        return "".join(path.read_text() for path in (tmp_path / "site" / folder).iterdir())

    assert "shop" not in content("members/flat")
    assert "0.777" not in content("members/flat") + content("coordinator")
    assert "power_kw" not in content("coordinator")
    keys = list(tmp_path.glob("site/**/secret.key"))
    assert [key.stat().st_mode & 0o777 for key in keys] == [0o600] * 4
    own = commonwatt.load(tmp_path / "site/members/flat/community.yaml")
    assert own.members[0].devices[0].power_kw == approx([1.25] * 24)
    with pytest.raises(commonwatt.InputError, match="keys are never overwritten"):
        deploy(tmp_path / "c.json", tmp_path / "site", ADDRESS, {})


@pytest.mark.parametrize("address", ["localhost:5555", "tcp://*:5555", "tcp://host:70000"])
def test_an_address_that_members_cannot_use_is_refused(tmp_path, address):
    (tmp_path / "c.json").write_text(json.dumps(document({"a": []})))
    with pytest.raises(commonwatt.InputError, match="address"):
        deploy(tmp_path / "c.json", tmp_path / "site", address, {})


def test_a_service_negotiates_each_next_day_on_fresh_data_and_stops_cleanly(deployed, tmp_path):
    data = meters(tmp_path, datetime(2024, 4, 17))
    data["members"] = [data["members"][0], {"id": "roof", "devices": [pv(1)]}]
    service, clock = deployed(data), tmp_path / "clock"

    def set_clock(day, hour):
        ahead = datetime(2024, 4, day, hour, tzinfo=ROME) - datetime.now(ROME)
        (tmp_path / "next").write_text(str(ahead.total_seconds()))
        (tmp_path / "next").replace(clock)

    def days(name):
        with closing(sqlite3.connect(service.out(name) / "history.sqlite")) as history:
            return dict(history.execute("SELECT day, cost FROM days"))

    set_clock(17, 14)
    service.start("top", "flat", "roof", fault=f"clock:{clock}", flags=["--daily"])
    service.until("top", "waiting", count=2)
    series = service.home("flat") / "load-power_kw.csv"
    series.write_text(series.read_text().replace("1.25", "2.00"))
    set_clock(18, 14)
    service.until("top", "waiting", count=3)
    assert days("top") == approx({"2024-04-18": 24 * 0.25 * 0.3, "2024-04-19": 24 * 0.3})
    assert eventually(lambda: len(days("flat")) == 2)
    assert (service.out("flat") / "2024-04-19/schedule.csv").exists()
    shown = run("status", service.out("top"))
    assert (shown.returncode, "running as" in shown.stdout, "2024-04-19" in shown.stdout) == (
        0,
        True,
        True,
    )
    for process in service.processes.values():
        process.send_signal(signal.SIGTERM)
    assert service.wait("top", "flat", "roof") == [0, 0, 0]
    assert len(service.log("top", "stopped")) == 1
