"""The residual problem of a snapshot: its open operations, with their modes and arcs, in ticks."""

from collections.abc import Iterable, Mapping
from graphlib import TopologicalSorter
from typing import NamedTuple

from scheduler.model.errors import InputError
from scheduler.model.hours import Hours, hours_of
from scheduler.model.job import Job, Operation
from scheduler.model.machine import Machine, PairTimes, transport_time
from scheduler.model.modes import Mode, modes_of
from scheduler.model.precedence import Arc, arcs_of
from scheduler.model.schedule import Key
from scheduler.model.snapshot import JobState, Snapshot
from scheduler.model.staffing import Roster
from scheduler.model.ticks import to_ticks
from scheduler.model.transfer import transfer_times


class Inbound(NamedTuple):
    """An arc from an operation whose mode and end are settled."""

    arc: Arc
    mode: Mode
    end: int


class Task(NamedTuple):
    """An open operation, with the modes that are still possible.

    It cannot begin before `release`. It waits for open operations by its `arcs`, and for started
    ones by what is `inbound`.
    """

    job: Job
    operation: Operation
    modes: list[Mode]
    release: int
    arcs: tuple[Arc, ...]
    inbound: tuple[Inbound, ...]


def residual(snapshot: Snapshot) -> dict[Key, Task]:
    """The open operations, job by job and in order of position.

    Raises InputError if one has no mode left: a snapshot must leave stranded jobs out.
    """
    machines = {s.machine.name: s.machine for s in snapshot.machines if s.free is not None}
    jobs = {key[0]: one.job for key, one in snapshot.started.items()}
    jobs |= {state.job.name: state.job for state in snapshot.jobs}
    roster, is_open = roster_of(snapshot), set(snapshot.open_operations)
    strict = any(m.calendar and not m.calendar.pause for m in machines.values())
    tasks = {}
    for state in snapshot.jobs:
        job = state.job
        release = to_ticks(job.release if _follows_started_work(state) else state.ready)
        for position, arcs in arcs_of(job, jobs).items():
            if (key := (job.name, position)) not in is_open:
                continue
            step = job.operations[position - 1]
            modes = modes_of(step, machines)
            if strict or snapshot.resources:
                modes = [m for m in modes if roster.can_run(m, machines.get(m.machine or ""))]
            if not modes:
                raise InputError(f"{job.name} operation {position} has no machine left to run on")
            inbound: tuple[Inbound, ...] = ()
            if settled := [arc for arc in arcs if arc.before not in is_open]:
                inbound = tuple(filter(None, (_inbound(arc, state, snapshot) for arc in settled)))
                arcs = tuple(arc for arc in arcs if arc.before in is_open)
            ready = max(release, to_ticks(step.release)) if step.release else release
            tasks[key] = Task(job, step, modes, ready, arcs, inbound)
    return tasks


def roster_of(snapshot: Snapshot) -> Roster:
    """The snapshot's resources, none of which is free before now."""
    free = {
        resource.name: [to_ticks(max(time, snapshot.now)) for time in times]
        for resource, times in snapshot.resources
    }
    return Roster((state.resource for state in snapshot.resources), free)


def in_precedence_order(tasks: Mapping[Key, Task]) -> Iterable[Key]:
    """The tasks, each behind those it waits for, and otherwise in their own order."""
    seen: set[Key] = set()
    for key, task in tasks.items():
        if any(arc.before not in seen for arc in task.arcs):
            graph = {key: [arc.before for arc in task.arcs] for key, task in tasks.items()}
            return TopologicalSorter(graph).static_order()
        seen.add(key)
    return tasks


def arrival(
    inbound: Iterable[Inbound], mode: Mode, machines: Mapping[str, Machine], transport: PairTimes
) -> tuple[int, int]:
    """When the first pieces are at the mode's machine, and the earliest start of processing."""
    first = start = 0
    for arc, before, end in inbound:
        moved = to_ticks(transport_time(transport, before.machine, mode.machine))
        if arc.share < 1 and not (before.lot_wise or mode.lot_wise):
            feeder, taker = (_on_calendar(one, machines) for one in (before, mode))
            comes, fed = transfer_times(None, arc.share, arc.wait + moved, end, feeder, taker)
        else:
            comes = fed = hours_of(arc.calendar).end(end, arc.wait) + moved
        first, start = max(first, comes), max(start, fed)
    return first, start


def _on_calendar(mode: Mode, machines: Mapping[str, Machine]) -> tuple[Hours, int, int]:
    return hours_of(machines[mode.machine or ""].calendar), mode.duration, mode.lot_setup


def _follows_started_work(state: JobState) -> bool:
    steps, before = state.job.operations, state.job.predecessors(state.next_operation)
    return any(p < state.next_operation and steps[p - 1].status != "done" for p in before)


def _inbound(arc: Arc, state: JobState, snapshot: Snapshot) -> Inbound | None:
    if started := snapshot.started.get(arc.before):
        return Inbound(arc, started.mode, to_ticks(started.slot.end))
    if arc.before[0] != state.job.name:
        return None  # the snapshot lists every part that can still hold its assembly up
    return Inbound(arc, Mode(state.location, 0, lot_wise=True), to_ticks(state.ready))
