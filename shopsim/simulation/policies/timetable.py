"""Timing a plan whose order is already settled, one operation at a time."""

from bisect import insort
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import pairwise
from operator import attrgetter
from typing import NamedTuple

from scheduler.model.hours import hours_of
from scheduler.model.machine import pair_time
from scheduler.model.schedule import Schedule, Slot
from scheduler.model.snapshot import JobState, Snapshot
from scheduler.model.ticks import Time, from_ticks, to_ticks


class Booking(NamedTuple):
    """A place for a job's next operation, in ticks."""

    job: str
    machine: str
    family: str
    arrival: int
    start: int
    end: int


class Timetable:
    """A snapshot, and the operations booked on top of it. `jobs` have operations left to book."""

    def __init__(self, snapshot: Snapshot) -> None:
        self.jobs = {state.job.name: state for state in snapshot.jobs}
        self._snapshot = snapshot
        self._machines = {state.machine.name: state for state in snapshot.machines}
        self._slots: list[Slot] = []
        # A machine's first booking stands for all the work that it did before the snapshot.
        self._sequences = {
            name: [Booking("", name, state.family, 0, -1, to_ticks(max(state.free, snapshot.now)))]
            for name, state in self._machines.items()
            if state.free is not None
        }

    @property
    def schedule(self) -> Schedule:
        return tuple(sorted(self._slots, key=attrgetter("start")))

    def is_next(self, job: str, operation: int) -> bool:
        return job in self.jobs and self.jobs[job].next_operation == operation

    def can_use(self, job: str, machine: str) -> bool:
        duration = self._durations(job).get(machine)
        usable = duration is not None and machine in self._sequences
        return usable and self._machines[machine].machine.fits(duration or 0)

    def last_on(self, machine: str) -> Booking:
        return self._sequences[machine][-1]

    def at_end(self, job: str, machine: str, not_before: Time = 0) -> Booking:
        """The earliest place for the job's next operation behind all that the machine has."""
        return self._behind(self.last_on(machine), self.jobs[job], to_ticks(not_before))

    def in_best_gap(self, job: str) -> Booking:
        """The place that ends the job's next operation soonest and moves no other."""
        state = self.jobs[job]
        usable = (machine for machine in self._durations(job) if self.can_use(job, machine))
        places = [next(self._gaps(state, machine)) for machine in usable]
        pinned = state.job.operations[state.next_operation - 1].start is not None
        return min(places, key=attrgetter("start" if pinned else "end"))

    def book(self, booking: Booking) -> None:
        job, machine, _, _, start, end = booking
        state = self.jobs[job]
        slot = Slot(job, state.next_operation, machine, from_ticks(start), from_ticks(end))
        self._slots.append(slot)
        insort(self._sequences[machine], booking, key=attrgetter("start"))
        if slot.operation == len(state.job.operations):
            del self.jobs[job]
        else:
            self.jobs[job] = JobState(state.job, slot.end, slot.operation + 1, machine)

    def rest(self) -> Snapshot:
        """The residual problem once the booked operations are committed."""
        jobs = {state.job.name: state.job for state in self._snapshot.jobs}
        loads = {name: to_ticks(state.load) for name, state in self._machines.items()}
        for job, operation, machine, _, _ in self._slots:
            loads[machine] += to_ticks(jobs[job].operations[operation - 1].durations[machine])
        machines = dict(self._machines)
        for name, (*_, last) in self._sequences.items():
            free, load = from_ticks(last.end), from_ticks(loads[name])
            machines[name] = machines[name]._replace(free=free, load=load, family=last.family)
        booked = {slot[:2] for slot in self._slots}
        return replace(
            self._snapshot,
            jobs=tuple(self.jobs.values()),
            machines=tuple(machines.values()),
            plan=tuple(slot for slot in self._snapshot.plan if slot[:2] not in booked),
            committed_until=max([self._snapshot.committed_until, *(s.end for s in self._slots)]),
        )

    def _durations(self, job: str) -> Mapping[str, Time]:
        state = self.jobs[job]
        return state.job.operations[state.next_operation - 1].durations

    def _behind(self, last: Booking, state: JobState, not_before: int = 0) -> Booking:
        job, machine = state.job, self._machines[last.machine].machine
        operation, hours = job.operations[state.next_operation - 1], hours_of(machine.calendar)
        arrival = to_ticks(state.ready)
        if state.location:
            arrival += to_ticks(pair_time(self._snapshot.transport, state.location, machine.name))
        duration = to_ticks(operation.durations[machine.name])
        setup = self._setup(last, job.setup_family)
        not_before = max(not_before, to_ticks(operation.start or 0))
        start, end = hours.earliest(max(last.end, arrival), setup, duration, not_before)
        return Booking(job.name, machine.name, job.setup_family, arrival, start, end)

    def _setup(self, last: Booking, family: str) -> int:
        machine = self._machines[last.machine].machine
        return to_ticks(machine.setup_time(last.family, family)) if machine.setups else 0

    def _gaps(self, state: JobState, machine: str) -> Iterator[Booking]:
        sequence, ready = self._sequences[machine], to_ticks(state.ready)
        hours = hours_of(self._machines[machine].machine.calendar)
        for last, following in pairwise(sequence):
            if following.start > max(last.end, ready):
                place = self._behind(last, state)
                setup = self._setup(place, following.family)
                set_up = hours.end(max(place.end, following.arrival), setup)
                if place.start < following.start and set_up <= following.start:
                    yield place
        yield self._behind(sequence[-1], state)


def right_shift(snapshot: Snapshot) -> Schedule:
    """Keep the plan's machines and order, delay what must wait, and fit in what it lacks."""
    timetable = Timetable(snapshot)
    for job, operation, machine, start, _ in snapshot.plan:
        if timetable.is_next(job, operation) and timetable.can_use(job, machine):
            timetable.book(timetable.at_end(job, machine, start))
    for job in list(timetable.jobs):
        while job in timetable.jobs:
            timetable.book(timetable.in_best_gap(job))
    return timetable.schedule


def freeze(snapshot: Snapshot, window: Time) -> Timetable:
    """Book what the plan starts within `window` from now, delayed where it has to be."""
    timetable = Timetable(snapshot)
    limit = to_ticks(snapshot.now) + to_ticks(window)
    for job, operation, machine, start, _ in snapshot.plan:
        if timetable.is_next(job, operation) and timetable.can_use(job, machine):
            booking = timetable.at_end(job, machine, start)
            if booking.start < limit:
                timetable.book(booking)
    return timetable
