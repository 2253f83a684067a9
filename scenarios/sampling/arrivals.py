"""Jobs that the problem does not list: an arrival stream, and rush jobs."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate
from random import Random
from typing import TypeVar

from scenarios.disturbances import Arrivals, Rush
from scenarios.random_routes import mean_work, random_routes
from scenarios.routes import catalogue_of
from scenarios.sampling.streams import RandomStreams, drawn, factor, on_tick
from scenarios.values import Uncertain
from scheduler.model.calendar import Calendar, openings_of
from scheduler.model.errors import InputError
from scheduler.model.job import Job, Operation
from scheduler.model.machine import ANY
from scheduler.model.problem import Problem
from scheduler.model.ticks import Time

Value = TypeVar("Value")


def stream_jobs(
    problem: Problem, arrivals: Arrivals, streams: RandomStreams
) -> Iterator[tuple[str, Job]]:
    """The stream's jobs without end, each with the name of its product, or "*" if it has none.

    They are named like `gear-17`, or with random routes like `J17`.
    """
    interval, weights = mean_interval(problem, arrivals), arrivals.weights or {}
    gaps, allowances = streams.stream("arrivals"), streams.stream("due dates")
    weighted = _choices(streams.stream("weights"), list(weights), list(weights.values()))
    extras = streams.stream("due allowances")
    release: Time = 0
    for number, (product, route) in enumerate(_routes(problem, arrivals, streams), 1):
        release = on_tick(release + interval * factor(gaps, "gamma", arrivals.cv))
        due = _due(product, route, release, arrivals.due_factor, allowances)
        if arrivals.due_allowance is not None:
            since = release if due is None or arrivals.due_factor is None else due
            due = on_tick(since + drawn(extras, arrivals.due_allowance))
        weight = next(weighted) if weights else product.weight if product else 1
        if product:
            name = f"{product.name}-{number}"
            job = Job(name, route, release, due, weight, product.family, quantity=product.quantity)
            yield product.name, job
        else:
            yield ANY, Job(f"J{number}", route, release, due, weight)


def _routes(
    problem: Problem, arrivals: Arrivals, streams: RandomStreams
) -> Iterator[tuple[Job | None, Sequence[Operation]]]:
    if arrivals.operations:
        names = [machine.name for machine in problem.machines]
        routes = random_routes(arrivals, names, catalogue_of(problem).operated, streams.stream)
        return ((None, route) for route in routes)
    shares = product_shares(problem, arrivals)
    products = [
        as_product(job) if share else job for job, share in zip(problem.jobs, shares, strict=True)
    ]
    return ((one, one.operations) for one in _choices(streams.stream("products"), products, shares))


def _choices(stream: Random, values: Sequence[Value], shares: Sequence[float]) -> Iterator[Value]:
    cumulative = list(accumulate(shares))
    while True:
        yield from stream.choices(values, cum_weights=cumulative)


def rush_jobs(problem: Problem, rush: Rush, streams: RandomStreams) -> Iterator[Job]:
    models = [job for job in problem.jobs if rush.like in (ANY, job.name)]
    # Of a job that has begun, only the time that is left is known.
    models = [job for job in models if all(s.status == "open" for s in job.operations)] or models
    for name in rush.names:
        stream = streams.stream("rush", name)
        release = drawn(stream, rush.at)
        model = Job(name, rush.operations) if rush.operations else as_product(stream.choice(models))
        due = _due(model, model.operations, release, rush.due_factor, stream)
        yield replace(
            model,
            name=name,
            release=release,
            due=due if rush.due is None else rush.due,
            weight=model.weight if rush.weight is None else rush.weight,
            family=rush.family or model.family,
        )


def shortest_work(job: Job) -> Time:
    return _shortest(job.operations)


def product_shares(problem: Problem, arrivals: Arrivals) -> Sequence[float]:
    return [arrivals.mix.get(job.name, 0) if arrivals.mix else 1 for job in problem.jobs]


def mean_interval(problem: Problem, arrivals: Arrivals) -> float:
    """As given, or the gap at which work on its fastest machines makes up the utilisation."""
    if arrivals.interval:
        return arrivals.interval
    shares = product_shares(problem, arrivals)
    work = sum(share * shortest_work(job) for share, job in zip(shares, problem.jobs, strict=True))
    work = mean_work(arrivals) if arrivals.operations else work / sum(shares)
    if not work:
        raise InputError("arrivals: these jobs take no time, so give interval, not utilisation")
    supply = sum(open_share(machine.calendar) for machine in problem.machines)
    return work / ((arrivals.utilisation or 1) * supply)


def open_share(calendar: Calendar | None) -> float:
    spans, cycle, period = openings_of(calendar)
    return sum(end - start for start, end in spans[cycle:]) / period if period else 1


def unpinned(job: Job) -> Job:
    """The job as a product type: its copies share its family, but not its pinned starts."""
    route = [replace(step, start=None) for step in job.operations]
    return replace(job, operations=route, family=job.setup_family)


def as_product(job: Job) -> Job:
    """What a copy of the job has to do: all of its steps, with no parts to wait for."""
    for position, step in enumerate(job.operations, 1):
        if not step.durations:
            cause = f"its operation {position} is done, and has no durations"
            raise InputError(f"{job.name} cannot be copied: {cause}")
    route = [replace(step, status="open", completed=0, release=0) for step in job.operations]
    return unpinned(replace(job, operations=route, after=()))


def _due(
    model: Job | None,
    route: Sequence[Operation],
    release: Time,
    due_factor: Uncertain | None,
    stream: Random,
) -> Time | None:
    if due_factor is not None:
        return on_tick(release + drawn(stream, due_factor) * _shortest(route))
    return None if not model or model.due is None else on_tick(release + model.due - model.release)


def _shortest(route: Sequence[Operation]) -> Time:
    return sum([min(step.durations.values()) for step in route if step.status != "done"])
