"""What `solve` and `pareto` return."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from operator import itemgetter
from typing import TYPE_CHECKING, Any, overload

from scenarios.io import schedule_rows
from scenarios.io.files import FilePath
from scenarios.io.schedule_writing import SCHEDULE_FORMAT
from scheduler.model.objective import TRADED
from scheduler.model.problem import Problem
from scheduler.model.schedule import Schedule
from scheduler.model.ticks import TICKS_PER_UNIT, format_time
from scheduler.model.wording import counted
from shopsim import reports
from shopsim.checker.verdict import verify
from shopsim.reports.summary import LABELS, rounded, size_of
from shopsim.results.result import Result, certified

if TYPE_CHECKING:
    from shopsim.reports.picture import Picture

_ROWS_SHOWN = 20
_FRONT_FORMAT = 1


@dataclass(frozen=True, kw_only=True, repr=False)
class Solution(Result):
    """A checked schedule, with lower `bounds` on F1-F3 and F that no schedule can beat."""

    method: str
    seed: int
    seconds: float
    bounds: Mapping[str, float]
    interrupted: bool
    _tied: tuple[Schedule, ...]

    @property
    def gap(self) -> float:
        """The largest share of F that a better schedule could still save."""
        saving, weights = self.objective - self.bounds["objective"], self.weights
        rounding = (weights.flow_time + weights.tardiness) / TICKS_PER_UNIT  # of the means
        return saving / self.objective if saving > rounding + 1e-10 * self.objective else 0.0

    @property
    def optimal(self) -> bool:
        """Whether F is proved the least possible."""
        return not self.gap

    @cached_property
    def ties(self) -> tuple[Result, ...]:
        """The other schedules found that have the same F."""
        verdicts = (certified(verify(self.problem, schedule)) for schedule in self._tied)
        return tuple(Result(verdict=verdict, weights=self.weights) for verdict in verdicts)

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
            "ties": [_point(tie) for tie in self.ties],
        }

    def _facts(self) -> list[tuple[str, str]]:
        bound = format_time(rounded(self.bounds["objective"]))
        percent = math.ceil(self.gap * 1000) / 10
        quality = f"within {percent:g}% of the optimum  (no F is below {bound})"
        searched = f"{self.method}, {self.seconds:.2f} s"
        searched += ", interrupted" if self.interrupted else ""
        searched += f", {counted(len(self._tied), 'tie')}" if self._tied else ""
        return [
            *super()._facts(),
            ("quality", "proved optimal" if self.optimal else quality),
            ("search", searched),
        ]


@dataclass(frozen=True, repr=False)
class Front(Sequence[Result]):
    """Non-dominated schedules in order of makespan. Each can be saved or drawn on its own."""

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

    def save(self, path: FilePath) -> None:
        """Write the rows as .csv, .tsv or .xlsx, or with their schedules as .json."""
        reports.write_rows(path, self.rows, self.to_dict())

    def report(self, path: FilePath) -> None:
        reports.write_report(self, path)

    def chart(self, path: FilePath | None = None) -> "Picture":
        return reports.chart_of(self, path)

    def __str__(self) -> str:
        """A long front shows evenly spread points, with the best on each measure."""
        rows, step = self.rows, math.ceil(len(self) / _ROWS_SHOWN)
        best = [min(rows, key=itemgetter(measure)) for measure in TRADED]
        shown = [row for index, row in enumerate(rows) if index % step == 0 or row in best]
        table = [["point", *(LABELS[measure] for measure in TRADED)]]
        table += [[format_time(value) for value in row.values()] for row in shown]
        widths = [max(map(len, column)) + 2 for column in zip(*table, strict=True)]
        headline = f"{counted(len(self), 'non-dominated schedule')} of {size_of(self.problem)}"
        lines = ["".join(map(str.rjust, row, widths)) for row in table]
        rest = [f"  and {len(rows) - len(shown):,} between these"] if step > 1 else []
        return "\n".join([headline + (" (interrupted)" if self.interrupted else ""), *lines, *rest])

    def __repr__(self) -> str:
        return f"<Front: {counted(len(self), 'schedule')}>"

    def _repr_html_(self) -> str:
        return reports.inline_html(self)


def _traded(result: Result) -> dict[str, float]:
    return {measure: result.measures[measure] for measure in TRADED}


def _point(result: Result) -> dict[str, Any]:
    """Enough of a result to be saved as a schedule file."""
    schedule = schedule_rows(result.problem, result.schedule)
    return {"format": SCHEDULE_FORMAT, **_traded(result), "schedule": schedule}
