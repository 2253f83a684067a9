"""Timing a plan whose order is settled, one operation or batch at a time. Times are ticks.

This is the timing rule in Python, for every shop feature. The kernels have its compiled twin.
"""

from bisect import insort
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from operator import attrgetter
from typing import NamedTuple

from scheduler.model.frozen import FrozenDict
from scheduler.model.hours import hours_of
from scheduler.model.job import family_of
from scheduler.model.modes import Mode, batch_key
from scheduler.model.precedence import goes_first
from scheduler.model.residual import Inbound, arrival, in_precedence_order, residual, roster_of
from scheduler.model.schedule import Assignment, Key, Plan, Slot
from scheduler.model.snapshot import JobState, ResourceState, Snapshot, Started, job_state
from scheduler.model.staffing import Stretch
from scheduler.model.ticks import Time, from_ticks, to_ticks

# Operations that start and end together, with their modes: one, or several on a batch machine.
Group = dict[Key, Mode]


class Booking(NamedTuple):
    """The times of a group at one of a machine's places, and the `stretches` of its staff.

    The machine can be set up for it from `ready` on, which takes `setup`.
    """

    group: Group
    place: int
    family: str
    ready: int
    setup: int
    start: int
    end: int
    stretches: Sequence[Stretch] = ()


class Timetable:
    """A snapshot, and the operations booked on top of it. `tasks` are those left to book."""

    def __init__(self, snapshot: Snapshot) -> None:
        self.tasks = residual(snapshot)
        self._running = {
            key
            for key, task in self.tasks.items()
            if task.operation.status == "running"
            and goes_first(task.job, key[1], (*task.arcs, *(one.arc for one in task.inbound)))
        }
        self._snapshot = snapshot
        self._now = to_ticks(snapshot.now)
        self._machines = {state.machine.name: state.machine for state in snapshot.machines}
        self._roster = roster_of(snapshot)
        self._booked: dict[Key, Started] = {}
        self._assignments: list[Assignment] = []
        self._planned: dict[Key, list[tuple[str, int, int]]] = defaultdict(list)
        for job, operation, resource, start, end in snapshot.assignments:
            self._planned[job, operation].append((resource, to_ticks(start), to_ticks(end)))
        # Each place opens with a booking that stands for all that was done there before.
        self._places = {
            machine.name: [
                [Booking({}, place, family, 0, 0, -1, since)]
                for place, since in enumerate(self._free_places(machine.name, to_ticks(free)))
            ]
            for machine, free, _, family in snapshot.machines
            if free is not None
        }

    @property
    def plan(self) -> Plan:
        """What has been booked."""
        slots = (started.slot for started in self._booked.values())
        return in_order_of_time(slots, self._assignments)

    @property
    def booked(self) -> Mapping[Key, Started]:
        return self._booked

    def is_ready(self, key: Key) -> bool:
        """Whether the operation is still to book, and all that it waits for has been booked."""
        task = self.tasks.get(key)
        return task is not None and not any(arc.before in self.tasks for arc in task.arcs)

    def modes_on(self, key: Key, machine: str | None, batch: Iterable[Key] = ()) -> list[Mode]:
        """Its modes on a machine, first those with the resources planned for it or its batch."""
        planned = {row[0] for member in (key, *batch) for row in self._planned.get(member, ())}
        modes = [mode for mode in self.tasks[key].modes if mode.machine == machine]
        return sorted(
            modes, key=lambda m: (not m.needs or m.needs[0].resource not in planned, m[1])
        )

    def last_on(self, machine: str, place: int = 0) -> Booking:
        return self._places[machine][place][-1]

    def groups(self, slots: Iterable[Slot]) -> Iterator[tuple[Group, Time]]:
        """The slots that can be booked in their turn, with their starts. Batches stay together."""
        together: dict[object, list[Slot]] = {}
        for slot in slots:
            batch = slot.machine in self._machines and self._machines[slot.machine].batch
            together.setdefault(slot[2:] if batch else slot, []).append(slot)
        for members in together.values():
            keys = [slot[:2] for slot in members]
            while modes := {
                slot[:2]: found[0]
                for slot in members
                if self.is_ready(slot[:2]) and (found := self.modes_on(slot[:2], slot[2], keys))
            }:
                group = self._first_batch(modes)
                yield group, members[0].start
                members = [slot for slot in members if slot[:2] not in group]

    def at_end(self, group: Group, not_before: Time = 0) -> Booking:
        """The earliest times for a group behind all that one of its machine's places has."""
        # Of two places that are free in time, the one that has been idle longer is kept.
        lasts = sorted((place[-1] for place in self._places_for(group)), key=lambda b: -b.end)
        bookings = (self._behind(last, group, to_ticks(not_before)) for last in lasts)
        return min(bookings, key=attrgetter("start"))

    def in_best_gap(self, key: Key) -> Booking:
        """The place that ends the operation soonest and moves no other."""
        task = self.tasks[key]
        bookings = (
            next(self._gaps({key: mode}, place))
            for mode in task.modes
            for place in self._places_for({key: mode})
        )
        return min(bookings, key=attrgetter("end" if task.operation.start is None else "start"))

    def book(self, booking: Booking) -> None:
        times = from_ticks(booking.start), from_ticks(booking.end)
        for key, mode in booking.group.items():
            self._booked[key] = Started(self.tasks.pop(key).job, Slot(*key, mode[0], *times), mode)
        key, mode = _longest(booking.group)
        if mode.machine is not None:
            insort(self._places[mode.machine][booking.place], booking, key=attrgetter("start"))
        self._roster.book(booking.stretches)
        self._assignments += assignments_of(key, booking.stretches)

    def book_running(self) -> None:
        """Book the work that is in progress at time 0, which goes before all other."""
        running = {
            key: min(task.modes, key=attrgetter("duration"))
            for key, task in self.tasks.items()
            if key in self._running
        }
        while running:
            group = self._first_batch(running)
            self.book(self.at_end(group))
            running = {key: mode for key, mode in running.items() if key not in group}

    def rest(self) -> Snapshot:
        """The residual problem once the booked operations are committed."""
        snapshot = self._snapshot
        started = {**snapshot.started, **self._booked}
        loads = {state.machine.name: to_ticks(state.load) for state in snapshot.machines}
        for _, _, mode in self._booked.values():
            if mode.machine is not None:
                loads[mode.machine] += mode.duration
        machines = {state.machine.name: state for state in snapshot.machines}
        for name, places in self._places.items():
            last = min((place[-1] for place in places), key=attrgetter("end"))
            free, load = from_ticks(last.end), from_ticks(loads[name])
            machines[name] = machines[name]._replace(free=free, load=load, family=last.family)
        ends = (one.slot.end for one in self._booked.values())
        return replace(
            snapshot,
            jobs=tuple(filter(None, (self._left_of(state, started) for state in snapshot.jobs))),
            machines=tuple(machines.values()),
            plan=tuple(slot for slot in snapshot.plan if slot[:2] not in self._booked),
            committed_until=max([snapshot.committed_until, *ends]),
            resources=tuple(map(self._resource_state, snapshot.resources)),
            assignments=tuple(a for a in snapshot.assignments if a[:2] not in self._booked),
            started=FrozenDict(started),
        )

    def _free_places(self, machine: str, free: int) -> list[int]:
        count, since = self._machines[machine].places, max(free, self._now)
        started = self._snapshot.started.values() if count > 1 else ()
        ends = sorted(to_ticks(one.slot.end) for one in started if one.slot.machine == machine)
        return [max(since, end) for end in ([0] * count + ends)[-count:]]

    def _places_for(self, group: Group) -> list[list[Booking]]:
        machine = _longest(group)[1].machine
        return [[Booking({}, 0, "", 0, 0, -1, self._now)]] if not machine else self._places[machine]

    def _first_batch(self, modes: Group) -> Group:
        """The first of these operations, with the others that can share its batch."""
        first, mode = next(iter(modes.items()))
        machine = self._machines.get(mode.machine or "")
        if not (machine and machine.batch):
            return {first: mode}

        def kind(key: Key) -> object:
            return modes[key].machine, batch_key(*self.tasks[key][:2], modes[key], machine)

        members = [key for key in modes if kind(key) == kind(first)]
        return {key: modes[key] for key in members[: machine.capacity]}

    def _arrival(self, key: Key, mode: Mode) -> tuple[int, int]:
        task = self.tasks[key]
        booked = ((arc, self._booked[arc.before]) for arc in task.arcs)
        inbound = [Inbound(arc, one.mode, to_ticks(one.slot.end)) for arc, one in booked]
        transport = self._snapshot.transport
        first, start = arrival((*task.inbound, *inbound), mode, self._machines, transport)
        pin = to_ticks(task.operation.start or 0)
        return max(first, task.release), max(start, task.release, pin)

    def _behind(self, last: Booking, group: Group, not_before: int = 0) -> Booking:
        key, mode = _longest(group)
        arrivals, starts = zip(*(self._arrival(*member) for member in group.items()), strict=True)
        machine, family = self._machines.get(mode.machine or ""), family_of(*self.tasks[key][:2])
        calendar = machine.calendar if machine else None
        setup = to_ticks(machine.setup_time(last.family, family)) if machine else 0
        ready = 0 if machine and machine.early_setup else max(arrivals)
        begin, earliest = max(last.end, ready), max(not_before, *starts)
        start, end = hours_of(calendar).earliest(begin, setup, mode.duration, earliest)
        booking = Booking(group, last.place, family, ready, setup, start, end)
        if not mode.needs:
            return booking
        # The people of the plan in force keep the work if they can still start it on time.
        planned = [row for member in group for row in self._planned.get(member, ())]
        kept = self._staffed(booking, begin, earliest, planned) if planned else None
        staffed = kept if kept and kept.start == not_before else None
        staffed = staffed or self._staffed(booking, begin, earliest)
        assert staffed, "the residual problem has only modes that can be staffed"
        return staffed

    def _staffed(
        self,
        booking: Booking,
        begin: int,
        not_before: int,
        planned: Sequence[tuple[str, int, int]] = (),
    ) -> Booking | None:
        mode = _longest(booking.group)[1]
        calendar = self._machines[mode.machine].calendar if mode.machine else None
        hours, pause = hours_of(calendar), calendar is None or calendar.pause
        changeover = Mode(mode.machine, booking.setup, booking.setup, mode.needs)
        if (setting := self._roster.staff(changeover, hours, begin, planned=planned)) is None:
            return None
        ready = max(setting[-1].end if setting else begin, not_before)
        if (work := self._roster.staff(mode, hours, ready, pause, planned=planned)) is None:
            return None
        start = work[0].start if work else hours.start(ready, 0)
        end = work[-1].end if work else start
        return booking._replace(start=start, end=end, stretches=[*setting, *work])

    def _gaps(self, group: Group, place: list[Booking]) -> Iterator[Booking]:
        ready = self._arrival(*_longest(group))[0]
        # Work that is running keeps its machine, even while it waits for people or an opening.
        running = (n for n, one in enumerate(place) if not self._running.isdisjoint(one.group))
        for last, following in pairwise(place[max(running, default=0) if self._running else 0 :]):
            if following.start > max(last.end, ready):
                booking = self._behind(last, group)
                if booking.start < following.start and self._leaves_room(booking, following):
                    yield booking
        yield self._behind(place[-1], group)

    def _leaves_room(self, booking: Booking, following: Booking) -> bool:
        machine = self._machines[_longest(following.group)[1].machine or ""]
        setup = to_ticks(machine.setup_time(booking.family, following.family))
        if following.stretches:  # its setup has been staffed, and must stay as it is
            return setup == following.setup and booking.end <= following.stretches[0].start
        if setup and _longest(following.group)[1].needs:
            return False
        set_up = hours_of(machine.calendar).end(max(booking.end, following.ready), setup)
        return set_up <= following.start

    def _left_of(self, state: JobState, started: dict[Key, Started]) -> JobState | None:
        job = state.job
        if all((job.name, n + 1) not in self._booked for n in range(len(job.operations))):
            return state
        # What the snapshot left unsaid of earlier operations is summed up in the job's state.
        for position in range(1, state.next_operation):
            if job.operations[position - 1].status != "done":
                slot = Slot(job.name, position, state.location, 0, 0)
                started.setdefault(slot[:2], Started(job, slot, Mode(None, 0, lot_wise=True)))
        return job_state(job, started)

    def _resource_state(self, state: ResourceState) -> ResourceState:
        units = (unit for unit in self._roster.units if unit.resource is state.resource)
        ends = (unit.booked[-1][1] if unit.booked else 0 for unit in units)
        return state._replace(free=tuple(map(from_ticks, ends)))


def assignments_of(key: Key, stretches: Iterable[Stretch]) -> list[Assignment]:
    """One row for each unit's unbroken work on an operation."""
    rows: dict[tuple[object, int], tuple[str, int]] = {}
    for start, end, units in stretches:
        for unit in units:
            rows[unit, end] = rows.pop((unit, start), (unit.resource.name, start))
    return [
        Assignment(*key, resource, from_ticks(start), from_ticks(end))
        for (_, end), (resource, start) in rows.items()
    ]


def in_order_of_time(slots: Iterable[Slot], assignments: Iterable[Assignment]) -> Plan:
    by_start = attrgetter("start")
    return Plan(tuple(sorted(slots, key=by_start)), tuple(sorted(assignments, key=by_start)))


def right_shift(snapshot: Snapshot) -> Plan:
    """Keep the plan's machines and order, delay what must wait, and fit in what it lacks."""
    timetable = Timetable(snapshot)
    if not snapshot.plan:
        timetable.book_running()
    order = list(in_precedence_order(timetable.tasks))
    for group, start in timetable.groups(snapshot.plan):
        timetable.book(timetable.at_end(group, start))
    for key in order:
        if key in timetable.tasks:
            timetable.book(timetable.in_best_gap(key))
    return timetable.plan


def freeze(snapshot: Snapshot, window: Time) -> Timetable:
    """Book what the plan starts within `window` from now, delayed where it has to be."""
    timetable = Timetable(snapshot)
    limit = to_ticks(snapshot.now) + to_ticks(window)
    for group, start in timetable.groups(snapshot.plan):
        if (booking := timetable.at_end(group, start)).start < limit:
            timetable.book(booking)
    return timetable


def _longest(group: Group) -> tuple[Key, Mode]:
    return max(group.items(), key=lambda member: member[1].duration)
