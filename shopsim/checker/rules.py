"""The rules that every finished operation must keep."""

from collections.abc import Iterator
from heapq import nlargest

from scheduler.model.ticks import to_ticks
from scheduler.model.wording import named
from shopsim.checker.timeline import Lane, Timeline, Visit
from shopsim.checker.violations import Kind, Violation
from shopsim.checker.working_time import ALWAYS, NEVER, working_time_of

# A pile of n operations has n squared overlaps; each is named beside this many others at most.
MAX_OVERLAPS = 10


def broken_rules(timeline: Timeline) -> Iterator[Violation]:
    """A schedule is feasible if it keeps every arc of its graph, and each node's own rules."""
    crowded = {}
    for before, visit, arc in timeline.graph.edges(data=True):
        if arc["kind"] != "machine" and visit.start < before.end + arc["lag"]:
            yield _too_soon(timeline, before, visit)
        if arc["kind"] != "job" and visit.start < before.end:
            crowded[visit.slot.machine] = timeline.lanes[visit.slot.machine]
    for lane in crowded.values():
        yield from _overlaps(timeline, lane)
    for visit in timeline.graph:
        lane = timeline.lanes[visit.slot.machine]
        for rule in (_release, _processing, _setup, _pin):
            if violation := rule(timeline, lane, visit):
                yield violation


def stopped(timeline: Timeline, lane: Lane, start: int, end: int) -> tuple[Kind, str] | None:
    """Why the machine cannot work at `start` or on until `end`, if so."""
    gap = next(lane.hours.closed(start, max(end, start + 1)), None)
    if gap is None:
        return None
    down = any(failed <= gap[0] < repaired for failed, repaired in lane.downtime)
    reopens = lane.hours.finish(gap[0], 1) - 1
    until = f"until {timeline.at(reopens)}" if reopens < NEVER else "for good"
    state = f"{lane.machine.name} is {'down' if down else 'closed'}"
    return "downtime" if down else "closure", f"{state} from {timeline.at(gap[0])} {until}"


def _fault(kind: Kind, visit: Visit, cause: str, other: Visit | None = None) -> Violation:
    where = (visit.key,) if other is None else (other.key, visit.key)
    return Violation(kind, f"{named(visit.key)} {cause}", where)


def _too_soon(timeline: Timeline, before: Visit, visit: Visit) -> Violation:
    starts = f"starts at {timeline.at(visit.start)}"
    if visit.start < before.end:
        cause = f"before operation {before.key[1]} ends at {timeline.at(before.end)}"
        return _fault("precedence", visit, f"{starts}, {cause}", before)
    cause = (
        f"but the transport from {before.slot.machine} to {visit.slot.machine} takes "
        f"{timeline.lasting(visit.transport)}, until {timeline.at(visit.arrival)}"
    )
    return _fault("transport", visit, f"{starts}, {cause}", before)


def _release(timeline: Timeline, lane: Lane, visit: Visit) -> Violation | None:
    release = to_ticks(visit.job.release)
    if visit.start >= release:
        return None
    cause = f"before the job's release at {timeline.at(release)}"
    return _fault("release", visit, f"starts at {timeline.at(visit.start)}, {cause}")


def _processing(timeline: Timeline, lane: Lane, visit: Visit) -> Violation | None:
    machine = visit.slot.machine
    if visit.duration is None:
        cause = f"cannot run on {machine}, only on {', '.join(visit.operation.durations)}"
        return _fault("ineligible", visit, cause)
    right_end = lane.hours.finish(visit.start, visit.duration)
    if visit.end == right_end and lane.hours is ALWAYS:
        return None
    if stop := _forbidden_stop(timeline, lane, visit, right_end):
        return _fault(stop[0], visit, f"runs {_span(timeline, visit)}, but {stop[1]}")
    if visit.end == right_end:
        return None
    cause = (
        f"runs {_span(timeline, visit)}, but takes {timeline.lasting(visit.duration)} "
        f"on {machine}, so it should end at {timeline.at(right_end)}"
    )
    return _fault("duration", visit, cause)


def _forbidden_stop(
    timeline: Timeline, lane: Lane, visit: Visit, right_end: int
) -> tuple[Kind, str] | None:
    """A stop that the operation starts in, works through, or pauses over when it may not."""
    if stop := stopped(timeline, lane, visit.start, min(visit.end, right_end)):
        if not lane.hours.worked(visit.start, visit.start + 1) or visit.end < right_end:
            return stop
        # A real duration may overrun an opening that the nominal one would have fitted.
        nominal = to_ticks(visit.operation.durations[visit.slot.machine])
        if lane.hours.first_start(visit.start, min(nominal, visit.duration or 0)) > visit.start:
            calendar = working_time_of(lane.machine.calendar)
            closes, _ = next(calendar.closed(visit.start, right_end))
            return (
                "closure",
                f"may not pause when {lane.machine.name} closes at {timeline.at(closes)}",
            )
    return None


def _setup(timeline: Timeline, lane: Lane, visit: Visit) -> Violation | None:
    if not visit.setup:
        return None
    room = max(0, lane.hours.worked(visit.ready, visit.start))
    if room >= visit.setup:
        return None
    origin = f" from {visit.from_family}" if visit.from_family else ""
    cause = (
        f"needs a setup of {timeline.lasting(visit.setup)} on {lane.machine.name}{origin} to "
        f"{visit.job.setup_family}, but has {timeline.lasting(room)} with the job at the free "
        f"machine before it starts at {timeline.at(visit.start)}"
    )
    return _fault("setup", visit, cause, visit.machine_before)


def _pin(timeline: Timeline, lane: Lane, visit: Visit) -> Violation | None:
    if visit.operation.start is None:
        return None
    pin = to_ticks(visit.operation.start)
    if visit.start == pin or (timeline.disturbed and visit.start > pin):
        return None
    cause = f"starts at {timeline.at(visit.start)}, but is pinned to {timeline.at(pin)}"
    return _fault("pin", visit, cause)


def _overlaps(timeline: Timeline, lane: Lane) -> Iterator[Violation]:
    running: list[Visit] = []
    for visit in lane.visits:
        running = [other for other in running if other.end > visit.start]
        for other in running:
            message = (
                f"{named(other.key)} ({_span(timeline, other)}) and {named(visit.key)} "
                f"({_span(timeline, visit)}) overlap on {lane.machine.name}"
            )
            yield Violation("overlap", message, (other.key, visit.key))
        running.append(visit)
        if len(running) > MAX_OVERLAPS:
            running = nlargest(MAX_OVERLAPS, running, key=lambda other: other.end)


def _span(timeline: Timeline, visit: Visit) -> str:
    return f"from {timeline.at(visit.start)} to {timeline.at(visit.end)}"
