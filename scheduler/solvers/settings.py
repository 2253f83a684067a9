"""How to search, and for how long."""

import os
from collections.abc import Callable
from dataclasses import dataclass

from scheduler.model.errors import InputError, unknown
from scheduler.model.frozen import settle
from scheduler.model.ticks import as_amount, as_count

METHODS = ("hybrid", "beam", "dispatch", "cpsat")
RULES = ("spt", "eet", "lwr", "pt-tot")
MAX_WIDTH = 1_000
# A simulation decides many times, so each decision gets this much of a whole solve's effort.
DECISION_EFFORT = 0.03

# Told now and then what fraction of the work is done.
Progress = Callable[[float], None]


@dataclass(frozen=True, slots=True)
class Settings:
    """`effort` multiplies the default amount of work; a `time_limit` in seconds replaces it.

    Without a time limit, the result does not depend on `workers` (by default every core).
    """

    method: str = "hybrid"
    rule: str = "eet"
    local_rule: str = "eet"
    global_rule: str = "eet"
    beam_width: int = 5
    filter_width: int = 7
    effort: float = 1
    time_limit: float | None = None
    seed: int = 0
    workers: int | None = None

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise InputError(unknown("method", self.method, METHODS))
        for rule in (self.rule, self.local_rule, self.global_rule):
            if rule not in RULES:
                raise InputError(unknown("rule", rule, RULES))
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


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _positive(value: object, what: str) -> float:
    if not (number := as_amount(value, what)):
        raise InputError(f"{what} must be above 0")
    return number
