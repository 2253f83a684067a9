"""What follows from a disjunctive graph: critical path, slack, earliest times and deadlocks."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import pairwise

import networkx as nx

from scheduler.model.problem import Problem
from scheduler.model.schedule import Key, Schedule, Slot
from scheduler.model.ticks import Time, from_ticks, to_ticks
from scheduler.model.wording import named
from shopsim.checker.timeline import OperationNode, Timeline
from shopsim.checker.violations import Violation
from shopsim.checker.working_time import NEVER, WorkingTime, working_time_of

SOURCE, SINK = "source", "sink"


def critical_path(timeline: Timeline) -> list[OperationNode]:
    """The chain of nodes, each delaying the next, that reaches furthest back from the end."""
    graph, hours = timeline.graph, _usable_hours(timeline)
    origin: dict[OperationNode, int] = {}
    held_by: dict[OperationNode, OperationNode] = {}
    for node in timeline.nodes:  # a feasible schedule's order of time is a topological order
        origin[node], ready = node.start, node.ready
        if _first_start(hours[node.slot.machine], node) < node.start:
            continue  # it waited for something else, such as its planned time
        for before, arc in graph.pred[node].items():
            if before.end + arc["lag"] == ready and origin[before] <= origin[node]:
                origin[node], held_by[node] = origin[before], before
    if not origin:
        return []
    path = [max(reversed(timeline.nodes), key=lambda node: (node.end, -origin[node]))]
    while path[-1] in held_by:
        path.append(held_by[path[-1]])
    return path[::-1]


def slack(timeline: Timeline) -> dict[Key, Time]:
    """How much later each node could start, in the same orders, with the same makespan."""
    graph, hours = timeline.graph, _usable_hours(timeline)
    makespan = max((node.end for node in timeline.nodes), default=0)
    needed: dict[
        OperationNode, int
    ] = {}  # when the job and the machine must be there at the latest
    spare = {}
    for node in reversed(timeline.nodes):
        own = hours[node.slot.machine]
        ends = (needed[after] - arc["lag"] for after, arc in graph.succ[node].items())
        start = node.start
        if node.operation.start is None:
            start = max(start, own.last_start(min(ends, default=makespan), node.duration or 0))
        needed[node] = max(node.ready, own.begin(start, node.setup))
        spare[node.key] = from_ticks(start - node.start)
    return dict(reversed(spare.items()))


def annotated(
    timeline: Timeline, critical: Collection[Key], spare: Mapping[Key, Time]
) -> nx.DiGraph:
    """The graph for users: plain keys and attributes, a source and a sink, weights in time."""
    graph, shown = timeline.graph, nx.DiGraph(name=timeline.problem.name)
    shown.add_nodes_from((SOURCE, SINK))
    for node in graph:
        shown.add_node(node.key, **node.slot._asdict(), setup=from_ticks(node.setup))
        if node.key in spare:
            shown.add_node(node.key, slack=spare[node.key], critical=node.key in critical)
        if node.job_before is None:
            weight = from_ticks(node.arrival + node.setup)
            shown.add_edge(SOURCE, node.key, kind="release", weight=weight)
        if all(arc["kind"] == "machine" for arc in graph.succ[node].values()):
            shown.add_edge(node.key, SINK, kind="end", weight=from_ticks(node.end - node.start))
    for before, node, arc in graph.edges(data=True):
        weight = from_ticks(before.end - before.start + arc["lag"] + node.setup)
        shown.add_edge(before.key, node.key, kind=arc["kind"], weight=weight)
    return shown


def _first_start(hours: WorkingTime, node: OperationNode) -> int:
    nominal = to_ticks(node.operation.durations[node.slot.machine])
    return hours.first_start(hours.finish(node.ready, node.setup), nominal)


def _usable_hours(timeline: Timeline) -> dict[str, WorkingTime]:
    """Each machine's hours less its lost work, which holds others up as a breakdown does."""
    usable = {}
    for name, sequence in timeline.sequences.items():
        lost = [(to_ticks(s.start), to_ticks(s.end)) for s in sequence.segments if s.kind == "lost"]
        usable[name] = (
            working_time_of(sequence.machine.calendar, sequence.downtime + lost)
            if lost
            else sequence.hours
        )
    return usable


def untimed(problem: Problem, orders: Mapping[str, Sequence[Key]]) -> Timeline:
    """A timeline that has the orders' links, with each operation's rank for its time."""
    slots = (
        Slot(job, operation, machine, rank, rank + 1)
        for machine, order in orders.items()
        for rank, (job, operation) in enumerate(order)
    )
    return Timeline(problem, slots)


def deadlocks(graph: nx.DiGraph) -> Iterator[Violation]:
    """A short cycle from each group of operations that wait for one another."""
    components = (
        component for component in nx.strongly_connected_components(graph) if len(component) > 1
    )
    for component in components:
        first = min(component, key=lambda node: (node.slot.start, node.key))
        ways_back = (
            nx.shortest_path(graph, after, first) for after in graph[first] if after in component
        )
        cycle = [first, *min(ways_back, key=len)]
        steps = " ".join(_step(*arc) for arc in pairwise(cycle))
        message = f"the machine orders deadlock: {named(first.key)} {steps}"
        yield Violation("cycle", message, tuple(node.key for node in cycle[:-1]))


def earliest_schedule(timeline: Timeline) -> Schedule:
    """Give every node its earliest times. Those behind a deadlock get none and are left out."""
    slots = []
    try:
        for node in nx.topological_sort(timeline.graph):
            hours = timeline.sequences[node.slot.machine].hours
            work = node.duration
            if work is None:  # a wrong machine is reported; the rest can still be timed
                work, hours = (
                    to_ticks(min(node.operation.durations.values())),
                    working_time_of(None),
                )
            ready = max(hours.finish(node.ready, node.setup), to_ticks(node.operation.start or 0))
            node.start = hours.first_start(ready, work)
            if node.start >= NEVER:  # it fits no opening, which is reported too
                node.start = ready
            node.end = hours.finish(node.start, work)
            start, end = from_ticks(node.start), from_ticks(node.end)
            slots.append(node.slot._replace(start=start, end=end))
    except nx.NetworkXUnfeasible:
        pass  # raised only once all that can be sorted has been
    return tuple(sorted(slots, key=lambda slot: (slot.start, slot.end)))


def _step(before: OperationNode, after: OperationNode) -> str:
    reason = "in the job" if after.job_before is before else f"on {after.slot.machine}"
    return f"-> {named(after.key)} (next {reason})"
