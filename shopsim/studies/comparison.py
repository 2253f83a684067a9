"""Which policy is best? Policies x scenarios x replications, on common random numbers."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations

from scenarios.scenario import Scenario
from scheduler.model.schedule import Schedule
from scheduler.model.wording import listed
from shopsim.results.intervals import p_value, present, sign_of
from shopsim.results.samples import Row, Samples, described
from shopsim.results.study import VERDICTS, Comparison, standing
from shopsim.simulation.policies.choice import GivenPolicy, parse_policy
from shopsim.studies.runner import Runner, common_fields
from shopsim.studies.tasks import DecisionOptions, Trial, bare


def compare_policies(
    scenarios: Sequence[tuple[str, Scenario, Schedule | None]],
    policies: Mapping[str, GivenPolicy],
    decisions: DecisionOptions,
    replications: int | None,
    measure: str,
    runner: Runner,
) -> Comparison:
    """Each scenario comes with its name, and with the plan that its policies start from."""
    names = [name for name, _, _ in scenarios]
    trials = [
        _trial(bare(scenario), policy, plan, decisions)
        for _, scenario, plan in scenarios
        for policy in policies.values()
    ]
    labels = [{"scenario": name, "policy": policy} for name in names for policy in policies]
    samples = Samples(trials, labels, replications)
    with runner:
        runner.run(trials, samples.replications, samples.record)
    rows = [
        {**row, "runs": samples.runs(n), "failed": samples.failed(n), **samples.estimates(n)}
        for n, row in enumerate(labels)
    ]
    settings = {
        "policies": list(policies),
        "scenarios": [described(one) for _, one, _ in scenarios],
    }
    return Comparison(
        name=listed(names),
        measure=measure,
        policies=rows,
        differences=list(_differences(samples, rows, len(policies), measure)),
        **common_fields(runner, samples, **settings),
    )


def _trial(
    scenario: Scenario, policy: GivenPolicy, plan: Schedule | None, decisions: DecisionOptions
) -> Trial:
    """A dispatch rule follows no plan, and only a policy that plans has a window to freeze."""
    parsed = parse_policy(policy)
    if not (parsed.method or parsed.function):
        decisions = replace(decisions, frozen=0)
    return Trial(scenario, policy, None if parsed.rule else plan, decisions)


def _differences(samples: Samples, rows: list[Row], policies: int, measure: str) -> Iterator[Row]:
    """The paired difference of every two policies in a scenario, the better one first."""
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
