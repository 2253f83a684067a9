"""The clock on which pushes are priced: it runs while much of the shop can work."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from scheduler.engine import shop as layout
from scheduler.engine.shop import NEVER, Array, Shop

_OPEN_SHARE = 0.3  # of the work, whose machines must be open
_MOST_LAPS = 2000
_HOURS = ["first", "cycle", "stop", "period"]


class Clock(NamedTuple):
    hours: Array  # one record, like a machine's
    openings: Array
    pace: float  # the ticks that pass for each on the clock


def clock_of(shop: Shop, modes: Array, since: int, until: int) -> Clock:
    """The clock for a plan with these modes and this span. Long after that it never stops."""
    hours = np.zeros(1, layout.MACHINE)
    if not len(shop.openings):
        return Clock(hours, shop.openings, 1.0)
    horizon, chosen = 2 * until - since + 1, shop.modes[modes]
    work = (chosen["duration"] + 1.0) * (shop.machines["places"][chosen["machine"]] > 0)
    shares: Counter[tuple[int, ...]] = Counter()
    loads = np.bincount(chosen["machine"], work, len(shop.machines)) / max(1, work.sum())
    for calendar, load in zip(shop.machines[_HOURS].tolist(), loads.tolist(), strict=True):
        shares[calendar] += load
    staffed = work[shop.details["stop"][modes] > shop.details["first"][modes]].sum()
    shifts = set(shop.staff.units[_HOURS].tolist()) if 2 * staffed > work.sum() else set()
    spans = {calendar: _unrolled(shop, calendar, since, horizon) for calendar in {*shares, *shifts}}
    edges = np.unique(np.concatenate([[0, since, horizon], *spans.values()]).clip(0, horizon))

    def is_open(calendar: tuple[int, ...]) -> Array:
        return np.asarray(np.searchsorted(spans[calendar], edges[:-1], side="right") % 2 == 1)

    running = sum(share * is_open(calendar) for calendar, share in shares.items()) >= _OPEN_SHARE
    if shifts:
        running &= np.any([is_open(calendar) for calendar in shifts], axis=0)
    changes = np.diff(np.r_[False, running, True].astype(int))
    starts, ends = edges[changes == 1], np.append(edges[changes == -1], 4 * NEVER)
    openings = np.zeros(len(starts), layout.OPENING)
    openings["start"], openings["end"] = starts, ends
    openings["worked"][1:] = np.cumsum(ends - starts)[:-1]
    within = (ends.clip(since, until) - starts.clip(since, until)).sum()
    if within in (0, until - since):
        return Clock(hours, openings, 1.0)
    hours["stop"] = len(openings)
    return Clock(hours, openings, float((until - since) / within))


def _unrolled(shop: Shop, calendar: tuple[int, ...], since: int, horizon: int) -> Array:
    """The ticks at which a calendar opens and closes in turn, at least over a span."""
    first, cycle, stop, period = calendar
    if first == stop:
        return np.array([0, NEVER])
    rows = shop.openings[first:stop]
    ticks: Array = np.c_[rows["start"], rows["end"]].ravel()
    if not period:
        return ticks
    once, repeated = np.split(ticks, [2 * (cycle - first)])
    passed = max(0, (since - repeated[-1]) // period)
    laps = passed + np.arange(min(_MOST_LAPS, (horizon - since) // period + 3))
    unrolled: Array = np.r_[once, (repeated + period * laps[:, None]).ravel()]
    return np.append(unrolled, [unrolled[-1], NEVER]) if len(laps) == _MOST_LAPS else unrolled
