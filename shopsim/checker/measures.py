"""The measures of a schedule."""

from scheduler.model.schedule import Schedule
from scheduler.model.ticks import Time, from_ticks, to_ticks
from shopsim.checker.timeline import Lane, Timeline, Visit


def measure(timeline: Timeline, previous: Schedule, warmup: Time) -> dict[str, float]:
    loads = [workload(lane) for lane in timeline.lanes.values()]
    finished = [last for last in completions(timeline) if last.job.release >= warmup]
    delays = [_delay(last) for last in finished]
    return {
        "makespan": from_ticks(max((visit.end for visit in timeline.visits), default=0)),
        "total_workload": from_ticks(sum(loads)),
        "max_workload": from_ticks(max(loads)),
        "flow_time": _mean([last.end - to_ticks(last.job.release) for last in finished]),
        "tardiness": _mean([v.job.weight * d for v, d in zip(finished, delays, strict=True)]),
        "stability": _mean(_shifts(timeline, previous)),
        "late_jobs": sum(delay > 0 for delay in delays),
    }


def workload(lane: Lane) -> int:
    """The processing time that a machine spent, lost work included."""
    lost = (to_ticks(s.end) - to_ticks(s.start) for s in lane.stints if s.kind == "lost")
    return sum(lost) + sum(max(0, lane.hours.worked(v.start, v.end)) for v in lane.visits)


def completions(timeline: Timeline) -> list[Visit]:
    """The last visit of each job that was finished before anybody cancelled it."""
    cancelled = timeline.execution.cancelled
    lasts = (timeline.by_key.get((job.name, len(job.operations))) for job in timeline.problem.jobs)
    return [v for v in lasts if v and v.slot.end <= cancelled.get(v.job.name, v.slot.end)]


def _delay(last: Visit) -> int:
    return 0 if last.job.due is None else max(0, last.end - to_ticks(last.job.due))


def _shifts(timeline: Timeline, previous: Schedule) -> list[float]:
    shifts: list[float] = []
    for old in previous:
        if visit := timeline.by_key.get((old.job, old.operation)):
            moved = visit.slot.machine != old.machine
            penalty = visit.operation.durations.get(visit.slot.machine, 0) if moved else 0
            shifts.append(abs(visit.start - to_ticks(old.start)) + to_ticks(penalty))
    return shifts


def _mean(ticks: list[float]) -> Time:
    return from_ticks(round(sum(ticks) / len(ticks))) if ticks else 0
