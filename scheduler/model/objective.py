"""The objective: a weighted sum of measures."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Self

from scheduler.model.errors import InputError, unknown
from scheduler.model.frozen import settle
from scheduler.model.ticks import as_amount

TRADED = ("makespan", "total_workload", "max_workload")  # F1-F3, which a Pareto front trades off
TERMS = (
    *TRADED,
    "flow_time",
    "tardiness",
    "stability",
    "late_jobs",
    "max_tardiness",
    "weighted_flow_time",
    "max_flow_time",
    "setup_time",
)
MEANS = ("flow_time", "tardiness", "weighted_flow_time")  # over the jobs
COUNTS = ("late_jobs",)  # the other terms are times
LATENESS = ("tardiness", "late_jobs", "max_tardiness")


@dataclass(frozen=True, slots=True)
class Weights:
    """How much each measure counts in F. Weights are scaled to sum to 1.

    `flow_time` is the jobs' mean time from release to completion, and `tardiness` their mean of
    weight x time past due. `stability` is the mean, over the operations of the previous plan, of
    how far the start moved plus, where the machine changed, the operation's new duration.

    `late_jobs` counts the jobs that end after their due dates, and `max_tardiness` is the longest
    time past due, whatever the weight. `weighted_flow_time` is the mean of weight x flow time,
    `max_flow_time` the longest flow time, and `setup_time` the total of all changeovers.
    """

    makespan: float = 0
    total_workload: float = 0
    max_workload: float = 0
    flow_time: float = 0
    tardiness: float = 0
    stability: float = 0
    late_jobs: float = 0
    max_tardiness: float = 0
    weighted_flow_time: float = 0
    max_flow_time: float = 0
    setup_time: float = 0

    def __post_init__(self) -> None:
        given = {term: as_amount(getattr(self, term), f"the weight of {term}") for term in TERMS}
        total = sum(given.values())
        if not 0 < total < float("inf"):
            raise InputError("the weights must add up to a finite number above 0")
        scale = 1 if abs(total - 1) < 1e-9 else total  # scaling twice changes nothing
        settle(self, **{term: round(weight / scale, 15) for term, weight in given.items()})

    def __str__(self) -> str:
        return " + ".join(f"{weight:.3g} {term}" for term, weight in self.terms().items())

    @classmethod
    def of(cls, given: Self | str | Mapping[str, float] | Iterable[float]) -> Self:
        """Accept a named objective, weights by measure, or those of F1, F2 and F3 in order."""
        if isinstance(given, str | Mapping):
            _refuse_earliness([given] if isinstance(given, str) else given)
        if isinstance(given, str):
            if (name := given.strip().lower().replace("_", "-")) not in NAMED:
                raise InputError(unknown("objective", given, NAMED))
            return cls(**NAMED[name].terms())
        if isinstance(given, Mapping):
            if strangers := given.keys() - set(TERMS):
                raise InputError(unknown("objective term", min(strangers, key=str), TERMS))
            return cls(**given)
        if isinstance(given, cls):
            return given
        if isinstance(given, Iterable) and len(numbers := tuple(given)) == 3:
            return cls(*numbers)
        raise InputError(
            f"expected three weights (makespan, total workload, largest workload), not {given!r}"
        )

    @property
    def name(self) -> str:
        """What the objective is called, if it is one of those that have a name."""
        return next((name for name, weights in NAMED.items() if weights == self), "")

    def terms(self) -> dict[str, float]:
        """The weights that are not 0, by measure."""
        return {term: weight for term in TERMS if (weight := getattr(self, term))}

    def value(self, measures: Mapping[str, float]) -> float:
        """F for these measures."""
        return denoised(sum(weight * measures[term] for term, weight in self.terms().items()))


def _refuse_earliness(names: Iterable[object]) -> None:
    """It is spelt much like tardiness, which a hint at the nearest name would suggest."""
    if any("earl" in str(name).lower() for name in names):
        raise InputError(
            "earliness is not supported: every operation starts as soon as it can. "
            "To hold a job back, give it a later release"
        )


def denoised(value: float) -> float:
    """Round an F, or a bound on it, so that float noise never shows."""
    return float(f"{value:.13g}")


DEFAULT_WEIGHTS = Weights(0.4, 0.3, 0.3)
# Lateness first: a million units of flow time or plan movement weigh as much as one of tardiness.
DUE_DATES = Weights(tardiness=1 - 2e-6, flow_time=1e-6, stability=1e-6)
NAMED = {"due-dates": DUE_DATES}
