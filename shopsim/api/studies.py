"""Ask what a change would do, or which policy is best."""

import logging
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence, Set
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

from scenarios.io.files import FilePath
from scenarios.io.loading import GivenReleases, GivenWeights, Source, is_whole_source
from scheduler.model.errors import InputError, suggests_options
from scheduler.model.ticks import Time
from scheduler.search.settings import Progress, Settings
from shopsim.api.simulating import with_timing
from shopsim.api.subjects import Subject, subject_of
from shopsim.live.events import Events, apply
from shopsim.live.naming import GivenTime
from shopsim.live.running import resume
from shopsim.results.samples import as_replications
from shopsim.results.study import Comparison, WhatIf
from shopsim.simulation.given_plans import GivenSchedule
from shopsim.simulation.policies.choice import GivenPolicy, GivenRouting, parse_policy
from shopsim.studies.comparison import Case, compare_policies
from shopsim.studies.criteria import GivenMeasure, as_criterion
from shopsim.studies.factors import POLICY_FACTORS, Factors, as_factors, settings_of
from shopsim.studies.questions import Values, Variants, as_question, variants_of
from shopsim.studies.runner import Runner
from shopsim.studies.tasks import DecisionOptions
from shopsim.studies.whatif import study_changes

DEFAULT_POLICIES = ("hybrid", "dispatch:eet", "dispatch:mwkr", "dispatch:atc")

log = logging.getLogger("shopsim")


@suggests_options
def whatif(
    source: Source | Subject,
    *,
    job: str | Iterable[str] | None = None,
    shift: Values | None = None,
    scale: Values | None = None,
    jitter: Values | None = None,
    rank: bool = False,
    variants: Variants | None = None,
    overtime: str | Iterable[str] | None = None,
    add_machine: str | Iterable[str] | None = None,
    add_operator: str | Iterable[str] | None = None,
    receipt: Mapping[str, GivenTime | None] | None = None,
    plan: GivenSchedule | None = None,
    policy: GivenPolicy | None = None,
    replications: int | None = None,
    measure: GivenMeasure = "objective",
    weights: GivenWeights | None = None,
    release: GivenReleases | None = None,
    seed: int | None = None,
    cv: float | None = None,
    effort: float = 1,
    workers: int | None = None,
    executor: Executor | None = None,
    cluster: str | None = None,
    store: FilePath | None = None,
    progress: Progress | None = None,
) -> WhatIf:
    """Find what late jobs or another change would do, with the plan kept and with replanning.

    Ask one question at a time. With none, the scenario's own variants are tried, or else its jobs
    are ranked. Ctrl-C returns the answer from the runs so far, with `interrupted` set.

    Parameters
    ----------
    source : path, DataFrame, Problem, Scenario, list or dict
        The jobs to schedule: a file, a table, an object, or jobs as plain lists and dicts.
        A `LiveShop`, or its file, starts from its now with its own plan.
    job : str or iterable of str, optional
        The jobs whose releases change. By default all.
    shift : float or iterable of float, optional
        Delays to add to those releases. In a stream, `job` names products.
    scale : float or iterable of float, optional
        Factors to multiply those releases by. A stream's jobs keep their time to the due date.
    jitter : float or iterable of float, optional
        Move each release at random, by up to this much either way.
    rank : bool
        Delay one job at a time, by `shift` or about a tenth of the makespan, and find how late each
        can be.
    variants : dict, optional
        Changes by name. Each is a dict in the keys of a scenario file, or another source.
    overtime, add_machine, add_operator : str or iterable of str, optional
        The usual variants, as for `LiveShop.replan`: "Sat", "MILL", "Operator 2". Each is tried
        alone, and then all together.
    receipt : dict, optional
        Deliveries that come at another time, as `LiveShop.replan` takes them: ``{"PO7": "Fri"}``.
        Each is tried alone, and then all together.
    plan : path, Result, DataFrame, rows or dict, optional
        The plan in question, in any form that `check` takes. By default one is made first.
    policy : str or callable, optional
        How replanning meets disturbances, as for `simulate`. By default "hybrid".
    replications : int, optional
        The number of random futures to simulate. By default 30, or 1 if nothing is random.
    measure : str or callable
        What to judge by: "objective", a term of it such as "makespan", another column of a study's
        rows such as "floor_time", or a function of the `Run` that returns a number.
    weights : sequence, dict or "due-dates", optional
        The objective: weights of makespan, total workload and largest workload, or weights by name,
        such as ``{"tardiness": 1}``. By default the scenario's, or (0.4, 0.3, 0.3).
    release : sequence or dict, optional
        Release times that replace the problem's: of all jobs in order, or of some by name.
    seed : int, optional
        The seed of all random draws. By default the scenario's, or 0.
    cv : float, optional
        Let durations vary at random by this standard deviation over their mean, such as 0.2.
    effort : float
        Multiplies the amount of work in every search of the study.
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
    WhatIf
        A study with `points`, one for each change and response, and `tolerances`.

    Raises
    ------
    InputError
        If an input is invalid, several questions are asked, or every run fails.
    """
    subject = subject_of(source, weights, release, seed, cv)
    scenario = subject.scenario
    usual = Events.of(overtime=overtime, add_machine=add_machine, add_operator=add_operator)
    if subject.remaining:
        policy = policy or "right-shift"
        asked = job, shift, scale, jitter, variants, receipt
        if usual == Events() and not rank and asked == (None,) * len(asked):
            variants = subject.state.scenario.variants or None
    capacity = _capacity_variants(subject, usual)
    deliveries = _delivery_variants(subject, Events.of(receipt=receipt))
    if variants is not None or capacity or deliveries:
        variants = {**_variants(subject, variants), **capacity, **deliveries}
    question = as_question(
        scenario, job, shift=shift, scale=scale, jitter=jitter, rank=rank, variants=variants
    )
    marked = [one._replace(optional=one.label in capacity) for one in question.variants]
    question = question._replace(variants=marked)
    if measure == "objective" and scenario.weights.name == "due-dates":
        measure = "tardiness"  # its first aim, and one that has a unit
    settings, criterion = Settings(effort=effort, seed=scenario.seed), as_criterion(measure)
    as_replications(replications, [scenario])  # refuse a bad number before the searches
    given = subject.plan(plan)
    runner = Runner(workers, executor, cluster, store, progress, measure=criterion.name)
    study = study_changes(question, given, policy, settings, replications, criterion, runner)
    return subject.restored(study)


def _variants(subject: Subject, given: Variants | None) -> Variants:
    """Each is a change to the shop as it stands, whose times are the shop's own."""
    state = subject.state
    found = {} if given is None else variants_of(state.scenario, given)
    changed = {name: resume(replace(state, scenario=one), state) for name, one in found.items()}
    return {name: subject.scenario_of(one) for name, one in changed.items()}


def _capacity_variants(subject: Subject, usual: Events) -> Variants:
    alone = {
        f"{kind.replace('_', ' ')} {value}": Events.of(**{kind: value})
        for kind in ("overtime", "add_machine", "add_operator")
        for value in getattr(usual, kind)
    }
    return _alone_and_together(subject, alone, {"all together": usual})


def _delivery_variants(subject: Subject, late: Events) -> Variants:
    alone = {
        f"receipt {name}={'none' if time is None else time}": Events.of(receipt={name: time})
        for name, time in late.receipt.items()
    }
    return _alone_and_together(subject, alone, {"all these deliveries": late})


def _alone_and_together(
    subject: Subject, alone: dict[str, Events], together: dict[str, Events]
) -> Variants:
    state, changed = subject.state, {}
    for name, events in (alone | (together if len(alone) > 1 else {})).items():
        changed[name], facts = apply(state, state.now, events)
        if name in alone:
            log.info("%s: %s", name, facts[0].text)
    return {name: subject.scenario_of(one) for name, one in changed.items()}


@suggests_options
def compare(
    source: Source | Subject,
    policies: Iterable[GivenPolicy] | Mapping[str, GivenPolicy] = DEFAULT_POLICIES,
    *,
    factors: Factors | None = None,
    replications: int | None = None,
    measure: GivenMeasure = "objective",
    plan: GivenSchedule | None = None,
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
) -> Comparison:
    """Run policies through the same random futures, and say which is best.

    A run that fails is listed in `failures`, and the others go on. Ctrl-C returns the answer from
    the runs so far, with `interrupted` set.

    Parameters
    ----------
    source : path, DataFrame, Problem, Scenario, list or dict
        What to simulate. A list or dict of files, tables, problems or scenarios compares on each.
        A `LiveShop`, or its file, starts from its now with its own plan.
    policies : iterable or dict
        Policies as for `simulate`. A dict gives them names.
    factors : dict, optional
        Levels by factor, like ``{"load": [0.8, 0.9], "due_factor": [3, 4]}``. Every policy runs at
        every combination. A factor is "load", "due_factor", "breakdown_level" (the share of time
        that machines are down), "mttr", "policy", a policy's "period", "drift" or "frozen" window,
        or a key of a scenario such as "durations.cv" or "pool.norm".
    replications : int, optional
        The number of random futures to simulate. By default 30, or 1 if nothing is random.
    measure : str or callable
        What to judge by: "objective", a term of it such as "makespan", another column of a study's
        rows such as "floor_time", or a function of the `Run` that returns a number.
    plan : path, Result, DataFrame, rows or dict, optional
        The schedule that all policies but dispatch rules start from.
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
        The number of children of a node that beam search evaluates in full. By default 7.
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
    Comparison
        A study with estimates for the `policies`, their paired `differences`, and a `table`.

    Raises
    ------
    InputError
        If an input is invalid, the plan is infeasible, or every run fails.
    """
    criterion, levels = as_criterion(measure), as_factors(factors)
    if "policy" in levels and policies is not DEFAULT_POLICIES:
        raise InputError("give the policies once: as policies, or as a factor")
    named = _named_policies(levels.pop("policy", policies), levels.keys() & POLICY_FACTORS.keys())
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
    names, subjects = [], []
    for name, given in _named_sources(source):
        subjects.append(subject_of(given, weights, release, seed, cv))
        names.append(name or subjects[-1].scenario.name or "scenario")
    if len(subjects) > 1 and any(subject.remaining for subject in subjects):
        raise InputError("a live shop has a time of its own, so compare on it alone")
    cases = [
        Case(name, setting, subject.plan(plan, setting), at)
        for name, subject in zip(_distinct(names), subjects, strict=True)
        for at, setting in settings_of(
            with_timing(subject.scenario, lookahead, warmup, horizon), levels
        )
    ]
    runner = Runner(workers, executor, cluster, store, progress, measure=criterion.name)
    study = compare_policies(cases, levels, named, decisions, replications, criterion, runner)
    return subjects[0].restored(study)


def _named_sources(source: Any) -> Sequence[tuple[str, Source]]:
    """A list or dict is either several sources or the jobs of one."""
    if isinstance(source, Mapping) and source and all(map(_is_whole, source.values())):
        return [(str(name), one) for name, one in source.items()]
    if isinstance(source, list | tuple) and source and all(map(_is_whole, source)):
        return [("", one) for one in source]
    return [("", source)]


def _is_whole(source: object) -> bool:
    return isinstance(source, Subject) or is_whole_source(source)


def _named_policies(given: Any, varied: Set[str]) -> dict[str, GivenPolicy]:
    """A policy such as "periodic" needs no time of its own if that is among the `varied`."""
    policies = listed_policies(given)
    if not isinstance(given, Mapping):
        policies = list(dict.fromkeys(policies))
    timed = {POLICY_FACTORS[factor] for factor in varied}
    own_names, plans = [], False
    for policy in policies:
        kind = policy.partition(":")[0].strip().lower() if isinstance(policy, str) else ""
        parsed = parse_policy("hybrid" if kind in timed else policy)
        own_names.append(kind if kind in timed else parsed.name)
        plans |= bool(parsed.method or parsed.function)
    if varied and not plans:
        cause = "none of these does" + (", and the pool's is pool.period" * ("period" in varied))
        raise InputError(f"the factor {min(varied)} is for policies that plan afresh; {cause}")
    names = map(str, given) if isinstance(given, Mapping) else own_names
    return dict(zip(_distinct(names), policies, strict=True))


def listed_policies(given: Any) -> list[GivenPolicy]:
    several = isinstance(given, Iterable) and not isinstance(given, str)
    policies = list(given.values() if isinstance(given, Mapping) else given) if several else [given]
    if not policies:
        raise InputError("give at least one policy")
    return policies


def _distinct(names: Iterable[str]) -> list[str]:
    uses: Counter[str] = Counter()
    distinct = []
    for name in names:
        uses[name] += 1
        distinct.append(name if uses[name] == 1 else f"{name} ({uses[name]})")
    return distinct
