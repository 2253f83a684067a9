"""One way that a scenario turns out. Every policy meets the same one."""

import heapq
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import islice
from operator import attrgetter
from random import Random
from typing import NamedTuple

from scenarios.disturbances import Breakdowns
from scenarios.sampling.arrivals import rush_jobs, stream_jobs
from scenarios.sampling.event_limit import check_events, limited
from scenarios.sampling.own_durations import OwnFactors
from scenarios.sampling.streams import RandomStreams, drawn, factor, mean_of, on_tick
from scenarios.scenario import Scenario
from scheduler.model.errors import located
from scheduler.model.job import Job
from scheduler.model.limits import check_size
from scheduler.model.machine import ANY
from scheduler.model.materials import Material, Receipt
from scheduler.model.problem import Problem
from scheduler.model.ticks import Time, as_count, from_ticks, to_ticks


class Announcement(NamedTuple):
    """When the shop learns of a job, and when it then expects it."""

    at: Time
    expected_release: Time


class Breakdown(NamedTuple):
    """Both durations are None if the machine is down for good."""

    at: Time
    duration: Time | None
    expected_duration: Time | None
    restart: bool


class SamplePath:
    """`problem` has the jobs that turn up, with their real releases and nominal durations.

    Where arrivals have no end, it stops at the last measured one, and `later_jobs` goes on.
    Its receipts have their real times, and `expected` says when the shop expects each of them.
    """

    def __init__(self, scenario: Scenario, streams: RandomStreams) -> None:
        self.problem: Problem = scenario.problem
        self.announcements: dict[str, Announcement] = {}
        self.cancellations: dict[str, Time] = {}
        self._promised: dict[tuple[str, Receipt], Time] = {}
        self.scenario = scenario
        self._streams = streams
        self._jobs: dict[str, Job] = {}
        self._factors: dict[str, list[float]] = {}
        self._products: dict[str, str] = {}
        exceptions = scenario.durations and scenario.durations.has_exceptions
        self._own = OwnFactors(scenario, streams) if exceptions else None
        self._later: Iterator[tuple[str, Job]] = iter(())

    def later_jobs(self) -> Iterator[tuple[Time, Job]]:
        """Each after a time before which the shop cannot hear of it, or of any that follow."""
        shifts = (
            one.by[0] if isinstance(one.by, tuple) else one.by for one in self.scenario.delays
        )
        lead = self.scenario.lookahead - sum(shift for shift in shifts if shift < 0)
        for product, job in self._later:
            yield max(0, on_tick(job.release - lead)), self._add(product, job)

    def duration(self, job: str, operation: int, machine: str | None) -> Time:
        """The real duration of the operation's listed time on a machine."""
        nominal = self._jobs[job].operations[operation - 1].durations[machine]
        return from_ticks(self.real_ticks(job, operation, machine, to_ticks(nominal)))

    def real_ticks(self, job: str, operation: int, machine: str | None, nominal: int) -> int:
        """What a nominal length really takes. A slow operation is slow in all of its modes."""
        if not nominal or (times := self.mode_factor(job, operation, machine, nominal)) == 1:
            return nominal
        return max(1, to_ticks(from_ticks(nominal) * times))

    def mode_factor(self, job: str, operation: int, machine: str | None, nominal: int) -> float:
        """The `factor`, unless the operation was recorded or has its own distribution there."""
        own = None
        if self._own and nominal:
            product = self._products[job]
            own = self._own.factor(self._jobs[job], product, operation, machine, nominal)
        return self.factor(job, operation) if own is None else own

    def factor(self, job: str, operation: int) -> float:
        """The operation's real duration over its nominal one."""
        spread = self.scenario.durations
        if not (spread and spread.cv):
            return 1
        if job not in self._factors:
            stream, route = self._streams.stream("durations", job), self._jobs[job].operations
            self._factors[job] = [factor(stream, spread.distribution, spread.cv) for _ in route]
        return self._factors[job][operation - 1]

    def breakdowns(self, name: str, unit: int = 0) -> Iterator[Breakdown]:
        """Those of a machine, or of one unit of a resource, in order and maybe without end.

        One may begin as another ends. Each unit fails at random on its own.
        """
        units = next((one.count for one in self.problem.resources if one.name == name), 0)
        names = (name,) if units else (name, ANY)
        given = [one for one in self.scenario.breakdowns if one.machine in names]
        scripted = [
            _scripted(one, self._streams.stream("breakdown", name, number))
            for number, one in enumerate(one for one in given if one.at is not None)
        ]
        random = (
            _random(
                one, self._streams.stream("breakdowns", name, number, *([unit] if units else []))
            )
            for number, one in enumerate(one for one in given if one.at is None)
        )
        own = _shared_out(scripted, units or 1)[unit]
        merged = heapq.merge(own, *random, key=attrgetter("at"))
        return _without_overlap(limited(merged, self.problem, name))

    def expected(self, material: str, receipt: Receipt) -> Time:
        """When the shop expects one of the problem's receipts."""
        return self._promised.get((material, receipt), receipt.time)

    def _delivered(self, material: Material) -> Material:
        receipts = []
        for receipt in material.receipts:
            shift: Time = 0
            for number, one in enumerate(self.scenario.deliveries):
                if one.material in (material.name, ANY) and one.receipt in (receipt.name, ANY):
                    stream = self._streams.stream("deliveries", receipt.name, number)
                    shift += drawn(stream, one.by) if stream.random() < one.probability else 0
            receipts.append(replace(receipt, time=max(0, on_tick(receipt.time + shift))))
            self._promised[material.name, receipts[-1]] = receipt.time
        return replace(material, receipts=receipts)

    def _add(self, product: str, expected: Job) -> Job:
        scenario = self.scenario
        job = _delayed(expected, product, scenario, self._streams) if scenario.delays else expected
        announcement = _announcement(expected.release, job.release, scenario.lookahead)
        return self._enter(product, job, announcement)

    def _enter(self, product: str, job: Job, announcement: Announcement) -> Job:
        self._jobs[job.name], self.announcements[job.name] = job, announcement
        self._products[job.name] = product
        if times := list(_cancellations(job, product, self.scenario, self._streams)):
            self.cancellations[job.name] = min(times)
        return job


def draw_sample_path(scenario: Scenario, replication: int = 0) -> SamplePath:
    streams = RandomStreams(scenario.seed, as_count(replication, "the replication", least=0))
    problem, path = scenario.problem, SamplePath(scenario, streams)
    expected: Iterable[tuple[str, Job]] = ((job.name, job) for job in problem.jobs)
    if scenario.arrivals:
        stream = stream_jobs(problem, scenario.arrivals, streams)
        listed = scenario.arrivals.listed
        expected = islice(stream, listed) if listed else _until(stream, scenario.horizon or 0)
        if scenario.arrivals.measured_jobs:
            path._later = stream
    jobs = {job.name: path._add(product, job) for product, job in expected}
    _announce_parts(jobs, path.announcements)
    for job in (job for rush in scenario.rush for job in rush_jobs(problem, rush, streams)):
        jobs[job.name] = path._enter(job.name, job, Announcement(job.release, job.release))
    if scenario.arrivals or scenario.delays or scenario.rush:
        path.problem = replace(problem, jobs=tuple(jobs.values()))
    if scenario.deliveries:
        delivered = tuple(map(path._delivered, path.problem.materials))
        path.problem = replace(path.problem, materials=delivered)
    check_events(scenario, path.problem)
    return path


def _until(stream: Iterator[tuple[str, Job]], horizon: Time) -> Iterator[tuple[str, Job]]:
    """The jobs up to the first that is expected after the horizon."""
    size = 0
    for product, job in stream:
        size += len(job.operations)
        with located("the arrivals before the horizon"):
            check_size(operations=size)
        yield product, job
        if job.release > horizon:
            return


def _delayed(job: Job, product: str, scenario: Scenario, streams: RandomStreams) -> Job:
    shift: Time = 0
    if any(step.status != "open" for step in job.operations):
        return job
    for number, delay in enumerate(one for one in scenario.delays if one.job in (product, ANY)):
        stream = streams.stream("delays", job.name, number)
        if stream.random() < delay.probability:
            shift += drawn(stream, delay.by)
    return replace(job, release=max(0, on_tick(job.release + shift))) if shift else job


def _announcement(expected: Time, real: Time, lookahead: Time) -> Announcement:
    at = on_tick(max(0, expected - lookahead))
    return Announcement(at, expected) if lookahead and at < real else Announcement(real, real)


def _announce_parts(jobs: Mapping[str, Job], announcements: dict[str, Announcement]) -> None:
    """The shop knows of an assembly's parts from when it knows of the assembly."""
    assemblies = [job for job in jobs.values() if job.after]
    while assemblies:
        assembly = assemblies.pop()
        at = announcements[assembly.name].at
        for part in assembly.after:
            if announcements[part].at > at:
                announcements[part] = announcements[part]._replace(at=at)
                assemblies.append(jobs[part])


def _cancellations(
    job: Job, product: str, scenario: Scenario, streams: RandomStreams
) -> Iterator[Time]:
    given = (one for one in scenario.cancellations if one.job in (product, ANY))
    for number, one in enumerate(given):
        stream = streams.stream("cancellations", job.name, number)
        if stream.random() >= one.probability:
            continue
        if one.at is not None:
            yield drawn(stream, one.at)
        elif one.after is not None:
            yield on_tick(job.release + drawn(stream, one.after))


def _scripted(given: Breakdowns, stream: Random) -> Breakdown:
    at, restart = drawn(stream, given.at or 0), given.interrupted == "restart"
    if given.duration is None:
        return Breakdown(at, None, None, restart)
    expected = mean_of(given.duration) if given.expected is None else given.expected
    return Breakdown(at, drawn(stream, given.duration), expected, restart)


def _shared_out(scripted: list[Breakdown], units: int) -> list[list[Breakdown]]:
    """Each breakdown takes out the first unit that is at work, or else the first one back."""
    shares: list[list[Breakdown]] = [[] for _ in range(units)]
    back = [0.0] * units
    for one in sorted(scripted, key=attrgetter("at")):
        unit = min(range(units), key=lambda unit: max(back[unit], one.at))
        shares[unit].append(one)
        back[unit] = max(back[unit], math.inf if one.duration is None else one.at + one.duration)
    return shares


def _random(given: Breakdowns, stream: Random) -> Iterator[Breakdown]:
    assert given.mtbf and given.mttr
    repaired: Time = 0
    while True:
        at = on_tick(repaired + _at_least_a_tick(given.mtbf * stream.expovariate(1)))
        duration = _at_least_a_tick(given.mttr * factor(stream, "gamma", given.repair_cv))
        yield Breakdown(at, duration, given.mttr, given.interrupted == "restart")
        repaired = at + duration


def _without_overlap(breakdowns: Iterator[Breakdown]) -> Iterator[Breakdown]:
    """A failure during a repair counts only for the time by which it outlasts that repair."""
    repaired: Time = 0
    for at, duration, expected, restart in breakdowns:
        start = max(at, repaired)
        if duration is None or expected is None:
            yield Breakdown(start, None, None, restart)
            return
        if (end := on_tick(at + duration)) > start:
            hoped = max(0, on_tick(at + expected - start))
            yield Breakdown(start, on_tick(end - start), hoped, restart)
            repaired = end


def _at_least_a_tick(time: float) -> Time:
    return from_ticks(max(1, to_ticks(time)))
