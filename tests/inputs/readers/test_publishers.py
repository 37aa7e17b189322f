"""Look-alikes of the formats that belong to one publisher."""

import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import commonwatt
from tests.support import document

SPAIN = "Precio marginal en el sistema español"


def channel(nmi, suffix, unit, minutes, value, quality="A", updated="20240418010000"):
    values = f"{value}," * (1440 // minutes)
    return (
        f"200,{nmi},E1B1Q1,1,{suffix},N1,M7,{unit},{minutes},\n"
        f"300,20240117,{values}{quality},,,{updated},\n"
    )


def nem12(*channels):
    return "100,NEM12,202404180100,FROM,TO\n" + "".join(channels) + "900\n"


def test_nem12_channels_have_their_own_units_and_intervals(read):
    text = nem12(
        channel("6000000001", "E1", "kWh", 30, "0.250"),
        channel("6000000001", "B1", "WH", 5, 100),
        channel("6000000001", "Q1", "kVArh", 30, 1),
        channel("6000000002", "E1", "MWH", 15, 0.001),
    )
    first = read(text, column="6000000001 E1", timezone="Australia/Sydney")
    assert list(first.values()) == [0.5] * 48
    assert next(iter(first)) == "2024-01-17T01:00:00+11:00"  # the market has no summer time
    assert list(read(text, column="B1").values()) == approx([1.2] * 288)
    assert list(read(text, where={"NMI": "6000000002"}).values()) == [4] * 96
    with pytest.raises(commonwatt.InputError, match="6000000001, 6000000002"):
        read(text, column="E1")
    with pytest.raises(commonwatt.InputError, match="kvarh"):
        read(text, column="Q1")


def test_nem12_null_intervals_are_gaps_and_substitutes_are_told(read):
    events = "400,1,2,N,,\n400,3,5,S14,9,\n400,6,48,A,,\n"
    series = read(nem12(channel("6000000001", "E1", "kWh", 30, 1, "V") + events), timezone=None)
    assert (len(series), next(iter(series))) == (46, "2024-01-17T01:00:00+10:00")
    assert "3 of its values are estimates" in read.warnings


def test_a_nem12_day_that_is_sent_again_replaces_the_first_even_without_a_header(read):
    later = channel("6000000001", "E1", "kWh", 30, 2, updated="20240501000000")
    assert set(read(later + channel("6000000001", "E1", "kWh", 30, 1)).values()) == {4}


def test_a_nem12_day_of_the_wrong_length_is_refused(read):
    text = nem12(channel("6000000001", "E1", "kWh", 30, 1)).replace("kWh,30", "kWh,15")
    with pytest.raises(commonwatt.InputError, match="line 3: has 48 values, but a day has 96"):
        read(text)


def entry(kind, address, body="", related=(), title=""):
    links = "".join(f'<link rel="related" href="{href}"/>' for href in related)
    return (
        f'<entry><link rel="self" href="{address}"/>{links}<title>{title}</title>'
        f"<content><e:{kind}>{body}</e:{kind}></content></entry>"
    )


def reading_type(number, flow, power):
    body = (
        f"<e:flowDirection>{flow}</e:flowDirection><e:uom>72</e:uom>"
        f"<e:powerOfTenMultiplier>{power}</e:powerOfTenMultiplier>"
    )
    return entry("ReadingType", f"Type/{number}", body)


def meter_reading(address, kind, seconds, *values):
    readings = "".join(
        f"<e:IntervalReading><e:timePeriod><e:duration>{seconds}</e:duration>"
        f"<e:start>{1713304800 + k * seconds}</e:start></e:timePeriod>"
        f"<e:value>{value}</e:value></e:IntervalReading>"
        for k, value in enumerate(values)
    )
    owner = entry("MeterReading", address, related=[f"Type/{kind}"])
    return owner + entry("IntervalBlock", f"{address}/Block/1", readings)


def test_green_button_follows_its_links_to_units_directions_and_points(read):
    entries = [
        entry("LocalTimeParameters", "Time/1", "<e:tzOffset>-18000</e:tzOffset>"),
        entry("UsagePoint", "Point/1", title="House"),
        entry("UsagePoint", "Point/11", title="Barn"),
        meter_reading("Point/11/Reading/1", 3, 3600, 7, 8),
        meter_reading("Point/1/Reading/1", 1, 900, 250000, 500000),
        meter_reading("Point/1/Reading/2", 2, 3600, 300),
        reading_type(3, flow=1, power=3),
        reading_type(2, flow=19, power=0),
        reading_type(1, flow=1, power=-3),
    ]
    spaces = 'xmlns="http://www.w3.org/2005/Atom" xmlns:e="http://naesb.org/espi"'
    text = f"<feed {spaces}>{''.join(entries)}</feed>"
    assert list(read(text, column="House import").values()) == [1, 2]
    assert read(text, column="export") == {"2024-04-17T00:00:00+02:00": 0.3}
    assert list(read(text, column="Barn").values()) == [7, 8]
    with pytest.raises(commonwatt.InputError, match="Barn, House"):
        read(text, column="import")


def omie(layout, day, count):
    title = f"OMIE - Mercado de electricidad;Fecha Emisión :01/01/2025 - 13:10;;{day};Precio;;\n\n"
    periods = range(1, count + 1)
    if layout == "marginal":
        date = ";".join(reversed(day.split("/")))
        return "MARGINALPDBC;\n" + "".join(f"{date};{n};0;{n}.5;\n" for n in periods) + "*\n"
    if layout == "listed":
        header = f"Fecha;Periodo;{SPAIN} (EUR/MWh);Energía (MWh);\n"
        return title + header + "".join(f"{day};{n};{n},5;20.100,5;\n" for n in periods)
    labels = [f"H{(n + 3) // 4}Q{(n - 1) % 4 + 1}" if count > 25 else str(n) for n in periods]
    prices = "".join(f"  {n},50;" for n in periods)
    return f"{title};{';'.join(labels)};\n{SPAIN} (EUR/MWh);{prices}\n;;;;\n"


@pytest.mark.parametrize("layout", ["wide", "listed", "marginal"])
@pytest.mark.parametrize(
    ("day", "count", "last"),
    [
        ("30/03/2025", 23, "2025-03-30T22:00:00+01:00"),
        ("27/10/2024", 25, "2024-10-27T22:00:00+00:00"),
        ("26/10/2025", 100, "2025-10-26T22:45:00+00:00"),
        ("29/03/2026", 92, "2026-03-29T22:45:00+01:00"),
        ("02/11/2025", 96, "2025-11-02T22:45:00+00:00"),
    ],
)
def test_omie_counts_periods_from_midnight_in_madrid(read, layout, day, count, last):
    series = read(omie(layout, day, count), column=SPAIN, timezone="Europe/Lisbon")
    assert list(series.values()) == approx([(n + 1.5) / 1000 for n in range(count)])
    assert list(series)[-1] == last


def test_enedis_stamps_the_ends_of_a_load_curve(read):
    text = (
        "Identifiant PRM;Type de donnees;Unite\n00000000000042;Courbe de charge;W\n"
        "Horodate;Valeur\n2024-04-17T09:30:00+02:00;500\n2024-04-17T10:00:00+02:00;700\n"
    )
    assert read(text) == {"2024-04-17T09:00:00+02:00": 0.5, "2024-04-17T09:30:00+02:00": 0.7}


def epw(hours, zone=1, comment="none", noon=11):
    head = [
        f"LOCATION,Here,-,-,test,1,45.0,8.0,{zone},20",
        *["COMMENTS 1"] * 5,
        f"COMMENTS 2,{comment}",
        "DATA PERIODS,1,1,Data,Sunday,1/1,12/31",
    ]
    lines = [
        f"2012,{t.month},{t.day},{t.hour + 1},0,?,{t.day},0,50,99999,0,0,0,{400 * (t.hour == noon)}"
        + ",0" * 21
        for t in hours
    ]
    return "\n".join(head + lines)


def pvgis(kind, hours):
    records = [{"time(UTC)": f"{t:%Y%m%d:%H%M}", "G(h)": 400 * (t.hour == 11)} for t in hours]
    if kind == "csv":
        head = "Latitude: 45.0\nLongitude: 8.0\nIrradiance Time Offset (h): 0.25\n"
        return head + pd.DataFrame(records).to_csv(index=False)
    if kind == "json":
        place = {"latitude": 45.0, "longitude": 8.0, "irradiance_time_offset": 0.25}
        inputs = {"location": place, "meteo_data": {"radiation_db": "PVGIS-SARAH3"}}
        return json.dumps({"inputs": inputs, "outputs": {"tmy_hourly": records}})
    noon = 12 if kind == "epw on the local clock" else 11
    return epw(hours, comment="Irradiance Time Offset (h):-0.75", noon=noon)


def weather(folder, text, steps, start):
    (folder / "weather").write_text(text)
    data = document({"a": []}, steps, start=start, weather={"file": "weather"})
    return commonwatt.build(data, folder).weather


@pytest.mark.parametrize("kind", ["csv", "json", "epw", "epw on the local clock"])
def test_every_pvgis_format_gives_one_place_and_one_sun(tmp_path, kind):
    hours = pd.date_range("2025-01-09", periods=72, freq="h")
    found = weather(tmp_path, pvgis(kind, hours), steps=24, start="2025-01-10T00:00")
    expected = np.zeros(24)
    expected[11:13] = 100, 300  # seen at 12:15 in Rome, so it stands for 11:45 to 12:45
    assert (found.latitude, found.longitude) == (45, 8)
    assert found.ghi == approx(expected)


@pytest.mark.parametrize(("year", "days"), [(2028, [28, 29, 1]), (2027, [28, 1, 2])])
def test_an_epw_files_leap_day_is_used_in_leap_years_only(tmp_path, year, days):
    text = epw(pd.date_range("2012-02-26", periods=24 * 8, freq="h"))
    found = weather(tmp_path, text, steps=72, start=f"{year}-02-28T00:00")
    assert found.temperature_c[12::24].tolist() == days
