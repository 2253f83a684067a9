"""What follows from the disjunctive graph of a feasible schedule: critical path and slack."""

from collections.abc import Collection, Iterator, Mapping

import networkx as nx

from scheduler.model.schedule import Key
from scheduler.model.ticks import Time, from_ticks, to_ticks
from shopsim.checker.nodes import Duty, Link, OperationNode
from shopsim.checker.pieces import Progress
from shopsim.checker.timeline import Timeline
from shopsim.checker.working_time import NEVER, WorkingTime, common, working_time_of

SOURCE, SINK = "source", "sink"


def critical_path(timeline: Timeline) -> list[OperationNode]:
    """The chain of nodes, each delaying the next, that reaches furthest back from the end."""
    hours = _usable_hours(timeline)
    origin: dict[OperationNode, int] = {}
    held_by: dict[OperationNode, OperationNode] = {}
    for node in timeline.nodes:  # a feasible schedule's order of time is a topological order
        origin[node] = node.start
        for before in _holding_up(timeline, hours.get(node.slot.machine, node.hours), node):
            if before is not node and origin.get(before, NEVER) <= origin[node]:
                origin[node], held_by[node] = origin[before], before
    if not origin:
        return []
    path = [max(reversed(timeline.nodes), key=lambda node: (node.end, -origin[node]))]
    while path[-1] in held_by:
        path.append(held_by[path[-1]])
    return path[::-1]


def _holding_up(
    timeline: Timeline, hours: WorkingTime, node: OperationNode
) -> Iterator[OperationNode]:
    """Those before the node that it could not have followed any sooner.

    There are none if it waited for something else, such as its planned time.
    """
    leader, ready = node.leader, node.ready
    set_up = hours.finish(ready, leader.setup)
    since = max(set_up, max(one.earliest for one in node.batch) if node.batch else node.earliest)
    tight = hours.first_start(since, leader.mode.duration) >= node.start
    if leader.mode.needs and not tight:  # it may only have waited for a shift to begin
        begun = min([node.start, *(duty.start for duty in leader.duties if duty.end > ready)])
        set_up = since = ready if leader.setup else since
        tight = not _staffable(timeline, hours, leader, since, begun)
    before = node.machine_before
    if tight and before and set_up == since and before.end == ready:
        yield from before.members
    for member in node.members:
        for link in member.links:
            first, start = member.delivery(link, disturbed=timeline.disturbed)
            if tight and (start == since or (set_up == since and first == ready)):
                yield link.before
            elif (
                link.share < 1
                and timeline.disturbed
                and node.workload < hours.worked(node.start, node.end)
            ):
                yield link.before  # it stalled for want of pieces
    for earlier, later in timeline.turns_to.get(leader, ()) if leader.duties else ():
        if not _staffable(timeline, hours, leader, earlier.end, later.start):
            yield from filter(None, [timeline.by_key.get(earlier.key)])


def _staffable(
    timeline: Timeline, hours: WorkingTime, node: OperationNode, start: int, end: int
) -> bool:
    """Whether the shifts of the machine and the staff meet anywhere between two instants."""
    spans = hours.open(start, end)
    for post in set(timeline.pools.posts(node.mode.needs, setting_up=False)):
        spans = spans and common(spans, timeline.pools.attended(post, start, end))
    return bool(spans)


def slack(timeline: Timeline) -> dict[Key, Time]:
    """How much later each node could start, in the same orders, with the same makespan.

    Work that holds people or tools keeps the same ones, within the same shifts.
    """
    hours = _usable_hours(timeline)
    makespan = max((node.end for node in timeline.nodes), default=0)
    following = dict(timeline.pools.turns)
    latest: dict[OperationNode, int] = {}  # the start, for the leader of each batch

    def hours_of(node: OperationNode) -> WorkingTime:
        return hours.get(node.slot.machine, node.hours)

    def start_of(node: OperationNode) -> int:
        return latest.get(node.leader, node.start)

    def setup_from(node: OperationNode) -> int:
        """When the machine, and unless it sets up early the job, must be there at the latest."""
        leader = node.leader
        if leader.setup and leader.duties:
            return timeline.setup_of(leader)[0][0] + start_of(node) - node.start
        return max(node.ready, hours_of(node).begin(start_of(node), leader.setup))

    def latest_ends(node: OperationNode) -> Iterator[int]:
        for after, arc in timeline.graph.succ[node].items():
            if arc["kind"] in ("machine", "both"):
                yield setup_from(after)
            for link in after.links:
                if link.before is node:
                    early = after.machine and after.machine.early_setup
                    there = start_of(after) if early else setup_from(after)
                    if link.share < 1:
                        yield _latest_to_feed(link, after, there, start_of(after))
                    else:
                        yield link.departure(there)

    def room(duty: Duty, own: WorkingTime) -> int:
        until = makespan
        if later := following.get(duty):
            after = timeline.by_key.get(later.key)
            until = later.start + (start_of(after) - after.start if after else 0)
            until = makespan if later.key == duty.key else until
        pool = timeline.pools[duty.resource]
        until = next(own.closed(duty.start, until), (until,))[0]
        return next((t for t in pool.changes(duty.start, until) if t >= duty.end), until) - duty.end

    for node in reversed(timeline.nodes):
        if (leader := node.leader) in latest:
            continue
        own, start = hours_of(node), node.start
        if all(member.operation.start is None for member in node.members):
            end = min([makespan, *(end for one in node.members for end in latest_ends(one))])
            start = own.last_start(end, own.worked(node.start, node.end))
            start = min([start, *(node.start + room(duty, own) for duty in leader.duties)])
            links = (link for member in node.members for link in member.links)
            start = min(
                [start, *(x.before.end + x.max_wait for x in links if x.max_wait is not None)]
            )
        latest[leader] = max(start, node.start)
    return {node.key: from_ticks(start_of(node) - node.start) for node in timeline.nodes}


def _latest_to_feed(link: Link, taker: OperationNode, there: int, start: int) -> int:
    """The feeder's latest end, if the first batch is wanted `there` and work on it at `start`."""
    feeder, lag = link.before, link.wait + link.transport
    using = taker.hours.open(start, taker.hours.finish(start, taker.duration or 0))
    due = Progress(using or [(start, start)]).passes(taker.batch_work(link.share)[0]) - lag
    due[0] = there - lag
    made = feeder.batch_work(link.share)[1]
    could_make = Progress(feeder.hours.open(feeder.start, int(due[-1]))).by(due)
    return feeder.hours.reach(feeder.start, int((could_make - made).min() + made[-1]))


def annotated(
    timeline: Timeline, critical: Collection[Key], spare: Mapping[Key, Time]
) -> nx.DiGraph:
    """The graph for users: plain keys and attributes, a source and a sink, weights in time."""
    graph, shown = timeline.graph, nx.DiGraph(name=timeline.problem.name)
    shown.add_nodes_from((SOURCE, SINK))
    for node in graph:
        shown.add_node(node.key, **node.slot._asdict(), setup=from_ticks(node.setup))
        if label := node.operation.label:
            shown.add_node(node.key, step=label)
        if staff := node.staff:
            shown.add_node(node.key, resources="; ".join(staff))
        if node.key in spare:
            shown.add_node(node.key, slack=spare[node.key], critical=node.key in critical)
        if not node.links or node.operation.release:
            weight = from_ticks(_with_setup(node, node.release))
            shown.add_edge(SOURCE, node.key, kind="release", weight=weight)
        if all(arc["kind"] in ("machine", "resource") for arc in graph.succ[node].values()):
            shown.add_edge(node.key, SINK, kind="end", weight=from_ticks(node.end - node.start))
    for before, node, arc in graph.edges(data=True):
        lag = arc["lag"]
        if arc["kind"] == "job":
            lag = _with_setup(node, lag)
        elif arc["kind"] != "resource":
            lag = max(_with_setup(node, lag), node.leader.setup)
        weight = from_ticks(before.end - before.start + lag)
        shown.add_edge(before.key, node.key, kind=arc["kind"], weight=weight)
    return shown


def _with_setup(node: OperationNode, arrival: int) -> int:
    return arrival if node.machine and node.machine.early_setup else arrival + node.leader.setup


def _usable_hours(timeline: Timeline) -> dict[str | None, WorkingTime]:
    """Each machine's hours less its lost work, which holds others up as a breakdown does."""
    usable: dict[str | None, WorkingTime] = {}
    for name, sequence in timeline.sequences.items():
        lost = [(to_ticks(s.start), to_ticks(s.end)) for s in sequence.segments if s.kind == "lost"]
        usable[name] = (
            working_time_of(sequence.machine.calendar, sequence.downtime + lost)
            if lost and sequence.machine.places == 1
            else sequence.hours
        )
    return usable
