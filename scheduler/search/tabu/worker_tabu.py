"""Tabu search for the makespan where an operation holds a machine and a named worker.

Both are *resources* with a queue. A move takes a critical operation out, and puts it back in any
of its modes at any rank between its neighbours in the job. The ends and tails around it are worked
out without it, so the longest path through its new place is exact.
"""

from typing import Any, NamedTuple

import numpy as np

from scheduler.compiler.jit import inlined, kernel
from scheduler.engine.draws import below
from scheduler.engine.shop import INDEX, TICKS, Array, record
from scheduler.search.tabu.tabu_list import TabuList, begin_iteration, consider, forbids_leaving

_SAMPLE, _REACH = 16, 40  # critical operations looked at in an iteration; ranks that one may jump
_TENURE, _TENURE_SPREAD = 4, 12
_THRIFT = 1.5  # what a tick of duration adds to a move's score: it holds up other paths too

PAIRED_MODE = record(
    operation=INDEX, machine=INDEX, worker=INDEX, duration=TICKS, release=TICKS, number=INDEX
)
PAIRED_VERTEX = record(
    end=TICKS,
    tail=TICKS,
    end_without=TICKS,  # the same, without the operation that is being moved
    tail_without=TICKS,
    duration=TICKS,
    release=TICKS,
    time=TICKS,  # what the order is sorted by
    rank=np.int64,
    mode=INDEX,
    first=INDEX,  # its modes are first..stop, the shortest first
    stop=INDEX,
    job_before=INDEX,
    job_after=INDEX,
    machine_before=INDEX,
    machine_after=INDEX,
    worker_before=INDEX,
    worker_after=INDEX,
)
QUEUE = record(first=INDEX, stop=INDEX)  # queues[first:stop], with a blank on either side


class PairedGraph(NamedTuple):
    vertices: Array  # by operation, then a blank one
    modes: Array  # each has the `number` that it has in the shop
    resources: Array
    queues: Array
    order: Array
    path: Array
    best: Array  # the shop's sequence for the best schedule seen


@kernel
def run_worker_tabu(
    graph: PairedGraph, tabu: TabuList, budget: int, target: float, halt: Array
) -> None:
    """Search until `budget` work is done, or the makespan is down to `target`."""
    choice, best = tabu.choice[0], np.inf
    while True:
        makespan = _retime(graph)
        if makespan <= best:
            best = makespan
            for rank in range(len(graph.order)):
                graph.best[rank] = graph.modes[graph.vertices[graph.order[rank]].mode].number
        budget -= 300 + 25 * len(graph.order)
        if budget <= 0 or best <= target or halt[0]:
            return
        begin_iteration(tabu)
        length, tried = _trace_path(graph, makespan, tabu.stream), 0
        while length and tried < _SAMPLE:
            index, length = below(tabu.stream, length), length - 1
            operation, graph.path[index] = graph.path[index], graph.path[length]
            if not forbids_leaving(tabu, operation):
                budget -= _evaluate_moves(graph, tabu, operation, makespan)
                tried += 1
        if choice.ties:
            operation = graph.modes[choice.mode].operation
            tenure = _TENURE + below(tabu.stream, _TENURE_SPREAD)
            tabu.operations[operation] = choice.iteration + tenure
            _move(graph, choice.mode, choice.slot)


@inlined
def _retime(graph: PairedGraph) -> int:
    """Build the queues from the order, work out the ends and tails, and return the makespan."""
    vertices, order, queues, makespan = graph.vertices, graph.order, graph.queues, 0
    for number in range(len(graph.resources)):
        graph.resources[number].stop = graph.resources[number].first
    for rank in range(len(order)):
        operation = order[rank]
        vertex = vertices[operation]
        mode = graph.modes[vertex.mode]
        vertex.duration, vertex.release = mode.duration, mode.release
        vertex.machine_before = _join(graph, mode.machine, operation)
        vertex.worker_before = _join(graph, mode.worker, operation)
        vertices[vertex.machine_before].machine_after = operation
        vertices[vertex.worker_before].worker_after = operation
        vertex.machine_after = vertex.worker_after = len(order)
        vertex.end = vertex.end_without = _end(vertices, vertex)
        makespan = max(makespan, vertex.end)
    for number in range(len(graph.resources)):
        queues[graph.resources[number].stop] = len(order)
    for rank in range(len(order) - 1, -1, -1):
        vertex = vertices[order[INDEX(rank)]]
        vertex.tail = vertex.tail_without = _tail(vertices, vertex)
        vertex.time = 3 * vertex.end - 2 * vertex.duration - vertex.tail
    for rank in range(len(order)):
        operation, place = order[rank], rank
        while place and vertices[order[INDEX(place - 1)]].time > vertices[operation].time:
            order[INDEX(place)] = order[INDEX(place - 1)]
            vertices[order[INDEX(place)]].rank = place
            place -= 1
        order[INDEX(place)], vertices[operation].rank = operation, place
    return makespan


@inlined
def _join(graph: PairedGraph, resource: Any, operation: Any) -> Any:
    """Add an operation to the end of a queue, and return the one ahead of it."""
    queue = graph.resources[resource]
    graph.queues[queue.stop] = operation
    queue.stop += 1
    return graph.queues[INDEX(queue.stop - 2)]


@inlined
def _end(vertices: Array, vertex: Any) -> Any:
    free = max(
        vertices[vertex.machine_before].end_without, vertices[vertex.worker_before].end_without
    )
    return max(free, vertices[vertex.job_before].end_without, vertex.release) + vertex.duration


@inlined
def _tail(vertices: Array, vertex: Any) -> Any:
    rest = max(
        vertices[vertex.machine_after].tail_without, vertices[vertex.worker_after].tail_without
    )
    return max(rest, vertices[vertex.job_after].tail_without) + vertex.duration


@inlined
def _trace_path(graph: PairedGraph, makespan: int, stream: Array) -> int:
    """Write a random critical path, and count it."""
    vertices, blank, length = graph.vertices, len(graph.order), 0
    following, found = blank, 0
    for operation in range(blank):
        if vertices[operation].end == makespan:
            found += 1
            following = operation if below(stream, found) == 0 else following
    while following != blank:
        graph.path[length], vertex = following, vertices[following]
        length, following, found = length + 1, blank, 0
        for before in (vertex.job_before, vertex.machine_before, vertex.worker_before):
            if before != blank and vertices[before].end == vertex.end - vertex.duration:
                found += 1
                following = before + 0 if below(stream, found) == 0 else following
    return length


@inlined
def _evaluate_moves(graph: PairedGraph, tabu: TabuList, operation: Any, makespan: int) -> int:
    """Consider each mode of an operation at each rank, and return the work that this took."""
    vertices, order, vertex = graph.vertices, graph.order, graph.vertices[operation]
    before, after = vertices[vertex.job_before], vertices[vertex.job_after]
    low = max(0 if vertex.job_before == len(order) else before.rank + 1, vertex.rank - _REACH)
    high = min(after.rank, vertex.rank + _REACH)
    _bypass(vertices, vertex, vertex.machine_before, vertex.worker_before, True)
    _bypass(vertices, vertex, vertex.machine_after, vertex.worker_after, False)
    for rank in range(vertex.rank + 1, high):
        vertices[order[INDEX(rank)]].end_without = _end(vertices, vertices[order[INDEX(rank)]])
    for rank in range(vertex.rank - 1, low - 1, -1):
        vertices[order[INDEX(rank)]].tail_without = _tail(vertices, vertices[order[INDEX(rank)]])
    work = 7 * (high - low)
    for number in range(vertex.first, vertex.stop):
        duration = graph.modes[number].duration
        least = before.end + duration + after.tail + _THRIFT * (duration - vertex.duration)
        if least > tabu.choice[0].score:
            break
        work += _evaluate_mode(graph, tabu, number, low, high, makespan)
    for rank in range(low, high):
        other = vertices[order[INDEX(rank)]]
        other.end_without, other.tail_without = other.end, other.tail
    _bypass(vertices, vertex, operation, operation, True)
    _bypass(vertices, vertex, operation, operation, False)
    return work  # type: ignore[no-any-return]


@inlined
def _bypass(vertices: Array, vertex: Any, by_machine: Any, by_worker: Any, ahead: bool) -> None:
    """Point the arcs that lead back to a vertex, or those that lead ahead to it, elsewhere."""
    if ahead:
        vertices[vertex.machine_after].machine_before = by_machine
        vertices[vertex.worker_after].worker_before = by_worker
    else:
        vertices[vertex.machine_before].machine_after = by_machine
        vertices[vertex.worker_before].worker_after = by_worker


@inlined
def _evaluate_mode(
    graph: PairedGraph, tabu: TabuList, number: int, low: int, high: int, makespan: int
) -> int:
    """Consider a mode at ranks low..high, wherever a neighbour changes. Returns the work."""
    vertices, queues, mode = graph.vertices, graph.queues, graph.modes[number]
    vertex = vertices[mode.operation]
    ready, rest = (
        max(mode.release, vertices[vertex.job_before].end),
        vertices[vertex.job_after].tail,
    )
    slot, turn = _first_from(graph, mode.machine, low), _first_from(graph, mode.worker, low)
    on_machine, with_worker = queues[INDEX(slot - 1)], queues[INDEX(turn - 1)]
    longer, rank, work = mode.duration - vertex.duration, low, 50
    while rank <= high:
        slot += queues[INDEX(slot)] == mode.operation
        turn += queues[INDEX(turn)] == mode.operation
        one, other = vertices[queues[INDEX(slot)]], vertices[queues[INDEX(turn)]]
        start = max(ready, vertices[on_machine].end_without, vertices[with_worker].end_without)
        path = start + mode.duration + max(rest, one.tail_without, other.tail_without)
        # Moves that leave the critical path as it is are so many that they would stall the search.
        stays = mode.machine == graph.modes[vertex.mode].machine
        stays &= on_machine == vertex.machine_before
        if longer < 0 or not (path - longer == makespan or (stays and path >= makespan)):
            consider(tabu, number, rank, path + _THRIFT * longer, False)
        rank, work = min(one.rank, other.rank) + 1, work + 15
        if one.rank < rank:
            on_machine, slot = queues[INDEX(slot)], slot + 1
        if other.rank < rank:
            with_worker, turn = queues[INDEX(turn)], turn + 1
    return work


@inlined
def _first_from(graph: PairedGraph, resource: Any, rank: int) -> int:
    """The first slot of a queue whose operation has at least this rank."""
    slot, high = graph.resources[resource].first + 0, graph.resources[resource].stop + 0
    while slot < high:
        middle = (slot + high) >> 1
        if graph.vertices[graph.queues[INDEX(middle)]].rank < rank:
            slot = middle + 1
        else:
            high = middle
    return slot  # type: ignore[no-any-return]


@inlined
def _move(graph: PairedGraph, mode: int, goal: int) -> None:
    """Give an operation a mode, and put it ahead of what now has the rank `goal`."""
    operation, order = graph.modes[mode].operation, graph.order
    rank = graph.vertices[operation].rank
    while rank + 1 < goal:
        order[rank], rank = order[rank + 1], rank + 1
    while rank > goal:
        order[rank], rank = order[rank - 1], rank - 1
    order[rank], graph.vertices[operation].mode = operation, mode
