"""From the log of a run to the schedule and the facts that the judge checks."""

from operator import attrgetter
from typing import Literal

from scenarios.sampling.sample_path import SamplePath
from scheduler.model.schedule import Schedule, Slot
from scheduler.model.ticks import from_ticks
from shopsim.checker.execution import Downtime, Execution, Segment
from shopsim.results.log import Log


def executed(log: Log) -> Schedule:
    slots = [
        Slot(job, operation, machine, from_ticks(work[0][0]), from_ticks(work[-1][1]))
        for job, operation, machine, _, work, finished in log.attempts
        if finished
    ]
    return tuple(sorted(slots, key=attrgetter("start")))


def execution_of(log: Log, future: SamplePath, schedule: Schedule, *, cut_short: bool) -> Execution:
    """To the judge, the jobs that a run `cut_short` left unfinished are as good as stranded."""
    jobs = {job.name: job for job in future.problem.jobs}
    durations = {
        (job, operation): real
        for job, operation, machine, _, _ in schedule
        if (real := future.duration(job, operation, machine))
        != jobs[job].operations[operation - 1].durations[machine]
    }
    stranded = set(log.stranded)
    if cut_short:
        done = {slot.job for slot in schedule if slot.operation == len(jobs[slot.job].operations)}
        stranded = jobs.keys() - done - log.cancelled.keys()
    return Execution(
        stints=_stints(log),
        downtime=tuple(
            Downtime(machine, from_ticks(start), None if end is None else from_ticks(end))
            for machine, start, end in log.downtime
        ),
        durations=durations,
        cancelled={job: from_ticks(tick) for job, tick in log.cancelled.items()},
        stranded=frozenset(stranded),
    )


def _stints(log: Log) -> tuple[Segment, ...]:
    stints = []
    for job, operation, machine, setups, work, finished in log.attempts:
        kind: Literal["work", "lost"] = "work" if finished else "lost"
        for start, end in setups:
            stints.append(
                Segment(job, operation, machine, from_ticks(start), from_ticks(end), "setup")
            )
        for start, end in work:
            stints.append(
                Segment(job, operation, machine, from_ticks(start), from_ticks(end), kind)
            )
    return tuple(sorted(stints, key=attrgetter("start")))
