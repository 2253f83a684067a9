"""Inserting a chain of operations into a sequence, where it costs least.

An operation may go into a gap or push others back. A beam search over the chain keeps a few
*labels* for each operation: ways to get that far, of which none both ends sooner and delays the
other jobs less. Paths that leave the chain and come back to it are not seen, so a label's cost is a
lower bound.
"""

from typing import Any, NamedTuple

import numpy as np

from scheduler.compiler.jit import inlined
from scheduler.compiler.lanes import aligned_rows
from scheduler.engine.draws import uniform
from scheduler.engine.shop import INDEX, Array, record
from scheduler.search.reinsertion.network import (
    TIME,
    VALUE,
    Network,
    delay_cost,
    extend,
    placeholder,
)

_MOST_LABELS = 4
_LABEL = record(
    end=TIME,
    delays=np.float64,  # the cost of pushing other operations back
    loads=np.float64,  # that of the modes' workload, beyond the least
    harm=np.float64,  # both, with noise
    score=np.float64,  # that, with the cost of the chain's own delay
    rank=np.int64,  # it goes ahead of what now stands there
    parent=INDEX,
    mode=INDEX,
    pushed=INDEX,  # the next operation on its machine
)
_BEAM = record(
    count=np.int64,  # of the labels of the operation in hand
    ready=TIME,  # the least start that its arcs allow
    rank=np.int64,  # and the least rank
    wait=TIME,  # after the last one of the chain, or -1 if it does not follow that
    allowance=np.float64,  # how far the energy may rise
    noise=np.float64,
    work=np.int64,
)
# The rows of the values: those of the labels of two operations in turn, and a spare one.
_SPARE = 2 * _MOST_LABELS


class Insertion(NamedTuple):
    beam: Array
    stream: Array
    labels: Array  # by the number of operations inserted so far
    values: Array  # what a label's delays raise the lanes to


def new_insertion(network: Network, seed: int) -> Insertion:
    return Insertion(
        np.zeros(1, _BEAM),
        np.array([seed], np.int64),
        np.zeros((len(network.sequence) + 1, _MOST_LABELS), _LABEL),
        aligned_rows(_SPARE + 1, network.tails.shape[1]),
    )


@inlined
def insert_chain(network: Network, insertion: Insertion) -> bool:
    """Insert the first placeholders, as far as each follows the last. False if all is too dear."""
    beam, labels, values = insertion.beam[0], insertion.labels, insertion.values
    placed, blank = network.totals[0].placed, len(network.sequence)
    for lane in range(values.shape[1]):
        values[0, lane] = network.prices[VALUE, lane]
    length, beam.count, previous = 0, 1, blank + 1
    while placed + length < len(network.sequence):
        operation = network.modes[network.sequence[placed + length]].operation + 0
        _read_arcs(network, beam, operation, previous)
        if length and beam.wait < 0:
            break
        parents, beam.count = beam.count, 0
        for mode in range(network.nodes[operation].first, network.nodes[operation].stop):
            _try_mode(network, insertion, length, parents, mode)
        if not beam.count:
            return False
        for index in range(beam.count):
            label = labels[length + 1, index]
            row, source = _row(length + 1, index), _row(length, label.parent + 0)
            extend(values, row, source, network.tails, label.pushed, label.end)
        length, previous = length + 1, operation
    _splice(network, insertion, length)
    return True


@inlined
def _row(depth: int, label: int) -> int:
    return (depth & 1) * _MOST_LABELS + label


@inlined
def _read_arcs(network: Network, beam: Any, operation: int, previous: int) -> None:
    node, beam.ready, beam.rank, beam.wait = network.nodes[operation], 0.0, 0, -1.0
    for arc in range(node.first_in, node.stop_in):
        link = network.inbound[arc]
        before = network.nodes[link.node]
        beam.ready = max(beam.ready, before.end + link.wait)
        if link.node == previous:
            beam.wait = link.wait
        elif before.rank < network.totals[0].placed:
            beam.rank = max(beam.rank, before.rank + 1)


@inlined
def _try_mode(
    network: Network, insertion: Insertion, depth: int, parents: int, number: int
) -> None:
    """Extend each label by a mode, at each place on its machine that is worth trying."""
    nodes, queues, totals = network.nodes, network.queues, network.totals[0]
    beam, values, mode = insertion.beam[0], insertion.values, network.modes[number]
    station, least = (
        network.stations[mode.machine],
        network.modes[placeholder(network, mode.operation)],
    )
    loads = (totals.total_workload + totals.thrift) * (mode.load - least.load)
    if mode.load:
        loads += totals.max_workload * max(0.0, station.load + mode.load - totals.top_load)
    earliest = np.inf
    for index in range(parents):
        earliest = min(earliest, insertion.labels[depth, index].end)
    first = _first_slot(network, station, max(earliest, beam.ready))
    beam.work += 30
    for index in range(parents):
        parent, row = insertion.labels[depth, index], _row(depth, index)
        ready = max(parent.end + beam.wait, beam.ready, mode.release)
        rank, slot = max(parent.rank, beam.rank), first
        while nodes[queues[slot]].end <= ready or nodes[queues[slot]].rank < rank:
            slot = INDEX(slot - 1)
        while True:
            before, pushed = nodes[queues[slot + 1]], queues[slot]
            end, load = max(ready, before.end) + mode.duration, parent.loads + loads
            beam.work += 10
            if _is_dominated(insertion, depth + 1, end, parent.delays + load):
                break
            own = end - least.duration
            extend(values, _SPARE, row, network.tails, mode.operation, own)
            beam.work += 40 + values.shape[1] // 2
            if delay_cost(network, values, row, mode.operation, own) + load > beam.allowance:
                break
            delays = delay_cost(network, values, row, pushed, end)
            score = delay_cost(network, values, _SPARE, pushed, end) + load
            if score <= beam.allowance:
                noise = beam.noise * uniform(insertion.stream)
                place = _make_room(insertion, depth + 1, end, delays + load + noise, score + noise)
                if place < beam.count:
                    label = insertion.labels[depth + 1, place]
                    label.delays, label.loads, label.parent = delays, load, index
                    label.rank = max(rank, before.rank + 1)
                    label.mode, label.pushed = number, pushed
            if delays <= parent.delays or slot < station.last:
                break
            slot = INDEX(slot - 1)


@inlined
def _first_slot(network: Network, station: Any, ready: float) -> Any:
    """The first in a queue of those that end after `ready`: the others stay ahead."""
    slot, span = station.last - 1, station.first - station.last + 1
    while span > 1:
        half = np.int64(span) >> 1
        slot += half * (network.nodes[network.queues[INDEX(slot + half)]].end > ready)
        span -= half
    return INDEX(slot)


@inlined
def _is_dominated(insertion: Insertion, depth: int, end: float, harm: float) -> bool:
    dominated = False
    for index in range(insertion.beam[0].count):
        label = insertion.labels[depth, index]
        dominated |= (label.end <= end) & (label.harm <= harm)
    return dominated


@inlined
def _make_room(insertion: Insertion, depth: int, end: float, harm: float, score: float) -> int:
    """Enter a label in place of those that it beats, and return its index if it is kept."""
    beam, labels = insertion.beam[0], insertion.labels
    if _is_dominated(insertion, depth, end, harm):
        return _MOST_LABELS
    kept, worst = 0, 0
    for index in range(beam.count):
        if labels[depth, index].end < end or labels[depth, index].harm < harm:
            labels[depth, kept] = labels[depth, index]
            if labels[depth, kept].score > labels[depth, worst].score:
                worst = kept
            kept += 1
    beam.count = min(kept + 1, _MOST_LABELS)
    if kept == _MOST_LABELS and score >= labels[depth, worst].score:
        return _MOST_LABELS
    place = worst if kept == _MOST_LABELS else kept
    label = labels[depth, place]
    label.end, label.harm, label.score = end, harm, score
    return place


@inlined
def _splice(network: Network, insertion: Insertion, length: int) -> None:
    """Put the chain where its best label says. Of equal ones, the earliest is best."""
    labels, sequence, best = insertion.labels, network.sequence, 0
    for index in range(1, insertion.beam[0].count):
        label, other = labels[length, index], labels[length, best]
        if label.score < other.score or (label.score == other.score and label.end < other.end):
            best = index
    stop = network.totals[0].placed
    for depth in range(length, 0, -1):
        label = labels[depth, best]
        for rank in range(stop - 1, label.rank - 1, -1):
            sequence[INDEX(rank + depth)] = sequence[INDEX(rank)]
        sequence[label.rank + depth - 1], stop, best = label.mode, label.rank, label.parent + 0
    network.totals[0].placed += length
