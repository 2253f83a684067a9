"""Other tools' schedules, in the problem's names."""

import json
from dataclasses import replace
from datetime import datetime

import pytest

from scenarios.io import Actual, read_actuals, read_schedule
from scheduler.model.calendar import Calendar
from scheduler.model.clock import Clock
from scheduler.model.errors import InputError
from scheduler.model.job import Operation
from scheduler.model.machine import Machine
from scheduler.model.problem import Problem
from scheduler.model.schedule import Slot

ROUTES = [
    [Operation({"M2": 4, "M1": 9}, "10 Cut"), Operation({"M3": 2}, "20 Turn")],
    [Operation({"M3": 3, "M2": 5}, "10 Turn")],
]
PROBLEM = Problem(ROUTES, ["M1", "M2", "M3"], clock=Clock(datetime(2026, 3, 2), "hour"))
PLAN = (Slot("J1", 1, "M2", 0, 4), Slot("J2", 1, "M3", 0, 3), Slot("J1", 2, "M3", 4, 6))
HEADER = "job,operation,machine,start,end\n"
FORMS = {
    "from 1": HEADER + "1,1,2,0,4\n2,1,3,0,3\n1,2,3,4,6",
    "from 0, machine 0 unused": HEADER + "0,0,1,0,4\n1,0,2,0,3\n0,1,2,4,6",
    "floats": HEADER + "1.0,1.00e+00,2.0,0,4\n2.0,1.00e+00,3.0,0,3\n1.0,2.00e+00,3.0,4,6",
    "mixed bases": HEADER + "job_0,1,Machine 2,0,4\njob_1,1,Machine 3,0,3\njob_0,2,Machine 3,4,6",
    "counted through": HEADER + "0,0,1,0,4\n1,2,2,0,3\n0,1,2,4,6",
    "step numbers": HEADER + "j1,10,m2,0,4\nj2,10,m3,0,3\nj1,20,m3,4,6",
    "step names": HEADER + "J1,Cut,M2,0,4\nJ2,Turn,M3,0,3\nJ1,Turn,M3,4,6",
    "labels": HEADER + "J1,O11,M2,0,4\nJ2,O21,M3,0,3\nJ1,O12,M3,4,6",
    "labels alone": "task,resource,begin,finish\nO11,M2,0,4\nO21,M3,0,3\nO12,M3,4,6",
    "no ends": "工件;工序;机器;开始时间\nJ1;1;M2;0\nJ2;1;M3;0\nJ1;2;M3;4,0",
    "durations": "Job,Op,Machine,Start,Duration\nJ1,1,M2,0,4\nJ2,1,M3,0,3\nJ1,2,M3,4,2",
    "no operations": "job,machine,start,end\nJ1,M2,0,4\nJ2,M3,0,3\nJ1,M3,4,6",
    "dates": HEADER + "\n".join(f"{j},{o},{m},2026-03-02 {s}:00,{e}:00" for j, o, m, s, e in PLAN),
    "workbook": {"Summary": ["makespan,6"], "Schedule": [HEADER.strip(), *PLAN]},
    "JSON rows": json.dumps([slot._asdict() for slot in PLAN]),
    "JSON object": json.dumps({"makespan": 6, "tasks": [slot._asdict() for slot in PLAN]}),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms_of_one_plan(saved, form):
    assert read_schedule(saved(FORMS[form]), PROBLEM) == PLAN


def test_numbers_stand_for_named_jobs_and_machines(saved):
    problem = Problem({"Gear": [{"Saw": 1}], "Axle": [{"Mill": 2}]})
    assert read_schedule(saved(HEADER + "0,0,0,0,1\n1,0,1,0,2"), problem) == (
        Slot("Gear", 1, "Saw", 0, 1),
        Slot("Axle", 1, "Mill", 0, 2),
    )


@pytest.mark.parametrize(
    "wrong",
    [
        {"job": "J9"},
        {"job": "J0"},
        {"machine": "M1"},
        {"machine": "M7"},
        {"operation": 5},
        {"start": -1},
    ],
)
def test_mistakes_are_left_for_the_check(saved, wrong):
    plan = (*PLAN[:2], PLAN[2]._replace(**wrong), PLAN[0])
    text = HEADER + "\n".join(",".join(map(str, slot)) for slot in plan)
    assert read_schedule(saved(text), PROBLEM) == plan


def test_a_missing_end_allows_for_closures(saved):
    machines = ["M1", Machine("M2", calendar=Calendar(closures=[(1, 3)])), "M3"]
    path = saved("job,operation,machine,start\nJ1,1,M2,0")
    assert read_schedule(path, replace(PROBLEM, machines=machines))[0].end == 6


@pytest.mark.parametrize(
    "content",
    [
        "machine,job,operation\nM2,J1,1\nM3,J2,1\nM3,J1,2",
        "machine,position,job,operation\nM3,2,J1,2\nM2,1,J1,1\nM3,1,J2,1",
        '{"M2": [["J1", 1]], "M3": [["J2", 1], ["J1", 2]]}',
    ],
)
def test_machine_orders(saved, content):
    assert read_schedule(saved(content), PROBLEM) == {
        "M2": [("J1", 1)],
        "M3": [("J2", 1), ("J1", 2)],
    }


def test_actuals_may_be_running_or_not_begun(saved):
    path = saved(HEADER + "J1,10,M2,2026-03-02 00:30,\nJ1,20,M3,,\nJ2,10,M3,0,2.5")
    expected = (Actual("J1", 1, "M2", 0.5, None), Actual("J2", 1, "M3", 0, 2.5))
    assert read_actuals(path, PROBLEM) == expected


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (HEADER + "J1,1,M2,soon,4", "column D, row 2: soon is not a time or a date"),
        (HEADER + "J1,1,M2,0,", "row 2: the end is missing"),
        (HEADER + "J1,Paint,M2,0,4", "J1 has no single operation 'Paint'"),
        ("job,operation,machine,t0,t1\nJ1,1,M2,0,4", "no column is known as the start"),
        ("job,op,machine,start,start_date\nJ1,1,M2,0,2026-03-02 09:00", "correct one of the two"),
        ('{"format": 2, "schedule": []}', "it has format 2"),
        ("1 1 2 0 4\n2 1 3 0 3", "needs a header"),
    ],
)
def test_faults(saved, content, cause):
    with pytest.raises(InputError, match=cause):
        read_schedule(saved(content), PROBLEM)


def test_columns_settle_unknown_headings(saved):
    path = saved("job,operation,machine,t0,t1\nJ1,1,M2,0,4")
    assert read_schedule(path, PROBLEM, columns="start=t0,end=t1") == PLAN[:1]
