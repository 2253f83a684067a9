"""What the features share: the scale of a problem's times, and the operations free to change."""

from collections.abc import Callable
from dataclasses import replace

from scheduler.model.job import Job, Operation
from scheduler.model.problem import Problem

FAMILIES = ("A", "B", "C", "D")


def work_of(job: Job) -> int:
    return int(sum(min(step.durations.values()) for step in job.operations))


def busy_span(problem: Problem) -> int:
    """Roughly how long the shop is busy."""
    return sum(map(work_of, problem.jobs)) // len(problem.machines)


def longest_time(problem: Problem) -> int:
    return int(max(max(step.durations.values()) for job in problem.jobs for step in job.operations))


def pinned_through(job: Job) -> int:
    """How many of its first operations lead up to a pin. Features leave these as they are."""
    return max(
        (at for at, step in enumerate(job.operations, 1) if step.start is not None), default=0
    )


def revised(problem: Problem, change: Callable[[Operation], Operation]) -> Problem:
    """The problem with a change to each operation that no pin depends on."""

    def job_with_changes(job: Job) -> Job:
        kept = pinned_through(job)
        route = [*job.operations[:kept], *map(change, job.operations[kept:])]
        return replace(job, operations=route)

    return replace(problem, jobs=tuple(map(job_with_changes, problem.jobs)))
