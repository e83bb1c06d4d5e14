from datetime import date, datetime

import pandas as pd
import pytest

import mppp

MAY = {"start": "2024-05-01", "end": "2024-05-31", "rho": 2}


def test_numbered_species_at_numeric_times(reading):
    log = reading("species,time|1,0.125|2,0.25|1,0.5|3,0.75|1,0.8", start=0, end=1, rho=2).data
    assert log == mppp.Appearances({1: 2}, [0.5], rho=2)


@pytest.mark.parametrize(
    "days",
    [
        ("2024-05-03", "2024-05-14"),
        ("2024/5/3", "2024/5/14"),
        ("03.05.2024", "14.05.2024"),
        ("5/3/2024", "5/14/2024"),
        ("3 May 2024", "14-May-24"),
        ('"May 3, 2024"', '"Tuesday, May 14th, 2024"'),
        ("20240503", "20240514"),
        ("2024年5月3日", "2024年5月14日"),
        ("45415", "45426"),
    ],
)
def test_date_spellings(reading, days):
    log = reading("species,date|a,{1}|a,{0}|b,{0}".format(*days), **MAY).data
    assert (log.earliest.tolist(), log.latest.tolist(), log.effort, log.species) == ([13], [14], 31, 2)


@pytest.mark.parametrize(
    "text",
    [
        "species,time|a,2024-05-03T06:00:00|a,2024-05-14 18:00",
        "species,time|a,5/3/2024 6:00 AM|a,5/14/2024 6:00 PM",
        "Time;Date;Species|6h00;03/05/2024;a|18:00;14/05/2024;a",
        "scientificName,eventDate,eventTime,individualCount|a,2024-05-14,18:00:00,3|b,2024-05-03,06:00:00,1",
    ],
)
def test_times_of_day(reading, text):
    assert reading(text, **MAY).data.times.tolist() == [13.75]


def test_a_morning_by_the_clock(reading):
    log = reading("species,time|a,06:10|a,7:30 am", start="06:00", end="9:00", rho=2).data
    assert (log.times.tolist(), log.effort) == ([1.5 / 24], 3 / 24)


@pytest.mark.parametrize(("end", "hours"), [("00:00", 3), ("02:00", 5)])
def test_a_night_by_the_clock(reading, end, hours):
    log = reading(f"species,time|a,22:30|b,{end}", start="21:00", end=end, rho=1).data
    assert (log.times.tolist(), log.effort) == ([1.5 / 24, hours / 24], hours / 24)


@pytest.mark.parametrize(
    ("end", "days"),
    [("2024-05-02", 2), ("2 May 2024", 2), (date(2024, 5, 2), 2), ("2024-05-02 00:00", 1), (datetime(2024, 5, 2), 1)],
)
def test_an_end_at_midnight_is_not_a_whole_day(reading, end, days):
    assert reading("species,time|a,2024-05-01 06:00", start="2024-05-01", end=end).data.effort == days


def test_timestamps_in_a_frame():
    times = pd.to_datetime(["2024-05-01 06:00", "2024-05-01 18:00"]).tz_localize("Europe/Paris")
    start = pd.Timestamp("2024-04-30 22:00", tz="UTC")
    frame = pd.DataFrame({"species": "a", "time": times})
    assert mppp.read(frame, start=start, end=start + pd.Timedelta(days=1), rho=2).times.tolist() == [0.75]


def test_day_or_month_first_is_never_guessed(reading):
    text, year = "species,date|a,01/02/2024|b,03/04/2024", {"start": "2024-01-01", "end": "2024-12-31", "rho": 1}
    with pytest.raises(mppp.InputError, match=r'line 2.*"01/02/2024" is 01 February 2024 with --date-order dmy'):
        reading(text, **year)
    assert reading(text, date_order="dmy", **year).data.times.tolist() == [31, 93]
    assert reading(text, date_order="mdy", **year).data.times.tolist() == [1, 63]


def test_one_site_or_all(reading):
    text, span = "site,species,time|A,a,1|B,a,2|B,b,3", {"start": 0, "end": 4}
    with pytest.raises(mppp.InputError, match="--sample NAME"):
        reading(text, **span)
    assert reading(text, sample="B", **span).data.records == 2
    assert reading(text, sample_column="none", **span).data.records == 3


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("species,time|a,1|b,2", {}, "--start and --end, or --layout long"),
        ("species,time|1,0.5|2,0.7", {}, "--start and --end"),
        ("Log||species,time|a,1|b,7", {"start": 0, "end": 5}, 'line 5, column "time": the time 7.0 is outside'),
        ("species,date|a,2024-05-03|b,2024-06-03", MAY, 'line 3, column "date": the time 2024-06-03'),
        ("species,date|a,2024-05-03|b,2024-02-30", MAY, 'line 3, column "date": "2024-02-30" is not a valid'),
        ("species,date|a,2024-05-03|b,May 2024", MAY, "line 3"),
        ("species,date|a,2024-05-03|b,", MAY, "line 3"),
        ("species,date|a,2024-05-03", {"start": 0, "end": 5}, "is not a number"),
        ("species,time|a,06:10", MAY, "does not go with"),
        ("species,count|a,3", MAY, "--time-column"),
    ],
)
def test_refusals(reading, text, options, words):
    with pytest.raises(mppp.InputError, match=words):
        reading(text, **options)
