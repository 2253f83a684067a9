"""Feasible schedules for the checker's tests, made without the scheduler."""

import random

from shopsim.api.checking import check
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


def kinds(verdict):
    return [violation.kind for violation in verdict.violations]
