"""The settings of a search, the work that they allow, and what a search returns.

Kernels count their steps, weighted so that a unit of work takes about a nanosecond. The count,
unlike the clock, is the same on every machine and for any number of threads.
"""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from scheduler.model.errors import InputError, unknown
from scheduler.model.frozen import settle
from scheduler.model.schedule import Assignment, Plan, Schedule
from scheduler.model.ticks import Time, as_amount, as_count
from scheduler.rules.names import rule_name

METHODS = ("hybrid", "beam", "dispatch", "cpsat")
MAX_WIDTH = 1_000
# A simulation decides many times, so each decision gets this much of a whole solve's effort.
DECISION_EFFORT = 0.01

# Called now and then with the fraction of the work that is done.
Progress = Callable[[float], None]
WORK_PER_SECOND = 10**9
_MOST = 10**18
# At effort 1, a problem of this many operations gets this much work.
_TYPICAL_SIZE, _TYPICAL_WORK = 240, 3 * WORK_PER_SECOND
_HUGE_SIZE = 50_000


class SuitedRule(str):
    """The beam search's rule where none is asked for: this one, if it suits the objective."""

    __slots__ = ()


SUITED_RULE = SuitedRule("eet")


class OnTime(NamedTuple):
    """The `chance` of being on time that each job is to have, and what tells it.

    For a plan and the names of some jobs, `simulate` gives two arrays with a row for each future:
    the ticks from each job's planned start to its start, and from its due date to its end.
    """

    chance: float
    simulate: Callable[[Plan, Sequence[str]], Any]


class JustInTime(NamedTuple):
    """Start each job as late as lets it end a `buffer` before its due date, or be `on_time`.

    The jobs of a plan in force keep their times, unless they are to be timed `anew`.
    """

    buffer: Time = 0
    on_time: OnTime | None = None
    anew: bool = False


@dataclass(frozen=True, slots=True)
class Settings:
    """`effort` multiplies the default amount of work; a `time_limit` in seconds replaces it.

    Without a time limit, the result does not depend on `workers` (by default every core).

    A plan in force is repaired if the objective puts lateness first, and with `repair` whatever
    the objective is. Planning `afresh` has no regard for it.
    """

    method: str = "hybrid"
    rule: str = "eet"
    local_rule: str = SUITED_RULE
    global_rule: str = SUITED_RULE
    beam_width: int = 5
    filter_width: int = 7
    effort: float = 1
    time_limit: float | None = None
    seed: int = 0
    workers: int | None = None
    afresh: bool = False
    repair: bool = False
    just_in_time: JustInTime | None = None

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise InputError(unknown("method", self.method, METHODS))
        for option in ("rule", "local_rule", "global_rule"):
            if (name := rule_name(given := getattr(self, option))) != given:
                settle(self, **{option: name})
        settle(
            self,
            beam_width=as_count(self.beam_width, "the beam width", most=MAX_WIDTH),
            filter_width=as_count(self.filter_width, "the filter width", most=MAX_WIDTH),
            seed=as_count(self.seed, "the seed", least=0),
            effort=_positive(self.effort, "the effort"),
        )
        if self.time_limit is not None:
            settle(self, time_limit=_positive(self.time_limit, "the time limit"))
        if self.workers is not None:
            settle(self, workers=as_count(self.workers, "the number of workers", most=1024))

    @property
    def threads(self) -> int:
        return self.workers or usable_cores()


@dataclass(frozen=True)
class Outcome:
    """`ties` are the other plans found that are as good. `bounds` are on F1-F3 and F."""

    schedule: Schedule
    ties: tuple[Plan, ...] = ()
    bounds: dict[str, Time] = field(default_factory=dict)
    interrupted: bool = False
    assignments: tuple[Assignment, ...] = ()


def part_of(progress: Progress | None, first: float, last: float) -> Progress | None:
    """The progress of a part of the work, which begins and ends at these shares of it."""
    return (lambda done: progress(min(1, first + done * (last - first)))) if progress else None


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _positive(value: object, what: str) -> float:
    if not (number := as_amount(value, what)):
        raise InputError(f"{what} must be above 0")
    return number


def work_allowed(settings: Settings, operations: int) -> int:
    """Under a time limit this only shapes the search, and the clock ends it."""
    if settings.time_limit:
        return int(min(settings.time_limit * settings.threads * WORK_PER_SECOND, _MOST))
    growth = min(max((operations / _TYPICAL_SIZE) ** 1.5, 0.02), 4)
    # In a huge shop, reading, packing and checking take much of the time that a user will wait.
    growth -= min(max(operations / _HUGE_SIZE - 1, 0), 1)
    return int(min(settings.effort * _TYPICAL_WORK * growth, _MOST))


def beam_work_allowed(settings: Settings) -> int:
    """The budget of the beam method. Only large problems use it up."""
    return _MOST if settings.time_limit else int(min(settings.effort * 40 * WORK_PER_SECOND, _MOST))
