"""The disjunctive graph of a plain shop, kept up to date as operations move."""

from typing import Any, NamedTuple

import numpy as np

from scheduler.kernels.jit import inlined
from scheduler.kernels.shop import INDEX, TICKS, Array, Shop, record

_VERTEX = record(
    end=TICKS,  # the longest path up to and including the operation
    tail=TICKS,  # the longest path from it on, itself included
    duration=TICKS,
    release=TICKS,  # when both its job and its machine first become available
    job_before=INDEX,
    job_after=INDEX,
    machine_before=INDEX,
    machine_after=INDEX,
    mode=INDEX,
    machine=INDEX,
    slot=INDEX,  # its index in the queues
    rank=INDEX,  # its index in the order
)
_LINE = record(first=INDEX, stop=INDEX, load=TICKS)


class Graph(NamedTuple):
    vertices: Array  # one per operation, then a blank one that stands for "none"
    lines: Array  # a machine's queue is queues[first:stop], with a blank on either side
    queues: Array
    order: Array  # the operations in topological order
    spare: Array
    marked: Array


def graph_of(shop: Shop, sequence: Array) -> Graph:
    """Allocate the graph of a sequence. `link` then adds its machine arcs."""
    size = len(sequence)
    modes = shop.modes[sequence]
    order = np.ascontiguousarray(modes["operation"])
    vertices = np.zeros(size + 1, _VERTEX)
    vertices["job_before"], vertices["job_after"] = np.arange(size + 1) - 1, np.arange(size + 1) + 1
    vertices["job_before"][shop.jobs["first"]] = size
    vertices["job_after"][shop.jobs["stop"] - 1] = size
    vertices["mode"][order], vertices["rank"][order] = sequence, np.arange(size)
    vertices["rank"][size] = size

    room = np.bincount(shop.modes["machine"], minlength=len(shop.machines)) + 2
    lines = np.zeros(len(shop.machines), _LINE)
    lines["first"] = lines["stop"] = np.cumsum(room) - room + 1
    lines["load"] = shop.machines["load"]
    queues = np.full(room.sum(), size, INDEX)
    return Graph(vertices, lines, queues, order, np.zeros(size, INDEX), np.zeros(size + 1, bool))


@inlined
def link(shop: Shop, graph: Graph) -> None:
    """Fill the queues of a new graph, and work out its ends and tails."""
    for rank in range(len(graph.order)):
        mode = graph.vertices[graph.order[rank]].mode + 0
        _enqueue(shop, graph, mode, graph.lines[shop.modes[mode].machine].stop + 0)
    _update_paths(graph, 0, len(graph.order) - 1)


@inlined
def move(shop: Shop, graph: Graph, mode: int, slot: int) -> None:
    """Move an operation to `mode`, ahead of whatever now stands at `slot` of the queues."""
    vertex = graph.vertices[shop.modes[mode].operation]
    if vertex.machine == shop.modes[mode].machine and vertex.slot < slot:
        slot -= 1
    _dequeue(graph, vertex)
    _enqueue(shop, graph, mode, slot)
    low = high = vertex.rank + 0
    before, after = graph.vertices[vertex.machine_before], graph.vertices[vertex.machine_after]
    if vertex.machine_before != len(graph.order) and before.rank > vertex.rank:
        high = before.rank + 0
        _reorder(graph, low, high, 1)
    elif after.rank < vertex.rank:
        low = after.rank + 0
        _reorder(graph, high, low, -1)
    _update_paths(graph, low, high)


@inlined
def makespan_of(graph: Graph) -> int:
    makespan = 0
    for machine in range(len(graph.lines)):
        makespan = max(makespan, graph.vertices[graph.queues[graph.lines[machine].stop - 1]].end)
    return makespan


@inlined
def may_depend(later: Any, earlier: Any) -> bool:
    """False only if there is certainly no path from `earlier` to `later`."""
    if later.rank <= earlier.rank:
        return bool(later.rank == earlier.rank)
    starts_after = later.end - later.duration >= earlier.end
    return bool(starts_after and earlier.tail - earlier.duration >= later.tail)


@inlined
def _dequeue(graph: Graph, vertex: Any) -> None:
    line = graph.lines[vertex.machine]
    for slot in range(vertex.slot, line.stop):
        graph.queues[slot] = graph.queues[slot + 1]
        graph.vertices[graph.queues[slot]].slot = slot
    line.stop -= 1
    line.load -= vertex.duration
    graph.vertices[vertex.machine_before].machine_after = vertex.machine_after
    graph.vertices[vertex.machine_after].machine_before = vertex.machine_before


@inlined
def _enqueue(shop: Shop, graph: Graph, mode: int, slot: int) -> None:
    chosen = shop.modes[mode]
    vertex, line = graph.vertices[chosen.operation], graph.lines[chosen.machine]
    for later in range(line.stop, slot, -1):
        graph.queues[later] = graph.queues[later - 1]
        graph.vertices[graph.queues[later]].slot = later
    graph.queues[slot] = chosen.operation
    line.stop += 1
    line.load += chosen.duration
    vertex.mode, vertex.machine, vertex.slot = mode, chosen.machine, slot
    vertex.duration = chosen.duration
    vertex.release = max(shop.jobs[chosen.job].ready, shop.machines[chosen.machine].free)
    vertex.machine_before, vertex.machine_after = graph.queues[slot - 1], graph.queues[slot + 1]
    graph.vertices[vertex.machine_before].machine_after = chosen.operation
    graph.vertices[vertex.machine_after].machine_before = chosen.operation


@inlined
def _reorder(graph: Graph, origin: int, goal: int, step: int) -> None:
    """Carry the operation at rank `origin` past rank `goal`, with all between that depend on it."""
    carried, free = 0, origin
    for rank in range(origin, goal + step, step):
        operation = graph.order[rank]
        vertex = graph.vertices[operation]
        if step > 0:
            tied = graph.marked[vertex.job_before] | graph.marked[vertex.machine_before]
        else:
            tied = graph.marked[vertex.job_after] | graph.marked[vertex.machine_after]
        if tied or rank == origin:
            graph.marked[operation], graph.spare[carried] = True, operation
            carried += 1
        else:
            graph.order[free], vertex.rank = operation, free
            free += step
    for index in range(carried):
        operation = graph.spare[index]
        graph.marked[operation] = False
        graph.order[free], graph.vertices[operation].rank = operation, free
        free += step


@inlined
def _update_paths(graph: Graph, low: int, high: int) -> None:
    """Work out the ends from rank `low` on, and the tails up to rank `high`."""
    vertices = graph.vertices
    for rank in range(low, len(graph.order)):
        vertex = vertices[graph.order[INDEX(rank)]]
        start = max(vertices[vertex.job_before].end, vertices[vertex.machine_before].end)
        vertex.end = max(start, vertex.release) + vertex.duration
    for rank in range(high, -1, -1):
        vertex = vertices[graph.order[INDEX(rank)]]
        rest = max(vertices[vertex.job_after].tail, vertices[vertex.machine_after].tail)
        vertex.tail = rest + vertex.duration
