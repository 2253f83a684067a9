"""Numbers, times and estimates as every report words them."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Self

from scheduler.model.objective import Weights
from scheduler.model.problem import Problem
from scheduler.model.ticks import Time, format_time
from scheduler.model.wording import counted, length
from shopsim.checker.measures import MEASURES
from shopsim.results.intervals import Estimate

LABELS = {name: measure.label for name, measure in MEASURES.items()}
NOTHING = "-"


class ReportTable(NamedTuple):
    """A table for the terminal or the page. Each cell prints as its text."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]
    note: str = ""

    def without_columns_of(self, blank: str) -> Self:
        """Leave out the columns that have `blank` in every row."""
        columns = zip(self.header, *self.rows, strict=True)
        filled = (column for column in columns if set(map(str, column[1:])) != {blank})
        header, *rows = zip(*filled, strict=True)
        return self._replace(header=header, rows=rows)


def size_of(problem: Problem) -> str:
    jobs, machines = counted(len(problem.jobs), "job"), counted(len(problem.machines), "machine")
    return f"{jobs}, {counted(problem.size, 'operation')} on {machines}"


def rounded(value: float) -> float:
    """A mean to two decimals, or to three digits if it is small."""
    return round(value, 2) if abs(value) >= 1 else float(f"{value:.3g}")


def formula(weights: Weights) -> str:
    return " + ".join(f"{weight:.3g} {LABELS[term]}" for term, weight in weights.terms().items())


def when(problem: Problem, time: Time) -> str:
    """An instant for reading at a glance: "Mon 2 Mar 06:30" if the problem has a clock."""
    if problem.clock is None:
        return format_time(_brief(time))
    date = problem.clock.date_of(time)
    year = "" if date.year == problem.clock.start.year else f" {date.year}"
    return f"{date:%a} {date.day} {date:%b}{year} {date:%H:%M}"


def lasting(problem: Problem, time: Time) -> str:
    """A length of time for reading at a glance."""
    return length(problem, _brief(time))


def _brief(time: Time) -> Time:
    """Round a time of more than three decimals, which was drawn at random and not typed."""
    return time if round(time, 3) == time else rounded(time)


def number(value: float | None) -> str:
    return NOTHING if value is None else format_time(rounded(value))


def signed(value: float | None) -> str:
    return f"+{number(value)}" if value and value > 0 else number(value)


def amount(problem: Problem, measure: str, value: float) -> str:
    """A measure's value, with its unit if it has one."""
    return length(problem, rounded(value)) if MEASURES[measure].kind == "time" else number(value)


def in_unit(problem: Problem) -> str:
    return f" in {problem.clock.unit}s" if problem.clock else ""


def roughly_when(problem: Problem, time: float | None) -> str:
    """An instant that is known only roughly: a date is given to the minute."""
    if time is None or problem.clock is None:
        return number(time)
    return when(problem, time)


def with_margin(estimate: Mapping[str, Any], *, sign: bool = False) -> str:
    mean, high = estimate["mean"], estimate["high"]
    text = signed(mean) if sign else number(mean)
    return (
        text if mean is None or high is None or high == mean else f"{text} ± {number(high - mean)}"
    )


def percent(share: float) -> str:
    """Only what never or always happened is 0% or 100%."""
    if 0 < share < 0.005:
        return "<1%"
    return ">99%" if 0.995 <= share < 1 else f"{share:.0%}"


def odds(chance: Estimate | None) -> str:
    if chance is None or chance["mean"] is None:
        return NOTHING
    mean, low, high = (
        percent(value or 0) for value in (chance["mean"], chance["low"], chance["high"])
    )
    return mean if chance["low"] == chance["high"] else f"{mean} ({low} to {high})"
