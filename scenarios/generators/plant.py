"""Random material, largest waits, forbidden changeovers, shares of people and working days."""

import math
from dataclasses import replace
from itertools import pairwise, permutations
from random import Random

from scenarios.generators.common import FAMILIES, busy_span, longest_time, pinned_through, revised
from scheduler.model.calendar import Calendar
from scheduler.model.job import Job, Operation, family_of
from scheduler.model.machine import Machine
from scheduler.model.materials import Material, Receipt, demand_of
from scheduler.model.problem import Problem
from scheduler.model.ticks import from_millionths

_MATERIALS = ("steel", "brass", "resin")


def with_material(problem: Problem, draw: Random) -> Problem:
    """Stock covers a third of what is taken. Two deliveries of each material bring the rest."""

    def taking(operation: Operation) -> Operation:
        names = draw.sample(_MATERIALS, draw.choice((0, 0, 1, 1, 2)))
        return replace(operation, materials={name: draw.randint(1, 5) for name in names})

    problem = revised(replace(problem, materials=tuple(map(Material, _MATERIALS))), taking)
    demand, span, materials = demand_of(problem.jobs), busy_span(problem), []
    for number, name in enumerate(_MATERIALS):
        third = math.ceil(from_millionths(demand[name]) / 3)
        receipts = [
            Receipt(f"PO{2 * number + nth}", third, draw.randint(1, 1 + nth * span // 2))
            for nth in (1, 2)
            if third
        ]
        materials.append(Material(name, third, receipts))
    return replace(problem, materials=tuple(materials))


def with_largest_waits(problem: Problem, draw: Random) -> Problem:
    """Some operations must be followed at once or soon, though never two in a row.

    Each limit leaves room for the wait and the transport, so that the job can keep it on its own.
    """
    transport, longest = max(problem.transport.values(), default=0), longest_time(problem)
    setup = max((time for m in problem.machines for time in m.setups.values()), default=0)

    def limited(job: Job) -> Job:
        route = list(job.operations)
        for at in range(pinned_through(job), len(route) - 1) if job.is_chain else ():
            after_limit = at and route[at - 1].max_wait is not None
            free = route[at].status == "open" and not route[at].wait_calendar
            if free and not after_limit and draw.random() < 0.5:
                slack = draw.choice((0, draw.randint(1, longest)))
                route[at] = replace(route[at], max_wait=route[at].wait + transport + setup + slack)
        return replace(job, operations=route)

    return replace(problem, jobs=tuple(map(limited, problem.jobs)))


def with_forbidden_changeovers(problem: Problem, draw: Random) -> Problem:
    """A third of the changeovers that running the jobs in their order could do without."""
    families = {machine.name: [machine.family] for machine in problem.machines}
    fixed: set[str | None] = set()
    for job in problem.jobs:
        for position, operation in enumerate(job.operations, 1):
            if position <= pinned_through(job) or operation.status == "running":
                fixed.update(operation.durations)
            elif operation.status == "open" and (name := next(iter(operation.durations))):
                families[name].append(family_of(job, operation))

    def restricted(machine: Machine) -> Machine:
        if not machine.setups or machine.name in fixed:
            return machine
        needed = set(pairwise(families[machine.name]))
        spare = (pair for pair in permutations(FAMILIES, 2) if pair not in needed)
        return replace(machine, forbidden=[pair for pair in spare if draw.random() < 1 / 3])

    return replace(problem, machines=tuple(map(restricted, problem.machines)))


def with_shares(problem: Problem, draw: Random) -> Problem:
    """Most machines take only a half or a third of their operator."""
    shares = {machine.name: draw.choice((1, 0.5, 0.5, 1 / 3)) for machine in problem.machines}

    def shared(operation: Operation) -> Operation:
        needs = [replace(need, share=shares.get(need.machine, 1)) for need in operation.needs]
        return replace(operation, needs=needs)

    return revised(problem, shared)


def with_working_days(problem: Problem, draw: Random) -> Problem:
    """Work with no machine, and half of the waits, go on for five short days in seven."""
    day = math.ceil(longest_time(problem) / 2)
    days = Calendar([(0, 5 * day)], 7 * day)

    def counted(operation: Operation) -> Operation:
        waits = operation.wait and draw.random() < 0.5
        outside = None in operation.durations and not operation.needs
        return replace(
            operation, calendar=days if outside else None, wait_calendar=days if waits else None
        )

    return revised(problem, counted)
