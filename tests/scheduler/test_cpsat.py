"""The CP-SAT model on its own, with no start from us, against brute force and the checker."""

import random
from dataclasses import replace
from itertools import product
from math import inf

import pytest

import shopsim
from scenarios.generators import FURTHER_FEATURES
from scheduler.cpsat import timeline
from scheduler.cpsat.scope import refuse_if_out_of_scope
from scheduler.cpsat.solving import Answer, Incumbent, improve_or_prove
from scheduler.model.calendar import Calendar
from scheduler.model.errors import InputError
from scheduler.model.hours import hours_of
from scheduler.model.job import Job, Need, Operation
from scheduler.model.machine import Machine, Resource
from scheduler.model.materials import Material
from scheduler.model.modes import modes_of
from scheduler.model.objective import Weights
from scheduler.model.problem import Problem
from scheduler.model.snapshot import Snapshot
from scheduler.model.ticks import from_ticks, to_ticks
from scheduler.search.settings import Settings
from scheduler.search.supervisor import Supervisor
from shopsim.checker.verdict import verify
from tests.random_problems import random_shop
from tests.scheduler.test_optimality import OBJECTIVES, SHOPS, objective_for, tiny, tiny_real
from tests.seeds import seeds


def from_cold(snapshot, weights, supervisor=None):
    refuse_if_out_of_scope(snapshot)
    nothing = Incumbent((), inf)
    supervisor = supervisor or Supervisor(Settings())
    return improve_or_prove(snapshot, weights, Settings(), supervisor, nothing, {})


def checked(problem, plan, weights, previous=None):
    verdict = verify(problem, plan.schedule, assignments=plan.assignments, previous=previous)
    assert verdict.feasible, verdict.violations
    return weights.value(verdict.measures)


@pytest.mark.parametrize("features", SHOPS)
def test_the_cold_model_agrees_with_brute_force_on_chains(features):
    for seed in range(40, 52):
        problem, everything = tiny(seed, features)
        weights = OBJECTIVES[seed % len(OBJECTIVES)]
        plan, bound = from_cold(Snapshot.at_start(problem), weights)
        least = pytest.approx(min(map(weights.value, everything)), abs=1e-5)
        assert (checked(problem, plan, weights), bound) == (least, least), seed


@pytest.mark.parametrize("seed", seeds(25))
def test_the_cold_model_agrees_with_brute_force_in_real_shops(seed):
    problem, everything = tiny_real(seed, shifts=False)
    weights = objective_for(seed)
    plan, bound = from_cold(Snapshot.at_start(problem), weights)
    found, least = checked(problem, plan, weights), min(map(weights.value, everything))
    assert bound == pytest.approx(found, abs=1e-5)
    # The model may hand work over at any time, and the timing rule only when a shift ends.
    assert found == pytest.approx(least, abs=1e-5) or (problem.resources and found < least)


def by_the_checker(problem, weights, horizon):
    """The least F of all schedules in whole time units that the checker accepts."""
    machines = {machine.name: machine for machine in problem.machines}

    def slots(job, position, operation):
        for mode in modes_of(operation, machines):
            hours = hours_of(machines[mode.machine].calendar if mode.machine else mode.calendar)
            for start in range(horizon):
                end = from_ticks(hours.end(to_ticks(start), mode.duration))
                yield shopsim.Slot(job.name, position, mode.machine, start, end)

    options = [slots(job, *one) for job in problem.jobs for one in enumerate(job.operations, 1)]
    by_end = sorted(product(*options), key=lambda plan: max(slot.end for slot in plan))
    return next(weights.value(v.measures) for s in by_end if (v := verify(problem, s)).feasible)


WEEKDAYS = Calendar([(0, 2)], 4)
HALF = Need("Tender", share=0.5)
FURTHER = {
    "material": Problem(
        [[Operation({"A": 2}, materials={"S": 2})], [Operation({"B": 1}, materials={"S": 3})]],
        materials=[Material("S", 3, [("PO", 2, 3)])],
    ),
    "largest wait": Problem(
        [
            [Operation({"A": 1}, max_wait=0), {"B": 1}],
            [Operation({"B": 3}, start=0)],
            [Operation({"A": 2}, start=2)],
        ]
    ),
    "forbidden": Problem(
        [Job("black", [{"A": 2}]), Job("white", [{"A": 1}], release=2)],
        [Machine("A", forbidden=[("black", "white")])],
    ),
    "working days": Problem(
        [[Operation({None: 3}, calendar=WEEKDAYS, wait=2, wait_calendar=WEEKDAYS), {"A": 1}]]
    ),
    "shares": Problem([[Operation({m: 2}, needs=HALF)] for m in "ABC"], resources=["Tender"]),
}


@pytest.mark.parametrize("feature", FURTHER)
def test_the_cold_model_agrees_with_the_checker(feature):
    problem, weights = FURTHER[feature], Weights(makespan=1)
    plan, bound = from_cold(Snapshot.at_start(problem), weights)
    assert checked(problem, plan, weights) == bound == by_the_checker(problem, weights, 10)


@pytest.mark.parametrize("seed", seeds(15))
def test_the_cold_model_keeps_any_mix_of_the_further_features(seed):
    draw = random.Random(seed)
    features = draw.sample(FURTHER_FEATURES, 3) + draw.sample(["assemblies", "setups", "waits"], 1)
    problem, weights = random_shop(seed, jobs=4, features=features), objective_for(seed)
    problem = replace(
        problem, resources=[replace(one, calendar=None, shift=()) for one in problem.resources]
    )
    plan, bound = from_cold(Snapshot.at_start(problem), weights)
    assert bound <= checked(problem, plan, weights) + 1e-5


def test_a_replan_waits_for_planned_starts_where_that_pays():
    problem = Problem([[{"A": 2}], [{"A": 3}]])
    plan = (shopsim.Slot("J1", 1, "A", 4, 6), shopsim.Slot("J2", 1, "A", 5, 8))
    weights = Weights(stability=9, makespan=1)
    found, bound = from_cold(Snapshot.at_start(problem, plan), weights)
    assert [slot.start for slot in found.schedule] == [3, 5]
    assert checked(problem, found, weights, plan) == pytest.approx(bound) == 1.25


def test_building_stops_as_soon_as_the_search_is_halted(monkeypatch):
    problem = shopsim.generate(jobs=10, features=["setups"])
    supervisor, made = Supervisor(Settings()), []
    variable = timeline.Timeline.variable

    def halting(self, least=0):
        made.append(least)
        supervisor.halt[0] = True
        return variable(self, least)

    monkeypatch.setattr(timeline.Timeline, "variable", halting)
    assert from_cold(Snapshot.at_start(problem), Weights(1), supervisor) == Answer()
    assert 0 < len(made) < 10


def test_what_is_too_large_or_would_not_be_exact_is_refused_by_name():
    crowded = Problem([[{"A": 1}]] * 400, [Machine("A", {("*", "*"): 1})])
    with pytest.raises(InputError, match="pairs of operations that a setup"):
        shopsim.solve(crowded, method="cpsat")
    manned = Problem([[Operation({"A": 1}, needs="Turner 1")]], resources=["Turner 1"])
    on_shift = replace(manned, resources=[Resource("Turner 1", calendar=Calendar([(0, 8)], 24))])
    with pytest.raises(InputError, match="together with calendars, and Turner 1 has one"):
        shopsim.solve(on_shift, method="cpsat")
