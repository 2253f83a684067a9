"""The rules that assignments of operators and tools must keep."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from heapq import heappop, heappush
from itertools import islice, pairwise, permutations, product

from scheduler.model.errors import unknown
from scheduler.model.job import WHOLE, Need
from scheduler.model.modes import modes_of
from scheduler.model.schedule import Key
from scheduler.model.ticks import to_ticks
from scheduler.model.wording import listed
from shopsim.checker.nodes import Duty, OperationNode
from shopsim.checker.pools import Pool
from shopsim.checker.rules import fault, span, stopped
from shopsim.checker.shares import Share, pack
from shopsim.checker.timeline import Timeline
from shopsim.checker.violations import Violation
from shopsim.checker.working_time import Span, first_part, total, without


def broken_staffing(timeline: Timeline) -> Iterator[Violation]:
    """All work has its people and tools, and these are there and not overloaded."""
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
    who, when = timeline.called(duty.resource), span(timeline, *duty[:2])
    what = f"{who} is assigned to {timeline.named(duty.key)} {when}"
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
        present = pool.present(tick)
        if len(busy) > present and not _can_share(timeline, [duty for _, duty in busy], tick):
            keys = tuple(duty.key for _, duty in busy)
            there = f"only {present} {'is' if present == 1 else 'are'} there"
            message = (
                f"{timeline.called(name)} is assigned to {listed(map(timeline.named, keys))} "
                f"at {timeline.at(tick)}, but {there if present else 'is absent'}"
            )
            yield Violation("staffing", message, keys)
            while len(busy) > present:
                heappop(busy)


def loads_of(timeline: Timeline, duty: Duty) -> set[int]:
    """The loads of those needs of its operation that the duty may be meeting."""
    serving = (n for needs in _needs(timeline, duty) for n in needs if _serves(timeline, duty, n))
    return {need.load for need in serving} or {WHOLE}


def _needs(timeline: Timeline, duty: Duty) -> list[Sequence[Need]]:
    """The needs of each mode that its operation may be in. Real durations do not tell which."""
    if node := timeline.by_key.get(duty.key):
        alike = (m for m in node.modes if timeline.disturbed or m.duration == node.mode.duration)
        return [mode.needs for mode in (node.mode, *alike)]
    job, position = timeline.jobs.get(duty.key[0]), duty.key[1]
    if not (job and 0 < position <= len(job.operations)):
        return []
    machines = {machine.name: machine for machine in timeline.problem.machines}
    return [mode.needs for mode in modes_of(job.operations[position - 1], machines)]


def _serves(timeline: Timeline, duty: Duty, need: Need) -> bool:
    return duty.resource in timeline.pools.qualified(need.resource)


def _can_share(timeline: Timeline, duties: list[Duty], tick: int) -> bool:
    """Whether the units that are there can carry these duties of one resource between them.

    In a crew of one and a half, the assignments do not say who is the half. That depends on what
    else each of them does, so the other resources of such crews are looked at too.
    """
    pools, resources = timeline.pools, [duties[0].resource]
    if all(loads_of(timeline, duty) == {WHOLE} for duty in duties):
        return False
    keys = dict.fromkeys(duty.key for duty in duties)
    readings = []
    for resource in resources:
        for key in {d.key: None for d in pools[resource].duties if d.start <= tick < d.end}:
            keys.setdefault(key)
            crew = [d for d in pools.duties[key] if d.start <= tick < d.end and d.resource in pools]
            if any(len(loads_of(timeline, duty)) > 1 for duty in crew):
                resources += {duty.resource for duty in crew}.difference(resources)
    for key in keys:
        crew = [d for d in pools.duties[key] if d.start <= tick < d.end and d.resource in pools]
        readings.append(_readings(timeline, crew))
    present = {name: pools[name].present(tick) for name in resources}
    return any(
        pack([one for crew in reading for one in crew if one.resources[0] in present], present)
        is not None
        for reading in product(*readings)
    )


def _readings(timeline: Timeline, crew: list[Duty]) -> set[tuple[Share, ...]]:
    """The ways in which the duties at one operation can be read as meeting its needs."""
    loads = [loads_of(timeline, duty) for duty in crew]
    ways = {tuple(map(max, loads))}
    for needs in _needs(timeline, crew[0]) if any(len(own) > 1 for own in loads) else ():
        posts = [need for need in needs for _ in range(need.count)]
        ways.update(
            tuple(need.load for need in met)
            for met in permutations(posts, len(crew))
            if all(map(partial(_serves, timeline), crew, met))
        )
    return {
        tuple(Share((d.resource,), load, d.key) for d, load in zip(crew, way, strict=True))
        for way in ways
    }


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
    has = f"only {listed(map(timeline.called, there))}" if there else "nobody"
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
    starts = [(node.start, node.start + 1)]
    phases: list[tuple[Sequence[Need], list[Span]]] = [(throughout, starts + work)]
    if len(throughout) < len(needs) and (lot_setup := first_part(work, node.mode.lot_setup)):
        phases.insert(0, (needs, starts + lot_setup))
    for needed, spans in phases:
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
