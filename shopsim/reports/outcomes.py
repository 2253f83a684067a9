"""The facts about each job and machine, which the page and the workbook both list."""

from typing import NamedTuple

from scheduler.model.job import Job
from scheduler.model.schedule import Schedule
from scheduler.model.ticks import Time, from_ticks, to_ticks
from shopsim.checker.measures import completions, workload
from shopsim.checker.timeline import MachineSequence
from shopsim.checker.working_time import working_time_of
from shopsim.reports.wording import lasting
from shopsim.results.result import Result
from shopsim.results.run import Replan, Run


class JobOutcome(NamedTuple):
    """`end` is None for a job that was not finished. `late` is the time past its due date."""

    job: Job
    start: Time | None
    end: Time | None
    late: Time
    status: str


class MachineLoad(NamedTuple):
    """`utilisation` is the share of its open time, up to the makespan, spent processing."""

    machine: str
    operations: int
    processing: Time
    setup: Time
    down: Time
    utilisation: float


def job_outcomes(result: Result) -> list[JobOutcome]:
    timeline = result.verdict.timeline
    ends = {node.job.name: node.slot.end for node in completions(timeline)}
    outcomes = []
    for job in result.problem.jobs:
        first, end, late = timeline.by_key.get((job.name, 1)), ends.get(job.name), 0.0
        if end is None:
            status = "stranded" if job.name in timeline.execution.stranded else "unfinished"
            status = "cancelled" if job.name in timeline.execution.cancelled else status
        elif job.due is not None and end > job.due:
            late = from_ticks(to_ticks(end) - to_ticks(job.due))
            status = f"{lasting(result.problem, late)} late"
        else:
            status = "" if job.due is None else "on time"
        outcomes.append(JobOutcome(job, first.slot.start if first else None, end, late, status))
    return outcomes


def machine_loads(result: Result) -> list[MachineLoad]:
    end = to_ticks(result.makespan)
    # A run measures its own, after the warm-up.
    measured = result.utilisation if isinstance(result, Run) else {}
    loads = []
    for name, sequence in result.verdict.timeline.sequences.items():
        work, open_time = (
            workload(sequence),
            working_time_of(sequence.machine.calendar).worked(0, end),
        )
        down = open_time - sequence.hours.worked(0, end)
        share = measured.get(name, work / open_time if open_time else 0)
        times = from_ticks(work), from_ticks(_setup_time(sequence)), from_ticks(down)
        loads.append(MachineLoad(name, len(sequence.nodes), *times, share))
    return loads


def _setup_time(sequence: MachineSequence) -> int:
    recorded = {(segment.job, segment.operation) for segment in sequence.segments}
    spent = (to_ticks(s.end) - to_ticks(s.start) for s in sequence.segments if s.kind == "setup")
    return sum(spent) + sum(node.setup for node in sequence.nodes if node.key not in recorded)


def earlier_plan(result: Result) -> Schedule:
    """What a run was planned to be, or the plan that a replan replaces."""
    if isinstance(result, Run):
        return result.planned
    return result.previous if isinstance(result, Replan) else ()
