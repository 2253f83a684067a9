"""The kernels time any sequence as the timing rule in Python does."""

import random
from dataclasses import replace

import numpy as np
import pytest

from scheduler.engine.packing import Packing, cost_scale, goal_of
from scheduler.engine.running_work import RunningWork
from scheduler.engine.shop import INDEX
from scheduler.engine.solution import PackedSolution
from scheduler.model.job import Job
from scheduler.model.machine import Machine
from scheduler.model.objective import TERMS, Weights
from scheduler.model.problem import Problem
from scheduler.model.snapshot import Snapshot
from scheduler.model.ticks import TICKS_PER_UNIT
from scheduler.search.shifting import right_shift
from shopsim.checker.verdict import verify
from tests.plain_timing import PlainTiming
from tests.random_problems import random_shop
from tests.seeds import seeds

# Earliness is left to a later stage, which holds work back.
EVERYTHING = Weights(**{term: 1 for term in TERMS if term != "earliness"})


@pytest.mark.parametrize("seed", seeds(40))
def test_a_random_sequence_has_the_same_times_and_cost(seed):
    problem, draw = random_shop(seed, jobs=4, operations=3, machines=3), random.Random(seed)
    running = RunningWork(Snapshot.at_start(problem))
    packing = Packing(running.rest, variants=False, settled=running.settled)
    shop, timetable, sequence = packing.shop, PlainTiming(running.rest), []
    while timetable.tasks:
        number = draw.choice([n for n, key in enumerate(packing.keys) if timetable.is_ready(key)])
        sequence.append(draw.randrange(*shop.operations[["first", "stop"]][number].item()))
        timetable.book(timetable.at_end({packing.keys[number]: packing.modes[sequence[-1]]}))

    solution = PackedSolution.of(shop, goal_of(shop, EVERYTHING), np.array(sequence, INDEX))
    plan = solution.plan(packing)
    # The kernels choose people and fill batches in their own way; given those, the two agree.
    if not (shop.staff or shop.machines["batch_size"].any()):
        assert set(plan.schedule) == set(timetable.plan.schedule)
    in_force = replace(running.rest, plan=plan.schedule, assignments=plan.assignments)
    if not solution.breached:
        assert [*map(set, right_shift(in_force))] == [*map(set, plan)]
        slots, assignments = running.followed_by(plan)
        verdict = verify(problem, slots, assignments=assignments)
        cost = solution.cost / cost_scale(EVERYTHING) / TICKS_PER_UNIT
        assert verdict.violations == ()
        assert cost + running.objective(EVERYTHING) == pytest.approx(
            EVERYTHING.value(verdict.measures), abs=1e-5
        )


def test_a_job_that_arrives_during_a_changeover_does_not_join_its_batch():
    jobs = [Job(name, [{"O": 5}], release, family="x") for name, release in (("a", 0), ("b", 2))]
    oven = Machine("O", {("*", "*"): 2}, capacity=2, batch=True)
    shop = Packing(Snapshot.at_start(Problem(jobs, [oven])), variants=False).shop
    solution = PackedSolution.of(shop, goal_of(shop, EVERYTHING), np.arange(2, dtype=INDEX))
    assert (solution.starts / TICKS_PER_UNIT).tolist() == [2, 7]
