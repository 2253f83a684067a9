"""Committing to a part of a plan: what is left to decide behind it."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from operator import attrgetter

from scheduler.model.frozen import FrozenDict
from scheduler.model.job import WHOLE, family_of
from scheduler.model.materials import Material
from scheduler.model.modes import Mode
from scheduler.model.schedule import Key, Plan, Slot
from scheduler.model.snapshot import (
    Duty,
    JobState,
    MachineState,
    ResourceState,
    Snapshot,
    Started,
    free_places,
    job_state,
)
from scheduler.model.ticks import from_millionths, from_ticks, to_millionths, to_ticks


def behind(snapshot: Snapshot, plan: Plan, modes: Mapping[Key, Mode]) -> Snapshot:
    """The residual problem once the plan's operations, in these modes, can no longer be moved."""
    jobs = {state.job.name: state.job for state in snapshot.jobs}
    booked = {slot[:2]: Started(jobs[slot.job], slot, modes[slot[:2]]) for slot in plan.schedule}
    started, touched = {**snapshot.started, **booked}, {job for job, _ in booked}
    states = [_left_of(one, started) if one.job.name in touched else one for one in snapshot.jobs]
    rest = replace(snapshot, started=FrozenDict(started))
    duties = (*_known_duties(snapshot), *duties_of(snapshot, plan, modes))
    return replace(
        rest,
        jobs=tuple(filter(None, states)),
        machines=tuple(_machine_behind(rest, state, booked) for state in snapshot.machines),
        plan=tuple(slot for slot in snapshot.plan if slot[:2] not in booked),
        committed_until=max([snapshot.committed_until, *(slot.end for slot in plan.schedule)]),
        resources=tuple(_resource_behind(state, plan) for state in snapshot.resources),
        assignments=tuple(row for row in snapshot.assignments if row[:2] not in booked),
        materials=tuple(_material_behind(one, booked) for one in snapshot.materials),
        duties=duties,
    )


def duties_of(snapshot: Snapshot, plan: Plan, modes: Mapping[Key, Mode]) -> Iterator[Duty]:
    """The plan's assignments from now on, each with the largest share that it may stand for."""
    resources = {state.resource.name: state.resource for state in snapshot.resources}
    for job, position, name, start, end in plan.assignments:
        if end > snapshot.now:
            loads = (
                n.load for n in modes[job, position].needs if resources[name].serves(n.resource)
            )
            yield Duty(name, max(start, snapshot.now), end, max(loads, default=WHOLE))


def _known_duties(snapshot: Snapshot) -> Iterator[Duty]:
    yield from snapshot.duties
    known = {duty.resource for duty in snapshot.duties}
    for resource, times in snapshot.resources:
        if resource.name not in known:
            yield from (Duty(resource.name, snapshot.now, t) for t in times if t > snapshot.now)


def _left_of(state: JobState, started: dict[Key, Started]) -> JobState | None:
    # What the snapshot left unsaid of earlier operations is summed up in the job's state.
    for position in range(1, state.next_operation):
        if state.job.operations[position - 1].status != "done":
            slot = Slot(state.job.name, position, state.location, 0, 0)
            started.setdefault(slot[:2], Started(state.job, slot, Mode(None, 0, lot_wise=True)))
    return job_state(state.job, started)


def _machine_behind(
    rest: Snapshot, state: MachineState, booked: Mapping[Key, Started]
) -> MachineState:
    own = [one for one in booked.values() if one.slot.machine == state.machine.name]
    if not own:
        return state
    job, slot, _ = own[-1]
    free = from_ticks(free_places(rest, state)[0]) if state.machine.places > 1 else slot.end
    load = from_ticks(to_ticks(state.load) + sum(one.mode.duration for one in own))
    return state._replace(
        free=free, load=load, family=family_of(job, job.operations[slot.operation - 1])
    )


def _resource_behind(state: ResourceState, plan: Plan) -> ResourceState:
    """Each row goes to the unit that was freed last before it, to leave the others free."""
    free = sorted(state.free)
    rows = (row for row in plan.assignments if row.resource == state.resource.name)
    for row in sorted(rows, key=attrgetter("start")):
        unit = max((n for n, time in enumerate(free) if time <= row.start), default=0)
        free[unit] = max(free[unit], row.end)
        free.sort()
    return state._replace(free=tuple(free))


def _material_behind(material: Material, booked: Mapping[Key, Started]) -> Material:
    """Each operation takes from the latest deliveries before its start, to leave the earliest."""
    times = [0, *(receipt.time for receipt in material.receipts)]
    left = [to_millionths(q) for q in (material.stock, *(r.quantity for r in material.receipts))]
    for job, slot, _ in booked.values():
        wanted = to_millionths(job.operations[slot.operation - 1].materials.get(material.name, 0))
        for supply in reversed(range(len(left) if wanted else 0)):
            taken = min(wanted, left[supply]) if times[supply] <= slot.start else 0
            left[supply], wanted = left[supply] - taken, wanted - taken
    stock, *amounts = map(from_millionths, left)
    receipts = [replace(one, quantity=q) for one, q in zip(material.receipts, amounts, strict=True)]
    return replace(material, stock=stock, receipts=receipts)
