"""Numbers, times and estimates as every report words them."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, Self

from scheduler.model.clock import SECONDS_PER_UNIT
from scheduler.model.objective import Weights
from scheduler.model.problem import Problem
from scheduler.model.schedule import Slot
from scheduler.model.ticks import Time, format_time
from scheduler.model.wording import counted, in_words, label_of, length, short_due, short_moment
from scheduler.model.wording import step_name as step_name
from shopsim.results.measures import STUDY_MEASURES


class _Labels(dict[str, str]):
    def __missing__(self, measure: str) -> str:
        return STUDY_MEASURES[measure].label


LABELS = _Labels()
NOTHING = "-"
OUTSIDE = "outside"  # where a step with no machine is


class ReportTable(NamedTuple):
    """A table for the terminal or the page. Each cell prints as its text."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]
    note: str = ""

    def without_columns_of(self, blank: str) -> Self:
        """Leave out the columns that have `blank` in every row."""
        if not self.rows:
            return self
        columns = zip(self.header, *self.rows, strict=True)
        filled = (column for column in columns if set(map(str, column[1:])) != {blank})
        header, *rows = zip(*filled, strict=True)
        return self._replace(header=header, rows=rows)

    def lines(self, most: int) -> list[str]:
        """The first rows under their header, in columns for the terminal."""
        table = [self.header, *([str(cell) for cell in row] for row in self.rows[:most])]
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        lines = ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in table]
        return lines + [f"  and {len(self.rows) - most:,} more"] * (len(self.rows) > most)


class Cell(NamedTuple):
    """A table's cell, with on the page a meter filled to `share`, an `alarm` or a `job`'s link."""

    text: str
    share: float | None = None
    alarm: bool = False
    job: str | None = None

    def __str__(self) -> str:
        return self.text


def size_of(problem: Problem) -> str:
    jobs, machines = counted(len(problem.jobs), "job"), counted(len(problem.machines), "machine")
    return f"{jobs}, {counted(problem.size, 'operation')} on {machines}"


def rounded(value: float) -> float:
    """A mean to two decimals, or to three digits if it is small."""
    return round(value, 2) if abs(value) >= 1 else float(f"{value:.3g}")


def formula(weights: Weights) -> str:
    if weights.name == "due-dates":
        after = [LABELS[term] for term in weights.terms() if term not in ("tardiness", "stability")]
        return ", then ".join(
            ["due-dates: lateness first", "a calm plan", *filter(None, [" and ".join(after)])]
        )
    return " + ".join(f"{weight:.3g} {LABELS[term]}" for term, weight in weights.terms().items())


def when(problem: Problem, time: Time) -> str:
    """An instant for reading at a glance: "Mon 2 Mar 06:30" if the problem has a clock."""
    return short_moment(problem, time if problem.clock else _brief(time))


def placed(problem: Problem, slot: Slot) -> str:
    start, end = when(problem, slot.start), when(problem, slot.end)
    return f"{label_of(problem, slot.machine or OUTSIDE)} {start} to {end}"


def lasting(problem: Problem, time: Time) -> str:
    """A length of time for reading at a glance: "3 days 4 h" if the problem has a clock."""
    return _in_two_units(problem, time, "day")


def working(problem: Problem, time: Time) -> str:
    """An amount of work, which is told in hours: a working day does not have 24 of them."""
    return _in_two_units(problem, time, "hour")


def _in_two_units(problem: Problem, time: Time, largest: str) -> str:
    seconds = abs(time) * SECONDS_PER_UNIT[problem.clock.unit] if problem.clock else 0
    if seconds < 1:
        return length(problem, _brief(time))
    # Seconds matter only in the first ten minutes, and minutes only within a day or 100 hours.
    whole = round(seconds)
    if whole >= (86_400 if largest == "day" else 360_000):
        whole = round(whole / 3600) * 3600
    elif whole >= 600:
        whole -= whole % 60  # as a time of day is cut, so that the two agree
    return "-" * (time < 0) + in_words(whole, largest)


def due_date(problem: Problem, due: Time) -> str:
    return short_due(problem, due) if problem.clock else when(problem, due)


def _brief(time: Time) -> Time:
    """Round a time of more than three decimals, which was drawn at random and not typed."""
    return time if round(time, 3) == time else rounded(time)


def number(value: float | None) -> str:
    return NOTHING if value is None else format_time(rounded(value))


def amount(problem: Problem, measure: str, value: float) -> str:
    """A measure's value, with its unit if it has one."""
    if STUDY_MEASURES[measure].kind == "number":
        return number(value)
    return (working if STUDY_MEASURES[measure].work else lasting)(problem, rounded(value))


def roughly_when(problem: Problem, time: float | None) -> str:
    """An instant that is known only roughly: a date is given to the minute."""
    if time is None or problem.clock is None:
        return number(time)
    return when(problem, time)


def figure(problem: Problem, measure: str, value: float | None) -> str:
    """A measure's value in a table: in days and hours if the shop has dates."""
    return amount(problem, measure, value) if problem.clock and value else number(value)


def with_margin(
    estimate: Mapping[str, Any],
    words: Callable[[float | None], str] = number,
    *,
    sign: bool = False,
) -> str:
    mean, high = estimate["mean"], estimate["high"]
    text = ("+" if sign and mean and mean > 0 else "") + words(mean)
    exact = mean is None or high is None or high == mean
    return text if exact else f"{text} ± {words(high - mean)}"


def percent(share: float) -> str:
    """Only what never or always happened is 0% or 100%."""
    if 0 < share < 0.005:
        return "<1%"
    return ">99%" if 0.995 <= share < 1 else f"{share:.0%}"


def odds(chance: Mapping[str, Any] | None) -> str:
    if chance is None or chance["mean"] is None:
        return NOTHING
    mean, low, high = (
        percent(value or 0) for value in (chance["mean"], chance["low"], chance["high"])
    )
    return mean if chance["low"] == chance["high"] else f"{mean} ({low} to {high})"
