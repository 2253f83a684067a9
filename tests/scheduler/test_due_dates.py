"""Rules over whole queues, the objectives that depend on jobs, and plans that must not be lost."""

from dataclasses import replace
from itertools import pairwise

import pytest

import shopsim
from scenarios import generators
from scheduler.model.objective import DUE_DATES, TERMS, Weights
from scheduler.model.schedule import Slot
from scheduler.model.snapshot import Snapshot
from scheduler.rules.priority import PAPER_RULES, RULES
from scheduler.search.frozen import search_around
from scheduler.search.settings import Settings
from scheduler.search.solving import search
from shopsim import Calendar, Job, Machine, Operation, Problem
from tests.random_problems import random_shop

# Earliness is weighed only after the search, by holding work back, so it has no such promise.
OBJECTIVES = ["due-dates", *({term: 1} for term in TERMS if term not in ("stability", "earliness"))]
QUEUE_RULES = [rule for rule in RULES if rule not in PAPER_RULES]


def by_rule(problem, rule, weights="due-dates"):
    return shopsim.solve(problem, method="dispatch", rule=rule, weights=weights, workers=1)


def book(jobs, seed=0, features=()):
    features = ["due-dates", *features]
    return shopsim.generate(jobs=jobs, machines=6, operations=5, features=features, seed=seed)


@pytest.mark.parametrize("seed", range(len(generators.FEATURES) + len(OBJECTIVES)))
def test_hybrid_is_no_worse_than_any_rule_at_any_budget(seed):
    alone = list(generators.FEATURES)[seed : seed + 1] or None
    problem = random_shop(seed, jobs=6, operations=3, machines=3, features=alone)
    weights = OBJECTIVES[seed % len(OBJECTIVES)]
    least = min(by_rule(problem, rule, weights).objective for rule in RULES)
    for budget in {"effort": 1e-9}, {"time_limit": 1e-6}:
        assert shopsim.solve(problem, weights=weights, **budget).objective <= least + 1e-9


@pytest.mark.parametrize("rule", QUEUE_RULES)
def test_a_rule_leaves_no_machine_idle_while_work_waits_for_it(rule):
    problem = shopsim.generate(jobs=12, machines=4, operations=4, choices=1, features=["due-dates"])
    slots = by_rule(problem, rule).schedule
    ready = {(slot.job, slot.operation + 1): slot.end for slot in slots}
    ready |= {(job.name, 1): job.release for job in problem.jobs}
    for machine in problem.machines:
        own = [slot for slot in slots if slot.machine == machine.name]
        for index, (before, slot) in enumerate(pairwise(own), 1):
            assert slot.start == max(before.end, min(ready[one[:2]] for one in own[index:]))


def test_an_urgent_job_overtakes_one_that_was_ready_earlier():
    jobs = [Job("on", [{"A": 5}]), Job("calm", [{"A": 1}], 1, 90), Job("urgent", [{"A": 1}], 2, 6)]
    assert [slot.job for slot in by_rule(jobs, "edd").schedule] == ["on", "urgent", "calm"]


@pytest.mark.parametrize("term", ["flow_time", "tardiness"])
def test_the_beam_search_beats_every_rule_at_what_it_is_asked_for(term):
    problem = book(12)
    least = min(by_rule(problem, rule, {term: 1}).objective for rule in RULES)
    assert shopsim.solve(problem, method="beam", weights={term: 1}, effort=0.01).objective < least


@pytest.mark.parametrize("unit", [0.001, 1, 10_000])
@pytest.mark.parametrize("weight", [1, 1e-5])
def test_no_order_is_made_late_to_save_flow_time(unit, weight):
    long = Job("long", [{"A": 900 * unit}], due=900.5 * unit, weight=weight)
    jobs = [long, *(Job(f"short {n}", [{"A": unit}], due=2000 * unit) for n in range(9))]
    assert shopsim.solve(jobs, weights="due-dates", effort=0.05).measures["late_jobs"] == 0


def test_among_equal_objectives_the_less_tardy_wins():
    jobs = [Job(f"J{n}", [{"A": 1}, {"B": 1}], due=due) for n, due in enumerate((5, 2, 6, 4, 3))]
    for seed in range(3):
        found = shopsim.solve(jobs, seed=seed)
        assert (found.makespan, found.tardiness) == (6, 0)


def test_a_large_shop_with_calendars_gains_much_on_the_best_rule():
    problem = book(160, features=["setups", "calendars"])
    least = min(by_rule(problem, rule).objective for rule in QUEUE_RULES)
    assert shopsim.solve(problem, weights="due-dates", effort=0.03).objective < 0.9 * least


@pytest.mark.parametrize("seed", range(12))
def test_a_plan_in_force_is_never_lost(seed):
    features = None if seed % 2 else ["operators", "calendars", "setups"]
    problem = random_shop(seed, jobs=8, operations=3, machines=3, features=features)
    heavy = replace(problem.jobs[0], weight=1e4)
    problem = replace(problem, jobs=(heavy, *problem.jobs[1:]))
    good = shopsim.solve(problem, weights="due-dates", effort=0.2)
    snapshot = replace(Snapshot.at_start(problem, good.schedule), assignments=good.assignments)
    again = search(snapshot, DUE_DATES, Settings(effort=1e-9, seed=1))
    judged = shopsim.check(problem, again.schedule, weights="due-dates")
    assert judged.objective <= good.objective + 1e-9


def test_new_work_may_use_the_gaps_of_a_frozen_window():
    jobs = [
        Job("A", [{"M": 4}]),
        Job("B", [{"M": 4}], 8),
        Job("new", [{"M": 3}]),
        Job("long", [{"M": 5}]),
    ]
    frozen = Slot("A", 1, "M", 0, 4), Slot("B", 1, "M", 8, 12)
    snapshot = Snapshot.at_start(Problem(jobs), frozen)
    found = search_around(snapshot, 9, Weights(flow_time=1), Settings(), None)
    added = Slot("new", 1, "M", 4, 7), Slot("long", 1, "M", 12, 17)
    assert set(found.schedule) == {*frozen, *added}


@pytest.mark.parametrize("seed", range(8))
def test_a_frozen_window_stays_as_it_is(seed):
    problem = random_shop(seed, jobs=6, operations=3, machines=3)
    old = by_rule(problem, "fifo")
    snapshot = replace(Snapshot.at_start(problem, old.schedule), assignments=old.assignments)
    window = old.makespan / 2
    found = search_around(snapshot, window, Weights(flow_time=1), Settings(effort=0.05), None)
    assert {slot for slot in old.schedule if slot.start < window} <= set(found.schedule)
    assert shopsim.check(problem, found.schedule).feasible


def test_running_work_goes_first_and_counts_in_the_bound():
    running = Job("running", [Operation({"A": 9}, status="running")])
    machine = Machine("A", calendar=Calendar([(0, 20)], 24))
    found = shopsim.solve(
        Problem([Job("short", [{"A": 1}]), running], [machine]), weights={"flow_time": 1}
    )
    assert (found.flow_time, found.optimal) == (9.5, True)
