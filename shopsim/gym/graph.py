"""The disjunctive graph of the jobs that are in the shop, as padded arrays."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice, pairwise
from operator import attrgetter
from typing import Any, Self

import numpy as np
from gymnasium import Space, spaces
from numpy.typing import NDArray

from scheduler.model.calendar import FOREVER
from scheduler.model.errors import InputError
from scheduler.model.precedence import arcs_of
from scheduler.model.problem import Problem
from scheduler.model.ticks import TICKS_PER_UNIT
from shopsim.simulation.entities import OperationState, Station
from shopsim.simulation.floor import Floor
from shopsim.simulation.policies.queues import Option

# No feature is larger. Gymnasium advises against infinite bounds.
LARGEST = 1e18
NODE_FEATURES = (
    *("present", "waiting", "running", "done", "job", "operation", "weight", "has_due"),
    *("duration", "remaining_work", "time_to_due", "time_to_end"),
)
PRECEDENCE, MACHINE_ORDER = 0, 1


@dataclass(frozen=True)
class GraphArrays:
    """Room for so many `nodes` and `arcs`. If the shop holds more, its newest jobs are left out.

    The disjunctions that are still open are not listed pair by pair: they join the operations
    that have a duration on the same machine.
    """

    nodes: int
    arcs: int
    machines: int

    @classmethod
    def of(cls, problem: Problem, nodes: int) -> Self:
        jobs = {job.name: job for job in problem.jobs}
        entering = [len(arcs) for job in problem.jobs for arcs in arcs_of(job, jobs).values()]
        # Each node has one arc from its job and one from its machine, but for those that join.
        joins = sum(count - 1 for count in entering if count > 1)
        copies = -(-nodes // problem.size)
        return cls(nodes, 2 * nodes + copies * joins, len(problem.machines))

    def refuse_larger(self, problem: Problem) -> None:
        """A generator's later instances must fit the arrays that its first one gave."""
        needed = self.of(problem, self.nodes)
        if needed.machines > self.machines or needed.arcs > self.arcs:
            raise InputError(
                f"the graph has room for {self.machines} machines and {self.arcs:,} arcs, and this "
                f"instance needs {needed.machines} and {needed.arcs:,}; begin with the largest"
            )

    def spaces(self, candidates: int) -> dict[str, Space[Any]]:
        return {
            "nodes": spaces.Box(-LARGEST, LARGEST, (self.nodes, len(NODE_FEATURES))),
            "durations": spaces.Box(-1, LARGEST, (self.nodes, self.machines)),
            "arcs": spaces.Box(-1, self.nodes, (self.arcs, 3), np.int32),
            "candidate_nodes": spaces.Box(-1, self.nodes, (candidates,), np.int32),
        }

    def arrays(self, floor: Floor, options: Sequence[Option], size: int) -> dict[str, NDArray[Any]]:
        operations = (
            (job, operation)
            for job, order in enumerate(floor.orders.values())
            for operation in order.operations.values()
        )
        jobs = {operation: job for job, operation in islice(operations, self.nodes)}
        numbers = {operation: number for number, operation in enumerate(jobs)}
        nodes = np.zeros((self.nodes, len(NODE_FEATURES)), np.float32)
        durations = np.full((self.nodes, self.machines), -1, np.float32)
        for operation, number in numbers.items():
            nodes[number] = _node(operation, jobs[operation], floor.agenda.now)
            started = operation.done or operation.activity
            times = (
                {operation.station: operation.mode.duration}
                if started
                else operation.node.durations
            )
            for station, ticks in times.items():
                if station.name and (started or not station.lost):
                    durations[number, station.number] = ticks / TICKS_PER_UNIT
        arcs = np.full((self.arcs, 3), -1, np.int32)
        if found := list(islice(chain(_precedences(numbers), _machine_orders(numbers)), self.arcs)):
            arcs[: len(found)] = found
        candidates = np.full(size, -1, np.int32)
        candidates[: len(options)] = [numbers.get(operation, -1) for operation, _ in options]
        return {"nodes": nodes, "durations": durations, "arcs": arcs, "candidate_nodes": candidates}


def _node(operation: OperationState, job: int, now: int) -> tuple[float, ...]:
    order, node, activity = operation.order, operation.node, operation.activity
    has_due = order.due < FOREVER
    end = activity.expected_end(now) if activity else operation.end if operation.done else now
    duration = operation.mode.duration if activity or operation.done else node.shortest
    times = duration, node.remaining, order.due - now if has_due else 0, end - now
    state = True, operation.is_waiting, bool(activity), operation.done
    return (
        *state,
        job,
        node.position,
        order.job.weight,
        has_due,
        *(t / TICKS_PER_UNIT for t in times),
    )


def _precedences(numbers: dict[OperationState, int]) -> Iterator[tuple[int, int, int]]:
    lasts: dict[str, list[OperationState]] = {}
    for operation in numbers:
        if not operation.node.after:
            lasts.setdefault(operation.order.name, []).append(operation)
    for operation, number in numbers.items():
        order = operation.order
        own = [order.operations[position] for position in operation.node.before]
        for before in own or (last for part in order.job.after for last in lasts.get(part, ())):
            if before in numbers:
                yield numbers[before], number, PRECEDENCE


def _machine_orders(numbers: dict[OperationState, int]) -> Iterator[tuple[int, int, int]]:
    """The disjunctions that are settled: each machine's operations in the order of their starts."""
    turns: dict[Station, list[int]] = {}
    for operation in sorted((v for v in numbers if v.done or v.activity), key=attrgetter("start")):
        if operation.station.name:
            turns.setdefault(operation.station, []).append(numbers[operation])
    for order in turns.values():
        yield from ((before, after, MACHINE_ORDER) for before, after in pairwise(order))
