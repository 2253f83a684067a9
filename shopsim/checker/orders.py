"""Machine orders without times: time them as early as can be, or show why they deadlock."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

import networkx as nx

from scheduler.model.problem import Problem
from scheduler.model.schedule import Schedule, Slot
from scheduler.model.ticks import from_ticks, to_ticks
from scheduler.model.wording import Key, named
from shopsim.checker.timeline import Timeline, Visit
from shopsim.checker.violations import Violation
from shopsim.checker.working_time import NEVER, working_time_of


def untimed(problem: Problem, orders: Mapping[str, Sequence[Key]]) -> Timeline:
    """A timeline that has the orders' links, with each operation's rank for its time."""
    slots = (
        Slot(job, operation, machine, rank, rank + 1)
        for machine, order in orders.items()
        for rank, (job, operation) in enumerate(order)
    )
    return Timeline(problem, slots)


def deadlocks(graph: nx.DiGraph) -> Iterator[Violation]:
    """A short cycle from each knot of operations that wait for one another."""
    knots = (knot for knot in nx.strongly_connected_components(graph) if len(knot) > 1)
    for knot in knots:
        first = min(knot, key=lambda visit: (visit.slot.start, visit.key))
        ways_back = (
            nx.shortest_path(graph, after, first) for after in graph[first] if after in knot
        )
        cycle = [first, *min(ways_back, key=len)]
        steps = " ".join(_step(*arc) for arc in pairwise(cycle))
        message = f"the machine orders deadlock: {named(first.key)} {steps}"
        yield Violation("cycle", message, tuple(visit.key for visit in cycle[:-1]))


def earliest_schedule(timeline: Timeline) -> Schedule:
    """Give every visit its earliest times. Those behind a deadlock get none and are left out."""
    slots = []
    try:
        for visit in nx.topological_sort(timeline.graph):
            hours = timeline.lanes[visit.slot.machine].hours
            work = visit.duration
            if work is None:  # a wrong machine is reported; the rest can still be timed
                work, hours = (
                    to_ticks(min(visit.operation.durations.values())),
                    working_time_of(None),
                )
            ready = max(
                hours.finish(visit.ready, visit.setup), to_ticks(visit.operation.start or 0)
            )
            visit.start = hours.first_start(ready, work)
            if visit.start >= NEVER:  # it fits no opening, which is reported too
                visit.start = ready
            visit.end = hours.finish(visit.start, work)
            start, end = from_ticks(visit.start), from_ticks(visit.end)
            slots.append(visit.slot._replace(start=start, end=end))
    except nx.NetworkXUnfeasible:
        pass  # raised only once all that can be sorted has been
    return tuple(sorted(slots, key=lambda slot: (slot.start, slot.end)))


def _step(before: Visit, after: Visit) -> str:
    reason = "in the job" if after.job_before is before else f"on {after.slot.machine}"
    return f"-> {named(after.key)} (next {reason})"
