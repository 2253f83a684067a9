"""What if? Try changes to a scenario, with the plan kept and with a new one."""

from collections.abc import Collection, Iterator, Sequence
from functools import partial
from itertools import repeat

from scenarios.scenario import is_disturbed
from scheduler.model.materials import never_supplied
from scheduler.model.schedule import Plan, job_ends
from scheduler.search.settings import DECISION_EFFORT, Settings
from shopsim.results.samples import Row, Samples, described
from shopsim.results.study import KEEP, REPLAN, UNCHANGED, WhatIf
from shopsim.simulation.policies.choice import GivenPolicy, parse_policy
from shopsim.studies.criteria import Criterion
from shopsim.studies.plans import first_plan, kept_plan, replans
from shopsim.studies.questions import Question, Variant
from shopsim.studies.runner import Runner, common_fields
from shopsim.studies.tasks import DecisionOptions, Trial, bare
from shopsim.studies.tolerance import tolerance_rows


def study_changes(
    question: Question,
    given: Plan | None,
    policy: GivenPolicy | None,
    settings: Settings,
    replications: int | None,
    criterion: Criterion,
    runner: Runner,
) -> WhatIf:
    """Simulate each change of the question twice: with the `given` plan kept, and replanned."""
    scenario, measure = question.scenario, criterion.name
    policy = policy or _default_policy(question)
    policy_name = parse_policy(policy).name
    with runner:
        first = given or (
            None if question.is_about_streams else first_plan(scenario, settings, runner)
        )
        changes = question.changes(
            max((slot.end for slot in first.schedule), default=0) if first else 0
        )
        new = replans(changes, first, settings, runner)
        # A better plan that turned up while replanning is the one to keep, unless one was given.
        kept = given or new[0] or first
        arms = list(_arms(changes, kept, new, policy, settings))
        trials = [trial.judged_by(criterion) for trial, _ in arms]
        samples = Samples(trials, [label for _, label in arms], replications, measure)
        runner.run(
            trials,
            samples.replications,
            samples.record,
            share=0.6 if question.delayed_singly else 1,
            record_played=samples.record_played,
        )
        _leave_unused(samples, {change.label for change in changes if change.optional})
        problem, jobs = bare(scenario).problem, question.delayed_singly
        tolerances = tolerance_rows(problem, kept, jobs, settings, runner) if kept else []
    asked = {"jobs": list(question.jobs), "plan_given": bool(given), "effort": settings.effort}
    scenarios = [described(one.scenario) for one in (changes[0], *question.variants)]
    return WhatIf(
        name=scenario.name,
        question=question.kind,
        measure=measure,
        points=list(_points(samples, measure)),
        tolerances=tolerances,
        orders=list(_orders(changes, given, new)) if question.variants else [],
        **common_fields(runner, samples, **asked, policy=policy_name, scenarios=scenarios),
    )


def _default_policy(question: Question) -> str:
    """Where nothing unforeseen happens, a new plan needs only to be executed."""
    scenarios = (question.scenario, *(variant.scenario for variant in question.variants))
    return (
        "hybrid"
        if question.kind == "jitter" or any(map(is_disturbed, scenarios))
        else "right-shift"
    )


def _arms(
    changes: Sequence[Variant],
    kept: Plan | None,
    new: Sequence[Plan | None],
    policy: GivenPolicy,
    settings: Settings,
) -> Iterator[tuple[Trial, Row]]:
    """Each change with the plan kept, where it can be, and replanned."""
    decisions = DecisionOptions.of(effort=DECISION_EFFORT * settings.effort)
    # A job may be left out for want of material only if no change gives it any.
    problems = [change.scenario.problem for change in changes]
    short = [never_supplied(problem.jobs, problem.materials) for problem in problems]
    excused = tuple(sorted(frozenset.intersection(*short))) if any(short) else None
    trial = partial(Trial, decisions=decisions, excused=excused)
    for change, fresh in zip(changes, new, strict=True):
        shop = (
            changes[0].scenario
            if change.optional and fresh and fresh is new[0]
            else change.scenario
        )
        scenario, old = bare(shop), kept_plan(shop, kept) if kept else None
        label = {"change": change.label, "value": change.value, "job": change.job}
        if old:
            yield trial(scenario, "right-shift", old), {**label, "response": KEEP}
        start = None if parse_policy(policy).rule or scenario.arrivals else fresh or old
        yield trial(scenario, policy, start), {**label, "response": REPLAN}


def _leave_unused(samples: Samples, optional: Collection[str]) -> None:
    """Where runs came out worse with added capacity, the shop would do as it does without."""
    labels = samples.labels
    unchanged = {row["response"]: n for n, row in enumerate(labels) if row["change"] == UNCHANGED}
    for index, label in enumerate(labels):
        if label["change"] in optional:
            without = unchanged[label["response"]]
            if (samples.difference(index, without, samples.measure, 1)["mean"] or 0) > 0:
                samples.repeat(index, without)


def _orders(
    changes: Sequence[Variant], given: Plan | None, plans: Sequence[Plan | None]
) -> Iterator[Row]:
    """When each job ends, at nominal durations: in a given plan, and in each change's new one."""
    kept = (changes[0], KEEP, given)
    for change, response, plan in (kept, *zip(changes, repeat(REPLAN), plans)):
        label = {"change": change.label, "response": response}
        ends = job_ends(plan.schedule) if plan else {}
        problem = change.scenario.problem
        short = never_supplied(problem.jobs, problem.materials)
        for job in problem.jobs if plan else ():
            end = None if job.name in short else ends[job.name]
            yield {**label, "job": job.name, "due": job.due, "end": end}


def _points(samples: Samples, measure: str) -> Iterator[Row]:
    """An effect is against the unchanged scenario; a saving, against keeping the plan."""
    labels = samples.labels
    unchanged = {row["response"]: n for n, row in enumerate(labels) if row["change"] == UNCHANGED}
    family = max(1, len(labels) - len(unchanged))
    for index, label in enumerate(labels):
        has_kept = index and labels[index - 1] == {**label, "response": KEEP}
        yield {
            **label,
            "runs": samples.runs(index),
            **samples.estimates(index),
            "effect": samples.difference(index, unchanged[label["response"]], measure, family),
            "saving": samples.difference(index - 1, index, measure, family) if has_kept else None,
        }
