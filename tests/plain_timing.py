"""The timing rule in plain Python, to hold the compiled timetable against. Times are ticks.

It only appends: an operation or batch goes behind all that its machine has. It knows no material,
largest waits, forbidden changeovers or shares.
"""

from collections import namedtuple

from scheduler.model.hours import hours_of
from scheduler.model.job import family_of
from scheduler.model.modes import Mode, batch_key
from scheduler.model.precedence import goes_first
from scheduler.model.residual import Inbound, arrival, residual, roster_of
from scheduler.model.schedule import Slot, in_order_of_time
from scheduler.model.snapshot import free_places
from scheduler.model.staffing import assignments_of
from scheduler.model.ticks import from_ticks, to_ticks

# A group maps the operations that start and end together to their modes.
Booking = namedtuple("Booking", "group place family start end stretches")


class PlainTiming:
    """`tasks` are the operations left to book."""

    def __init__(self, snapshot):
        self.tasks, self._snapshot, self._roster = residual(snapshot), snapshot, roster_of(snapshot)
        self._machines = {state.machine.name: state.machine for state in snapshot.machines}
        self._booked, self._assignments = {}, []
        self._lasts = {
            state.machine.name: [
                Booking({}, place, state.family, 0, since, ())
                for place, since in enumerate(free_places(snapshot, state))
            ]
            for state in snapshot.machines
            if state.free is not None
        }

    @property
    def plan(self):
        return in_order_of_time((slot for slot, _ in self._booked.values()), self._assignments)

    def is_ready(self, key):
        task = self.tasks.get(key)
        return task is not None and not any(arc.before in self.tasks for arc in task.arcs)

    def at_end(self, group):
        """Of two places that are free in time, the one that has been idle longer is kept."""
        nowhere = [Booking({}, 0, "", 0, to_ticks(self._snapshot.now), ())]
        lasts = self._lasts.get(_longest(group)[1].machine, nowhere)
        bookings = (self._behind(last, group) for last in sorted(lasts, key=lambda b: -b.end))
        return min(bookings, key=lambda booking: booking.start)

    def book(self, booking):
        times = from_ticks(booking.start), from_ticks(booking.end)
        for key, mode in booking.group.items():
            self._booked[key] = Slot(*key, mode.machine, *times), mode
            del self.tasks[key]
        key, mode = _longest(booking.group)
        if mode.machine is not None:
            self._lasts[mode.machine][booking.place] = booking
        self._roster.book(booking.stretches)
        self._assignments += assignments_of(key, booking.stretches)

    def book_running(self):
        groups = {}
        for key, task in self.tasks.items():
            if goes_first(task.job, key[1], (*task.arcs, *(one.arc for one in task.inbound))):
                mode = min(task.modes, key=lambda mode: mode.duration)
                machine = self._machines.get(mode.machine)
                is_batch = machine and machine.batch
                kind = (mode.machine, batch_key(*task[:2], mode, machine)) if is_batch else key
                groups.setdefault(kind, {})[key] = mode
        for group in groups.values():
            self.book(self.at_end(group))

    def _arrival(self, key, mode):
        task = self.tasks[key]
        booked = ((arc, *self._booked[arc.before]) for arc in task.arcs)
        inbound = [Inbound(arc, before, to_ticks(slot.end)) for arc, slot, before in booked]
        transport = self._snapshot.transport
        first, start = arrival((*task.inbound, *inbound), mode, self._machines, transport)
        return max(first, task.release), max(
            start, task.release, to_ticks(task.operation.start or 0)
        )

    def _behind(self, last, group):
        key, mode = _longest(group)
        arrivals, starts = zip(*(self._arrival(*member) for member in group.items()), strict=True)
        machine, family = self._machines.get(mode.machine), family_of(*self.tasks[key][:2])
        calendar = machine.calendar if machine else mode.calendar
        hours, pause = hours_of(calendar), calendar is None or calendar.pause
        setup = to_ticks(machine.setup_time(last.family, family)) if machine else 0
        begin = max(last.end, 0 if machine and machine.early_setup else max(arrivals))
        if not mode.needs:
            times = hours.earliest(begin, setup, mode.duration, max(starts))
            return Booking(group, last.place, family, *times, ())
        setting = self._roster.staff(Mode(mode.machine, setup, setup, mode.needs), hours, begin)
        ready = max(setting[-1].end if setting else begin, *starts)
        work = self._roster.staff(mode, hours, ready, pause)
        start = work[0].start if work else hours.start(ready, 0)
        end = work[-1].end if work else start
        return Booking(group, last.place, family, start, end, [*setting, *work])


def _longest(group):
    return max(group.items(), key=lambda member: member[1].duration)
