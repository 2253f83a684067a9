"""The sample paths of many replications, as the arrays that compiled futures play."""

from collections.abc import Iterable, Iterator, Sequence
from hashlib import sha512
from itertools import accumulate, takewhile

import numpy as np

from scenarios.sampling.sample_path import Breakdown, SamplePath, draw_sample_path
from scenarios.sampling.streams import RandomStreams
from scenarios.scenario import Scenario
from scheduler.engine.shop import NEVER, Array
from scheduler.futures import twister
from scheduler.futures.simulator import Simulator
from scheduler.futures.state import ORDER, OUTAGE, PAST, Futures
from scheduler.model.schedule import Schedule
from scheduler.model.ticks import Time, to_ticks

_LANES = 128
_LAWS = {
    "lognormal": twister.LOGNORMAL,
    "uniform": twister.UNIFORM,
    "triangular": twister.TRIANGULAR,
    "gamma": twister.GAMMA,
    "exponential": twister.GAMMA,
}


def sampled_futures(
    scenario: Scenario, simulator: Simulator, replications: range, until: int, plan: Schedule = ()
) -> Futures:
    """Their futures up to the tick `until`. The jobs of a `plan` are known from the start."""
    factors = sampled_factors(scenario, simulator, replications)
    vary = any((scenario.delays, scenario.cancellations, scenario.rush, scenario.arrivals))
    paths = [draw_sample_path(scenario, number) for number in replications[: None if vary else 1]]
    orders = np.empty((len(replications), len(simulator.orders)), ORDER)
    orders[:] = [_orders(path, scenario, simulator, plan) for path in paths]
    streams = (RandomStreams(scenario.seed, number) for number in replications)
    broken = [SamplePath(scenario, one) for one in streams] if scenario.breakdowns else []
    lists = [[_outages(path, *one, until) for one in simulator.units] for path in broken]
    most = max((len(rows) for path in lists for rows in path), default=0)
    outages = np.zeros((len(replications), len(simulator.units), most + 1), OUTAGE)
    outages["at"] = NEVER
    for future, path in enumerate(lists):
        for number, rows in enumerate(path):
            outages[future, number, : len(rows)] = rows
    turns = [simulator.jobs[job.name] for job in paths[0].problem.jobs]
    return Futures.of(orders, factors, outages, until, turns)


def sampled_factors(scenario: Scenario, simulator: Simulator, replications: range) -> Array:
    """`SamplePath.factor` of each packed operation, with a row for each replication."""
    spread = scenario.durations
    if not (spread and spread.cv):
        return np.ones((len(replications), len(simulator.keys)))
    lengths = dict(sorted(simulator.keys))  # how far each job's stream is read
    firsts = dict(zip(lengths, accumulate(lengths.values(), initial=0), strict=False))
    factors = np.empty((len(replications), sum(lengths.values())))
    stops = np.tile(list(lengths.values()), len(replications)).cumsum()
    spans = np.column_stack((np.r_[0, stops[:-1]], stops))
    law, states = _LAWS[spread.distribution], np.empty((twister.WORDS + 1, _LANES), np.uint32)
    for streams, keys in _seeds(scenario.seed, replications, lengths):
        twister.draw_factors(keys, spans[streams], law, float(spread.cv), states, factors.ravel())
    columns = [firsts[job] + position - 1 for job, position in simulator.keys]
    return factors.take(columns, axis=1)


def _seeds(seed: int, replications: range, jobs: Iterable[str]) -> Iterator[tuple[Array, Array]]:
    """Numbers of some streams of durations, and the words that `Random` makes of their names."""
    heads = [repr((seed, replication, "durations"))[:-1].encode() for replication in replications]
    tails = [f", {job!r})".encode() for job in jobs]
    seeds = [(name := head + tail) + sha512(name).digest() for head in heads for tail in tails]
    sizes = (np.fromiter(map(len, seeds), np.int64) + 3) // 4
    for size in set(sizes.tolist()):
        streams = np.flatnonzero(sizes == size)
        padded = b"".join([seeds[stream].rjust(4 * size, b"\0") for stream in streams.tolist()])
        words = np.frombuffer(padded, ">u4").reshape(-1, size)[:, ::-1]
        for first in range(0, len(streams), _LANES):
            some = slice(first, first + _LANES)
            yield streams[some], words[some].T.astype(np.uint32, order="C")


def _orders(path: SamplePath, scenario: Scenario, simulator: Simulator, plan: Schedule) -> Array:
    starts = {slot.job: slot.start for slot in reversed(plan)}
    listed = {job.name: job.release for job in scenario.problem.jobs if job.name in starts}
    orders = simulator.orders.copy()
    for job in path.problem.jobs:
        order, release = orders[simulator.jobs[job.name]], to_ticks(job.release)
        announced, expected = map(to_ticks, path.announcements[job.name])
        if job.name in listed:
            announced, expected = PAST, to_ticks(min(listed[job.name], starts[job.name]))
        overdue = expected if announced < expected < release else NEVER
        order["notices"] = announced if announced < release else NEVER, overdue, release
        order["release"], order["on_time"] = release, announced < expected == release
        order["cancelled"] = _tick(path.cancellations.get(job.name))
    return orders


def _outages(path: SamplePath, name: str | None, unit: int, until: int) -> Sequence[object]:
    def row(one: Breakdown) -> tuple[int, int, int, bool, bool]:
        at = to_ticks(one.at)
        repaired = min(at + _tick(one.duration), NEVER)
        return at, at + to_ticks(one.expected_duration or 0), repaired, one.restart, False

    rows = map(row, path.breakdowns(name, unit) if name else ())
    return list(takewhile(lambda outage: outage[0] <= until, rows))


def _tick(time: Time | None) -> int:
    return NEVER if time is None else to_ticks(time)
