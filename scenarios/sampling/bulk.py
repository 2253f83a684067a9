"""The sample paths of many replications, as the arrays that compiled futures play."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from hashlib import sha512
from itertools import accumulate, takewhile
from operator import itemgetter

import numpy as np

from scenarios.sampling.sample_path import Breakdown, SamplePath, draw_sample_path
from scenarios.sampling.streams import RandomStreams
from scenarios.scenario import Scenario
from scheduler.engine.shop import NEVER, Array
from scheduler.futures import twister
from scheduler.futures.simulator import Simulator
from scheduler.futures.state import ORDER, OUTAGE, PAST, RECEIPT, Futures
from scheduler.model.job import Job
from scheduler.model.materials import supplies_of
from scheduler.model.schedule import Key, Schedule
from scheduler.model.ticks import TICKS_PER_UNIT, Time, to_ticks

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
    vary = any((scenario.delays, scenario.cancellations, scenario.rush, scenario.arrivals))
    vary |= bool(scenario.deliveries)
    paths = [draw_sample_path(scenario, number) for number in replications[: None if vary else 1]]
    turns = [simulator.jobs[job.name] for job in paths[0].problem.jobs]
    orders = np.tile(simulator.orders, (len(paths), 1))
    for own, path in zip(orders, paths, strict=True):
        own[turns] = _with_news(own[turns], path.problem.jobs, path, _expected(scenario, plan))
    orders = orders if vary else orders.repeat(len(replications), axis=0)
    factors = sampled_factors(scenario, simulator, replications)
    outages = _all_outages(scenario, simulator, replications, until)
    futures = Futures.of(orders, factors, outages, until, turns)
    receipts = np.stack([np.array(_receipts(path), RECEIPT) for path in paths])
    futures = futures._replace(receipts=receipts.repeat(1 if vary else len(orders), axis=0))
    if scenario.durations and scenario.durations.has_exceptions:
        paths = paths if vary else [draw_sample_path(scenario, number) for number in replications]
        by_mode = np.array([_mode_factors(path, simulator) for path in paths], np.float64)
        # Searches that know one factor for each operation are given that of its first mode.
        factors[:] = by_mode[:, simulator.shop.operations["first"]]
        futures = futures._replace(mode_factors=by_mode)
    return futures


def stream_futures(
    path: SamplePath, jobs: Sequence[Job], simulator: Simulator, replication: int, until: int
) -> Futures:
    """One future of a stream, with an order for each of the `jobs` in turn. It packs them."""
    scenario, orders = path.scenario, np.zeros(len(jobs), ORDER)
    exceptions = scenario.durations and scenario.durations.has_exceptions
    if exceptions:  # each job needs modes of its own, to have its own factors for them
        simulator.add([job for job in jobs if job.name not in simulator.jobs])
    orders["job"] = (
        [simulator.jobs[j.name] for j in jobs] if exceptions else simulator.products(jobs)
    )
    routes = simulator.shop.jobs[orders["job"]]
    sizes = routes["stop"].astype(np.int64) - routes["first"]
    orders["first"], orders["weight"] = sizes.cumsum() - sizes, [job.weight for job in jobs]
    orders["due"] = [_tick(job.due) for job in jobs]
    one, factors = range(replication, replication + 1), np.ones((1, sizes.sum()))
    if scenario.durations and scenario.durations.cv:
        factors = _factors(scenario, keys_of(orders, jobs, simulator), one)
    outages = _all_outages(scenario, simulator, one, until)
    futures = Futures.of(_with_news(orders, jobs, path, {})[None], factors, outages, until)
    if exceptions:
        return futures._replace(mode_factors=np.array([_mode_factors(path, simulator)], np.float64))
    return futures


def keys_of(orders: Array, jobs: Sequence[Job], simulator: Simulator) -> list[Key]:
    """The job and position of each operation of a future, whose orders are those of `jobs`."""
    routes, packed = simulator.shop.jobs[orders["job"]][["first", "stop"]].tolist(), simulator.keys
    pairs = zip(jobs, routes, strict=True)
    return [(job.name, key[1]) for job, (first, stop) in pairs for key in packed[first:stop]]


def sampled_factors(scenario: Scenario, simulator: Simulator, replications: range) -> Array:
    """`SamplePath.factor` of each of the simulator's operations, in a row for each replication."""
    return _factors(scenario, simulator.keys, replications)


def _factors(scenario: Scenario, keys: Sequence[Key], replications: range) -> Array:
    spread = scenario.durations
    if not (spread and spread.cv):
        return np.ones((len(replications), len(keys)))
    lengths = dict(sorted(keys))  # how far each job's stream is read
    firsts = dict(zip(lengths, accumulate(lengths.values(), initial=0), strict=False))
    factors = np.empty((len(replications), sum(lengths.values())))
    stops = np.tile(list(lengths.values()), len(replications)).cumsum()
    spans = np.column_stack((np.r_[0, stops[:-1]], stops))
    law, states = _LAWS[spread.distribution], np.empty((twister.WORDS + 1, _LANES), np.uint32)
    for streams, words in _seeds(scenario.seed, replications, lengths):
        twister.draw_factors(words, spans[streams], law, float(spread.cv), states, factors.ravel())
    return factors.take([firsts[job] + position - 1 for job, position in keys], axis=1)


def _mode_factors(path: SamplePath, simulator: Simulator) -> list[float]:
    keys = map(simulator.keys.__getitem__, simulator.shop.modes["operation"].tolist())
    pairs = zip(keys, simulator.modes, strict=True)
    return [path.mode_factor(*key, mode.machine, mode.duration) for key, mode in pairs]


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


def _expected(scenario: Scenario, plan: Schedule) -> dict[str, Time]:
    """When the shop expects the jobs of a plan: no later than that needs them."""
    starts = {slot.job: slot.start for slot in reversed(plan)}
    jobs = (job for job in scenario.problem.jobs if job.name in starts)
    return {job.name: min(job.release, starts[job.name]) for job in jobs}


def _with_news(
    orders: Array, jobs: Sequence[Job], path: SamplePath, planned: Mapping[str, Time]
) -> Array:
    """The orders of these jobs, with all that the shop will hear of them."""
    news = [path.announcements[job.name] for job in jobs]
    release = np.array([to_ticks(job.release) for job in jobs])
    announced, expected = np.rint(np.array(news).T * TICKS_PER_UNIT).astype(np.int64)
    for number, job in enumerate(jobs if planned else ()):
        if job.name in planned:
            announced[number], expected[number] = PAST, to_ticks(planned[job.name])
    overdue = np.where((announced < expected) & (expected < release), expected, NEVER)
    first = np.where(announced < release, announced, NEVER)
    orders["notices"] = np.column_stack((first, overdue, release))
    orders["release"], orders["on_time"] = release, (announced < expected) & (expected == release)
    orders["cancelled"] = [_tick(path.cancellations.get(job.name)) for job in jobs]
    orders["begun"] = False if path.scenario.arrivals else [job.has_begun for job in jobs]
    return orders


def _receipts(path: SamplePath) -> list[tuple[int, int, int]]:
    rows = []
    for material in path.problem.materials:
        expected = (to_ticks(path.expected(material.name, one)) for one in material.receipts)
        supplies = zip((0, *expected), supplies_of(material), strict=True)
        rows += sorted(((due, *supply) for due, supply in supplies), key=itemgetter(0))
    return rows


def _all_outages(
    scenario: Scenario, simulator: Simulator, replications: range, until: int
) -> Array:
    streams = (RandomStreams(scenario.seed, number) for number in replications)
    broken = [SamplePath(scenario, one) for one in streams] if scenario.breakdowns else []
    lists = [[_outages(path, *one, until) for one in simulator.units] for path in broken]
    most = max((len(rows) for path in lists for rows in path), default=0)
    outages = np.zeros((len(replications), len(simulator.units), most + 1), OUTAGE)
    outages["at"] = NEVER
    for future, path in enumerate(lists):
        for number, rows in enumerate(path):
            outages[future, number, : len(rows)] = rows
    return outages


def _outages(path: SamplePath, name: str | None, unit: int, until: int) -> Sequence[object]:
    def row(one: Breakdown) -> tuple[int, int, int, bool, bool]:
        at = to_ticks(one.at)
        repaired = min(at + _tick(one.duration), NEVER)
        return at, at + to_ticks(one.expected_duration or 0), repaired, one.restart, False

    rows = map(row, path.breakdowns(name, unit) if name else ())
    return list(takewhile(lambda outage: outage[0] <= until, rows))


def _tick(time: Time | None) -> int:
    return NEVER if time is None else to_ticks(time)
