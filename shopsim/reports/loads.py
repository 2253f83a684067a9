"""How busy the machines, the work centres and the people are."""

from collections import Counter
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from itertools import pairwise
from typing import NamedTuple

from scheduler.model.job import WHOLE
from scheduler.model.ticks import Time, from_ticks, to_ticks
from shopsim.checker.nodes import MachineSequence
from shopsim.checker.pools import Pool
from shopsim.checker.staffing import loads_of
from shopsim.checker.timeline import Timeline
from shopsim.checker.working_time import Span, WorkingTime, total, working_time_of
from shopsim.reports.orders import present
from shopsim.results.result import Result
from shopsim.results.run import Run

MAX_DAYS = 92
_OPERATORS = "All operators"


class MachineLoad(NamedTuple):
    """`utilisation` is the share of its places' open time, up to the makespan, spent processing."""

    machine: str
    operations: int
    processing: Time
    setup: Time
    down: Time
    utilisation: float


class ResourceLoad(NamedTuple):
    """`utilisation` is the share of its units' shifts, up to the makespan, spent at work."""

    resource: str
    operations: int
    busy: Time
    utilisation: float


class DailyLoad(NamedTuple):
    """A work centre's processing and setups on one day, and the time it is open and not down."""

    centre: str
    day: date
    load: Time
    capacity: Time


def machine_loads(result: Result) -> list[MachineLoad]:
    end = to_ticks(result.makespan)
    # A run measures its own, after the warm-up.
    measured = result.utilisation if isinstance(result, Run) else {}
    loads = []
    for name, sequence in result.verdict.timeline.sequences.items():
        work = sum(node.workload for node in sequence.leaders) + total(_spans(sequence, "lost"))
        open_time = working_time_of(sequence.machine.calendar).worked(0, end)
        down = open_time - sequence.hours.worked(0, end)
        share = measured.get(name, work / open_time / sequence.machine.places if open_time else 0)
        unrecorded = sum(node.setup for node in sequence.nodes if not node.segments)
        setup = total(_spans(sequence, "setup")) + unrecorded
        times = from_ticks(work), from_ticks(setup), from_ticks(down)
        loads.append(MachineLoad(name, len(sequence.nodes), *times, share))
    return loads


def resource_loads(result: Result) -> list[ResourceLoad]:
    loads = []
    for name, pool in result.verdict.timeline.pools.items():
        keys = {duty.key for duty in pool.duties}
        busy = sum(total(spans) * load // WHOLE for load, spans in _by_load(result, pool).items())
        on_shift = pool.resource.count * pool.hours.worked(0, to_ticks(result.makespan))
        loads.append(ResourceLoad(name, len(keys), from_ticks(busy), busy / (on_shift or 1)))
    return loads


def daily_loads(result: Result) -> list[DailyLoad]:
    """From the present to the last day with work. A machine in no work centre is one itself.

    Those who work shifts come last, as one more centre.
    """
    if (clock := result.problem.clock) is None:
        return []
    timeline, first = result.verdict.timeline, clock.date_of(present(result)).date()
    end = to_ticks(result.makespan)
    days = [first + timedelta(number) for number in range(MAX_DAYS + 1)]
    midnights = [max(0, to_ticks(clock.time_of(datetime.combine(day, time())))) for day in days]
    windows = {day: w for day, w in zip(days, pairwise(midnights), strict=False) if w[0] < end}
    load, capacity = Counter[tuple[str, date]](), Counter[tuple[str, date]]()

    def add(centre: str, busy: dict[int, list[Span]], count: int, hours: WorkingTime) -> None:
        for day, (dawn, dusk) in windows.items():
            capacity[centre, day] += count * hours.worked(dawn, dusk)
            for share, spans in busy.items():
                within = sum(max(0, min(b, dusk) - max(a, dawn)) for a, b in spans)
                load[centre, day] += within * share // WHOLE

    for name, sequence in timeline.sequences.items():
        busy = {WHOLE: list(_busy(timeline, sequence, midnights[0], midnights[-1]))}
        add(sequence.machine.group or name, busy, sequence.machine.places, sequence.hours)
    for pool in timeline.pools.values():
        if pool.resource.calendar and pool.resource.calendar.shifts:  # which a tool has not
            add(_OPERATORS, _by_load(result, pool), pool.resource.count, pool.hours)
    return [DailyLoad(*key, from_ticks(load[key]), from_ticks(capacity[key])) for key in capacity]


def _by_load(result: Result, pool: Pool) -> dict[int, list[Span]]:
    """When its units are at work, by the share of a unit that the work takes."""
    spans: dict[int, list[Span]] = {}
    for duty in pool.duties:
        spans.setdefault(min(loads_of(result.verdict.timeline, duty)), []).append(duty[:2])
    return spans


def _busy(timeline: Timeline, sequence: MachineSequence, since: int, until: int) -> Iterator[Span]:
    yield from _spans(sequence, "lost") + _spans(sequence, "setup")
    for node in sequence.leaders:
        if node.end > since and node.start < until:
            yield from timeline.work_of(node)
            yield from () if node.recorded("setup") else timeline.setup_of(node)


def _spans(sequence: MachineSequence, kind: str) -> list[Span]:
    """A machine's recorded stretches of one kind, with a batch counted once."""
    spans = [(to_ticks(s.start), to_ticks(s.end)) for s in sequence.segments if s.kind == kind]
    return list(set(spans)) if sequence.machine.batch else spans
