"""Material, bills of materials, largest waits, working days, shares and labels, in every format."""

from pathlib import Path

import pytest

import shopsim
from scenarios.generators import FURTHER_FEATURES
from scenarios.io import read_jobs, write_problem
from scenarios.io.formats.problem_json import json_text, problem_document, problem_from
from scenarios.io.scenario_settings import changed
from scenarios.routes import with_quantity
from scenarios.sampling.sample_path import draw_sample_path
from scheduler.model.features import features_of
from scheduler.model.hours import hours_of
from scheduler.model.ticks import to_ticks
from shopsim import Material, Need, Receipt, Snapshot

FROZEN = Path(__file__).parents[1] / "frozen"
SAWN = {
    "Routes": ["job,step,machine,duration", "A,10,Saw,4", "A,20,Mill,4", "B,10,Saw,4"],
    "Materials": ["job,step,material,quantity,issued", "A,20,Steel,6,2", "B,,steel,6,"],
    "Stock": ["material,quantity,unit", "Steel,4,kg", "Steel,1.5,KG"],
    "Receipts": ["receipt,material,quantity,date", "PO1,Steel,5,30"],
}
CARTS = {
    "Routes": ["product,step,machine,time per piece", "Cart,10,Bench,10", "Wheel,10,Lathe,5"],
    "Orders": ["order,product,quantity,due", "W1,Cart,2,90", "W2,Cart,1,50"],
    "BOM": ["parent,component,quantity", "Cart,Axle kit,2", "Axle kit,Wheel,2", "Wheel,Rubber,0.5"],
}


def taken(jobs):
    steps = ((job.name, at, op) for job in jobs for at, op in enumerate(job.operations, 1))
    return {(job, at): dict(op.materials) for job, at, op in steps if op.materials}


def test_steps_take_what_is_required_and_not_issued(read):
    problem, _, warnings = read(SAWN)
    assert problem.materials == (Material("Steel", 5.5, [("PO1", 5, 30)], unit="kg"),)
    assert (taken(problem.jobs), warnings) == ({("A", 2): {"Steel": 4}, ("B", 1): {"Steel": 6}}, [])


@pytest.mark.parametrize(
    ("sheet", "row", "message"),
    [
        ("Materials", "B,10,Stel,1,", "'Materials', row 4: unknown material 'Stel'; did you mean"),
        ("Materials", "B,30,Steel,1,", "'Materials', row 4: B has no single operation '30'"),
        ("Stock", "Steel,1,sheet", "row 2; sheet 'Stock', row 4: Steel is in two units, kg and"),
        ("Receipts", "PO2,Steel,,9", "cell C3: this cell is empty, but needs a number"),
        ("Receipts", "PO2,Steel,5,", "this cell is empty, but needs a time or a date"),
    ],
)
def test_a_fault_of_material_names_its_rows(refusal, sheet, row, message):
    assert message in refusal(SAWN | {sheet: [*SAWN[sheet], row]})


def test_the_date_of_a_receipt_may_not_have_lost_its_format(refusal):
    receipts = [SAWN["Receipts"][0], "PO1,Steel,5,46461"]
    assert "could be a date that lost its format" in refusal(SAWN | {"Receipts": receipts})


def test_material_that_cannot_count_is_warned_of(read):
    (warning,) = read({name: SAWN[name] for name in ("Routes", "Materials")}).warnings
    assert "material is taken to be there" in warning
    (warning,) = read(SAWN | {"Receipts": [*SAWN["Receipts"], "PO2,Stel,5,9"]}).warnings
    assert "row 3: nothing takes Stel" in warning


def test_a_level_with_no_route_is_passed_through(read):
    jobs = {job.name: job for job in read(CARTS).problem.jobs}
    assert [(jobs[part].quantity, jobs[part].per_assembly) for part in jobs["W1"].after] == [(8, 4)]


def test_made_parts_in_stock_count_before_an_order_is_added(read, saved):
    problem = read(CARTS | {"Stock": ["material,quantity", "Wheel,7", "Rubber,9"]}).problem
    assert {job.name: job.quantity for job in problem.jobs} == {"W1": 2, "W2": 1, "W1 Wheel": 5}
    from_stock = {("W2", 1): {"Wheel": 4}, ("W1", 1): {"Wheel": 3}}
    assert taken(problem.jobs) == {**from_stock, ("W1 Wheel", 1): {"Rubber": 2.5}}
    more = read_jobs(saved("order,product,quantity\nW3,Cart,1", "more.csv"), problem)
    assert taken(more) == {("W3 Wheel", 1): {"Rubber": 2}}
    assert taken([with_quantity(problem, problem.jobs[2], 8)]) == {("W1 Wheel", 1): {"Rubber": 4}}


def test_a_new_order_has_the_parts_and_material_of_those_like_it(read, saved):
    export = {
        "JobHead": [
            "Job No,Part No,Part Description,Customer,Sales Order,Prod Qty,Parent Job",
            "J1,SAFE,Wall safe,Customer A,SO7,5,",
            "J2,DOOR,Door,Customer A,SO7,10,J1",
        ],
        "JobOper": ["Job No,Opr Seq,Work Centre,Run Min/Pc", "J1,10,ASSY,3", "J2,10,LASER,1"],
        "JobMtl": ["Job No,Related Opr,Material No,Required Qty,Issued Qty", "J2,10,CR4,5,5"],
        "OnHand": ["Material No,On Hand Qty", "CR4,9"],
    }
    problem, _, warnings = read(export)
    labels = [(j.part, j.description, j.customer, j.sales_order) for j in problem.jobs]
    assert (labels[0], warnings) == (("SAFE", "Wall safe", "Customer A", "SO7"), [])
    safe, door = read_jobs(saved("order,product,quantity\nN1,SAFE,2", "new.csv"), problem)
    assert (safe.after, safe.description, door.quantity) == (("N1 DOOR",), "Wall safe", 4)
    assert taken([*problem.jobs, safe, door]) == {("N1 DOOR", 1): {"CR4": 2}}


@pytest.mark.parametrize(("closed", "end"), [([], 127), (["2027-02-15"], 151)])
def test_working_days_leave_out_weekends_and_holidays(read, closed, end):
    sheets = {
        "Routes": ["job,machine,duration (h),outside working days", "A,-,,3", "A,Pack,1,2"],
        "Shifts": ["shift,days,from,to", "Day,Mon-Fri,06:00,22:00"],
        "Holidays": ["date", "2027-12-24", *closed],
    }
    plater, pack = read(sheets, start="2027-02-12 06:00").problem.jobs[0].operations
    assert hours_of(plater.calendar).end(to_ticks(7), to_ticks(72)) == to_ticks(end)
    assert (plater.durations, plater.wait_calendar) == ({None: 72}, None)
    assert (pack.wait, pack.wait_calendar, pack.calendar) == (48, plater.calendar, None)


@pytest.mark.parametrize(
    ("heading", "cell", "shares"),
    [("Crew Size", "0.5", [0.5]), ("Labour %", "50", [0.5]), ("Crew Size", "1.5", [1, 0.5])],
)
def test_a_crew_can_be_a_share_of_a_person(read, heading, cell, shares):
    routes = [f"job,machine,duration,{heading}", f"A,L1,4,{cell}"]
    problem = read({"Routes": routes, "Employees": ["Emp ID,Name,Skills", "E1,One,L1", "E2,,L1"]})[
        0
    ]
    assert problem.jobs[0].operations[0].needs == tuple(Need("L1", share=one) for one in shares)
    assert [one.label for one in problem.resources] == ["One", ""]


def test_largest_waits_and_changeovers_that_are_never_made(read):
    sheets = {
        "Routes": ["job,step,machine,duration,max wait", "A,1,M,1,0", "A,2,N,1,", "B,1,M,1,"],
        "Jobs": ["job,Finish Colour", "A,black", "B,white"],
        "ColourChange": ["From Colour,To Colour,Clean Down", "black,white,never", "white,black,2"],
    }
    problem, _, warnings = read(sheets)
    assert ([op.max_wait for op in problem.jobs[0].operations], warnings) == ([0, None], [])
    assert [job.family for job in problem.jobs] == ["black", "white"]
    assert problem.machines[0].forbidden == (("black", "white"),)


def test_problem_format_3_opens_whole_and_a_workbook_holds_it(tmp_path):
    path = FROZEN / "problem-3.json"
    problem = shopsim.load(path)
    assert json_text(problem_document(problem)) == path.read_text()
    assert write_problem(tmp_path / "problem-3.xlsx", problem) == []
    assert shopsim.load(tmp_path / "problem-3.xlsx") == problem


def test_scenario_format_3_opens_whole():
    scenario = shopsim.load(FROZEN / "scenario-3.toml")
    steel, _, rivets = scenario.problem.materials
    assert steel == Material("Steel", 3, [("PO1", 5, 30), ("PO2", 1, 96)], unit="kg")
    assert rivets.receipts == (Receipt("to buy", 8, 48, planned=True),)
    assert scenario.problem.machines[1].forbids("black", "red")
    assert scenario.problem.jobs[0].operations[1].calendar.closures == ((48, 72),)
    late = changed(scenario, scenario.variants["late"]).problem.materials[0]
    assert [(one.name, one.time) for one in late.receipts] == [("PO2", 96), ("PO1", 192)]
    delays = set()
    for path in (draw_sample_path(scenario, replication) for replication in range(30)):
        receipts = path.problem.materials[0].receipts
        shifts = {one.name: one.time - path.expected("Steel", one) for one in receipts}
        assert shifts["PO2"] == 0 and (shifts["PO1"] == 0 or 24 <= shifts["PO1"] <= 72)
        delays.add(shifts["PO1"])
    assert len(delays) > 20


@pytest.mark.parametrize("feature", FURTHER_FEATURES)
def test_each_generated_feature_is_there_and_survives_json(feature):
    problem, released = (shopsim.generate(features=[one]) for one in (feature, "all"))
    found, known = (features_of(Snapshot.at_start(one)) for one in (problem, released))
    assert len(found - known) == 1
    document = problem_document(problem)
    assert (document["format"], problem_from(document)) == (3, problem)
