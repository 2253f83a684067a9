"""Say why an order ends when it does, and what would finish it sooner."""

from dataclasses import replace

from scenarios.io.loading import GivenReleases, GivenWeights, Source, as_scenario
from scheduler.model.errors import suggests_options
from shopsim.checker.delays import account_for
from shopsim.live.given import with_plan_in_force
from shopsim.live.planning import with_live_objective
from shopsim.live.remedies import remedies_for
from shopsim.results.live import Explanation
from shopsim.results.run import Run
from shopsim.simulation.given_plans import GivenSchedule


@suggests_options
def why(
    source: Source,
    schedule: GivenSchedule,
    job: str,
    *,
    remedies: bool = True,
    weights: GivenWeights | None = None,
    release: GivenReleases | None = None,
    seed: int | None = None,
    workers: int | None = None,
) -> Explanation:
    """Account for all of a job's time from release to finish, and try what would shorten it.

    For a live shop, use `LiveShop.why`.

    Parameters
    ----------
    source : path, DataFrame, Problem, Scenario, list or dict
        The jobs to schedule: a file, a table, an object, or jobs as plain lists and dicts.
    schedule : path, Result, DataFrame, rows or dict
        Their schedule, in any form that `check` takes.
    job : str
        The job in question.
    remedies : bool
        Whether to replan with a higher priority, overtime, another machine or another operator,
        as far as they bear on it. That is done only for a job that is not on time.
    weights : sequence, dict or "due-dates", optional
        The objective of those replans. By default the scenario's, or "due-dates" if there are any.
    release : sequence or dict, optional
        Release times that replace the problem's: of all jobs in order, or of some by name.
    seed : int, optional
        The seed of those replans. By default the scenario's, or 0.
    workers : int, optional
        The number of cores to use. By default all.

    Returns
    -------
    Explanation
        Its `parts` add up to the job's end less its release. Its `remedies` each have a `finish`.

    Raises
    ------
    InputError
        If an input cannot be read, or the job is unknown or not finished in the schedule.
    """
    given = as_scenario(source, weights=weights, release=release, seed=seed)
    if isinstance(schedule, Run) and schedule.execution.entered is not None:
        account = account_for(schedule.verdict, str(job))
        return Explanation(problem=schedule.problem, account=account, tried=())
    state = with_plan_in_force(with_live_objective(given), schedule)
    account = account_for(state.verdict(), str(job))
    tried = remedies_for(state, account, workers) if remedies else ()
    # `replan` repeats one only if it is told the time, and an objective that is not its default.
    needed = {"now": 0} | ({} if given is state.scenario else {"weights": "due-dates"})
    tried = tuple(replace(one, options={**one.options, **needed}) for one in tried)
    return Explanation(problem=state.problem, account=account, tried=tried)
