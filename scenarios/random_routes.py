"""Routes drawn at random, as in the dynamic job shop of the dispatching literature."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from random import Random

from scenarios.distributions import Times
from scenarios.disturbances import Arrivals
from scenarios.routes import catalogue_of
from scenarios.sampling.streams import factor
from scenarios.values import Uncertain
from scheduler.model.errors import InputError
from scheduler.model.job import Job, Need, Operation
from scheduler.model.machine import Machine
from scheduler.model.problem import Problem
from scheduler.model.ticks import HORIZON, from_ticks, to_ticks

_SAMPLES = [f"sample {number}" for number in range(1, 11)]


def random_routes(
    arrivals: Arrivals,
    machines: Sequence[str],
    operated: Mapping[str, Sequence[Need]],
    stream_for: Callable[[str], Random],
) -> Iterator[list[Operation]]:
    """Routes without end. Each key has its own stream, so to change one leaves the others.

    `operated` has what all work on a machine needs.
    """
    assert arrivals.operations and arrivals.durations
    order, times, choices, speeds = map(stream_for, ("routes", "work", "alternatives", "speeds"))
    others = {name: [other for other in machines if other != name] for name in machines}
    next_duration = _durations(times, arrivals.durations)
    while True:
        route, visits = [], _visits(machines, int(_drawn(order, arrivals.operations)), order)
        for machine in sorted(visits, key=machines.index) if arrivals.routes == "flow" else visits:
            duration = next_duration()
            if not (more := int(_drawn(choices, arrivals.alternatives or 1)) - 1):
                route.append(_on_one(machine, duration))
                continue
            slower: dict[str | None, float] = {
                other: duration * speeds.uniform(*bounds(arrivals.slowdown or 1))
                for other in choices.sample(others[machine], more)
            }
            route.append(Operation({machine: duration, **slower}))
        yield [_staffed(step, operated) for step in route] if operated else route


def mean_work(arrivals: Arrivals) -> float:
    """Of a random route, on its fastest machines."""
    times = arrivals.durations or 0
    mean = times.mean if isinstance(times, Times) else sum(bounds(times)) / 2
    return sum(bounds(arrivals.operations or 0)) * mean / 2


def bounds(value: Uncertain) -> tuple[float, float]:
    return value if isinstance(value, tuple) else (value, value)


def sample_shop(arrivals: Arrivals, before: Problem | None = None) -> Problem:
    """The machines of a stream that needs no instance, with a few routes like its own.

    It keeps what the shop had `before`, such as shifts.
    """
    known = {machine.name: machine for machine in before.machines} if before else {}
    names = [f"M{number}" for number in range(1, (arrivals.machines or 0) + 1)] or list(known)
    check_alternatives(arrivals, len(names))
    routes = random_routes(arrivals, names, catalogue_of(before).operated if before else {}, Random)
    jobs = tuple(Job(name, next(routes)) for name in _SAMPLES)
    machines = tuple(known.get(name) or Machine(name) for name in names)
    return replace(before, jobs=jobs, machines=machines) if before else Problem(jobs, machines)


def is_sample_shop(problem: Problem) -> bool:
    return len(problem.jobs) == len(_SAMPLES) and [job.name for job in problem.jobs] == _SAMPLES


def check_alternatives(arrivals: Arrivals, machines: int) -> None:
    if not machines:
        raise InputError("machines is missing: how many the shop has, such as 10")
    if (most := bounds(arrivals.alternatives or 1)[1]) > machines:
        raise InputError(f"an operation cannot have {most} alternatives among {machines} machines")
    if arrivals.routes == "flow" and (most := bounds(arrivals.operations or 1)[1]) > machines:
        raise InputError(f"a flow route cannot have {most} operations on {machines} machines")


def _staffed(step: Operation, operated: Mapping[str, Sequence[Need]]) -> Operation:
    names = filter(None, step.durations)
    return replace(step, needs=[replace(n, machine=m) for m in names for n in operated.get(m, ())])


def _visits(machines: Sequence[str], count: int, stream: Random) -> list[str]:
    """No machine is visited again until all have been, and none twice in a row."""
    route: list[str] = []
    while len(route) < count:
        lap = stream.sample(machines, min(len(machines), count - len(route)))
        if route[-1:] != lap[:1] or len(machines) == 1:
            route += lap
    return route


def _durations(stream: Random, times: Uncertain | Times) -> Callable[[], float]:
    if not isinstance(times, Times):
        return lambda: _drawn(stream, times)
    spread, mean, longest = times.spread, times.uncut_mean(), times.max or HORIZON

    def draw() -> float:
        while (duration := mean * factor(stream, *spread)) > longest:
            pass
        return from_ticks(max(1, to_ticks(duration)))

    return draw


def _drawn(stream: Random, value: Uncertain) -> float:
    """Between whole numbers, a whole number."""
    if not isinstance(value, tuple):
        return value
    low, high = value
    if low % 1 or high % 1:
        return from_ticks(to_ticks(stream.uniform(low, high)))
    return low + int(stream.random() * (high - low + 1))


@lru_cache(maxsize=8192)
def _on_one(machine: str, duration: float) -> Operation:
    """The classic shop has just 490 different operations, so its jobs can share them."""
    return Operation({machine: duration})
