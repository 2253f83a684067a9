"""A plan in which operators take over from each other is found again from its times alone."""

import numpy as np
import pytest

import shopsim
from scheduler.engine.given_plans import GivenPlan
from scheduler.engine.packing import Packing, goal_of
from scheduler.engine.solution import PackedSolution
from scheduler.model.objective import DUE_DATES
from scheduler.model.snapshot import Snapshot
from scheduler.search.annealing.retracing import Retracing
from shopsim import Calendar, Job, Operation, Problem, Resource
from tests.seeds import seeds


def two_shifts(random):
    hours = Calendar([(0, 8)], 24), Calendar([(7, 15)], 24)
    skills = "AB", "BC", "CA", "AB", "C"
    crew = [Resource(f"W{n}", 1, list(own), hours[n % 2]) for n, own in enumerate(skills)]
    jobs = [
        Job(
            f"J{n}",
            [Operation({m + str(n % 2): int(random.integers(1, 12))}, needs=m) for m in "ABC"],
        )
        for n in range(8)
    ]
    return Problem(jobs, resources=crew)


def let_go(plan):
    """When each operator last works on each operation."""
    return {row[:3]: row.end for row in sorted(plan.assignments, key=lambda row: row.end)}


@pytest.mark.parametrize("seed", seeds(8))
def test_the_sequence_gives_the_plan_again(seed):
    random = np.random.default_rng(seed)
    packing = Packing(Snapshot.at_start(problem := two_shifts(random)))
    shop, goal = packing.shop, goal_of(packing.shop, DUE_DATES)
    operations = shop.operations[np.argsort(np.sort(random.random((8, 3))), axis=None)]
    sequence = random.integers(operations["first"], operations["stop"], dtype=np.uint32)
    plan = PackedSolution.of(shop, goal, sequence).plan(packing)
    by_starts = GivenPlan(packing, plan).prefix()
    retraced = Retracing(packing, plan, by_starts).sequence(10**12, np.zeros(1))
    again = PackedSolution.of(shop, goal, retraced).plan(packing)
    assert shopsim.check(problem, again).feasible
    assert set(again.schedule) == set(plan.schedule)
    assert let_go(again) == let_go(plan)
