"""Pieces that are scrapped, and steps that are added to mend others."""

import logging
import re
from collections import Counter
from contextlib import suppress
from dataclasses import replace

from scenarios.io import parse_duration
from scheduler.model.errors import InputError
from scheduler.model.job import Job, Need, Operation
from scheduler.model.schedule import Key
from scheduler.model.ticks import Time, as_time, format_time
from scheduler.model.wording import counted, length, listed
from shopsim.live.assumptions import before_starts
from shopsim.live.changes.capacity import machines_named
from shopsim.live.changes.orders import with_part_of
from shopsim.live.changes.parts import new_lot, with_parts_following
from shopsim.live.changes.quantities import operation_for, with_pieces
from shopsim.live.changes.routes import with_inserted, with_route
from shopsim.live.naming import GivenOperation, free_name, is_length, label, operation_named
from shopsim.live.state import Changed, State, keys_of

_SCRAP = re.compile(r"(\d+(?:\.\d+)?)(?: ?pieces?| ?pcs)?[ ,+]*(remake)?", re.IGNORECASE)
_PIECES = re.compile(r"(\d+(?:\.\d+)?) ?(?:pieces?|pcs)", re.IGNORECASE)

log = logging.getLogger("shopsim")


def scrap(state: State, given: GivenOperation, amount: float | str) -> Changed:
    """Lose so many pieces at an operation: 4, or "4 remake" to add an order that replaces them.

    The order goes on with the rest. Its assemblies wait for the remake too.
    """
    key = _of_a_live_order(state, given)
    job, name = state.given_jobs[key[0]], label(state, key)
    if not (match := _SCRAP.fullmatch(str(amount).strip())) or not float(match[1]):
        raise InputError(f"{name}: expected the pieces lost, as 4 or '4 remake', not {amount!r}")
    lost, whole = float(match[1]), job.quantity or 1
    if lost > whole:
        raise InputError(f"{job.name} has only {_pieces(whole)}, so {match[1]} cannot be lost")
    if lost < whole and not job.quantity:
        raise InputError(f"{job.name} has no quantity, so it can only be lost whole, as 1")
    earlier = _up_to(job, key[1])
    waiting = [k for k in keys_of(job) if k[1] in earlier - {key[1]} and k not in state.durations]
    if waiting:
        raise InputError(f"{label(state, waiting[0])} has not begun; report how far the order is")
    told = f"{_pieces(lost)} lost at {name}"
    remake = new_lot(state, job.part, job, f"{job.name} remake", lost) if match[2] else []
    if lost < whole:
        state = with_pieces(state, job, whole - lost, unchanged=earlier & _begun(state, job))
        if not state.has_begun(job) and not remake:
            state = with_parts_following(state, job)[0]
    else:
        state = _without_order(state, job, key[1], replaced=bool(remake))
    assemblies = [one.name for one in state.jobs.values() if job.name in one.after]
    if not remake:
        if assemblies and lost < whole:
            log.warning("%s will be short of parts; 'remake' replaces them", listed(assemblies))
        return state, told
    kept = ("due", "weight", "customer", "sales_order", "per_assembly")
    remake[0] = replace(remake[0], **{field: getattr(job, field) for field in kept})
    state = state.with_jobs(remake)
    gone = job.name if lost == whole else None
    for assembly in (one for one in assemblies if one not in state.cancelled):
        state = with_part_of(state, assembly, remake[0].name, in_place_of=gone)
    return state, f"{told}, and made again as {remake[0].name}"


def rework(state: State, given: GivenOperation, work: Time | str | None) -> Changed:
    """Add a step behind an operation: "[MACHINE] TIME", or the operation again for "4 pieces".

    With None, the operation is repeated for the whole lot.
    """
    key = _of_a_live_order(state, given)
    job, name = state.given_jobs[key[0]], label(state, key)
    before = job.operations[key[1] - 1]
    title = free_name("Rework", {one.name for one in job.operations})
    step = before.step and free_name(f"{before.step}R", {one.step for one in job.operations})
    operation = replace(_rework_step(state, job, key[1], work), name=title, step=step)
    later = state.started_after.get(key, ())
    done = [
        (job.name, at)
        for at, one in enumerate(job.operations, 1)
        if one.status == "done" and key[1] in job.predecessors(at)
    ]
    state = before_starts(state, [*later, *done], f"nothing can be added behind {name}")
    origins: list[int | None] = [*range(1, len(job.operations) + 1)]
    origins.insert(key[1], None)
    state = with_route(state, with_inserted(job, key[1], operation), origins)
    places = listed(machine or "no machine" for machine in operation.durations)
    time = length(state.problem, min(operation.durations.values()))
    return state, f"{name} is followed by rework of {time}, on {places.replace(' and ', ' or ')}"


def _rework_step(state: State, job: Job, position: int, work: Time | str | None) -> Operation:
    """The operation that `work` describes, behind the one at `position`. It takes no material."""
    before, text = job.operations[position - 1], "" if work is None else str(work).strip()
    if (pieces := _PIECES.fullmatch(text)) or not text:
        if before.status == "running" or not before.durations:
            raise InputError(f"the full time of that step of {job.name} is not known; give a time")
        if pieces and not job.quantity:
            raise InputError(f"{job.name} has no quantity, so give a time")
        again = operation_for(
            state, job, position, float(pieces[1]) if pieces else job.quantity or 1
        )
        return replace(again, materials={}, transfer=None)
    place, time = _place_and_time(state, text)
    what = f"the time of the rework of {job.name}"
    duration = as_time(parse_duration(time, state.problem.clock, what), what)
    machines = [m.name for m in machines_named(state, place)] if place else [*before.durations]
    if not machines:
        raise InputError(f"say where the rework of {job.name} is done, as 'MACHINE TIME'")
    needs = [need for machine in machines if machine for need in _usual_needs(state, machine)]
    return Operation(dict.fromkeys(machines, duration), needs=needs, family=before.family)


def _place_and_time(state: State, text: str) -> tuple[str, str]:
    """Split "[MACHINE] TIME", where both may have spaces and digits, as "Mill 1 1h 30min" has."""
    marks = re.finditer("[ :@]+", text)
    splits = [("", text), *((text[: mark.start()], text[mark.end() :]) for mark in marks)]
    for place, time in reversed(splits):
        with suppress(InputError):
            if is_length(state, time) and (not place or machines_named(state, place)):
                return place, time
    return splits[-1]


def _usual_needs(state: State, machine: str) -> list[Need]:
    """The people and tools that most work on the machine needs."""
    kinds = Counter(
        tuple(replace(need, machine=machine) for need in one.needs if need.machine in ("", machine))
        for job in state.problem.jobs
        for one in job.operations
        if machine in one.durations and one.status != "done"
    )
    return list(kinds.most_common(1)[0][0]) if kinds else []


def _of_a_live_order(state: State, given: GivenOperation) -> Key:
    key = operation_named(state, given)
    if key[0] in state.cancelled:
        raise InputError(f"{key[0]} is cancelled")
    return key


def _without_order(state: State, job: Job, position: int, *, replaced: bool) -> State:
    """The shop with an order of which no piece is left."""
    later = state.started_after.get((job.name, position), ())
    state = before_starts(state, later, f"{job.name} cannot have been lost whole")
    if job.name in state.finished and not replaced:
        raise InputError(f"{job.name} is finished; to make it again, add 'remake'")
    return replace(state, cancelled={**state.cancelled, job.name: state.now})


def _up_to(job: Job, position: int) -> set[int]:
    """The position, and those of all operations that come before it."""
    found = [position]
    for at in found:
        found += (before for before in job.predecessors(at) if before not in found)
    return set(found)


def _begun(state: State, job: Job) -> set[int]:
    return {at for name, at in keys_of(job) if (name, at) in state.durations}


def _pieces(quantity: float) -> str:
    return (
        counted(int(quantity), "piece") if quantity % 1 == 0 else f"{format_time(quantity)} pieces"
    )
