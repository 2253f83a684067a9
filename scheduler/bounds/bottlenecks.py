"""Bottlenecks: work that only one group of machines, operators or tools can do."""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from scheduler.bounds.paths import Paths, least_by_operation
from scheduler.engine.shop import NEVER, Array, Shop
from scheduler.model.job import WHOLE

_MAX_GROUPS = 100
_HOURS = ["first", "cycle", "stop", "period"]
_Calendar = tuple[int, int, int, int]


class Bottleneck(NamedTuple):
    """Some `operations`, each with `work` for a group's servers that starts after its head.

    `servers` counts them by calendar. Each may be spared `credit` of the work, by what it is set
    up for already. An `undivided` operation gives all its work to one server.
    """

    operations: Array
    heads: Array
    work: Array
    servers: Counter[_Calendar]
    undivided: bool = True
    credit: int = 0

    @property
    def size(self) -> int:
        servers = self.servers.total()
        return min(servers, len(self.operations)) if self.undivided else servers

    def makespan(self, shop: Shop, paths: Paths) -> float:
        heads, tails, size = self.heads - self.credit, paths.tails[self.operations], self.size
        work, total = self.work / size, float(self.work.sum())
        bound = max(_late_work(heads, work, tails), _late_work(tails, work, heads))
        if self.undivided:  # however many servers share the work, each has a first and a last
            waits = np.cumsum(np.sort(heads)[:size] + np.sort(tails)[:size], dtype=float)
            bound = max(bound, ((waits + total) / np.arange(1, size + 1)).min())
        if len(shop.openings) and (left := int(total * (1 - 1e-12)) - size * self.credit) > 0:
            bound = max(bound, self._worked_off(shop, left, paths.grain) + tails.min())
        return bound

    def _worked_off(self, shop: Shop, work: int, grain: int) -> int:
        """The first time by which the servers, between them, have been open for `work` ticks."""

        def open_until(time: int) -> int:
            return sum(count * _open_time(shop, row, time) for row, count in self.servers.items())

        since = int(self.heads.min())
        needed, reach = open_until(since) + work, work
        while open_until(since + reach) < needed:
            reach *= 2
        times = range(since, since + reach + 1, grain)
        return since + bisect_left(times, needed, key=open_until) * grain


class Bottlenecks:
    """Those of the commonest groups of machines and units, with changeovers and without."""

    def __init__(self, shop: Shop, paths: Paths) -> None:
        self._shop, self._paths = shop, paths
        masks = [0] * len(shop.operations)
        for operation, machine in shop.modes[["operation", "machine"]].tolist():
            masks[operation] |= 1 << machine
        no_machine = sum(1 << row for row in np.flatnonzero(shop.machines["places"] == 0).tolist())
        self._members: dict[int, list[int]] = defaultdict(list)
        for operation, mask in enumerate(masks):
            if not mask & no_machine:
                self._members[mask].append(operation)

    def __iter__(self) -> Iterator[Bottleneck]:
        shop, paths = self._shop, self._paths
        has_setups, capacities = paths.as_later.any(), capacities_of(shop)
        for group in _groups({mask: len(found) for mask, found in self._members.items()}):
            inside, machines = self._confined_to(group), _bits(group)
            servers: Counter[_Calendar] = Counter()
            for machine in machines:
                servers[shop.machines[_HOURS][machine].item()] += int(capacities[machine])
            plain = Bottleneck(inside, paths.heads[inside], paths.shortest[inside], servers)
            yield plain
            if has_setups:
                yield self._with_changeovers(plain, machines)
        if shop.staff is not None:
            yield from self._of_staff()

    def least_setup_time(self) -> int:
        """Every family is changed to at least once, and only one can be a machine's first."""
        total = 0
        for group in _connected(list(self._members))[:_MAX_GROUPS]:
            _, later, saved = self._changeovers(self._confined_to(group))
            total += int(later.sum() - np.sort(saved)[-group.bit_count() :].sum())
        return total

    def _confined_to(self, group: int) -> Array:
        members = self._members.items()
        return np.concatenate([found for mask, found in members if mask | group == group])

    def _changeovers(self, inside: Array) -> tuple[Array, Array, Array]:
        """The operations' families; by family, its least changeover and what going first saves."""
        shop, paths = self._shop, self._paths
        families = shop.details["family"][shop.operations["first"][inside]]
        distinct, family = np.unique(families, return_inverse=True)
        first, later = np.full((2, len(distinct)), NEVER)
        np.minimum.at(first, family, least_by_operation(shop, paths.as_first)[inside])
        np.minimum.at(later, family, least_by_operation(shop, paths.as_later)[inside])
        return family, later, np.maximum(0, later - first)

    def _with_changeovers(self, plain: Bottleneck, machines: list[int]) -> Bottleneck:
        """The operations of a family share its one changeover, which any visitor may begin."""
        shop = self._shop
        family, later, saved = self._changeovers(plain.operations)
        visits = np.isin(shop.modes["machine"], machines)
        visited = shop.machines[shop.modes["machine"][visits]]
        begins = np.maximum(visited["free"], self._paths.arrivals[visits] * ~visited["early_setup"])
        return plain._replace(
            heads=np.full(len(family), begins.min()),
            work=plain.work + (later / np.bincount(family))[family],
            credit=int(saved.max()),
        )

    def _of_staff(self) -> Iterator[Bottleneck]:
        shop, (units, needs, qualified, _) = self._shop, self._shop.staff
        spans = needs[["first", "stop"]].tolist()
        masks = {(a, b): sum(1 << unit for unit in qualified[a:b].tolist()) for a, b in set(spans)}
        pools, pool_of = np.unique(np.array([masks[s] for s in spans], object), return_inverse=True)
        details, batch = shop.details, shop.machines["batch_size"][shop.modes["machine"]]
        for group in _groups(Counter(masks[span] for span in spans)):
            within = np.array([pool | group == group for pool in pools])[pool_of]
            held = np.zeros(len(details))
            for setup_only, time in (True, details["lot_setup"]), (False, shop.modes["duration"]):
                loads = needs["load"] * (within & (needs["setup_only"] == setup_only))
                counted = np.cumsum(np.append(0, loads))
                held += time * ((counted[details["stop"]] - counted[details["first"]]) / WHOLE)
            work = least_by_operation(shop, held / np.maximum(1, batch))
            if len(inside := np.flatnonzero(work)):
                servers = Counter(units[_HOURS][_bits(group)].tolist())
                heads = self._paths.heads[inside]
                yield Bottleneck(inside, heads, work[inside], servers, undivided=False)


def capacities_of(shop: Shop) -> Array:
    """How many operations each machine can run at once; 0 for the row of "no machine"."""
    return np.maximum(shop.machines["places"], shop.machines["batch_size"])  # type: ignore[no-any-return]


def _groups(uses: dict[int, int]) -> list[int]:
    """The sets that are most used for their size, those that overlaps link, and all together."""
    common = sorted(uses, key=lambda mask: -uses[mask] / mask.bit_count())[:_MAX_GROUPS]
    connected = _connected(list(uses))
    return sorted({*common, *connected[:_MAX_GROUPS], sum(connected)} - {0})


def _connected(masks: list[int]) -> list[int]:
    """The unions of sets that overlap."""
    groups: list[int] = []
    for mask in masks:
        touched = [group for group in groups if group & mask]
        groups = [group for group in groups if not group & mask] + [mask | sum(touched)]
    return groups


def _bits(mask: int) -> list[int]:
    return [number for number in range(mask.bit_length()) if mask >> number & 1]


def _late_work(heads: Array, work: Array, tails: Array) -> float:
    """The maximum, over heads, of head + the work that cannot start sooner + its least tail."""
    order = np.argsort(-heads)
    return float(
        (heads[order] + np.cumsum(work[order]) + np.minimum.accumulate(tails[order])).max()
    )


def _open_time(shop: Shop, calendar: _Calendar, time: int) -> int:
    """How long a calendar is open between 0 and `time`."""
    first, cycle, stop, period = calendar
    if first == stop:
        return time
    starts, ends = shop.openings["start"][first:stop], shop.openings["end"][first:stop]
    laps = max(0, time - int(starts[cycle - first])) // period if period else 0
    per_lap = int((ends - starts)[cycle - first :].sum())
    return laps * per_lap + int((np.clip(time - laps * period, starts, ends) - starts).sum())
