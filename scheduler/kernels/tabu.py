"""Tabu search on the disjunctive graph, for makespan and workloads in a plain shop.

A move takes one operation to another place, on its own machine or another. Its effect on the
workloads is exact; that on the makespan is estimated from the ends and tails around it.
"""

import numpy as np

from scheduler.kernels.draws import below
from scheduler.kernels.graph import Graph, link, makespan_of, move
from scheduler.kernels.jit import inlined, kernel
from scheduler.kernels.partial import makespan_cost, workload_cost
from scheduler.kernels.shifts import offer_shifts
from scheduler.kernels.shop import Array, Goal, Shop
from scheduler.kernels.transfers import offer_transfers
from scheduler.kernels.walk import Walk, arc_slot


@kernel
def tabu_search(
    shop: Shop, goal: Goal, graph: Graph, walk: Walk, budget: int, target: float, halt: Array
) -> None:
    """Walk until `budget` work is done or `target` is met; `walk.best` is the best seen."""
    state = walk.state[0]
    state.best_cost = np.inf
    size = len(graph.order)
    per_operation = 4 + min(20, size // 2000)  # a large graph outgrows the processor's caches
    overhead = 300 + per_operation * size + 6 * len(graph.lines)
    link(shop, graph)
    while True:
        _take_stock(shop, goal, graph, walk)
        if state.work >= budget or state.best_cost <= target or halt[0]:
            return
        state.iteration += 1
        state.work += overhead
        state.score, state.ties = np.inf, 0
        length = _trace_critical_path(graph, walk)
        offer_shifts(goal, graph, walk, length)
        offer_transfers(shop, goal, graph, walk, length)
        if state.ties:
            _ban_undoing(shop, graph, walk, length)
            move(shop, graph, state.option, state.slot)


@inlined
def _take_stock(shop: Shop, goal: Goal, graph: Graph, walk: Walk) -> None:
    """Measure the current schedule, and keep it if it is the best."""
    state = walk.state[0]
    state.makespan = makespan_of(graph)
    total, top, second, top_machine, toll = 0, 0, 0, 0, 0.0
    for machine in range(len(graph.lines)):
        load = graph.lines[machine].load
        total += load
        toll += walk.tolls[machine] * load
        second = max(second, min(load, top))
        if load > top:
            top, top_machine = load, machine
    state.total_load, state.top_load, state.second_load = total, top, second
    state.top_machine = top_machine
    makespan = max(state.makespan, shop.committed_until)
    cost = makespan_cost(goal, makespan) + workload_cost(goal, total, top)
    if cost < state.best_cost or (cost == state.best_cost and toll <= state.best_toll):
        state.best_cost, state.best_toll = cost, toll
        for rank in range(len(graph.order)):
            walk.best[rank] = graph.vertices[graph.order[rank]].option


@inlined
def _trace_critical_path(graph: Graph, walk: Walk) -> int:
    """Write one critical path, chosen at random, and return its length."""
    vertices, blank = graph.vertices, len(graph.order)
    operation, found = blank, 0
    for machine in range(len(graph.lines)):
        last = graph.queues[graph.lines[machine].stop - 1]
        if last != blank and vertices[last].end == walk.state[0].makespan:
            found += 1
            if below(walk.stream, found) == 0:
                operation = last
    length = 0
    while operation != blank:
        walk.path[length] = operation
        length += 1
        vertex = vertices[operation]
        start = vertex.end - vertex.duration
        by_job = vertices[vertex.job_before].end == start
        by_machine = vertices[vertex.machine_before].end == start
        if by_job and (not by_machine or below(walk.stream, 2) == 0):
            operation = vertex.job_before
        else:
            operation = vertex.machine_before if by_machine else blank
    return length


@inlined
def _ban_undoing(shop: Shop, graph: Graph, walk: Walk, length: int) -> None:
    """Longer critical paths offer more moves, and so need longer bans."""
    state = walk.state[0]
    operation = shop.options[state.option].operation
    vertex, tenure = graph.vertices[operation], 3 + int(length * walk.tenure)
    until = state.iteration + 1 + tenure + below(walk.stream, tenure + 1)
    if vertex.option != state.option:
        walk.transfer_ban[operation] = until
        return
    for slot in range(vertex.slot + 1, state.slot):
        walk.arc_ban[arc_slot(operation, graph.queues[slot])] = until
    for slot in range(state.slot, vertex.slot):
        walk.arc_ban[arc_slot(graph.queues[slot], operation)] = until
