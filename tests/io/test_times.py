"""Numbers, durations with units, and real dates."""

from datetime import date, datetime, time, timedelta

import pytest

from scenarios.io import parse_duration, parse_time
from scheduler.model.clock import Clock
from scheduler.model.errors import InputError

CLOCK = Clock(datetime(2026, 3, 2, 6), "hour")


def table(*durations, heading="time"):
    return "\n".join([f"job;machine;{heading}", *(f"A;M;{duration}" for duration in durations)])


def dated(*dues):
    return "\n".join(["job,machine,time,due", *(f'J{n},M,1,"{d}"' for n, d in enumerate(dues))])


def durations(reading):
    return [step.durations["M"] for step in reading.problem.jobs[0].operations]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1,250", "0,5"], [1.25, 0.5]),
        (["1.250", "0,5"], [1250, 0.5]),
        (["1,250", "0.5"], [1250, 0.5]),
        (["1.234,5", "1 200", "1'200", "1e2", "１２"], [1234.5, 1200, 1200, 100, 12]),
        (["1.5h", "01:30", "1h 30min", "1h30", "PT1H30M", "5400 s", "1,5 小时"], [90] * 7),
        (["26:00:30", "1 day, 2:00:00", "0"], [1560.5, 1560, 0]),
    ],
)
def test_spellings(read, cells, expected):
    assert durations(read(table(*cells))) == expected


def test_the_unit_comes_from_the_option_or_the_heading(read):
    assert durations(read(table("90 min", 2), unit="hours")) == [1.5, 2]
    assert durations(read(table("90 min", 2, heading="time (h)"))) == [1.5, 2]
    assert durations(read(table(2, heading="time (h)"), unit="min")) == [120]


def test_a_workbooks_own_times_and_dates(read):
    rows = [["A", "M", time(1, 30), date(2026, 3, 2), datetime(2026, 3, 3, 8)]]
    reading = read(
        {"Plan": ["job,machine,time,release,due", *rows, ["A", "M", timedelta(hours=25)]]}
    )
    assert durations(reading) == [90, 1500]
    assert reading.problem.clock == Clock(datetime(2026, 3, 2), "minute")
    assert reading.problem.jobs[0].due == 32 * 60


@pytest.mark.parametrize(
    "text",
    [
        "2026-03-04 14:00",
        "2026-03-04T14:00:00Z",
        "2026/3/4 2:00 PM",
        "04.03.2026 14:00",
        "Wed, 4 March 2026 2pm",
        "4-Mar-26 14:00",
        "Mar 4th, 2026 14:00",
        "2026年3月4日 14:00",
    ],
)
def test_dates(text):
    assert parse_time(text, CLOCK, "due") == 56


def test_another_date_or_the_option_tells_day_from_month(read):
    def dues(*cells, **options):
        problem = read(dated(*cells), start="2026-03-01", unit="day", **options).problem
        return [job.due for job in problem.jobs]

    assert dues("03/04/2026", "13/03/2026") == [34, 13]
    assert dues("03/04/2026", "03/13/2026") == [4, 13]
    assert dues("03/04/2026", dates="mdy") == [4]
    assert dues("2026-02-27") == [-1]


def test_a_release_before_the_start_is_at_the_start(read):
    text = "job,machine,hours,release\nA,M,1,2026-02-01"
    assert read(text, start=date(2026, 3, 1)).problem.jobs[0].release == 0


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        (table("1,250"), {}, "could mark decimals or thousands"),
        (table("1.250"), {}, "could mark decimals or thousands"),
        (table("1.5h", 30), {}, "row 3: 30 has no unit"),
        (table(30, "1.5h"), {}, "row 3: 1.5h has a unit"),
        (table("01:30", heading="time (s)"), {}, "hours:minutes or minutes:seconds"),
        (table("1e400"), {}, "beyond the limit"),
        (table(1), {"unit": "fortnight"}, "unknown time unit"),
        (table(1), {"start": "soon"}, "the start must be a date"),
        (table(1), {"start": "2026-03-01"}, "--unit"),
        (dated("2026-03-04"), {"unit": "h"}, "--start"),
        (dated(46085, 46086), {}, "a date that lost its format"),
        ({"Plan": ["job,machine,time", ["A", "M", date(2026, 4, 6)]]}, {}, "cell C2: 2026-04-06"),
    ],
)
def test_unclear_times_are_refused(refusal, content, options, cause):
    assert cause in refusal(content, **options)


@pytest.mark.parametrize(
    ("dues", "cause"),
    [
        (["03/04/2026"], "column D, row 2: 03/04/2026 could have the day or the month first"),
        (["13/04/2026", "04/13/2026"], "dates of both kinds"),
        (["2026-02-30"], "no such date"),
        (["2026-03-04", 12], "row 3: 12 could be a date"),
        (["2026-03-04T10:00+01:00", "2026-03-04T10:00+08:00"], "another time zone"),
        (["14:00"], "a time of day or a time since the start"),
    ],
)
def test_unclear_dates_are_refused(refusal, dues, cause):
    assert cause in refusal(dated(*dues), start=CLOCK.start, unit="hour")


def test_values_outside_tables():
    assert [parse_duration(v, CLOCK, "by") for v in ("-90min", "00:30", 7)] == [-1.5, 0.5, 7]
    with pytest.raises(InputError, match="by: 2026-03-04 is not one duration"):
        parse_duration("2026-03-04", CLOCK, "by")
    with pytest.raises(InputError, match="now: 2h has a unit, but the problem has no clock"):
        parse_time("2h", None, "now")
