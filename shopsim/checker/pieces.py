"""The pieces of a lot, followed from one operation to the next, batch by batch. Times are ticks."""

from collections.abc import Sequence
from fractions import Fraction
from math import ceil
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from shopsim.checker.working_time import Span

Ticks = NDArray[np.int64]

# Of a lot with more transfer batches than this, so many are followed, evenly spread.
_MOST_BATCHES = 200_000


class Progress:
    """Work that is done in these stretches, which are in order."""

    def __init__(self, stretches: Sequence[Span]) -> None:
        self._starts, self._ends = np.array(stretches or [(0, 0)], np.int64).T
        self._done = np.cumsum(self._ends - self._starts)

    def by(self, instants: Ticks) -> Ticks:
        """How much has been done by each of these instants."""
        index = np.minimum(np.searchsorted(self._ends, instants), len(self._ends) - 1)
        starts, ends = self._starts[index], self._ends[index]
        done: Ticks = self._done[index] - ends + np.clip(instants, starts, ends)
        return done

    def reaches(self, amounts: Ticks) -> Ticks:
        """The first instant by which each of these amounts has been done."""
        return self._instants(amounts, "left")

    def passes(self, amounts: Ticks) -> Ticks:
        """The instant at which work goes on beyond each of these amounts."""
        return self._instants(amounts, "right")

    def _instants(self, amounts: Ticks, side: Literal["left", "right"]) -> Ticks:
        index = np.minimum(np.searchsorted(self._done, amounts, side), len(self._ends) - 1)
        instants: Ticks = self._ends[index] - np.maximum(0, self._done[index] - amounts)
        return instants


def work_by_batch(share: float, duration: int, lot_setup: int) -> tuple[Ticks, Ticks]:
    """For each transfer batch, the work done when it is first needed, and when it is through.

    The lot is set up with its first batch at the machine. The last batch is what remains.
    """
    count = ceil(1 / Fraction(share).limit_denominator(10**9))
    batches = np.linspace(0, count - 1, min(count, _MOST_BATCHES)).round()
    lot_setup = min(lot_setup, duration)
    begun, through = (
        lot_setup + np.rint(done * share * (duration - lot_setup)).astype(np.int64)
        for done in (batches, batches + 1)
    )
    begun[0], through[-1] = 0, duration
    return begun, through
