"""What if? Try changes to a scenario, with the plan kept and with a new one."""

from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Executor

from scenarios.io.files import FilePath
from scenarios.io.loading import GivenReleases, GivenWeights, Source, as_scenario
from scenarios.scenario import is_disturbed
from scheduler.model.schedule import Schedule
from scheduler.solvers.settings import DECISION_EFFORT, Progress, Settings
from shopsim.api.checking import GivenSchedule
from shopsim.results.samples import Row, Samples, as_measure, as_replications, described
from shopsim.results.study import KEEP, REPLAN, UNCHANGED, WhatIf
from shopsim.simulation.policies.choice import GivenPolicy, parse_policy
from shopsim.simulation.policies.given_plans import accepted_plan
from shopsim.studies.lab import Lab
from shopsim.studies.plans import first_plan, kept_plan, replans
from shopsim.studies.questions import Change, Question, Values, Variants, ask
from shopsim.studies.tally import common_fields
from shopsim.studies.tasks import Trial, bare
from shopsim.studies.tolerance import tolerance_rows


def whatif(
    source: Source,
    *,
    job: str | Iterable[str] | None = None,
    shift: Values | None = None,
    scale: Values | None = None,
    jitter: Values | None = None,
    rank: bool = False,
    variants: Variants | None = None,
    plan: GivenSchedule | None = None,
    policy: GivenPolicy | None = None,
    replications: int | None = None,
    measure: str = "objective",
    weights: GivenWeights | None = None,
    release: GivenReleases | None = None,
    seed: int | None = None,
    effort: float = 1,
    workers: int | None = None,
    executor: Executor | None = None,
    cluster: str | None = None,
    store: FilePath | None = None,
    progress: Progress | None = None,
) -> WhatIf:
    """Ask one question of a `plan`, which by default is made first.

    `shift` adds each of its values to the release of `job` (one, several, or by default all),
    `scale` multiplies by each, and `jitter` moves releases at random by up to each. `rank` delays
    one job at a time. `variants` are named changes in the keys of a scenario file, or scenarios.
    With no question, the scenario's own variants are tried, or else its jobs are ranked.

    Replanning makes a new plan for each change, and meets disturbances with `policy`.
    """
    scenario = as_scenario(source, weights=weights, release=release, seed=seed)
    question = ask(
        scenario, job, shift=shift, scale=scale, jitter=jitter, rank=rank, variants=variants
    )
    settings, measure = Settings(effort=effort, seed=scenario.seed), as_measure(measure)
    as_replications(replications, [scenario])
    policy = policy or _default_policy(question)
    policy_name = parse_policy(policy).name
    given = None if plan is None else accepted_plan(plan, scenario)
    with Lab(workers, executor, cluster, store, progress) as lab:
        first = given or (() if question.is_about_streams else first_plan(scenario, settings, lab))
        changes = question.changes(max((slot.end for slot in first), default=0))
        new = replans(changes, first, settings, lab)
        # A better plan that turned up while replanning is the one to keep, unless one was given.
        kept = given or new[0] or first
        arms = list(_arms(changes, kept, new, policy, settings))
        samples = Samples([trial for trial, _ in arms], [label for _, label in arms], replications)
        lab.run(
            samples.trials, samples.replications, samples.record, share=0.6 if question.alone else 1
        )
        tolerances = tolerance_rows(bare(scenario).problem, kept, question.alone, settings, lab)
    asked = {"jobs": list(question.jobs), "plan_given": bool(given), "effort": settings.effort}
    scenarios = [described(one.scenario) for one in (changes[0], *question.variants)]
    return WhatIf(
        name=scenario.name,
        question=question.kind,
        measure=measure,
        points=list(_points(samples, measure)),
        tolerances=tolerances,
        **common_fields(lab, samples, **asked, policy=policy_name, scenarios=scenarios),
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
    changes: Sequence[Change],
    kept: Schedule,
    new: Sequence[Schedule | None],
    policy: GivenPolicy,
    settings: Settings,
) -> Iterator[tuple[Trial, Row]]:
    """Each change with the plan kept, where it can be, and replanned."""
    options = {"effort": DECISION_EFFORT * settings.effort}
    for change, fresh in zip(changes, new, strict=True):
        scenario, old = bare(change.scenario), kept_plan(change.scenario, kept) if kept else None
        label = {"change": change.label, "value": change.value, "job": change.job}
        if old:
            yield Trial(scenario, "right-shift", old, options), {**label, "response": KEEP}
        start = None if parse_policy(policy).rule or scenario.arrivals else fresh or old
        yield Trial(scenario, policy, start, options), {**label, "response": REPLAN}


def _points(samples: Samples, measure: str) -> Iterator[Row]:
    """An effect is against the unchanged scenario; a saving, against keeping the plan."""
    labels = samples.labels
    unchanged = {row["response"]: n for n, row in enumerate(labels) if row["change"] == UNCHANGED}
    family = max(1, len(labels) - len(unchanged))
    for index, label in enumerate(labels):
        rival = index and labels[index - 1] == {**label, "response": KEEP}
        yield {
            **label,
            "runs": samples.runs(index),
            **samples.estimates(index),
            "effect": samples.difference(index, unchanged[label["response"]], measure, family),
            "saving": samples.difference(index - 1, index, measure, family) if rival else None,
        }
