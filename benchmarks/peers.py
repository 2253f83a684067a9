"""The solvers that ours is measured beside. Each returns F, or None if it found no schedule."""

from itertools import pairwise

import pyjobshop
from ortools.sat.python import cp_model

import shopsim
from scheduler.model.objective import Weights
from scheduler.model.problem import Problem
from scheduler.model.snapshot import Snapshot
from scheduler.model.ticks import to_ticks
from scheduler.solvers.cpsat import CpSatModel
from scheduler.solvers.packing import goal_of, pack
from scheduler.solvers.settings import usable_cores
from scheduler.solvers.solution import PackedSolution


def cold_cpsat(problem: Problem, weights: Weights, seconds: float) -> float | None:
    """Our CP-SAT model with no start. Its one aid is a horizon: twice a dispatch rule's makespan.

    The time to build the model is not counted against it.
    """
    snapshot = Snapshot.at_start(problem)
    shop = pack(snapshot)
    goal = goal_of(shop, weights)
    horizon = 2 * to_ticks(shopsim.solve(problem, method="dispatch").makespan)
    formulation = CpSatModel(shop, goal, horizon)
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = usable_cores()
    solver.parameters.max_time_in_seconds = seconds
    if solver.solve(formulation.model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return None
    schedule = PackedSolution.of(shop, goal, formulation.sequence(solver)).schedule(shop, snapshot)
    checked = shopsim.check(problem, schedule, weights=weights)
    if not checked.feasible:
        raise RuntimeError(f"CP-SAT's schedule fails the check: {checked}")
    return checked.objective


def pyjobshop_makespan(problem: Problem, seconds: float) -> float | None:
    """For a plain problem in whole numbers. PyJobShop has no workload objectives."""
    model = pyjobshop.Model()
    machines = {machine.name: model.add_machine() for machine in problem.machines}
    for job in problem.jobs:
        added = model.add_job(release_date=int(job.release))
        tasks = [model.add_task(added) for _ in job.operations]
        for task, step in zip(tasks, job.operations, strict=True):
            for name, duration in step.durations.items():
                model.add_mode(task, machines[name], int(duration))
        for before, after in pairwise(tasks):
            model.add_end_before_start(before, after)
    result = model.solve(time_limit=seconds, display=False, num_workers=usable_cores())
    return float(result.objective) if result.objective < float("inf") else None
