"""Time in the layouts of market operators' files. Each row's value is its place in time, from 0."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from scenarios.cases import load_case
from tests.readers.samples import only_problem, write_tables
from tests.readers.test_time import BUSES, HOUR, assert_counts_from, hours

JULY = datetime(2024, 7, 22)
HALF = HOUR / 2


@pytest.fixture
def folder(tmp_path):
    def write(header, rows, zone=""):
        profiles = "\n".join([header, *rows])
        return write_tables(tmp_path, buses=BUSES, profiles=profiles, settings=f"time_zone\n{zone}")

    return write


def valued(times, per_hour=1):
    return [f"{time},{n // per_hour}" for n, time in enumerate(times)]


def lived(day, zone, count, step=HOUR):
    """The starts of intervals from a local midnight, on the local clock."""
    midnight = datetime.fromisoformat(day).replace(tzinfo=ZoneInfo(zone)).astimezone(UTC)
    return [moment.astimezone(ZoneInfo(zone)) for moment in hours(midnight, count, step)]


def after(moment, step=HOUR):
    return (moment.astimezone(UTC) + step).astimezone(moment.tzinfo)


@pytest.mark.parametrize(
    ("header", "spell"),
    [
        ("date,hour_ending", lambda t: f"{t:%Y-%m-%d},{(t.hour + 1) % 24}:00"),
        ("date,hour_ending", lambda t: f"{t:%Y-%m-%d},{(t.hour + 1) % 24}"),
        ("date,hour_ending", lambda t: f"{t + HOUR:%Y-%m-%d,%H:%M}"),
        ("Date,Time", lambda t: f"{t:%Y-%m-%d},{t + HOUR:%I:%M %p}"),
        ("Hour Ending", lambda t: f"{t:%m/%d/%Y} {t + HOUR:%H:%M}"),
        ("EndTime", lambda t: f"{t + HOUR}"),
        ("Stop Time", lambda t: f"{t + HOUR}"),
        ("Finish", lambda t: f"{t + HOUR}"),
        ("Date (HE)", lambda t: f"{t:%m/%d/%Y} {t.hour + 1:02}"),
        ("Date,Hour (1-24)", lambda t: f"{t:%Y-%m-%d},{t.hour + 1}"),
        ("Date,From,To", lambda t: f"{t:%Y-%m-%d},{t:%H:%M},{t + HOUR:%H:%M}"),
        ("Date,End", lambda t: f"{t:%Y-%m-%d},{t + HOUR:%H:%M}"),
        ("PERIOD_END", lambda t: f"{t + HOUR}"),
        ("reading_end", lambda t: f"{t + HOUR}"),
        ("EndTime,StartTime", lambda t: f"{t + HOUR},{t}"),
        ("PublishTime,StartTime", lambda t: f"{t + 3 * HOUR},{t}"),
        ("Market Day,HE (EST)", lambda t: f"{t:%m/%d/%Y},{t.hour + 1}"),
        ("OperDay,HourEnding,DSTFlag", lambda t: f"{t:%m/%d/%Y},{t.hour + 1:02}:00,N"),
        ("OPR_DT,OPR_HR,OPR_INTERVAL", lambda t: f"{t:%Y-%m-%d},{t.hour + 1},0"),
        ("Gas Day,Hr_End", lambda t: f"{t:%d%b%Y},{t.hour + 1:02}"),
        ("Yr,Mo,Dy,ERCOT Hour Ending", lambda t: f"{t:%Y,%m,%d},{t.hour + 1}"),
        ("period", lambda t: f"{t + HOUR:%Y-%m-%dT%H}-05"),
        ("Date,Hour", lambda t: f"{t:%Y-%m-%d},{t.hour + 1:02}00"),
        ("Date,Hours", lambda t: f"{t:%d-%m-%Y},{t:%H} - {t + HOUR:%H}"),
        ("Date,Time", lambda t: f"{t:%Y-%m-%d},{t:%H:%M}-{t + HOUR:%H:%M}"),
        ("MTU (CET/CEST)", lambda t: f"{t:%d.%m.%Y %H:%M} - {t + HOUR:%d.%m.%Y %H:%M}"),
        ("Timestamp (Hour Ending)", lambda t: f"{t + HOUR:%m/%d/%Y %I %p} EDT"),
        ("GMTIntervalEnd", lambda t: f"{t + HOUR:%m/%d/%Y %H:%M:%S}"),
        ("Date,Hour,Local time", lambda t: f"{t:%Y-%m-%d},{t.hour + 1},{t + HOUR}"),
    ],
)
def test_operators_headings(folder, header, spell):
    rows = valued(map(spell, hours(JULY, 48)))
    assert_counts_from(load_case(folder(f"{header},load", rows)), JULY, 48)
    assert_counts_from(load_case(folder(f"Report,of load\n{header},load", rows[:24])), JULY, 24)


@pytest.mark.parametrize(
    ("header", "per_hour", "spell"),
    [
        ("SETTLEMENT_DATE,SETTLEMENT_PERIOD", 2, lambda t, n: f"{t:%d-%b-%Y},{n + 1}"),
        ("date,period", 4, lambda t, n: f"{t:%Y-%m-%d},{n + 1}"),
        ("REGION,SETTLEMENTDATE", 2, lambda t, n: f"NSW1,{t + HALF:%Y/%m/%d %H:%M:%S}"),
        (
            "DeliveryDate,DeliveryHour,DeliveryInterval",
            4,
            lambda t, n: f"{t:%m/%d/%Y},{t.hour + 1},{n % 4 + 1}",
        ),
        ("Year,Month,Day,Hour,Minute", 2, lambda t, n: f"{t:%Y,%m,%d,%H,%M}"),
    ],
)
def test_parts_of_hours(folder, header, per_hour, spell):
    starts = hours(JULY, 48 * per_hour, HOUR / per_hour)
    times = [spell(start, n % (24 * per_hour)) for n, start in enumerate(starts)]
    case = load_case(folder(f"{header},load", valued(times, per_hour)))
    assert_counts_from(case, JULY, 48)
    assert f"The {60 // per_hour}-minute values in profiles.csv are averaged." in case.notes


# Three days around each change. In autumn, midnight of summer time is 23:00 of standard time.
CHANGES = [("2024-03-09", 71, "2024-03-09 00:00"), ("2024-11-02", 73, "2024-11-01 23:00")]


def utc(moment):
    return f"{moment.astimezone(UTC):%m/%d/%Y %I:%M:%S %p}"


@pytest.mark.parametrize(("day", "count", "start"), CHANGES)
@pytest.mark.parametrize(
    ("header", "spell"),
    [
        ("OperDay,HourEnding,DSTFlag", lambda t: f"{t:%m/%d/%Y},{t.hour + 1}:00,{'NY'[t.fold]}"),
        ("time,DST", lambda t: f"{t:%Y-%m-%d %H:%M},{bool(t.dst())}"),
        ("Hour Ending", lambda t: f"{t:%m/%d/%Y} {t.hour + 1:02}:00{' DST' * t.fold}"),
        ("Date,Hr_End", lambda t: f"{t:%Y-%m-%d},{t.hour + 1:02}{'X' * t.fold}"),
        ("OPR_DT,OPR_HR", lambda t: f"{t:%Y-%m-%d},{25 if t.fold else t.hour + 1}"),
        ("Time Stamp,Time Zone", lambda t: f"{t:%m/%d/%Y %H:%M:%S,%Z}"),
        ("datetime_beginning_ept", lambda t: f"{t:%Y-%m-%d %H:%M}"),
        ("Interval End", lambda t: f"{after(t):%Y-%m-%d %H:%M}"),
        ("datetime_beginning_utc,datetime_beginning_ept", lambda t: f"{utc(t)},{t:%x %X}"),
        ("Interval,GMTIntervalEnd", lambda t: f"{after(t):%x %X},{utc(after(t))}"),
        (
            "INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,OPR_DT,OPR_HR",
            lambda t: f"{utc(t)},{utc(after(t))},{t:%Y-%m-%d},{25 if t.fold else t.hour + 1}",
        ),
    ],
)
def test_clock_changes(folder, header, spell, day, count, start):
    rows = valued(map(spell, lived(day, "America/New_York", count)))
    for zone in ("", "America/New_York"):
        case = load_case(folder(f"{header},load", rows, zone))
        assert_counts_from(case, start, count)
        assert any("UTC-5" in note or "standard time" in note for note in case.notes)


def test_the_flag_and_not_the_order_tells_the_repeated_hour(folder):
    local = lived("2024-11-03", "America/Chicago", 25)
    rows = valued(f"{t:%Y-%m-%d},{t.hour + 1},{'NY'[t.fold]}" for t in local)
    rows[1], rows[2] = rows[2], rows[1]
    case = load_case(folder("Delivery Date,Hour Ending,Repeated Hour Flag,load", rows))
    assert_counts_from(case, "2024-11-02 23:00", 25)


@pytest.mark.parametrize(
    ("days", "start"),
    [
        ({"2024-03-31": 46, "2024-04-01": 48}, "2024-03-31 00:00"),
        ({"2024-10-27": 50, "2024-10-28": 48}, "2024-10-26 23:00"),
    ],
)
def test_days_of_46_and_50_periods(folder, days, start):
    times = [f"{day},{n + 1}" for day, count in days.items() for n in range(count)]
    case = load_case(folder("SettlementDate,SettlementPeriod,load", valued(times, 2)))
    assert_counts_from(case, start, len(times) // 2)


def test_a_blank_row_for_the_hour_that_the_clocks_skip(folder):
    def rows(day):
        spans = (f"{t:%d.%m.%Y %H:%M} - {t + HOUR:%d.%m.%Y %H:%M}" for t in hours(day, 5))
        return [f"{span},{mw}" for span, mw in zip(spans, (0, 1, "", 2, 3), strict=True)]

    header, spring = "Time (CET/CEST),load", datetime(2024, 3, 31)
    assert_counts_from(load_case(folder(header, rows(spring))), spring, 4)
    assert "a gap" in only_problem(folder(header, rows(JULY)))


def test_a_missing_hour_on_another_day_is_a_gap(folder):
    rows = valued(f"2024-03-17,{hour}" for hour in range(1, 25) if hour != 3)
    assert "a gap" in only_problem(folder("date,hour_ending,load", rows))


def test_local_time_wins_over_utc_and_is_said_to(folder):
    rows = valued(f"{t + 5 * HOUR},{t}" for t in hours(JULY, 24))
    case = load_case(folder("time_utc,time_local,load", rows))
    assert_counts_from(case, JULY, 24)
    assert "local clock, UTC-5" in case.notes[0]
    rows[3] = f"{JULY + 8 * HOUR},{JULY + timedelta(days=3)},3"
    assert "does not agree" in only_problem(folder("time_utc,time_local,load", rows))


@pytest.mark.parametrize("ahead", [5, 6], ids=["starts", "ends"])
def test_the_zone_tells_which_side_utc_marks(folder, ahead):
    rows = valued(f"{t:%Y-%m-%d},{t.hour + 1},{t + ahead * HOUR}" for t in hours(JULY, 24))
    assert_counts_from(load_case(folder("Date,HE,UTC,load", rows, "America/Chicago")), JULY, 24)


def test_standard_time_all_year_is_moved_to_the_zone(folder):
    rows = valued(f"2024-07-22,{hour}" for hour in range(1, 25))
    case = load_case(folder("date,HE (EST),load", rows, "America/Chicago"))
    assert_counts_from(case, JULY, 24)
    assert_counts_from(load_case(folder("date,HE (EST),load", rows, "UTC")), JULY + 5 * HOUR, 24)


@pytest.mark.parametrize(
    ("header", "first", "words"), [("time", 1, "read as starts"), ("EndTime", 0, "read as ends")]
)
def test_whole_days_that_are_an_hour_off_are_pointed_out(folder, header, first, words):
    case = load_case(folder(f"{header},load", valued(hours(JULY + first * HOUR, 24))))
    assert words in case.notes[0]


@pytest.mark.parametrize("heading", ["HE{}", "HE {:02}", "{}", "Hour {}", "{}:00", "H{:02}"])
@pytest.mark.parametrize("names", [("load",), ("wind", "load"), ()])
def test_hours_across_the_columns(folder, heading, names):
    header = ",".join(["Date", *["Name"] * bool(names), *map(heading.format, range(1, 25))])
    rows = [
        ",".join([f"2024-07-{22 + day}", *name, *(str(24 * day + n) for n in range(24))])
        for day in range(2)
        for name in [[name] for name in names] or [[]]
    ]
    assert_counts_from(load_case(folder(header, rows)), JULY, 48)


def test_a_25th_column_is_blank_on_other_days(folder):
    header = "Date," + ",".join(f"HE{n}" for n in range(1, 26))
    days = [("2024-11-02", range(24)), ("2024-11-03", range(24, 49)), ("2024-11-04", range(49, 73))]
    rows = [",".join([day, *map(str, values)]) for day, values in days]
    assert_counts_from(load_case(folder(header, rows)), "2024-11-01 23:00", 73)


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("load," + ",1" * 23, "a value is needed"),
        ("load" + ",1" * 23 + ",", "a value is needed"),
        ("load,1,1," + ",1" * 21, "a gap"),
        ("wind" + ",1" * 24, "no profile 'load'"),
    ],
)
def test_faults_in_hours_across(folder, row, words):
    header = "Date,Profile," + ",".join(f"HE{n}" for n in range(1, 25))
    assert words in only_problem(folder(header, [f"2024-07-22,{row}"]))


def test_series_stacked_under_their_names(folder):
    rows = [f"{t},{name},61757,{n}" for n, t in enumerate(hours(JULY, 3)) for name in ("x", "load")]
    header = "Time Stamp,Name,PTID,Integrated Load"
    assert_counts_from(load_case(folder(header, rows)), JULY, 3)
    rows[3] = rows[3].removesuffix("1") + "n/a"
    assert "row 5, series load: 'n/a'" in only_problem(folder(header, rows))


def test_a_profile_may_have_a_name_that_could_be_of_time(tmp_path):
    buses = BUSES.replace(",load\n", ",sp\n")
    profiles = "\n".join(["time,sp", *valued(hours(JULY, 3))])
    case = load_case(write_tables(tmp_path, buses=buses, profiles=profiles))
    assert case.profiles["sp"].tolist() == [0, 1, 2]


def test_hours_across_may_be_on_the_twelve_hour_clock(folder):
    header = ",".join(f"{hour % 12 or 12} {'AM' if hour < 12 else 'PM'}" for hour in range(24))
    case = load_case(folder(f"Date,{header}", [f"2024-07-22,{','.join(map(str, range(24)))}"]))
    assert case.profiles.index[0] == JULY
    assert case.profiles.iloc[:, 0].tolist() == list(range(24))
