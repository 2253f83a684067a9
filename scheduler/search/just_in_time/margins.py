"""Margins that keep each job on time with a given chance, found by simulation.

A job's margin is the time from its planned end to its due date. The plan's order is kept.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import ceil, log10, sqrt
from typing import NamedTuple

import numpy as np

from scheduler.engine.shop import NEVER, TICKS, Array
from scheduler.search.just_in_time.justification import Jobs, MovablePlan

# So many rounds adjust the margins both ways, and at most so many more only widen them.
_ADJUSTING, WIDENING = 3, 9
_DAMPING, _HASTE = 0.8, 1.25
# Margins aim this many standard errors above the chance, so that fresh futures bear them out.
_CUSHION = 2.0
# A job is released so late that only in this share of the futures it could have started sooner.
_UNQUEUED = 0.25


class Overshoot(NamedTuple):
    """By job: how far past its due date it ends, in the future that decides its chance.

    `aimed` allows for the error of the sample, and `sure` is above 0 only where the chance is
    missed beyond doubt. `queued` is how long its start is held up in most futures.
    """

    aimed: Array
    sure: Array
    queued: Array

    @classmethod
    def of(cls, waits: Array, delays: Array, chance: float) -> "Overshoot":
        """The arrays are those of `OnTime`."""
        error = _CUSHION * sqrt(chance * (1 - chance) / len(delays))
        shares = np.clip([chance + error, chance - error], 0, 1)
        aimed, sure = np.quantile(delays, shares, axis=0, method="higher")
        return cls(aimed, sure, np.quantile(waits, _UNQUEUED, axis=0, method="lower"))


class Fit(NamedTuple):
    """Fits are compared by their `score`, the lower the better."""

    score: tuple[float, ...]
    plan: MovablePlan
    margins: Array


@dataclass(frozen=True)
class MarginFitting:
    """No margin is below `least`. `typical` is the length of a typical operation.

    A time limit does not cut a fit short, since its margins would then be too small.
    """

    jobs: Jobs
    judge: Callable[[MovablePlan], Overshoot]
    least: Array
    typical: int
    is_interrupted: Callable[[], bool]

    def fit(self, plan: MovablePlan, margins: Array) -> Fit:
        """Begin with these margins. The plan must keep the due dates as well as they can be."""
        jobs, due, owners = self.jobs, self.jobs.shop.jobs["due"], self.jobs.each_operation
        everything, loosest = np.ones(len(owners), bool), jobs.deadlines(plan, due)
        soonest = plan.copy()
        soonest.advance(everything, leaps=False)
        able, fits = jobs.dated & (self.judge(soonest).aimed <= 0), []
        for number in range(_ADJUSTING + WIDENING):
            trial, wanted = soonest.copy(), np.maximum(due - margins, jobs.ends(soonest))
            trial.delay(everything, np.where(jobs.dated, wanted, loosest)[owners], leaps=False)
            ends = jobs.ends(trial)
            trial.advance(~self._held, leaps=False)
            self._skip_queues(trial, np.maximum(jobs.deadlines(plan, due - self.least), ends))
            over = self.judge(trial).aimed * jobs.dated
            missed = over > 0
            score = missed.sum(), over[missed].sum() // self.typical, jobs.earliness(trial, loosest)
            fits.append(Fit(score, trial, margins))
            if self.is_interrupted() or (number >= _ADJUSTING and not np.any(missed & able)):
                break
            if number < _ADJUSTING - 1:
                margins = self.rounded(due - ends + _DAMPING * over)
                continue
            for job in np.flatnonzero(missed & able & (ends <= jobs.ends(soonest))):
                # It cannot start sooner, so the jobs around it have to make way.
                near = (jobs.starts(trial) < ends[job]) & (
                    ends + over[job] > jobs.starts(trial)[job]
                )
                over[near] = np.maximum(over[near], over[job])
            margins = np.where(over > 0, self.widened(due - ends, over), margins)
        return min(fits, key=lambda fit: fit.score)

    @property
    def _held(self) -> Array:
        """The operations that wait for a release."""
        return np.asarray(self.jobs.timed[self.jobs.each_operation] & self.jobs.opening)

    def _skip_queues(self, plan: MovablePlan, deadlines: Array) -> None:
        """Release later the jobs that would only queue behind the delays of others."""
        owners, waits = self.jobs.each_operation, np.maximum(0, self.judge(plan).queued)
        limits = np.where(self._held, plan.ends + (waits - waits % self._step)[owners], NEVER)
        plan.delay(np.ones(len(owners), bool), np.minimum(limits, deadlines[owners]), leaps=False)
        plan.advance(~self._held, leaps=False)

    @property
    def _step(self) -> int:
        """Margins are round numbers."""
        return int(10 ** max(0, ceil(log10(self.typical)) - 2))

    def widened(self, margins: Array, overshoot: Array) -> Array:
        """By a little more than they fall short, since a job that moves meets other delays."""
        return self.rounded(margins + _HASTE * overshoot)

    def rounded(self, margins: Array) -> Array:
        step = self._step
        whole = np.ceil(np.where(self.jobs.dated, margins, 0) / step).astype(TICKS) * step
        return np.asarray(np.maximum(whole, self.least))
