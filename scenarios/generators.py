"""Seeded random problems, from a few operations to the largest accepted."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from random import Random

from scheduler.model.calendar import FOREVER, Calendar
from scheduler.model.errors import InputError, unknown
from scheduler.model.hours import hours_of
from scheduler.model.job import Job, Operation
from scheduler.model.limits import check_size
from scheduler.model.machine import ANY, Machine
from scheduler.model.problem import Problem
from scheduler.model.ticks import Time, as_count, from_ticks, to_ticks

FEATURES = (
    "releases",
    "due-dates",
    "setups",
    "transport",
    "calendars",
    "orders",
    "groups",
    "pins",
)
FAMILIES = ("A", "B", "C", "D")


def generate(
    *,
    jobs: int = 10,
    machines: int = 5,
    operations: int = 5,
    choices: int = 3,
    longest: int = 20,
    features: Iterable[str] = (),
    seed: int = 0,
) -> Problem:
    """Make a random problem.

    Parameters
    ----------
    jobs, machines : int
        How many there are of each.
    operations : int
        The number of operations in each job.
    choices : int
        The most machines that can run an operation.
    longest : int
        Durations are from 1 to this.
    features : iterable of str
        Any of "releases", "due-dates", "setups", "transport", "calendars", "orders", "groups" and
        "pins"; or "all". Each has a random stream of its own, so that a problem with setups, say,
        is the plain problem of the same seed with setups added.
    seed : int
        The same seed gives the same problem.

    Returns
    -------
    Problem
        The jobs and machines, with the features asked for.

    Raises
    ------
    InputError
        If a number is out of range, or a feature is unknown.
    """
    jobs = as_count(jobs, "the number of jobs")
    machines = as_count(machines, "the number of machines")
    operations = as_count(operations, "the number of operations in a job")
    choices = min(machines, as_count(choices, "the number of machines to choose from"))
    longest = as_count(longest, "the longest duration", most=1_000_000)
    seed = as_count(seed, "the seed", least=0)
    size = jobs * operations
    check_size(jobs=jobs, operations=size, machines=machines, options=size * choices)
    wanted = _features(features)

    names = [f"M{number + 1}" for number in range(machines)]
    width = 2 if "groups" in wanted and choices > 1 else 1
    groups = [names[first : first + width] for first in range(0, machines, width)]
    draw = Random(f"{seed} routes")
    routes = [
        [_operation(draw, groups, choices // width, longest) for _ in range(operations)]
        for _ in range(math.ceil(jobs / 4) if "orders" in wanted else jobs)
    ]
    if "orders" in wanted:
        routes = [_lot(draw.choice(routes), draw.randint(1, 10)) for _ in range(jobs)]
    problem = Problem(routes, names, name=f"random-{jobs}x{machines}-{seed}")
    for feature, add in _ADDITIONS.items():
        if feature in wanted:
            problem = add(problem, Random(f"{seed} {feature}"))
    return problem


def _features(given: Iterable[str]) -> set[str]:
    wanted = {given} if isinstance(given, str) else set(given)
    if strangers := wanted - {*FEATURES, "all"}:
        raise InputError(unknown("feature", min(strangers, key=str), FEATURES))
    return set(FEATURES) if "all" in wanted else wanted


def _operation(draw: Random, groups: Sequence[list[str]], choices: int, longest: int) -> Operation:
    """Machines of one group are identical; other groups are up to twice as slow."""
    best = draw.randint(1, longest)
    durations: dict[str, Time] = {}
    for index in sorted(draw.sample(range(len(groups)), draw.randint(1, choices))):
        durations |= dict.fromkeys(groups[index], draw.randint(best, min(2 * best, longest)))
    return Operation(durations)


def _lot(route: Sequence[Operation], quantity: int) -> list[Operation]:
    """Half of a product's time is fixed for the lot, and the rest is that of ten pieces."""
    return [
        Operation({m: math.ceil(time * (10 + quantity) / 20) for m, time in step.durations.items()})
        for step in route
    ]


def _work(job: Job) -> int:
    return int(sum(min(step.durations.values()) for step in job.operations))


def _span(problem: Problem) -> int:
    """Roughly how long the shop is busy."""
    return sum(map(_work, problem.jobs)) // len(problem.machines)


def _longest(problem: Problem) -> int:
    return int(max(max(step.durations.values()) for job in problem.jobs for step in job.operations))


def _with_releases(problem: Problem, draw: Random) -> Problem:
    last = _span(problem) // 2
    return problem.with_releases([0, *(draw.randint(0, last) for _ in problem.jobs[1:])])


def _with_due_dates(problem: Problem, draw: Random) -> Problem:
    """Tight enough that some jobs are late, and the order of work matters."""
    queueing = _span(problem) // 2

    def dated(job: Job) -> Job:
        allowance = math.ceil(1.5 * _work(job)) + draw.randint(0, queueing)
        return replace(job, due=job.release + allowance, weight=draw.choice((1, 1, 2, 4)))

    return replace(problem, jobs=tuple(map(dated, problem.jobs)))


def _with_setups(problem: Problem, draw: Random) -> Problem:
    longest = math.ceil(_longest(problem) / 2)

    def set_up(machine: Machine) -> Machine:
        times = {(a, b): draw.randint(1, longest) for a in FAMILIES for b in FAMILIES if a != b}
        return replace(machine, setups=times, family=draw.choice(FAMILIES))

    jobs = tuple(replace(job, family=draw.choice(FAMILIES)) for job in problem.jobs)
    return replace(problem, jobs=jobs, machines=tuple(map(set_up, problem.machines)))


def _with_transport(problem: Problem, draw: Random) -> Problem:
    """Each machine has a few neighbours that are quicker to reach than the rest."""
    far = math.ceil(_longest(problem) / 4)
    names = [machine.name for machine in problem.machines]
    transport = {(ANY, ANY): far}
    for index, name in enumerate(names):
        for neighbour in names[index + 1 : index + 4]:
            transport[name, neighbour] = transport[neighbour, name] = draw.randint(1, far)
    return replace(problem, transport=transport)


def _with_calendars(problem: Problem, draw: Random) -> Problem:
    """Two or three shifts a day and one maintenance stop; every third machine cannot pause."""
    shift, span = 3 * _longest(problem), _span(problem)

    def rostered(index: int, machine: Machine) -> Machine:
        stop = draw.randint(0, span)
        closures = [(stop, stop + shift // 3)]
        shifts, day = ([(0, 2 * shift)], 3 * shift) if draw.random() < 0.75 else ([], None)
        return replace(machine, calendar=Calendar(shifts, day, closures, index % 3 != 2))

    machines = (rostered(index, machine) for index, machine in enumerate(problem.machines))
    return replace(problem, machines=tuple(machines))


def _with_pins(problem: Problem, draw: Random) -> Problem:
    """Pin an early operation of one job in ten to a machine and a start time.

    The pins can be kept, because they are read off a schedule of the operations up to them.
    """
    jobs = list(problem.jobs)
    machines = {machine.name: machine for machine in problem.machines}
    free: dict[str, Time] = dict.fromkeys(machines, 0)
    chosen = draw.sample(range(len(jobs)), math.ceil(len(jobs) / 10))
    span = _span(problem)
    for index in sorted(chosen, key=lambda index: jobs[index].release):
        route = list(jobs[index].operations)
        ready, location = jobs[index].release + draw.randint(0, span // 4), None
        pinned = draw.randrange(min(2, len(route)))
        for step in route[: pinned + 1]:
            name, duration = min(step.durations.items(), key=lambda option: option[1])
            arrival = ready + (problem.transport_time(location, name) if location else 0)
            start = next(_safe_starts(machines[name], max(arrival, free[name]), duration))
            ready = free[name] = start + duration
            location = name
        route[pinned] = Operation({name: duration}, start=start)
        jobs[index] = replace(jobs[index], operations=route)
    return replace(problem, jobs=tuple(jobs))


def _safe_starts(machine: Machine, earliest: Time, duration: Time) -> Iterator[Time]:
    """Starts at which the machine's longest setup and the operation fit into one opening."""
    setup = to_ticks(max(machine.setups.values(), default=0))
    for opens, closes in hours_of(machine.calendar).between(to_ticks(earliest), FOREVER):
        start = opens + setup
        if start + to_ticks(duration) <= closes:
            yield from_ticks(start)


# In this order: due dates follow releases, and pins must allow for everything else.
_ADDITIONS = {
    "releases": _with_releases,
    "due-dates": _with_due_dates,
    "setups": _with_setups,
    "transport": _with_transport,
    "calendars": _with_calendars,
    "pins": _with_pins,
}
