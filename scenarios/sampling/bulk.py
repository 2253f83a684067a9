"""The sample paths of many replications, as the arrays that compiled futures play."""

from collections.abc import Sequence
from itertools import takewhile

import numpy as np

from scenarios.sampling.sample_path import Breakdown, SamplePath, draw_sample_path
from scenarios.scenario import Scenario
from scheduler.kernels.futures.state import ORDER, OUTAGE, PAST, Futures
from scheduler.kernels.shop import NEVER, Array
from scheduler.model.schedule import Schedule
from scheduler.model.ticks import Time, to_ticks
from scheduler.solvers.player import Player


def sampled_futures(
    scenario: Scenario, player: Player, replications: range, until: int, plan: Schedule = ()
) -> Futures:
    """Their futures up to the tick `until`. The jobs of a `plan` are known from the start."""
    paths = [draw_sample_path(scenario, replication) for replication in replications]
    orders = np.empty((len(paths), len(player.orders)), ORDER)
    for future, path in enumerate(paths):
        orders[future] = _orders(path, scenario, player, plan)
    factors = np.array([[path.factor(*key) for key in player.keys] for path in paths], float)
    lists = [[_outages(path, *one, until) for one in player.units] for path in paths]
    most = max(len(rows) for path in lists for rows in path)
    outages = np.zeros((len(paths), len(player.units), most + 1), OUTAGE)
    outages["at"] = NEVER
    for future, path in enumerate(lists):
        for number, rows in enumerate(path):
            outages[future, number, : len(rows)] = np.array(rows, OUTAGE)
    turns = [player.jobs[job.name] for job in paths[0].problem.jobs]
    return Futures.of(orders, factors, outages, until, turns)


def _orders(path: SamplePath, scenario: Scenario, player: Player, plan: Schedule) -> Array:
    starts = {slot.job: slot.start for slot in reversed(plan)}
    listed = {job.name: job.release for job in scenario.problem.jobs if job.name in starts}
    orders = player.orders.copy()
    for job in path.problem.jobs:
        order, release = orders[player.jobs[job.name]], to_ticks(job.release)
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
