"""Which policy is best? Policies x scenarios x replications, on common random numbers."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from itertools import combinations
from os import PathLike
from typing import Any

from scenarios.io.files import FilePath
from scenarios.io.loading import GivenReleases, GivenWeights, Source, as_scenario, is_frame
from scenarios.scenario import Scenario
from scheduler.model.errors import InputError
from scheduler.model.problem import Problem
from scheduler.model.schedule import Schedule
from scheduler.model.wording import listed
from scheduler.solvers.settings import Progress
from shopsim.api.checking import GivenSchedule
from shopsim.results.intervals import p_value, present, sign_of
from shopsim.results.samples import Row, Samples, as_measure, described
from shopsim.results.study import VERDICTS, Comparison, standing
from shopsim.simulation.policies.choice import GivenPolicy, parse_policy
from shopsim.simulation.policies.given_plans import accepted_plan
from shopsim.studies.lab import Lab
from shopsim.studies.options import split_options
from shopsim.studies.tally import common_fields
from shopsim.studies.tasks import Trial, bare

DEFAULT_POLICIES = ("hybrid", "dispatch:eet", "dispatch:mwkr", "dispatch:atc")


def compare(
    source: Source,
    policies: Iterable[GivenPolicy] | Mapping[str, GivenPolicy] = DEFAULT_POLICIES,
    *,
    replications: int | None = None,
    measure: str = "objective",
    plan: GivenSchedule | None = None,
    weights: GivenWeights | None = None,
    release: GivenReleases | None = None,
    seed: int | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    cluster: str | None = None,
    store: FilePath | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Comparison:
    """Run every policy through the same futures of a scenario, or of a list or dict of them.

    There are 30 `replications` unless nothing is random. Other `options` are those of `simulate`.
    Runs are made on `workers` local processes, on any `executor`, or on the Dask `cluster` at an
    address, with the same results. Finished runs are kept in the SQLite file `store`, if given.
    """
    measure, named = as_measure(measure), _named_policies(policies)
    scenarios = []
    trials: list[Trial] = []
    for name, given in _named_sources(source):
        loaded = as_scenario(given, weights=weights, release=release, seed=seed)
        scenario, run_options = split_options(loaded, options)
        start = None if plan is None else accepted_plan(plan, scenario)
        trials += _trials(bare(scenario), named.values(), start, run_options)
        scenarios.append((name or scenario.name or "scenario", scenario))
    names = _distinct(name for name, _ in scenarios)
    labels = [{"scenario": name, "policy": policy} for name in names for policy in named]
    samples = Samples(trials, labels, replications)
    with Lab(workers, executor, cluster, store, progress) as lab:
        lab.run(trials, samples.replications, samples.record)
    rows = [
        {**row, "runs": samples.runs(n), "failed": samples.failed(n), **samples.estimates(n)}
        for n, row in enumerate(labels)
    ]
    settings = {"policies": list(named), "scenarios": [described(one) for _, one in scenarios]}
    return Comparison(
        name=listed(names),
        measure=measure,
        policies=rows,
        differences=list(_differences(samples, rows, len(named), measure)),
        **common_fields(lab, samples, **settings),
    )


def _trials(
    scenario: Scenario, policies: Iterable[GivenPolicy], plan: Schedule | None, options: Row
) -> Iterator[Trial]:
    """A dispatch rule follows no plan, and only a policy that plans has a window to freeze."""
    for policy in policies:
        parsed = parse_policy(policy)
        plans = parsed.method or parsed.function
        own = {name: value for name, value in options.items() if plans or name != "frozen"}
        yield Trial(scenario, policy, None if parsed.rule else plan, own)


def _differences(samples: Samples, rows: list[Row], policies: int, measure: str) -> Iterator[Row]:
    """Every two policies that met a future in common, the one that ranks higher first."""
    pairs = [
        pair
        for first in range(0, len(rows), policies)
        for pair in combinations(
            sorted(range(first, first + policies), key=lambda n: standing(rows[n], measure)), 2
        )
    ]
    for one, other in pairs:
        paired = samples.of(one, measure) - samples.of(other, measure)
        if not len(present(paired)):
            continue
        difference = samples.difference(one, other, measure, len(pairs))
        yield {
            **samples.labels[one],
            "other": rows[other]["policy"],
            "pairs": len(present(paired)),
            **difference,
            "p_value": p_value(paired, len(pairs)),
            "verdict": VERDICTS[sign_of(difference)],
        }


def _named_sources(source: Any) -> Sequence[tuple[str, Source]]:
    """A list or dict is either several sources or the jobs of one."""
    if isinstance(source, Mapping) and source and all(map(_is_whole, source.values())):
        return [(str(name), one) for name, one in source.items()]
    if isinstance(source, list | tuple) and source and all(map(_is_whole, source)):
        return [("", one) for one in source]
    return [("", source)]


def _is_whole(source: object) -> bool:
    return isinstance(source, Scenario | Problem | str | PathLike) or is_frame(source)


def _named_policies(given: Any) -> dict[str, GivenPolicy]:
    if isinstance(given, Mapping):
        names, policies = list(map(str, given)), list(given.values())
    else:
        policies = [given] if isinstance(given, str) or callable(given) else list(given)
        policies, names = list(dict.fromkeys(policies)), []
    if not policies:
        raise InputError("give at least one policy to compare")
    own_names = [parse_policy(policy).name for policy in policies]
    return dict(zip(_distinct(names or own_names), policies, strict=True))


def _distinct(names: Iterable[str]) -> list[str]:
    uses: Counter[str] = Counter()
    distinct = []
    for name in names:
        uses[name] += 1
        distinct.append(name if uses[name] == 1 else f"{name} ({uses[name]})")
    return distinct
