"""Feasible schedules for the checker's tests."""

import random
from functools import cache

from scenarios import generators
from scheduler.model.snapshot import Snapshot
from scheduler.search.shifting import right_shift
from shopsim import check, simulate
from shopsim.checker.verdict import verify
from tests.random_problems import FEATURES, random_problem


def random_orders(problem, seed):
    """Machine orders that cannot deadlock: a random interleaving of the jobs' routes."""
    draw = random.Random(seed)
    machines = {machine.name: machine for machine in problem.machines}
    turns = [job for job in problem.jobs for _ in job.operations]
    draw.shuffle(turns)
    orders, done = {name: [] for name in machines}, dict.fromkeys(problem.jobs, 0)
    for job in turns:
        durations = job.operations[done[job]].durations
        done[job] += 1
        usable = [name for name, time in durations.items() if machines[name].fits(time)]
        orders[draw.choice(usable)].append((job.name, done[job]))
    return orders


def tight_results(count, features=FEATURES):
    """Random schedules in which every operation starts as early as it can."""
    for seed in range(count):
        problem = random_problem(seed, features=features)
        yield check(problem, random_orders(problem, seed))


@cache
def timetabled(seed):
    """The verdict on the timetable's plan for a shop with a random mix of features."""
    draw = random.Random(seed)
    chance = draw.choice([0.15, 0.4, 0.8])
    features = [name for name in generators.FEATURES if name != "pins" and draw.random() < chance]
    sizes = {"jobs": draw.randint(3, 7), "machines": draw.randint(2, 5), "operations": 3}
    problem = generators.generate(**sizes, longest=9, features=features, seed=seed)
    # Left to itself the timetable forms no batches; dispatching does.
    order = simulate(problem, policy="dispatch:fifo").schedule if seed % 2 else ()
    plan = right_shift(Snapshot.at_start(problem, order))
    return verify(problem, plan.schedule, assignments=plan.assignments)


def kinds(verdict):
    return [violation.kind for violation in verdict.violations]
