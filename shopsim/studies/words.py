"""Estimates as a person would say them."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from scheduler.model.problem import Problem
from scheduler.model.ticks import format_time
from scheduler.model.wording import length
from shopsim.reports import summary
from shopsim.reports.summary import rounded
from shopsim.results.intervals import Estimate

NOTHING = "-"


class Table(NamedTuple):
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]


def without_blanks(table: Table) -> Table:
    """Leave out the columns that have nothing in any row."""
    columns = [
        one for one in zip(table.header, *table.rows, strict=True) if set(one[1:]) != {NOTHING}
    ]
    header, *rows = zip(*columns, strict=True)
    return Table(table.title, header, rows)


def number(value: float | None) -> str:
    return NOTHING if value is None else format_time(rounded(value))


def signed(value: float | None) -> str:
    return f"+{number(value)}" if value and value > 0 else number(value)


def amount(problem: Problem, measure: str, value: float) -> str:
    """A measure's value, with its unit if it has one."""
    counted = measure in ("objective", "late_jobs")
    return number(value) if counted else length(problem, rounded(value))


def in_unit(problem: Problem) -> str:
    return f" in {problem.clock.unit}s" if problem.clock else ""


def when(problem: Problem, time: float | None) -> str:
    """An instant that is known only roughly: a date is given to the minute."""
    if time is None or problem.clock is None:
        return number(time)
    return summary.when(problem, time)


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
