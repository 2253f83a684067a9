"""What has changed from the last export to a fresh one, as facts for the shop.

The new export is compared with the last, and not with the shop. So what was reported in between,
such as a cancellation or a new due date, holds until an export says something new about it.
"""

import logging
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from scheduler.model.job import Job, Operation
from scheduler.model.materials import Material
from scheduler.model.modes import modes_of
from scheduler.model.schedule import Key
from scheduler.model.ticks import Time, from_ticks
from scheduler.model.wording import counted, listed
from shopsim.live.assumptions import contradicts, is_assumed
from shopsim.live.changes import orders, quantities
from shopsim.live.changes.routes import labels_of, matching_positions
from shopsim.live.exports.materials import with_exported_receipts, with_exported_stock
from shopsim.live.exports.reading import Export
from shopsim.live.exports.routes import with_exported_details, with_exported_steps
from shopsim.live.exports.workers import with_copies, with_exported_workers
from shopsim.live.progress import Done, NotStarted, Partly, Report, Running
from shopsim.live.reporting import described
from shopsim.live.state import State, keys_of, on, with_operation, workers_of
from shopsim.results.live import Fact

log = logging.getLogger("shopsim")


class Exports(NamedTuple):
    """The last export and a fresh one. The `archived` orders are too old to be looked at."""

    old: Export
    new: Export
    archived: Collection[str]


class Difference:
    """The `new` export against the `old`. Its running work has the time that is left at `now`.

    It is taken over in three stages. `prepared` is the shop at its old time, with all that the
    export's progress can refer to. That is advanced to `now` with the `reports`. Then `amend`
    makes the changes that hold from now on.
    """

    def __init__(
        self, state: State, now: Time, old: Export, new: Export, archived: Collection[str]
    ) -> None:
        was_listed = {job.name for job in old.jobs}
        unlisted = [job.name for job in new.jobs if job.name not in was_listed]
        self._back = [name for name in unlisted if name in {*state.cancelled, *state.finished}]
        if lost := [name for name in unlisted if name in archived]:
            log.warning(
                "%s: closed long ago, so not planned; add it under a new name", listed(lost)
            )
        cancelled = {name: at for name, at in state.cancelled.items() if name not in self._back}
        self._state = state = replace(state, cancelled=cancelled)
        old, new = (with_copies(export, state) for export in (old, new))
        self._now, self._old, self._new, self._closed = now, old.problem, new.problem, new.closed
        self._jobs = {job.name: job for job in new.jobs if job.name not in archived}
        # An order that was added by hand is compared with what the shop has.
        self._before = {job.name: job for job in (*state.problem.jobs, *old.jobs)}
        self._known = [n for n in self._jobs if n in state.jobs and n not in state.cancelled]
        self._gone = [
            job.name for job in old.jobs if job.name in state.open_jobs.keys() - self._jobs.keys()
        ]
        self._facts = [Fact("export", f"{name} is back in the export") for name in self._back]
        self.prepared = self._prepared()
        self.reports = self._reports()

    def amend(self, state: State) -> tuple[State, list[Fact]]:
        """Make the changes that hold from now on, and list every difference."""
        running = {key: one.left for key, one in self.reports.items() if isinstance(one, Running)}
        state, facts = with_exported_workers(state, self._old, self._new)
        self._facts += facts
        state = self._on_reported_machines(state)
        for name in (name for name in self._known if name in state.open_jobs):
            state = self._with_order(state, self._before[name], self._jobs[name])
        for name in self._gone:
            how = "finished" if name in state.finished else "cancelled"
            self._facts.append(Fact("export", f"{name} is no longer open, and is taken as {how}"))
            if name not in state.finished:
                state = replace(state, cancelled={**state.cancelled, name: state.now})
        state, facts = with_exported_stock(state, self._old, self._new, self._jobs.values())
        self._facts += facts
        left = {key: running.get(key) or time for key, time in state.left.items()}
        return replace(state, left=left), self._facts or [Fact("export", "the export has no news")]

    def _prepared(self) -> State:
        """The shop with the export's new machines, resources, orders, steps and catalogue."""
        state, new = self._state, self._new
        machines = [m for m in new.machines if m.name not in state.machines]
        resources = [r for r in new.resources if r.name not in state.resources]
        materials = [Material(m.name) for m in new.materials if m.name not in state.materials]
        jobs = [self._arrived(job) for name, job in self._jobs.items() if name not in state.jobs]
        if names := [one.name for added in (machines, resources, jobs) for one in added]:
            self._facts.append(Fact("add", f"new: {listed(names, 8)}"))
        state = state.with_problem(
            replace(
                new,
                name=state.problem.name,
                clock=state.problem.clock,
                jobs=(*state.problem.jobs, *jobs),
                machines=(*state.problem.machines, *machines),
                resources=(*state.problem.resources, *resources),
                shifts={**new.shifts, **state.problem.shifts},
                transport=state.problem.transport,
                materials=(*state.problem.materials, *materials),
            )
        )
        for name in self._known:
            state = with_exported_steps(state, self._before[name], self._jobs[name], new, self._now)
        state, facts = with_exported_receipts(state, self._old, new, self._now)
        self._facts += facts
        return state

    def _reports(self) -> Mapping[Key, Report]:
        """The progress of the orders for which the export is up to date, and of those it drops."""
        state, reports = self.prepared, dict[Key, Report]()
        for name in self._up_to_date():
            reports |= dict(self._progress(self._jobs[name]))
        self._facts += (
            Fact("progress", described(state, key, report))
            for key, report in reports.items()
            if not self._is_as_planned(key, report)
        )
        for name in self._gone:
            keys = keys_of(state.jobs[name])
            if self._was_finished(name):
                reports |= dict.fromkeys(keys, Done(self._now))
            elif name in self._closed:
                reports |= {key: NotStarted() for key in keys if key not in state.durations}
        return reports

    def _on_reported_machines(self, state: State) -> State:
        """Work may be running on a machine that its routing has gained since it began."""
        for key in state.left.keys() & self.reports.keys():
            machine, own = state.slots[key].machine, state.operation(key)
            if isinstance(self.reports[key], Running) and machine not in own.durations:
                widened = replace(own, durations={**own.durations, machine: state.durations[key]})
                state = state.with_jobs([with_operation(state.given_jobs[key[0]], key[1], widened)])
        return state

    def _arrived(self, job: Job) -> Job:
        known = {*self._jobs, *self._state.jobs}
        job = replace(job, after=[part for part in job.after if part in known])
        return orders.arrived(job, self._now)

    def _up_to_date(self) -> list[str]:
        """The orders whose progress the export can be trusted for.

        One that shows no new progress has stood still only if most orders that should have moved
        did. Otherwise the shop has not been booking its work, and the plan is the better guess.
        """
        known = set(self._known)
        moved = {name for name in known if _stages(self._jobs[name]) != _stages(self._before[name])}
        ended = (s for s in self._state.plan.schedule if s.end <= self._now and s.job in known)
        due = {slot.job for slot in ended if not _is_done(self._before[slot.job], slot.operation)}
        if 2 * len(moved & due) > len(due):
            moved = known
        elif silent := due - moved:
            count = counted(len(silent), "order")
            log.warning("the export shows no progress for %s: taken to be as planned", count)
        moved |= {*self._back}
        return [name for name in self._jobs if name in moved or name not in self._before]

    def _progress(self, job: Job) -> Iterator[tuple[Key, Report]]:
        """What is new in the export overrides all else; the rest, only what was assumed."""
        state, now = self.prepared, self._now
        own, old = state.jobs[job.name], self._before.get(job.name, job)
        in_own, in_old = matching_positions(own, job), matching_positions(old, job)
        for position, at in in_own.items():
            key, exported = (job.name, at), job.operations[position - 1]
            if own.operations[at - 1].status == "done":
                continue
            report = self._report(key, exported, job.quantity)
            was = _stage(old.operations[in_old[position] - 1]) if position in in_old else None
            is_new = _stage(exported) != was or job.name in self._back
            if is_new or not contradicts(state, now, key, report) or is_assumed(state, key, report):
                yield key, report
        dropped = set(matching_positions(own, old).values()) - set(in_own.values())
        yield from (((job.name, at), Done(now)) for at in dropped if (job.name, at) in state.slots)

    def _report(self, key: Key, exported: Operation, quantity: float | None) -> Report:
        state = self.prepared
        if exported.status == "done":
            return Done(self._now)
        if exported.status == "running":
            planned = state.slots[key].machine if key in state.slots else None
            modes = modes_of(exported, state.machines)
            mode = min(modes, key=lambda mode: (mode.machine != planned, mode.duration))
            return Running(mode.machine, from_ticks(mode.duration))
        if quantity and exported.completed > (had := state.operation(key).completed):
            return Partly(max(0, quantity - exported.completed) / max(1e-9, quantity - had))
        return NotStarted()

    def _is_as_planned(self, key: Key, report: Report) -> bool:
        slot = self.prepared.slots.get(key)
        if isinstance(report, NotStarted):
            return slot is None or slot.start >= self._now
        return isinstance(report, Done) and slot is not None and slot.end <= self._now

    def _was_finished(self, name: str) -> bool:
        """Whether an order that the export has dropped is finished, and not cancelled.

        Without a status, it is if an assembly needs it or the plan has begun most of its steps.
        """
        if name in self._closed:
            return self._closed[name] == "done"
        slots = [slot for slot in self._state.plan.schedule if slot.job == name]
        needed = any(
            name in self._before[other].after for other in self._jobs if other in self._before
        )
        return needed or 2 * sum(slot.start < self._now for slot in slots) > len(slots)

    def _with_order(self, state: State, old: Job, new: Job) -> State:
        name = new.name
        begun = any(key in state.durations for key in keys_of(state.jobs[name]))
        begun |= any(operation.status != "open" for operation in new.operations)
        for field, kind, change in (
            ("due", "due", orders.set_due),
            ("weight", "priority", orders.set_priority),
            ("release", "release", None if begun else orders.set_release),
            # The export's part orders have their new quantities already.
            ("quantity", "quantity", quantities.resize if old.quantity and new.quantity else None),
        ):
            value = getattr(new, field)
            if change and value not in (getattr(old, field), getattr(state.jobs[name], field)):
                state, told = change(state, name, value)
                self._facts.append(Fact(kind, told))
        if old.quantity == new.quantity and self._routing_differs(old, new):
            self._facts.append(Fact("export", f"{name} has a changed routing or parts"))
        return with_exported_details(state, old, new, self._new)

    def _routing_differs(self, old: Job, new: Job) -> bool:
        """Progress has facts of its own, as have machines and orders that have come or gone."""
        common = {None, *(workers_of(self._old).keys() & workers_of(self._new).keys())}
        parts = {part for part in old.after if part in self._jobs}
        if (old.family, parts, labels_of(old)) != (new.family, {*new.after}, labels_of(new)):
            return True
        return any(
            _stage(was) == _stage(fresh) == ("open", 0) and _on(was, common) != _on(fresh, common)
            for was, fresh in zip(old.operations, new.operations, strict=True)
        )


def _on(operation: Operation, machines: Collection[str | None]) -> Operation:
    return on(operation, machines) if operation.durations.keys() & machines else operation


def _stage(operation: Operation) -> tuple[str, float]:
    return operation.status, operation.completed


def _stages(job: Job) -> list[tuple[str, float]]:
    return [stage for stage in map(_stage, job.operations) if stage != ("open", 0)]


def _is_done(job: Job, position: int) -> bool:
    return position > len(job.operations) or job.operations[position - 1].status == "done"
