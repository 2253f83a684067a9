"""Margins that keep each job on time with a given chance, found by simulation.

A job's margin is the time from its planned end to its due date. The plan's order is kept.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import ceil, log10, sqrt
from typing import NamedTuple

import numpy as np

from scheduler.engine.shop import TICKS, Array
from scheduler.search.just_in_time.justification import Jobs, MovablePlan

# So many rounds adjust the margins both ways, and at most so many more only widen them.
_ADJUSTING, WIDENING = 7, 9
_DAMPING, _HASTE = 0.8, 1.25
# Margins aim this many standard errors above the chance, so that fresh futures bear them out.
_CUSHION = 2.0


class Overshoot(NamedTuple):
    """By job: how far past its due date it ends, in the future that decides its chance.

    `aimed` allows for the error of the sample, and `sure` is above 0 only where the chance is
    missed beyond doubt.
    """

    aimed: Array
    sure: Array

    @classmethod
    def of(cls, delays: Array, chance: float) -> "Overshoot":
        """`delays` has a row for each future, and a column for each job."""
        error = _CUSHION * sqrt(chance * (1 - chance) / len(delays))
        shares = np.clip([chance + error, chance - error], 0, 1)
        return cls(*np.quantile(delays, shares, axis=0, method="higher").astype(TICKS))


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
            trial.advance(~(jobs.timed[owners] & jobs.opening), leaps=False)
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

    def widened(self, margins: Array, overshoot: Array) -> Array:
        """By a little more than they fall short, since a job that moves meets other delays."""
        return self.rounded(margins + _HASTE * overshoot)

    def rounded(self, margins: Array) -> Array:
        step = 10 ** max(0, ceil(log10(self.typical)) - 2)
        whole = np.ceil(np.where(self.jobs.dated, margins, 0) / step).astype(TICKS) * step
        return np.asarray(np.maximum(whole, self.least))
