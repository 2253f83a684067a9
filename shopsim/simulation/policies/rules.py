"""Dispatch rules: of the operations that wait at a free machine, the lowest rank goes first."""

import math
from collections.abc import Callable
from numbers import Real
from typing import NamedTuple

from scheduler.model.calendar import FOREVER
from scheduler.model.errors import InputError
from scheduler.model.problem import Job
from scheduler.model.snapshot import Snapshot
from scheduler.model.ticks import Time, from_ticks, to_ticks
from scheduler.model.wording import named
from shopsim.simulation.floor import Floor
from shopsim.simulation.orders import Order
from shopsim.simulation.station import Station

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
Ranker = Callable[[Order, int], float]  # of an order and its duration


class Rule(NamedTuple):
    """An order's `rank` is fixed as it joins a queue, from its duration and arrival there.

    Where urgency changes as orders wait, `ranker` makes the function that gives it now, for a
    station and the mean duration in its queue. The fixed rank is then a lower bound, so that a
    long queue need only be read until its ranks pass the best one found. Before the time
    `urgent_at`, the rank is higher by the `slack_penalty`.
    """

    rank: Callable[[Order, int, int], float]
    ranker: Callable[[Floor, Station, float], Ranker] | None = None
    urgent_at: Callable[[Order, int], float] | None = None


def slack_penalty(slack: float, mean_duration: float) -> float:
    return max(slack, 0) / SLACK_SCALE / max(mean_duration, 1)


def _with_setup(floor: Floor, station: Station, mean_duration: float) -> Ranker:
    return lambda order, duration: duration + station.setup_for(order)


def _atc_rank(order: Order, duration: int, arrival: int = 0) -> float:
    """ATC's index is a product. Its ranks are minus the logarithm, so that the factors add up."""
    if order.due == FOREVER or not order.job.weight:
        return NO_HURRY + duration
    return math.log(max(duration, 1) / order.job.weight)


def _latest_start(order: Order, duration: int) -> float:
    """Later operations wait too, so they are left their share of the job's whole allowance."""
    if order.due == FOREVER or not order.job.weight:
        return 0
    step = order.steps[order.started]
    stretch = (order.due - to_ticks(order.job.release)) / (order.steps[0].remaining or 1)
    return order.due - (step.remaining - step.shortest) * max(stretch, 1) - duration


def _atc_ranker(floor: Floor, station: Station, mean_duration: float) -> Ranker:
    now = floor.now

    def ranked(order: Order, duration: int) -> float:
        rank, setup = _atc_rank(order, duration), station.setup_for(order)
        if rank >= NO_HURRY:
            return rank + setup
        rank += slack_penalty(_latest_start(order, duration) - now, mean_duration)
        return rank + setup / SETUP_SCALE / max(mean_duration, 1)

    return ranked


RULES = {
    "spt": Rule(lambda order, duration, _: duration),
    "eet": Rule(lambda order, duration, _: duration, _with_setup),
    "lwr": Rule(lambda order, *_: order.steps[order.started].remaining),
    "pt-tot": Rule(lambda order, duration, _: duration / (order.steps[0].remaining or 1)),
    "fifo": Rule(lambda order, _, arrival: arrival),
    "mwkr": Rule(lambda order, *_: -order.steps[order.started].remaining),
    "edd": Rule(lambda order, *_: order.due),
    "atc": Rule(_atc_rank, _atc_ranker, _latest_start),
}


def users_rule(function: UserRule, name: str) -> Rule:
    def ranker(floor: Floor, station: Station, mean_duration: float) -> Ranker:
        snapshot = floor.snapshot()

        def ranked(order: Order, _: int) -> float:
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
