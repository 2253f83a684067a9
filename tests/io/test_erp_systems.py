"""One small shop, as six ERP systems would export it: in a folder of CSV files, or a workbook."""

import csv
from pathlib import Path

import pytest

import shopsim
from scenarios.io import read_jobs, read_problem
from scenarios.io.inspection import inspect_file
from scenarios.io.mapping import mapping_text
from scenarios.io.problem_reading import Options
from scenarios.io.scenario_settings import changed
from scheduler.model.hours import hours_of
from scheduler.model.ticks import to_ticks
from shopsim import Need, Scenario
from tests.io.test_crews_and_assemblies import BOOK
from tests.io.test_guesses import offers

EXPORTS = Path(__file__).parent / "exports"
SYSTEMS = sorted(path.name for path in EXPORTS.iterdir())
CLOCK = {"start": "2027-03-22 06:00", "unit": "minute"}
# Of 20 shafts, 8 are turned. Where the step is not said to be running, it is set up again.
STOPPED = ("sap", "epicor", "infor")


def times(job):
    return [min(s.durations.values()) + s.wait for s in job.operations if s.status != "done"]


@pytest.mark.parametrize("system", SYSTEMS)
def test_each_export_gives_the_shop(system):
    problem = read_problem(EXPORTS / system, **CLOCK).problem
    shaft, housing, pump = problem.jobs
    assert times(shaft) == [12 * 6 + 30 * (system in STOPPED), 3 * 1440, 30 + 20 * 1.5]
    assert shaft.operations[2].durations.keys() == {None}
    assert (times(housing), times(pump), pump.after) == ([120], [120], (housing.name,))
    assert [job.quantity for job in problem.jobs] == [20, 5, 5]
    assert [problem.clock.date_of(job.due - 1).day for job in problem.jobs] == [26, 24, 25]
    assert sum(machine.capacity for machine in problem.machines) == 5
    week = {hours_of(m.calendar).open_time(0, to_ticks(6 * 1440)) for m in problem.machines}
    assert week == {to_ticks(40 * 60)}
    assert shopsim.simulate(problem, policy="dispatch:edd").tardiness == 0


@pytest.mark.parametrize("system", SYSTEMS)
def test_a_workbook_and_a_written_mapping_give_the_same(system, saved, tmp_path):
    expected = read_problem(EXPORTS / system, **CLOCK).problem
    sheets = {
        path.stem: list(csv.reader(path.read_text().splitlines(), delimiter=";,"[system != "sap"]))
        for path in sorted((EXPORTS / system).iterdir())
    }
    kept = read_problem(saved(sheets), **CLOCK).problem
    assert list(map(times, kept.jobs)) == list(map(times, expected.jobs))
    found = inspect_file(EXPORTS / system, Options(**CLOCK))
    (mapping := tmp_path / "mapping.toml").write_text(mapping_text(found, mapping))
    assert shopsim.load(mapping).problem == expected


def test_headings_in_capitals_and_whole_numbers_with_a_point(tmp_path):
    for path in (EXPORTS / "epicor").iterdir():
        header, rows = path.read_text().split("\n", 1)
        (tmp_path / path.name).write_text(f"{header.upper()}\n{rows.replace(',0,', ',0.0,')}")
    kept, expected = (read_problem(p, **CLOCK).problem for p in (tmp_path, EXPORTS / "epicor"))
    assert kept.jobs == expected.jobs


@pytest.mark.parametrize("system", SYSTEMS)
def test_the_last_option_that_each_warning_offers_settles_it(system):
    given = {"columns": [], "sheet": []}
    for warning in read_problem(EXPORTS / system, **CLOCK).warnings:
        for name, value in list(offers(warning))[-1:]:
            given[name].append(value)
    left = read_problem(EXPORTS / system, **CLOCK, **given).warnings
    assert [one for one in left if "components are taken by due date" not in one] == []


def test_people_crews_and_calendars_of_their_own():
    infor, jobboss, central = (
        read_problem(EXPORTS / name, **CLOCK).problem
        for name in ("infor", "jobboss", "business-central")
    )
    assert infor.jobs[2].operations[0].needs == (Need("ASSY", 2),)
    skills = [("SAW", "LATHE", "MILL"), ("MILL", "ASSY")]
    assert [one.skills for one in jobboss.resources] == skills
    # Only the vendor's calendar has the 23rd off.
    assert {m.calendar.closures for m in central.machines} == {((9720, 11160),)}


def test_an_order_can_name_a_part_whose_route_belongs_to_another_order(saved):
    problem = read_problem(EXPORTS / "epicor", **CLOCK).problem
    (job,) = read_jobs(saved("JobNum,PartNum,ProdQty\nR,SHAFT,10"), problem)
    assert times(job) == [15 + 30, 30 + 60, 3 * 1440, 30 + 15]


def test_a_cancelled_part_holds_up_its_assembly(read):
    routes = [*BOOK["Routes"], "C,10,Saw,1"]
    orders = ["job,status,parent", "A,Cancelled,B", "B,Open", "C,Quoted"]
    reading = read(BOOK | {"Routes": routes, "Orders": orders})
    assert [job.name for job in reading.problem.jobs] == ["C"]
    quoted, held = reading.warnings
    assert "cell B4: 'Quoted' is no known status" in quoted
    assert "B is left out, as its part A is cancelled" in held


def test_people_with_hours_by_weekday_and_a_day_off_for_one_shift(read):
    week = ["name,skills,Mon,Tue,Wed,Thu,Fri", "Sawyer,Saw,6-14,6-10,off,,", "Miller,Mill,6-22,,,,"]
    sheets = {
        "Operators": week,
        "Machines": ["machine,shift", "Saw,Day", "Mill,Day+Late"],
        "Holidays": ["date,shift", "2027-03-23,Late"],
    }
    reading = read(BOOK | sheets)
    assert not reading.warnings
    assert reading.problem.resources[0].calendar.shifts == ((0, 480), (1440, 1680))
    assert [m.calendar.closures for m in reading.problem.machines] == [(), ((1920, 2400),)]


@pytest.mark.parametrize(
    ("sheets", "needs"),
    [
        ({"Machines": ["machine,operators", "Saw,2", "Mill,0"]}, [[("operator", 2)], []]),
        ({"Machines": ["machine,unattended", "Saw,no", "Mill,yes"]}, [[("operator", 1)], []]),
        (
            {"Machines": ["machine,operator", "Saw,Ann", "Mill,Ann+Bob"]},
            [[("Saw", 1)], [("Mill", 1)]],
        ),
        ({"Skills": ["work centre,Ann,Bob", "Saw,x,", "Mill,2,1"]}, [[("Saw", 1)], [("Mill", 1)]]),
    ],
)
def test_who_runs_a_machine(read, sheets, needs):
    reading = read({"Routes": BOOK["Routes"], "Operators": ["name", "Ann", "Bob"], **sheets})
    steps = reading.problem.jobs[0].operations
    assert [[(n.resource, n.count) for n in step.needs] for step in steps] == needs
    assert not reading.warnings
    more = changed(Scenario(reading.problem), {"resources": [{"resource": "C", "like": "Ann"}]})
    assert more.problem.jobs == reading.problem.jobs


@pytest.mark.parametrize("cell", [25, "25%", 0.25])
def test_a_percentage_is_no_number_of_pieces(read, cell):
    wip = ["job,step,status,% complete", ["A", 20, "running", cell]]
    assert times(read(BOOK | {"WIP": wip}).problem.jobs[0]) == [3]


def test_a_sheet_with_a_row_for_each_predecessor(read):
    sheets = {"Routes": [*BOOK["Routes"], "C,10,Saw,1"], "Links": ["job,predecessor", "C,A", "C,B"]}
    assert read(BOOK | sheets).problem.jobs[2].after == ("A", "B")


@pytest.mark.parametrize(
    ("sheet", "rows"),
    [
        ("Orders", ["job,Customer delivery", "A,2027-03-25", "B,2027-03-26"]),
        ("Shifts", ["shift,Valid,from,to", "Day,Mon-Fri,06:00,14:00"]),
    ],
)
def test_what_looks_harmless_but_could_change_the_plan_is_told(read, sheet, rows):
    (warning,) = read(BOOK | {sheet: rows}).warnings
    assert f"'{rows[0].split(',')[1]}' is not read" in warning
