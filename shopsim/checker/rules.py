"""The rules of precedence, machines and time that a schedule must keep."""

from collections.abc import Iterator
from heapq import nlargest
from typing import NamedTuple

from scheduler.model.precedence import arcs_of, goes_first
from scheduler.model.schedule import Key
from scheduler.model.ticks import Time, from_ticks, to_ticks
from scheduler.model.wording import listed
from shopsim.checker.nodes import Link, MachineSequence, OperationNode
from shopsim.checker.timeline import Timeline
from shopsim.checker.violations import Kind, Violation
from shopsim.checker.working_time import ALWAYS, NEVER, working_time_of

# A pile of n operations has n squared overlaps; each is named beside this many others at most.
MAX_OVERLAPS = 10


class LongWait(NamedTuple):
    """An operation that `waited` longer than the `limit` after the one `before` it had ended."""

    job: str
    operation: int
    before: Key
    waited: Time
    limit: Time


def long_waits(timeline: Timeline) -> Iterator[LongWait]:
    for node in timeline.nodes:
        for link in node.links:
            if (limit := link.max_wait) is None:
                continue
            if (waited := timeline.first_starts[node.key] - link.before.end) > limit:
                yield LongWait(*node.key, link.before.key, from_ticks(waited), from_ticks(limit))


def broken_rules(timeline: Timeline) -> Iterator[Violation]:
    """A schedule is feasible if it keeps every arc of its graph, and each node's own rules."""
    crowded = {}
    for before, successors in timeline.graph.adjacency():
        for node, arc in successors.items():
            if arc["kind"] in ("job", "both") and node.start < before.end + arc["lag"]:
                link = next(link for link in node.links if link.before is before)
                if link.share == 1:
                    yield _too_soon(timeline, link, node)
            if arc["kind"] in ("machine", "both") and node.start < before.end:
                crowded[node.slot.machine] = timeline.sequences[node.slot.machine]
    for sequence in crowded.values():
        yield from _overlaps(timeline, sequence)
    for node in timeline.graph:
        if node.start < node.earliest and (violation := _release(timeline, node)):
            yield violation
        if violation := _processing(timeline, node):
            yield violation
        if node.setup and (violation := _setup(timeline, node)):
            yield violation
        if node.operation.start is not None and (violation := _pin(timeline, node)):
            yield violation
        if node.batch and node.leader is node:
            yield from _batch(timeline, node)
        if node.takes_transfers:
            yield from filter(None, (_without_pieces(timeline, link, node) for link in node.links))
    for sequence in timeline.sequences.values():
        yield from _running_work(timeline, sequence)
        yield from _forbidden_changeovers(timeline, sequence)
    if not timeline.disturbed:  # a run may not be able to help it, and reports them as facts
        yield from (_too_late(timeline, wait) for wait in long_waits(timeline))


def stopped(
    timeline: Timeline, sequence: MachineSequence, start: int, end: int
) -> tuple[Kind, str] | None:
    """Why the machine cannot work at `start` or on until `end`, if so."""
    gap = next(sequence.hours.closed(start, max(end, start + 1)), None)
    if gap is None:
        return None
    down = any(failed <= gap[0] < repaired for failed, repaired in sequence.downtime)
    reopens = sequence.hours.finish(gap[0], 1) - 1
    until = f"until {timeline.at(reopens)}" if reopens < NEVER else "for good"
    state = f"{timeline.called(sequence.machine.name)} is {'down' if down else 'closed'}"
    return "downtime" if down else "closure", f"{state} from {timeline.at(gap[0])} {until}"


def fault(
    timeline: Timeline,
    kind: Kind,
    node: OperationNode,
    cause: str,
    other: OperationNode | None = None,
) -> Violation:
    where = (node.key,) if other is None else (other.key, node.key)
    return Violation(kind, f"{timeline.named(node.key)} {cause}", where)


def span(timeline: Timeline, start: int, end: int) -> str:
    return f"from {timeline.at(start)} to {timeline.at(end)}"


def _too_soon(timeline: Timeline, link: Link, node: OperationNode) -> Violation:
    before, other = link.before, _predecessor(timeline, link, node)
    kind: Kind
    if node.start < before.end:
        kind, cause = "precedence", f"before {other} ends at {timeline.at(before.end)}"
    elif node.start < (waited := link.hours.finish(before.end, link.wait)):
        wait = timeline.lasting(link.wait) + ("" if link.hours is ALWAYS else " of working days")
        kind, cause = "wait", f"but must wait {wait} after {other}, until {timeline.at(waited)}"
    else:
        kind = "transport"
        cause = (
            f"but the transport from {before.slot.machine} to {node.slot.machine} takes "
            f"{timeline.lasting(link.transport)}, until {timeline.at(waited + link.transport)}"
        )
    return fault(timeline, kind, node, f"starts at {timeline.at(node.start)}, {cause}", before)


def _too_late(timeline: Timeline, wait: LongWait) -> Violation:
    node, before = timeline.by_key[wait.job, wait.operation], timeline.by_key[wait.before]
    other = timeline.step(before.key) if before.job is node.job else timeline.named(before.key)
    waited, limit = (timeline.lasting(to_ticks(time)) for time in (wait.waited, wait.limit))
    allowed = f"may wait only {limit}" if wait.limit else "may not wait"
    cause = f"starts at {timeline.at(node.start)}, {waited} after {other} ends, but {allowed}"
    return fault(timeline, "max_wait", node, cause, before)


def _forbidden_changeovers(timeline: Timeline, sequence: MachineSequence) -> Iterator[Violation]:
    machine = sequence.machine
    for node in sequence.leaders if machine.forbidden else ():
        if machine.forbids(node.from_family, node.family):
            cause = (
                f"starts at {timeline.at(node.start)}, but {machine.name} must never change "
                f"from {node.from_family} to {node.family}"
            )
            yield fault(timeline, "changeover", node, cause, node.machine_before)


def _without_pieces(timeline: Timeline, link: Link, node: OperationNode) -> Violation | None:
    """No work is done on a transfer batch before it is there."""
    if link.share == 1:
        return None
    other, at = _predecessor(timeline, link, node), timeline.at
    first, earliest = node.delivery(link, disturbed=timeline.disturbed)
    if node.start < first:
        cause = f"before the first transfer batch of {other} is there, at {at(first)}"
    elif gap := node.runs_out(link, disturbed=timeline.disturbed):
        cause = f"and runs out of pieces from {other} at {at(gap[0])}, until {at(gap[1])}"
        cause += f"; it may start at {at(earliest)}" * (earliest > node.start)
    else:
        return None
    return fault(timeline, "transfer", node, f"starts at {at(node.start)}, {cause}", link.before)


def _predecessor(timeline: Timeline, link: Link, node: OperationNode) -> str:
    key = link.before.key
    return timeline.step(key) if link.before.job is node.job else timeline.named(key)


def _release(timeline: Timeline, node: OperationNode) -> Violation | None:
    if node.start >= node.release:
        return None
    whose = "its" if node.operation.release > node.job.release else "the job's"
    cause = f"before {whose} release at {timeline.at(node.release)}"
    return fault(timeline, "release", node, f"starts at {timeline.at(node.start)}, {cause}")


def _processing(timeline: Timeline, node: OperationNode) -> Violation | None:
    if node.hours is ALWAYS and node.end - node.start == node.duration:
        return None
    machine = node.slot.machine or "no machine"
    if node.duration is None:
        eligible = ", ".join(name or "no machine" for name in node.operation.durations)
        return fault(timeline, "ineligible", node, f"cannot run on {machine}, only on {eligible}")
    if node.batch and node.leader is not node:
        return None
    right_end = node.hours.finish(node.start, node.duration)
    if stop := _forbidden_stop(timeline, node, right_end):
        runs = span(timeline, node.start, node.end)
        return fault(timeline, stop[0], node, f"runs {runs}, but {stop[1]}")
    # The rules of staffing judge a pause for want of people. A run may also stall for pieces.
    may_pause = node.mode.needs or (timeline.disturbed and node.takes_transfers)
    if node.end == right_end or (may_pause and node.duration and node.end > right_end):
        return None
    takes = "its batch takes" if len(node.batch) > 1 else "takes"
    cause = (
        f"runs {span(timeline, node.start, node.end)}, but {takes} "
        f"{timeline.lasting(node.duration)}{f' on {machine}' * bool(node.machine)}, "
        f"so it should end at {timeline.at(right_end)}"
    )
    return fault(timeline, "duration", node, cause)


def _forbidden_stop(
    timeline: Timeline, node: OperationNode, right_end: int
) -> tuple[Kind, str] | None:
    """A stop that the operation starts in, works through, or pauses over when it may not."""
    if node.slot.machine is None:
        working = node.hours.is_open(node.start)
        return None if working else ("closure", "does not start on a working day")
    sequence, hours = timeline.sequences[node.slot.machine], node.hours
    until = min(node.end, right_end)
    if hours.worked(node.start, max(until, node.start + 1)) == max(1, until - node.start):
        return None
    if not hours.is_open(node.start) or node.end < right_end:
        return stopped(timeline, sequence, node.start, until)
    # A real duration may overrun an opening that the nominal one would have fitted.
    # Nor does it tell which mode was chosen.
    modes = (
        one.modes if one.key in timeline.execution.durations else [one.mode] for one in node.members
    )
    nominal = max(min((mode.duration for mode in own), default=0) for own in modes)
    nominal = min(nominal, node.duration or 0)
    if hours.first_start(node.start, nominal) > node.start:
        calendar = working_time_of(sequence.machine.calendar)
        closes, _ = next(calendar.closed(node.start, right_end))
        return "closure", f"may not pause when {node.slot.machine} closes at {timeline.at(closes)}"
    return None


def _setup(timeline: Timeline, node: OperationNode) -> Violation | None:
    assert node.machine
    room = max(0, node.hours.worked(timeline.setup_window(node), node.start))
    if room >= node.setup:
        return None
    origin = f" from {node.from_family}" if node.from_family else ""
    having = "on the" if node.machine.early_setup else "with the job at the"
    cause = (
        f"needs a setup of {timeline.lasting(node.setup)} on {node.machine.name}{origin} to "
        f"{node.family}, but has {timeline.lasting(room)} {having} free "
        f"machine before it starts at {timeline.at(node.start)}"
    )
    return fault(timeline, "setup", node, cause, node.machine_before)


def _pin(timeline: Timeline, node: OperationNode) -> Violation | None:
    pin = to_ticks(node.operation.start or 0)
    if node.start == pin or (timeline.disturbed and node.start > pin):
        return None
    cause = f"starts at {timeline.at(node.start)}, but is pinned to {timeline.at(pin)}"
    return fault(timeline, "pin", node, cause)


def _batch(timeline: Timeline, leader: OperationNode) -> Iterator[Violation]:
    assert leader.machine
    batch = f"batch on {leader.machine.name} {span(timeline, leader.start, leader.end)}"
    if len(leader.batch) > leader.machine.capacity:
        cause = f"has {len(leader.batch)} operations, but room for {leader.machine.capacity}"
        yield Violation("batch", f"the {batch} {cause}", tuple(one.key for one in leader.batch))
    for node in leader.batch:
        if node.duration is not None and node.batch_key != leader.batch_key:
            what = "families" if node.mode.needs == leader.mode.needs else "needs"
            cause = f"shares the {batch} with {timeline.named(leader.key)}, but their {what} differ"
            yield fault(timeline, "batch", node, cause, leader)


def _running_work(timeline: Timeline, sequence: MachineSequence) -> Iterator[Violation]:
    """What is running at time 0 keeps its place, unless the machine breaks down under it."""
    running = {
        node.leader: None
        for node in sequence.nodes
        if node.operation.status == "running"
        and goes_first(node.job, node.key[1], arcs_of(node.job, timeline.jobs)[node.key[1]])
        and not (timeline.disturbed and (sequence.downtime or node.recorded("lost")))
    }
    for node in sequence.leaders if running else ():
        holding = [other for other in running if other.end > node.start]
        waiting = [other for other in holding if other.start > node.start]
        if not waiting:
            return
        if node not in running and len(holding) >= sequence.machine.places:
            cause = (
                f"starts on {sequence.machine.name} at {timeline.at(node.start)}, before "
                f"{timeline.named(waiting[0].key)}, which is running there already"
            )
            yield fault(timeline, "running", node, cause, waiting[0])


def _overlaps(timeline: Timeline, sequence: MachineSequence) -> Iterator[Violation]:
    machine, running = sequence.machine, list[OperationNode]()
    for node in sequence.leaders:
        running = [other for other in running if other.end > node.start]
        runs = _with_times(timeline, node)
        if len(running) >= machine.places > 1:
            others = listed(timeline.named(other.key) for other in running)
            message = (
                f"{runs} finds all {machine.places} places of {machine.name} taken by {others}"
            )
            yield Violation("overlap", message, (*(other.key for other in running), node.key))
        for other in running if machine.places == 1 else ():
            message = (
                f"{_with_times(timeline, other)} and {runs} "
                f"overlap on {timeline.called(machine.name)}"
                f"{', but not as one batch' * machine.batch}"
            )
            yield Violation("overlap", message, (other.key, node.key))
        running.append(node)
        if len(running) > (most := max(MAX_OVERLAPS, machine.places)):
            running = nlargest(most, running, key=lambda other: other.end)


def _with_times(timeline: Timeline, node: OperationNode) -> str:
    return f"{timeline.named(node.key)} ({span(timeline, node.start, node.end)})"
