"""Transfer batches: how early an operation may start behind the one that feeds it. Times are ticks.

A lot moves on in batches that are each a `share` of it; the last is what remains. A batch leaves
when its last piece is made, and is needed when work on its first piece begins. A plan starts the
next operation late enough for every batch to be there when it is needed.
"""

from collections.abc import Callable
from math import ceil
from typing import Any

from scheduler.model.calendar import Span
from scheduler.model.hours import Hours

# Of the shop's openings, one machine's hours, a tick and, for the second, an amount of work.
_Opening = Callable[[Any, Any, int], Span]
_Rewind = Callable[[Any, Any, int, int], int]


def batch_count(share: float) -> int:
    return ceil(1 / share - 1e-9)


def batch_work(batches: int, share: float, duration: int, lot_setup: int) -> int:
    """How much of an operation's `duration` is done when this many batches are through it."""
    if batches >= batch_count(share):
        return duration
    lot_setup = min(lot_setup, duration)
    return lot_setup + round(batches * share * (duration - lot_setup))


def batches_out(done: int, share: float, duration: int, lot_setup: int) -> int:
    """How many batches an operation that is still under way has sent on after `done` work."""
    making, most = share * (duration - lot_setup), batch_count(share) - 1
    batches = min(most, int((done - lot_setup) / making) + 1) if making > 0 else most
    while batches > 0 and batch_work(batches, share, duration, lot_setup) > done:
        batches -= 1
    return max(0, batches)


def transfer_rule(opening: _Opening, rewind: _Rewind) -> Callable[..., Span]:
    """The rule for one way of reading calendars, so that Python and the kernels share it."""

    def transfer_times(
        openings: Any,
        share: float,
        lag: int,
        end: int,
        feeder: tuple[Any, int, int],
        taker: tuple[Any, int, int],
        batch: int = 1,
    ) -> Span:
        """When the first batch is at the taker's machine, and the taker's earliest start.

        `feeder` and `taker` are each an operation's (machine hours, duration, lot setup). The
        feeder ends at `end`, and each batch takes `lag` to arrive. The result is exact if both
        pause only for their machines' closures. It is safe if they pause for more, since the
        feeder is taken to work as late as it can, and the taker as early. Only the batches from
        `batch` on are considered.
        """
        feeder_hours, feeder_work, feeder_setup = feeder
        taker_hours, taker_work, taker_setup = taker
        making = share * (feeder_work - feeder_setup)
        using = share * (taker_work - taker_setup)
        # At equal speeds, rounding to ticks decides which batch is tightest.
        steady = abs(making - using) >= 2 or abs(making - round(using)) < 1e-6 / batch_count(share)
        last, first, start = batch_count(share), 0, 0
        while batch <= last:
            to_make = feeder_work - batch_work(batch, share, feeder_work, feeder_setup)
            leaves = rewind(openings, feeder_hours, end, to_make)
            arrives, step = leaves + lag, 1
            if batch == 1:
                first = start = arrives
            else:
                used = batch_work(batch - 1, share, taker_work, taker_setup)
                start = max(start, rewind(openings, taker_hours, arrives, used))
            if steady and 1 < batch < last - 2:
                # Until a machine opens or closes, only the first and last batch can be tightest.
                opens, closes = opening(openings, taker_hours, arrives)
                calm = (opens if opens > arrives else closes) - arrives
                calm = min(calm, opening(openings, feeder_hours, max(0, leaves - 1))[1] - leaves)
                step = max(1, min(calm // (int(making) + 2), last - 1 - batch))
            batch += step
        return first, start

    return transfer_times


def _opening(_: None, hours: Hours, tick: int) -> Span:
    return hours.opening(tick)


def _rewind(_: None, hours: Hours, tick: int, work: int) -> int:
    return hours.rewind(tick, work)


transfer_times = transfer_rule(_opening, _rewind)
