"""Dispatch rules: of the operations that wait at a free machine, the lowest rank goes first."""

import math
from collections.abc import Callable
from numbers import Real
from typing import NamedTuple

from scheduler.calendars import FOREVER
from scheduler.errors import InputError
from scheduler.problem import Job
from scheduler.snapshot import Snapshot
from scheduler.ticks import Time, from_ticks, to_ticks
from shopsim.graph.words import named
from shopsim.shop.floor import Floor
from shopsim.shop.orders import Order
from shopsim.shop.station import Station
from shopsim.shop.view import snapshot_of

# ATC's look-ahead, in mean durations of the queue, and the same for setups.
SLACK_SCALE = 2.0
SETUP_SCALE = 0.5
# Beyond any rank that ATC gives a job whose lateness costs something.
NO_HURRY = 1e15


class Candidate(NamedTuple):
    """What a user's rule ranks: an operation that has waited at a free machine since `arrival`.

    `remaining_work` is the job's, from this operation on, at the shortest durations.
    """

    job: Job
    operation: int
    machine: str
    duration: Time
    setup: Time
    arrival: Time
    remaining_work: Time


UserRule = Callable[[Snapshot, Candidate], float]
Ranker = Callable[[Order, float], float]  # of an order and its fixed rank


class Rule(NamedTuple):
    """An order's `rank` is fixed as it joins a queue, from its duration and arrival there.

    Where urgency changes as orders wait, `ranker` makes the function that gives it now, for a
    station and the mean duration in its queue. The fixed rank is then a lower bound, so that a
    long queue need only be read until its ranks pass the best one found.
    """

    rank: Callable[[Order, int, int], float]
    ranker: Callable[[Floor, Station, float], Ranker] | None = None


def _with_setup(floor: Floor, station: Station, mean_duration: float) -> Ranker:
    return lambda order, duration: duration + station.setup_for(order)


def _tardiness_cost(order: Order, duration: int, arrival: int) -> float:
    """Minus the logarithm of ATC's weight over duration."""
    if order.due == FOREVER or not order.job.weight:
        return NO_HURRY + duration
    return math.log(max(duration, 1) / order.job.weight)


def _with_slack(floor: Floor, station: Station, mean_duration: float) -> Ranker:
    """Add ATC's other factors in the same form: slack, and setup as in ATCS."""
    now, scale = floor.now, max(mean_duration, 1)

    def ranked(order: Order, cost: float) -> float:
        if order.due == FOREVER or not order.job.weight:
            return cost + station.setup_for(order)
        step = order.steps[order.started]
        # Later operations wait too: they get their share of the job's whole allowance.
        stretch = (order.due - to_ticks(order.job.release)) / (order.steps[0].remaining or 1)
        lead_time = (step.remaining - step.shortest) * max(stretch, 1)
        slack = max(0, order.due - lead_time - step.durations[station] - now)
        return cost + (slack / SLACK_SCALE + station.setup_for(order) / SETUP_SCALE) / scale

    return ranked


RULES = {
    "spt": Rule(lambda order, duration, _: duration),
    "eet": Rule(lambda order, duration, _: duration, _with_setup),
    "lwr": Rule(lambda order, *_: order.steps[order.started].remaining),
    "pt-tot": Rule(lambda order, duration, _: duration / (order.steps[0].remaining or 1)),
    "fifo": Rule(lambda order, _, arrival: arrival),
    "mwkr": Rule(lambda order, *_: -order.steps[order.started].remaining),
    "edd": Rule(lambda order, *_: order.due),
    "atc": Rule(_tardiness_cost, _with_slack),
}


def users_rule(function: UserRule, name: str) -> Rule:
    def ranker(floor: Floor, station: Station, mean_duration: float) -> Ranker:
        snapshot = snapshot_of(floor)

        def ranked(order: Order, _: float) -> float:
            candidate = _candidate(floor, station, order)
            rank: object = function(snapshot, candidate)
            if isinstance(rank, Real) and not math.isnan(rank):
                return float(rank)
            operation = named((order.name, candidate.operation))
            raise InputError(
                f"rule {name} at time {snapshot.now} gave {rank!r} for {operation}, not a number"
            )

        return ranked

    return Rule(lambda *_: -math.inf, ranker)


def _candidate(floor: Floor, station: Station, order: Order) -> Candidate:
    step, arrival = order.steps[order.started], floor.arrival(order, station)
    times = step.durations[station], station.setup_for(order), arrival, step.remaining
    return Candidate(order.job, order.started + 1, station.name, *map(from_ticks, times))
