"""Order release: the pool in which jobs wait until a rule lets them onto the floor."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from scenarios.values import above_zero, as_choice
from scheduler.model.calendar import FOREVER
from scheduler.model.errors import InputError
from scheduler.model.frozen import settle
from scheduler.model.job import Job
from scheduler.model.snapshot import Snapshot
from scheduler.model.ticks import Time, as_count, as_time, to_ticks
from scheduler.rules import release

# Is shown the floor and the jobs in the pool, and returns those to release.
ReleaseFunction = Callable[[Snapshot, Sequence[Job]], Any]

# The keys of each rule. All but those in `_OPTIONAL` must be given.
RULE_KEYS = {
    "conwip": ("cap",),
    "planned": ("allowance",),
    "lums-cor": ("norm", "period", "allowance"),
    "function": ("period",),
}
_OPTIONAL = {("lums-cor", "allowance"), ("function", "period")}
_NUMBERS = {"conwip": release.CONWIP, "planned": release.PLANNED, "lums-cor": release.LUMS_COR}


@dataclass(frozen=True, slots=True)
class Pool:
    """The `rule` is "conwip", "planned", "lums-cor" or a user's function.

    At most `cap` jobs are on the floor. A job's planned date is its due date less `allowance` for
    each operation. At each `period`, jobs are released as far as they keep loads within the `norm`.
    """

    rule: str | ReleaseFunction
    cap: int | None = None
    allowance: Time | None = None
    norm: Time | str | None = None
    period: Time | None = None

    def __post_init__(self) -> None:
        if not callable(self.rule):
            spelt = str(self.rule).replace("_", "-").replace(" ", "-")
            settle(self, rule=as_choice(spelt, "release rule", _NUMBERS))
        kind = self.rule if isinstance(self.rule, str) else "function"
        for key in ("cap", "allowance", "norm", "period"):
            given, wanted = getattr(self, key) is not None, key in RULE_KEYS[kind]
            if given and not wanted:
                raise InputError(f"{kind} has no {key}; its keys are {', '.join(RULE_KEYS[kind])}")
            if wanted and not given and (kind, key) not in _OPTIONAL:
                raise InputError(f"{key} is missing, which {kind} needs")
        settle(
            self,
            cap=None if self.cap is None else as_count(self.cap, "cap"),
            allowance=None if self.allowance is None else as_time(self.allowance, "allowance"),
            norm="inf" if self.norm in (math.inf, "inf") else above_zero(self.norm, "norm"),
            period=above_zero(self.period, "period"),
        )


def release_rule(pool: Pool | None) -> release.ReleaseRule:
    """The pool's rule in ticks. A user's function is none that compiled code could follow."""
    if pool is None:
        return release.AT_ONCE
    norm = FOREVER if isinstance(pool.norm, str) else to_ticks(pool.norm or 0)
    return release.ReleaseRule(
        _NUMBERS[pool.rule] if isinstance(pool.rule, str) else release.IMMEDIATE,
        pool.cap or 0,
        to_ticks(pool.allowance or 0),
        min(norm * release.LOAD_SCALE, 4 * FOREVER),
        to_ticks(pool.period or 0),
    )
