"""Which policy is best? Policies x scenarios x replications, on common random numbers."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import combinations
from typing import Any, NamedTuple

from scenarios.scenario import Scenario
from scheduler.model.schedule import Plan
from scheduler.model.wording import listed
from shopsim.results.intervals import p_value, present, sign_of
from shopsim.results.samples import Row, Samples, described
from shopsim.results.study import VERDICTS, Comparison, standing
from shopsim.simulation.policies.choice import GivenPolicy, parse_policy
from shopsim.studies.criteria import Criterion
from shopsim.studies.factors import Levels, policy_at
from shopsim.studies.runner import Runner, common_fields
from shopsim.studies.tasks import DecisionOptions, Trial, bare


class Case(NamedTuple):
    """A scenario with the plan that its policies start from, at some `levels` of the factors."""

    source: str
    scenario: Scenario
    plan: Plan | None
    levels: Levels

    def labels(self, name_source: bool) -> Row:
        """The columns that tell it from other cases. `scenario` does so on its own."""
        if not self.levels:
            return {"scenario": self.source}
        parts = [f"{name.replace('_', ' ')} {level}" for name, level in self.levels.items()]
        name = ", ".join([self.source, *parts] if name_source else parts)
        return {"scenario": name, "source": self.source, **self.levels}

    def trials(
        self, policies: Iterable[GivenPolicy], decisions: DecisionOptions, criterion: Criterion
    ) -> Iterator[Trial]:
        """A dispatch rule follows no plan."""
        scenario = bare(self.scenario)
        for given in policies:
            policy, options = policy_at(self.levels, given, decisions, scenario.problem.clock)
            parsed = parse_policy(policy)
            plan = None if parsed.rule else self.plan
            yield Trial(scenario, policy, plan, options.suited_to(parsed)).judged_by(criterion)


def compare_policies(
    cases: Sequence[Case],
    factors: dict[str, list[Any]],
    policies: Mapping[str, GivenPolicy],
    decisions: DecisionOptions,
    replications: int | None,
    criterion: Criterion,
    runner: Runner,
) -> Comparison:
    names, measure = list(dict.fromkeys(case.source for case in cases)), criterion.name
    trials = [
        trial for case in cases for trial in case.trials(policies.values(), decisions, criterion)
    ]
    labels = [
        {**case.labels(len(names) > 1), "policy": policy} for case in cases for policy in policies
    ]
    samples = Samples(trials, labels, replications, measure)
    with runner:
        runner.run(
            trials, samples.replications, samples.record, record_played=samples.record_played
        )
    rows = [
        {**row, "runs": samples.runs(n), "failed": samples.failed(n), **samples.estimates(n)}
        for n, row in enumerate(labels)
    ]
    settings = {
        "policies": list(policies),
        "scenarios": [described(case.scenario) for case in cases],
    }
    return Comparison(
        name=listed(names),
        measure=measure,
        policies=rows,
        factors=factors,
        differences=list(_differences(samples, rows, len(policies), measure)),
        **common_fields(runner, samples, **settings),
    )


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
