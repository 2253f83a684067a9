"""The rules that tie the record of a run to its schedule."""

import math
from collections.abc import Iterator
from heapq import heappop, heappush
from itertools import pairwise

from scheduler.model.precedence import arcs_of
from scheduler.model.schedule import Key
from scheduler.model.ticks import to_ticks
from shopsim.checker.execution import Segment
from shopsim.checker.nodes import MachineSequence, OperationNode
from shopsim.checker.rules import stopped
from shopsim.checker.timeline import Timeline
from shopsim.checker.violations import Kind, Violation
from shopsim.checker.working_time import ALWAYS, total, working_time_of

_NOUNS = {"setup": "setup", "work": "work", "lost": "lost work"}


def broken_record(timeline: Timeline) -> Iterator[Violation]:
    """The segments of a run must be possible, and agree with its schedule."""
    for sequence in timeline.sequences.values():
        yield from _on_machine(timeline, sequence)
    for key, segments in timeline.segments.items():
        node = timeline.by_key.get(key)
        if not (node and _is_only_its_slot(node, segments)):
            yield from _of_operation(timeline, key, segments)
    yield from _before_leaving_the_pool(timeline)
    for node in timeline.nodes if timeline.execution.cancelled else ():
        if (cancelled := timeline.execution.cancelled.get(node.job.name)) is None:
            continue
        began = min(part.start for part in (node.slot, *timeline.segments.get(node.key, ())))
        if began > cancelled:
            cause = f"after the job was cancelled at {timeline.at(to_ticks(cancelled))}"
            message = f"{timeline.named(node.key)} starts at {timeline.at(node.start)}, {cause}"
            yield Violation("cancelled", message, (node.key,))


def _before_leaving_the_pool(timeline: Timeline) -> Iterator[Violation]:
    if (entered := timeline.execution.entered) is None:
        return
    for segment in timeline.execution.stints:
        if segment.kind != "setup" and segment.start < entered.get(segment.job, math.inf):
            yield _segment_fault(timeline, "release", segment, "begins while it is in the pool")


def _is_only_its_slot(node: OperationNode, segments: list[Segment]) -> bool:
    """Whether the record says just what the slot does, as it mostly will."""
    unbroken = node.hours is ALWAYS and node.end - node.start == node.duration
    return unbroken and not node.setup and segments == [(*node.slot, "work")]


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
    busy: list[tuple[float, Segment]] = []
    for segment in sequence.uses():
        while busy and busy[0][0] <= segment.start:
            heappop(busy)
        if len(busy) >= sequence.machine.places:
            last = max(busy)[1]
            if any(use.kind != "work" for use in (segment, *(use for _, use in busy))):
                cause = f"overlaps {_described(timeline, last)}"
                yield _segment_fault(timeline, "overlap", segment, cause)
            heappop(busy)
        heappush(busy, (segment.end, segment))


def _of_operation(timeline: Timeline, key: Key, segments: list[Segment]) -> Iterator[Violation]:
    job = timeline.jobs.get(key[0])
    if job is None or not 0 < key[1] <= len(job.operations):
        yield _segment_fault(timeline, "unknown", segments[0], "is not in the problem")
        return
    node = timeline.by_key.get(key)
    for segment in segments:
        if segment.kind == "work":
            continue
        if segment.machine not in job.operations[key[1] - 1].durations:
            yield _segment_fault(
                timeline, "ineligible", segment, "is on a machine that cannot run it"
            )
        if kind := _before_arrival(timeline, segment):
            yield _segment_fault(timeline, kind, segment, "begins before the job is at the machine")
        if node is not None and segment.kind == "lost" and segment.end > node.slot.start:
            yield _segment_fault(
                timeline, "record", segment, "is not before the attempt that finished"
            )
    if work := [segment for segment in segments if segment.kind == "work"]:
        if node is None:
            yield _segment_fault(timeline, "record", work[0], "is in no finished operation")
        else:
            yield from _against_slot(timeline, node, work)


def _before_arrival(timeline: Timeline, segment: Segment) -> Kind | None:
    """The rule that a setup or lost work breaks by beginning too soon, if it does."""
    sequence = timeline.sequences.get(segment.machine or "")
    if segment.kind == "setup" and sequence and sequence.machine.early_setup:
        return None
    job, begins = timeline.jobs[segment.job], to_ticks(segment.start)
    arcs = arcs_of(job, timeline.jobs).get(segment.operation, ())
    for key, wait, share, _, days in arcs:
        before = timeline.by_key.get(key)
        if share < 1:  # the pieces may have come from an attempt that was lost
            attempts = (*timeline.segments.get(key, ()), *([before.slot] if before else ()))
            if all(attempt.start > segment.start for attempt in attempts):
                return "transfer"
        elif before is None:
            return "precedence"
        else:
            move = timeline.problem.transport_time(before.slot.machine, segment.machine)
            if begins < working_time_of(days).finish(before.end, wait) + to_ticks(move):
                return "precedence"
    release = max(job.release, job.operations[segment.operation - 1].release)
    return "release" if segment.start < release else None


def _against_slot(
    timeline: Timeline, node: OperationNode, work: list[Segment]
) -> Iterator[Violation]:
    slot, hours = node.slot, node.hours
    recorded = [(to_ticks(segment.start), to_ticks(segment.end)) for segment in work]
    if node.mode.needs or node.takes_transfers:
        whole = (recorded[0][0], recorded[-1][1]) == (node.start, node.end)
        worked = node.leader.duration if whole else None
    else:
        worked = hours.worked(node.start, node.end)
    if (
        any(s.machine != slot.machine or s.start < slot.start or s.end > slot.end for s in work)
        or any(before[1] > after[0] for before, after in pairwise(recorded))
        or not total(recorded) == worked == sum(hours.worked(*span) for span in recorded)
    ):
        yield _segment_fault(timeline, "record", work[0], "does not match the operation's slot")
    if node.setup:
        setups = {s[3:5] for s in node.segments if s.kind == "setup" and s.machine == slot.machine}
        done = sum(to_ticks(end) - to_ticks(start) for start, end in setups if end <= slot.start)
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
    operation = timeline.named((segment.job, segment.operation))
    where = f" on {segment.machine}" if segment.machine else ""
    return f"the {_NOUNS[segment.kind]} of {operation}{where} from {start} to {end}"
