"""The rules of `scheduler.rules`, and those of users, applied to the orders in a queue."""

import math
from collections.abc import Callable
from numbers import Real
from typing import Any, NamedTuple

from scheduler import rules
from scheduler.model.errors import InputError
from scheduler.model.job import Job
from scheduler.model.snapshot import Snapshot
from scheduler.model.ticks import Time, from_ticks, to_ticks
from scheduler.model.wording import named
from shopsim.simulation.entities import Order, Station
from shopsim.simulation.floor import Floor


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
    `urgent_at`, the rank is higher by the `rules.slack_penalty`.
    """

    rank: Callable[[Order, int, int], float]
    ranker: Callable[[Floor, Station, float], Ranker] | None = None
    urgent_at: Callable[[Order, int], float] | None = None


class _QueuedFeatures:
    """The `rules.Features` of a queued order. The properties cost only the rules that read them."""

    __slots__ = ("arrival", "due", "duration", "mean_duration", "now", "order", "station", "weight")
    order: Order
    duration: int
    arrival: int
    due: int
    weight: float
    # Set only for a rule whose rank changes while the order waits.
    station: Station
    now: int
    mean_duration: float

    @property
    def release(self) -> int:
        return to_ticks(self.order.job.release)

    @property
    def total_work(self) -> int:
        return self.order.steps[0].remaining

    @property
    def remaining_work(self) -> int:
        return self.order.steps[self.order.started].remaining

    @property
    def later_work(self) -> int:
        step = self.order.steps[self.order.started]
        return step.remaining - step.shortest

    @property
    def setup(self) -> int:
        return self.station.setup_for(self.order)

    @property
    def end(self) -> int:
        """Closures are left out, since all the operations ranked are for the same machine."""
        return self.now + self.station.setup_for(self.order) + self.duration


def _on_joining(rank: Callable[[Any], float]) -> Callable[..., float]:
    """A function of fixed features, as one of an order that joins a queue."""

    def ranked(order: Order, duration: int, arrival: int = 0) -> float:
        features = _QueuedFeatures()
        features.order, features.duration, features.arrival = order, duration, arrival
        features.due, features.weight = order.due, order.job.weight
        return rank(features)

    return ranked


def _for_queues(rule: rules.PriorityRule) -> Rule:
    if rule.fixed:
        return Rule(_on_joining(rule.rank))
    rank: Callable[[Any], float] = rule.rank
    reads_arrival = "arrival" in rule.reads

    def ranker(floor: Floor, station: Station, mean_duration: float) -> Ranker:
        features = _QueuedFeatures()
        features.station, features.now, features.mean_duration = station, floor.now, mean_duration

        def ranked(order: Order, duration: int) -> float:
            features.order, features.duration = order, duration
            features.due, features.weight = order.due, order.job.weight
            if reads_arrival:
                features.arrival = floor.arrival(order, station)
            return rank(features)

        return ranked

    bound = _on_joining(rule.lower_bound) if rule.lower_bound else lambda *_: -math.inf
    return Rule(bound, ranker, _on_joining(rule.urgent_at) if rule.urgent_at else None)


RULES = {name: _for_queues(rule) for name, rule in rules.RULES.items()}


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
