"""What a schedule means for each order."""

from typing import Any, NamedTuple

from scheduler.model.job import Job
from scheduler.model.schedule import Schedule, job_ends
from scheduler.model.ticks import Time, from_ticks, to_ticks
from shopsim.checker.measures import completions
from shopsim.checker.verdict import Verdict


class JobOutcome(NamedTuple):
    """`end` is None for a job that is never finished. `late` is the time past its due date."""

    job: Job
    start: Time | None
    end: Time | None
    late: Time

    def row(self) -> dict[str, Any]:
        return {"job": self.job.name, "end": self.end, "due": self.job.due, "late": self.late}


def orders_of(verdict: Verdict) -> list[JobOutcome]:
    starts = {node.job.name: node.slot.start for node in reversed(verdict.timeline.nodes)}
    ends = {node.job.name: node.slot.end for node in completions(verdict.timeline)}
    outcomes = []
    for job in verdict.problem.jobs:
        end = ends.get(job.name)
        late = 0 if end is None or job.due is None else to_ticks(end) - to_ticks(job.due)
        outcomes.append(JobOutcome(job, starts.get(job.name), end, from_ticks(max(0, late))))
    return outcomes


def date_changes(verdict: Verdict, previous: Schedule) -> list[tuple[JobOutcome, Time]]:
    """The orders that end at another time than before, with that time; the most delayed first."""
    before = job_ends(previous)
    moved = [
        (was - order.end, order, was)
        for order in orders_of(verdict)
        if order.end is not None and (was := before.get(order.job.name, order.end)) != order.end
    ]
    return [(order, was) for _, order, was in sorted(moved, key=lambda row: row[0])]
