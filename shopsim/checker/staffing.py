"""The rules that assignments of operators and tools must keep."""

from collections.abc import Iterable, Iterator, Sequence
from heapq import heappop, heappush
from itertools import islice, pairwise

from scheduler.model.errors import unknown
from scheduler.model.job import Need
from scheduler.model.modes import modes_of
from scheduler.model.schedule import Key
from scheduler.model.ticks import to_ticks
from scheduler.model.wording import listed
from shopsim.checker.nodes import Duty, OperationNode
from shopsim.checker.pools import Pool
from shopsim.checker.rules import fault, span, stopped
from shopsim.checker.timeline import Timeline
from shopsim.checker.violations import Violation
from shopsim.checker.working_time import Span, first_part, total, without


def broken_staffing(timeline: Timeline) -> Iterator[Violation]:
    """All work has its people and tools, and these are there and do one thing at a time."""
    for pool in timeline.pools.values():
        yield from _overbooked(timeline, pool)
    for key, duties in timeline.pools.duties.items():
        yield from _idle_duties(timeline, key, duties)
    for node in timeline.staffed:
        if violation := _changeover(timeline, node) or _processing(timeline, node):
            yield violation
    if timeline.pools:
        yield from _abandoned_work(timeline)


def wanted(needs: Iterable[Need]) -> str:
    """Needs in words: "2 of fitter and crane"."""
    return listed(f"{n.count} of {n.resource}" if n.count > 1 else n.resource for n in needs)


def _duty_fault(timeline: Timeline, duty: Duty, cause: str) -> Violation:
    what = f"{duty.resource} is assigned to {timeline.named(duty.key)} {span(timeline, *duty[:2])}"
    return Violation("staffing", f"{what}, {cause}", (duty.key,))


def _overbooked(timeline: Timeline, pool: Pool) -> Iterator[Violation]:
    name, busy = pool.resource.name, list[tuple[int, Duty]]()
    changes: list[tuple[int, int, Duty | None]] = [(t, 0, None) for t, _ in pool.downtime]
    for duty in pool.duties:
        if closed := next(pool.hours.closed(duty.start, duty.end), None):
            yield _duty_fault(timeline, duty, f"but is off shift at {timeline.at(closed[0])}")
        else:
            changes.append((duty.start, 1, duty))
    for tick, _, begun in sorted(changes, key=lambda change: change[:2]):
        while busy and busy[0][0] <= tick:
            heappop(busy)
        if begun:
            heappush(busy, (begun.end, begun))
        if len(busy) > (present := pool.present(tick)):
            keys = tuple(duty.key for _, duty in busy)
            there = f"only {present} {'is' if present == 1 else 'are'} there"
            message = (
                f"{name} is assigned to {listed(map(timeline.named, keys))} "
                f"at {timeline.at(tick)}, but {there if present else 'is absent'}"
            )
            yield Violation("staffing", message, keys)
            while len(busy) > present:
                heappop(busy)


def _idle_duties(timeline: Timeline, key: Key, duties: list[Duty]) -> Iterator[Violation]:
    """Nobody is held by an operation that is not being set up or worked on."""
    node = timeline.by_key.get(key)
    members = [member.key for member in node.members] if node else [key]
    segments = (s for member in members for s in timeline.segments.get(member, ()))
    active = [(to_ticks(s.start), to_ticks(s.end)) for s in segments]
    if node:
        leader = node.leader
        since = timeline.setup_window(leader) if leader.setup else node.start
        if not leader.recorded("work"):
            active += node.hours.open(min(since, node.start), node.end)
    for duty in duties:
        if duty.resource not in timeline.pools:
            cause = f"but is an {unknown('resource', duty.resource, timeline.pools)}"
            yield _duty_fault(timeline, duty, cause)
        elif duty.end < duty.start:
            yield _duty_fault(timeline, duty, "which ends before it starts")
        elif idle := without([duty[:2]], active):
            cause = f"but there is no work on it at {timeline.at(idle[0][0])}"
            if node and node.slot.machine and node.start <= idle[0][0] < node.end:
                sequence = timeline.sequences[node.slot.machine]
                stop = stopped(timeline, sequence, *idle[0])
                cause = f"but {stop[1]}" if stop else cause
            yield _duty_fault(timeline, duty, cause)


def _unstaffed(
    timeline: Timeline, needs: Sequence[Need], duties: Sequence[Duty], spans: list[Span]
) -> list[Span]:
    """Those parts of the spans in which the duties do not meet all the needs."""
    pools = timeline.pools
    posts = pools.posts(needs, setting_up=True)
    ticks = sorted({tick for duty in duties for tick in duty[:2]})
    met = (s for s in pairwise(ticks) if pools.match(posts, pools.at_work(duties, s[0])))
    return without(spans, met) if posts else []


def _lacking(timeline: Timeline, needs: Sequence[Need], duties: Sequence[Duty], gap: Span) -> str:
    there = sorted(timeline.pools.at_work(duties, gap[0]).elements())
    has = f"only {listed(there)}" if there else "nobody"
    return f"needs {wanted(needs)}, but has {has} at {timeline.at(gap[0])}"


def _changeover(timeline: Timeline, node: OperationNode) -> Violation | None:
    if not node.setup:
        return None
    window = node.hours.open(timeline.setup_window(node), node.start)
    # A run may go on in another mode after the setup, and work of no length tells no mode.
    modes = node.modes if timeline.disturbed or not node.duration else [node.mode]
    gaps = (total(_unstaffed(timeline, mode.needs, node.duties, window)) for mode in modes)
    staffed = total(window) - min(gaps, default=0)
    if staffed >= node.setup or total(window) < node.setup:  # too little room is said elsewhere
        return None
    cause = (
        f"needs {wanted(node.mode.needs)} for its setup of {timeline.lasting(node.setup)}, but "
        f"has that for {timeline.lasting(staffed)} before it starts at {timeline.at(node.start)}"
    )
    return fault(timeline, "staffing", node, cause)


def _processing(timeline: Timeline, node: OperationNode) -> Violation | None:
    duration, needs = node.duration or 0, node.mode.needs
    if node.hours.worked(node.start, node.end) < duration or not duration:
        return None  # the rules of time have said so
    work, throughout = timeline.work_of(node), [need for need in needs if not need.setup_only]
    lot_setup = first_part(work, node.mode.lot_setup)
    starts = [(node.start, node.start + 1)]
    for needed, spans in (needs, lot_setup and starts + lot_setup), (throughout, starts + work):
        if gaps := _unstaffed(timeline, needed, node.duties, spans):
            return fault(
                timeline, "staffing", node, _lacking(timeline, needed, node.duties, gaps[0])
            )
    stalls = timeline.disturbed and node.takes_transfers
    if total(work) < duration and (idle := without(node.hours.open(node.start, node.end), work)):
        return fault(timeline, "staffing", node, _lacking(timeline, needs, node.duties, idle[0]))
    if not stalls and (work[-1][1] != node.end or total(work) != duration):
        cause = (
            f"is worked on for {timeline.lasting(total(work))} "
            f"{span(timeline, node.start, node.end)}, but takes {timeline.lasting(duration)}"
        )
        return fault(timeline, "duration", node, f"{cause} and ends with its work")
    calendar = node.machine and node.machine.calendar
    for (_, paused), (resumed, _) in () if stalls else pairwise(work):
        pause = f"pauses {span(timeline, paused, resumed)}"
        if calendar and not calendar.pause and not timeline.disturbed:
            return fault(timeline, "closure", node, f"{pause}, but may not on {node.slot.machine}")
        leaving = (timeline.pools.get(duty.resource) for duty in node.duties if duty.end == paused)
        if node.hours.is_open(paused) and not any(pool and pool.leaves(paused) for pool in leaving):
            return fault(timeline, "staffing", node, f"{pause}, though nobody's shift ends then")
    return None


def _abandoned_work(timeline: Timeline) -> Iterator[Violation]:
    """Lost work, and setups that came to nothing, had their people too."""
    for name, sequence in timeline.sequences.items():
        for segment in sequence.segments:
            job, key = timeline.jobs.get(segment.job), segment[:2]
            if segment.kind == "work" or not job or not 0 < key[1] <= len(job.operations):
                continue
            # A batch's people may be listed under any of its members.
            later = (other[:2] for other in sequence.segments if other.start >= segment.start)
            keys = {
                key,
                *islice(later, sequence.machine.capacity + 1 if sequence.machine.batch else 0),
            }
            duties = [duty for one in keys for duty in timeline.pools.duties.get(one, ())]
            modes = modes_of(job.operations[key[1] - 1], {name: sequence.machine})
            ways = [
                [need for need in mode.needs if segment.kind == "setup" or not need.setup_only]
                for mode in modes
                if mode.machine
            ]
            when = [(to_ticks(segment.start), to_ticks(segment.end))]
            if ways and all(gaps := [_unstaffed(timeline, way, duties, when) for way in ways]):
                cause = _lacking(timeline, ways[0], duties, gaps[0][0])
                yield Violation("staffing", f"{timeline.named(key)} {cause}", (key,))
