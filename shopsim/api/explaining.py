"""Say why an order ends when it does, and what would finish it sooner."""

from dataclasses import replace

from scenarios.io.loading import GivenReleases, GivenWeights, Source, as_scenario
from scenarios.io.schedules.record import problem_met
from scheduler.model.errors import suggests_options
from shopsim.checker.delays import account_for
from shopsim.checker.verdict import verify
from shopsim.live.given import with_plan_in_force
from shopsim.live.planning import with_live_objective
from shopsim.live.remedies import remedies_for
from shopsim.results.live import Explanation
from shopsim.results.record import execution_in
from shopsim.simulation.given_plans import GivenSchedule, given_plan, refuse_faults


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
        A simulated run is explained with all that happened.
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
    slots, assignments, record = plan = given_plan(schedule, given.problem)
    if record:  # a run is past remedy
        met, (execution, _) = problem_met(given.problem, record), execution_in(record)
        verdict = verify(met, slots, assignments=assignments, execution=execution)
        refuse_faults("the run", verdict.violations)
        return Explanation(problem=met, account=account_for(verdict, str(job)), tried=())
    state = with_plan_in_force(with_live_objective(given), plan)
    account = account_for(state.verdict(), str(job))
    tried = remedies_for(state, account, workers) if remedies else ()
    # `replan` repeats one only if it is told the time, and an objective that is not its default.
    needed = {"now": 0} | ({} if given is state.scenario else {"weights": "due-dates"})
    tried = tuple(replace(one, options={**one.options, **needed}) for one in tried)
    return Explanation(problem=state.problem, account=account, tried=tried)
