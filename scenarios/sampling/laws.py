"""A scenario's laws as tables of values, from which a policy draws futures of its own in bulk.

Nothing here reads what the scenario has scripted, how long its stream is, or a stream of a real
run: a shop could know none of them. Times are ticks.
"""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from itertools import islice
from random import Random
from typing import NamedTuple

import numpy as np

from scenarios.disturbances import Breakdowns
from scenarios.sampling.arrivals import as_product, mean_interval, stream_jobs
from scenarios.sampling.streams import RandomStreams, factor
from scenarios.scenario import Scenario
from scheduler.engine.shop import NEVER, TICKS, Array
from scheduler.futures.simulator import Simulator
from scheduler.futures.state import ORDER, OUTAGE, RELEASE
from scheduler.model.job import Job
from scheduler.model.machine import ANY
from scheduler.model.ticks import to_ticks

TABLE_SIZE = 1_000
# A future has at most this many failures of one machine or unit.
_MOST_FAILURES = 200
# The sample of a stream's jobs has this many at first, and later so many for each real job.
_FIRST_SAMPLE, _SAMPLE_PER_JOB = 64, 4
# Arrivals are learnt from this many of the latest, and end after this many times the longest gap.
_REMEMBERED, _PATIENCE = 500, 2


class FailureLaw(NamedTuple):
    """Whom it befalls, the mean up time, and outages that begin at 0, the shortest first."""

    equipment: Array
    up_time: float
    outages: Array


class Laws:
    """The laws of durations, and of the failures of the `equipment`, which is given by name."""

    def __init__(self, scenario: Scenario, equipment: Sequence[str | None]) -> None:
        stream, spread = _own_streams(scenario).stream("laws"), scenario.durations
        self.factors = _table(stream, spread.distribution, spread.cv or 0) if spread else np.ones(1)
        machines = {machine.name for machine in scenario.problem.machines}
        alike: dict[tuple[Breakdowns, ...], list[int]] = {}
        for number, name in enumerate(equipment):
            names = (name, ANY) if name in machines else (name,)
            if given := tuple(b for b in scenario.breakdowns if b.mtbf and b.machine in names):
                alike.setdefault(given, []).append(number)
        self.failures = [_failure_law(stream, *one) for one in alike.items()]

    def outages(
        self, generator: np.random.Generator, count: int, ongoing: Array, now: int, span: int
    ) -> Array:
        """Those of each machine and unit in `count` futures, for a `span` of time from now.

        `ongoing` has a row for each, which has `begun` if it is down. Where a law holds, its time
        of repair is drawn anew.
        """
        cycles = (span / law.up_time for law in self.failures)
        most = min(_MOST_FAILURES, max((math.ceil(n + 2 * n**0.5) for n in cycles), default=0))
        outages = np.zeros((count, len(ongoing), most + 2), OUTAGE)
        outages["at"] = NEVER
        outages[:, ongoing["begun"], 0] = ongoing[ongoing["begun"]]
        for equipment, up_time, table in self.failures:
            drawn = table.take(generator.integers(len(table), size=(count, len(equipment), most)))
            cycle = generator.exponential(up_time, drawn.shape).astype(TICKS) + drawn["repaired"]
            at = now + cycle.cumsum(axis=2) - drawn["repaired"]
            down = ongoing["begun"][equipment]
            for place in np.flatnonzero(down):
                failed, repaired = ongoing[["at", "repaired"]][equipment[place]]
                if repaired < NEVER:
                    lengths = beyond(generator, table["repaired"], now - failed, count)
                    repaired = outages["repaired"][:, equipment[place], 0] = failed + lengths
                    at[:, place] += repaired[:, None] - now
            drawn["at"] = at
            drawn["repaired"] += at
            drawn["expected"] += at
            outages[:, equipment[~down], :most] = drawn[:, ~down]
            outages[:, equipment[down], 1 : most + 1] = drawn[:, down]
        return outages


class ArrivalLaw:
    """Jobs to come: copies of a sample of the scenario's stream, or else of the latest arrivals."""

    def __init__(self, scenario: Scenario) -> None:
        self.lookahead = NEVER if math.isinf(scenario.lookahead) else to_ticks(scenario.lookahead)
        self.mean_gap = self.mean_size = 0.0  # in ticks, and in operations
        self._stream: Iterator[tuple[str, Job]] | None = None
        self._unpacked: list[Job] = []
        self._models = np.zeros(0, ORDER)  # orders whose due date is their allowance
        self._gaps = np.zeros(0, TICKS)
        self._times: deque[int] = deque(maxlen=_REMEMBERED + 1)
        self._heard = 0
        if arrivals := scenario.arrivals:
            streams = _own_streams(scenario)
            self._stream = stream_jobs(scenario.problem, arrivals, streams)
            self.mean_gap = to_ticks(mean_interval(scenario.problem, arrivals))
            gaps = self.mean_gap * _table(streams.stream("gaps"), "gamma", arrivals.cv)
            self._gaps = gaps.astype(TICKS)

    def hear_of(self, job: Job, now: int) -> None:
        """Jobs that are known from the start tell nothing of arrivals."""
        self._heard += 1
        if now:
            self._times.append(now)
            if not self._stream and all(step.status == "open" for step in job.operations):
                self._unpacked.append(as_product(job))

    def update(self, simulator: Simulator) -> int:
        """Bring the sample up to date, and return how many operations had to be packed for it."""
        if self.lookahead == NEVER:
            return 0
        # Drawing and packing a job takes long, so the sample grows only as the run does.
        if self._stream and len(self._models) < min(TABLE_SIZE, _SAMPLE_PER_JOB * self._heard):
            more = islice(self._stream, max(len(self._models), _FIRST_SAMPLE))
            self._unpacked = [job for _, job in more]
        jobs, self._unpacked, packed = self._unpacked, [], len(simulator.keys)
        if not jobs:
            return 0
        new = np.zeros(len(jobs), ORDER)
        new["job"], new["weight"] = simulator.products(jobs), [job.weight for job in jobs]
        new["due"] = [NEVER if j.due is None else to_ticks(j.due - j.release) for j in jobs]
        new["notices"], new["cancelled"], new["on_time"] = NEVER, NEVER, True
        self._models = np.concatenate((self._models, new), dtype=ORDER)
        if not self._stream:
            self._models, self._gaps = self._models[-_REMEMBERED:], np.sort(np.diff(self._times))
            self.mean_gap = (self._times[-1] - self._times[0]) / max(1, len(self._gaps))
        routes = simulator.shop.jobs[self._models["job"]]
        self.mean_size = float((routes["stop"] - routes["first"]).mean())
        return len(simulator.keys) - packed

    def expects_more(self, now: int) -> bool:
        """Learnt arrivals are taken to have ended once none has come for very long."""
        if not (len(self._models) and self.mean_gap):
            return False
        return bool(self._stream or now - self._times[-1] <= _PATIENCE * self._gaps[-1])

    def draw(self, generator: np.random.Generator, now: int, shape: tuple[int, int]) -> Array:
        """Orders for each future, which the shop has not heard of yet."""
        orders = self._models.take(generator.integers(len(self._models), size=shape))
        latest = self._times[-1] if self._times else 0
        gaps = self._gaps[generator.integers(len(self._gaps), size=shape)]
        gaps[:, 0] = beyond(generator, self._gaps, now - latest, shape[0])
        release = latest + self.lookahead + gaps.cumsum(axis=1)
        orders["due"] = np.minimum(orders["due"] + release, NEVER)
        orders["release"] = orders["notices"][..., RELEASE] = release
        return orders


def beyond(generator: np.random.Generator, table: Array, elapsed: float, count: int) -> Array:
    """Draws from a sorted table of lengths, for something that has lasted this long already."""
    first = int(table.searchsorted(elapsed, "right"))
    if first == len(table):  # longer than any: as long again as a new one
        return elapsed + table[generator.integers(len(table), size=count)]
    return table[generator.integers(first, len(table), size=count)]


def _own_streams(scenario: Scenario) -> RandomStreams:
    """No real run has a negative replication."""
    return RandomStreams(scenario.seed, replication=-1)


def _table(stream: Random, distribution: str, cv: float) -> Array:
    """Sorted factors with a mean of exactly 1."""
    table = np.sort([factor(stream, distribution, cv) for _ in range(TABLE_SIZE if cv else 1)])
    return np.asarray(table / table.mean())


def _failure_law(stream: Random, given: Sequence[Breakdowns], equipment: list[int]) -> FailureLaw:
    """Several causes of failure, as one."""
    rates = [1 / to_ticks(one.mtbf or 0) for one in given]
    outages = np.zeros(TABLE_SIZE, OUTAGE)
    for row, one in zip(outages, stream.choices(given, rates, k=TABLE_SIZE), strict=True):
        row["expected"], row["restart"] = to_ticks(one.mttr or 0), one.interrupted == "restart"
        row["repaired"] = 1 + row["expected"] * factor(stream, "gamma", one.repair_cv)
    return FailureLaw(np.array(equipment), 1 / sum(rates), np.sort(outages, order="repaired"))
