"""The critical path and slack that follow from a disjunctive graph, and the graph for users."""

from collections.abc import Collection, Mapping

import networkx as nx

from scheduler.model.ticks import Time, from_ticks, to_ticks
from scheduler.model.wording import Key
from shopsim.checker.timeline import Timeline, Visit
from shopsim.checker.working_time import WorkingTime, working_time_of

SOURCE, SINK = "source", "sink"


def critical_path(timeline: Timeline) -> list[Visit]:
    """The chain of visits, each holding up the next, that reaches furthest back from the end."""
    graph, hours = timeline.graph, _usable_hours(timeline)
    origin: dict[Visit, int] = {}
    held_by: dict[Visit, Visit] = {}
    for visit in timeline.visits:  # a feasible schedule's order of time is a topological order
        origin[visit], ready = visit.start, visit.ready
        if _first_start(hours[visit.slot.machine], visit) < visit.start:
            continue  # it waited for something else, such as its planned time
        for before, arc in graph.pred[visit].items():
            if before.end + arc["lag"] == ready and origin[before] <= origin[visit]:
                origin[visit], held_by[visit] = origin[before], before
    if not origin:
        return []
    path = [max(reversed(timeline.visits), key=lambda visit: (visit.end, -origin[visit]))]
    while path[-1] in held_by:
        path.append(held_by[path[-1]])
    return path[::-1]


def slack(timeline: Timeline) -> dict[Key, Time]:
    """How much later each visit could start, in the same orders, with the same makespan."""
    graph, hours = timeline.graph, _usable_hours(timeline)
    makespan = max((visit.end for visit in timeline.visits), default=0)
    needed: dict[Visit, int] = {}  # when the job and the machine must be there at the latest
    spare = {}
    for visit in reversed(timeline.visits):
        own = hours[visit.slot.machine]
        ends = (needed[after] - arc["lag"] for after, arc in graph.succ[visit].items())
        start = visit.start
        if visit.operation.start is None:
            start = max(start, own.last_start(min(ends, default=makespan), visit.duration or 0))
        needed[visit] = max(visit.ready, own.begin(start, visit.setup))
        spare[visit.key] = from_ticks(start - visit.start)
    return dict(reversed(spare.items()))


def annotated(
    timeline: Timeline, critical: Collection[Key], spare: Mapping[Key, Time]
) -> nx.DiGraph:
    """The graph for users: plain keys and attributes, a source and a sink, weights in time."""
    graph, shown = timeline.graph, nx.DiGraph(name=timeline.problem.name)
    shown.add_nodes_from((SOURCE, SINK))
    for visit in graph:
        shown.add_node(visit.key, **visit.slot._asdict(), setup=from_ticks(visit.setup))
        if visit.key in spare:
            shown.add_node(visit.key, slack=spare[visit.key], critical=visit.key in critical)
        if visit.job_before is None:
            weight = from_ticks(visit.arrival + visit.setup)
            shown.add_edge(SOURCE, visit.key, kind="release", weight=weight)
        if all(arc["kind"] == "machine" for arc in graph.succ[visit].values()):
            shown.add_edge(visit.key, SINK, kind="end", weight=from_ticks(visit.end - visit.start))
    for before, visit, arc in graph.edges(data=True):
        weight = from_ticks(before.end - before.start + arc["lag"] + visit.setup)
        shown.add_edge(before.key, visit.key, kind=arc["kind"], weight=weight)
    return shown


def _first_start(hours: WorkingTime, visit: Visit) -> int:
    nominal = to_ticks(visit.operation.durations[visit.slot.machine])
    return hours.first_start(hours.finish(visit.ready, visit.setup), nominal)


def _usable_hours(timeline: Timeline) -> dict[str, WorkingTime]:
    """Each machine's hours less its lost work, which holds others up as a breakdown does."""
    usable = {}
    for name, lane in timeline.lanes.items():
        lost = [(to_ticks(s.start), to_ticks(s.end)) for s in lane.stints if s.kind == "lost"]
        usable[name] = (
            working_time_of(lane.machine.calendar, lane.downtime + lost) if lost else lane.hours
        )
    return usable
