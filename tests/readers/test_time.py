from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pandas as pd
import pytest

from scenarios.cases import load_case
from tests.readers.samples import only_problem, write_tables

HOUR = timedelta(hours=1)
BRUSSELS = ZoneInfo("Europe/Brussels")
BUSES = "id,load_mw,load_profile\n007,1,load\nZürich\n101\n"


@pytest.fixture
def folder(tmp_path):
    def write(header, times, zone=""):
        """The load is each row's number, from 0."""
        rows = "".join(f"{time},{n}\n" for n, time in enumerate(times))
        profiles, settings = f"{header},Load\n{rows}", f"time_zone\n{zone}\n"
        return write_tables(tmp_path, buses=BUSES, profiles=profiles, settings=settings)

    return write


def hours(start, count, step=HOUR):
    return [start + n * step for n in range(count)]


def assert_counts_from(case, start, count):
    assert case.profiles.index.equals(pd.date_range(start, periods=count, freq="h"))
    assert case.profiles["load"].tolist() == list(range(count))


def serial(moment):
    return f"{(moment - datetime(1899, 12, 30)) / timedelta(days=1):.5f}"


@pytest.mark.parametrize(
    ("header", "spell"),
    [
        ("time", "{:%Y-%m-%d %H:%M}".format),
        ("Timestamp", "{:%Y-%m-%dT%H:%M:%S.000Z}".format),
        ("datetime", "{:%Y-%m-%d %H:%M:%S+02:00}".format),
        ("snapshot", "{:%Y/%m/%d %H:%M}".format),
        ("", "{:%Y%m%dT%H%M}".format),
        ("time", "{:%d.%m.%Y %H:%M}".format),
        ("time", "{:%d/%m/%Y %H:%M}".format),
        ("time", "{:%m/%d/%y %I:%M %p}".format),
        ("time", "{:%d-%b-%Y %H:%M}".format),
        ("time", '"{:%A, %B %d, %Y %I %p}"'.format),
        ("time", lambda t: f"{t:%Y-%m-%d %H:%M}".removesuffix(" 00:00")),
        ("time", serial),
        ("Interval End (UTC)", lambda t: f"{t + HOUR}"),
        ("time", lambda t: f"{t:%Y-%m-%d} {t.hour + 1}:00"),
        ("date,time", "{0:%Y-%m-%d},{0:%H:%M}".format),
        ("date,hour", lambda t: f"{t:%Y-%m-%d},{t.hour}"),
        ("date,hour", lambda t: f"{t:%Y-%m-%d},{t.hour + 1}"),
        ("Date,Hour Ending", lambda t: f"{t:%m/%d/%Y},{t.hour + 1:02}:00"),
        ("Date,HE", lambda t: f"{t:%Y%m%d},HE{t.hour + 1:02}"),
        ("Year,Month,Day,Period", lambda t: f"{t.year},{t.month},{t.day},{t.hour + 1}"),
    ],
)
def test_spellings_of_three_days_around_a_leap_day(folder, header, spell):
    start = datetime(2020, 2, 28)
    assert_counts_from(load_case(folder(header, map(spell, hours(start, 72)))), start, 72)


@pytest.mark.parametrize("spelling", ["%d/%m/%Y %H:%M", "%m/%d/%Y %H:%M"])
def test_the_next_day_tells_day_from_month(folder, spelling):
    start = datetime(2020, 7, 6)
    times = [f"{hour:{spelling}}" for hour in hours(start, 25)]
    assert_counts_from(load_case(folder("time", times)), start, 25)
    assert "could be 0" in only_problem(folder("time", times[:24]))


def test_hours_without_dates_start_on_a_stated_day(folder):
    case = load_case(folder("hour", range(1, 31)))
    assert_counts_from(case, "2020-01-01", 30)
    assert "starts on 2020-01-01" in case.notes[0]


def test_rows_may_be_in_any_order(folder):
    case = load_case(folder("time", hours(datetime(2020, 1, 1), 3)[::-1]))
    assert case.profiles["load"].tolist() == [2, 1, 0]


@pytest.mark.parametrize(("header", "first_minute"), [("time", 0), ("interval_ending", 15)])
def test_quarter_hours_are_averaged_and_said_to_be(folder, header, first_minute):
    case = load_case(folder(header, hours(datetime(2020, 1, 1, 0, first_minute), 8, HOUR / 4)))
    assert case.profiles["load"].tolist() == [(0 + 1 + 2 + 3) / 4, (4 + 5 + 6 + 7) / 4]
    assert case.notes == ("The 15-minute values in profiles.csv are averaged.",)


def local_day(day, length):
    midnight = datetime.fromisoformat(day).replace(tzinfo=BRUSSELS).astimezone(UTC)
    return [hour.astimezone(BRUSSELS) for hour in hours(midnight, length)]


@pytest.mark.parametrize(
    ("day", "length", "start_in_standard_time"),
    [("2020-03-29", 23, "2020-03-29 00:00"), ("2020-10-25", 25, "2020-10-24 23:00")],
)
def test_days_of_23_and_25_hours(folder, day, length, start_in_standard_time):
    local = local_day(day, length)
    naive = [f"{hour:%Y-%m-%d %H:%M}" for hour in local]
    for header, times, zone in [
        ("time", local, ""),
        ("time", [f"{hour:%Y-%m-%d %H:%M %Z}" for hour in local], ""),
        ("time", naive, BRUSSELS),
        ("time", [hour.astimezone(UTC) for hour in local], BRUSSELS),
        ("date,hour_ending", [f"{day},{n + 1}" for n in range(length)], BRUSSELS),
        ("date,hour_ending", [f"{day},{hour.hour + 1}" for hour in local], BRUSSELS),
    ]:
        case = load_case(folder(header, times, zone))
        assert_counts_from(case, start_in_standard_time, length)
        assert case.notes == ("All times in profiles.csv are put on the clock UTC+1.",)
    assert "time_zone" in only_problem(folder("time", naive))


def on_new_year(*clocks):
    return [f"2020-01-01 {clock}" for clock in clocks]


@pytest.mark.parametrize(
    ("header", "times", "words"),
    [
        ("time", on_new_year("7:00", "8:00", "11:00"), "row 4, column time: a gap: no values from"),
        ("time", on_new_year("7:00", "8:00", "8:00"), "2020-01-01 08:00 is also in row 3"),
        ("time", on_new_year("7:00", "7:30", "8:00"), "row 4, column time: the series covers only"),
        ("time", on_new_year("7:00", "7:25", "7:50"), "does not divide an hour"),
        ("time", on_new_year("7:00Z", "8:00"), "row 3, column time: no offset"),
        ("time", on_new_year("7:00", "25:00"), "row 3, column time: '2020-01-01 25:00' is not a"),
        ("time", ["2021-02-28 23:00", "2021-02-29 00:00"], "row 3, column time"),
        ("time", ["2020-02-28 23:00", "2020-03-01 00:00"], "no values from 2020-02-29 00:00"),
        ("time", ["13/01/2020 23:00", "01/14/2020 00:00"], "in another order"),
        ("date,hour", ["2020-01-01,1", "2020-01-01,2"], "hour_ending or hour_beginning"),
        ("step", [1, 2], "no column tells the hour"),
    ],
)
def test_a_faulty_time_is_named_and_never_mended(folder, header, times, words):
    assert words in only_problem(folder(header, times))


def test_a_time_that_the_clocks_skip(folder):
    times = hours(datetime(2020, 3, 29), 4)
    assert "row 4, column time: the clocks skip" in only_problem(folder("time", times, BRUSSELS))


@pytest.mark.parametrize(("cell", "words"), [("", "gaps are not filled"), ("inf", "not a finite")])
def test_a_bad_value_is_placed(tmp_path, cell, words):
    profiles = f"time,load,remark\n2020-01-01 00:00,50%,x\n2020-01-01 01:00,{cell},y\n"
    problem = only_problem(write_tables(tmp_path, buses=BUSES, profiles=profiles))
    assert "profiles.csv, row 3, column load" in problem
    assert words in problem
