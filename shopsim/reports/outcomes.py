"""The facts about each job and machine, which the page and the workbook both list."""

from typing import NamedTuple

from scheduler.model.problem import Job
from scheduler.model.ticks import Time, from_ticks, to_ticks
from shopsim.checker.measures import completions, workload
from shopsim.checker.timeline import Lane
from shopsim.checker.working_time import working_time_of
from shopsim.reports.summary import lasting
from shopsim.results.result import Result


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
    ends = {visit.job.name: visit.slot.end for visit in completions(timeline)}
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
    measured = getattr(result, "utilisation", {})
    loads = []
    for name, lane in result.verdict.timeline.lanes.items():
        work, open_time = workload(lane), working_time_of(lane.machine.calendar).worked(0, end)
        down = open_time - lane.hours.worked(0, end)
        share = measured.get(name, work / open_time if open_time else 0)
        times = from_ticks(work), from_ticks(_setup_time(lane)), from_ticks(down)
        loads.append(MachineLoad(name, len(lane.visits), *times, share))
    return loads


def _setup_time(lane: Lane) -> int:
    recorded = {(stint.job, stint.operation) for stint in lane.stints}
    spent = (to_ticks(s.end) - to_ticks(s.start) for s in lane.stints if s.kind == "setup")
    return sum(spent) + sum(visit.setup for visit in lane.visits if visit.key not in recorded)
