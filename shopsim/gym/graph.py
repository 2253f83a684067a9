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

    def spaces(self, candidates: int) -> dict[str, Space[Any]]:
        return {
            "nodes": spaces.Box(-LARGEST, LARGEST, (self.nodes, len(NODE_FEATURES))),
            "durations": spaces.Box(-1, LARGEST, (self.nodes, self.machines)),
            "arcs": spaces.Box(-1, self.nodes, (self.arcs, 3), np.int32),
            "candidate_nodes": spaces.Box(-1, self.nodes, (candidates,), np.int32),
        }

    def arrays(self, floor: Floor, options: Sequence[Option], size: int) -> dict[str, NDArray[Any]]:
        visits = (
            (job, visit)
            for job, order in enumerate(floor.orders.values())
            for visit in order.visits.values()
        )
        jobs = {visit: job for job, visit in islice(visits, self.nodes)}
        numbers = {visit: number for number, visit in enumerate(jobs)}
        nodes = np.zeros((self.nodes, len(NODE_FEATURES)), np.float32)
        durations = np.full((self.nodes, len(floor.problem.machines)), -1, np.float32)
        for visit, number in numbers.items():
            nodes[number] = _node(visit, jobs[visit], floor.agenda.now)
            started = visit.done or visit.activity
            times = {visit.station: visit.mode.duration} if started else visit.step.durations
            for station, ticks in times.items():
                if station.name and (started or not station.lost):
                    durations[number, station.number] = ticks / TICKS_PER_UNIT
        arcs = np.full((self.arcs, 3), -1, np.int32)
        if found := list(islice(chain(_precedences(numbers), _machine_orders(numbers)), self.arcs)):
            arcs[: len(found)] = found
        candidates = np.full(size, -1, np.int32)
        candidates[: len(options)] = [numbers.get(visit, -1) for visit, _ in options]
        return {"nodes": nodes, "durations": durations, "arcs": arcs, "candidate_nodes": candidates}


def _node(visit: OperationState, job: int, now: int) -> tuple[float, ...]:
    order, step, activity = visit.order, visit.step, visit.activity
    has_due = order.due < FOREVER
    end = activity.expected_end(now) if activity else visit.end if visit.done else now
    duration = visit.mode.duration if activity or visit.done else step.shortest
    times = duration, step.remaining, order.due - now if has_due else 0, end - now
    state = True, visit.is_waiting, bool(activity), visit.done
    return (
        *state,
        job,
        step.position,
        order.job.weight,
        has_due,
        *(t / TICKS_PER_UNIT for t in times),
    )


def _precedences(numbers: dict[OperationState, int]) -> Iterator[tuple[int, int, int]]:
    lasts: dict[str, list[OperationState]] = {}
    for visit in numbers:
        if not visit.step.after:
            lasts.setdefault(visit.order.name, []).append(visit)
    for visit, number in numbers.items():
        order = visit.order
        own = [order.visits[position] for position in visit.step.before]
        for before in own or (last for part in order.job.after for last in lasts.get(part, ())):
            if before in numbers:
                yield numbers[before], number, PRECEDENCE


def _machine_orders(numbers: dict[OperationState, int]) -> Iterator[tuple[int, int, int]]:
    """The disjunctions that are settled: each machine's operations in the order of their starts."""
    turns: dict[Station, list[int]] = {}
    for visit in sorted((v for v in numbers if v.done or v.activity), key=attrgetter("start")):
        if visit.station.name:
            turns.setdefault(visit.station, []).append(numbers[visit])
    for order in turns.values():
        yield from ((before, after, MACHINE_ORDER) for before, after in pairwise(order))
