"""Assemblies, operators, outside steps, named shifts and work in progress, from tables."""

import json
from dataclasses import replace

import pytest

import shopsim
from scenarios.io import read_jobs, read_problem
from scenarios.io.doubts import collected
from scenarios.io.formats.scenario_json import catalogue_document, catalogued_problem
from scenarios.io.scenario_settings import changed
from scenarios.routes import Catalogue, with_catalogue, with_quantity
from scheduler.model.hours import hours_of
from scheduler.model.ticks import from_ticks, to_ticks
from shopsim import InputError, Need, Scenario
from tests.io.shops import CASES

DAY, WEEK = 1440, 7 * 1440
SATURDAY = {"days": "Sat", "from": "06:00", "to": "14:00"}
BOOK = {
    "Settings": ["start,2027-03-22 06:00", "unit,minute"],
    "Routes": ["job,step,machine,time,after,needs", "A,10,Saw,3", "A,20,Mill,4", "B,10,Mill,2"],
    "Orders": ["job,due,after", "A,90", "B,90"],
    "Machines": ["machine,shift", "Saw,Day", "Mill,Day"],
    "Shifts": ["shift,days,from,to", "Day,Mon-Fri,06:00,14:00", "Late,Mon-Fri,14:00,22:00"],
    "Operators": ["operator,shift,skills", "Sawyer,Day,Saw", "Miller,Day,Mill"],
}


@pytest.fixture(scope="module")
def export():
    reading = read_problem(CASES / "erp-export.xlsx", start="2027-03-22 06:00")
    assert not reading.warnings
    return reading.problem


def hours_a_week(problem, name):
    worker = next(one for one in (*problem.machines, *problem.resources) if one.name == name)
    return from_ticks(hours_of(worker.calendar).open_time(0, to_ticks(WEEK))) / 60


def test_an_untouched_export(export):
    shaft, _, gear = export.jobs[:3]
    assert [step.status for step in shaft.operations] == [*["done"] * 3, "running", "open", "open"]
    # Sent on Friday at 14:00 for three days.
    assert shaft.operations[3].durations == {None: 8 * 60}
    assert shaft.operations[4].durations == {"Grinder 1": 30 + 40 * 5, "Grinder 2": 30 + 40 * 5}
    assert shaft.operations[4].needs == (Need("GRIND"),)
    assert gear.operations[2].durations == {"Mill 1": (32 - 16) * 14}
    assert shaft.due == 9 * DAY - 6 * 60
    assert {job.weight for job in export.jobs} == {1, 2}
    assert {len(job.after) for job in export.jobs} == {0, 2}
    names = ("Saw 1", "Lathe 1", "Oven", "Operator 5")
    assert [hours_a_week(export, name) for name in names] == [37.5, 75, 162, 37.5]  # a holiday
    assert [m.capacity for m in export.machines if m.name == "Oven"] == [4]


def test_an_export_is_saved_whole(export, tmp_path):
    shopsim.save(export, path := tmp_path / "erp-export.xlsx")
    assert shopsim.load(path, strict=True) == export


@pytest.mark.parametrize(
    ("name", "makespan"),
    [
        ("step-without-machine.csv", 11),
        ("wait-after-step.csv", 10),
        ("predecessor-on-jobs-sheet.xlsx", 7),
        ("efficiency.xlsx", 20),
        ("capacity.xlsx", 5),
        ("family-per-operation.xlsx", 7),
        ("transfer-batch.csv", 11),
        ("quantity-completed.csv", 40),
        ("one-saturday.xlsx", 20280),
    ],
)
def test_each_feature_changes_the_plan(name, makespan):
    assert shopsim.simulate(CASES / name, policy="dispatch:fifo").makespan == makespan


def test_a_shop_whose_only_work_is_running_is_solved():
    solution = shopsim.solve(CASES / "quantity-completed.csv")
    assert (solution.makespan, solution.bounds["makespan"], solution.optimal) == (40, 40, True)


@pytest.mark.parametrize(
    ("sheet", "rows", "cause"),
    [
        ("Routes", ["A,10,Saw,3,20", "A,20,Mill,4,10"], "row 2; sheet 'Routes', row 3: a cycle"),
        ("Routes", ["A,10,Saw,3", "A,20,Mill,4,15"], "cell E3: A has no single step '15'"),
        ("Routes", ["A,10,Saw,3,,welding"], "row 2: A operation 1 needs an unknown resource or"),
        ("Orders", ["A,90,B", "B,90,A"], "row 2; sheet 'Orders', row 3: a cycle: A comes after B"),
        ("Orders", ["A,90", "B,90,C"], "row 3: B comes after an unknown order 'C'"),
        ("Operators", ["Sawyer,Late,Saw"], "row 2; sheet 'Operators', row 2: A operation 1 needs"),
        ("Operators", ["Sawyer,Night,Saw"], "cell B2: unknown shift 'Night'"),
    ],
)
def test_faults_name_their_rows(refusal, sheet, rows, cause):
    more = ["B,10,Mill,2"] * (sheet == "Routes")
    assert cause in refusal(BOOK | {sheet: [BOOK[sheet][0], *rows, *more]})


@pytest.mark.parametrize(
    ("settings", "hours", "doubt"),
    [
        ({"overtime": [SATURDAY]}, [45.5, 45.5, 45.5], ""),
        ({"shifts": [SATURDAY]}, [45.5, 45.5, 45.5], "added to the week"),
        ({"overtime": [SATURDAY | {"shift": "Day"}]}, [45.5, 45.5, 37.5], ""),
        ({"overtime": [{**SATURDAY, "days": "2027-03-27"}]}, [45.5, 45.5, 45.5], ""),
        ({"overtime": [SATURDAY | {"machine": "SAW"}]}, [45.5, 37.5, 37.5], "without people"),
        ({"absences": [{"resource": "Operator 1", "from": "2027-03-23"}]}, [37.5, 30, 37.5], ""),
    ],
)
def test_variants_add_to_the_hours_that_are_there(export, settings, hours, doubt):
    with collected() as doubts:
        problem = changed(Scenario(export), settings).problem
    assert [hours_a_week(problem, n) for n in ("Saw 1", "Operator 1", "Operator 5")] == hours
    assert [doubt in one for one in doubts] == [True] * bool(doubt)
    assert problem.jobs == export.jobs


def test_a_variant_adds_an_operator_and_a_machine(export, saved):
    settings = {
        "resources": [{"resource": "Temp", "like": "Operator 2", "shift": "Late"}],
        "add_machines": {"Mill 3": "MILL"},
    }
    problem = changed(Scenario(export), settings).problem
    assert problem.resources[-1].serves("MILL")
    assert problem.resources[-1].shift == ("Late",)
    assert problem.jobs[2].operations[2].durations.keys() == {"Mill 1"}  # it is running there
    (job,) = read_jobs(saved("WO No,Part No,Order Qty\nR,BR-400,10"), problem)
    assert job.operations[1].setup == dict.fromkeys(["Mill 1", "Mill 2", "Mill 3"], 35)


def test_an_added_assembly_brings_its_parts_after_json(export, saved):
    document = json.loads(json.dumps(catalogue_document(export)))
    stored = catalogued_problem(with_catalogue(export, Catalogue()), document)
    path = saved("WO No,Part No,Order Qty\nR,AS-010,10")
    pump, housing, _ = jobs = read_jobs(path, stored)
    assert jobs == read_jobs(path, export)
    assert pump.after == ("R HS-300", "R SH-110")
    assert [step.needs for step in housing.operations[:2]] == [(Need("MILL"),), ()]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("R,10,LATHE,30,welder,", "row 2: R operation 1 needs an unknown resource or skill"),
        ("R,10,CMM,30,,S\nS,10,CMM,3,,R", "row 2; row 3: a cycle"),
    ],
)
def test_faults_of_added_orders(export, saved, rows, cause):
    with pytest.raises(InputError, match=cause):
        read_jobs(saved(f"job,step,work centre,minutes,needs,after jobs\n{rows}"), export)


def test_another_quantity_takes_as_long_as_an_order_for_it(export, saved):
    def order(quantity):
        return read_jobs(saved(f"order,part,qty\nR,HS-300,{quantity}"), export)[0]

    assert with_quantity(export, order(10), 25) == order(25)
    running = with_quantity(export, export.jobs[2], 20).operations[2]
    assert running.durations == {"Mill 1": (20 - 16) * 14}
    unlisted = replace(order(10), operations=[replace(order(10).operations[0], name="Other")])
    (step,) = with_quantity(export, unlisted, 20).operations
    assert step == replace(order(20).operations[0], name="Other")
