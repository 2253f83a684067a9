"""The state of a shop at a decision: the work not yet started, and all that it must allow for."""

from collections.abc import Collection, Mapping
from dataclasses import KW_ONLY, dataclass, replace
from typing import NamedTuple, Self

from scheduler.model.frozen import FrozenDict
from scheduler.model.job import WHOLE, Job
from scheduler.model.machine import Machine, PairTimes, Resource
from scheduler.model.materials import Material, never_supplied
from scheduler.model.modes import Mode
from scheduler.model.objective import Weights
from scheduler.model.problem import Problem
from scheduler.model.schedule import Assignment, Key, Schedule, Slot
from scheduler.model.ticks import Time, to_ticks


class JobState(NamedTuple):
    """A job with work to plan, of which `next_operation` (counted from 1) is the first.

    The operation before that one is expected to end at `ready`, on the machine `location`. If
    there is none, `ready` is the expected release and `location` None.
    """

    job: Job
    ready: Time
    next_operation: int = 1
    location: str | None = None


class MachineState(NamedTuple):
    """A machine that is expected to have room from `free` on: None if it is down for good.

    `load` is the workload it has done or is committed to, and `family` what it will be set up for.
    """

    machine: Machine
    free: Time | None
    load: Time = 0
    family: str = ""


class ResourceState(NamedTuple):
    """A resource, and when each of its units is expected to be `free`, less those gone for good."""

    resource: Resource
    free: tuple[Time, ...]


class Duty(NamedTuple):
    """Time that one unit of a `resource` gives to started work, or is absent, in thousandths."""

    resource: str
    start: Time
    end: Time
    load: int = WHOLE


class Started(NamedTuple):
    """An operation that can no longer be moved. Its slot has the real or the expected end."""

    job: Job
    slot: Slot
    mode: Mode


_NONE_STARTED: Mapping[Key, Started] = FrozenDict()


@dataclass(frozen=True, slots=True)
class Snapshot:
    """All that is known at a decision.

    Attributes
    ----------
    now : number
        Nothing may be planned to begin sooner.
    jobs : tuple
        Each job with work to plan: its `job`, `ready`, `next_operation` and `location`.
    machines : tuple
        Each machine's `machine`, `free`, `load` and `family`.
    transport : dict
    plan : tuple of Slot
        The plan in force. A search starts from it, and stability is measured against it.
    committed_until : number
        The expected end of the work that can no longer be moved.
    resources : tuple
        Each resource's `resource`, and when its units are `free`.
    assignments : tuple
        Those of the plan in force.
    started : dict
        By (job, operation), the started work that `jobs` and `machines` cannot tell: branches,
        parts of assemblies, transfer batches, and what runs on machines with several places.
        Each has a `job` and a `slot`.
    objective : Weights or None
        That of the run which the snapshot is of.
    materials : tuple of Material
        Each with the `stock` that started work has left, and the `receipts` still to come. In
        all, they cover the open operations.
    duties : tuple
        Where it is known, all that keeps a resource's units busy until they are `free`: rows of
        `resource`, `start`, `end` and `load`. A plan may use the time between.
    open_operations : list
        The (job, operation) pairs that are to be planned.
    """

    now: Time
    jobs: tuple[JobState, ...]
    machines: tuple[MachineState, ...]
    transport: PairTimes
    plan: Schedule = ()
    committed_until: Time = 0
    _: KW_ONLY
    resources: tuple[ResourceState, ...] = ()
    assignments: tuple[Assignment, ...] = ()
    started: Mapping[Key, Started] = _NONE_STARTED
    objective: Weights | None = None
    materials: tuple[Material, ...] = ()
    duties: tuple[Duty, ...] = ()

    @classmethod
    def at_start(cls, problem: Problem, plan: Schedule = ()) -> Self:
        """The whole problem, seen from time 0, less the jobs that can never get their material."""
        lost = never_supplied(problem.jobs, problem.materials)
        kept = (running_part(job) if job.name in lost else job for job in problem.jobs)
        jobs = tuple(filter(None, map(job_state, filter(None, kept))))
        machines = tuple(MachineState(m, 0, 0, m.family) for m in problem.machines)
        resources = tuple(ResourceState(one, (0,) * one.count) for one in problem.resources)
        transport, materials = problem.transport, problem.materials
        return cls(0, jobs, machines, transport, plan, resources=resources, materials=materials)

    @property
    def open_operations(self) -> list[Key]:
        return [
            (job.name, position)
            for job, _, first, _ in self.jobs
            for position, step in enumerate(job.operations[first - 1 :], first)
            if step.status != "done" and (job.name, position) not in self.started
        ]


def free_places(snapshot: Snapshot, state: MachineState) -> list[int]:
    """The tick from which each place of a machine is free, the soonest first."""
    count, since = state.machine.places, to_ticks(max(snapshot.now, state.free or 0))
    started = snapshot.started.values() if count > 1 else ()
    ends = sorted(
        to_ticks(one.slot.end) for one in started if one.slot.machine == state.machine.name
    )
    return [max(since, end) for end in ([0] * count + ends)[-count:]]


def running_part(job: Job, but: Collection[int] = ()) -> Job | None:
    """A job of only the operations that are running, `but` for those with these positions."""
    running = [at for at, one in enumerate(job.operations, 1) if one.status == "running"]
    running = [at for at in running if at not in but]
    if not running:
        return None
    # The others count as done, so that these keep their positions.
    operations = [
        replace(one, after=(), status="running" if at in running else "done")
        for at, one in enumerate(job.operations[: running[-1]], 1)
    ]
    return replace(job, operations=operations, due=None, after=())


def job_state(job: Job, started: Mapping[Key, Started] = _NONE_STARTED) -> JobState | None:
    """The state of a job, given all its started operations. None if it has no more to plan."""
    for position, step in enumerate(job.operations, 1):
        if step.status != "done" and (job.name, position) not in started:
            keys = ((job.name, before) for before in job.predecessors(position))
            slots = [started[key].slot for key in keys if key in started]
            if not slots:
                return JobState(job, job.release, position)
            last = max(slots, key=lambda slot: slot.end)
            return JobState(job, max(last.end, job.release), position, last.machine)
    return None
