"""A pinned start is kept exactly, or refused by name."""

from datetime import datetime

import pytest

import shopsim
from scenarios.generators import CHAIN_FEATURES
from scheduler.search.settings import METHODS
from shopsim import Calendar, Clock, InputError, Job, Machine, Operation, Problem
from tests.seeds import seeds


def pinned(start, **durations):
    return Operation(durations, start=start)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_keeps_pins(method):
    for seed in seeds(2):
        problem = shopsim.generate(
            jobs=6, machines=4, operations=3, features=CHAIN_FEATURES, seed=seed
        )
        pins = {
            (job.name, position): step.start
            for job in problem.jobs
            for position, step in enumerate(job.operations, 1)
            if step.start is not None
        }
        found = shopsim.solve(problem, method=method, effort=0.05 if method == "cpsat" else 1)
        assert pins
        assert {slot[:2]: slot.start for slot in found.schedule if slot[:2] in pins} == pins


@pytest.mark.parametrize("method", METHODS)
def test_work_that_would_run_into_a_pin_waits_for_it(method):
    found = shopsim.solve([[{"A": 10}], [pinned(4, A=2)]], method=method)
    assert [(slot.job, slot.start) for slot in found.schedule] == [("J2", 4), ("J1", 6)]


def test_every_point_of_a_front_keeps_pins():
    front = shopsim.pareto([[{"A": 10, "B": 12}], [pinned(4, A=2)]])
    assert [(point.makespan, point.total_workload) for point in front] == [(12, 14), (16, 12)]


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        (Problem([[pinned(0, A=5)], [pinned(4, A=1)]]), "J1 operation 1 .* J2 operation 1 .* on A"),
        (Problem([[{"A": 5}, pinned(4, B=1)]]), "J1 operation 2 .* cannot be ready before 5"),
        (Problem([Job("late", [pinned(4, A=1)], release=6)]), "late operation 1 .* before 6"),
        (
            Problem([[pinned(9, A=1)]], [Machine("A", calendar=Calendar([(0, 8)], 24))]),
            "J1 operation 1 .* calendar of A",
        ),
        (Problem([[pinned(0, A=2, B=2)]] * 3), r"J\d operation 1 .* keeps every pin"),
    ],
)
@pytest.mark.parametrize("function", [shopsim.solve, shopsim.pareto])
def test_contradictory_pins_are_named(function, problem, message):
    with pytest.raises(InputError, match=message):
        function(problem)


@pytest.mark.parametrize("method", ["dispatch", "hybrid"])
def test_many_pins_in_a_crowded_shop_are_kept_with_little_effort(method):
    problem = shopsim.generate(jobs=200, machines=12, operations=6, features=CHAIN_FEATURES, seed=0)
    assert sum(step.start is not None for job in problem.jobs for step in job.operations) >= 10
    assert shopsim.solve(problem, method=method, effort=0.01).feasible


def test_a_pin_missed_by_seconds_shows_them():
    problem = Problem([[{"A": 20}, pinned(10, B=1)]], clock=Clock(datetime(2027, 3, 1), "second"))
    with pytest.raises(InputError, match=r"start at 2027-03-01 00:00:10, .* 2027-03-01 00:00:20"):
        shopsim.solve(problem)
