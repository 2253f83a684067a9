"""How long work takes: real durations around the planned ones, and the times of random routes."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

from scenarios.values import LARGEST_CV, above_zero, as_choice, as_cv, sections_of
from scheduler.model.errors import InputError, located
from scheduler.model.frozen import settle
from scheduler.model.job import Operation
from scheduler.model.machine import ANY
from scheduler.model.ticks import Time, as_count, as_time

# A cut-off may stretch a distribution at most this much, to keep its mean.
_MOST_STRETCH = 3


@dataclass(frozen=True, slots=True)
class OwnDurations:
    """The real durations of a `job`'s work, of an `operation`, or of the work on a `machine`.

    They follow a `distribution` with a `cv`, or a triangular one through three `estimates` (the
    least, the likeliest and the most), or are drawn from `samples`. Estimates and samples are
    times, or if `relative`, multiples of the planned duration.
    """

    job: str = ANY
    operation: int | str | None = None
    machine: str = ANY
    distribution: str | None = None
    cv: float | None = None
    estimates: Sequence[float] = ()
    samples: Sequence[float] = ()
    relative: bool = False

    def __post_init__(self) -> None:
        estimates, samples = _times(self.estimates, "estimates"), _times(self.samples, "samples")
        if not isinstance(self.operation, str | None):
            settle(self, operation=as_count(self.operation, "the operation's position"))
        settle(self, job=str(self.job), machine=str(self.machine))
        settle(self, estimates=estimates, samples=samples, relative=bool(self.relative))
        named = self.distribution is not None and not (
            estimates and self.distribution == "triangular"
        )
        if bool(estimates) + bool(samples) + (named or self.cv is not None) != 1:
            raise InputError("give one of cv with its distribution, estimates, and samples")
        if estimates and (len(estimates) != 3 or sorted(estimates) != list(estimates)):
            raise InputError(f"estimates are [least, likeliest, most], not {list(estimates)}")
        if not (estimates or samples):
            distribution, cv = _spread(self.distribution or "lognormal", self.cv)
            settle(self, distribution=distribution, cv=cv, relative=True)

    @property
    def precedence(self) -> tuple[bool, bool, bool]:
        """Of several that cover some work, the one that names it most closely holds."""
        return self.operation is not None, self.job != ANY, self.machine != ANY

    def covers(self, position: int, operation: Operation) -> bool:
        """Whether its `operation` is this one, which it may name by position, step or name."""
        return self.operation in (None, position, operation.step, operation.name, operation.title)


class Recorded(NamedTuple):
    """How long an operation really took: on this machine, or with None on whichever runs it."""

    job: str
    operation: int
    machine: str | None
    duration: Time


@dataclass(frozen=True, slots=True)
class Durations:
    """Random durations whose mean is the nominal one; `cv` is standard deviation over mean.

    Some work may have its `own` distribution instead, and `recorded` durations overrule both.
    """

    distribution: str = "lognormal"
    cv: float | None = None
    own: Sequence[OwnDurations] = ()
    recorded: Sequence[Recorded] = ()

    def __post_init__(self) -> None:
        settle(self, own=sections_of(OwnDurations, self.own, "own"))
        settle(self, recorded=tuple(map(Recorded._make, self.recorded)))
        alone = self.has_exceptions and self.cv is None and self.distribution == "lognormal"
        distribution, cv = _spread(self.distribution, 0 if alone else self.cv)
        settle(self, distribution=distribution, cv=cv)

    @property
    def has_exceptions(self) -> bool:
        return bool(self.own or self.recorded)

    @property
    def are_random(self) -> bool:
        return bool(self.cv or self.own)


@dataclass(frozen=True, slots=True)
class Times:
    """The planned durations of random routes. An Erlang distribution has a `shape`, not a `cv`.

    A draw above `max` is made again, and `mean` is that of the draws that are kept.
    """

    distribution: str
    mean: Time
    cv: float | None = None
    shape: int | None = None
    max: Time | None = None

    def __post_init__(self) -> None:
        distribution = as_choice(self.distribution, "distribution", (*LARGEST_CV, "erlang"))
        settle(self, mean=above_zero(self.mean, "mean"), max=above_zero(self.max, "max"))
        if (distribution == "erlang") != (self.shape is not None) or (self.shape and self.cv):
            raise InputError("an erlang distribution has a shape, such as 2, and the others a cv")
        if self.shape is None:
            settle(self, distribution=distribution, cv=_spread(distribution, self.cv)[1])
        else:
            settle(self, distribution=distribution, shape=as_count(self.shape, "shape", most=1000))
        self.uncut_mean()

    @property
    def spread(self) -> tuple[str, float]:
        """The distribution and cv of the draws, before any are refused."""
        return ("gamma", self.shape**-0.5) if self.shape else (self.distribution, self.cv or 0)

    def uncut_mean(self) -> float:
        """The mean of all draws, such that those up to `max` have the `mean`."""
        if self.max is None:
            return self.mean
        return self.mean * _stretch(*self.spread, self.max / self.mean)


def _spread(given: str, cv: float | None) -> tuple[str, float]:
    distribution = as_choice(given, "distribution", LARGEST_CV)
    if distribution == "exponential":
        if cv not in (None, 1):
            raise InputError("an exponential distribution has cv = 1; use gamma for another")
        return distribution, 1.0
    if cv is None:
        raise InputError("cv is missing: the standard deviation over the mean, such as 0.2")
    return distribution, as_cv(cv, "cv", distribution)


def _times(given: Any, what: str) -> tuple[Time, ...]:
    if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        raise InputError(f"{what} is a list of numbers, not {given!r}")
    with located(what):
        return tuple(as_time(one, "each") for one in given)


@cache
def _stretch(distribution: str, cv: float, limit: float) -> float:
    """What to multiply draws with a mean of 1 by, for those up to `limit` to have that mean."""
    from scipy.optimize import brentq
    from scipy.special import gammainc, ndtr

    if distribution in ("uniform", "triangular") or not cv:
        raise InputError("this distribution has an upper end already, so leave out max")
    shape, sigma = cv**-2, math.sqrt(math.log1p(cv * cv))

    def excess(stretch: float) -> float:
        cut = limit / stretch
        if distribution == "lognormal":
            middle = math.log(cut) / sigma
            below, kept = ndtr(middle - sigma / 2), ndtr(middle + sigma / 2)
        else:
            below, kept = gammainc(shape + 1, shape * cut), gammainc(shape, shape * cut)
        return float(stretch * below - kept) if kept > 0.05 else math.nan

    tried = (1 + (_MOST_STRETCH - 1) * step / 200 for step in range(201))
    if not (enough := next((stretch for stretch in tried if excess(stretch) >= 0), None)):
        raise InputError("max is too near the mean for a distribution as wide as this")
    return 1 if enough == 1 else round(brentq(excess, 1, enough), 9)
