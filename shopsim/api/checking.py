"""Check a schedule that was made anywhere."""

import logging
from dataclasses import replace
from os import PathLike

from scenarios.io.loading import (
    GivenReleases,
    GivenWeights,
    Source,
    as_scenario,
)
from scenarios.io.schedules.record import problem_met
from scenarios.scenario import is_disturbed
from scheduler.model.errors import InputError, suggests_options
from shopsim.checker.verdict import verify
from shopsim.live.file import ShopFile, is_shop_file
from shopsim.results.record import execution_in
from shopsim.results.result import Result
from shopsim.simulation.given_plans import GivenSchedule, given_plan

log = logging.getLogger("shopsim")


@suggests_options
def check(
    source: Source,
    schedule: GivenSchedule | None = None,
    *,
    weights: GivenWeights | None = None,
    release: GivenReleases | None = None,
) -> Result:
    """Measure a schedule, and list every rule that it breaks.

    Parameters
    ----------
    source : path, DataFrame, Problem, Scenario, list or dict
        The jobs to schedule: a file, a table, an object, or jobs as plain lists and dicts.
        A `LiveShop`, or its file, has its own schedule, whose past is taken as fact.
    schedule : path, Result, DataFrame, rows or dict, optional
        Rows are (job, operation, machine, start, end), as tuples or dicts. A dict gives each
        machine's order without times: ``{"M1": [("J1", 1), ("J2", 1)], ...}``. Jobs alone will do,
        as in ``{"M1": ["J1", "J2"], ...}`` or a list with a list for each machine.
    weights : sequence, dict or "due-dates", optional
        The objective: weights of makespan, total workload and largest workload, or weights by name,
        such as ``{"tardiness": 1}``. By default the scenario's, or (0.4, 0.3, 0.3).
    release : sequence or dict, optional
        Release times that replace the problem's: of all jobs in order, or of some by name.

    Returns
    -------
    Result
        Its `feasible` and `violations` give the verdict. An infeasible schedule is no error.

    Raises
    ------
    InputError
        If the source or the schedule cannot be read.
    """
    if isinstance(source, str | PathLike) and is_shop_file(source):
        if schedule is not None or release is not None:
            raise InputError("a live shop is checked as it stands; give no schedule or releases")
        version, state = ShopFile(source).read()
        scenario = as_scenario(state.scenario, weights=weights)
        return replace(state, scenario=scenario).standing(version.step)
    if schedule is None:
        raise InputError("give the schedule to check; only a live shop has its own")
    scenario = as_scenario(source, weights=weights, release=release)
    slots, assignments, record = given_plan(schedule, scenario.problem)
    if record:
        log.warning(
            "This is the schedule of a run, and is checked with its record of what happened."
        )
        met, (execution, warmup) = problem_met(scenario.problem, record), execution_in(record)
        verdict = verify(met, slots, assignments=assignments, execution=execution, warmup=warmup)
        return Result(verdict=verdict, weights=scenario.weights, _given=scenario.problem)
    if is_disturbed(scenario):
        log.warning("This checks against the jobs as given, without the scenario's disturbances.")
    verdict = verify(scenario.problem, slots, assignments=assignments)
    return Result(verdict=verdict, weights=scenario.weights)
