"""Schedule jobs that are all known: `solve` for one plan, `pareto` for the trade-offs."""

import logging
from dataclasses import replace
from typing import overload

from scenarios.io.loading import GivenReleases, GivenWeights, Source, as_scenario
from scenarios.scenario import Scenario, is_disturbed
from scheduler.compiler.stopwatch import stopwatch
from scheduler.model.errors import InputError, suggests_options
from scheduler.model.objective import DEFAULT_WEIGHTS, TRADED, Weights
from scheduler.model.pins import refuse_contradictory_pins, refuse_missed_pins
from scheduler.model.schedule import Plan
from scheduler.model.snapshot import Snapshot
from scheduler.model.ticks import Time
from scheduler.search.settings import SUITED_RULE, Progress, Settings
from scheduler.search.solving import prepare, search, search_front
from shopsim.api.subjects import with_spread
from shopsim.checker.verdict import verify
from shopsim.results.releases import releases_of
from shopsim.results.result import Result, certified
from shopsim.results.solution import Front, Solution
from shopsim.simulation.given_plans import accepted_plan
from shopsim.simulation.policies.planners import Reoptimiser, with_tie_break
from shopsim.studies.planning.releases import ReleaseOptions
from shopsim.studies.planning.robust import PlannedScenario, RobustPlan, RobustPlanning

log = logging.getLogger("shopsim")


@overload
def solve(
    source: Snapshot,
    *,
    method: str = "hybrid",
    weights: GivenWeights | None = None,
    seed: int | None = None,
    effort: float = 1,
    time_limit: float | None = None,
    workers: int | None = None,
    rule: str = "eet",
    local_rule: str = SUITED_RULE,
    global_rule: str = SUITED_RULE,
    beam_width: int = 5,
    filter_width: int = 7,
    progress: Progress | None = None,
) -> Plan: ...
@overload
def solve(
    source: Source,
    *,
    method: str = "hybrid",
    weights: GivenWeights | None = None,
    release: GivenReleases | None = None,
    seed: int | None = None,
    robust: bool | float = False,
    cv: float | None = None,
    just_in_time: bool = False,
    buffer: Time = 0,
    on_time: float | None = None,
    effort: float = 1,
    time_limit: float | None = None,
    workers: int | None = None,
    rule: str = "eet",
    local_rule: str = SUITED_RULE,
    global_rule: str = SUITED_RULE,
    beam_width: int = 5,
    filter_width: int = 7,
    progress: Progress | None = None,
) -> Solution: ...
@suggests_options
def solve(
    source: Source | Snapshot,
    *,
    method: str = "hybrid",
    weights: GivenWeights | None = None,
    release: GivenReleases | None = None,
    seed: int | None = None,
    robust: bool | float = False,
    cv: float | None = None,
    just_in_time: bool = False,
    buffer: Time = 0,
    on_time: float | None = None,
    effort: float = 1,
    time_limit: float | None = None,
    workers: int | None = None,
    rule: str = "eet",
    local_rule: str = SUITED_RULE,
    global_rule: str = SUITED_RULE,
    beam_width: int = 5,
    filter_width: int = 7,
    progress: Progress | None = None,
) -> Solution | Plan:
    """Find a schedule, and check it.

    All jobs are known from the start, and a scenario's disturbances are left out unless the plan
    is to be `robust`. Ctrl-C returns the best so far, with `interrupted` set.

    Parameters
    ----------
    source : path, DataFrame, Problem, Scenario, list or dict
        The jobs to schedule: a file, a table, an object, or jobs as plain lists and dicts.
        Or the `Snapshot` that a policy is shown, whose objective is by default that of its run.
    method : {"hybrid", "beam", "dispatch", "cpsat"}
        How to search. "cpsat" needs the ``exact`` extra.
    weights : sequence, dict or "due-dates", optional
        The objective: weights of makespan, total workload and largest workload, or weights by name,
        such as ``{"tardiness": 1}``. By default the scenario's, or (0.4, 0.3, 0.3).
    release : sequence or dict, optional
        Release times that replace the problem's: of all jobs in order, or of some by name.
    seed : int, optional
        The seed of all random draws. By default the scenario's, or 0.
    robust : bool or float
        Plan for the scenario's random futures: True for the least mean F, or a quantile of F such
        as 0.9. The result's `robust` tells what to expect, beside the ordinary plan.
    cv : float, optional
        For `robust` and `on_time`, let durations vary by this share of their mean, such as 0.2.
    just_in_time : bool
        Keep lateness first, and then start each job as late as can be. The result's `releases`
        say when. Without an objective that weighs lateness, the objective is "due-dates".
    buffer : float
        Plan just in time, but end each job this long before its due date, where it can.
    on_time : float, optional
        Plan just in time, with margins that keep each job on time in this share of the scenario's
        futures, such as 0.9. The result's `chances` tell how far that succeeded.
    effort : float
        Multiplies the default amount of search. The same seed and effort give the same result on
        any machine.
    time_limit : float, optional
        Seconds to search for, in place of `effort`. The result is then not repeatable.
    workers : int, optional
        The number of cores to use. By default all.
    rule : str
        The priority rule of the "dispatch" method: a name, or a formula like "duration/weight".
    local_rule : str
        The rule by which beam search filters the children of a node.
    global_rule : str
        The rule by which beam search completes a schedule, to evaluate a child. Where more than
        F1-F3 count, either rule that is not given is the one that does best on its own.
    beam_width : int
        The number of partial schedules that beam search follows.
    filter_width : int
        The number of children of a node that beam search evaluates in full.
    progress : callable, optional
        Called now and then with the fraction of the work done.

    Returns
    -------
    Solution
        A `Result` that also has `bounds`, `gap`, `optimal`, `ties` and `seconds`.
    Plan
        For a snapshot: the `schedule` and `assignments` of its open operations, which the policy
        can return. The run is what gets checked.

    Raises
    ------
    InputError
        If the source cannot be read, an option is invalid, or pinned starts cannot be kept.
    """
    settings = Settings(
        method=method,
        rule=rule,
        local_rule=local_rule,
        global_rule=global_rule,
        beam_width=beam_width,
        filter_width=filter_width,
        effort=effort,
        time_limit=time_limit,
        workers=workers,
    )
    releasing = ReleaseOptions().changed(just_in_time, buffer, on_time)
    if isinstance(source, Snapshot):
        if releasing.just_in_time:
            raise InputError("a snapshot is not planned just in time; weigh earliness instead")
        if release is not None:
            raise InputError("a snapshot's jobs have their releases already")
        if robust or cv is not None:
            raise InputError("a snapshot has no futures to be robust to; try the policy rollout")
        return _plan_for(source, weights, replace(settings, seed=seed or 0), progress)
    scenario = with_spread(as_scenario(source, weights=weights, release=release, seed=seed), cv)
    scenario = releasing.aimed(scenario)

    def in_scenario(plan: Plan) -> PlannedScenario:
        return PlannedScenario(scenario, accepted_plan(plan, scenario))

    settings = replace(settings, seed=scenario.seed)
    settings = releasing.applied_to(settings, scenario, in_scenario, robust=robust)
    problem, snapshot = scenario.problem, _snapshot(scenario, method, warn=not (robust or on_time))
    began = stopwatch.seconds()
    if robustly := RobustPlanning.of(robust, scenario, problem.size, settings, progress):
        settings, progress = robustly.first_settings, robustly.first_progress
    outcome = search(snapshot, scenario.weights, settings, progress=progress)
    refuse_missed_pins(problem, outcome.schedule)
    ordinary = Plan(outcome.schedule, outcome.assignments)
    found = RobustPlan(ordinary, None, outcome.interrupted)
    if robustly and ordinary.schedule and not found.interrupted:
        found = robustly.improve(ordinary, snapshot, Plan(), in_scenario)
    verdict = certified(verify(problem, found.plan.schedule, assignments=found.plan.assignments))
    # Where all work is running, nothing is left to decide, so the plan is its own bound.
    own = {term: verdict.measures[term] for term in TRADED}
    return Solution(
        verdict=verdict,
        weights=scenario.weights,
        method=method,
        seed=scenario.seed,
        bounds=outcome.bounds or {**own, "objective": scenario.weights.value(verdict.measures)},
        robust=found.expectation,
        releases=releases_of(verdict) if releasing.holds_back(scenario) else {},
        chances=None if found.interrupted else releasing.chances(found.plan, in_scenario, workers),
        interrupted=found.interrupted,
        seconds=stopwatch.seconds() - began,
        _tied=outcome.ties if found.plan is ordinary else (),
    )


@suggests_options
def pareto(
    source: Source,
    *,
    release: GivenReleases | None = None,
    seed: int | None = None,
    effort: float = 1,
    time_limit: float | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Front:
    """Find the trade-offs between makespan, total workload and largest workload.

    Ctrl-C returns the best so far, with `interrupted` set.

    Parameters
    ----------
    source : path, DataFrame, Problem, Scenario, list or dict
        The jobs to schedule: a file, a table, an object, or jobs as plain lists and dicts.
    release : sequence or dict, optional
        Release times that replace the problem's: of all jobs in order, or of some by name.
    seed : int, optional
        The seed of all random draws. By default the scenario's, or 0.
    effort : float
        Multiplies the default amount of search. The same seed and effort give the same result on
        any machine.
    time_limit : float, optional
        Seconds to search for, in place of `effort`. The result is then not repeatable.
    workers : int, optional
        The number of cores to use. By default all.
    progress : callable, optional
        Called now and then with the fraction of the work done.

    Returns
    -------
    Front
        A sequence of `Result` by makespan. No schedule found beats one of them on all three.

    Raises
    ------
    InputError
        If the source cannot be read, an option is invalid, or pinned starts cannot be kept.
    """
    scenario = as_scenario(source, release=release, seed=seed)
    settings = Settings(effort=effort, time_limit=time_limit, seed=scenario.seed, workers=workers)
    problem, snapshot = scenario.problem, _snapshot(scenario, "hybrid")
    began = stopwatch.seconds()
    plans, interrupted = search_front(snapshot, settings, progress=progress)
    refuse_missed_pins(problem, plans[0].schedule)
    verdicts = (certified(verify(problem, slots, assignments=rows)) for slots, rows in plans)
    results = tuple(Result(verdict=verdict, weights=scenario.weights) for verdict in verdicts)
    return Front(results, stopwatch.seconds() - began, interrupted)


def _plan_for(
    snapshot: Snapshot, weights: GivenWeights | None, settings: Settings, progress: Progress | None
) -> Plan:
    own = with_tie_break(snapshot.objective or DEFAULT_WEIGHTS)
    planner = Reoptimiser(own if weights is None else Weights.of(weights), settings, 0, progress)
    plan = planner.plan(snapshot)
    if planner.interrupted:  # Ctrl-C is meant for the run, and not only for this decision
        raise KeyboardInterrupt
    return plan


def _snapshot(scenario: Scenario, method: str, *, warn: bool = True) -> Snapshot:
    """Do all that comes before the clock starts."""
    refuse_contradictory_pins(scenario.problem)
    if warn and is_disturbed(scenario):
        log.warning("This plans the jobs as given. To meet the scenario's disturbances, simulate.")
    prepare(method)
    return Snapshot.at_start(scenario.problem)
