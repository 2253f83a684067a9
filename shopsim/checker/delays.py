"""Why a job ends when it does: an account of all the time from its release to its end.

The account follows the job's critical chain, which leads back from its last operation through
whichever operation or part reached each one last. Every instant on that chain gets the first
cause that applies to it, in the order of `_Accountant._claims`.
"""

from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from itertools import accumulate, pairwise
from typing import Any, Literal, NamedTuple

from scheduler.model.errors import InputError, unknown
from scheduler.model.job import WHOLE, Job, Need
from scheduler.model.ticks import Time, from_ticks, to_ticks
from scheduler.model.wording import listed
from shopsim.checker.materials import amount_of, delivery_name
from shopsim.checker.nodes import OperationNode
from shopsim.checker.staffing import loads_of
from shopsim.checker.verdict import Verdict
from shopsim.checker.working_time import (
    Span,
    common,
    first_part,
    total,
    union,
    without,
    working_time_of,
)

Reason = Literal[
    "work",
    "setup",
    "outside",  # a step that needs no machine and nobody
    "rework",  # work that was lost
    "wait",  # the least wait after a step
    "transport",
    "part",  # the named part is not yet released
    "pool",  # the job had arrived, but the release rule held it back
    "pieces",  # the next transfer batch has not come
    "held",  # by a pin, or a step's own release
    "material",  # the named delivery has not come
    "closed",
    "breakdown",  # of the named machine, or of those who could meet the named need
    "machine",  # other work has the named machine
    "shift",  # too few of those who could meet the named need are on shift
    "operator",  # they are at other work
    "order",  # the batch waits for the named order
    "idle",  # nothing stood in its way
]


class Period(NamedTuple):
    """A stretch of time that passed at, or before, one operation of the critical chain."""

    cause: Reason
    name: str
    job: str
    operation: int
    machine: str | None
    start: Time
    end: Time


class Cause(NamedTuple):
    """All the time that went to one cause.

    Attributes
    ----------
    cause, duration
        What the time went to, such as "work", "closed" or "machine", and how much of it.
    name
        The machine, resource, skill, part or order that was waited for, if any.
    part
        The part at whose operations the time passed; empty for the job's own.
    behind
        The jobs that had the machine or the people meanwhile, each with how long, longest first.
    resources
        The operators or tools that could have met the need, if `name` is one.
    """

    cause: Reason
    duration: Time
    name: str = ""
    part: str = ""
    behind: tuple[tuple[str, Time], ...] = ()
    resources: tuple[str, ...] = ()


@dataclass(frozen=True)
class Account:
    """A job's time from `release` to `end`: by cause, largest first, and in order of time."""

    job: Job
    end: Time
    parts: tuple[Cause, ...]
    periods: tuple[Period, ...]

    @property
    def release(self) -> Time:
        return self.job.release

    @property
    def late(self) -> Time:
        due = self.end if self.job.due is None else self.job.due
        return from_ticks(max(0, to_ticks(self.end) - to_ticks(due)))

    def to_dict(self) -> dict[str, Any]:
        return {
            "job": self.job.name,
            "release": self.release,
            "end": self.end,
            "due": self.job.due,
            "late": self.late,
            "parts": [
                row._asdict()
                | {
                    "behind": [{"job": j, "duration": t} for j, t in row.behind],
                    "resources": list(row.resources),
                }
                for row in self.parts
            ],
            "periods": [period._asdict() for period in self.periods],
        }


def account_for(verdict: Verdict, job: str) -> Account:
    """Raises InputError if the job is unknown, or the schedule does not finish it."""
    return next(accounts_for(verdict, [job]))


def accounts_for(verdict: Verdict, jobs: Iterable[str]) -> Iterator[Account]:
    timeline = verdict.timeline
    accountant = _Accountant(verdict)
    for name in jobs:
        if name not in timeline.jobs:
            raise InputError(unknown("job", name, timeline.jobs))
        if name not in timeline.finished:
            raise InputError(f"{name} is never finished: {_why_unfinished(verdict, name)}")
        yield accountant.account(timeline.finished[name])


def _why_unfinished(verdict: Verdict, name: str) -> str:
    timeline, execution = verdict.timeline, verdict.timeline.execution
    if name in execution.cancelled:
        return "it is cancelled"
    if short := [one for one in verdict.shortages if one.job == name]:
        lacks = (amount_of(verdict.ledgers[one.material].material, one.quantity) for one in short)
        return f"it lacks {listed(lacks)}"
    if part := next((p for p in timeline.jobs[name].after if p not in timeline.finished), None):
        state = "cancelled" if part in execution.cancelled else "never finished either"
        return f"its part {part} is {state}"
    if name in execution.stranded:
        return "no machine or operator is left for one of its steps"
    return "one of its steps is not in the schedule"


_Use = tuple[int, int, str]


class _Uses:
    """Which job holds a machine or a unit, and when. `loads` has those that take only a share."""

    def __init__(self, rows: Iterable[_Use], loads: Mapping[_Use, int] | None = None) -> None:
        self.rows, self._loads = sorted(rows), loads or {}
        self._starts = [row[0] for row in self.rows]
        self._reach = list(accumulate((row[1] for row in self.rows), max))

    def during(self, start: int, end: int) -> list[_Use]:
        rows = self.rows[bisect_right(self._reach, start) : bisect_left(self._starts, end)]
        return [row for row in rows if row[1] > start]

    def crowded(self, start: int, end: int, room: list[tuple[int, int]]) -> list[Span]:
        """When the load exceeds the `room`, which is given as (instant, change) in thousandths."""
        changes = Counter({start: 0, end: 0})
        for tick, change in room:
            changes[tick] += change
        for use in self.during(start, end):
            changes[max(use[0], start)] -= self._loads.get(use, WHOLE)
            changes[min(use[1], end)] += self._loads.get(use, WHOLE)
        ticks = sorted(changes)
        free = accumulate(changes[tick] for tick in ticks)
        return union(span for span, left in zip(pairwise(ticks), free, strict=False) if left < 0)


class _Piece(NamedTuple):
    start: int
    end: int
    cause: Reason
    name: str


class _Accountant:
    def __init__(self, verdict: Verdict) -> None:
        self._timeline, self._ledgers = verdict.timeline, verdict.ledgers
        self._on_machine = cache(self._machine_uses)
        self._with_staff = cache(self._staff_uses)
        self._calendar = cache(working_time_of)

    def account(self, last: OperationNode) -> Account:
        periods: list[Period] = []
        durations: Counter[tuple[Reason, str, str]] = Counter()
        behind: defaultdict[tuple[Reason, str, str], Counter[str]] = defaultdict(Counter)
        for node, since, until in reversed(list(self._chain(last))):
            part = "" if node.job is last.job else node.job.name
            for start, end, cause, name in self._pieces(node, since, until):
                times = from_ticks(start), from_ticks(end)
                periods.append(Period(cause, name, *node.slot[:3], *times))
                durations[cause, name, part] += end - start
                if cause in ("machine", "operator"):
                    uses = (self._on_machine if cause == "machine" else self._with_staff)(name)
                    for begins, ends, job in uses.during(start, end):
                        behind[cause, name, part][job] += min(ends, end) - max(begins, start)
        parts = (
            Cause(
                key[0],
                from_ticks(ticks),
                *key[1:],
                _longest_first(behind[key]),
                self._able(*key[:2]),
            )
            for key, ticks in durations.most_common()
        )
        return Account(last.job, last.slot.end, tuple(parts), tuple(periods))

    def _able(self, cause: Reason, name: str) -> tuple[str, ...]:
        down = cause == "breakdown" and name not in self._timeline.sequences
        return (
            self._timeline.pools.qualified(name) if down or cause in ("shift", "operator") else ()
        )

    def _chain(self, last: OperationNode) -> Iterator[tuple[OperationNode, int, int]]:
        """From the end backwards, each node of the critical chain and its share of the time."""
        node: OperationNode | None = last
        release, until = to_ticks(last.job.release), last.end
        while node and until > release:
            since = min(until, max(release, self._handover(node)[0]))
            yield node, since, until
            node, until = node.job_before, since

    def _handover(self, node: OperationNode) -> tuple[int, int, int]:
        """When the operation before it lets it go on, and when the wait and transport are over."""
        for link in node.links:
            if link.before is node.job_before:
                there = node.delivery(link, disturbed=self._timeline.disturbed)[1]
                leaves = min(link.departure(there), link.before.end, node.start)
                return leaves, link.arrival(leaves) - link.transport, link.arrival(leaves)
        return 0, 0, 0

    def _pieces(self, node: OperationNode, since: int, until: int) -> list[_Piece]:
        left, pieces = [(since, until)], list[_Piece]()
        for cause, name, spans in self._claims(node, since, until):
            pieces += [_Piece(*span, cause, name) for span in common(left, spans)]
            if not (left := without(left, spans)):
                break
        return _with_short_gaps_closed(node, sorted(pieces))

    def _claims(
        self, node: OperationNode, since: int, until: int
    ) -> Iterator[tuple[Reason, str, list[Span]]]:
        timeline, leader, machine = self._timeline, node.leader, node.machine
        work = timeline.work_of(node)
        lot_setup = first_part(work, node.mode.lot_setup)
        yield "setup", "", lot_setup
        yield "work" if machine or node.mode.needs else "outside", "", work
        yield "rework", "", node.recorded("lost")
        leaves, waited, arrives = self._handover(node)
        yield "wait", "", [(leaves, waited)]
        yield "transport", "", [(waited, arrives)]
        yield "setup", "", timeline.setup_of(node) + leader.recorded("setup")
        yield "part", node.job.name, [(since, to_ticks(node.job.release))]
        entered = (timeline.execution.entered or {}).get(node.job.name, 0)
        yield "pool", "", [(since, to_ticks(entered))]
        yield "held", "", [(since, max(node.release, to_ticks(node.operation.start or 0)))]
        awaited = sorted(self._ledgers.awaited(node), key=lambda one: -one[0])
        for comes, receipt, material in awaited[:1]:
            yield "material", delivery_name(receipt, material), [(since, comes)]
        if not machine:
            yield "closed", "", list(node.hours.closed(since, until))
        else:
            yield "closed", "", list(self._calendar(machine.calendar).closed(since, until))
            yield "breakdown", machine.name, timeline.sequences[machine.name].downtime
            room = [(since, WHOLE * (machine.places - 1))]
            taken = self._on_machine(machine.name).crowded(since, max(since, node.start), room)
            yield "machine", machine.name, taken
        set_up = lot_setup[-1][1] if lot_setup else node.start if leader.setup else since
        shortages = (
            self._shortages(need, since, min(until, set_up) if need.setup_only else until)
            for need in leader.mode.needs
        )
        for alike in zip(*shortages, strict=True):
            yield from alike
        latest = max(node.members, key=lambda member: member.earliest)
        yield "order", latest.job.name, [(since, latest.earliest)] if latest is not node else []
        yield "pieces", "", [(node.start, until)] if node.takes_transfers else []
        yield "idle", "", [(since, until)]

    def _shortages(
        self, need: Need, since: int, until: int
    ) -> Iterator[tuple[Reason, str, list[Span]]]:
        """When too few are on shift; then, also counting who is down; then, who is busy."""
        pools = [self._timeline.pools[n] for n in self._timeline.pools.qualified(need.resource)]
        until = max(since, until)
        ticks = sorted({since, *(tick for pool in pools for tick in pool.changes(since, until))})
        rostered = [sum(p.resource.count * p.hours.is_open(t) for p in pools) for t in ticks]
        present = [sum(pool.present(tick) for pool in pools) for tick in ticks]
        spans = list(pairwise([*ticks, until]))

        def short(counts: list[int]) -> list[Span]:
            return [span for span, count in zip(spans, counts, strict=True) if count < need.count]

        yield "shift", need.resource, short(rostered)
        yield "breakdown", need.resource, short(present)
        levels = [need.count * need.load, *(WHOLE * count for count in present)]
        changes = (after - before for before, after in pairwise(levels))
        room = list(zip(ticks, changes, strict=True))
        yield "operator", need.resource, self._with_staff(need.resource).crowded(since, until, room)

    def _machine_uses(self, machine: str) -> _Uses:
        sequence, rows = self._timeline.sequences[machine], []
        for node in sequence.leaders:
            setup = self._timeline.setup_of(node)
            rows.append((setup[0][0] if setup else node.start, node.end, node.job.name))
        lost = {s[3:5]: s.job for s in sequence.segments if s.kind == "lost"}
        return _Uses([*rows, *((to_ticks(a), to_ticks(b), job) for (a, b), job in lost.items())])

    def _staff_uses(self, wanted: str) -> _Uses:
        pools = self._timeline.pools
        duties = [duty for name in pools.qualified(wanted) for duty in pools[name].duties]
        rows = [(duty.start, duty.end, duty.key[0]) for duty in duties]
        loads = (min(loads_of(self._timeline, duty)) for duty in duties)
        return _Uses(rows, dict(zip(rows, loads, strict=True)))


def _with_short_gaps_closed(node: OperationNode, pieces: list[_Piece]) -> list[_Piece]:
    """Idle time that was too short for the operation goes to whatever cut it short."""
    calendar = node.machine and node.machine.calendar
    stops = ("closed", "shift")
    passed = () if calendar and not calendar.pause else stops
    gaps: list[int] = []
    for index, piece in enumerate(pieces):
        if piece.cause == "idle":
            gaps.append(index)
        elif piece.cause not in passed:
            too_short = total(pieces[gap][:2] for gap in gaps) < node.leader.setup + node.workload
            for gap in gaps if too_short and piece.cause in ("machine", "operator", *stops) else ():
                pieces[gap] = _Piece(*pieces[gap][:2], *piece[2:])
            gaps = []
    joined: list[_Piece] = []
    for piece in pieces:
        start = joined.pop().start if joined and joined[-1][2:] == piece[2:] else piece.start
        joined.append(piece._replace(start=start))
    return joined


def _longest_first(ticks: Counter[str]) -> tuple[tuple[str, Time], ...]:
    return tuple((job, from_ticks(time)) for job, time in ticks.most_common())
