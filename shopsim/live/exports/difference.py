"""A fresh export of the order book: what has changed since the last one, as facts for the shop.

The new export is compared with the last, and not with the shop. So what was reported in between,
such as a cancellation or a new due date, holds until an export says something new about it.
"""

import logging
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from functools import cached_property

from scenarios.routes import catalogue_of, with_quantity
from scheduler.model.job import Job, Operation
from scheduler.model.modes import modes_of
from scheduler.model.problem import Problem
from scheduler.model.schedule import Key
from scheduler.model.ticks import Time, from_ticks
from scheduler.model.wording import counted, listed
from shopsim.live.changes import orders
from shopsim.live.exports.workers import with_added_machines, with_exported_workers
from shopsim.live.naming import label
from shopsim.live.progress import Done, NotStarted, Partly, Report, Running
from shopsim.live.reporting import described
from shopsim.live.state import State, keys_of, on, only, with_operation, workers_of
from shopsim.results.live import Fact

log = logging.getLogger("shopsim")


class Difference:
    """The `new` export against the `old`. Its running work has the time that is left at `now`.

    Take `widened` to `now` with the `reports`, and then `amend` it. `archived` orders are too old
    to be looked at.
    """

    def __init__(
        self, state: State, now: Time, old: Problem, new: Problem, archived: Collection[str]
    ) -> None:
        was_listed = {job.name for job in old.jobs}
        unlisted = [job.name for job in new.jobs if job.name not in was_listed]
        self._back = [
            name for name in unlisted if name in state.cancelled or name in state.finished
        ]
        if lost := [name for name in unlisted if name in archived]:
            log.warning(
                "%s: closed long ago, so not planned; add it under a new name", listed(lost)
            )
        cancelled = {name: at for name, at in state.cancelled.items() if name not in self._back}
        self._state = state = replace(state, cancelled=cancelled)
        self._closed = catalogue_of(new).closed
        old, new = (with_added_machines(export, state, old) for export in (old, new))
        self._now, self._old, self._new = now, old, new
        self._jobs = {job.name: job for job in new.jobs if job.name not in archived}
        self._added = [job for name, job in self._jobs.items() if name not in state.jobs]
        # An order that was added by hand is compared with what the shop has.
        self._before = {job.name: job for job in (*state.problem.jobs, *old.jobs)}
        self._gone = [
            job.name for job in old.jobs if job.name in state.open_jobs.keys() - self._jobs.keys()
        ]
        self._again: dict[str, list[int]] = {}
        self._facts = [Fact("export", f"{name} is back in the export") for name in self._back]

    @cached_property
    def widened(self) -> State:
        """The shop with the export's new machines, resources and orders, and its catalogue."""
        state, new = self._state, self._new
        machines = [m for m in new.machines if m.name not in state.machines]
        resources = [r for r in new.resources if r.name not in state.resources]
        jobs = [self._arrived(job) for job in self._added]
        workers = [name for name in workers_of(new) if name not in workers_of(state.problem)]
        if names := [*workers, *(job.name for job in jobs)]:
            self._facts.append(Fact("add", f"new: {listed(names, 8)}"))
        return state.with_problem(
            replace(
                new,
                name=state.problem.name,
                clock=state.problem.clock,
                jobs=(*state.problem.jobs, *jobs),
                machines=(*state.problem.machines, *machines),
                resources=(*state.problem.resources, *resources),
                shifts={**new.shifts, **state.problem.shifts},
                transport=state.problem.transport,
            )
        )

    @cached_property
    def reports(self) -> Mapping[Key, Report]:
        """The progress of the orders for which the export is up to date, and of those it drops."""
        state, reports = self.widened, dict[Key, Report]()
        for name in self._up_to_date():
            reports |= dict(self._progress(state, self._jobs[name]))
        for name in self._gone:
            keys = keys_of(state.jobs[name])
            if self._was_finished(name):
                reports |= dict.fromkeys(keys, Done(self._now))
            elif name in self._closed:
                reports |= {key: NotStarted() for key in keys if key not in state.durations}
        news = {key: one for key, one in reports.items() if not state.has_ended(key)}
        self._facts += (
            Fact("progress", described(state, key, report))
            for key, report in news.items()
            if not self._is_as_planned(key, report) and key[0] not in self._gone
        )
        return news

    def amend(self, state: State) -> tuple[State, list[Fact]]:
        """Make the changes that hold from now on."""
        running = {key: one.left for key, one in self.reports.items() if isinstance(one, Running)}
        state, facts = with_exported_workers(state, self._old, self._new)
        self._facts += facts
        state = self._on_reported_machines(state)
        for name, job in self._jobs.items():
            if name in self._before and name not in state.cancelled:
                state = self._with_order(state, self._before[name], job)
        for name in self._gone:
            how = "finished" if name in state.finished else "cancelled"
            self._facts.append(Fact("export", f"{name} is no longer open, and is taken as {how}"))
            if name not in state.finished:
                state = orders.cancel(state, name)[0]
        left = {key: running.get(key) or time for key, time in state.left.items()}
        return replace(state, left=left), self._facts or [Fact("export", "the export has no news")]

    def _on_reported_machines(self, state: State) -> State:
        """Work may be running on a machine that its routing has gained since it began."""
        for key in state.left.keys() & self.reports.keys():
            machine, own = state.slots[key].machine, state.operation(key)
            if isinstance(self.reports[key], Running) and machine not in own.durations:
                job = next(job for job in state.problem.jobs if job.name == key[0])
                durations = {**own.durations, machine: state.durations[key]}
                step = replace(own, durations=durations)
                state = state.with_jobs([with_operation(job, key[1], step)])
        return state

    def _arrived(self, job: Job) -> Job:
        known = {*self._jobs, *self._state.jobs}
        job = replace(job, after=[part for part in job.after if part in known])
        return orders.arrived(job, self._now)

    def _up_to_date(self) -> list[str]:
        """An export that shows no progress for most orders at work says nothing of those."""
        state = self._state
        known = self._jobs.keys() & self._before.keys() - state.cancelled.keys()
        moved = {name for name in known if _stage(self._jobs[name]) != _stage(self._before[name])}
        ended = (s for s in state.plan.schedule if s.end <= self._now and s.job in known)
        due = {slot.job for slot in ended if not _is_done(self._before[slot.job], slot.operation)}
        if 2 * len(moved & due) > len(due):
            moved = known
        elif silent := due - moved:
            count = counted(len(silent), "order")
            log.warning("the export shows no progress for %s: taken to be as planned", count)
        moved |= {*self._back}
        return [name for name in self._jobs if name in moved or name not in self._before]

    def _progress(self, state: State, job: Job) -> Iterator[tuple[Key, Report]]:
        own, places = state.jobs[job.name], _places(state.jobs[job.name], job)
        steps = {at: job.operations[position - 1] for position, at in places.items()}
        behind = [
            position
            for position, at in places.items()
            if state.has_ended((job.name, at)) and steps[at].status != "done"
        ]
        for position, at in places.items():
            key, step = (job.name, at), steps[at]
            if own.operations[at - 1].status == "done":
                continue
            if behind and position >= behind[0] and step.status != "done":
                if key in state.durations:
                    self._again.setdefault(job.name, []).append(position)
                yield key, Done(state.now) if key in state.durations else NotStarted()
            elif step.status == "done":
                yield key, Done(self._now)
            elif step.status == "running":
                modes = modes_of(step, state.machines)
                planned = state.slots[key].machine if key in state.slots else None
                mode = min(modes, key=lambda mode: (mode.machine != planned, mode.duration))
                yield key, Running(mode.machine, from_ticks(mode.duration))
            elif job.quantity and step.completed > (had := own.operations[at - 1].completed):
                yield key, Partly((job.quantity - step.completed) / (job.quantity - had))
            else:
                yield key, Partly() if key in state.left else NotStarted()

    def _is_as_planned(self, key: Key, report: Report) -> bool:
        slot = self._state.slots.get(key)
        if isinstance(report, NotStarted):
            return slot is None or slot.start >= self._now
        return isinstance(report, Done) and slot is not None and slot.end <= self._now

    def _was_finished(self, name: str) -> bool:
        """If an export does not say why it has dropped an order, how far the plan has it does."""
        if name in self._closed:
            return self._closed[name] == "done"
        slots = [slot for slot in self._state.plan.schedule if slot.job == name]
        needed = any(
            name in self._before[other].after for other in self._jobs if other in self._before
        )
        return needed or 2 * sum(slot.start < self._now for slot in slots) > len(slots)

    def _with_order(self, state: State, old: Job, new: Job) -> State:
        name = new.name
        if name in self._again:
            state = self._repeated(state, new)
        if name not in state.open_jobs:
            return state
        begun = any(key in state.durations for key in keys_of(state.jobs[name]))
        begun |= any(step.status != "open" for step in new.operations)
        for field, kind, change in (
            ("due", "due", orders.set_due),
            ("weight", "priority", orders.set_priority),
            (
                "quantity",
                "quantity",
                orders.set_quantity if old.quantity and new.quantity else None,
            ),
            ("release", "release", None if begun else orders.set_release),
        ):
            value = getattr(new, field)
            if change and value not in (getattr(old, field), getattr(state.jobs[name], field)):
                state, told = change(state, name, value)
                self._facts.append(Fact(kind, told))
        return self._with_routing(state, old, new)

    def _with_routing(self, state: State, old: Job, new: Job) -> State:
        """Steps that have not begun are as the export has them, if it has changed them."""
        if (old.operations, old.after, old.family) == (new.operations, new.after, new.family):
            return state
        own = next(job for job in state.problem.jobs if job.name == new.name)
        begun = {
            at
            for at, step in enumerate(own.operations, 1)
            if step.status != "open" or step.completed or (own.name, at) in state.durations
        }
        steps, fresh = list(own.operations), new.operations
        if own.quantity and new.quantity not in (None, own.quantity):  # it was reported by hand
            fresh = with_quantity(self._new, new, own.quantity).operations
        if _labels(old) == _labels(new):
            for position, at in _places(own, new).items():
                was, step = old.operations[position - 1], new.operations[position - 1]
                if at not in begun and step != was and step.status == "open":
                    steps[at - 1] = _like(steps[at - 1], fresh[position - 1])
        elif _labels(own)[: (kept := max(begun, default=0))] == _labels(new)[:kept]:
            steps[kept:] = (replace(step, status="open") for step in fresh[kept:])
        else:
            log.warning("%s keeps its routing: the export changes steps that have begun", own.name)
        after = [*(part for part in new.after if part in state.jobs)]
        after += (part for part in own.after if part in state.finished or part not in old.after)
        job = replace(own, operations=steps, after=after, family=new.family)
        if (job.operations, set(job.after), job.family) == (
            own.operations,
            {*own.after},
            own.family,
        ):
            return state
        if old.quantity == new.quantity and self._routing(old) != self._routing(new):
            self._facts.append(Fact("export", f"{own.name} has a changed routing or parts"))
        stale = {key for key in keys_of(own) if key[1] not in begun and _differs(own, job, key[1])}
        plan = only(state.plan, state.slots.keys() - stale)
        pinned = {key: machine for key, machine in state.pinned.items() if key not in stale}
        return replace(state, plan=plan, pinned=pinned).with_jobs([job])

    def _routing(self, job: Job) -> object:
        """All but the machines that have come or gone, which are told of once."""
        common = {m.name for m in self._old.machines} & {m.name for m in self._new.machines}
        steps = [
            on(step, {None, *common}) if common & step.durations.keys() else step
            for step in job.operations
        ]
        return steps, job.after, job.family

    def _repeated(self, state: State, new: Job) -> State:
        """The past stays as it is, so what was wrongly taken as done is added as further steps."""
        own = next(job for job in state.problem.jobs if job.name == new.name)
        places, count = _places(own, new), len(own.operations)
        moved = {places[p]: count + n for n, p in enumerate(self._again[new.name], 1)}

        def after(at: int) -> list[int]:
            return [moved.get(before, before) for before in own.predecessors(at)]

        steps = [
            step if (own.name, at) in state.durations else replace(step, after=after(at))
            for at, step in enumerate(own.operations, 1)
        ]
        for position in self._again[new.name]:
            at, step = places[position], new.operations[position - 1]
            name = _name_again(step, position)
            steps.append(replace(step, name=name, status="open", after=[at, *after(at)]))
            told = f"{label(state, (own.name, at))} is not done after all, and is planned again"
            self._facts.append(Fact("progress", told))
        return state.with_jobs([replace(own, operations=steps)])


def _stage(job: Job) -> list[tuple[str, float]]:
    return [
        (step.status, step.completed)
        for step in job.operations
        if step.completed or step.status != "open"
    ]


def _is_done(job: Job, position: int) -> bool:
    return position > len(job.operations) or job.operations[position - 1].status == "done"


def _labels(job: Job) -> list[tuple[str, str]]:
    return [(step.step, "" if step.step else step.name) for step in job.operations]


def _like(own: Operation, step: Operation) -> Operation:
    """The export's step, in the place that the shop has given it."""
    return replace(step, after=own.after, name=own.name, start=step.start or own.start)


def _differs(old: Job, new: Job, position: int) -> bool:
    """Whether a slot of the old job no longer fits the new one."""
    if position > len(new.operations) or _labels(old)[position - 1] != _labels(new)[position - 1]:
        return True
    before, after = old.operations[position - 1], new.operations[position - 1]
    return not before.durations.keys() <= after.durations.keys()


def _name_again(step: Operation, position: int) -> str:
    return f"{step.name or step.step or f'operation {position}'} again"


def _places(own: Job, exported: Job) -> dict[int, int]:
    """The position in the shop's job of each exported step that it has: the last, if repeated."""
    labels, places = _labels(own), {}
    for position, name in enumerate(_labels(exported), 1):
        step = exported.operations[position - 1]
        again = step.step, _name_again(step, position)
        found = [at for at, one in enumerate(own.operations, 1) if (one.step, one.name) == again]
        if not found and labels[position - 1 : position] == [name]:
            found = [position]
        if not found and any(name) and labels.count(name) == 1:
            found = [labels.index(name) + 1]
        if found:
            places[position] = found[-1]
    return places
