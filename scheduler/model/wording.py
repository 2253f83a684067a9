"""Times, lengths of time and operations, as a person would say them."""

from collections.abc import Iterable

from scheduler.model.clock import format_moment
from scheduler.model.problem import Problem
from scheduler.model.schedule import Key
from scheduler.model.ticks import Time, format_time

UNIT_SYMBOLS = {"second": "s", "minute": "min", "hour": "h", "day": "d"}


def moment(problem: Problem, time: Time) -> str:
    """An instant, as a date if the problem has a clock."""
    return format_moment(problem.clock, time)


def length(problem: Problem, time: Time) -> str:
    """A length of time, with its unit if the problem has one."""
    unit = f" {UNIT_SYMBOLS[problem.clock.unit]}" if problem.clock else ""
    return format_time(time) + unit


def named(key: Key) -> str:
    return f"{key[0]} operation {key[1]}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Iterable[str], most: int = 5) -> str:
    *others, last = shown = list(names)
    if len(shown) > most:
        others, last = shown[: most - 1], f"{len(shown) - most + 1:,} more"
    return f"{', '.join(others)} and {last}" if others else last
