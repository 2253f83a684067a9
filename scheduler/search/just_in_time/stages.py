"""The two searches of planning just in time, and how they share the time."""

from collections.abc import Callable
from dataclasses import replace

from scheduler.compiler.stopwatch import stopwatch
from scheduler.engine.running_work import RunningWork
from scheduler.model.objective import Weights
from scheduler.model.schedule import job_ends
from scheduler.model.snapshot import Snapshot
from scheduler.search.just_in_time.driver import Timing
from scheduler.search.methods import Solver
from scheduler.search.settings import Outcome, Progress, Settings, part_of

# Shares of a time limit: for a first try at a plan with nobody late, and for lateness in all.
_FOR_TRY, _FOR_LATENESS = 0.1, 0.6


def just_in_time(
    solver: Callable[[Weights, Settings, Progress | None], Solver],
    running: RunningWork,
    weights: Weights,
    settings: Settings,
    progress: Progress | None,
) -> Outcome:
    """Search as usual, and then start the jobs late. Any punctual plan will do for the first."""
    began, limit, first = stopwatch.seconds(), settings.time_limit, None

    def until(share: float) -> Settings:
        left = limit and max(share * limit - (stopwatch.seconds() - began), limit / 100)
        return replace(settings, time_limit=left)

    if weights.lateness_first and _only_dates_count(running.rest):
        brief = replace(until(_FOR_TRY), effort=settings.effort * _FOR_TRY)
        first = solver(Weights(tardiness=1), brief, part_of(progress, 0, 0)).run()
        first = replace(first, bounds=first.bounds | {"objective": 0})
    if not first or not (first.interrupted or _is_punctual(running.rest, first)):
        first = solver(weights, until(_FOR_LATENESS), part_of(progress, 0, 0.5)).run()
    return Timing(running, weights, until(1), part_of(progress, 0.5, 1)).run(first)


def _only_dates_count(snapshot: Snapshot) -> bool:
    """There is no plan to keep to, and no job that has to end soon for want of a due date."""
    jobs = [state.job for state in snapshot.jobs]
    parts = {name for job in jobs for name in job.after}
    return not snapshot.plan and all(job.due is not None or job.name in parts for job in jobs)


def _is_punctual(snapshot: Snapshot, outcome: Outcome) -> bool:
    ends = job_ends(outcome.schedule)
    return all(job.due is None or ends[job.name] <= job.due for job, *_ in snapshot.jobs)
