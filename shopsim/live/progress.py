"""What has happened by now: all that the plan said, but for what is reported otherwise."""

import logging
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from scenarios.io import Actual
from scheduler.model.control import expected_rest
from scheduler.model.errors import InputError
from scheduler.model.hours import hours_of
from scheduler.model.job import Operation, family_of
from scheduler.model.precedence import Arc, goes_first
from scheduler.model.schedule import Assignment, Key, Slot, in_order_of_time
from scheduler.model.ticks import Time, from_ticks, to_millionths, to_ticks
from scheduler.model.transfer import batch_count, batch_work
from scheduler.model.wording import listed
from shopsim.live.naming import label
from shopsim.live.running import Batch, batches, hours_at, length, planned_work, possible_work
from shopsim.live.state import State, with_operation
from shopsim.live.stock import available_from

log = logging.getLogger("shopsim")


class Done(NamedTuple):
    """The operation has ended: exactly `at` a time, or else as planned but no later than `by`."""

    by: Time
    at: Time | None = None


class Partly(NamedTuple):
    """The operation has begun. It has a `share` of its pieces to make, or so much time `left`."""

    share: float = 1
    left: Time | None = None


class Running(NamedTuple):
    """The operation is on this machine now, with so much working time `left`."""

    machine: str | None
    left: Time


@dataclass(frozen=True)
class NotStarted:
    """The operation has not begun."""


Report = Actual | Done | Partly | Running | NotStarted


def has_ended_by(report: Report, now: Time) -> bool:
    if isinstance(report, Actual):
        return report.end is not None and report.end <= now
    return isinstance(report, Done)


def advance(state: State, now: Time, reports: Mapping[Key, Report]) -> State:
    """The shop at a later time. Work that was planned behind a late operation has waited for it.

    The ends of reported work under way are provisional, until `running.resume` has timed them.
    """
    reports, set_aside = dict(reports), set[Key]()
    while True:
        advanced = _Record(state, now, reports, set_aside).run()
        if (key := _without_room(state, advanced, reports)) is None:
            return advanced
        if key in state.left and key not in reports:
            reports[key] = Done(now)  # since its machine is reported to have gone on to other work
        else:
            set_aside.add(key)


def _without_room(before: State, after: State, reports: Mapping[Key, Report]) -> Key | None:
    """An operation for which its machine has no room beside the others that are under way there.

    Those that are reported to be on that machine keep their places, and then those that had one.
    """
    placed = {key for key, report in reports.items() if isinstance(report, Actual | Running)}
    running: defaultdict[str | None, list[Key]] = defaultdict(list)
    for key in sorted(
        after.left, key=lambda k: (k not in placed, k not in before.left, k not in reports)
    ):
        running[after.slots[key].machine].append(key)
    for name, machine in after.machines.items():
        # A batch lets no other in, and work that is only in progress at time 0 can queue.
        keys = [
            key for key in running[name] if key in reports or after.slots[key].start <= after.now
        ]
        fitting = keys[: machine.capacity]
        if machine.batch:
            fitting = [k for k in fitting if after.slots[k][2:] == after.slots[keys[0]][2:]]
        for key in (key for key in keys if key not in fitting):
            if key in before.left and (key in placed or placed.isdisjoint(fitting)):
                continue
            if isinstance(reports.get(key), Actual):
                both = f"{label(after, keys[0])} and {label(after, key)}"
                raise InputError(f"{both} cannot both be under way on {name}")
            return key
    return None


class _Record:
    """Takes the plan's operations in order, and writes down those that can have started.

    Those `set_aside` are not on a machine now, whatever has been done of them.
    """

    def __init__(
        self, state: State, now: Time, reports: Mapping[Key, Report], set_aside: Collection[Key]
    ) -> None:
        self._state, self._now, self._set_aside = state, now, set_aside
        self._arcs = state.arcs
        self._reports = {key: one for key, one in reports.items() if not state.has_ended(key)}
        self._facts: dict[Key, Slot] = {}
        self._on: defaultdict[str | None, list[Slot]] = defaultdict(list)
        self._takers: defaultdict[str, list[Slot]] = defaultdict(list)  # by material
        self._moved: set[Key] = set()  # facts that are not as planned
        self._passed_over: set[str | None] = set()  # machines whose planned work has not started
        self._durations: dict[Key, Time] = {}
        self._left: dict[Key, Time] = {}
        self._part_done: dict[Key, Partly] = {}
        self._batches = {s[:2]: one for one in batches(state, state.plan.schedule) for s in one}

    def run(self) -> State:
        state = self._state
        for slot in state.past.schedule:
            if slot[:2] not in state.left:
                self._write(slot, to_ticks(state.durations[slot[:2]]))
        for key, report in list(self._reports.items()):
            for slot in self._batches.get(key, ()) if isinstance(report, Done | Partly) else ():
                if not state.has_ended(slot[:2]) and slot.start < self._now:
                    self._reports.setdefault(slot[:2], report)  # a batch ends as one
        for key in list(self._reports):
            self._infer(key)
        for key, report in self._reports.items():
            if isinstance(report, Actual) and (*report,) != state.slots.get(key):
                self._take_actual(report)
            elif isinstance(report, Running) and key not in self._set_aside:
                self._take_running(key, report)
        for slot in sorted(state.plan.schedule, key=lambda slot: slot[:2] not in state.left):
            if slot[:2] not in self._facts and not self._take_planned(slot):
                self._passed_over.add(slot.machine)
        for key, report in self._reports.items():
            if key not in self._facts:
                self._take_unplanned(key, report)
        slots = {**state.slots, **self._facts}
        rows = filter(None, map(self._row, state.plan.assignments))
        advanced = replace(
            state,
            now=self._now,
            plan=in_order_of_time(slots.values(), rows),
            durations=self._durations,
            left=self._left,
            pinned={key: name for key, name in state.pinned.items() if key not in self._facts},
        )
        jobs = dict(state.given_jobs)
        for key, report in self._part_done.items():
            job = jobs[key[0]]
            operation = _shortened(job.operations[key[1] - 1], report, job.quantity)
            jobs[job.name] = with_operation(job, key[1], operation)
        return advanced.with_jobs(jobs[name] for name, _ in self._part_done)

    def _infer(self, key: Key) -> None:
        """Report as done whatever had to end before this reported operation could begin."""
        state, report = self._state, self._reports[key]
        if isinstance(report, NotStarted):
            return
        ended = has_ended_by(report, self._now)
        by = report.start if isinstance(report, Actual) else self._now
        by = report.by if isinstance(report, Done) else by
        for before, _, share, *_ in self._arcs(key[0])[key[1]]:
            planned = state.slots.get(before)
            overlaps = share < 1 and planned is not None and planned.start < by
            known = self._reports.get(before)
            if isinstance(known, NotStarted) or (
                known and not has_ended_by(known, self._now) and (ended or share == 1)
            ):
                raise InputError(
                    f"{label(state, key)} cannot have got so far while {label(state, before)}, "
                    "which comes before it, is not done"
                )
            if known is None and (ended or not overlaps) and not state.has_ended(before):
                self._reports[before] = Done(self._now if overlaps else by)
                self._infer(before)
        placed = report.machine if isinstance(report, Actual | Running) else None
        machine = state.machines.get(placed or "")
        if machine and machine.capacity == 1:
            for other in state.left.keys() - self._reports.keys():
                if state.slots[other].machine == machine.name and state.slots[other].start < by:
                    self._reports[other] = Done(by)

    def _take_actual(self, actual: Actual) -> None:
        state, now = self._state, self._now
        ended = actual.end is not None and actual.end <= now
        so_far = Slot(*actual[:4], actual.end if actual.end is not None and ended else now)
        done = possible_work(state, so_far)
        # Work that began before time 0 has its credit, but schedules have no times below 0.
        so_far = so_far._replace(start=max(0, so_far.start), end=max(0, so_far.end))
        if actual[:2] in state.left and (known := state.slots[actual[:2]])[:3] == actual[:3]:
            so_far = so_far._replace(start=min(known.start, so_far.end))
        if ended:
            self._write(so_far, done)
            return
        if actual.end is None:
            left = expected_rest(state.mode(so_far).duration, done)
        else:
            left = max(1, possible_work(state, so_far._replace(start=now, end=actual.end)))
        self._write(self._running(so_far, left), done + left, left)

    def _take_running(self, key: Key, report: Running) -> None:
        """Record it from its planned start if that is past and on this machine, or from now."""
        slot, left = self._state.slots.get(key), max(1, to_ticks(report.left))
        if not (slot and slot.machine == report.machine and slot.start < self._now):
            slot = Slot(*key, report.machine, self._now, self._now)
        self._write_running(slot, left)

    def _take_planned(self, planned: Slot) -> bool:
        state, key, now = self._state, planned[:2], self._now
        report, batch = self._reports.get(key), self._batches[key]
        if isinstance(report, NotStarted) or key in self._set_aside:
            return False
        if key in state.left:
            slot: Slot | None = planned
        elif planned.start >= now and (report is not None or not self._is_committed(planned)):
            return False
        else:
            slot = self._as_soon_as_possible(planned, batch)
        if slot is None or (slot != planned and slot.start >= now):
            return False
        if key in state.durations:
            duration = to_ticks(state.durations[key])
        else:  # a schedule from elsewhere may allow less than the routing does
            duration = min(state.mode(planned).duration, length(planned_work(state, batch, 0)))
        if isinstance(report, Done):
            end = min(slot.end, report.by) if report.at is None else report.at
            if end < slot.start and key not in state.left:
                return False
            real = slot._replace(start=min(slot.start, end), end=end)
            self._write(real, duration if real == slot else possible_work(state, real))
        elif isinstance(report, Partly):
            mode = state.mode(slot)
            left = round(report.share * (mode.duration - mode.lot_setup))
            left = mode.duration if report.share >= 1 else left
            left = max(1, left if report.left is None else to_ticks(report.left))
            self._write_running(slot, left)
        elif fed := self._still_fed(key) if slot.end <= now else 0:
            self._write(self._running(slot, fed), max(duration, fed), fed)
        elif slot.start < now and slot.end <= now:  # what is due just now may yet be held up
            self._write(slot, duration)
        elif slot == planned:
            left = length(planned_work(state, batch, to_ticks(now)))
            self._write(slot, duration, min(left, self._most_left(batch)))
        else:
            left = hours_at(state, slot).open_time(to_ticks(now), to_ticks(slot.end))
            self._write(slot, duration, left)
        return True

    def _most_left(self, batch: Batch) -> int:
        """The most work that the batch can have left. A given schedule's slots may be longer."""
        state = self._state
        return max(
            to_ticks(state.left[slot[:2]]) if slot[:2] in state.left else state.mode(slot).duration
            for slot in batch
        )

    def _still_fed(self, key: Key) -> int:
        """The work that an operation has left for transfer batches that have not come."""
        arcs = [arc for arc in self._arcs(key[0])[key[1]] if arc.before in self._left]
        mode = self._state.mode(self._state.slots[key])
        shares = [arc.share for arc in arcs if arc.share < 1]
        fed = (batch_work(batch_count(s) - 1, s, mode.duration, mode.lot_setup) for s in shares)
        return max((max(1, mode.duration - work) for work in fed), default=0)

    def _take_unplanned(self, key: Key, report: Report) -> None:
        """Record work that is reported ahead of the plan, at no known time or machine."""
        if isinstance(report, Done):
            end = report.by if report.at is None else report.at
            self._write(Slot(*key, None, end, end), 0)
        elif isinstance(report, Partly):
            self._part_done[key] = report
        elif isinstance(report, Running):
            self._part_done[key] = Partly(left=report.left)
        elif isinstance(report, Actual):
            self._take_actual(report)

    def _is_committed(self, slot: Slot) -> bool:
        """Whether an operation that starts after now holds its machine already, as for a setup."""
        state, key, now = self._state, slot[:2], self._now
        job, arcs = state.jobs[slot.job], self._arcs(slot.job)[slot.operation]
        if slot.job in state.cancelled:
            return False
        if goes_first(job, slot.operation, arcs):
            return True
        machine = state.machines.get(slot.machine or "")
        if not (machine and machine.setups) or slot.machine in self._passed_over:
            return False
        batch, before = self._batches[key], self._on[slot.machine]
        before = [other for other in before if other not in batch]
        if state.back(machine.name) != state.now or any(other.end > now for other in before):
            return False
        if any(arc.before not in self._facts for s in batch for arc in self._arcs(s[0])[s[1]]):
            return False
        if rows := [row for member in batch for row in state.rows.get(member[:2], ())]:
            return min(row.start for row in rows) < now
        last = max(before, key=lambda other: other.start, default=None)
        family = family_of(state.jobs[last.job], state.operation(last[:2])) if last else None
        setup = machine.setup_time(family or machine.family, family_of(job, state.operation(key)))
        room = hours_at(state, slot).open_time(to_ticks(now), to_ticks(slot.start))
        return room < to_ticks(setup)

    def _as_soon_as_possible(self, planned: Slot, batch: Batch) -> Slot | None:
        """The planned slot, or a later one if reported work was in its way.

        None if an operation that it waits for has not started, or its material will not come.
        """
        state, arcs = self._state, self._arcs(planned.job)[planned.operation]
        if not all(arc.before in self._facts for arc in arcs):
            return None
        if (supplied := self._supplied_from(planned)) is None:
            return None
        if not self._moved and supplied <= planned.start:
            return planned
        start = max([planned.start, supplied, *(self._ready(arc, planned) for arc in arcs)])
        machine = state.machines.get(planned.machine or "")
        hours, work = hours_at(state, planned), length(planned_work(state, batch, 0))
        slot = planned
        while True:
            if start > slot.start:
                begins = hours.opening(to_ticks(start))[0]
                ends = hours.end(begins, work)
                slot = slot._replace(start=from_ticks(begins), end=from_ticks(ends))
            if machine is None or slot.start >= self._now > planned.start:
                return slot
            in_the_way = [
                other.end
                for other in self._on[slot.machine]
                if other.start < slot.end and slot.start < other.end
                if slot != planned or other[:2] in self._moved
                if self._batches.get(other[:2]) is not batch
            ]
            if len(in_the_way) < machine.places:
                return slot
            start = min(in_the_way)

    def _supplied_from(self, planned: Slot) -> Time | None:
        """When the material is there that the operation takes beside what others have taken."""
        state, key, since = self._state, planned[:2], 0
        if key in self._reports or key in state.supplied:
            return 0
        for name, quantity in state.operation(key).materials.items():
            # Work that is only being set up takes its material later.
            takers = (
                other
                for other in self._takers[name]
                if other.start <= max(planned.start, state.now) or other[:2] not in state.left
            )
            taken = [quantity, *(state.operation(one[:2]).materials[name] for one in takers)]
            tick = available_from(state.materials[name], sum(map(to_millionths, taken)))
            if tick is None:
                return None
            since = max(since, tick)
        return from_ticks(since)

    def _ready(self, arc: Arc, slot: Slot) -> Time:
        """The earliest start that this predecessor allows; 0 if it was not late."""
        before, planned = self._facts.get(arc.before), self._state.slots.get(arc.before)
        if before is None or arc.before not in self._moved:
            return 0
        if planned and arc.share < 1 and slot.start < planned.end:
            if slot.end > self._now or before.end <= planned.end:
                return slot.start if before.start <= slot.start else before.end
            return from_ticks(to_ticks(slot.start) + to_ticks(before.end) - to_ticks(planned.end))
        if planned and before.end <= planned.end:
            return 0
        move = self._state.problem.transport_time(before.machine, slot.machine)
        waited = hours_of(arc.calendar).end(to_ticks(before.end), arc.wait)
        return from_ticks(waited + to_ticks(move))

    def _running(self, slot: Slot, left: int) -> Slot:
        end = hours_at(self._state, slot).end(to_ticks(self._now), left)
        return slot._replace(end=from_ticks(end))

    def _write_running(self, slot: Slot, left: int) -> None:
        done = possible_work(self._state, slot._replace(end=max(slot.start, self._now)))
        self._write(self._running(slot, left), done + left, left)

    def _write(self, slot: Slot, duration: int, left: int | None = None) -> None:
        key = slot[:2]
        self._facts[key], self._durations[key] = slot, from_ticks(duration)
        self._on[slot.machine].append(slot)
        for name in self._state.operation(key).materials:
            self._takers[name].append(slot)
        if left is not None:
            self._left[key] = from_ticks(left)
        if slot != self._state.slots.get(key):
            self._moved.add(key)

    def _row(self, row: Assignment) -> Assignment | None:
        """The assignment as far as it still holds; None if the work went otherwise than planned."""
        if row[:2] not in self._moved:
            return row
        slot, until = self._facts[row[:2]], min(self._now, self._facts[row[:2]].end)
        if slot[:4] != self._state.slots[row[:2]][:4] or row.start >= until:
            return None
        return row._replace(end=min(row.end, until))


def _shortened(operation: Operation, report: Partly, quantity: float | None) -> Operation:
    """What is left of an operation that was partly done ahead of the plan, with a new setup."""

    def rest(machine: str | None, time: Time) -> Time:
        setup = operation.setup.get(machine, 0)
        run = report.share * (time - setup) if report.left is None else report.left
        return from_ticks(to_ticks(setup + run))

    pieces = (1 - report.share) * ((quantity or 0) - operation.completed)
    return replace(
        operation,
        durations={machine: rest(machine, time) for machine, time in operation.durations.items()},
        resource_durations={
            pair: rest(pair[0], time) for pair, time in operation.resource_durations.items()
        },
        completed=round(operation.completed + pieces, 6),
    )


def warn_of_unplanned(before: State, after: State, reported: Iterable[Key]) -> None:
    """Say which operations are taken as done only because a later one was reported."""
    unplanned = {slot[:2] for slot in after.past.schedule if slot.start == slot.end}
    inferred = [key for key in unplanned - {*reported} if before.slots.get(key) != after.slots[key]]
    if inferred:
        names = listed(label(after, key) for key in sorted(inferred))
        log.warning("taken as done too, ahead of the plan, since later work is: %s", names)
