"""Random features of the shop: its machines, their hours, and its operators and tools."""

import math
from collections.abc import Callable
from dataclasses import replace
from random import Random

from scenarios.generators.common import FAMILIES, busy_span, longest_time, pinned_through, revised
from scheduler.model.calendar import Calendar
from scheduler.model.job import Need, Operation
from scheduler.model.machine import ANY, Machine, Resource
from scheduler.model.problem import Problem
from scheduler.model.ticks import Time

# Crews grow with the number of machines up to this many, to stay within the limit on resources.
_MOST_STAFFED = 300


def with_setups(problem: Problem, draw: Random) -> Problem:
    longest = math.ceil(longest_time(problem) / 2)

    def set_up(machine: Machine) -> Machine:
        times = {(a, b): draw.randint(1, longest) for a in FAMILIES for b in FAMILIES if a != b}
        return replace(machine, setups=times, family=draw.choice(FAMILIES))

    jobs = tuple(replace(job, family=draw.choice(FAMILIES)) for job in problem.jobs)
    return replace(problem, jobs=jobs, machines=tuple(map(set_up, problem.machines)))


def with_transport(problem: Problem, draw: Random) -> Problem:
    """Each machine has a few neighbours that are quicker to reach than the rest."""
    far = math.ceil(longest_time(problem) / 4)
    names = [machine.name for machine in problem.machines]
    transport = {(ANY, ANY): far}
    for index, name in enumerate(names):
        for neighbour in names[index + 1 : index + 4]:
            transport[name, neighbour] = transport[neighbour, name] = draw.randint(1, far)
    return replace(problem, transport=transport)


def with_calendars(problem: Problem, draw: Random) -> Problem:
    """Two or three shifts a day and one maintenance stop; every third machine cannot pause."""
    shift, span = 3 * longest_time(problem), busy_span(problem)

    def rostered(index: int, machine: Machine) -> Machine:
        stop = draw.randint(0, span)
        closures = [(stop, stop + shift // 3)]
        shifts, day = ([(0, 2 * shift)], 3 * shift) if draw.random() < 0.75 else ([], None)
        return replace(machine, calendar=Calendar(shifts, day, closures, index % 3 != 2))

    machines = (rostered(index, machine) for index, machine in enumerate(problem.machines))
    return replace(problem, machines=tuple(machines))


def with_efficiencies(problem: Problem, draw: Random) -> Problem:
    speeds = (0.5, 0.8, 1, 1.25)
    return _with_machines(problem, 1, 0, lambda m: replace(m, efficiency=draw.choice(speeds)))


def with_capacities(problem: Problem, draw: Random) -> Problem:
    """One machine in five runs several operations side by side, and so has no setups."""
    return _with_machines(
        problem, 5, 3, lambda m: replace(m, capacity=draw.randint(2, 3), setups={}, family="")
    )


def with_batches(problem: Problem, draw: Random) -> Problem:
    return _with_machines(
        problem, 5, 0, lambda m: replace(m, capacity=draw.randint(2, 4), batch=True)
    )


def with_early_setups(problem: Problem, draw: Random) -> Problem:
    return _with_machines(problem, 2, draw.randrange(2), lambda m: replace(m, early_setup=True))


def with_overtime(problem: Problem, draw: Random) -> Problem:
    """Each machine that works shifts also works half of one night."""
    span = busy_span(problem)

    def extended(machine: Machine) -> Machine:
        if not (machine.calendar and (day := machine.calendar.period)):
            return machine
        night = day * draw.randint(0, int(span // day)) + machine.calendar.shifts[-1][1]
        extra = [(night, night + math.ceil(day / 6))]
        return replace(machine, calendar=replace(machine.calendar, extra=extra))

    return _with_machines(problem, 1, 0, extended)


def with_operators(problem: Problem, draw: Random) -> Problem:
    """An early and a late crew, with fewer people than machines, each skilled in one cell or two.

    Every fourth machine runs unattended, and a few people are absent for a while. Pinned work has
    supervisors of its own, who are always there.
    """
    day, span = _day(problem), busy_span(problem)
    shifts = {
        "early": Calendar([(0, day / 3)], day),
        "late": Calendar([(day / 3, 2 * day / 3)], day),
    }
    attended = [m.name for index, m in enumerate(problem.machines) if index % 4 != 3]
    size = math.ceil(0.7 * min(len(attended), _MOST_STAFFED))
    cells = [f"cell{number + 1}" for number in range(math.ceil(size * 2 / 3))]
    needs = {m: Need(cells[at % len(cells)], machine=m) for at, m in enumerate(attended)}
    crew = []
    for shift in shifts:
        for number in range(size):
            away = draw.randint(0, span)
            absence = Calendar(closures=[(away, away + day / 6)]) if draw.random() < 0.25 else None
            skills = cells[number % len(cells)], draw.choice(cells)
            crew.append(Resource(f"{shift}{number + 1}", 1, skills, absence, shift=[shift]))

    def staffed(step: Operation) -> Operation:
        return replace(step, needs=[*step.needs, *(needs[m] for m in step.durations if m in needs)])

    problem = replace(problem, resources=(*problem.resources, *crew), shifts=shifts)
    return _supervised(revised(problem, staffed))


def with_tools(problem: Problem, draw: Random) -> Problem:
    """Some operations hold fixtures, and some need a setter for their first quarter."""
    count = math.ceil(min(len(problem.machines), _MOST_STAFFED) / 5)
    added = Resource("fixture", 2 * count), Resource("setter", count)

    def equipped(step: Operation) -> Operation:
        if draw.random() < 0.3:
            step = replace(step, needs=[*step.needs, Need("fixture", draw.choice((1, 1, 1, 2)))])
        if draw.random() < 0.3:
            needs = [*step.needs, Need("setter", setup_only=True)]
            step = replace(step, needs=needs, setup={m: t / 4 for m, t in step.durations.items()})
        return step

    return revised(replace(problem, resources=(*problem.resources, *added)), equipped)


def with_workers(problem: Problem, draw: Random) -> Problem:
    """Half of the operations take one of a few workers, who may be up to half as slow again."""
    names = [f"W{number + 1}" for number in range(min(len(problem.machines), _MOST_STAFFED))]

    def worked(step: Operation) -> Operation:
        if draw.random() < 0.5:
            return step
        able = draw.sample(names, draw.randint(1, min(3, len(names))))
        times = {
            (machine, worker): time + draw.randint(0, int(time // 2))
            for machine, time in step.durations.items()
            for worker in able
        }
        return replace(step, resource_durations=times)

    return revised(replace(problem, resources=(*problem.resources, *map(Resource, names))), worked)


def _supervised(problem: Problem) -> Problem:
    jobs, pinned = list(problem.jobs), 0
    for index, job in enumerate(jobs):
        if through := pinned_through(job):
            route, pinned = list(job.operations), pinned + 1
            route[through - 1] = replace(route[through - 1], needs=[Need("supervisor")])
            jobs[index] = replace(job, operations=route)
    if not pinned:
        return problem
    supervisors = Resource("supervisor", min(pinned, len(problem.machines)))
    return replace(problem, jobs=tuple(jobs), resources=(*problem.resources, supervisors))


def _day(problem: Problem) -> Time:
    periods = (m.calendar.period for m in problem.machines if m.calendar and m.calendar.period)
    return next(periods, 9 * longest_time(problem))


def _with_machines(
    problem: Problem, every: int, first: int, change: Callable[[Machine], Machine]
) -> Problem:
    """Change one machine in `every`, from the index `first` on, and at least one."""
    machines = list(problem.machines)
    chosen = slice(min(first, len(machines) - 1), None, every)
    machines[chosen] = map(change, machines[chosen])
    return replace(problem, machines=tuple(machines))
