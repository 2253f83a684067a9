"""A scenario's laws as tables of values, from which a policy draws futures of its own in bulk.

Nothing here reads what the scenario has scripted, how long its stream is, or a stream of a real
run: a shop could know none of them. Times are ticks.
"""

import math
from collections.abc import Sequence
from itertools import islice
from random import Random
from typing import NamedTuple

import numpy as np

from scenarios.disturbances import Breakdowns
from scenarios.sampling.arrivals import as_product, stream_jobs
from scenarios.sampling.streams import RandomStreams, factor
from scenarios.scenario import Scenario
from scheduler.kernels.futures.state import ORDER, OUTAGE, RELEASE
from scheduler.kernels.shop import NEVER, TICKS, Array
from scheduler.model.job import Job
from scheduler.model.machine import ANY
from scheduler.model.ticks import to_ticks
from scheduler.solvers.player import Player

TABLE_SIZE = 1_000
# A future has at most this many failures of one machine or unit.
_MOST_FAILURES = 200
# Learnt arrivals need this many gaps, and end after this many times the longest.
_LEAST_GAPS, _PATIENCE = 2, 2


class FailureLaw(NamedTuple):
    """The mean up time, and a table of outages that begin at 0, the shortest first."""

    up_time: float
    outages: Array


class Laws:
    """The laws of durations, and of the failures of the `equipment`, which is given by name."""

    def __init__(self, scenario: Scenario, equipment: Sequence[str | None]) -> None:
        stream, spread = _own_streams(scenario).stream("laws"), scenario.durations
        self.factors = _table(stream, spread.distribution, spread.cv or 0) if spread else np.ones(1)
        machines = {machine.name for machine in scenario.problem.machines}
        laws: dict[tuple[Breakdowns, ...], FailureLaw] = {}
        self.failures: dict[int, FailureLaw] = {}
        for number, name in enumerate(equipment):
            names = (name, ANY) if name in machines else (name,)
            if given := tuple(b for b in scenario.breakdowns if b.mtbf and b.machine in names):
                if given not in laws:
                    laws[given] = _failure_law(stream, given)
                self.failures[number] = laws[given]

    def outages(
        self, generator: np.random.Generator, count: int, ongoing: Array, now: int, span: int
    ) -> Array:
        """Those of each machine and unit in `count` futures, for a `span` of time from now.

        `ongoing` has a row for each, which has `begun` if it is down. Where a law holds, its time
        of repair is drawn anew.
        """
        cycles = (span / law.up_time for law in self.failures.values())
        most = min(_MOST_FAILURES, max((math.ceil(n + 2 * n**0.5) for n in cycles), default=0))
        outages = np.zeros((count, len(ongoing), most + 2), OUTAGE)
        outages["at"] = NEVER
        outages[:, ongoing["begun"], 0] = ongoing[ongoing["begun"]]
        for number, (up_time, table) in self.failures.items():
            own, up = outages[:, number], np.full(count, now)
            if down := int(ongoing[number]["begun"]):
                failed = ongoing[number]["at"]
                if ongoing[number]["repaired"] == NEVER:
                    continue
                lengths = beyond(generator, table["repaired"], now - failed, count)
                own["repaired"][:, 0] = up = np.maximum(failed + lengths, now + 1)
            drawn = table[generator.integers(len(table), size=(count, most))]
            cycle = generator.exponential(up_time, drawn.shape).astype(TICKS) + drawn["repaired"]
            drawn["at"] = up[:, None] + cycle.cumsum(axis=1) - drawn["repaired"]
            drawn["repaired"] += drawn["at"]
            drawn["expected"] += drawn["at"]
            own[:, down : down + most] = drawn
        return outages


class ArrivalLaw:
    """Jobs to come: copies of a sample of the scenario's stream, or else of the latest arrivals."""

    def __init__(self, scenario: Scenario) -> None:
        self._lookahead = NEVER if math.isinf(scenario.lookahead) else to_ticks(scenario.lookahead)
        self._is_learnt = not scenario.arrivals
        self._unpacked: list[Job] = []
        self._models = np.zeros(0, ORDER)  # in order of release
        self._gaps = np.zeros(0, TICKS)
        self._latest = 0
        if scenario.arrivals:
            stream = stream_jobs(scenario.problem, scenario.arrivals, _own_streams(scenario))
            self._unpacked = [job for _, job in islice(stream, TABLE_SIZE)]

    def hear_of(self, job: Job, now: int) -> None:
        """Jobs that are known from the start tell nothing of arrivals."""
        if now:
            self._latest = now
            if self._is_learnt and all(step.status == "open" for step in job.operations):
                self._unpacked.append(as_product(job))

    def update(self, player: Player) -> None:
        """Pack the jobs that are new to the sample."""
        if not self._unpacked:
            return
        new = np.zeros(len(self._unpacked), ORDER)
        new["job"], new["cancelled"], new["on_time"] = player.products(self._unpacked), NEVER, True
        new["release"] = [to_ticks(job.release) for job in self._unpacked]
        new["due"] = [NEVER if job.due is None else to_ticks(job.due) for job in self._unpacked]
        new["weight"] = [job.weight for job in self._unpacked]
        self._models = np.concatenate((self._models, new), dtype=ORDER)[-TABLE_SIZE:]
        self._unpacked = []
        self._gaps = np.sort(np.diff(np.sort(self._models["release"])))

    def expects_more(self, now: int) -> bool:
        """Learnt arrivals are taken to have ended once none has come for very long."""
        if len(self._gaps) < _LEAST_GAPS or self._lookahead == NEVER:
            return False
        return not self._is_learnt or bool(now - self._latest <= _PATIENCE * self._gaps[-1])

    def draw(self, generator: np.random.Generator, now: int, shape: tuple[int, int]) -> Array:
        """Orders for each future, which the shop has not heard of yet."""
        orders = self._models[generator.integers(len(self._models), size=shape)]
        gaps = self._gaps[generator.integers(len(self._gaps), size=shape)]
        gaps[:, 0] = beyond(generator, self._gaps, now - self._latest, shape[0])
        release = self._latest + self._lookahead + gaps.cumsum(axis=1)
        orders["due"] = np.where(
            orders["due"] == NEVER, NEVER, orders["due"] - orders["release"] + release
        )
        orders["notices"] = NEVER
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


def _failure_law(stream: Random, given: Sequence[Breakdowns]) -> FailureLaw:
    """Several causes of failure, as one."""
    rates = [1 / to_ticks(one.mtbf or 0) for one in given]
    outages = np.zeros(TABLE_SIZE, OUTAGE)
    for row, one in zip(outages, stream.choices(given, rates, k=TABLE_SIZE), strict=True):
        row["expected"], row["restart"] = to_ticks(one.mttr or 0), one.interrupted == "restart"
        row["repaired"] = 1 + row["expected"] * factor(stream, "gamma", one.repair_cv)
    return FailureLaw(1 / sum(rates), np.sort(outages, order="repaired"))
