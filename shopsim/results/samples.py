"""The measures of a study's runs. Their schedules are not kept, to save memory."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from importlib.metadata import version
from typing import Any, Protocol

import numpy as np

from scenarios.scenario import DISTURBANCES, Scenario, is_random
from scheduler.model.errors import InputError, unknown
from scheduler.model.schedule import Plan
from scheduler.model.ticks import as_count
from shopsim.checker.measures import MEASURES
from shopsim.results.intervals import Estimate, Sample, estimate, present, tidy
from shopsim.results.played import Played

DEFAULT_REPLICATIONS = 30
MAX_RUNS = 10_000_000

Row = dict[str, Any]


class Treatment(Protocol):
    """What a study replicates: a scenario under one policy, with its plan and options."""

    @property
    def scenario(self) -> Scenario: ...
    @property
    def plan(self) -> Plan | None: ...
    @property
    def options(self) -> Mapping[str, Any]: ...


class Samples:
    """A sample for each trial and measure. `labels` are the columns that tell the trials apart."""

    def __init__(
        self, trials: Sequence[Treatment], labels: Sequence[Row], replications: int | None
    ) -> None:
        self.trials, self.labels = trials, labels
        self.replications = as_replications(replications, [trial.scenario for trial in trials])
        self._values = np.full((len(trials), self.replications, len(MEASURES)), np.nan)
        self._errors: dict[tuple[int, int], str] = {}
        self._cautions: dict[tuple[int, int], str] = {}

    @property
    def scenario(self) -> Scenario:
        """That of the first trial: in a what-if study, the unchanged one."""
        return self.trials[0].scenario

    def record(self, trial: int, replication: int, outcome: Row) -> None:
        if "measures" in outcome:
            self._values[trial, replication] = [outcome["measures"][name] for name in MEASURES]
            if "caution" in outcome:
                self._cautions[trial, replication] = outcome["caution"]
        else:
            self._errors[trial, replication] = outcome.get("error") or outcome["stranded"]

    def record_played(self, trial: int, played: Played) -> None:
        self._values[trial, played.replications] = played.measures

    def of(self, trial: int, measure: str) -> Sample:
        """By replication, with NaN for each run that failed or was not made."""
        return self._values[trial, :, list(MEASURES).index(measure)]

    def runs(self, trial: int) -> int:
        return len(present(self.of(trial, "objective")))

    def failed(self, trial: int) -> int:
        return sum(index == trial for index, _ in self._errors)

    def is_exact(self, *trials: int) -> bool:
        """Whether nothing is random in these trials, or by default in any."""
        return not any(
            is_random(self.trials[n].scenario) for n in trials or range(len(self.trials))
        )

    def estimates(self, trial: int) -> dict[str, Estimate]:
        exact = self.is_exact(trial)
        estimates = {name: estimate(self.of(trial, name), exact=exact) for name in MEASURES}
        for one in estimates.values():
            one["low"] = one["low"] and max(0, one["low"])  # no measure is ever negative
        return estimates

    def difference(self, trial: int, other: int, measure: str, family: int) -> Estimate:
        """One trial less another, paired by the future that both met."""
        paired = self.of(trial, measure) - self.of(other, measure)
        return estimate(paired, exact=self.is_exact(trial, other), family=family)

    def failures(self) -> list[Row]:
        return [
            {**self.labels[trial], "replication": replication, "error": error}
            for (trial, replication), error in sorted(self._errors.items())
        ]

    def cautions(self) -> list[Row]:
        """The runs whose measures count, though the shop was overloaded or jobs were left."""
        return [
            {**self.labels[trial], "replication": replication, "caution": caution}
            for (trial, replication), caution in sorted(self._cautions.items())
        ]

    def check_any_ran(self) -> None:
        if self._errors and np.isnan(self._values).all():
            raise InputError(f"every run failed: {self.failures()[0]['error']}")

    def rows(self) -> Iterator[Row]:
        for index, (trial, labels) in enumerate(zip(self.trials, self.labels, strict=True)):
            settings = _repeatable(trial)
            for replication, values in enumerate(self._values[index].tolist()):
                error = self._errors.get((index, replication))
                if error or not np.isnan(values[0]):
                    numbers = [None if error else tidy(value) for value in values]
                    measures = dict(zip(MEASURES, numbers, strict=True))
                    yield {
                        **labels,
                        "replication": replication,
                        **measures,
                        "error": error,
                        **settings,
                    }


def as_measure(name: str) -> str:
    if name not in MEASURES:
        raise InputError(unknown("measure", name, MEASURES))
    return name


def described(scenario: Scenario) -> Row:
    """All that a scenario adds to its instance, in the keys of a scenario file."""
    sections = {name: given for name in DISTURBANCES if (given := getattr(scenario, name))}
    clock = scenario.problem.clock
    return {
        "name": scenario.name,
        "files": [file.name for file in scenario.files],
        **({"start": clock.start.isoformat(" "), "unit": clock.unit} if clock else {}),
        "seed": scenario.seed,
        "objective": scenario.weights.terms(),
        "lookahead": "all" if np.isinf(scenario.lookahead) else scenario.lookahead,
        "warmup": scenario.warmup,
        **({"horizon": scenario.horizon} if scenario.horizon else {}),
        "releases": {job.name: job.release for job in scenario.problem.jobs if job.release},
        **{name: _plain(section) for name, section in sections.items()},
    }


def _plain(section: Any) -> Any:
    if isinstance(section, tuple):
        return [_plain(one) for one in section]
    return {key: value for key, value in asdict(section).items() if value not in (None, (), "")}


def _repeatable(trial: Treatment) -> Mapping[str, Any]:
    """The settings that each row carries, so that its run can be repeated from it alone."""
    scenario = trial.scenario
    return {
        "seed": scenario.seed,
        "weights": ",".join(
            f"{term}={weight}" for term, weight in scenario.weights.terms().items()
        ),
        "lookahead": "all" if np.isinf(scenario.lookahead) else scenario.lookahead,
        "warmup": scenario.warmup,
        **({"horizon": scenario.horizon} if scenario.horizon else {}),
        **trial.options,
        "version": version("shopsim"),
    }


def as_replications(given: int | None, scenarios: Sequence[Scenario]) -> int:
    if given is None:
        return DEFAULT_REPLICATIONS if any(map(is_random, scenarios)) else 1
    return as_count(given, "the number of replications", most=MAX_RUNS // len(scenarios))
