"""The measures of a study's runs. Their schedules are not kept, to save memory."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields, is_dataclass
from importlib.metadata import version
from typing import Any, Protocol

import numpy as np

from scenarios.scenario import DISTURBANCES, Scenario, is_random
from scheduler.model.errors import InputError
from scheduler.model.schedule import Plan
from scheduler.model.ticks import as_count
from shopsim.results.intervals import Estimate, Sample, estimate, present, tidy
from shopsim.results.measures import STUDY_MEASURES, TIMED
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
    """A sample for each trial and measure. `labels` are the columns that tell the trials apart.

    The study is about one `measure`, which may be a user's own.
    """

    def __init__(
        self,
        trials: Sequence[Treatment],
        labels: Sequence[Row],
        replications: int | None,
        measure: str = "objective",
    ) -> None:
        self.trials, self.labels, self.measure = trials, labels, measure
        self._names = list(dict.fromkeys((*STUDY_MEASURES, measure)))
        self.replications = as_replications(replications, [trial.scenario for trial in trials])
        self._values = np.full((len(trials), self.replications, len(self._names)), np.nan)
        self._errors: dict[tuple[int, int], str] = {}
        self._cautions: dict[tuple[int, int], str] = {}

    @property
    def scenario(self) -> Scenario:
        """That of the first trial: in a what-if study, the unchanged one."""
        return self.trials[0].scenario

    def record(self, trial: int, replication: int, outcome: Row) -> None:
        if "measures" in outcome:
            measures = outcome["measures"]
            self._values[trial, replication] = [measures.get(name, np.nan) for name in self._names]
            if "caution" in outcome:
                self._cautions[trial, replication] = outcome["caution"]
        else:
            self._errors[trial, replication] = outcome.get("error") or outcome["stranded"]

    def record_played(self, trial: int, played: Played) -> None:
        for name, values in played.measures.items():
            self.of(trial, name)[played.replications] = values
        self._cautions |= {(trial, number): text for number, text in played.cautions.items()}

    def repeat(self, trial: int, other: int) -> None:
        """Give a trial the outcomes of another."""
        self._values[trial] = self._values[other]

    def of(self, trial: int, measure: str) -> Sample:
        """By replication, with NaN for each run that failed, was not made or lacks the measure."""
        return self._values[trial, :, self._names.index(measure)]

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
        names = (name for name in self._names if name != TIMED or name == self.measure)
        estimates = {name: estimate(self.of(trial, name), exact=exact) for name in names}
        for name, one in estimates.items():
            if name in STUDY_MEASURES:  # none of which is ever negative
                one["low"] = one["low"] and max(0, one["low"])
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
                    numbers = [None if math.isnan(value) else tidy(value) for value in values]
                    measures = dict(zip(self._names, numbers, strict=True))
                    yield {
                        **labels,
                        "replication": replication,
                        **measures,
                        "error": error,
                        **settings,
                    }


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


def _plain(value: Any) -> Any:
    if is_dataclass(value):
        given = ((field.name, getattr(value, field.name)) for field in fields(value))
        return {key: _plain(one) for key, one in given if one not in (None, (), "")}
    if isinstance(value, tuple):
        return list(map(_plain, value))
    return getattr(value, "__name__", type(value).__name__) if callable(value) else value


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
