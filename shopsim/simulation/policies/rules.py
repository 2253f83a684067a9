"""The rules and formulas of `scheduler.rules`, applied to the operations that wait."""

from collections.abc import Callable, Sequence
from typing import Any

from scheduler.rules import priority as rules
from scheduler.rules.formulas import Formula
from scheduler.rules.names import routing_of, rule_of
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
    def position(self) -> int:
        return self.operation.node.position

    @property
    def ready(self) -> int:
        return self.operation.ready

    @property
    def operations_left(self) -> int:
        return self.operation.order.unfinished

    @property
    def queue_length(self) -> int:
        return self.queues.at[self.station].size

    @property
    def queue_work(self) -> int:
        return self.queues.work_at(self.station)

    @property
    def expected_end(self) -> int:
        return self.queues.expected_end(self.operation, self.station)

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


def _ranker_of(
    rank: Callable[[Any], float], reads: frozenset[str]
) -> Callable[[Queues, Station], Ranker]:
    """A function of any features, as one that ranks operations at a station now."""
    reads_arrival = "arrival" in reads

    def ranker(queues: Queues, station: Station) -> Ranker:
        features, queue = _QueuedFeatures(), queues.at[station]
        features.queues, features.station, features.now = queues, station, queues.floor.agenda.now
        features.mean_duration = queue.work / (queue.size or 1)

        def ranked(operation: OperationState, duration: int) -> float:
            order, features.operation, features.duration = operation.order, operation, duration
            features.due, features.weight = order.due, order.job.weight
            if reads_arrival:
                features.arrival = queues.arrival(operation, station)
            return rank(features)

        return ranked

    return ranker


def dispatch_rule(name: str) -> Rule:
    """The rule that has this `rule_name`."""
    rule = rule_of(name)
    if isinstance(rule, Formula):
        return Rule(ranker=_ranker_of(rule.ranker(), rule.reads), name=name)
    if rule.fixed:
        return Rule(_on_joining(rule.rank), name=name)
    ranker = _ranker_of(rule.rank, rule.reads)
    if not rule.lower_bound:
        return Rule(ranker=ranker, name=name)
    urgent_at = _on_joining(rule.urgent_at) if rule.urgent_at else None
    return Rule(_on_joining(rule.lower_bound), ranker, urgent_at, name=name)


def routing_chooser(name: str) -> Chooser:
    """The routing that has this `routing_name`."""
    formula = routing_of(name)
    ranker = _ranker_of(formula.ranker(), formula.reads)

    def choose(queues: Queues, options: Sequence[Option]) -> Option:
        def ranked(option: Option) -> float:
            operation, station = option
            return ranker(queues, station)(operation, operation.node.durations[station])

        return min(options, key=ranked)

    return choose


RULES = {name: dispatch_rule(name) for name in rules.RULES}
