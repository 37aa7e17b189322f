"""Look-alikes of what markets, meters and spreadsheets give. Each must read like a clean file."""

import json
import math
from datetime import datetime, timedelta

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import commonwatt
from commonwatt.inputs.readers.export import series_table
from commonwatt.inputs.readers.library import Library
from commonwatt.inputs.readers.source import SeriesFile
from tests.support import community, demand, document, load, run

NIGHT = {
    "2024-04-17T00:00:00+02:00": 0.5,
    "2024-04-17T01:00:00+02:00": 1234.5,
    "2024-04-17T02:00:00+02:00": -2,
}


def rows(form, *values, first=0):
    return "".join(form.format(h=h, n=h + 1, v=v) + "\n" for h, v in enumerate(values, start=first))


POINTS, COMMAS = (0.5, 1234.5, -2), ("0,5", "1.234,5", "-2")
PLAIN = "time,kW\n" + rows("2024-04-17T{h:02}:00,{v}", *POINTS)


@pytest.mark.parametrize(
    "content",
    [
        PLAIN.encode("utf-16"),
        PLAIN.encode("utf-16-le"),
        ("Zähler März\r\n\r\n" + PLAIN.replace("\n", "\r\n") + "Total,1233\r\n").encode("cp1252"),
        "Exported:,17/04/2024\nMeter,4711\n" + PLAIN + "\n(c) 2024 The Grid\n",
        "sep=;\nDatum;Wert\n" + rows("17.04.2024 {h}:00;{v};", *COMMAS),
        "Load\tDate\tTime\n" + rows("{v}\t4/17/2024\t{h}:00:00", "0.5", "1,234.5", "(2)"),
        "when|load\n" + rows("Wed, 17 Apr 2024 {h:02}:00|{v}", "5e-1", "1 234.5", "−2"),
        "Data;Ora;Valore\n" + rows("20240417;{n};{v}", *COMMAS),
        "Date,Hours,Load\n" + rows("17/04/24,{h:02}-{n:02},{v}", *POINTS),
        "Date,Interval,Load\n" + rows("17/04/2024,{h:02}:00 - {n:02}:00,{v}", *POINTS),
        "Date,Time,Load\n17/04/2024,12:00 AM,0.5\n,1:00 AM,1234.5\n,2:00 AM,-2\n",
        "Interval end,Energy (Wh)\n" + rows("2024-04-17 {n:02}:00,{v}", 500, 1234500, -2000),
        "time,load\n,MW\n" + rows("2024/04/17 {h:02}:00,{v}", 0.0005, 1.2345, -0.002),
        "Year,Month,Day,Hour,kW\n" + rows("2024,4,17,{h},{v}", *POINTS),
        "time (UTC),kW\n2024-04-17 00:00,-2\n2024-04-16 23:00,1234.5\n2024-04-16 22:00,0.5\n",
        "time,kW\n" + rows("2024-04-16T{h}:00:00-04:00,{v}", *POINTS, first=18),
        "timestamp,kW\n1713304800,0.5\n1713308400,1234.5\n1713312000,-2\n",
        "date,time,Energy (k Wh)\n" + rows("45399,{h}:00,{v}", *POINTS),
        "time,EUR/kWh\n" + rows("2024-04-17 {h}:00,€{v}", *POINTS),
        "HourUTC;HourDK;kW\n2024-04-16 22:00;2024-04-17 00:00;0,5\n"
        "2024-04-16 23:00;2024-04-17 01:00;1234,5\n2024-04-17 00:00;2024-04-17 02:00;-2\n",
        "# Units: time in UTC, output in kW\ntime,output\n"
        "2024-04-16 22:00,0.5\n2024-04-16 23:00,1234.5\n2024-04-17 00:00,-2\n",
        "time,local_time,kW\n" + rows("2024-04-17 1{h}:00,2024-04-17 0{h}:00,{v}", *POINTS),
        "intervalEnd,kW\n" + rows("2024-04-17 {n:02}:00,{v}", *POINTS),
        "end_timestamp,kW\n1713308400,0.5\n1713312000,1234.5\n1713315600,-2\n",
        "end_time,start_time,kW\n1713308400,1713304800,0.5\n1713312000,1713308400,1234.5\n"
        "1713315600,1713312000,-2\n",
        "Date;Hours;kW\n" + rows("17-04-2024;{h:02}\xa0-\xa0{n:02};{v}", *COMMAS),
        "time,LBMP ($/MWHr)\n" + rows("04/17/2024 {h:02}:00,{v}", 500, 1234500, -2000),
        "Point,time,Type,Value\n"
        + rows("6430001234,2024-04-17 {h}:00,Import (Wh),{v}", 500, 1234500, -2000),
        "Point;Unité;Pas\n4711;W;60\nHorodate;Valeur\n"
        + rows("2024-04-17 {h}:00;{v}", 500, 1234500, -2000),
        "PRICES;\n" + rows("2024;04;17;{n};{v};", *POINTS) + "*\n",
        "time,timezone,kW\n" + rows("2024-04-16 {h}:00,-04:00,{v}", *POINTS, first=18),
        "time,tz,kW\n" + rows("2024-04-17 {h}:00,CET,{v}", *POINTS),
        "time,tz,kW\n" + rows("2024-04-16 {h}:00,America/New_York,{v}", *POINTS, first=18),
        "Time zone: Asia/Tokyo\ntime,kW\n" + rows("2024-04-17 {h}:00,{v}", *POINTS, first=7),
        "time,kW\n" + rows("2024-04-17T{h:02}:00+02:00[Europe/Rome],{v}", *POINTS),
        "time,kW\n" + rows("20240417{h:02},{v}", *POINTS),
        "date,time,kW\n" + rows("2024-04-17,{h}00,{v}", *POINTS),
        "fecha;kW\n17/04/2024 12:00 a. m.;0,5\n"
        + rows("17/04/2024 {h}:00 a. m.;{v}", *COMMAS[1:], first=1),
        ",time,EnergyWh\n" + rows("{h},2024-04-17 {h:02},{v}", 500, 1234500, -2000),
        "time,FLOW\n" + rows("2024-04-17 {h}:00,{v}", *POINTS),
        "time,EurPerMWh\n" + rows("2024-04-17 {h}:00,{v}", 500, 1234500, -2000),
        "time,kW\n45399,0.5\n45399.041667,1234.5\n45399.083333,-2\n",
        '"MTU (CET/CEST)","Price [ct/kWh]","Currency","Zone"\n'
        + rows('"17.04.2024 {h:02}:00 - 17.04.2024 {n:02}:00","{v}","EUR"', 50, 123450, -200),
        "<Set>"
        + rows(
            "<Prezzi><Data>20240417</Data><Ora>{n}</Ora><PUN>{v}</PUN></Prezzi>",
            "500,0",
            "1234500,0",
            "-2000,0",
        )
        + "</Set>",
        json.dumps({"data": [{"start": time, "kw": kw} for time, kw in NIGHT.items()]}),
        "Latitude: 42\ntime,P,T2m\n20240416:2210,500,3.1\n20240416:2310,1234500,3\n"
        "20240417:0010,-2000,3\n\nP: power (W)\nT2m: air (degree)\n",
    ],
)
def test_every_layout_gives_the_same_night(read, content):
    assert read(content) == approx(NIGHT)


def test_a_title_gives_the_unit_of_all_prices(read):
    text = "Hourly_EUR/MWh\ntime,SYS,SE1\n" + rows("2024-04-17 {h}:00,{v},7", 500, 1234500, -2000)
    assert read(text, column="SYS") == approx(NIGHT)


def test_quarters_are_counted_within_their_hour(read):
    text = "Date,Hour,Quarter,kWh\n" + rows("2024-04-17,1,{n},{v}", 1, 2, 3, 4)
    assert read(text, 30) == {"2024-04-17T00:00:00+02:00": 6, "2024-04-17T00:30:00+02:00": 14}


def test_a_row_a_day_may_state_its_unit_in_each_column(read):
    text = "Date" + "".join(f",{h}:00 (Wh)" for h in range(24)) + "\n2024-04-17" + ",500" * 24
    assert list(read(text).values()) == [0.5] * 24


def test_a_column_without_a_name_is_chosen_by_its_number(read):
    assert read(rows("2024-04-17 {h}:00,7,{v}", *POINTS), column="column 3") == approx(NIGHT)


def test_a_zone_that_only_a_note_mentions_draws_a_warning(tmp_path):
    (tmp_path / "m.csv").write_text("All in UTC\n" + PLAIN.replace("1234.5", "1"))
    made = commonwatt.build(document({"a": [load({"file": "m.csv"})]}, 3), tmp_path)
    assert "mention UTC" in made.warnings()[0]


def test_workbooks_and_parquet_do_too(read, tmp_path):
    table = pd.DataFrame(
        {"time": pd.to_datetime(list(NIGHT)).tz_convert("Europe/Rome"), "Load kW": POINTS}
    )
    table.set_index("time").to_parquet(tmp_path / "file")
    assert read(None) == approx(NIGHT)
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        pd.DataFrame({"About": ["a meter"]}).to_excel(book, sheet_name="Cover", index=False)
        table.assign(time=table.time.dt.tz_localize(None)).to_excel(
            book, sheet_name="Data", startrow=2, startcol=1, index=False
        )
    assert read((tmp_path / "book.xlsx").read_bytes()) == approx(NIGHT)


def day(date, stamps):
    return "Date;Time;kW\n" + "".join(f"{date};{stamp};{k % 7}\n" for k, stamp in enumerate(stamps))


def clock(hours, suffix=""):
    return [f"{h:02}:00{suffix}" for h in hours]


LATE = range(3, 24)


@pytest.mark.parametrize(
    "stamps",
    [
        clock([0, 1, 2, 2, *LATE]),
        clock([0, 1, 2], " CEST") + clock([2, *LATE], " CET"),
        [*clock([0, 1]), "2A:00", "2B:00", *clock(LATE)],
        [f"{h:02}:00-{h + 1:02}:00" for h in (0, 1, 2, 2, *LATE)],
        range(1, 26),
        [1, 2, 3, 3, *range(4, 25)],
        [1, 2, "3A", "3B", *range(4, 25)],
        clock([1, 2, 2, *LATE, 24]),
        clock([1, 2, 3, *LATE, 24]),
    ],
)
def test_each_way_to_write_the_repeated_hour(read, stamps):
    series = read(day("27.10.2024", stamps))
    assert list(series.values()) == [k % 7 for k in range(25)]
    assert list(series)[2:4] == ["2024-10-27T02:00:00+02:00", "2024-10-27T02:00:00+01:00"]


@pytest.mark.parametrize(
    "stamps",
    [
        clock([0, 1, *LATE]),
        range(1, 24),
        [1, 2, *range(4, 25)],
        clock([1, *LATE, 24]),
        clock([1, 2, *range(4, 25)]),
    ],
)
@pytest.mark.parametrize("blank", ["", "31.03.2024;02:30;\n"])
def test_each_way_to_write_the_missing_hour(read, stamps, blank):
    series = read(day("31.03.2024", stamps) + blank * (stamps[0] == "00:00"))
    assert list(series.values()) == [k % 7 for k in range(23)]
    assert list(series)[2] == "2024-03-31T03:00:00+02:00"


def test_a_row_a_day_through_a_clock_change(read):
    header = "Giorno;" + ";".join(f"{h:02}:00-{(h + 1) % 24:02}:00" for h in range(24))
    text = "\n".join([header, "26/10/2024" + ';"0,5"' * 24, "27/10/2024" + ';"0,25"' * 25])
    assert list(read(text, unit="kWh").values()) == [0.5] * 24 + [0.25] * 25


def test_a_row_a_register_with_the_repeated_hour_interleaved(read):
    lines = ["From (date);From (time);Register;Volume;Unit"]
    for k, time in enumerate(["01:30", "02:00", "02:00", "02:30", "02:30", "03:00"]):
        lines += [
            f"27/10/2024;{time};Offtake {'Day' if k == 5 else 'Night'};{k},0;kWh",
            f"27/10/2024;{time};Injection;0;kWh",
        ]
    with pytest.raises(commonwatt.InputError, match="Injection, Offtake Day, Offtake Night"):
        read("\n".join(lines))
    assert list(read(None, column="offtake").values()) == [0, 2, 6, 4, 8, 10]


def test_a_market_that_goes_from_hours_to_quarters(read):
    times = [
        *pd.date_range("2025-09-30 16:00", periods=8, freq="h"),
        *pd.date_range("2025-10-01", periods=8, freq="15min"),
    ]
    text = "time,kWh\n" + "".join(f"{time},1\n" for time in times)
    assert list(read(text, 60).values()) == [1] * 8 + [4] * 2


def test_a_counter_with_a_dip_and_a_reset(read):
    readings = [500, 501, 0, 505, 506, 506, 2, 3, 5, 6]
    text = "entity_id,state,last_changed\n" + rows(
        "sensor.meter,{v},2024-04-17T{h:02}:00:00.000Z", *readings
    )
    assert list(read(text, cumulative=True).values()) == [1, 2, 2, 1, 0, 2, 1, 2, 1]
    assert "501 to 0 at 2024-04-17 04:00" in read.warnings
    assert "506 to 2 at 2024-04-17 08:00" in read.warnings
    assert list(
        read("time,kWh\n" + rows("2024-04-17 {h}:00,{v}", 7000, 7001.5, 7002)).values()
    ) == [1.5, 0.5]


@given(st.lists(st.integers(0, 99), min_size=12, max_size=12), st.sampled_from([5, 10, 20, 45, 60]))
def test_resampling_conserves_energy(tmp_path_factory, energies, minutes):
    path, first = tmp_path_factory.mktemp("s") / "s.csv", datetime(2024, 4, 17)
    path.write_text(
        "time,kWh\n"
        + "".join(f"{first + timedelta(minutes=15 * k)},{e}\n" for k, e in enumerate(energies))
    )
    table = series_table(SeriesFile(file=str(path), cumulative=False), minutes, Library())
    assert table["value"].sum() * minutes / 60 == approx(sum(energies))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("time,kW\n01/02/2024 00:00,1\n01/02/2024 01:00,1\n", "set dates"),
        ("time;W\n" + rows("2024-04-17 {h}:00;{v}", "850", "1.234"), "set decimal"),
        ("time,kW\n" + rows("2024-04-17 {h}:00,{v}", "0,5", "1,5"), "decimal comma"),
        ("time,a,b\n2024-04-17 00:00,1,2\n", "set column to one of: a, b"),
        (PLAIN + "2024-04-17T01:00,7\n", r"lines 3 and 5 .* 2024-04-17 01:00"),
        (PLAIN.replace("1234.5", "about 12"), "line 3: 'about 12'"),
        (PLAIN.replace("1234.5", "inf"), "line 3"),
        (PLAIN.replace("04-17T01", "04-37T01"), "2024-04-37"),
        (PLAIN.replace("2024-04-17T01:00", "soon"), "line 3"),
        (day("31.03.2024", clock(range(24))), "set timezone"),
        ("kW\n1\n2\n", "set start"),
        ("time,kW\n", "no rows"),
        ("", "empty"),
        (b"PK\x03\x04broken", "spreadsheet"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "DOCTYPE"),
    ],
)
def test_a_doubt_is_named_with_what_settles_it(read, content, words):
    with pytest.raises(commonwatt.InputError, match=words):
        read(content)


@pytest.fixture
def planned(tmp_path):
    def series(values, steps, **keys):
        first = datetime(2024, 4, 16)
        text = "time,kW\n" + "".join(
            f"{first + timedelta(hours=k)},{v}\n" for k, v in enumerate(values)
        )
        (tmp_path / "m.csv").write_text(text)
        made = commonwatt.build(document({"a": [load({"file": "m.csv", **keys})]}, steps), tmp_path)
        return made.members[0].devices[0].power_kw.tolist(), " ".join(made.warnings())

    return series


def test_a_short_gap_is_interpolated_with_a_warning_and_a_long_one_needs_a_fill(planned):
    values, warnings = planned([9] * 24 + [1, "n/a", 3], 3)
    assert (values, "from 2024-04-17 01:00" in warnings) == ([1, 2, 3], True)
    holed = [9] * 24 + [1, "", "", "", 5]
    with pytest.raises(commonwatt.InputError, match=r"01:00.*04:00.*set fill"):
        planned(holed, 5)
    filled = {
        way: planned(holed, 5, fill=way)[0][1:4] for way in ("interpolate", "zero", "previous_day")
    }
    assert filled == {"interpolate": [2, 3, 4], "zero": [0, 0, 0], "previous_day": [9, 9, 9]}
    assert planned(holed, 1) == ([1], "")


def test_implausible_sizes_draw_a_warning():
    warnings = " ".join(community({"a": [load(900)]}, buy=250, sell=0.05).warnings())
    assert ("watts" in warnings, "per MWh" in warnings) == (True, True)


def test_a_typical_year_is_laid_onto_a_leap_year(tmp_path):
    hours = pd.date_range("2021-01-01", periods=8760, freq="h")
    lines = [f"{2000 + t.month}{t:%m%d:%H%M},{t.month + t.day / 100},0" for t in hours]
    head = (
        "Latitude (decimal degrees): 45.0\nLongitude (decimal degrees): 8.0\n"
        "month,year\n1,2001\ntime(UTC),T2m,G(h)\n"
    )
    (tmp_path / "tmy.csv").write_text(head + "\n".join(lines))
    data = document({"a": []}, 72, start="2028-02-28T01:00", weather={"file": "tmy.csv"})
    weather = commonwatt.build(data, tmp_path).weather
    assert (weather.latitude, weather.temperature_c[::24].tolist()) == (45, [2.28, 2.28, 3.01])


def test_an_epw_file_drives_panels(tmp_path):
    head = [
        "LOCATION,Rome,-,ITA,test,1,41.9,12.5,1.0,20",
        *["COMMENTS"] * 6,
        "DATA PERIODS,1,1,Data,Sunday,1/1,12/31",
    ]
    lines = [
        f"1999,{t.month},{t.day},{t.hour + 1},0,?,25,0,50,99999,0,0,0,"
        f"{400 * (t.hour == 11)},0,{400 * (t.hour == 11)}" + ",0" * 19
        for t in pd.date_range("2021-01-01", periods=8760, freq="h")
    ]
    (tmp_path / "rome.epw").write_text("\n".join(head + lines))
    data = document({"a": [demand({"area_m2": 5, "tilt": 0})]}, 24, weather={"file": "rome.epw"})
    heat_kw = commonwatt.build(data, tmp_path).members[0].devices[0].power_kw
    assert (heat_kw.argmax(), heat_kw.sum()) == (12, approx(1))  # 11:00 standard time


def test_the_hosts_zone_and_locale_change_nothing(tmp_path):
    (tmp_path / "s.csv").write_text(day("27.10.2024", clock([0, 1, 2, 2, *LATE])))
    hosts = ({"TZ": "Asia/Tokyo", "LC_ALL": "C"}, {"TZ": "America/Lima", "LC_ALL": "de_DE.UTF-8"})
    [printed] = {run("series", tmp_path / "s.csv", env=host).stdout for host in hosts}
    assert printed.startswith("time,value\n2024-10-27T00:00:00+02:00,0.0")
    assert math.fsum(float(line.split(",")[1]) for line in printed.split()[1:]) == 69


def test_a_column_is_found_by_its_first_words_and_never_by_those_of_a_neighbour(read):
    text = (
        "time;Deutschland/Luxemburg [€/MWh];∅ Anrainer DE/LU [€/MWh];load "
        "10\n2024-04-17 00:00;80;70;1\n"
    )
    assert list(read(text, column="DE-LU").values()) == [0.08]
    assert "Deutschland/Luxemburg" in read.warnings
    with pytest.raises(commonwatt.InputError, match="did you mean 'load 10'"):
        read(None, column="load 1")
