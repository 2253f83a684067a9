"""Readings that need evidence in the file, and advice that must not lead astray."""

from datetime import date

import pandas as pd
import pytest

import shopsim
from scenarios.io import read_schedule, write_problem
from shopsim import Need
from tests.io.shops import routes
from tests.io.test_guesses import OPS, offers, said

CLOCK = {"start": "2027-03-01 08:00", "unit": "minute"}


@pytest.mark.parametrize(
    "table",
    [
        "job,op,Saw,Mill\nA,1,2,3\nA,2,4,5",
        "job,op,Zaag,Frees\nA,1,2,\nA,2,-,5",
        "job,op,Line No 1,Line No 2\nA,1,2,3\nA,2,4,5",
        "job,op,Haas (min),Mazak (min)\nA,1,2,\nA,2,4,5",
        "job,op,Time on Saw,Power Press\nA,1,2,3\nA,2,4,5",
        "job,op,R1,R2\nA,1,2,3\nA,2,4,5",
        "job,op,Saw time,Mill time\nA,1,2,3\nA,2,4,5",
        {
            "Ops": ["job,op,Zaag,Frees", "A,1,2,3", "A,2,4,5"],
            "Machines": ["machine", "Zaag", "Frees"],
        },
    ],
)
def test_a_table_is_wide_on_evidence(read, table):
    assert len(read(table).problem.machines) == 2


@pytest.mark.parametrize(
    ("columns", "offered"),
    [
        ("LocationID,ResourceHrs,OnTime", ["machine=LocationID"]),
        ("STNFAM,MAX_QTIME,PTIME_X", ["machine=STNFAM"]),
        ("Zaag,Frees,Boor", ["machine=Zaag+Frees+Boor"]),
    ],
)
def test_numeric_columns_alone_are_no_machines(refusal, columns, offered):
    message = refusal(f"job,op,{columns}\nA,1,10,4,2\nA,2,20,3,7")
    assert "no column is known as the machine" in message
    assert [value for _, value in offers(message)] == offered


@pytest.mark.parametrize(
    ("columns", "cells", "offered"),
    [
        ("qtime,Stamp,Lot ID", "50,2027-03-01 06:00,7", []),
        ("Max,Begun,Aufwand", "50,2027-03-01 06:00,7", ["duration=Aufwand"]),
        ("Aufwand,Vorgabe", "50,7", []),
    ],
)
def test_only_a_sure_column_is_offered_as_the_duration(refusal, columns, cells, offered):
    message = refusal(f"job,op,machine,{columns}\nA,1,M,{cells}")
    assert [value for _, value in offers(message) if "=" in value] == offered
    assert offered or "inspect --out" in message


@pytest.mark.parametrize(
    "content",
    [
        "job,op,machine,time,Process mins B\nA,1,M,2,40",
        {"Ops": ["job,op,machine,time,Paint type", "A,1,M,2,x1"], "Umbau": ["a,b", "1,2"]},
    ],
)
def test_what_could_be_the_duration_or_the_family_is_not_advised_away(saved, content):
    assert "it could be the" in (first := said(saved(content))[0])
    assert "ignore" not in first


def test_setups_go_by_the_column_that_has_all_their_labels(read, refusal):
    sheets = {
        "Routes": ["job,Lot,Kind,step,M1,M2", "A,0,0,1,5,", "A,0,2,2,5,", "B,1,1,1,,5"],
        "Setups": [",0,1,2", "0,0,1,9", "1,1,0,1", "2,1,1,0"],
    }
    message = refusal(sheets, columns="Routes.ignore=Kind,Routes.family=Lot")
    assert offers(message) == [("columns", "Routes.family=Kind")]
    job = read(sheets, columns="family=Kind").problem.jobs[0]
    assert [one.family for one in job.operations] == ["0", "2"]


@pytest.mark.parametrize(
    ("name", "rows", "machines", "doubted"),
    [
        ("Resources", ["Resource ID,Work Centre", "SAW-1,Saw", "MIL-1,Mill"], "SAW-1 MIL-1", False),
        ("Resources", ["Resource,Work Centre", "Ann,Saw", "Bob,Mill"], "Mill Saw", True),
        ("Resources", ["Resource,Skills", "Ann,Saw", "Bob,Mill"], "Mill Saw", False),
        ("Tools", ["Name,Efficiency", "Saw,1", "Mill,2"], "Saw Mill", False),
        ("Equipment", ["Employee,Skills", "Ann,Saw", "Bob,Mill"], "Mill Saw", False),
    ],
)
def test_a_sheet_holds_machines_or_people_whatever_its_name(read, name, rows, machines, doubted):
    reading = read({"Ops": OPS, name: rows})
    assert [one.name for one in reading.problem.machines] == machines.split()
    assert (bool(reading.warnings), bool(reading.problem.resources)) == (doubted, "Ann" in rows[1])


def test_beside_a_sheet_of_people_resources_are_machines(read):
    resources = ["Resource ID,Work Centre", "R1,Saw", "R2,Mill"]
    problem = read({"Ops": OPS, "Resources": resources, "Staff": ["name,skills", "E1,Saw"]}).problem
    assert [one.name for one in (*problem.machines, *problem.resources)] == ["R1", "R2", "E1"]


def test_times_between_machines_or_families_are_known_under_any_name(read):
    sheets = {
        "Ops": OPS,
        "Sheet2": ["from,to,time", "A,B,5"],
        "Sheet3": ["from,to,time", "Saw,Mill,3"],
    }
    problem = read(sheets).problem
    assert (problem.machines[0].setups, problem.transport) == (
        {("A", "B"): 5},
        {("Saw", "Mill"): 3},
    )


def test_a_count_of_machines_beside_the_work_centre_names_none(read):
    reading = read("job,step,work centre,machines,time\nA,1,Saw,1,5\nA,2,Mill,2,6")
    assert routes(reading) == {"A": [{"Saw": 5}, {"Mill": 6}]}
    assert "taken to count machines" in reading.warnings[0]


def test_zeros_alone_are_weak_evidence_of_a_wide_table(read):
    assert "little shows" in read("job,op,Zaag,Frees\nA,1,2,0\nA,2,0,5").warnings[0]


@pytest.mark.parametrize("column", ["Order Status,On Hold,Open", "JobHeld,1,0", "JobClosed,Y,N"])
def test_an_order_is_closed_or_held_beside_its_routes(read, column):
    heading, out, kept = column.split(",")
    reading = read(f"job,op,machine,time,{heading}\nA,1,M,1,{out}\nA,2,M,1,{out}\nB,1,M,1,{kept}")
    assert (list(routes(reading)), reading.warnings) == (["B"], [])


@pytest.mark.parametrize(
    "rows",
    [
        ["name,days,from,to", "Day,Mon-Fri,06:00,14:00", "Lunch,Mon-Fri,10:00,10:30"],
        ["machine,days,from,to", ",Mon-Fri,06:00,14:00", "Saw,Fri,06:00,12:00"],
    ],
)
def test_a_row_that_looks_like_an_exception_to_the_week_is_told(read, rows):
    (warning,) = read({"Ops": OPS, "Shifts": rows}, **CLOCK).warnings
    assert "row 3" in warning


def test_a_machine_beside_the_work_centre_is_where_the_step_runs(read):
    ops = ["job,op,Work Centre,Resource ID,time", "A,1,Saw,S2,3", "B,1,Saw,,4"]
    reading = read({"Ops": ops, "Machines": ["machine,group", "S1,Saw", "S2,Saw"]})
    assert routes(reading) == {"A": [{"S2": 3}], "B": [{"S1": 4, "S2": 4}]}


@pytest.mark.parametrize(
    ("column", "told"),
    [("Rate code,C", True), ("Frozen,yes", True), ("Frozen,no", False), ("Currency,EUR", False)],
)
def test_one_value_in_every_row_can_matter(read, column, told):
    heading, cell = column.split(",")
    table = f"job,op,machine,time,{heading}\nA,1,M,2,{cell}\nB,1,M,3,{cell}"
    assert bool(read(table).warnings) == told


@pytest.mark.parametrize(
    ("heading", "expected", "told"),
    [
        ("Fixed Time", [{"M": 15}, {"N": 20}], True),
        ("Fixed Time (min)", [{"M": 151}, {"N": 20}], False),
        ("Outside", [{None: 150}, {"N": 20}], True),
        ("Setup", [{"M": 151}, {"N": 20}], True),
    ],
)
def test_zeros_and_ones_are_not_silently_minutes(read, heading, expected, told):
    table = f"job,op,machine,Run (min),qty,{heading}\nA,1,M,15,10,1\nA,2,N,2,10,0"
    reading = read(table, columns="per_piece=Run")
    assert (routes(reading)["A"], bool(reading.warnings)) == (expected, told)


def test_a_fixed_time_of_1_beside_a_time_per_piece_is_a_time(read):
    reading = read("job,op,machine,time per piece,fixed time,qty\nA,1,M,2,1,5")
    assert (routes(reading), reading.warnings) == ({"A": [{"M": 11}]}, [])


def test_numbers_under_a_bare_setup_or_labour_are_no_times_and_no_setters(read):
    sheets = {
        "Machines": ["machine,setup", "Saw,7", "Mill,1"],
        "Setups": ["from,to,time,labour", "A,B,3,2"],
    }
    reading = read({"Ops": OPS, **sheets})
    assert (routes(reading)["B"], reading.problem.resources) == ([{"Saw": 2}], ())
    assert len(reading.warnings) == 2


def test_one_unknown_status_is_named_and_the_others_count(read):
    reading = read("job,op,machine,time,status\nA,1,M,6,Done\nA,2,M,3,Ready\nB,1,M,1,Parked")
    assert reading.problem.size == 2
    (warning,) = reading.warnings
    assert "column E, row 4: 'Parked' is no known status" in warning


def test_a_stopped_order_is_on_hold_and_a_stopped_step_is_not(read):
    ops = ["job,op,machine,time,status", "A,1,M,2,Work in Progress", "B,1,M,2", "C,1,M,2,Stopped"]
    jobs = read({"Ops": ops, "Orders": ["job,status", "A,Open", "B,Stopped"]}).problem.jobs
    assert [(j.name, j.operations[0].status) for j in jobs] == [("A", "running"), ("C", "open")]


@pytest.mark.parametrize("never", ["9999-12-31", "31.12.9999", date(9999, 12, 31), "0001-01-01"])
def test_a_placeholder_is_no_due_date(read, never):
    ops = ["job,op,machine,time,due", "A,1,M,2,2027-03-01 09:00", ["B", 1, "M", 2, never]]
    assert [job.due for job in read({"Ops": ops}, **CLOCK).problem.jobs] == [60, None]


def test_a_dot_among_whole_quantities_could_mark_thousands(read, refusal):
    table = "job,op,machine,time per piece,qty\nA,1,M,1,24\nB,1,M,1,"
    assert "row 3: the '.' in 1.200 could mark" in refusal(table + "1.200")
    assert read(table + "1.125").problem.jobs[1].quantity == 1.125


AUTUMN = {
    "Ops": ["job,op,machine,time,due", "A,1,M,750,2027-11-01T12:00+01:00"],
    "Shifts": ["days,from,to", "Mon-Fri,08:00,16:00"],
}
SUMMER = {"start": "2027-10-29T06:00Z", "unit": "minute"}


def test_a_zone_puts_dates_on_the_plants_own_clock(read, refusal, tmp_path):
    settings = {"Settings": ["start,2027-10-29T08:00+02:00", "unit,minute", "zone,europe/berlin"]}
    for reading in (read(AUTUMN, **SUMMER, zone="Europe/Berlin"), read(AUTUMN | settings)):
        clock, due = reading.problem.clock, reading.problem.jobs[0].due
        assert (clock.start.hour, clock.date_of(due).hour, reading.warnings) == (8, 12, [])
    for name in ("kept.json", "kept.xlsx"):
        write_problem(tmp_path / name, reading.problem)
        assert shopsim.load(tmp_path / name).clock.zone == "Europe/Berlin"
    assert "not a time zone such as Europe/Berlin" in refusal(AUTUMN, zone="Berlin")


def test_offsets_that_differ_are_told_where_there_are_shifts(read):
    assert "--zone" in read(AUTUMN, **SUMMER).warnings[0]
    assert read({"Ops": AUTUMN["Ops"]}, **SUMMER).warnings == []


def test_setup_and_cleanup_of_a_work_centre(read):
    ops = ["job,op,machine,time,setup", "A,1,Line,60,", "A,2,Line,60,20", "A,3,Saw,5,"]
    machines = ["machine,group,setup time,cleanup time", "L1,Line,5,2", "L2,Line,,", "Saw"]
    (job,) = read({"Ops": ops, "Machines": machines}).problem.jobs
    expected = [({"L1": 67, "L2": 60}, {"L1": 5}), ({"L1": 82, "L2": 80}, {"L1": 20, "L2": 20})]
    assert [(one.durations, one.setup) for one in job.operations] == [*expected, ({"Saw": 5}, {})]


@pytest.mark.parametrize("heading", ["resource", "setter"])
def test_a_setter_in_the_setups(read, heading):
    setups = [f"machine,from,to,time,{heading}", "Saw,*,*,20,Pat"]
    reading = read({"Ops": OPS, "Setups": setups, "Operators": ["name", "Pat"]})
    needs = [one.needs for one in reading.problem.jobs[0].operations]
    assert (needs, reading.warnings) == ([(Need("Pat", setup_only=True),), ()], [])


def test_a_matrix_with_a_title_in_its_corner(read):
    problem = read({"Ops": OPS, "Setups": ["Setup time (min),A,B", "A,0,3", "B,7,0"]}).problem
    assert problem.machines[0].setup_time("B", "A") == 7


def test_quarters_are_decimal_hours(read):
    shifts = ["days,from,to", "Mon,8.0,12.25", "Mon,12.5,16.75"]
    hours = read({"Ops": OPS, "Shifts": shifts}, **CLOCK).problem.machines[0].calendar
    assert hours.shifts == ((0, 255), (270, 525))


@pytest.mark.parametrize(
    ("row", "told"),
    [
        ("Fri,06:00,12:00", True),
        ("Fri,05:00,12:00", True),
        ("2027-03-05,06:00,12:00", True),
        ("Fri,14:00,18:00", False),
        ("2027-03-05,06:00,18:00", False),
    ],
)
def test_a_day_within_the_hours_of_every_day_is_told(read, row, told):
    shifts = ["days,from,to", "Mon-Fri,06:00,14:00", row]
    warnings = read({"Ops": OPS, "Shifts": shifts}, **CLOCK).warnings
    assert ["row 3: these hours" in one for one in warnings] == [True] * told


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        (
            "product,sequence,station,time,predecessor_stations\nB,1,L,12,\nB,1,R,12,\nB,2,J,18,L;R",
            [{"L": 12}, {"R": 12}, {"J": 18}],
        ),
        (
            "job,sequence,name,machine,time\nB,20,Carton,P,2\nB,20,Case,P,3\nB,10,Weigh,S,1",
            [{"S": 1}, {"P": 2}, {"P": 3}],
        ),
    ],
)
def test_rows_of_one_number_that_are_all_needed(read, refusal, table, expected):
    assert (
        routes(read(table, columns=[value for _, value in offers(refusal(table))]))["B"] == expected
    )


def test_routes_that_are_spread_over_two_sheets(read, refusal):
    ops = ["job_id,op_id,qtime", "J1,J1_O1,50", "J1,J1_O2,60"]
    times = ["op_id,machine_id,process_time", "J1_O1,M1,4", "J1_O2,M2,6"]
    assert offers(refusal({"operations": ops, "map": times})) == [("sheet", "map")]
    assert routes(read({"operations": ops, "map": times}, sheet="map")) == {
        "J1": [{"M1": 4}, {"M2": 6}]
    }
    sheets = {
        "operation": ["Name,Item,Duration", "Sand,,20"],
        "uses": ["Operation,Resource", "Sand,M"],
    }
    assert "it has no machines, which are on sheet 'uses'" in refusal(sheets)


def test_a_matrix_of_numbers_is_not_blamed_as_benchmark_text(refusal):
    assert "a table of numbers with no header" in refusal("4 2 6 3\n0 5 2 7\n3 3 0 1", "m.txt")


SHOP = shopsim.Problem([[{"M1": 3}, {"M2": 2}], [{"M2": 4}, {"M1": 1}], [{"M1": 2}, {"M2": 5}]])
FROM_0 = [(0, 0, 0, 0, 3), (0, 1, 1, 4, 6), (1, 0, 1, 0, 4), (1, 1, 0, 5, 6)]
FROM_0 += [(2, 0, 0, 3, 5), (2, 1, 1, 6, 11)]
HEADER = ["job", "operation", "machine", "start", "end"]


@pytest.mark.parametrize("missing", [None, 0, 1, 2])
@pytest.mark.parametrize("base", [0, 1])
def test_numbered_rows_mean_the_same_in_every_form_and_with_a_job_missing(saved, base, missing):
    rows = [(j + base, o + base, m + base, *t) for j, o, m, *t in FROM_0 if j != missing]
    path = saved("\n".join(",".join(map(str, row)) for row in [HEADER, *rows]))
    expected = [(f"J{j + 1}", o + 1, f"M{m + 1}", *t) for j, o, m, *t in FROM_0 if j != missing]
    assert list(read_schedule(path, SHOP)) == expected
    frames = [pd.DataFrame(rows, columns=names) for names in (HEADER, map(str.title, HEADER))]
    for given in (rows, *frames, frames[0].astype(float)):
        assert len(shopsim.check(SHOP, given).violations) == 2 * (missing is not None)


def test_rows_from_0_without_their_first_operations():
    rows = [row for row in FROM_0 if row[1]]
    assert len(shopsim.check(SHOP, rows).violations) == 3
