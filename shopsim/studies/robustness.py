"""Does a plan or policy survive? The distribution of its measures over replications."""

from dataclasses import replace

from scheduler.model.ticks import Time
from shopsim.checker.verdict import verify
from shopsim.results.intervals import present, quantile, tidy
from shopsim.results.samples import Row, Samples, described
from shopsim.results.study import Robustness
from shopsim.simulation.policies.choice import parse_policy
from shopsim.studies.runner import Runner
from shopsim.studies.tally import Tally, common_fields
from shopsim.studies.tasks import Trial, bare

_QUANTILES = {"min": 0, "p05": 0.05, "p50": 0.5, "p95": 0.95, "max": 1}


def study_robustness(
    trial: Trial, replications: int, deadline: Time | None, runner: Runner
) -> Robustness:
    scenario, policy = trial.scenario, trial.policy
    # A stream's jobs differ from run to run, so there is nothing to tell of any one of them.
    trial = replace(trial, scenario=bare(scenario), detailed=not scenario.arrivals)
    labels = {"scenario": scenario.name, "policy": parse_policy(policy).name}
    samples = Samples([trial], [labels], replications)
    tally = Tally(samples)
    with runner:
        runner.run([trial], samples.replications, tally.record)
    return Robustness(
        name=scenario.name,
        measures=_distributions(samples),
        deadline=None if deadline is None else tally.deadline(deadline),
        jobs=list(tally.jobs()),
        operations=list(tally.operations()),
        machines=list(tally.machines()),
        **common_fields(runner, samples, policy=labels["policy"], scenarios=[described(scenario)]),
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
