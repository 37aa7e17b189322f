import csv

import pytest

import commonwatt
from commonwatt.output.folder import write_folder
from tests.support import community, load


def test_a_failure_halfway_leaves_the_earlier_run(tmp_path):
    def failing():
        yield "half"
        raise OSError(28, "No space left on device")

    write_folder(tmp_path, {"a": ["old"], "b": ["old"]})
    before = {path.name: path.read_text() for path in tmp_path.iterdir()}
    with pytest.raises(commonwatt.CommonwattError, match="No space left"):
        write_folder(tmp_path, {"a": ["new"], "b": failing()})
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == before


def test_a_plan_only_run_removes_the_bills_of_an_earlier_one_and_nothing_else(audited, tmp_path):
    homes = community({"a": [load(1)]})
    audited(homes)
    (tmp_path / "run/notes.txt").write_text("mine")
    audited(homes, plan_only=True)
    assert not (tmp_path / "run/bills.csv").exists()
    assert (tmp_path / "run/notes.txt").exists()


def test_names_stay_text_in_a_spreadsheet(audited, tmp_path):
    audited(community({name: [load(1)] for name in ("=1+1", "@x", 'a,"b"', "Zoë")}))
    with (tmp_path / "run/bills.csv").open(encoding="utf-8") as file:
        assert [row[0] for row in csv.reader(file)][1:] == ["'=1+1", "'@x", 'a,"b"', "Zoë"]
