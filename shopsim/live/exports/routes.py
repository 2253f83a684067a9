"""An order's routing in a fresh export, against that in the last one and in the shop."""

import logging
from dataclasses import replace

from scenarios.routes import with_quantity
from scheduler.model.errors import InputError
from scheduler.model.job import LABELS, Job, Operation
from scheduler.model.problem import Problem
from scheduler.model.ticks import Time
from shopsim.live.assumptions import taken_back
from shopsim.live.changes.routes import labels_of, matching_positions, with_inserted, with_route
from shopsim.live.state import State, only

log = logging.getLogger("shopsim")


def with_exported_steps(state: State, old: Job, new: Job, export: Problem, now: Time) -> State:
    """The shop with the steps that the export has added, dropped, reordered or opened again.

    A step stays that was to start by `now`, or was added by hand. Work that had started behind a
    step which is now known to come first is taken back.
    """
    own = state.given_jobs[new.name]
    if _shape(old) == _shape(new) and not _reopened(own, new):
        return state
    started = {s.operation for s in state.plan.schedule if s.job == own.name and s.start < now}
    started |= {at for name, at in state.durations if name == own.name}
    try:
        job, origins = _merged(own, old, _sized_like(own, new, export), started)
    except InputError as error:
        log.warning(
            "%s keeps its routing: the export's does not fit its progress (%s)", own.name, error
        )
        return state
    state = with_route(state, job, origins)
    exported = matching_positions(job, new).items()
    to_do = {
        at for p, at in exported if not origins[at - 1] and new.operations[p - 1].status != "done"
    }
    behind = (at for at in range(1, len(origins) + 1) if to_do.intersection(job.predecessors(at)))
    return taken_back(state, ((job.name, at) for at in behind))


def with_exported_details(state: State, old: Job, new: Job, export: Problem) -> State:
    """The shop with the export's changes to the job's parts and to steps that have not begun."""
    own = state.given_jobs[new.name]
    if old == new and all(getattr(old, name) == getattr(new, name) for name in LABELS):
        return state
    operations, sized = list(own.operations), _sized_like(own, new, export).operations
    in_old = matching_positions(old, new)
    for position, at in matching_positions(own, new).items():
        operation, exported = own.operations[at - 1], new.operations[position - 1]
        was = old.operations[in_old[position] - 1] if position in in_old else None
        begun = (own.name, at) in state.durations or operation.status == "done"
        begun |= operation.status == "open" and operation.completed > exported.completed
        if not begun and exported.status == "open" and exported != was:
            fresh = sized[position - 1]
            start = fresh.start or operation.start
            operations[at - 1] = replace(fresh, after=operation.after, start=start)
    after = [part for part in new.after if part in state.jobs]
    after += (part for part in own.after if part in state.finished or part not in old.after)
    labels = {name: getattr(new, name) for name in ("family", *LABELS)}
    job = replace(own, operations=operations, after=after, **labels)
    same = job.operations == own.operations and set(after) == set(own.after)
    if same and all(getattr(own, name) == text for name, text in labels.items()):
        return state

    def can_run(at: int, machine: str | None) -> bool:
        return (own.name, at) in state.durations or machine in operations[at - 1].durations

    slots = {k for k, s in state.slots.items() if k[0] != own.name or can_run(k[1], s.machine)}
    pinned = {k: m for k, m in state.pinned.items() if k[0] != own.name or can_run(k[1], m)}
    return replace(state, plan=only(state.plan, slots), pinned=pinned).with_jobs([job])


def _shape(job: Job) -> object:
    return labels_of(job), [operation.after for operation in job.operations]


def _reopened(own: Job, new: Job) -> set[int]:
    """The positions of the operations that were done from the start, and are not in the export."""
    return {
        at
        for position, at in matching_positions(own, new).items()
        if own.operations[at - 1].status == "done" != new.operations[position - 1].status
    }


def _sized_like(own: Job, new: Job, export: Problem) -> Job:
    """The exported job for the shop's quantity, which may have been reported by hand."""
    if own.quantity and new.quantity not in (None, own.quantity):
        return with_quantity(export, new, own.quantity)
    return new


def _merged(own: Job, old: Job, new: Job, started: set[int]) -> tuple[Job, list[int | None]]:
    """The job with the export's routing, and the position in `own` of each of its operations."""
    in_own, reopened = matching_positions(own, new), _reopened(own, new)
    origins = [
        None if in_own.get(position) in reopened else in_own.get(position)
        for position in range(1, len(new.operations) + 1)
    ]
    done = [p for p, at in enumerate(origins, 1) if at and own.operations[at - 1].status == "done"]

    def taken_over(position: int, exported: Operation) -> Operation:
        if at := origins[position - 1]:
            return replace(own.operations[at - 1], after=exported.after)
        if position < max(done, default=0):
            return exported
        # How far it is comes as a report, like the progress of every other step.
        return replace(exported, status="open", durations=exported.durations or {None: 0})

    job = replace(own, operations=[taken_over(*one) for one in enumerate(new.operations, 1)])
    exported_before = set(matching_positions(own, old).values())
    for at, operation in enumerate(own.operations, 1):
        if at in in_own.values():
            continue
        place = max((origins.index(p) + 1 for p in own.predecessors(at) if p in origins), default=0)
        has_started = at in started or operation.status == "done"
        # A new step of the export in the place of one that was added by hand is that step.
        replaced = at not in exported_before and origins[place : place + 1] == [None]
        if replaced:
            origins[place] = at if has_started else None
        elif has_started or at not in exported_before:
            job = with_inserted(job, place, operation)
            origins.insert(place, at)
    return job, origins
