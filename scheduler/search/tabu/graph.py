"""The disjunctive graph of a plain shop, kept up to date as operations move.

Every vertex has at most two arcs in and two out: one of its job and one of its machine. A general
precedence graph fits that shape through dummy vertices, which run on no machine: a lag is a dummy
with a duration, and a fork or a join uses its idle machine arcs for the second branch. So a chain
has no dummies, and the inner loops know of no other case.

A search may be confined to a *window*, a stretch of the topological order. The ends before it and
the tails after it do not depend on what happens inside, so a move retimes the window alone.
"""

from typing import Any, NamedTuple

import numpy as np

from scheduler.compiler.jit import inlined, kernel
from scheduler.engine.draws import below
from scheduler.engine.shop import INDEX, TICKS, Array, record

VERTEX = record(
    end=TICKS,  # the longest path up to and including the operation
    tail=TICKS,  # the longest path from it on, itself included
    duration=TICKS,
    release=TICKS,
    job_before=INDEX,
    job_after=INDEX,
    machine_before=INDEX,
    machine_after=INDEX,
    mode=INDEX,
    machine=INDEX,
    slot=INDEX,  # its index in the queues
    rank=INDEX,  # its index in the order
)
CHOICES = record(first=INDEX, stop=INDEX, may_lack_machine=np.bool_)  # modes first..stop
MODE = record(operation=INDEX, machine=INDEX, duration=TICKS, release=TICKS)
# A machine's queue is queues[first:stop], between its neighbours outside the window, or blanks.
LINE = record(first=INDEX, stop=INDEX, base=INDEX, load=TICKS, base_load=TICKS)
WINDOW = record(low=np.int64, high=np.int64)  # ranks low..high


class Graph(NamedTuple):
    """Operations and modes are numbered as in the shop, and those of dummies follow them."""

    vertices: Array  # those in the order, then a blank one that stands for "none"
    choices: Array  # by vertex
    modes: Array
    lines: Array  # by machine, then one for "no machine" that stays empty
    queues: Array
    order: Array  # the vertices in topological order
    window: Array
    spare: Array
    marked: Array


@kernel
def link(graph: Graph, sequence: Array) -> None:
    """Give the graph the modes and machine arcs of a sequence, and work out its ends and tails."""
    blank = len(graph.order)
    for machine in range(len(graph.lines)):
        line = graph.lines[machine]
        line.first, line.stop, line.load = line.base, line.base, line.base_load
        graph.queues[line.base - 1], graph.queues[line.base] = blank, blank
    for rank in range(blank):
        mode = graph.modes[sequence[rank]]
        vertex = graph.vertices[mode.operation]
        graph.order[rank], vertex.rank = mode.operation, rank
        if vertex.machine != no_machine(graph):
            vertex.machine_before, vertex.machine_after = blank, blank
        _enqueue(graph, sequence[rank] + 0, graph.lines[mode.machine].stop + 0)
    graph.window[0].low, graph.window[0].high = 0, blank
    update_ends(graph, 0)
    update_tails(graph, blank - 1)


@inlined
def write_sequence(graph: Graph, sequence: Array) -> None:
    """Write the window's part of the graph's sequence."""
    for rank in range(graph.window[0].low, graph.window[0].high):
        sequence[INDEX(rank)] = graph.vertices[graph.order[INDEX(rank)]].mode


@inlined
def narrow(graph: Graph, low: int, high: int) -> None:
    """Confine a graph that has just been linked to the window of ranks low..high."""
    graph.window[0].low, graph.window[0].high = low, high
    for machine in range(len(graph.lines)):
        line = graph.lines[machine]
        while graph.vertices[graph.queues[line.first]].rank < low:
            line.first += 1
        while line.stop > line.first and graph.vertices[graph.queues[line.stop - 1]].rank >= high:
            line.stop -= 1


@inlined
def no_machine(graph: Graph) -> int:
    return len(graph.lines) - 1


@inlined
def load_of(graph: Graph, run: Any) -> int:
    """The workload of a vertex or a mode."""
    return 0 if run.machine == no_machine(graph) else run.duration


@inlined
def move(graph: Graph, mode: int, slot: int) -> tuple[int, int]:
    """Move an operation to `mode`, ahead of whatever now stands at `slot` of the queues.

    Returns the ranks from which the ends, and up to which the tails, are out of date.
    """
    vertex = graph.vertices[graph.modes[mode].operation]
    if vertex.machine == graph.modes[mode].machine and vertex.slot < slot:
        slot -= 1
    dequeue(graph, vertex)
    _enqueue(graph, mode, slot)
    low = high = vertex.rank + 0
    before, after = graph.vertices[vertex.machine_before], graph.vertices[vertex.machine_after]
    if vertex.machine_before != len(graph.order) and before.rank > vertex.rank:
        high = before.rank + 0
        _reorder(graph, low, high, 1)
    elif after.rank < vertex.rank:
        low = after.rank + 0
        _reorder(graph, high, low, -1)
    return low, high


@inlined
def may_depend(later: Any, earlier: Any) -> bool:
    """False only if there is certainly no path from `earlier` to `later`."""
    if later.rank <= earlier.rank:
        return bool(later.rank == earlier.rank)
    starts_after = later.end - later.duration >= earlier.end
    return bool(starts_after and earlier.tail - earlier.duration >= later.tail)


@inlined
def first_slot(graph: Graph, machine: int, ready: int) -> int:
    """The first slot worth trying for an operation: what ends before it is ready stays ahead."""
    slot, high = graph.lines[machine].first + 0, graph.lines[machine].stop + 0
    while slot < high:
        middle = (slot + high) >> 1
        if graph.vertices[graph.queues[INDEX(middle)]].end <= ready:
            slot = middle + 1
        else:
            high = middle
    return slot  # type: ignore[no-any-return]


@inlined
def trace_critical_path(graph: Graph, operation: int, stream: Array, path: Array) -> int:
    """Write the window's part of a random longest path to `operation`, backwards; count it."""
    vertices, length = graph.vertices, 0
    while graph.window[0].low <= vertices[operation].rank < len(graph.order):
        path[length] = operation
        length += 1
        vertex = vertices[operation]
        start = vertex.end - vertex.duration
        by_job = vertices[vertex.job_before].end == start
        by_machine = vertices[vertex.machine_before].end == start
        if by_job and (not by_machine or below(stream, 2) == 0):
            operation = vertex.job_before
        else:
            operation = vertex.machine_before if by_machine else len(graph.order)
    return length


@inlined
def update_ends(graph: Graph, low: int) -> None:
    """Work out the ends from rank `low` on."""
    vertices = graph.vertices
    for rank in range(low, graph.window[0].high):
        vertex = vertices[graph.order[INDEX(rank)]]
        start = max(vertices[vertex.job_before].end, vertices[vertex.machine_before].end)
        vertex.end = max(start, vertex.release) + vertex.duration


@inlined
def update_tails(graph: Graph, high: int) -> None:
    """Work out the tails up to rank `high`."""
    vertices = graph.vertices
    for rank in range(high, graph.window[0].low - 1, -1):
        vertex = vertices[graph.order[INDEX(rank)]]
        rest = max(vertices[vertex.job_after].tail, vertices[vertex.machine_after].tail)
        vertex.tail = rest + vertex.duration


@inlined
def dequeue(graph: Graph, vertex: Any) -> None:
    """Take an operation off its machine."""
    if vertex.machine == no_machine(graph):
        return
    line = graph.lines[vertex.machine]
    for slot in range(vertex.slot, line.stop):
        graph.queues[slot] = graph.queues[slot + 1]
        graph.vertices[graph.queues[slot]].slot = slot
    line.stop -= 1
    line.load -= vertex.duration
    graph.vertices[vertex.machine_before].machine_after = vertex.machine_after
    graph.vertices[vertex.machine_after].machine_before = vertex.machine_before
    vertex.machine_before, vertex.machine_after = len(graph.order), len(graph.order)
    vertex.machine = no_machine(graph)


@inlined
def _enqueue(graph: Graph, mode: int, slot: int) -> None:
    chosen = graph.modes[mode]
    vertex, line = graph.vertices[chosen.operation], graph.lines[chosen.machine]
    vertex.mode, vertex.machine, vertex.slot = mode, chosen.machine, slot
    vertex.duration, vertex.release = chosen.duration, chosen.release
    if chosen.machine == no_machine(graph):
        return
    line.stop += 1
    line.load += chosen.duration
    later = line.stop + 0
    while later > slot:
        graph.queues[later] = graph.queues[later - 1]
        graph.vertices[graph.queues[later]].slot = later
        later -= 1
    graph.queues[slot] = chosen.operation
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
