"""The timetable on random shops with every feature, held against the checker."""

import random
from dataclasses import replace

import numpy as np
import pytest

import shopsim
from scenarios import generators
from scheduler.engine.packing import Packing, cost_scale, goal_of
from scheduler.engine.running_work import RunningWork
from scheduler.engine.timetable import Aims, Given, loaded, solution_of
from scheduler.model.objective import TERMS, Weights
from scheduler.model.snapshot import Snapshot
from scheduler.model.ticks import TICKS_PER_UNIT
from scheduler.search.reinsertion import driver, runs
from scheduler.search.shifting import right_shift
from shopsim.checker.verdict import verify
from tests.random_problems import random_shop
from tests.seeds import seeds

# Earliness is left to a later stage, which holds work back.
EVERYTHING = Weights(**{term: 1 for term in TERMS if term != "earliness"})
LIMITS = {"pin", "max_wait", "changeover"}


def any_shop(seed, jobs=5):
    draw = random.Random(seed)
    chance = draw.choice([0.1, 0.25, 0.5])
    names = [
        n for n in (*generators.FEATURES, *generators.FURTHER_FEATURES) if draw.random() < chance
    ]
    return random_shop(seed, jobs=jobs, operations=3, machines=3, features=names)


def in_force(problem, schedule, assignments):
    return replace(Snapshot.at_start(problem, tuple(schedule)), assignments=tuple(assignments))


@pytest.mark.parametrize("seed", seeds(40))
def test_a_checked_plan_loads_as_it_stands(seed):
    problem = any_shop(seed)
    method = "dispatch" if seed % 2 else "hybrid"
    found = shopsim.solve(problem, method=method, effort=0.02, seed=seed)
    plan = right_shift(in_force(problem, found.schedule, found.assignments))
    assert sorted(plan.schedule, key=str) == sorted(found.schedule, key=str)
    assert sorted(row[2:] for row in plan.assignments) == sorted(
        row[2:] for row in found.assignments
    )


@pytest.mark.parametrize("window", [None, 6])
@pytest.mark.parametrize("seed", seeds(30))
def test_whatever_the_search_wanders_to_is_feasible_and_rightly_priced(seed, window, monkeypatch):
    if window:
        monkeypatch.setattr(runs, "SIZES", dict.fromkeys(runs.SIZES, (window, 3, 2 * window)))
        monkeypatch.setattr(runs, "WINDOW_WORK", 10_000)
    problem = any_shop(seed, jobs=6)
    running = RunningWork(Snapshot.at_start(problem))
    packing = Packing(running.rest, settled=running.settled)
    shop, goal = packing.shop, goal_of(packing.shop, EVERYTHING)
    turns = np.random.default_rng(seed).permutation(len(shop.operations))
    start = solution_of(loaded(shop, Given.in_order(turns)), Aims.of(goal))
    search = driver.RuinAndRecreate(shop, Aims.of(goal), goal, -1, np.zeros(1, bool))
    heat = 50.0 * goal.tolerance
    for solution in start, *search.run(start, goal, runs.Cooling(heat, heat, 5_000_000, seed)):
        slots, assignments = running.followed_by(solution.plan(packing))
        verdict = verify(problem, slots, assignments=assignments)
        kinds = {violation.kind for violation in verdict.violations}
        assert kinds <= LIMITS, verdict.violations
        assert bool(kinds) == solution.breached
        if not kinds:
            cost = solution.cost / cost_scale(EVERYTHING) / TICKS_PER_UNIT
            expected = EVERYTHING.value(verdict.measures)
            assert cost + running.objective(EVERYTHING) == pytest.approx(expected, abs=1e-5)
