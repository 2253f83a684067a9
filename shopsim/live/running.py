"""Work that is under way: how much is done and left, and when it goes on. Times are ticks."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from operator import attrgetter

from scheduler.model.calendar import FOREVER, Calendar, Span
from scheduler.model.hours import Hours, hours_of
from scheduler.model.job import WHOLE
from scheduler.model.machine import Machine, Resource
from scheduler.model.modes import Mode
from scheduler.model.precedence import Arc
from scheduler.model.schedule import Assignment, Key, Slot, in_order_of_time
from scheduler.model.staffing import Roster, Stretch, assignments_of
from scheduler.model.ticks import from_ticks, to_ticks
from scheduler.model.transfer import batch_count, batch_work
from shopsim.checker.execution import Segment
from shopsim.live.state import State, workers_of

# Operations that start and end together: one, or several on a batch machine.
Batch = Sequence[Slot]


def hours_at(state: State, slot: Slot) -> Hours:
    """When the slot's operation can be worked on: its machine's hours, or a vendor's days."""
    return hours_of(_calendar(state, slot))


def _calendar(state: State, slot: Slot) -> Calendar | None:
    if slot.machine is None:
        return state.operation(slot[:2]).calendar
    return state.machines[slot.machine].calendar


def batches(state: State, slots: Iterable[Slot]) -> list[Batch]:
    together: defaultdict[object, list[Slot]] = defaultdict(list)
    for slot in slots:
        machine = state.machines.get(slot.machine or "")
        together[slot[2:] if machine and machine.batch else slot].append(slot)
    return list(together.values())


def rows_of(state: State, batch: Batch) -> list[Assignment]:
    return [row for slot in batch for row in state.rows.get(slot[:2], ())]


def planned_work(state: State, batch: Batch, since: int, until: int = FOREVER) -> list[Span]:
    """The stretches between two instants in which the plan has the batch processed."""
    slot = batch[0]
    start, end = max(since, to_ticks(slot.start)), min(until, to_ticks(slot.end))
    rows = rows_of(state, batch)
    if rows and not all(need.setup_only for need in state.mode(slot).needs):
        staffed = [(to_ticks(row.start), to_ticks(row.end)) for row in rows]
        return without([(start, end)], without([(start, end)], staffed))
    return _while_up(state, slot.machine, hours_at(state, slot).between(start, end))


def possible_work(state: State, slot: Slot) -> int:
    """The time in a slot for which its machine was at work, and somebody was there to run it."""
    mode, start, end = state.mode(slot), to_ticks(slot.start), to_ticks(slot.end)
    earlier = _open_before_start(_calendar(state, slot), start, min(end, 0))
    start, hours = max(start, 0), hours_at(state, slot)
    spans = list(hours.between(start, end))
    if spans and (needs := tuple(need for need in mode.needs if not need.setup_only)):
        probe = Mode(slot.machine, length(spans), 0, needs)
        stretches = Roster(state.problem.resources).staff(probe, hours, start) or ()
        spans = [(one.start, min(one.end, end)) for one in stretches if one.start < end]
    return earlier + length(_while_up(state, slot.machine, spans))


def length(spans: Iterable[Span]) -> int:
    return sum(end - start for start, end in spans)


def rest_mode(state: State, batch: Batch) -> Mode:
    """What is left of a batch, as a mode of its own."""
    mode = max(map(state.mode, batch), key=attrgetter("duration"))
    left = max(to_ticks(state.left[slot[:2]]) for slot in batch)
    setting_up = max(0, min(left, mode.duration) - (mode.duration - mode.lot_setup))
    needs = tuple(need for need in mode.needs if setting_up or not need.setup_only)
    return mode._replace(duration=left, lot_setup=setting_up, needs=needs)


def resume(state: State, before: State, *, restart: bool = False) -> State:
    """Time the work under way again, wherever the shop differs from what it was `before`.

    Work is lost if it can never go on, or if it must `restart` on a machine that has just failed.
    """
    return _Resumption(state, before, restart).run()


class _Resumption:
    def __init__(self, state: State, before: State, restart: bool) -> None:
        self._state, self._before, self._restart = state, before, restart
        self._now = to_ticks(state.now)
        self._roster = state.roster()
        self._slots, self._rows = dict(state.slots), dict(state.rows)
        self._lost = list(state.lost)
        self._work: dict[Key, list[Span]] = {}  # of what has been timed again
        self._undone: set[Key] = set()
        known = workers_of(before.problem)
        self._changed = {
            name
            for name, one in workers_of(state.problem).items()
            if one != known.get(name) or state.down(name) != before.down(name)
        }

    def run(self) -> State:
        state = self._state
        stale: dict[Key, Batch] = {}
        kept: list[Assignment] = []
        for batch in batches(state, (s for s in state.plan.schedule if s[:2] in state.left)):
            follows = any(key in stale for slot in batch for key, *_ in self._feeders(slot))
            if follows or self._is_stale(batch):
                stale |= {slot[:2]: batch for slot in batch}
            else:
                kept += rows_of(state, batch)
        self._book(kept)
        for key, batch in stale.items():
            if key == batch[0][:2]:
                self._retime(batch)
        started = [key for key in state.durations if key not in self._undone]
        return replace(
            state,
            plan=in_order_of_time(
                self._slots.values(), (row for rows in self._rows.values() for row in rows)
            ),
            durations={key: state.durations[key] for key in started},
            left={key: state.left[key] for key in started if key in state.left},
            lost=tuple(self._lost),
        )

    def _feeders(self, slot: Slot) -> Iterator[Arc]:
        """The arcs from running operations that still send it transfer batches."""
        arcs = self._state.arcs(slot.job)[slot.operation]
        return (arc for arc in arcs if arc.before in self._state.left)

    def _is_stale(self, batch: Batch) -> bool:
        state, rest = self._state, rest_mode(self._state, batch)
        staff = (
            resource.name
            for resource in self._before.problem.resources + state.problem.resources
            if any(resource.serves(need.resource) for need in rest.needs)
        )
        return (
            not self._changed.isdisjoint([batch[0].machine, *staff])
            or length(planned_work(state, batch, self._now)) != rest.duration
            or bool(rest.needs and all(row.end <= state.now for row in rows_of(state, batch)))
            or (batch[0].start >= state.now and any(s.job in state.cancelled for s in batch))
        )

    def _book(self, rows: list[Assignment]) -> None:
        for row in sorted(rows, key=attrgetter("start")):
            start, end = max(self._now, to_ticks(row.start)), to_ticks(row.end)
            load = self._load(row[:2], self._state.resources[row.resource])
            free = [
                unit
                for unit in self._roster.units
                if unit.resource.name == row.resource
                and unit.available_from(start, end, load) == start
            ]
            if start < end and free:
                free[-1].book(start, end, load)

    def _load(self, key: Key, resource: Resource) -> int:
        """How much of one of the resource's units the operation takes, at most."""
        needs = self._state.mode(self._state.slots[key]).needs
        return max((need.load for need in needs if resource.serves(need.resource)), default=WHOLE)

    def _retime(self, batch: Batch) -> None:
        state, slot, rest = self._state, batch[0], rest_mode(self._state, batch)
        back = state.back(slot.machine or "")
        failed = back != state.now and not self._before.down(slot.machine or "")
        waiting = slot.start >= state.now and slot[:2] not in state.reported
        setting_up = slot.start > state.now and state.operation(slot[:2]).status != "running"
        if (
            back is None
            or (setting_up and (back != state.now or rest.needs))
            or (waiting and slot.job in state.cancelled)
            or (failed and self._restart)
            or any(key in self._undone for key, *_ in self._feeders(slot))
            or not self._roster.can_run(rest._replace(duration=1), self._pausing(slot.machine))
        ):
            self._undo(batch)
            return
        ready = to_ticks(slot.start if setting_up else back)
        stretches = self._stretches(slot, rest, ready, self._spare_staff(batch))
        if not stretches or stretches[-1].end > to_ticks(slot.end):
            stretches = self._stretches(slot, rest, ready) or [Stretch(ready, ready, ())]
        for since, until, units in stretches:
            for unit in units:
                unit.book(since, until, self._load(slot[:2], unit.resource))
        past_work = planned_work(state, batch, 0, self._now)
        self._work[slot[:2]] = [*past_work, *(stretch[:2] for stretch in stretches)]
        start = from_ticks(stretches[0].start) if waiting else slot.start
        for member in batch:
            key = member[:2]
            self._slots[key] = member._replace(start=start, end=from_ticks(stretches[-1].end))
            past = (row for row in state.rows.get(key, ()) if row.start < state.now)
            self._rows[key] = [row._replace(end=min(row.end, state.now)) for row in past]
        self._rows[slot[:2]] += assignments_of(slot[:2], stretches)

    def _spare_staff(self, batch: Batch) -> list[tuple[str, int, int]]:
        """Who can work on the batch up to its planned end without leaving other planned work."""
        state, end = self._state, batch[0].end
        busy = {r.resource for r in state.plan.assignments if r.start < end and r.end > state.now}
        busy -= {row.resource for row in rows_of(state, batch) if row.end > state.now}
        return [(name, self._now, to_ticks(end)) for name in state.resources if name not in busy]

    def _stretches(
        self, slot: Slot, rest: Mode, ready: int, staff: Sequence[tuple[str, int, int]] = ()
    ) -> list[Stretch] | None:
        """The rest of the work from `ready` on. It stalls for transfer batches that come late."""
        hours, done = hours_at(self._state, slot), 0
        stretches: list[Stretch] = []
        for until, arrives in [*sorted(self._batches_to_come(slot, rest)), (rest.duration, 0)]:
            work = until - done
            part = rest._replace(duration=work, lot_setup=min(work, max(0, rest.lot_setup - done)))
            if (staffed := self._roster.staff(part, hours, ready, planned=staff)) is None:
                return None
            stretches += staffed
            ready, done = max(arrives, staffed[-1].end if staffed else ready), until
        return stretches or [Stretch(ready, ready, ())]

    def _batches_to_come(self, slot: Slot, rest: Mode) -> Iterator[tuple[int, int]]:
        """For each transfer batch, after how much of the `rest` it is needed, and when it comes."""
        state, using = self._state, self._state.mode(slot)
        for key, wait, share, *_ in self._feeders(slot):
            feeder, making = self._slots[key], state.real_mode(state.slots[key])
            lag = wait + to_ticks(state.problem.transport_time(feeder.machine, slot.machine))
            work = self._work.get(key) or planned_work(state, [feeder], 0)
            for batch in range(1, batch_count(share) + 1):
                made = batch_work(batch, share, making.duration, making.lot_setup)
                used = batch_work(batch - 1, share, using.duration, using.lot_setup)
                arrives = lag + _with_left(work, to_ticks(feeder.end), making.duration - made)
                if arrives > self._now:
                    ahead = rest.duration - max(1, using.duration - used)
                    yield max(0, ahead), arrives

    def _undo(self, batch: Batch) -> None:
        """Record the batch's work so far as lost. Its slots stay in the plan, as not started."""
        worked = planned_work(self._state, batch, 0, self._now)
        for slot in batch:
            self._undone.add(slot[:2])
            self._rows.pop(slot[:2], None)
            self._lost += (
                Segment(*slot[:3], from_ticks(start), from_ticks(end), "lost")
                for start, end in worked
            )

    def _pausing(self, name: str | None) -> Machine | None:
        """The machine as work under way meets it: set up already, and allowed to pause."""
        machine = self._state.machines.get(name or "")
        if machine and machine.calendar:
            calendar = replace(machine.calendar, pause=True)
            return replace(machine, calendar=calendar, setups={}, forbidden=())
        return machine


def _with_left(work: Sequence[Span], end: int, left: int) -> int:
    """The first instant from which only `left` remains of work that is done in these stretches."""
    for start, stop in reversed(work) if left else ():
        if (left := left - stop + start) < 0:
            return start - left
        end = start
    return end


def _open_before_start(calendar: Calendar | None, start: int, end: int) -> int:
    """The open time in a span before time 0, if the shifts were then as they are after it."""
    if start >= end or not (calendar and calendar.shifts and calendar.period):
        return max(0, end - start)
    period = to_ticks(calendar.period)
    laps = -(start // period) * period
    return hours_of(Calendar(calendar.shifts, calendar.period)).open_time(start + laps, end + laps)


def _while_up(state: State, machine: str | None, spans: Iterable[Span]) -> list[Span]:
    down = [
        (to_ticks(start), FOREVER if end is None else to_ticks(end))
        for name, start, end in state.downtime
        if name == machine
    ]
    return without(spans, down)


def without(spans: Iterable[Span], gaps: Iterable[Span]) -> list[Span]:
    left = list(spans)
    for opens, closes in gaps:
        left = [
            part
            for start, end in left
            for part in ((start, min(end, opens)), (max(start, closes), end))
            if part[0] < part[1]
        ]
    return [(start, end) for start, end in left if start < end]
