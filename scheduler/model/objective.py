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
    "earliness",
)
MEANS = ("flow_time", "tardiness", "weighted_flow_time", "earliness")  # over the jobs
COUNTS = ("late_jobs",)  # the other terms are times
LATENESS = ("tardiness", "late_jobs", "max_tardiness")
# The weight of a term that comes after lateness, where one number has to stand for both.
_SLIGHT = 1e-6


@dataclass(frozen=True, slots=True)
class Weights:
    """How much each measure counts in F. Weights are scaled to sum to 1.

    `flow_time` is the jobs' mean time from release to completion, and `tardiness` their mean of
    weight x time past due. `stability` is the mean, over the operations of the previous plan, of
    how far the start moved plus, where the machine changed, the operation's new duration.

    `late_jobs` counts the jobs that end after their due dates, and `max_tardiness` is the longest
    time past due, whatever the weight. `weighted_flow_time` is the mean of weight x flow time,
    `max_flow_time` the longest flow time, and `setup_time` the total of all changeovers.
    `earliness` is the mean of weight x time from start to due date, for jobs that start before it.

    Weights that are next to nothing beside that of `tardiness` stand for an order of aims, as in
    "due-dates": lateness first, then a calm plan, and then the other terms.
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
    earliness: float = 0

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
        """Accept a named objective, weights by measure, or those of F1, F2 and F3 in order.

        "due-dates,setup_time=1" puts lateness first, and names the terms that come after it.
        """
        if isinstance(given, str) and "," in given:
            return cls._after_lateness(*given.split(","))
        if isinstance(given, str):
            if (name := given.strip().lower().replace("_", "-")) not in NAMED:
                raise InputError(unknown("objective", given, NAMED))
            return cls(**NAMED[name].terms())
        if isinstance(given, Mapping):
            if strangers := given.keys() - set(TERMS):
                raise InputError(unknown("objective term", min(strangers, key=str), TERMS))
            weights = cls(**given)
            return cls(**DUE_DATES.terms()) if weights == _FORMER_DUE_DATES else weights
        if isinstance(given, cls):
            return given
        if isinstance(given, Iterable) and len(numbers := tuple(given)) == 3:
            return cls(*numbers)
        raise InputError(
            f"expected three weights (makespan, total workload, largest workload), not {given!r}"
        )

    @classmethod
    def _after_lateness(cls, name: str, *items: str) -> Self:
        if not cls.of(name).lateness_first:
            raise InputError(unknown("objective", name, NAMED))
        given = {}
        for term, _, weight in (item.partition("=") for item in items):
            try:
                given[term.strip().replace("-", "_")] = float(weight)
            except ValueError:
                raise InputError(f"after {name}, expected TERM=WEIGHT, not {term!r}") from None
        if "tardiness" in given:
            raise InputError(f"tardiness comes first in {name}; name only the terms after it")
        after = {term: _SLIGHT * 4 * weight for term, weight in cls.of(given).terms().items()}
        after["stability"] = after.get("stability", 0) + _SLIGHT
        return cls(tardiness=1 - 5 * _SLIGHT, **after)

    @property
    def lateness_first(self) -> bool:
        """Whether the other terms only decide between plans of equal tardiness."""
        return 1 - 10 * _SLIGHT < self.tardiness < 1

    @property
    def name(self) -> str:
        """What the objective is called, if it is one of those that have a name."""
        return "due-dates" if self.lateness_first else ""

    def terms(self) -> dict[str, float]:
        """The weights that are not 0, by measure."""
        return {term: weight for term in TERMS if (weight := getattr(self, term))}

    def value(self, measures: Mapping[str, float]) -> float:
        """F for these measures."""
        return denoised(sum(weight * measures[term] for term, weight in self.terms().items()))


def denoised(value: float) -> float:
    """Round an F, or a bound on it, so that float noise never shows."""
    return float(f"{value:.13g}")


DEFAULT_WEIGHTS = Weights(0.4, 0.3, 0.3)
DUE_DATES = Weights(tardiness=1 - 3e-6, flow_time=_SLIGHT, stability=_SLIGHT, setup_time=_SLIGHT)
# As files of format 2 and before have it.
_FORMER_DUE_DATES = Weights(tardiness=1 - 2e-6, flow_time=_SLIGHT, stability=_SLIGHT)
NAMED = {"due-dates": DUE_DATES}
