"""Which end a stamp marks, which column is meant, and what in a file is no data."""

import json

import pytest
from pytest import approx

import commonwatt
from commonwatt.inputs.readers.library import Library


def hours(header, *rows, first=9):
    lines = [f"2024-04-17 {first + k:02}:00;{row}" for k, row in enumerate(rows)]
    return "\n".join([header, *lines]) + "\n"


def from_hour(first, *values):
    times = (f"2024-04-17T{first + k:02}:00:00+02:00" for k in range(len(values)))
    return approx(dict(zip(times, values, strict=True)))


@pytest.mark.parametrize(
    ("rows", "first"),
    [
        (["500;1000", "502;2000", "507;5000", "508;1000"], 8),
        (["500;1000", "501;2000", "503;5000", "508;1000"], 9),
    ],
)
def test_a_counter_beside_the_values_shows_which_end_is_stamped(read, rows, first):
    text = hours("czas;licznik kWh;moc W", *rows)
    assert read(text, column="moc") == from_hour(first, 1, 2, 5, 1)
    assert not read.warnings


@pytest.mark.parametrize(
    ("header", "stamp", "start", "warning"),
    [
        ("Intervallende;kW", 9, 8, ""),
        ("Timestamps mark the end of each interval\ntime;kW", 9, 8, "taken as the ends"),
        ("Zeitstempel = Ende des Messintervalls\nZeit;kW", 9, 8, "taken as the ends"),
        ("time;Power / Mean values [kW]", 9, 8, "taken as the ends"),
        ("Periodo: 17/04/2024 - 18/04/2024\nfecha;kW", 1, 0, "taken as the ends"),
        ("time;kW", 1, 1, "set stamp to end"),
        ("time;Average kW", 9, 9, "set stamp to end"),
        ("time;kW", 9, 9, ""),
    ],
)
def test_a_doubt_about_the_stamped_end_draws_a_warning(read, header, stamp, start, warning):
    text = hours(header, 3, 1, 2, first=stamp)
    assert read(text) == from_hour(start, 3, 1, 2)
    assert warning in read.warnings if warning else not read.warnings
    assert read(text, stamp="start") == from_hour(stamp, 3, 1, 2)
    assert not read.warnings


TIMES = ["2024-04-17 09:00", "2024-04-17 10:00"]
RECORDS = [{"at": TIMES[0], "value": 500}, {"at": TIMES[1], "value": 250}]


@pytest.mark.parametrize(
    "content",
    [
        {"timeUnit": "HOUR", "unit": "Wh", "values": RECORDS},
        {"meta": {"uom": "W"}, "result": {"values": RECORDS}},
        {"unit": "Wh", "meters": [{"type": "Use", "values": RECORDS}]},
        {"hourly_units": {"use": "W"}, "hourly": {"time": TIMES, "use": [500, 250]}},
        {"unit": "EUR / MWh", "unix_seconds": [1713337200, 1713340800], "price": [500, 250]},
        {"unit": "W", "data": [[TIMES[0], 500], [TIMES[1], 250]]},
    ],
)
def test_a_unit_beside_a_json_list_is_used(read, content):
    assert read(json.dumps(content)) == from_hour(9, 0.5, 0.25)


def test_json_lists_of_several_meters_are_registers(read):
    meters = [
        {"type": "Use", "unit": "Wh", "values": RECORDS},
        {"type": "FeedIn", "unit": "kWh", "values": RECORDS},
    ]
    assert read(json.dumps({"meters": meters}), column="Use") == from_hour(9, 0.5, 0.25)
    with pytest.raises(commonwatt.InputError, match="FeedIn, Use"):
        read(None)


@pytest.mark.parametrize("name", ["Price", "Spotpreis", "Prijs (EUR)", "EUR"])
def test_a_price_is_neither_a_power_nor_a_counter(read, name):
    assert read(hours(f"time;{name}", 0.31, 0.311, 0.312)) == from_hour(9, 0.31, 0.311, 0.312)
    assert "a price per kWh is assumed" in read.warnings
    both = hours(f"time;{name};use", "0.3;500", "0.2;250")
    assert read(both, unit="Wh") == from_hour(9, 0.5, 0.25)


@pytest.mark.parametrize("name", ["Tariff 1 (kWh)", "Spot volume (kWh)"])
def test_an_energy_with_a_markets_word_in_its_name_is_no_price(read, name):
    text = hours(f"time;{name}", 1, 2).replace("10:00", "09:30")
    assert list(read(text).values()) == [2, 4]


def test_a_tall_header_is_searched_in_all_its_rows(read):
    header = (
        "Point;AT001;;AT002;\nName;Mill;;Inn;\nIntervals;2;2;2;2\n"
        "Period end;18.04.2024;18.04.2024;18.04.2024;18.04.2024\nStep;H;H;H;H\n"
        "Code;Use [WH];Shared [KWH];Use [KWH];Shared [KWH]\nSum;6;8;10;12"
    )
    text = hours(header, "1;2;3;4", "5;6;7;8")
    assert read(text, column="AT002 Shared") == from_hour(9, 4, 8)
    assert read(text, column="Mill use") == from_hour(9, 0.001, 0.005)
    with pytest.raises(commonwatt.InputError, match=r'"#2" \(AT001.*"#4" \(AT002'):
        read(text, column="Use")


def test_tables_side_by_side_keep_their_own_times(read):
    text = hours("time;kW;time;kW", "1;2024-04-17 14:00;3", "2;2024-04-17 15:00;5")
    text += ";;2024-04-17 16:00;4\n"
    assert read(text, column="#2") == from_hour(9, 1, 2)
    assert read(text, column="#4") == from_hour(14, 3, 5, 4)
    with pytest.raises(commonwatt.InputError, match="#1 to #4"):
        read(text, column="#5")


def test_columns_are_added_up(read):
    counters = hours("time;T1 kWh;T2 kWh", "700;300", "701;300", "703;300")
    assert read(counters, column="T1 + T2") == from_hour(9, 1, 2)
    in_turns = hours("time;Day kW;Night W", "1;", "2;", ";500")
    assert read(in_turns, column="Day+Night") == from_hour(9, 1, 2, 0.5)
    named_so = hours("time;PV;Battery;PV + Battery", "1;2;9", "1;2;8")
    assert read(named_so, column="PV + Battery") == from_hour(9, 9, 8)


def test_a_blank_in_one_term_of_a_sum_is_a_gap(read):
    text = hours("time;A kW;B kW", "1;2", "1;", "3;2")
    assert list(read(text, column="A + B").values()) == [3, 5]
    assert "no value from 2024-04-17 10:00" in read.warnings


def test_a_register_may_be_a_number(read):
    text = hours("time;Anschluss;kW", "541000000000000001;1", "541000000000000001;2")
    text += hours("", "541000000000000002;3", "541000000000000002;4")
    assert read(text, column="541000000000000002") == from_hour(9, 3, 4)
    codes = hours("time;code;kW", "1.8.1;1", "1.8.1;2") + hours("", "1.8.2;3", "1.8.2;4")
    assert read(codes, column="1.8.1 + 1.8.2") == from_hour(9, 4, 6)


@pytest.mark.parametrize(
    "text",
    [
        hours("time;kWh;", "1;estimated", "2", "4"),
        hours("time;kWh;cost", "1;5", "2;5", "4;5") + ";7;15\n",
        hours("time;kWh", 1, 2) + ";3\n" + hours("", 4, first=11),
        hours("date;time;kWh", 1, 2, 4).replace(" ", ";") + ";;7\n",
        *(
            hours("time;kWh", 1, 2, 4).replace(":00;", f":00:00 {zone};")
            for zone in ("CEST+0200", "SAST +02:00", "+0200 CEST", "+02:00 Europe/Rome")
        ),
    ],
)
def test_remarks_bare_totals_and_names_of_zones_change_nothing(read, text):
    assert read(text, column="kWh") == from_hour(9, 1, 2, 4)


def test_a_gap_of_years_repeats_the_day_before_it(read):
    text = hours("time;kW", *range(24), first=0) + "2044-04-17 00:00;7\n"
    values = list(read(text, fill="previous_day", timezone="UTC", cumulative=False).values())
    assert values == [*range(24)] * 7305 + [7]


def test_dashes_in_a_members_table_are_empty_cells(tmp_path):
    (tmp_path / "m.csv").write_text("id;pv;people;roof\n-;kWp;-;m2\na;-;2;30\nb;4,5;-;-\n")
    rows = Library(tmp_path).records({"file": "m.csv"}, needed="id", texts=["id"])
    assert rows == [
        {"id": "a", "pv": "", "people": "2", "roof": "30"},
        {"id": "b", "pv": "4.5", "people": "", "roof": ""},
    ]
