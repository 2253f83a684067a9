"""The work that a live shop has left, as an ordinary scenario for simulations and studies.

Those start from a problem's statuses at time 0. So this scenario's time 0 is the shop's now, and
`shop_time` converts their results back. No run repeats the past, or meets a breakdown in it.
What has ended is "done", what is under way is "running", and a repair under way is a closure.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache, cached_property, partial
from typing import Any, TypeVar

from scenarios.disturbances import Breakdowns, Cancellation, Delay, Rush
from scenarios.scenario import Scenario
from scenarios.values import Uncertain
from scheduler.model.calendar import Calendar
from scheduler.model.job import Job, Operation
from scheduler.model.machine import ANY, Machine, Resource
from scheduler.model.modes import Mode, modes_of
from scheduler.model.precedence import Arc
from scheduler.model.problem import Problem, Worker
from scheduler.model.residual import Inbound, arrival
from scheduler.model.schedule import Assignment, Key, Plan, Slot, in_order_of_time
from scheduler.model.snapshot import Snapshot
from scheduler.model.ticks import Time, from_ticks, to_ticks
from scheduler.search.shifting import right_shift
from shopsim.live.changes.capacity import closed_for, unit_of
from shopsim.live.running import Batch, batches, planned_work, rest_mode
from shopsim.live.state import State, for_problem, keys_of, on, workers_of

Timed = TypeVar("Timed", Breakdowns, Cancellation, Rush)
Row = TypeVar("Row", bound=tuple[Any, ...])


def plus(time: Time, shift: Time) -> Time:
    return from_ticks(to_ticks(time) + to_ticks(shift))


def moved(row: Row, shift: Time) -> Row:
    """A slot, an assignment or the like, so much later."""
    timed: Any = row
    end = None if timed.end is None else plus(timed.end, shift)
    later: Row = timed._replace(start=plus(timed.start, shift), end=end)
    return later


class RemainingWork:
    """The `scenario` and the `plan` of a state from its now on.

    `dropped` jobs are there only for the work that they still have under way. `aliases` has the
    resource of each unit that needs a name of its own, because it is away for a while.
    """

    def __init__(self, state: State) -> None:
        self.state = state
        self.aliases: dict[str, str] = {}
        self._roster = state.roster()
        self._calendar = cache(partial(_calendar_since, now=state.now))
        self._usable = {n: m for n, m in state.machines.items() if state.back(n) is not None}
        running = (slot for slot in state.plan.schedule if slot[:2] in state.left)
        self._batches = {slot[:2]: one for one in batches(state, running) for slot in one}
        self._wanted = state.open_jobs.keys() - set(state.stranded)
        self.dropped = {key[0] for key in state.left} - self._wanted

    @property
    def is_empty(self) -> bool:
        return not self._wanted

    @cached_property
    def scenario(self) -> Scenario:
        state, old = self.state, self.state.scenario
        problem = self._problem()
        names = workers_of(problem)
        jobs = {job.name for job in problem.jobs}
        random = [one for one in old.breakdowns if one.at is None]
        random += [
            replace(one, machine=alias)
            for alias, name in self.aliases.items()
            for one in random
            if one.machine == name
        ]
        scripted = self._ahead(one for one in old.breakdowns if one.at is not None)
        rush = [
            one if one.due is None else replace(one, due=self._since(one.due))
            for one in self._ahead(old.rush)
            if jobs.isdisjoint(one.names)
        ]
        return for_problem(
            old,
            problem,
            lookahead=math.inf,
            warmup=0,
            variants={},
            breakdowns=[one for one in (*random, *scripted) if one.machine in {ANY, *names}],
            delays=list(self._delays()) if state.now else old.delays,
            rush=rush,
            cancellations=self._ahead(old.cancellations),
        )

    @cached_property
    def plan(self) -> Plan:
        """The plan in force, delayed wherever the scenario is stricter than the shop."""
        state, now, slots, rows = self.state, self.state.now, [], []
        for slot in state.plan.schedule:
            if slot[:2] in state.left:
                work = planned_work(state, self._batches[slot[:2]], to_ticks(now))
                slots.append(slot._replace(start=from_ticks(work[0][0]) if work else now))
            elif slot[:2] not in state.durations and slot.job in self._wanted:
                slots.append(slot)
        kept = {slot[:2] for slot in slots}
        for row in state.plan.assignments:
            if row.end > now and row[:2] in kept:
                rows.append(row._replace(start=max(row.start, now)))
        plan = in_order_of_time((moved(s, -now) for s in slots), (moved(r, -now) for r in rows))
        snapshot = Snapshot.at_start(self.scenario.problem, plan.schedule)
        return right_shift(replace(snapshot, assignments=self._with_aliases(plan.assignments)))

    def _problem(self) -> Problem:
        state, clock = self.state, self.state.problem.clock
        families = {one.machine.name: one.family for one in state.machine_states()}
        names = self._wanted | self.dropped
        return Problem(
            [self._job(job) for name, job in state.jobs.items() if name in names],
            [self._machine(replace(m, family=families[m.name])) for m in state.problem.machines],
            state.problem.transport,
            clock and replace(clock, start=clock.date_of(state.now)),
            state.problem.name,
            resources=[unit for one in state.problem.resources for unit in self._units(one)],
            materials=[
                replace(one, receipts=[replace(r, time=self._since(r.time)) for r in one.receipts])
                for one in state.stock
            ],
        )

    def _machine(self, machine: Machine) -> Machine:
        back = self._since(self.state.back(machine.name) or 0)
        machine = self._from_now(machine)
        if machine.calendar and any(map(self._pauses, self._running_on(machine.name))):
            machine = replace(machine, calendar=replace(machine.calendar, pause=True))
        return closed_for(machine, 0, back) if back else machine

    def _running_on(self, machine: str) -> Iterator[Batch]:
        return (batch for batch in self._batches.values() if batch[0].machine == machine)

    def _pauses(self, batch: Batch) -> bool:
        """Whether the rest of the batch pauses, as after an overrun it may on any machine."""
        return len(planned_work(self.state, batch, to_ticks(self.state.now))) > 1

    def _units(self, resource: Resource) -> Iterator[Resource]:
        times = [self._since(time) for time in self.state.units_back(resource)]
        resource = self._from_now(resource)
        if present := times.count(0):
            yield replace(resource, count=present)
        for number, back in enumerate(times[present:], present + 1):
            name = resource.name if number == 1 else f"{resource.name} (unit {number})"
            unit = replace(resource, count=1)
            if name != resource.name:
                self.aliases[name], unit = resource.name, unit_of(resource, name)
            yield closed_for(unit, 0, back)

    def _with_aliases(self, rows: tuple[Assignment, ...]) -> tuple[Assignment, ...]:
        """The rows, with each of a resource that has absent units repeated for all of those."""
        spare = [
            row._replace(resource=alias)
            for alias, name in self.aliases.items()
            for row in rows
            if row.resource == name
        ]
        return (*rows, *spare)

    def _from_now(self, worker: Worker) -> Worker:
        return replace(worker, calendar=self._calendar(worker.calendar), shift=())

    def _job(self, job: Job) -> Job:
        state = self.state
        operations = [
            self._operation((job.name, at), operation)
            for at, operation in enumerate(job.operations, 1)
        ]
        for at, operation in enumerate(operations, 1):  # what has begun waits for nothing any more
            before = [operations[other - 1].status for other in job.predecessors(at)]
            if operation.status != "open" and set(before) - {"done"}:
                operations[at - 1] = replace(operation, after=())
        begun = any(key in state.durations for key in keys_of(job))
        return replace(
            job,
            operations=operations,
            release=0 if begun else self._since(job.release),
            due=None if job.due is None or job.name in self.dropped else plus(job.due, -state.now),
            after=[part for part in job.after if part in self._wanted and not begun],
        )

    def _operation(self, key: Key, operation: Operation) -> Operation:
        state, slot = self.state, self.state.slots.get(key)
        if operation.calendar or operation.wait_calendar:
            days, waits = map(self._calendar, (operation.calendar, operation.wait_calendar))
            operation = replace(operation, calendar=days, wait_calendar=waits)
        if slot and key in state.left:
            return self._running(slot, operation)
        if operation.status == "done" or key in state.durations or key[0] in self.dropped:
            return self._possible(replace(operation, status="done", start=None, release=0))
        operation = self._possible(
            replace(operation, materials={}) if key in state.supplied else operation
        )
        delivered, arrivals = self._delivered(key, operation)
        if flowing := [arc.before[1] for arc in delivered if arc.before in state.left]:
            before = state.jobs[key[0]].predecessors(key[1])
            operation = replace(operation, after=[at for at in before if at not in flowing])
        # A step has one release, so it keeps to the machines that the pieces reach by then.
        ready = arrivals.get(slot.machine if slot else "", max(arrivals.values()))
        if len(near := [m for m, arrival in arrivals.items() if arrival <= ready]) < len(arrivals):
            operation = on(operation, near)
        pin = (
            None
            if operation.start is None
            else self._since(slot.start if slot else operation.start)
        )
        release = max(ready, self._since(operation.release))
        if (pin, release, "open") == (operation.start, operation.release, operation.status):
            return operation
        status = operation.status if not state.now else "open"
        return replace(operation, start=pin, release=release, status=status)

    def _possible(self, operation: Operation) -> Operation:
        """The operation without the machines and people that are gone for good."""
        if all(row.end is not None for row in self.state.downtime):
            return operation
        modes = modes_of(operation, self._usable)
        modes = [m for m in modes if self._roster.can_run(m, self._usable.get(m.machine or ""))]
        pairs = {(mode.machine, mode.needs[0].resource) for mode in modes if mode.needs}
        machines = {mode.machine for mode in modes}
        return replace(
            on(operation, machines),
            resource_durations={
                p: t for p, t in operation.resource_durations.items() if p in pairs
            },
            needs=[
                need for need in operation.needs if machines and need.machine in ("", *machines)
            ],
        )

    def _delivered(
        self, key: Key, operation: Operation
    ) -> tuple[list[Arc], dict[str | None, Time]]:
        """The arcs whose first pieces are out by now, and when they let it start, by machine."""
        state = self.state
        inbound = [
            Inbound(arc, state.real_mode(slot), to_ticks(slot.end))
            for arc in state.arcs(key[0])[key[1]]
            if arc.before in state.durations and (slot := state.slots[arc.before])
        ]
        if not inbound:
            return [], dict.fromkeys(operation.durations, 0)
        modes = modes_of(operation, state.machines)
        own = state.mode(state.slots[key]) if key in state.slots else modes[0]
        out = [one for one in inbound if self._is_out(one, own)]
        starts = {}
        for mode in (*modes, own):
            first, start = arrival(out, mode, state.machines, state.problem.transport)
            sets_up = (
                mode.machine and state.machines[mode.machine].setups
            )  # from the first piece on
            starts[mode.machine] = first if sets_up else start
        return [one.arc for one in out], {m: self._since(from_ticks(t)) for m, t in starts.items()}

    def _is_out(self, inbound: Inbound, mode: Mode) -> bool:
        key, _, share, *_ = inbound.arc
        overlaps = share < 1 and not (inbound.mode.lot_wise or mode.lot_wise)
        return key not in self.state.left or (overlaps and self._share_made(key) >= share)

    def _share_made(self, key: Key) -> float:
        """The share of its pieces that an operation under way has made."""
        mode = self.state.real_mode(self.state.slots[key])
        return max(0, 1 - to_ticks(self.state.left[key]) / max(1, mode.duration - mode.lot_setup))

    def _running(self, slot: Slot, operation: Operation) -> Operation:
        state, rest = self.state, rest_mode(self.state, self._batches[slot[:2]])
        speed = state.machines[slot.machine].efficiency if slot.machine else 1
        made = self._share_made(slot[:2]) * (
            (state.jobs[slot.job].quantity or 0) - operation.completed
        )
        return replace(
            operation,
            durations={slot.machine: from_ticks(round(rest.duration * speed))},
            setup={slot.machine: from_ticks(round(rest.lot_setup * speed))},
            resource_durations={},
            needs=rest.needs,
            status="running",
            start=None,
            release=0,
            completed=operation.completed + made,
            transfer=operation.transfer and max(operation.transfer - made, 0),
        )

    def _delays(self) -> Iterator[Delay]:
        """The scenario's delays, for the jobs that have yet to be released."""
        state = self.state
        ahead = [name for name, job in state.open_jobs.items() if job.release > state.now]
        for delay in state.scenario.delays:
            yield from (replace(delay, job=name) for name in ahead if delay.job in (ANY, name))

    def _ahead(self, disturbances: Iterable[Timed]) -> list[Timed]:
        """The disturbances whose time has not passed, with their times counted from now."""
        now = self.state.now
        return [
            one if one.at is None else replace(one, at=self._range_since(one.at))
            for one in disturbances
            if one.at is None or not now or max(_ends(one.at)) > now
        ]

    def _range_since(self, time: Uncertain) -> Uncertain:
        low, high = map(self._since, _ends(time))
        return (low, high) if isinstance(time, tuple) else low

    def _since(self, time: Time) -> Time:
        return max(0, plus(time, -self.state.now))


def _calendar_since(calendar: Calendar | None, now: Time) -> Calendar | None:
    """The calendar with `now` as its time 0."""
    if calendar is None:
        return None
    period = to_ticks(calendar.period or 0)
    starts = (from_ticks(to_ticks(plus(start, -now)) % period) for start, _ in calendar.shifts)
    lengths = (plus(end, -start) for start, end in calendar.shifts)
    shifts = [(at, plus(at, length)) for at, length in zip(starts, lengths, strict=True)]
    closures, extra = (
        [(max(0, plus(start, -now)), plus(end, -now)) for start, end in spans if end > now]
        for spans in (calendar.closures, calendar.extra)
    )
    return Calendar(shifts, calendar.period, closures, calendar.pause, extra=extra)


def _ends(time: Uncertain) -> tuple[Time, Time]:
    return time if isinstance(time, tuple) else (time, time)
