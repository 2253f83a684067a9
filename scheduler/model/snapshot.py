"""The residual problem: the operations not yet started, and the state of the shop around them."""

from dataclasses import dataclass
from typing import NamedTuple, Self

from scheduler.model.problem import Job, Machine, PairTimes, Problem
from scheduler.model.schedule import Schedule
from scheduler.model.ticks import Time


class JobState(NamedTuple):
    """A job whose operations from `next_operation` on (counted from 1) are still to be planned.

    It is expected to be `ready` then, at machine `location`: None before its first operation.
    """

    job: Job
    ready: Time
    next_operation: int = 1
    location: str | None = None


class MachineState(NamedTuple):
    """A machine, expected to be `free` then: None if it is down for good.

    `load` is the workload it has done or is committed to, and `family` what it will be set up for.
    """

    machine: Machine
    free: Time | None
    load: Time = 0
    family: str = ""


@dataclass(frozen=True, slots=True)
class Snapshot:
    """All that is known at a decision. Nothing may be planned to begin before `now`.

    `plan` is the plan in force: a search starts from it, and stability is measured against it.
    `committed_until` is the expected end of the work that can no longer be moved.
    """

    now: Time
    jobs: tuple[JobState, ...]
    machines: tuple[MachineState, ...]
    transport: PairTimes
    plan: Schedule = ()
    committed_until: Time = 0

    @classmethod
    def at_start(cls, problem: Problem, plan: Schedule = ()) -> Self:
        """The whole problem, seen from time 0."""
        jobs = tuple(JobState(job, job.release) for job in problem.jobs)
        machines = tuple(MachineState(m, 0, 0, m.family) for m in problem.machines)
        return cls(0, jobs, machines, problem.transport, plan)
