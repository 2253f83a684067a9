"""Orders, groups, setups, transport, calendars and pins, from sheets and from sections."""

import pickle
from dataclasses import replace
from datetime import date, datetime, time

import pytest

from scenarios.io import read_jobs
from scenarios.io.sheets.sections import apply_shop_data
from scheduler.model.calendar import Calendar
from scheduler.model.clock import Clock
from scheduler.model.errors import InputError
from scheduler.model.job import Job, Operation
from scheduler.model.machine import Machine
from scheduler.model.problem import Problem

START = datetime(2026, 3, 3, 6)  # a Tuesday
ROUTES = [
    "product,step,operation,machine,time per piece,time per lot,family",
    "Shaft,10,Cut,Saw,0.5,1,steel",
    "Shaft,20,Turn,Lathes,0.25,2,",
    "Bush,10,Turn,Lathes,0.1,,brass",
    "Bush,10,Turn,L2,0.2,,",
]
BOOK = {
    "Settings": [["Start", START], "Unit,hours"],
    "Routes": ROUTES,
    "Orders": ["order,product,qty,due", ["A", "Shaft", 8, datetime(2026, 3, 4, 12)], "B,Bush,30"],
    "Machines": ["machine,group,set up for,pause", "Saw", "L1,Lathes,steel,no", "L2,Lathes"],
    "Changeovers": ["machine,from,to,time", "Lathes,steel,brass,1", "L2,steel,brass,30 min"],
    "Transport times": ["From / to,Saw,Lathes", "Saw,,0.5", "Lathes,0.75,0.25"],
    "Shifts": ["machine,days,from,to", ["", "Mon-Tue", time(6), time(14)], "Saw,Sun,22:00,6am"],
    "Holidays": ["date", [date(2026, 3, 5)]],
    "Maintenance": ["machine,from,duration,reason", "L1,2026-03-03 10:00,2h,Service"],
    "Pins": ["job,operation,machine,start", "A,20,L1,", "B,Turn,,2026-03-03 07:00"],
}
SECTIONS = {
    "groups": {"Lathes": ["L1", "L2"]},
    "machines": [{"machine": "L1", "family": "steel", "pause": False}],
    "orders": [
        {"order": "A", "product": "Shaft", "quantity": 8, "due": datetime(2026, 3, 4, 12)},
        {"order": "B", "product": "Bush", "quantity": 30},
    ],
    "setups": [
        {"machine": "Lathes", "from": "steel", "to": "brass", "time": 1},
        {"machine": "L2", "from": "steel", "to": "brass", "time": "30 min"},
    ],
    "transport": [
        {"from": "Saw", "to": "Lathes", "time": 0.5},
        {"from": "Lathes", "to": "Saw", "time": 0.75},
        {"from": "Lathes", "to": "Lathes", "time": 0.25},
    ],
    "shifts": [
        {"days": ["Mon", "Tue"], "from": time(6), "to": "14:00"},
        {"machine": "Saw", "days": "Sun", "from": 22, "to": 6},
    ],
    "closures": [{"from": date(2026, 3, 5)}, {"machine": ["L1"], "from": 4, "to": 6}],
    "pins": [
        {"job": "A", "operation": 2, "machine": "L1"},
        {"job": "B", "operation": 10, "start": 1},
    ],
}
DAYS, HOLIDAY = [(0, 8), (144, 152)], (42, 66)
SHOP = Problem(
    [
        Job(
            "A",
            [Operation({"Saw": 5}, "10 Cut"), Operation({"L1": 4}, "20 Turn")],
            due=30,
            family="steel",
        ),
        Job("B", [Operation({"L1": 3, "L2": 6}, "10 Turn", start=1)], family="brass"),
    ],
    [
        Machine("Saw", calendar=Calendar([(136, 144)], 168, [HOLIDAY])),
        Machine(
            "L1", {("steel", "brass"): 1}, "steel", Calendar(DAYS, 168, [(4, 6), HOLIDAY], False)
        ),
        Machine("L2", {("steel", "brass"): 0.5}, calendar=Calendar(DAYS, 168, [HOLIDAY])),
    ],
    {("Saw", lathe): 0.5 for lathe in ("L1", "L2")}
    | {(lathe, "Saw"): 0.75 for lathe in ("L1", "L2")}
    | {("L1", "L2"): 0.25, ("L2", "L1"): 0.25},
    Clock(START, "hour"),
    "shop",
)
# Tables also tell quantities, step numbers and work centres.
LABELLED = replace(
    SHOP,
    jobs=[
        replace(
            job, quantity=pieces, operations=[replace(o, step=o.name[:2]) for o in job.operations]
        )
        for job, pieces in zip(SHOP.jobs, (8, 30), strict=True)
    ],
    machines=[m if m.name == "Saw" else replace(m, group="Lathes") for m in SHOP.machines],
)


def test_a_workbook_with_everything(read):
    reading = read(BOOK)
    assert reading.problem == LABELLED
    assert "ignored" not in reading.summary


def test_a_scenario_says_the_same(read):
    routes = read("\n".join(ROUTES), start=START, unit="hour").problem
    problem = apply_shop_data(routes, SECTIONS)
    assert set(problem.machines) == set(LABELLED.machines)
    assert replace(problem, machines=LABELLED.machines) == LABELLED


def test_sections_build_on_a_workbook(read):
    sections = {"orders": [{"product": "Bush", "quantity": n} for n in (10, 20)]}
    sections["closures"] = [{"machine": "Lathes", "from": "2026-03-09", "to": "2026-03-10"}]
    problem = apply_shop_data(pickle.loads(pickle.dumps(read(BOOK).problem)), sections)
    assert [(job.name, job.operations[0].durations) for job in problem.jobs] == [
        ("Bush #1", {"L1": 1, "L2": 2}),
        ("Bush #2", {"L1": 2, "L2": 4}),
    ]
    assert problem.machines[2].calendar.closures == (HOLIDAY, (138, 186))


def test_a_plain_problem_takes_counts_orders_and_numeric_shifts():
    sections = {
        "machines": [{"machine": "M", "count": 2}],
        "orders": [{"order": "X", "product": "J1", "quantity": 3, "time_per_lot": 1}],
        "shifts": [{"machine": "M 2", "from": 22, "to": 6, "period": 24}],
    }
    problem = apply_shop_data(Problem([[{"M": 2}]]), sections)
    assert problem.jobs == (Job("X", [{"M 1": 7, "M 2": 7}], family="J1", quantity=3),)
    assert [m.calendar for m in problem.machines] == [None, Calendar([(22, 30)], 24)]


def test_a_second_sheet_adds_orders_but_may_not_replace_shifts(read, refusal):
    jobs = read(BOOK | {"Rush": ["order,product,qty", "C,Bush,1"]}).problem.jobs
    assert [job.name for job in jobs] == ["A", "B", "C"]
    assert "put them on one" in refusal(BOOK | {"Night shift": ["from,to", "22:00,06:00"]})


def test_a_setup_matrix_by_machine(read):
    matrix = ["machine,from,steel,brass", "Saw,steel,,2", "Saw,brass,3,-", "Saw,*,1,1"]
    saw = read(BOOK | {"Changeovers": matrix}).problem.machines[0]
    pairs = [("steel", "brass"), ("brass", "steel"), ("", "steel"), ("brass", "brass")]
    assert [saw.setup_time(*pair) for pair in pairs] == [2, 3, 1, 0]


@pytest.mark.parametrize(
    ("sheet", "rows", "cause"),
    [
        ("Orders", ["order,product,qty", "A,Shaft,1", "B,Shfat,1"], "cell B3: unknown product"),
        ("Orders", ["order,product,qty", "A,Shaft,"], "A has no quantity"),
        ("Orders", ["order,product,qty", "A,Shaft,0"], "above 0"),
        ("Orders", ["order,product,qty", "A,Shaft,1", "A,Shaft,2"], "rows 2 and 3 both have order"),
        ("Machines", ["machine,group", "Sow", "L1,Lathes", "L2,Lathes"], "unknown machine 'Saw'"),
        ("Changeovers", ["from,to,time", "stel,brass,1"], "did you mean 'steel'"),
        ("Changeovers", ["from,to,time", "steel,brass,1", "steel,brass,2"], "two times"),
        ("Changeovers", ["old,new,time", "steel,brass,1"], "no column is known as the from"),
        ("Transport times", ["from,to,time", "Saw,L3,1"], "cell B2: unknown machine or group"),
        ("Shifts", ["days,from,to", "Mon-Fry,6,14"], "'fry' is not a day"),
        ("Shifts", ["from,to", "6.30,14"], "could be decimal hours or something else"),
        ("Holidays", ["from,to", "2026-03-05,2026-03-03"], "must end after it starts"),
        ("Holidays", ["from", "2026-03-05 10:00"], "needs its end"),
        ("Pins", ["job,step,machine", "A,10,L1"], "A operation 1: it is pinned to L1"),
        ("Pins", ["job,step,start", "A,10,1", "A,Cut,2"], "give A operation 1 two starts"),
        ("Pins", ["job,step,start", "A,30,1"], "A has no single operation '30'"),
        ("Orders", ["order,product,qty", "A,Shaft,80", "B,Bush,1"], "longer than every opening"),
    ],
)
def test_faults_in_sheets(refusal, sheet, rows, cause):
    assert cause in refusal(BOOK | {sheet: rows})


@pytest.mark.parametrize(
    ("sections", "cause"),
    [
        (
            {"setups": [{"form": "J1", "time": 1}]},
            "setups: unknown key 'form'; did you mean 'from'",
        ),
        ({"setups": [{"from": "J1"}]}, "setups: the key 'time' is missing"),
        ({"setups": 3}, "setups must be a list of tables"),
        ({"machines": [{"machine": "Sow", "pause": False}]}, "entry 1, machine: unknown machine"),
        ({"groups": {"Sows": ["S1", "S2"]}}, "no route names the group 'Sows'"),
        ({"shifts": [{"from": "06:00", "to": "14:00"}]}, "--start"),
        ({"orders": [{"job": "J1", "quantity": 5}]}, "a quantity needs the product"),
    ],
)
def test_faults_in_sections(sections, cause):
    with pytest.raises(InputError, match=cause):
        apply_shop_data(Problem([[{"Saw": 2}]]), sections)


@pytest.mark.parametrize(
    "text",
    [
        "order,product,quantity,due\nRush,bush,10,2026-03-03 18:00",
        "job,op,machine,minutes,due,family\nRush,1,l1,60,12,brass\nRush,1,Lathes,120,,",
    ],
)
def test_added_jobs_use_the_shops_products_groups_and_clock(read, saved, text):
    (job,) = read_jobs(saved(text, "rush.csv"), read(BOOK).problem)
    assert (job.name, job.due, job.family) == ("Rush", 12, "brass")
    assert job.operations[0].durations == {"L1": 1, "L2": 2}


def test_added_jobs_need_free_names_and_known_machines(saved):
    problem = Problem([[{"M1": 2}], [{"M2": 2}]])
    assert read_jobs(saved("1 2 1\n1 1 2 7", "more.fjs"), problem) == (Job("J3", [{"M2": 7}]),)
    for text, cause in (("J1,M1,1", "already"), ("X,M3,1", "X: unknown machine 'M3'")):
        with pytest.raises(InputError, match=cause):
            read_jobs(saved(f"job,machine,time\n{text}"), problem)
