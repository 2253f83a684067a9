"""The rules for the record of a run: its stints must tell the same story as its schedule."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from scheduler.model.ticks import to_ticks
from scheduler.model.wording import Key, named
from shopsim.checker.execution import Segment
from shopsim.checker.rules import stopped
from shopsim.checker.timeline import Lane, Timeline, Visit
from shopsim.checker.violations import Kind, Violation

_NOUNS = {"setup": "setup", "work": "work", "lost": "lost work"}


def broken_record(timeline: Timeline) -> Iterator[Violation]:
    by_operation: dict[Key, list[Segment]] = defaultdict(list)
    for lane in timeline.lanes.values():
        yield from _on_machine(timeline, lane)
        for stint in lane.stints:
            by_operation[stint.job, stint.operation].append(stint)
    for key, stints in by_operation.items():
        yield from _of_operation(timeline, key, stints)
    for visit in timeline.visits if timeline.execution.cancelled else ():
        if (cancelled := timeline.execution.cancelled.get(visit.job.name)) is None:
            continue
        began = min(part.start for part in (visit.slot, *by_operation.get(visit.key, ())))
        if began > cancelled:
            cause = f"after the job was cancelled at {timeline.at(to_ticks(cancelled))}"
            message = f"{named(visit.key)} starts at {timeline.at(visit.start)}, {cause}"
            yield Violation("cancelled", message, (visit.key,))


def _on_machine(timeline: Timeline, lane: Lane) -> Iterator[Violation]:
    """Work must match its slot, which has been checked; so here the slot stands for it."""
    extras = [stint for stint in lane.stints if stint.kind != "work"]
    if not extras:
        return
    for stint in extras:
        start, end = to_ticks(stint.start), to_ticks(stint.end)
        if end < start:
            yield _fault(timeline, "record", stint, "ends before it starts")
        elif end > start and (stop := stopped(timeline, lane, start, end)):
            yield _fault(timeline, stop[0], stint, f"is impossible: {stop[1]}")
    last, *others = lane.uses()
    for stint in others:
        if stint.start < last.end and not stint.kind == last.kind == "work":
            yield _fault(timeline, "overlap", stint, f"overlaps {_told(timeline, last)}")
        if stint.end > last.end:
            last = stint


def _of_operation(timeline: Timeline, key: Key, stints: list[Segment]) -> Iterator[Violation]:
    job = timeline.jobs.get(key[0])
    if job is None or not 0 < key[1] <= len(job.operations):
        yield _fault(timeline, "unknown", stints[0], "is not in the problem")
        return
    visit, before = timeline.by_key.get(key), timeline.by_key.get((key[0], key[1] - 1))
    for stint in stints:
        if stint.kind == "work":
            continue
        if stint.machine not in job.operations[key[1] - 1].durations:
            yield _fault(timeline, "ineligible", stint, "is on a machine that cannot run it")
        arrival = to_ticks(job.release)
        if before is not None:
            move = timeline.problem.transport_time(before.slot.machine, stint.machine)
            arrival = before.end + to_ticks(move)
        if to_ticks(stint.start) < arrival or (before is None and key[1] > 1):
            kind: Kind = "release" if key[1] == 1 else "precedence"
            yield _fault(timeline, kind, stint, "begins before the job is at the machine")
        if visit is not None and stint.kind == "lost" and stint.end > visit.slot.start:
            yield _fault(timeline, "record", stint, "is not before the attempt that finished")
    if work := [stint for stint in stints if stint.kind == "work"]:
        if visit is None:
            yield _fault(timeline, "record", work[0], "is in no finished operation")
        else:
            yield from _against_slot(timeline, visit, work, stints)


def _against_slot(
    timeline: Timeline, visit: Visit, work: list[Segment], stints: list[Segment]
) -> Iterator[Violation]:
    slot, lane = visit.slot, timeline.lanes[visit.slot.machine]
    recorded = [(to_ticks(stint.start), to_ticks(stint.end)) for stint in work]
    total = sum(end - start for start, end in recorded)
    if (
        any(s.machine != slot.machine or s.start < slot.start or s.end > slot.end for s in work)
        or any(before[1] > after[0] for before, after in pairwise(recorded))
        or total != lane.hours.worked(visit.start, visit.end)
        or total != sum(lane.hours.worked(start, end) for start, end in recorded)
    ):
        yield _fault(timeline, "record", work[0], "does not match the operation's slot")
    if visit.setup:
        setups = (s for s in stints if s.kind == "setup" and s.machine == slot.machine)
        done = sum(to_ticks(s.end) - to_ticks(s.start) for s in setups if s.end <= slot.start)
        if done < visit.setup:
            cause = f"follows a setup of {timeline.lasting(done)}"
            yield _fault(
                timeline, "setup", work[0], f"{cause}, not {timeline.lasting(visit.setup)}"
            )


def _fault(timeline: Timeline, kind: Kind, stint: Segment, cause: str) -> Violation:
    return Violation(kind, f"{_told(timeline, stint)} {cause}", ((stint.job, stint.operation),))


def _told(timeline: Timeline, stint: Segment) -> str:
    start, end = timeline.at(to_ticks(stint.start)), timeline.at(to_ticks(stint.end))
    operation = named((stint.job, stint.operation))
    return f"the {_NOUNS[stint.kind]} of {operation} on {stint.machine} from {start} to {end}"
