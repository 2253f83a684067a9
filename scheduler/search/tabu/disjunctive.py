"""From a packed shop to the disjunctive graph that the graph-based searches work on."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from scheduler.engine.shop import INDEX, Array, Shop, supports
from scheduler.model.features import Feature
from scheduler.search.tabu import graph as layout
from scheduler.search.tabu.graph import Graph, link

# One end of an arc: a vertex, and the field of it that holds the other end.
_Port = tuple[int, str]
_FEATURES = Feature.ASSEMBLIES, Feature.BRANCHES, Feature.WAITS, Feature.OUTSIDE, Feature.STAFF


def paths_give_times(shop: Shop) -> bool:
    """Whether an operation starts once those ahead of it have ended, and takes its duration."""
    return supports(_FEATURES, shop)


def machines_of(shop: Shop) -> int:
    """How many machines there are. That number also stands for "no machine"."""
    return int(np.count_nonzero(shop.machines["places"]))


def releases_of(shop: Shop) -> Array:
    """The earliest start of each mode."""
    free = np.take(shop.machines["free"], shop.modes["machine"])
    releases: Array = np.maximum(shop.modes["not_before"], free)
    return releases


def graph_of(shop: Shop, sequence: Array) -> Graph:
    """The graph of a sequence, with its ends and tails."""
    count = len(shop.operations)
    before, after, wait = shop.arcs["before"], shop.arcs["after"], shop.arcs["wait"]
    direct = (wait == 0) & _occurs_once(before) & _occurs_once(after)
    dummies = _Dummies(count)
    dummies.route(before[~direct].tolist(), after[~direct].tolist(), wait[~direct].tolist())
    size = count + len(dummies.durations)
    lines, queues = _empty_queues(shop, size)

    vertices = np.zeros(size + 1, layout.VERTEX)
    for name in ("job_before", "job_after", "machine_before", "machine_after", "rank"):
        vertices[name] = size
    vertices["machine"] = len(lines) - 1
    vertices["job_after"][before[direct]] = after[direct]
    vertices["job_before"][after[direct]] = before[direct]
    for (source, outward), (target, inward) in dummies.arcs:
        vertices[outward][source], vertices[inward][target] = target, source

    choices, modes = _modes(shop, dummies.durations, len(lines) - 1)
    order, spare, window = np.zeros(size, INDEX), np.zeros(size, INDEX), np.zeros(1, layout.WINDOW)
    marked = np.zeros(len(vertices), bool)
    graph = Graph(vertices, choices, modes, lines, queues, order, window, spare, marked)
    link(graph, dummies.merged_into(shop, sequence))
    return graph


def without_dummies(shop: Shop, sequence: Array) -> Array:
    """The shop's sequence for one of the graph."""
    return np.extract(sequence < len(shop.modes), sequence)


@dataclass
class _Dummies:
    """The vertices that stand in for lags, forks and joins, numbered from `first` on."""

    first: int
    durations: list[int] = field(default_factory=list)
    arcs: list[tuple[_Port, _Port]] = field(default_factory=list)
    # The operation that each stands next to in the order, and how far after or before it.
    places: list[tuple[int, int]] = field(default_factory=list)

    def route(self, sources: list[int], targets: list[int], waits: list[int]) -> None:
        """Lead each arc through a fork, a lag and a join, as far as it needs them."""
        leaving, entering = Counter(sources), Counter(targets)
        outlets = {source: (source, "job_after") for source in sources}
        inlets = {target: (target, "job_before") for target in targets}
        for source, target, wait in zip(sources, targets, waits, strict=True):
            outlet, inlet = outlets[source], inlets[target]
            leaving[source] -= 1
            entering[target] -= 1
            if leaving[source]:
                fork = self._add(source, 1)
                self.arcs.append((outlet, (fork, "job_before")))
                outlet, outlets[source] = (fork, "job_after"), (fork, "machine_after")
            if wait:
                lag = self._add(source, 1, wait)
                self.arcs.append((outlet, (lag, "job_before")))
                outlet = lag, "job_after"
            if entering[target]:
                join = self._add(target, -1)
                self.arcs.append(((join, "job_after"), inlet))
                inlet, inlets[target] = (join, "job_before"), (join, "machine_before")
            self.arcs.append((outlet, inlet))

    def merged_into(self, shop: Shop, sequence: Array) -> Array:
        """The graph's sequence for one of the shop."""
        if not self.places:
            return sequence
        count = len(sequence)
        ranks = np.zeros(count, np.int64)
        ranks[shop.modes["operation"][sequence]] = np.arange(count)
        anchors, offsets = np.transpose(self.places)
        keys = np.r_[np.zeros(count), offsets], np.r_[np.arange(count), ranks[anchors]]
        modes = np.r_[sequence, len(shop.modes) + np.arange(len(anchors))]
        return np.take(modes, np.lexsort(keys)).astype(INDEX)

    def _add(self, anchor: int, side: int, duration: int = 0) -> int:
        self.durations.append(duration)
        self.places.append((anchor, side * len(self.durations)))
        return self.first + len(self.durations) - 1


def _occurs_once(numbers: Array) -> Array:
    return np.equal(np.bincount(numbers)[numbers], 1)


def _empty_queues(shop: Shop, blank: int) -> tuple[Array, Array]:
    machines = machines_of(shop)
    room = np.bincount(shop.modes["machine"], minlength=machines + 1) + 2
    lines = np.zeros(machines + 1, layout.LINE)
    lines["base"] = np.cumsum(room) - room + 1
    lines["base_load"][:machines] = shop.machines["load"][:machines]
    return lines, np.full(room.sum(), blank, INDEX)


def _modes(shop: Shop, dummy_durations: list[int], no_machine: int) -> tuple[Array, Array]:
    """Each vertex's choice of modes, and the modes. A dummy has one, on no machine."""
    count, dummies = len(shop.operations), np.arange(len(dummy_durations))
    modes = np.zeros(len(shop.modes) + len(dummies), layout.MODE)
    real, added = modes[: len(shop.modes)], modes[len(shop.modes) :]
    for name in ("operation", "machine", "duration"):
        real[name] = shop.modes[name]
    real["release"] = releases_of(shop)
    added["operation"], added["machine"] = count + dummies, no_machine
    added["duration"] = dummy_durations

    choices = np.zeros(count + len(dummies), layout.CHOICES)
    choices["first"] = np.r_[shop.operations["first"], len(real) + dummies]
    choices["stop"] = np.r_[shop.operations["stop"], len(real) + dummies + 1]
    choices["may_lack_machine"][modes["operation"][modes["machine"] == no_machine]] = True
    return choices, modes
