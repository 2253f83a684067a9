"""Times, lengths of time and operations, as a person would say them."""

from collections.abc import Iterable
from datetime import date, datetime, timedelta

from scheduler.model.clock import SECONDS_PER_UNIT, Clock, format_moment
from scheduler.model.errors import InputError
from scheduler.model.job import Job
from scheduler.model.problem import Problem
from scheduler.model.schedule import Key
from scheduler.model.ticks import Time, format_time

UNIT_SYMBOLS = {"second": "s", "minute": "min", "hour": "h", "day": "d"}


def moment(problem: Problem, time: Time) -> str:
    """An instant, as a date if the problem has a clock."""
    return format_moment(problem.clock, time)


def short_moment(problem: Problem, time: Time) -> str:
    """The same for reading at a glance: "Mon 2 Mar 06:30"."""
    if problem.clock is None:
        return format_time(time)
    instant = problem.clock.date_of(time)
    return f"{short_day(problem.clock, instant)} {instant:%H:%M}"


def short_due(problem: Problem, due: Time) -> str:
    """An order that is due at midnight is due on the day that ends then."""
    if problem.clock and (day := day_ending_at(problem.clock.date_of(due))):
        return short_day(problem.clock, day)
    return short_moment(problem, due)


def day_ending_at(moment: datetime) -> date | None:
    return (moment - timedelta(seconds=1)).date() if moment.time() == datetime.min.time() else None


def short_day(clock: Clock, day: date) -> str:
    return f"{day:%a} {day.day} {day:%b}" + ("" if day.year == clock.start.year else f" {day.year}")


def length(problem: Problem, time: Time) -> str:
    """A length of time, with its unit if the problem has one."""
    unit = f" {UNIT_SYMBOLS[problem.clock.unit]}" if problem.clock else ""
    return format_time(time) + unit


def in_words(seconds: int, largest: str = "day") -> str:
    """Whole seconds as "3 days 4 h 5 min", in no unit above the `largest`."""
    words = []
    for unit, size in reversed(SECONDS_PER_UNIT.items()):
        if size <= min(seconds, SECONDS_PER_UNIT[largest]):
            count, seconds = divmod(seconds, size)
            words.append(
                counted(count, unit) if unit == "day" else f"{count:,} {UNIT_SYMBOLS[unit]}"
            )
    return " ".join(words) or "0"


def step_name(job: Job, position: int) -> str:
    """An operation as its routing has it, "step 30 Keyway", or else by its position."""
    step = job.operations[position - 1]
    return (
        f"step {step.step or position} {step.title}".strip()
        if step.label
        else f"operation {position}"
    )


def named(key: Key) -> str:
    return f"{key[0]} operation {key[1]}"


def label_of(problem: Problem, name: str) -> str:
    """What people call the machine or the resource that has this code."""
    return _labels(problem).get(name, name)


def called(problem: Problem, name: str) -> str:
    """The same, with the code that commands and files have: "Big laser (L1)"."""
    label = label_of(problem, name)
    return name if label == name else f"{label} ({name})"


def code_of(problem: Problem, given: str) -> str:
    """The code of the machine or resource that is called so. Any other text stays as it is."""
    labels, wanted = _labels(problem), given.strip().casefold()
    taken = {one.name for one in problem.machines} | {one.name for one in problem.resources}
    taken |= {one.group for one in problem.machines}
    found = [name for name, label in labels.items() if label.casefold() == wanted]
    if given.strip() in taken or not found:
        return given
    if len(found) > 1:
        raise InputError(f"{listed(found)} are all called {given!r}; give the code")
    return found[0]


def _labels(problem: Problem) -> dict[str, str]:
    everyone = (one for some in (problem.machines, problem.resources) for one in some)
    return {one.name: one.label for one in everyone if one.label}


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Iterable[str], most: int = 5) -> str:
    *others, last = shown = list(names)
    if len(shown) > most:
        others, last = shown[: most - 1], f"{len(shown) - most + 1:,} more"
    return f"{', '.join(others)} and {last}" if others else last
