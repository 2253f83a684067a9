"""What holds for each operation whatever the others do: its head, tail and least changeover."""

from collections.abc import Iterator

import numpy as np

from scheduler.bounds.heads import ENTRY, LAG, PATH, find_heads, find_tails
from scheduler.engine.shop import NEVER, TICKS, Array, Shop


def grain_of(shop: Shop) -> int:
    """The largest number of ticks that is sure to divide every time a schedule can hold."""
    if (shop.arcs["share"] < 1).any():
        return 1
    times = [
        *(shop.modes[field] for field in ("duration", "not_before")),
        *(shop.machines[field] for field in ("free", "load", "period")),
        *(shop.jobs[field] for field in ("ready", "committed", "due")),
        np.maximum(0, shop.operations["planned_start"]),
        np.array([shop.committed_until]),
    ]
    if not shop.plain:
        times += [shop.openings["start"], shop.openings["end"], shop.arcs["wait"], shop.places]
        times += [shop.details["arrival"], shop.details["lot_setup"], shop.operations["release"]]
        times += [shop.setups, shop.transport, shop.supplies["time"], shop.arcs["max_wait"]]
    if shop.staff is not None:
        times += [shop.staff.units["free"], shop.staff.units["period"]]
        times += [shop.staff.busy["start"], shop.staff.busy["end"]]
    return max(1, int(np.gcd.reduce([np.gcd.reduce(t[t < NEVER], axis=None) for t in times])))


def least_by_operation(shop: Shop, by_mode: Array) -> Array:
    return np.minimum.reduceat(by_mode, shop.operations["first"])


class Paths:
    """The longest paths through the precedence graph, with each operation in its best mode.

    By mode, `as_first` is the changeover from what its machine is set up for now, and `as_later`
    the least from another family that the machine may run.
    """

    def __init__(self, shop: Shop) -> None:
        modes, operations = shop.modes, shop.operations
        self.grain, self.shortest = grain_of(shop), least_by_operation(shop, modes["duration"])
        self.as_first, self.as_later = np.zeros((2, len(modes)), TICKS)
        entries = np.zeros(len(modes), ENTRY)
        if shop.setups.any():
            entries["arrival"] = shop.details["arrival"]
            for machine, visits in _visits(shop):
                entries["follows_arrival"][visits] = self._add_changeovers(shop, machine, visits)
            entries["changeover"] = np.minimum(self.as_first, self.as_later)
        lags, paths = self._lags(shop), np.zeros(len(operations), PATH)
        find_heads(operations, shop.arcs, modes, shop.machines, shop.openings, lags, entries, paths)
        find_tails(operations, shop.arcs, lags, paths)
        self.heads, self.tails, self.job_tails = paths["head"], paths["tail"], paths["job_tail"]
        self.arrivals = np.maximum(paths["arrival"][modes["operation"]], entries["arrival"])
        ends = np.maximum.reduceat(paths["end"], shop.jobs["first"])
        self.job_ends: Array = np.maximum(ends, shop.jobs["committed"])

    def whole(self, ticks: Array | float) -> Array:
        """Round up to times that can occur, without rounding up a float's error."""
        grains = np.asarray(ticks / self.grain)
        return self.grain * np.ceil(grains - 1e-10 * (1 + abs(grains)))  # type: ignore[no-any-return]

    def idle_by_machine(self, shop: Shop) -> Array:
        """The least time, before its first operation and after its last, that a machine waits."""
        machine, operation = shop.modes["machine"], shop.modes["operation"]
        before, after = np.full((2, len(shop.machines)), NEVER)
        np.minimum.at(before, machine, self.heads[operation])
        np.minimum.at(after, machine, self.tails[operation])
        return np.maximum(before, shop.machines["free"]) + after  # type: ignore[no-any-return]

    def _add_changeovers(self, shop: Shop, number: int, visits: Array) -> Array:
        """Work out those of one machine's modes, and say which must wait for their own job."""
        machine, details = shop.machines[number], shop.details[visits]
        table = shop.setups[machine["setup_table"]]
        other, family = len(table) - 1, details["family"]
        rows, row_of = np.unique(np.minimum(family, other), return_inverse=True)
        first = table[min(machine["family"], other), rows][row_of]
        first[(family == machine["family"]) & (family >= other)] = 0
        between = table[np.ix_(rows, rows)]
        np.fill_diagonal(between, NEVER)
        if len(np.unique(family[family >= other])) > 1:
            between[-1, -1] = table[other, other]
        later = between.min(axis=0)[row_of]
        self.as_first[visits], self.as_later[visits] = first, np.where(later < NEVER, later, first)
        once = np.unique(shop.modes["operation"][visits], return_index=True)[1]
        families, counts = np.unique(family[once], return_counts=True)
        return np.isin(family, families[counts == 1]) & ~machine["early_setup"]  # type: ignore[no-any-return]

    def _lags(self, shop: Shop) -> Array:
        before, after, share = (shop.arcs[field] for field in ("before", "after", "share"))
        lags, lag = np.zeros(len(shop.arcs), LAG), shop.arcs["wait"] + _least_transport(shop)
        to_end = lag + self.shortest[after]
        lags["to_arrival"], lags["to_end"] = lag, to_end
        if (overlaps := share < 1).any():
            running = least_by_operation(shop, shop.modes["duration"] - shop.details["lot_setup"])
            first_batch = (share * self.shortest[before]).astype(TICKS)
            remainder = 1 - share * (np.ceil(1 / share - 1e-9) - 1)
            last_batch = (remainder * running[after] + 0.25).astype(TICKS)  # for float error
            lags["to_arrival"] += overlaps * first_batch
            lags["to_end"] = np.where(overlaps, np.sign(last_batch) * (lag + last_batch), to_end)
        return lags


def _visits(shop: Shop) -> Iterator[tuple[int, Array]]:
    """Each machine that has setups, with the modes that run on it."""
    order = np.argsort(shop.modes["machine"], kind="stable")
    machines, firsts = np.unique(shop.modes["machine"][order], return_index=True)
    has_setups = np.atleast_1d(shop.setups.any(axis=(1, 2)))[shop.machines["setup_table"]]
    for machine, visits in zip(machines.tolist(), np.split(order, firsts[1:]), strict=True):
        if has_setups[machine] and shop.machines["places"][machine]:
            yield machine, visits


def _least_transport(shop: Shop) -> Array:
    """By arc."""
    if not shop.transport.any():
        return np.zeros(len(shop.arcs), TICKS)
    machines = np.split(shop.modes["machine"], shop.operations["first"][1:])
    ends = shop.arcs[["before", "after"]].tolist()
    return np.array([shop.transport[machines[a]][:, machines[b]].min() for a, b in ends], TICKS)
