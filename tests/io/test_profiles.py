"""What each system's headings mean, by its profile, and profiles that users write themselves."""

from pathlib import Path

import pytest

import shopsim
from scenarios.io import profiles, read_jobs, read_problem
from scenarios.io.inspection import inspect_file
from scenarios.io.mapping import mapping_text
from scenarios.io.options import Options
from scheduler.model.errors import InputError
from tests.io.shops import routes

FROZEN = Path(__file__).parents[1] / "frozen"
CLOCK = {"start": "2027-03-22 06:00", "unit": "minute"}
JOBS = ["JobNum,PartNum,ProdQty", "7,SHAFT,200"]
OPER = "JobNum,OprSeq,ResourceGrpID"
WORK = "Manufacturing Order,Work Order,Work Center,Expected Duration"
LINES = "Prod. Order No.,Operation No.,Type,No.,Setup Time,Run Time,Lot Size"
SAP = "Order,Activity,Work center,Operation quantity,Base quantity,Machine time (min),System Status"

# The system, its export, and the routes that it means.
EXPORTS = {
    "a run time for a lot size": (
        "Business Central",
        {
            "Lines": [LINES, "1,10,Work Center,SAW,15,30,100", "1,20,Work Center,MILL,0,2,0"],
            "Released": ["No.,Source No.,Quantity", "1,SHAFT,200"],
        },
        {"1": [{"SAW": 75}, {"MILL": 400}]},
    ),
    "a basis divides times, but not rates or fixed hours": (
        "Epicor",
        {
            "JobHead": JOBS,
            "JobOper": [
                f"{OPER},ProdStandard,StdFormat,StdBasis,EstProdHours",
                "7,10,A,1.5,HP,C,3",
                "7,20,B,50,MP,M,0.17",
                "7,30,C,100,PH,C,2",
                "7,40,D,2,HR,T,2",
            ],
        },
        {"7": [{"A": 180}, {"B": 10}, {"C": 120}, {"D": 120}]},
    ),
    "total hours, whatever the format says": (
        "Epicor",
        {"JobHead": JOBS, "JobOper": [f"{OPER},EstProdHours,StdFormat,Machines", "7,1,A,10,MP,1"]},
        {"7": [{"A": 600}]},
    ),
    "a held job": (
        "Epicor",
        {
            "JobHead": ["JobNum,JobHeld", "7,True", "8,False"],
            "JobOper": [f"{OPER},EstProdHours", "7,10,A,1", "8,10,A,2"],
        },
        {"8": [{"A": 120}]},
    ),
    "two work orders of one name": (
        "Odoo",
        f"{WORK}\nWH/MO/1,Machining,Lathe,60\nWH/MO/1,Machining,Mill,120",
        {"WH/MO/1": [{"Lathe": 60}, {"Mill": 120}]},
    ),
    "field names": (
        "Odoo",
        "production_id,name,workcenter_id,duration_expected,duration,state\nM1,Cut,Saw,60,0,ready",
        {"M1": [{"Saw": 60}]},
    ),
    "parent/child headings": (
        "Odoo",
        "Reference,State,Work Orders/Work Center,Work Orders/Expected Duration\n"
        "MO1,Confirmed,Saw,60\n,,Lathe,120\nMO2,Cancelled,Saw,5\nMO3,Draft,Saw,7",
        {"MO1": [{"Saw": 60}, {"Lathe": 120}], "MO3": [{"Saw": 7}]},
    ),
    "child (table) headings": (
        "ERPNext",
        "ID,Qty To Manufacture,Status,ID (Operations),Workstation(Operations),Time （Operations）\n"
        "W1,10,Not Started,a1,Saw,60\n,,,a2,Lathe,120\nW2,10,Stopped,a3,Saw,60",
        {"W1": [{"Saw": 60}, {"Lathe": 120}]},
    ),
    "deleted and locked": (
        "SAP",
        f"{SAP}\n1,10,A,20,10,3,REL PRT\n1,20,B,20,1,3,DLT  REL\n2,10,A,5,1,3,REL DLFL\n"
        "3,10,A,5,1,3,LKD  REL",
        {"1": [{"A": 6}, {None: 0}]},
    ),
}


@pytest.mark.parametrize("name", EXPORTS)
def test_an_export_is_recognised_and_read_as_its_system_means_it(saved, tmp_path, name):
    system, content, expected = EXPORTS[name]
    reading = read_problem(path := saved(content), **CLOCK)
    assert (routes(reading), reading.warnings) == (expected, [])
    assert f"{system} export" in reading.summary
    found, mapping = inspect_file(path, Options(**CLOCK)), tmp_path / "mapping.toml"
    mapping.write_text(mapping_text(found, mapping))
    assert shopsim.load(mapping, strict=True).problem == reading.problem


def test_odoo_has_the_work_centre_in_its_durations_and_a_break_is_no_work(read):
    days = ["Name,Working Time/Day of Week,Working Time/Day Period,Working Time/Work from"]
    days[0] += ",Working Time/Work to"
    sheets = {
        "Work Orders": [
            f"{WORK},Blocked By",
            "M/1,Cut,Saw,2",
            "M/1,Trim,Saw,3",
            "M/1,Pack,Saw,6,M/1 - Cut",
        ],
        "Work Centers": ["Work Center,Time Efficiency,Capacity,Setup Time", "Saw,80,5,10"],
        "Calendar": [*days, "40h,Monday,Morning,8,12.2", ",Monday,Break,12.2,13"],
    }
    reading = read(sheets, start=CLOCK["start"], unit="hour")
    (saw,), (job,) = reading.problem.machines, reading.problem.jobs
    assert (saw.efficiency, saw.capacity, saw.calendar.shifts) == (1, 1, ((2, 6.2),))
    assert [one.durations for one in job.operations] == [
        {"Saw": 0.033333},
        {"Saw": 0.05},
        {"Saw": 0.1},
    ]
    assert ([one.after for one in job.operations[1:]], reading.warnings) == ([(), (1,)], [])


def test_epicor_is_due_when_required_and_tells_of_a_split_over_machines(read):
    head = ["JobNum,DueDate,ReqDueDate", "7,2027-04-15,2027-03-22"]
    reading = read({"A": head, "B": [f"{OPER},EstProdHours,Machines", "7,10,A,1,2"]}, **CLOCK)
    assert reading.problem.jobs[0].due == 18 * 60
    (warning,) = reading.warnings
    assert "row 2: 'Machines' is 2, but is planned as 1" in warning


def test_what_only_resembles_a_system_is_not_read_as_it(read):
    table = "Job Num,Opr Seq,Machine,Hours,Due Date\n1,10,A,2,2027-03-22"
    assert read(table, **CLOCK).problem.jobs[0].due == 18 * 60


def test_a_profile_warns_until_the_user_accepts_the_reading(read):
    sheets = {
        "JobHead": ["JobNum,DueDate", "7,2027-04-15"],
        "B": [f"{OPER},EstProdHours", "7,1,A,1"],
    }
    (warning,) = read(sheets, **CLOCK).warnings
    assert "for lack of ReqDueDate; give --columns JobHead.due=DueDate" in warning
    assert read(sheets, **CLOCK, columns="JobHead.due=DueDate").warnings == []


def test_machine_centres_on_a_sheet_of_their_own_have_their_setup_in_the_routing(read):
    sheets = {
        "Lines": [
            f"{LINES},Quantity",
            "1,10,Machine Center,M,0,3,1,2",
            "1,20,Work Center,W,0,1,1,2",
        ],
        "Machine Centers": ["No.,Setup Time", "M,15"],
        "Work Centers": ["No.,Capacity", "W,8"],
    }
    reading = read(sheets)
    assert (routes(reading), reading.warnings) == ({"1": [{"M": 6}, {"W": 2}]}, [])


@pytest.mark.parametrize(
    ("table", "columns"),
    [
        (
            f"{OPER},ProdQty,ProdStandard,StdFormat,StdBasis,EstProdHours\n7,1,A,200,1,HP,C,2",
            {"duration": "EstProdHours"},
        ),
        (
            "Reference,Work Orders/Work Center,Work Orders/Expected Duration\n7,A,120",
            {"job": "Reference", "machine": "Work Orders/Work Center", "duration": "column C"},
        ),
    ],
)
def test_the_users_choices_go_before_a_profile(read, table, columns):
    assert routes(read(table, **CLOCK, columns=columns)) == {"7": [{"A": 120}]}


def test_a_mapping_that_a_release_wrote_still_opens():
    (job,) = shopsim.load(FROZEN / "mapping-2.toml", strict=True).problem.jobs
    assert [one.durations for one in job.operations] == [{"SAW": 615}, {"MILL": 120}]


def test_a_standard_without_its_format_is_neither_dropped_nor_offered(refusal):
    message = refusal(f"{OPER},EstSetHours,ProdStandard\n7,1,A,1,3")
    assert "no column is known as the duration" in message
    assert "--columns" not in message


def test_an_odoo_alternative_takes_longer_by_its_own_efficiency(read):
    centres = ["Work Center,Time Efficiency,Alternative Workcenters", "A,80,B", "B,40"]
    reading = read({"Work Orders": [WORK, "M1,Cut,A,100"], "Work Centers": centres})
    assert routes(reading) == {"M1": [{"A": 100, "B": 200}]}


def test_a_step_with_no_resource_of_its_own_takes_any_of_its_group(read):
    ops = [f"{OPER},ResourceID,EstProdHours", "7,10,A,,1", "7,20,A,A2,2"]
    reading = read({"JobOper": ops, "Resource": ["ResourceID,ResourceGrpID", "A1,A", "A2,A"]})
    assert (routes(reading), reading.warnings) == ({"7": [{"A1": 1, "A2": 1}, {"A2": 2}]}, [])


def test_your_own_words_add_to_those_of_a_profile(read, saved):
    own = saved('values.routes.status = { open = ["PRT", "LKD"], done = "Z9" }', "ours.toml")
    rows = (f"{job},10,A,1,1,3,{code}" for job, code in enumerate(["CNF PRT", "LKD", "Z9", "PRT"]))
    reading = read("\n".join([SAP, *rows]), erp=own)
    assert (list(routes(reading)), reading.warnings) == (["1", "3"], [])


def test_a_profile_is_chosen_or_turned_off_by_name(read, refusal):
    table = "Work Order,Operation,Workstation,Time\nW1,Cut,Saw,90"
    assert routes(read(table, unit="hour")) == {"W1": [{"Saw": 90}]}
    assert routes(read(table, unit="hour", erp="ERPNext")) == {"W1": [{"Saw": 1.5}]}
    assert "Epicor" not in read(f"{OPER},EstProdHours,time\n7,1,A,1,2", erp="none").summary
    assert "did you mean 'odoo'" in refusal(table, erp="oddo")
    assert "unchecked" in read("Job,Sequence,WC_Vendor,hours\n1,1,A,2").summary


def test_added_orders_are_read_by_their_profile(read, saved):
    problem = read("job,op,machine,time\nA,1,Saw,1\nA,2,Lathe,1", **CLOCK).problem
    added = read_jobs(saved(EXPORTS["parent/child headings"][1], "more.csv"), problem)
    assert [(job.name, len(job.operations)) for job in added] == [("MO1", 2), ("MO3", 1)]


OWN_EXPORT = """Nr,Anz,Z,Pos.Ort,Pos.Wert,Pos.Z,Pos.Art
A,200,3,Saw,2,9,work
,,,Mill,4,1,work
,,,-,0,1,text
B,50,X,Saw,2,1,work
"""
OWN_PROFILE = """
children.routes = "Pos.*"
columns.routes = { machine = "Ort", duration = "Wert", status = "Z", step = "rows" }
columns.orders = { job = "Nr", quantity = "Anz", status = "Z" }
units.routes.duration = "h/100"
skip.routes.Art = "text"
values.status = { done = 9, open = [1, 3], "on hold" = "X" }
"""


@pytest.mark.parametrize("head", ["", 'system = "Ours"'])
def test_a_mapping_can_say_all_that_a_shipped_profile_can(saved, tmp_path, head):
    export = saved(OWN_EXPORT)
    mapping = saved(f'{head}\ninstance = "shop.csv"\nunit = "hour"{OWN_PROFILE}', "ours.toml")
    problem = shopsim.load(mapping, strict=True).problem
    (job,) = problem.jobs
    assert [(one.status, one.durations) for one in job.operations] == [
        ("done", {"Saw": 4}),
        ("open", {"Mill": 8}),
    ]
    assert shopsim.load(export, erp=mapping, strict=True) == problem
    more = saved(OWN_EXPORT.replace("A,200", "C,100").replace("B,", "D,"), "more.csv")
    assert (
        read_jobs(more, shopsim.load(export, erp=mapping, start=CLOCK["start"]), erp=mapping)[
            0
        ].quantity
        == 100
    )
    again = tmp_path / "again.toml"
    again.write_text(mapping_text(inspect_file(mapping, Options()), again))
    assert shopsim.load(again, strict=True).problem == problem


@pytest.mark.parametrize("name", profiles.NAMES)
def test_a_shipped_profile_is_a_valid_one_of_your_own(read, name):
    own = profiles._FOLDER / f"{name}.toml"
    assert routes(read("job,machine,minutes\nA,Saw,2", erp=own)) == {"A": [{"Saw": 2}]}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('units.duration = "fortnights"', "'fortnights' is no unit"),
        ("values = 3", "values should be a table"),
        ('values.status = "done"', "values: status should be a table"),
        ('colums.job = "Nr"', "did you mean 'columns'"),
        ('system = "X"\ncolumns.routes.jbo = "Nr"', "unknown role 'jbo'"),
        ('children.rutes = "A.*"', "did you mean 'routes'"),
        ('children.routes = "A."', r"needs one \*"),
        ('erp = "ours.toml"', "only on one that shopsim ships"),
        ('units.routes.Tme = "hour"', "units: no table has a column or a role 'Tme'"),
    ],
)
def test_faults_in_a_profile(saved, text, cause):
    with pytest.raises(InputError, match=cause):
        shopsim.load(saved("job,machine,time\nA,Saw,2"), erp=saved(text, "ours.toml"))
