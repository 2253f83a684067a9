"""Results to draw, made without the search so that no kernel has to load."""

from datetime import datetime
from functools import cache

import shopsim
from shopsim import Calendar, Clock, Job, Machine, Operation, Problem, Resource, Scenario
from shopsim.results.solution import Front
from tests.checker.orders import random_orders

AWKWARD_NAMES = [
    "</script><script>document.title='broken'</script>",
    "<img src=x onerror=alert(1)>",
    "=1+1",
    "[bold]",
    "constructor",
    "__proto__",
    "{{ 7 * 7 }} ' \" \\",
    "<r>齿轮 & 轴</r>",
    "http://example.invalid/a",
    "007",
]


@cache
def week():
    """Two jobs in a shop with a setup, a transport, a night and real dates. Times are hours."""
    mill = Machine("Mill", {("steel", "brass"): 1}, "steel", Calendar([(0, 8)], 24))
    cap = [Operation({"Saw": 2}, "cut"), Operation({"Mill": 6}, "bore")]
    jobs = [Job("Cap", cap, due=20, family="brass"), Job("Rod", [{"Saw": 9}], release=1, due=12)]
    clock = Clock(datetime(2026, 3, 2, 6), "hour")
    problem = Problem(jobs, ["Saw", mill], {("Saw", "Mill"): 1}, clock, "week")
    return shopsim.check(problem, {"Saw": [("Cap", 1), ("Rod", 1)], "Mill": [("Cap", 2)]})


@cache
def disturbed():
    """The week's plan, when the saw fails an hour in and the cut has to start again."""
    failure = {"machine": "Saw", "at": 1, "duration": 2, "interrupted": "restart"}
    return shopsim.simulate(Scenario(week().problem, breakdowns=[failure]), plan=week())


@cache
def broken():
    rows = [("Cap", 1, "Saw", 0, 2), ("Rod", 1, "Saw", 1, 10)]
    return shopsim.check(week().problem, rows)


@cache
def plant():
    """A pump of two parts, a miller, an outside step and an oven. Times are minutes."""

    def step(number, name, machine, minutes, **more):
        return Operation({machine: minutes}, name, step=number, **more)

    keyway = step("30", "Keyway", "Mill 1", 120, needs="mill", status="running", completed=16)
    shaft = [
        Operation(name="Cut", step="10", status="done"),
        keyway,
        step("40", "Plate", None, 4320),
    ]
    housing = [step("10", "Bore", "Mill 2", 450, needs="mill"), step("20", "Anneal", "Oven", 240)]
    jobs = [
        Job("WO-101", shaft, quantity=32),
        Job("WO-102", housing, due=2520, quantity=8),
        Job("WO-103", [step("10", "Fit", "Mill 1", 120)], due=0, after=["WO-101", "WO-102"]),
        Job("WO-104", [step("10", "Anneal", "Oven", 200)], due=2520),
    ]
    days = Calendar([(0, 480)], 1440)
    mills = [Machine(name, calendar=days, group="Mills") for name in ("Mill 1", "Mill 2")]
    problem = Problem(
        jobs,
        [*mills, Machine("Oven", capacity=2, batch=True)],
        clock=Clock(datetime(2027, 3, 1, 6)),
        resources=[Resource("Miller 1", skills="mill", calendar=days)],
    )
    orders = {
        "Mill 1": [("WO-101", 2), ("WO-103", 1)],
        "Mill 2": [("WO-102", 1)],
        "Oven": [("WO-102", 2), ("WO-104", 1)],
    }
    return shopsim.check(problem, orders)


@cache
def awkward():
    """Each awkward name is a job, an operation and a machine."""
    jobs = [Job(name, [Operation({name: 5}, name)]) for name in AWKWARD_NAMES]
    problem = Problem(jobs, name=AWKWARD_NAMES[0])
    return shopsim.check(problem, {name: [(name, 1)] for name in AWKWARD_NAMES})


@cache
def large(jobs=500):
    problem = shopsim.generate(jobs=jobs, machines=40, operations=10)
    return shopsim.check(problem, random_orders(problem, 0))


@cache
def front():
    problem = Problem([[{"A": 2, "B": 3}], [{"A": 2, "B": 3}]], name="pair")
    orders = {"A": [("J1", 1)], "B": [("J2", 1)]}, {"A": [("J1", 1), ("J2", 1)]}
    return Front(tuple(shopsim.check(problem, one) for one in orders), 0, False)


def _uncertain():
    return Scenario(week().problem, durations={"cv": 0.3})


@cache
def robustness():
    return shopsim.simulate(_uncertain(), plan=week(), replications=20, deadline=30, workers=1)


@cache
def comparison():
    policies = dict(
        zip(AWKWARD_NAMES[3:6], ("dispatch:spt", "dispatch:edd", "dispatch:fifo"), strict=True)
    )
    scenarios = dict.fromkeys(AWKWARD_NAMES[:2], _uncertain())
    return shopsim.compare(scenarios, policies, replications=4, workers=1)


@cache
def what_if(**question):
    options = {"plan": week(), "policy": "dispatch:spt", "replications": 3, "workers": 1}
    return shopsim.whatif(_uncertain(), **question, **options)


def sweep():
    return what_if(job="Cap", shift=(2, 4))


def ranking():
    return what_if(rank=True)
