"""Simulate the shop: once, or over many replications."""

from concurrent.futures import Executor
from dataclasses import replace
from typing import Any, overload

from scenarios.io.files import FilePath
from scenarios.io.loading import GivenReleases, GivenWeights, Source
from scenarios.scenario import Scenario
from scheduler.model.errors import InputError, suggests_options
from scheduler.model.ticks import Time, as_time
from scheduler.search.settings import Progress
from shopsim.api.subjects import Subject, subject_of
from shopsim.live.naming import instant
from shopsim.live.remaining import plus
from shopsim.results.run import Run
from shopsim.results.study import Robustness
from shopsim.simulation.given_plans import GivenSchedule
from shopsim.simulation.policies.choice import GivenPolicy, GivenRouting, parse_policy
from shopsim.studies.robustness import study_robustness
from shopsim.studies.runner import Runner
from shopsim.studies.tasks import DecisionOptions, Trial


@overload
def simulate(
    source: Source | Subject,
    *,
    policy: GivenPolicy | None = None,
    plan: GivenSchedule | None = None,
    replication: int = 0,
    replications: None = None,
    weights: GivenWeights | None = None,
    release: GivenReleases | None = None,
    seed: int | None = None,
    cv: float | None = None,
    lookahead: Time | None = None,
    warmup: Time | None = None,
    horizon: Time | None = None,
    routing: GivenRouting | None = None,
    start: str | None = None,
    frozen: Time = 0,
    effort: float | None = None,
    time_limit: float | None = None,
    beam_width: int | None = None,
    filter_width: int | None = None,
    local_rule: str | None = None,
    global_rule: str | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Run: ...
@overload
def simulate(
    source: Source | Subject,
    *,
    policy: GivenPolicy | None = None,
    plan: GivenSchedule | None = None,
    replications: int,
    deadline: Time | str | None = None,
    weights: GivenWeights | None = None,
    release: GivenReleases | None = None,
    seed: int | None = None,
    cv: float | None = None,
    lookahead: Time | None = None,
    warmup: Time | None = None,
    horizon: Time | None = None,
    routing: GivenRouting | None = None,
    start: str | None = None,
    frozen: Time = 0,
    effort: float | None = None,
    time_limit: float | None = None,
    beam_width: int | None = None,
    filter_width: int | None = None,
    local_rule: str | None = None,
    global_rule: str | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    cluster: str | None = None,
    store: FilePath | None = None,
    progress: Progress | None = None,
) -> Robustness: ...
@suggests_options
def simulate(
    source: Source | Subject,
    *,
    policy: GivenPolicy | None = None,
    plan: GivenSchedule | None = None,
    replication: int = 0,
    replications: int | None = None,
    deadline: Time | str | None = None,
    weights: GivenWeights | None = None,
    release: GivenReleases | None = None,
    seed: int | None = None,
    cv: float | None = None,
    lookahead: Time | None = None,
    warmup: Time | None = None,
    horizon: Time | None = None,
    routing: GivenRouting | None = None,
    start: str | None = None,
    frozen: Time = 0,
    effort: float | None = None,
    time_limit: float | None = None,
    beam_width: int | None = None,
    filter_width: int | None = None,
    local_rule: str | None = None,
    global_rule: str | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    cluster: str | None = None,
    store: FilePath | None = None,
    progress: Progress | None = None,
) -> Run | Robustness:
    """Run a problem or scenario in the simulated shop, and check what was executed.

    Ctrl-C returns the result so far, with `interrupted` set.

    Parameters
    ----------
    source : path, DataFrame, Problem, Scenario, list or dict
        The jobs to schedule: a file, a table, an object, or jobs as plain lists and dicts.
        A `LiveShop`, or its file, starts from its now with its own plan.
    policy : str, callable or Policy, optional
        "hybrid", "beam", "rollout", "repair", "right-shift", "periodic:T", "drift:D", "frozen:W",
        "dispatch:RULE", "rule:FORMULA" or "rollout:RULE"; a function of (snapshot) that returns a
        plan; or a function of (snapshot, candidate) that returns a rank, lowest first. By default
        "hybrid", or "right-shift" with a `plan`.
    plan : path, Result, DataFrame, rows or dict, optional
        A schedule to execute, in any form that `check` takes.
    replication : int
        Which random future a single run meets, counted from 0.
    replications : int, optional
        Simulate this many futures, and return distributions. `deadline`, `executor`, `cluster` and
        `store` need it.
    deadline : float or str, optional
        Estimate the chance that all jobs are finished by this time, or by the end of this day.
    weights : sequence, dict or "due-dates", optional
        The objective: weights of makespan, total workload and largest workload, or weights by name,
        such as ``{"tardiness": 1}``. By default the scenario's, or (0.4, 0.3, 0.3).
    release : sequence or dict, optional
        Release times that replace the problem's: of all jobs in order, or of some by name.
    seed : int, optional
        The seed of all random draws. By default the scenario's, or 0.
    cv : float, optional
        Let durations vary at random by this standard deviation over their mean, such as 0.2.
    lookahead : float, optional
        How long before its release a job becomes known. By default the scenario's, or 0.
    warmup : float, optional
        The first stretch of time, which statistics leave out. By default the scenario's, or 0.
    horizon : float, optional
        Stop each run at this time, and report what is unfinished. By default the scenario's.
    routing : str or callable, optional
        For dispatch rules, which machine's queue an operation joins: "least-work", "earliest-end",
        "shortest-time", a formula, or a function of (snapshot, candidate), lowest first.
    start : {"planned", "early"}, optional
        With "early", a plan's machines and order are kept without waiting for its times.
    frozen : float
        Operations planned to start within this time of a decision keep their machine and order.
    effort : float, optional
        The search at each decision, as a multiple of `solve`'s. By default 0.01.
    time_limit : float, optional
        Seconds to search for at each decision, in place of `effort`. Not repeatable.
    beam_width : int, optional
        The number of partial schedules that beam search follows. By default 5.
    filter_width : int, optional
        The number of children of a node that beam search evaluates in full, and of choices that
        "rollout" plays out. By default 7.
    local_rule : str, optional
        The rule by which beam search filters the children of a node. By default "eet".
    global_rule : str, optional
        The rule by which beam search completes a schedule, to evaluate a child. By default "eet".
    workers : int, optional
        The number of cores to use. By default all.
    executor : concurrent.futures.Executor, optional
        Makes the runs, in place of local processes. It is left open.
    cluster : str, optional
        The address of a Dask scheduler that makes the runs. It needs the ``cluster`` extra.
    store : path, optional
        An SQLite file that keeps finished runs, so that a study can be resumed or extended.
    progress : callable, optional
        Called now and then with the fraction of the work done.

    Returns
    -------
    Run
        Without `replications`: a `Result` of what was executed, with the record of the run.
    Robustness
        With `replications`: a study of the `measures`, `jobs`, `operations` and `machines`.

    Raises
    ------
    InputError
        If an input is invalid, the plan is infeasible, or every replication fails.
    """
    if replications is None:
        _refuse_for_one_run(deadline=deadline, executor=executor, cluster=cluster, store=store)
    elif replication:
        raise InputError("give either one replication to repeat, or a number of replications")
    subject = subject_of(source, weights, release, seed, cv)
    scenario = with_timing(subject.scenario, lookahead, warmup, horizon)
    decisions = DecisionOptions.of(
        frozen,
        routing,
        start,
        effort=effort,
        time_limit=time_limit,
        beam_width=beam_width,
        filter_width=filter_width,
        local_rule=local_rule,
        global_rule=global_rule,
    )
    first_plan = subject.plan(plan)
    if policy is None:
        policy = "hybrid" if first_plan is None else "right-shift"
    elif plan is None and parse_policy(policy).rule:
        first_plan = None
    decisions.applied_to(policy)  # refuse once what would fail in every run
    trial = Trial(scenario, policy, first_plan, decisions)
    if replications is None:
        return subject.restored(trial.simulate(replication, workers, progress))
    if deadline is not None:
        time = as_time(instant(subject.state, deadline, "the deadline", due=True), "the deadline")
        deadline = plus(time, -subject.state.now)
    runner = Runner(workers, executor, cluster, store, progress)
    return subject.restored(study_robustness(trial, replications, deadline, runner))


def with_timing(
    scenario: Scenario, lookahead: Time | None, warmup: Time | None, horizon: Time | None
) -> Scenario:
    """The scenario with its times replaced by those that are given."""
    times = {"lookahead": lookahead, "warmup": warmup, "horizon": horizon}
    given: dict[str, Any] = {name: time for name, time in times.items() if time is not None}
    return replace(scenario, **given) if given else scenario


def _refuse_for_one_run(**options: object) -> None:
    for name, value in options.items():
        if value is not None:
            raise InputError(f"{name} is for many runs, so give a number of replications too")
