import json

import pytest

import commonwatt
from tests.support import battery, community, document, load

YAML = """
format: 1
time: {start: "2024-03-31T00:00", timezone: Europe/Rome, step_minutes: 30, days: 1}
tariff: {buy: 0.3, sell: 0.1}
members:
  - id: 007
    devices:
      - {type: appliance, id: no, power_kw: 1, duration_minutes: 60, window: [11:00, 22:00]}
"""


def test_yaml_guesses_nothing(tmp_path):
    (tmp_path / "c.yaml").write_text(YAML)
    loaded = commonwatt.load(tmp_path / "c.yaml")
    [member] = loaded.members
    assert (member.id, member.devices[0].id) == ("007", "no")
    assert member.devices[0].window == (11 * 60, 22 * 60)
    assert loaded.horizon.steps == 46


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "should be a mapping"),
        ("a: [1", "not valid YAML"),
        (YAML + "format: 1", "key 'format' appears twice"),
        (YAML.replace("format: 1", "format: 2"), "reads format 1, not 2"),
        (YAML.replace("power_kw", "powr_kw"), "did you mean 'power_kw'"),
        (YAML.replace("appliance", "apliance"), "did you mean 'appliance'"),
        (YAML.replace("Rome", "Roma"), "did you mean 'Europe/Rome'"),
        (YAML.replace("T00:00", "T02:30"), "the clocks change"),
        (YAML.replace("step_minutes: 30", "step_minutes: 90"), "step_minutes"),
    ],
)
def test_a_wrong_file_is_named_with_its_fault(tmp_path, text, words):
    (tmp_path / "c.yaml").write_text(text)
    with pytest.raises(commonwatt.InputError, match=r"c\.yaml") as caught:
        commonwatt.load(tmp_path / "c.yaml")
    assert words in str(caught.value)


@pytest.mark.parametrize(
    ("members", "keys", "words"),
    [
        ({}, {}, "at least one member"),
        ({"a": [load(1), load(2)]}, {}, "two devices have the id 'load'"),
        ({"a": [battery(soc_min=0.9, soc_max=0.2)]}, {}, "soc_min"),
        ({"a": {"group": "nort", "devices": []}}, {"groups": [{"id": "north"}]}, "'north'"),
        ({"a": []}, {"groups": [{"id": "x", "parent": "y"}, {"id": "y", "parent": "x"}]}, "cycle"),
        ({"a": []}, {"sharing": {"rule": "incentive"}}, "incentive_per_kwh"),
    ],
)
def test_parts_that_do_not_fit_together_are_refused(members, keys, words):
    with pytest.raises(commonwatt.InputError, match=words):
        community(members, **keys)


def test_json_is_read_too(tmp_path):
    (tmp_path / "c.json").write_text(json.dumps(document({"a": [load(2)]}, steps=2)))
    assert commonwatt.load(tmp_path / "c.json").members[0].devices[0].power_kw.tolist() == [2, 2]


def test_the_seed_alone_decides_a_generated_community():
    assert commonwatt.generate(5, 3) == commonwatt.generate(5, 3) != commonwatt.generate(5, 4)


def test_generated_sun_is_stronger_in_summer_and_absent_at_night():
    def sun(date):
        homes = commonwatt.build(commonwatt.generate(20, date=date, days=7)).members
        return sum(d.power_kw for home in homes for d in home.devices if d.type == "pv")

    assert sun("2024-06-20").sum() > 2 * sun("2024-12-10").sum()
    assert not sun("2024-06-20")[::24].any()
