"""A new quantity for an order, with what that means for its work under way."""

import logging
from collections.abc import Collection
from dataclasses import replace

from scenarios.routes import with_quantity
from scheduler.model.errors import InputError
from scheduler.model.job import Job, Operation
from scheduler.model.schedule import Key, Plan
from scheduler.model.ticks import format_time, from_ticks, to_ticks
from shopsim.live.naming import job_named, label, number_in, open_job_named
from shopsim.live.state import Changed, State, Uncut, keys_of, with_operation

log = logging.getLogger("shopsim")


def resize(state: State, given: str, quantity: float | str) -> Changed:
    """Give one order another quantity. Operations that have ended stay as they were.

    One under way gains or loses the difference, and ends now if it has made enough already.
    """
    state = _without_cuts(state, job_named(state, given))
    job = open_job_named(state, given)
    pieces = number_in(quantity, f"the quantity of {job.name}")
    if not job.quantity:
        raise InputError(f"{job.name} has no quantity that its times could be scaled by")
    if not pieces:
        raise InputError(f"the quantity of {job.name} must be above 0; or cancel it")
    ended = [key for key in _all_keys(job) if _is_over(state, key)]
    if ended and pieces > job.quantity:
        last = label(state, ended[-1])
        log.warning("%s is done, and is not planned again for the added pieces", last)
    told = f"{job.name} is for {format_time(pieces)} pieces, not {format_time(job.quantity)}"
    return with_pieces(state, job, pieces), told


def with_pieces(state: State, job: Job, pieces: float, unchanged: Collection[int] = ()) -> State:
    """The shop with the job scaled, but for what has ended and the positions left `unchanged`."""
    assert job.quantity
    changed = state.with_jobs([replace(job, quantity=pieces)])
    for key in _all_keys(job):
        if key[1] not in unchanged and not _is_over(state, key):
            own = Uncut(job.operations[key[1] - 1], job.quantity, state.left.get(key))
            changed = _scaled(changed, key, state.uncut.get(key, own))
    return changed


def operation_for(state: State, job: Job, position: int, pieces: float) -> Operation:
    """One of the job's operations as it would be for a new lot of so many pieces."""
    fresh = [
        replace(one, status="open", start=None, release=0, durations=one.durations or {None: 0})
        for one in job.operations
    ]

    def scaled(quantity: float) -> Operation:
        lot = with_quantity(state.problem, replace(job, operations=fresh), quantity)
        return lot.operations[position - 1]

    # Its times are for the pieces that it has left, and its material for all of them.
    timed = scaled(pieces + fresh[position - 1].completed)
    return replace(timed, completed=0, materials=scaled(pieces).materials)


def _all_keys(job: Job) -> list[Key]:
    return [(job.name, position) for position in range(1, len(job.operations) + 1)]


def _is_over(state: State, key: Key) -> bool:
    return state.operation(key).status == "done" or state.has_ended(key)


def _scaled(state: State, key: Key, before: Uncut) -> State:
    """The shop with one operation scaled from what it was `before` to its job's quantity."""
    job = state.given_jobs[key[0]]
    assert job.quantity
    whole = replace(with_operation(job, key[1], before.operation), quantity=before.quantity)
    operation = with_quantity(state.problem, whole, job.quantity).operations[key[1] - 1]
    own = job.operations[key[1] - 1]
    materials = own.materials if key in state.supplied else operation.materials
    operation = replace(operation, after=own.after, materials=materials)
    has_enough = job.quantity <= operation.completed
    uncut = {other: one for other, one in state.uncut.items() if other != key}
    if key not in state.left:
        if has_enough:
            operation, uncut[key] = _without_work(operation), before
        return replace(state, uncut=uncut).with_jobs([with_operation(job, key[1], operation)])
    old, new = (
        state.with_jobs([with_operation(job, key[1], one)]) for one in (before.operation, operation)
    )
    slot, left = state.slots[key], to_ticks(state.left[key])
    rest = to_ticks(before.left or 0) + new.mode(slot).duration - old.mode(slot).duration
    worked = to_ticks(state.durations[key]) - left
    if state.mode(slot).lot_wise or not (has_enough or rest <= 0):
        durations = {**state.durations, key: from_ticks(worked + max(1, rest))}
        left_now = {**state.left, key: from_ticks(max(1, rest))}
        return replace(new, durations=durations, left=left_now, uncut=uncut)
    durations = {**state.durations, key: from_ticks(max(0, worked))}
    return _ended_now(replace(old, durations=durations, uncut=uncut | {key: before}), key)


def _without_work(operation: Operation) -> Operation:
    return replace(
        operation,
        durations=dict.fromkeys(operation.durations, 0),
        resource_durations=dict.fromkeys(operation.resource_durations, 0),
        setup={},
        materials={},
    )


def _ended_now(state: State, key: Key) -> State:
    now, (schedule, rows) = state.now, state.plan
    plan = Plan(
        tuple(
            s._replace(start=min(s.start, now), end=now) if s[:2] == key else s for s in schedule
        ),
        tuple(
            row._replace(end=min(row.end, now)) if row[:2] == key else row
            for row in rows
            if row[:2] != key or row.start < now
        ),
    )
    left = {other: time for other, time in state.left.items() if other != key}
    return replace(state, plan=plan, left=left, reported={**state.reported, key: "done"})


def _without_cuts(state: State, job: Job) -> State:
    """The shop with the work under way again that a cut has ended at this very instant."""
    keys = [
        key
        for key in keys_of(job)
        if key in state.uncut and state.has_ended(key) and state.slots[key].end == state.now
    ]
    left = {**state.left, **dict.fromkeys(keys, 0)}
    reported = {**state.reported, **dict.fromkeys(keys, "started")}
    return replace(state, left=left, reported=reported) if keys else state
