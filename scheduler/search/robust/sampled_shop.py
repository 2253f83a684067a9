"""A packed shop's sampled futures, laid out as the lanes that the robust search works on."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from scheduler.compiler.lanes import aligned_rows
from scheduler.engine.packing import Packing
from scheduler.engine.shop import INDEX, TICKS, Array
from scheduler.model.hours import Hours, hours_of
from scheduler.model.ticks import to_ticks
from scheduler.search.robust.sampled_costs import FIRST_OPERATION, HOLDER, WINDOW, Lanes

# Of the horizon: more than single precision loses over a long chain of operations.
_TOLERANCE = 1e-6
# A quantile is taken as the mean of the costs within this share of it, which is smoother.
_BAND = 0.04


class Sample(NamedTuple):
    """Futures of a snapshot, one to a column. Ticks count from its now, and are known `until` one.

    Attributes
    ----------
    factors
        Real over nominal durations. All operations follow one law, so these are just many draws.
    releases
        By job.
    outages
        By machine: the start and the end of each, in an array of outages x 2 x futures.
    restarting
        The machines whose breakdowns make work begin again.
    """

    until: int
    factors: Array
    releases: Mapping[str, Array]
    outages: Mapping[str, Array]
    restarting: frozenset[str]


class SampledShop:
    """Draws some of the sample's futures at a time. Their mean counts, or their `quantile`."""

    def __init__(self, packing: Packing, sample: Sample, quantile: float | None) -> None:
        self._packing, self._sample, self._now = packing, sample, to_ticks(packing.snapshot.now)
        self._band = (0, 1) if quantile is None else (quantile - _BAND, quantile + _BAND)
        self._draws = np.sort(sample.factors, axis=None)
        self._futures = sample.factors.shape[1]
        self._releases = np.zeros((len(packing.shop.jobs), self._futures))
        for row, first in zip(self._releases, packing.shop.jobs["first"].tolist(), strict=True):
            row[:] = sample.releases.get(packing.keys[first][0], 0)
        self._windows, self._stoppages = self._lay_out_stoppages()

    def lanes(self, random: np.random.Generator, most: int) -> Lanes:
        """Each operation meets every stratum of its law once: a Latin hypercube."""
        shop, count = self._packing.shop, min(most, self._futures)
        operations, units = len(shop.operations), len(self._packing.equipment.units)
        chosen = random.choice(self._futures, count, replace=False)
        factors = aligned_rows(operations, count)
        factors[:] = self._draws.reshape(count, -1).mean(axis=1)
        times = aligned_rows(FIRST_OPERATION + operations + len(shop.jobs), count)
        times[FIRST_OPERATION + operations :] = self._releases[:, chosen]
        stoppages = aligned_rows(len(self._stoppages), count)
        stoppages[:] = self._stoppages[:, chosen]
        return Lanes(
            self._now,
            _TOLERANCE * self._sample.until,
            random.permuted(factors, axis=1, out=factors),
            times,
            self._windows,
            stoppages,
            np.column_stack((stoppages[::2].min(axis=1), stoppages[1::2].max(axis=1))).ravel(),
            np.zeros(len(shop.machines) + len(shop.places) + units, HOLDER),
            np.arange(count, dtype=INDEX),
            *(min(count, max(0, round(share * count))) for share in self._band),
        )

    def _lay_out_stoppages(self) -> tuple[Array, Array]:
        """Modes share a window if they have one machine, and people with the same shifts."""
        shop, names = self._packing.shop, self._packing.equipment.names
        kinds = np.column_stack(
            (shop.modes["machine"], shop.details["first"], shop.details["stop"])
        )
        kinds, kind_of = np.unique(kinds, axis=0, return_inverse=True)
        known: dict[object, tuple[int, int, bool]] = {}
        windows, tables, size = [], [], 0
        for machine, *needs in kinds.tolist():
            name = names[machine] or ""
            if (key := (machine, groups := self._hours(name, range(*needs)))) not in known:
                tables.append(self._stoppages_of(name, groups))
                restarts = name in self._sample.restarting or not shop.machines[machine]["pauses"]
                known[key], size = (size, size + len(tables[-1]), restarts), size + len(tables[-1])
            windows.append(known[key])
        return np.array(windows, WINDOW)[kind_of], np.concatenate(tables)

    def _hours(self, name: str, needs: range) -> tuple[frozenset[Hours], ...]:
        """Work goes on while any hours of each group are open."""
        equipment, staff = self._packing.equipment, self._packing.shop.staff
        machine = equipment.by_name.get(name)
        groups = [frozenset([hours_of(machine.calendar if machine else None)])]
        for first, stop, setup_only, _ in (staff.needs[need].tolist() for need in needs):
            if not setup_only:
                units = staff.qualified[first:stop].tolist()
                groups.append(frozenset(equipment.units[unit].hours for unit in units))
        return tuple(groups)

    def _stoppages_of(self, name: str, groups: Sequence[frozenset[Hours]]) -> Array:
        until, outages = self._sample.until, self._sample.outages
        closed = np.concatenate([self._closed(group) for group in groups])
        spans = _disjoint(closed[:, :, None]).repeat(self._futures, axis=2)
        if name in outages:
            spans = _disjoint(np.concatenate((spans, outages[name].clip(0, until))))
        return spans.reshape(-1, self._futures).astype(np.float32)

    def _closed(self, group: frozenset[Hours]) -> Array:
        now, until = self._now, self._sample.until
        spans = [span for hours in group for span in hours.between(now, now + until)]
        opened = _disjoint(np.array(spans, TICKS).reshape(-1, 2, 1) - now)
        return np.concatenate(([0], opened.ravel(), [until])).reshape(-1, 2)


def _disjoint(spans: Array) -> Array:
    """Each future's spans in order, with no overlap. Those that are empty in all are left out."""
    spans = np.take_along_axis(spans, spans[:, :1].argsort(axis=0, kind="stable"), axis=0)
    spans[:, 1] = np.maximum.accumulate(spans[:, 1], axis=0)
    spans[1:, 0] = np.maximum(spans[1:, 0], spans[:-1, 1])
    return np.asarray(spans[(spans[:, 0] < spans[:, 1]).any(axis=1)])
