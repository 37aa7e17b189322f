import json
from datetime import datetime

import pytest
from pytest import approx

import commonwatt
from commonwatt.deployment.provision.split import deploy
from tests.deployment.support import meters
from tests.support import document, run

ADDRESS = "tcp://127.0.0.1:5555"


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
