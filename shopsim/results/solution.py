"""What `solve` and `pareto` return."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, overload

from scenarios.io import schedule_rows
from scenarios.io.schedules.writing import SCHEDULE_FORMAT, assignment_rows
from scheduler.model.objective import TRADED
from scheduler.model.problem import Problem
from scheduler.model.schedule import Plan, Schedule
from scheduler.model.ticks import TICKS_PER_UNIT
from scheduler.model.wording import counted
from shopsim.checker.measures import MEASURES
from shopsim.checker.verdict import verify
from shopsim.results.reportable import Charted
from shopsim.results.result import Result, certified

_FRONT_FORMAT = 1


@dataclass(frozen=True, kw_only=True, repr=False)
class Solution(Result):
    """The best schedule that a search found.

    Attributes
    ----------
    method, seed
        The search method and its random seed.
    seconds
        How long the search took.
    bounds
        Lower bounds on F1-F3 and on the "objective" F, which no schedule can beat.
    interrupted
        Whether Ctrl-C ended the search early.
    """

    method: str
    seed: int
    seconds: float
    bounds: Mapping[str, float]
    interrupted: bool
    _tied: tuple[Schedule | Plan, ...]

    @property
    def gap(self) -> float:
        """The largest share of F that a better schedule could still save."""
        saving, terms = self.objective - self.bounds["objective"], self.weights.terms()
        means = (w for term, w in terms.items() if MEASURES[term].mean and self.measures[term])
        rounding = sum(means) / TICKS_PER_UNIT
        return saving / self.objective if saving > rounding + 1e-10 * self.objective else 0.0

    @property
    def optimal(self) -> bool:
        """Whether F is proved the least possible."""
        return not self.gap

    @property
    def tie_count(self) -> int:
        """The number of `ties`, without the cost of checking them."""
        return len(self._tied)

    @cached_property
    def ties(self) -> tuple[Result, ...]:
        """The other schedules found that have the same F."""
        return tuple(map(self._checked, self._tied))

    def _checked(self, tie: Schedule | Plan) -> Result:
        slots, rows = tie if isinstance(tie, Plan) else Plan(tie)
        verdict = certified(verify(self.problem, slots, assignments=rows))
        return Result(verdict=verdict, weights=self.weights)

    def to_dict(self) -> dict[str, Any]:
        return {
            **super().to_dict(),
            "method": self.method,
            "seed": self.seed,
            "seconds": self.seconds,
            "interrupted": self.interrupted,
            "bounds": dict(self.bounds),
            "gap": self.gap,
            "optimal": self.optimal,
            "ties": [_point(self._checked(tie)) for tie in self._tied],  # one graph at a time
        }


@dataclass(frozen=True, repr=False)
class Front(Charted, Sequence[Result]):
    """Non-dominated schedules in order of makespan. Each can be saved or drawn on its own.

    Attributes
    ----------
    seconds
        How long the search took.
    interrupted
        Whether Ctrl-C ended the search early.
    """

    _results: tuple[Result, ...]
    seconds: float
    interrupted: bool

    @overload
    def __getitem__(self, index: int) -> Result: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Result]: ...
    def __getitem__(self, index: int | slice) -> Result | Sequence[Result]:
        return self._results[index]

    def __len__(self) -> int:
        return len(self._results)

    @property
    def problem(self) -> Problem:
        return self[0].problem

    @property
    def rows(self) -> list[dict[str, Any]]:
        """One row for each schedule: its `point`, counted from 1, and F1-F3."""
        return [{"point": number, **_traded(result)} for number, result in enumerate(self, 1)]

    def to_dict(self) -> dict[str, Any]:
        front = [{"point": number, **_point(result)} for number, result in enumerate(self, 1)]
        searched = {"seconds": self.seconds, "interrupted": self.interrupted}
        return {"format": _FRONT_FORMAT, **searched, "front": front}

    def __repr__(self) -> str:
        return f"<Front: {counted(len(self), 'schedule')}>"


def _traded(result: Result) -> dict[str, float]:
    return {measure: result.measures[measure] for measure in TRADED}


def _point(result: Result) -> dict[str, Any]:
    """Enough of a result to be saved as a schedule file."""
    schedule = schedule_rows(result.problem, result.schedule)
    staff = assignment_rows(result.problem, result.assignments)
    return {
        "format": SCHEDULE_FORMAT,
        **_traded(result),
        "schedule": schedule,
        "assignments": staff,
    }
