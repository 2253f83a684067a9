"""Simulate once, or many times to see whether a schedule survives."""

from concurrent.futures import Executor
from typing import Any, overload

from scenarios.io import parse_time
from scenarios.io.files import FilePath
from scenarios.io.loading import GivenReleases, GivenWeights, Source, as_scenario
from scheduler.model.errors import InputError
from scheduler.model.ticks import Time, as_time
from scheduler.solvers.settings import Progress
from shopsim.api.checking import GivenSchedule
from shopsim.checker.verdict import verify
from shopsim.results.intervals import present, quantile, tidy
from shopsim.results.run import Run
from shopsim.results.samples import Row, Samples, described
from shopsim.results.study import Robustness
from shopsim.simulation import running as simulating
from shopsim.simulation.policies.choice import GivenPolicy, parse_policy
from shopsim.simulation.policies.given_plans import accepted_plan
from shopsim.studies.lab import Lab
from shopsim.studies.options import split_options
from shopsim.studies.tally import Tally, common_fields
from shopsim.studies.tasks import Trial, bare

_QUANTILES = {"min": 0, "p05": 0.05, "p50": 0.5, "p95": 0.95, "max": 1}
_OF_REPLICATIONS = ("deadline", "executor", "cluster", "store")


@overload
def simulate(source: Source, *, replications: None = None, **options: Any) -> Run: ...
@overload
def simulate(source: Source, *, replications: int, **options: Any) -> Robustness: ...
def simulate(
    source: Source, *, replications: int | None = None, **options: Any
) -> Run | Robustness:
    """Run a problem or scenario in the simulated shop: once, or over many `replications`.

    policy: "hybrid" (the default), "beam", "right-shift", "periodic:T", "drift:D", "frozen:W",
        "dispatch:RULE", or a function.
    plan: a schedule to execute, by default under "right-shift".
    weights, release, seed, lookahead, warmup: replace the scenario's own.
    effort, time_limit, frozen, beam_width, filter_width, local_rule, global_rule: of a decision.
    workers, progress: the cores to use, and a function that is told the fraction done.
    replication: which future a single run meets, from 0.
    deadline, executor, cluster, store: for `replications` only; see `compare` for the last three.
    """
    if replications is not None:
        return replicate(source, replications, **options)
    for name in _OF_REPLICATIONS:
        if options.pop(name, None) is not None:
            raise InputError(f"{name} is for many runs, so give a number of replications too")
    return simulating.simulate(source, **options)


def replicate(
    source: Source,
    replications: int,
    *,
    policy: GivenPolicy | None = None,
    plan: GivenSchedule | None = None,
    deadline: Time | str | None = None,
    weights: GivenWeights | None = None,
    release: GivenReleases | None = None,
    seed: int | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    cluster: str | None = None,
    store: FilePath | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Robustness:
    if options.pop("replication", None):
        raise InputError("give either one replication to repeat, or a number of replications")
    loaded = as_scenario(source, weights=weights, release=release, seed=seed)
    scenario, options = split_options(loaded, options)
    if deadline is not None:
        time = parse_time(deadline, scenario.problem.clock, "the deadline")
        deadline = as_time(time, "the deadline")
    start = None if plan is None else accepted_plan(plan, scenario)
    policy = policy or ("right-shift" if start else "hybrid")
    # A stream's jobs differ from run to run, so there is nothing to tell of any one of them.
    trial = Trial(bare(scenario), policy, start, options, detailed=not scenario.arrivals)
    labels = {"scenario": scenario.name, "policy": parse_policy(policy).name}
    samples = Samples([trial], [labels], replications)
    tally = Tally(samples)
    with Lab(workers, executor, cluster, store, progress) as lab:
        lab.run([trial], samples.replications, tally.record)
    return Robustness(
        name=scenario.name,
        measures=_distributions(samples),
        deadline=None if deadline is None else tally.deadline(deadline),
        jobs=list(tally.jobs()),
        operations=list(tally.operations()),
        machines=list(tally.machines()),
        **common_fields(lab, samples, policy=labels["policy"], scenarios=[described(scenario)]),
    )


def _distributions(samples: Samples) -> dict[str, Row]:
    scenario, plan = samples.trials[0].scenario, samples.trials[0].plan
    planned = dict(verify(scenario.problem, plan, warmup=scenario.warmup).measures) if plan else {}
    if planned:
        planned["objective"] = scenario.weights.value(planned)
    rows: dict[str, Row] = {}
    for name, estimate in samples.estimates(0).items():
        values = present(samples.of(0, name))
        sd = tidy(values.std(ddof=1)) if len(values) > 1 else None
        spread = {key: quantile(values, share) for key, share in _QUANTILES.items()}
        rows[name] = {"planned": planned.get(name), **estimate, "sd": sd, **spread}
    return rows
