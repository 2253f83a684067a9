"""The rules of `scheduler.rules`, applied to the operations in a queue."""

from collections.abc import Callable, Sequence
from typing import Any

from scheduler.rules import priority as rules
from shopsim.simulation.entities import OperationState, Station
from shopsim.simulation.policies.queues import Chooser, Option, Queues, Ranker, Rule


class _QueuedFeatures:
    """The `rules.Features` of a queued operation. Properties cost only the rules that read them."""

    __slots__ = (
        "arrival",
        "due",
        "duration",
        "mean_duration",
        "now",
        "operation",
        "queues",
        "station",
        "weight",
    )
    operation: OperationState
    duration: int
    arrival: int
    due: int
    weight: float
    # Set only for a rule whose rank changes while the operation waits.
    queues: Queues
    station: Station
    now: int
    mean_duration: float

    @property
    def release(self) -> int:
        return self.operation.order.release

    @property
    def total_work(self) -> int:
        return self.operation.order.route.work

    @property
    def remaining_work(self) -> int:
        return self.operation.node.remaining

    @property
    def later_work(self) -> int:
        node = self.operation.node
        return node.remaining - node.shortest

    @property
    def next_duration(self) -> int:
        following = self.operation.node.following
        return following.shortest if following else 0

    @property
    def next_queue(self) -> int:
        return self.queues.work_in_next_queue(self.operation)

    @property
    def load(self) -> float:
        return self.queues.load()

    @property
    def setup(self) -> int:
        return self.station.setup_for(self.operation)

    @property
    def end(self) -> int:
        """Closures are left out, since all the operations ranked can begin now."""
        return self.now + self.station.setup_for(self.operation) + self.duration


def _on_joining(rank: Callable[[Any], float]) -> Callable[..., float]:
    """A function of fixed features, as one of an operation that joins a queue."""

    def ranked(operation: OperationState, duration: int, arrival: int = 0) -> float:
        features, order = _QueuedFeatures(), operation.order
        features.operation, features.duration, features.arrival = operation, duration, arrival
        features.due, features.weight = order.due, order.job.weight
        return rank(features)

    return ranked


def _for_queues(rule: rules.PriorityRule) -> Rule:
    if rule.fixed:
        return Rule(_on_joining(rule.rank))
    rank: Callable[[Any], float] = rule.rank
    reads_arrival = "arrival" in rule.reads

    def ranker(queues: Queues, station: Station) -> Ranker:
        features, queue = _QueuedFeatures(), queues.at[station]
        features.queues, features.station = queues, station
        features.now, features.mean_duration = queues.floor.agenda.now, queue.work / queue.size

        def ranked(operation: OperationState, duration: int) -> float:
            order, features.operation, features.duration = operation.order, operation, duration
            features.due, features.weight = order.due, order.job.weight
            if reads_arrival:
                features.arrival = queues.arrival(operation, station)
            return rank(features)

        return ranked

    if not rule.lower_bound:
        return Rule(ranker=ranker)
    urgent_at = _on_joining(rule.urgent_at) if rule.urgent_at else None
    return Rule(_on_joining(rule.lower_bound), ranker, urgent_at)


class _Placement:
    """The `rules.Placement` of an operation at one of its stations."""

    __slots__ = ("operation", "queues", "station")
    queues: Queues
    operation: OperationState
    station: Station

    @property
    def duration(self) -> int:
        return self.operation.node.durations[self.station]

    @property
    def work_in_queue(self) -> int:
        return self.queues.work_at(self.station)

    @property
    def end(self) -> int:
        return self.queues.end_at(self.operation, self.station, self.queues.at[self.station].work)


def _for_routing(rank: Callable[[Any], float]) -> Chooser:
    def choose(queues: Queues, options: Sequence[Option]) -> Option:
        placement = _Placement()
        placement.queues = queues

        def ranked(option: Option) -> float:
            placement.operation, placement.station = option
            return rank(placement)

        return min(options, key=ranked)

    return choose


RULES = {name: _for_queues(rule) for name, rule in rules.RULES.items()}
ROUTINGS = {name: _for_routing(rank) for name, rank in rules.ROUTING_RULES.items()}
