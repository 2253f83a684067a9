"""The rules that a schedule must keep, and those that tie the record of a run to it."""

from collections import defaultdict
from collections.abc import Iterator
from heapq import nlargest
from itertools import pairwise

from scheduler.model.schedule import Key
from scheduler.model.ticks import to_ticks
from scheduler.model.wording import named
from shopsim.checker.execution import Segment
from shopsim.checker.timeline import MachineSequence, OperationNode, Timeline
from shopsim.checker.violations import Kind, Violation
from shopsim.checker.working_time import ALWAYS, NEVER, working_time_of

# A pile of n operations has n squared overlaps; each is named beside this many others at most.
MAX_OVERLAPS = 10


def broken_rules(timeline: Timeline) -> Iterator[Violation]:
    """A schedule is feasible if it keeps every arc of its graph, and each node's own rules."""
    crowded = {}
    for before, node, arc in timeline.graph.edges(data=True):
        if arc["kind"] != "machine" and node.start < before.end + arc["lag"]:
            yield _too_soon(timeline, before, node)
        if arc["kind"] != "job" and node.start < before.end:
            crowded[node.slot.machine] = timeline.sequences[node.slot.machine]
    for sequence in crowded.values():
        yield from _overlaps(timeline, sequence)
    for node in timeline.graph:
        sequence = timeline.sequences[node.slot.machine]
        for rule in (_release, _processing, _setup, _pin):
            if violation := rule(timeline, sequence, node):
                yield violation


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
    state = f"{sequence.machine.name} is {'down' if down else 'closed'}"
    return "downtime" if down else "closure", f"{state} from {timeline.at(gap[0])} {until}"


def _fault(
    kind: Kind, node: OperationNode, cause: str, other: OperationNode | None = None
) -> Violation:
    where = (node.key,) if other is None else (other.key, node.key)
    return Violation(kind, f"{named(node.key)} {cause}", where)


def _too_soon(timeline: Timeline, before: OperationNode, node: OperationNode) -> Violation:
    starts = f"starts at {timeline.at(node.start)}"
    if node.start < before.end:
        cause = f"before operation {before.key[1]} ends at {timeline.at(before.end)}"
        return _fault("precedence", node, f"{starts}, {cause}", before)
    cause = (
        f"but the transport from {before.slot.machine} to {node.slot.machine} takes "
        f"{timeline.lasting(node.transport)}, until {timeline.at(node.arrival)}"
    )
    return _fault("transport", node, f"{starts}, {cause}", before)


def _release(
    timeline: Timeline, sequence: MachineSequence, node: OperationNode
) -> Violation | None:
    release = to_ticks(node.job.release)
    if node.start >= release:
        return None
    cause = f"before the job's release at {timeline.at(release)}"
    return _fault("release", node, f"starts at {timeline.at(node.start)}, {cause}")


def _processing(
    timeline: Timeline, sequence: MachineSequence, node: OperationNode
) -> Violation | None:
    machine = node.slot.machine
    if node.duration is None:
        cause = f"cannot run on {machine}, only on {', '.join(node.operation.durations)}"
        return _fault("ineligible", node, cause)
    right_end = sequence.hours.finish(node.start, node.duration)
    if node.end == right_end and sequence.hours is ALWAYS:
        return None
    if stop := _forbidden_stop(timeline, sequence, node, right_end):
        return _fault(stop[0], node, f"runs {_span(timeline, node)}, but {stop[1]}")
    if node.end == right_end:
        return None
    cause = (
        f"runs {_span(timeline, node)}, but takes {timeline.lasting(node.duration)} "
        f"on {machine}, so it should end at {timeline.at(right_end)}"
    )
    return _fault("duration", node, cause)


def _forbidden_stop(
    timeline: Timeline, sequence: MachineSequence, node: OperationNode, right_end: int
) -> tuple[Kind, str] | None:
    """A stop that the operation starts in, works through, or pauses over when it may not."""
    if stop := stopped(timeline, sequence, node.start, min(node.end, right_end)):
        if not sequence.hours.worked(node.start, node.start + 1) or node.end < right_end:
            return stop
        # A real duration may overrun an opening that the nominal one would have fitted.
        nominal = to_ticks(node.operation.durations[node.slot.machine])
        if sequence.hours.first_start(node.start, min(nominal, node.duration or 0)) > node.start:
            calendar = working_time_of(sequence.machine.calendar)
            closes, _ = next(calendar.closed(node.start, right_end))
            return (
                "closure",
                f"may not pause when {sequence.machine.name} closes at {timeline.at(closes)}",
            )
    return None


def _setup(timeline: Timeline, sequence: MachineSequence, node: OperationNode) -> Violation | None:
    if not node.setup:
        return None
    room = max(0, sequence.hours.worked(node.ready, node.start))
    if room >= node.setup:
        return None
    origin = f" from {node.from_family}" if node.from_family else ""
    cause = (
        f"needs a setup of {timeline.lasting(node.setup)} on {sequence.machine.name}{origin} to "
        f"{node.job.setup_family}, but has {timeline.lasting(room)} with the job at the free "
        f"machine before it starts at {timeline.at(node.start)}"
    )
    return _fault("setup", node, cause, node.machine_before)


def _pin(timeline: Timeline, sequence: MachineSequence, node: OperationNode) -> Violation | None:
    if node.operation.start is None:
        return None
    pin = to_ticks(node.operation.start)
    if node.start == pin or (timeline.disturbed and node.start > pin):
        return None
    cause = f"starts at {timeline.at(node.start)}, but is pinned to {timeline.at(pin)}"
    return _fault("pin", node, cause)


def _overlaps(timeline: Timeline, sequence: MachineSequence) -> Iterator[Violation]:
    running: list[OperationNode] = []
    for node in sequence.nodes:
        running = [other for other in running if other.end > node.start]
        for other in running:
            message = (
                f"{named(other.key)} ({_span(timeline, other)}) and {named(node.key)} "
                f"({_span(timeline, node)}) overlap on {sequence.machine.name}"
            )
            yield Violation("overlap", message, (other.key, node.key))
        running.append(node)
        if len(running) > MAX_OVERLAPS:
            running = nlargest(MAX_OVERLAPS, running, key=lambda other: other.end)


def _span(timeline: Timeline, node: OperationNode) -> str:
    return f"from {timeline.at(node.start)} to {timeline.at(node.end)}"


_NOUNS = {"setup": "setup", "work": "work", "lost": "lost work"}


def broken_record(timeline: Timeline) -> Iterator[Violation]:
    """The segments of a run must be possible, and agree with its schedule."""
    by_operation: dict[Key, list[Segment]] = defaultdict(list)
    for sequence in timeline.sequences.values():
        yield from _on_machine(timeline, sequence)
        for segment in sequence.segments:
            by_operation[segment.job, segment.operation].append(segment)
    for key, segments in by_operation.items():
        yield from _of_operation(timeline, key, segments)
    for node in timeline.nodes if timeline.execution.cancelled else ():
        if (cancelled := timeline.execution.cancelled.get(node.job.name)) is None:
            continue
        began = min(part.start for part in (node.slot, *by_operation.get(node.key, ())))
        if began > cancelled:
            cause = f"after the job was cancelled at {timeline.at(to_ticks(cancelled))}"
            message = f"{named(node.key)} starts at {timeline.at(node.start)}, {cause}"
            yield Violation("cancelled", message, (node.key,))


def _on_machine(timeline: Timeline, sequence: MachineSequence) -> Iterator[Violation]:
    """Check setups and lost work. Finished work is checked through its slot."""
    extras = [segment for segment in sequence.segments if segment.kind != "work"]
    if not extras:
        return
    for segment in extras:
        start, end = to_ticks(segment.start), to_ticks(segment.end)
        if end < start:
            yield _segment_fault(timeline, "record", segment, "ends before it starts")
        elif end > start and (stop := stopped(timeline, sequence, start, end)):
            yield _segment_fault(timeline, stop[0], segment, f"is impossible: {stop[1]}")
    last, *others = sequence.uses()
    for segment in others:
        if segment.start < last.end and not segment.kind == last.kind == "work":
            yield _segment_fault(
                timeline, "overlap", segment, f"overlaps {_described(timeline, last)}"
            )
        if segment.end > last.end:
            last = segment


def _of_operation(timeline: Timeline, key: Key, segments: list[Segment]) -> Iterator[Violation]:
    job = timeline.jobs.get(key[0])
    if job is None or not 0 < key[1] <= len(job.operations):
        yield _segment_fault(timeline, "unknown", segments[0], "is not in the problem")
        return
    node, before = timeline.by_key.get(key), timeline.by_key.get((key[0], key[1] - 1))
    for segment in segments:
        if segment.kind == "work":
            continue
        if segment.machine not in job.operations[key[1] - 1].durations:
            yield _segment_fault(
                timeline, "ineligible", segment, "is on a machine that cannot run it"
            )
        arrival = to_ticks(job.release)
        if before is not None:
            move = timeline.problem.transport_time(before.slot.machine, segment.machine)
            arrival = before.end + to_ticks(move)
        if to_ticks(segment.start) < arrival or (before is None and key[1] > 1):
            kind: Kind = "release" if key[1] == 1 else "precedence"
            yield _segment_fault(timeline, kind, segment, "begins before the job is at the machine")
        if node is not None and segment.kind == "lost" and segment.end > node.slot.start:
            yield _segment_fault(
                timeline, "record", segment, "is not before the attempt that finished"
            )
    if work := [segment for segment in segments if segment.kind == "work"]:
        if node is None:
            yield _segment_fault(timeline, "record", work[0], "is in no finished operation")
        else:
            yield from _against_slot(timeline, node, work, segments)


def _against_slot(
    timeline: Timeline, node: OperationNode, work: list[Segment], segments: list[Segment]
) -> Iterator[Violation]:
    slot, sequence = node.slot, timeline.sequences[node.slot.machine]
    recorded = [(to_ticks(segment.start), to_ticks(segment.end)) for segment in work]
    total = sum(end - start for start, end in recorded)
    if (
        any(s.machine != slot.machine or s.start < slot.start or s.end > slot.end for s in work)
        or any(before[1] > after[0] for before, after in pairwise(recorded))
        or total != sequence.hours.worked(node.start, node.end)
        or total != sum(sequence.hours.worked(start, end) for start, end in recorded)
    ):
        yield _segment_fault(timeline, "record", work[0], "does not match the operation's slot")
    if node.setup:
        setups = (s for s in segments if s.kind == "setup" and s.machine == slot.machine)
        done = sum(to_ticks(s.end) - to_ticks(s.start) for s in setups if s.end <= slot.start)
        if done < node.setup:
            cause = f"follows a setup of {timeline.lasting(done)}"
            yield _segment_fault(
                timeline, "setup", work[0], f"{cause}, not {timeline.lasting(node.setup)}"
            )


def _segment_fault(timeline: Timeline, kind: Kind, segment: Segment, cause: str) -> Violation:
    return Violation(
        kind, f"{_described(timeline, segment)} {cause}", ((segment.job, segment.operation),)
    )


def _described(timeline: Timeline, segment: Segment) -> str:
    start, end = timeline.at(to_ticks(segment.start)), timeline.at(to_ticks(segment.end))
    operation = named((segment.job, segment.operation))
    return f"the {_NOUNS[segment.kind]} of {operation} on {segment.machine} from {start} to {end}"
