"""Tabu search on the disjunctive graph, for makespan and workloads in a plain shop.

A move takes one operation to another place on its machine or another. Its effect on the
workloads is exact; that on the makespan is estimated from the ends and tails around it, after
Mastrolilli and Gambardella (2000) and Balas and Vazacopoulos (1998).
"""

from typing import Any, NamedTuple

import numpy as np

from scheduler.kernels.draws import below
from scheduler.kernels.graph import Graph, graph_of, link, makespan_of, move
from scheduler.kernels.jit import inlined, kernel
from scheduler.kernels.partial import makespan_cost, workload_cost
from scheduler.kernels.shop import INDEX, TICKS, Array, Goal, Shop, record

_REACH = 40  # how many operations one may jump on its own machine
_SAMPLE = 128
_ARC_SLOTS = 1 << 14

_STATE = record(
    iteration=np.int64,
    work=np.int64,
    makespan=TICKS,
    total_load=TICKS,
    top_load=TICKS,
    second_load=TICKS,
    top_machine=np.int64,
    cost=np.float64,
    best_cost=np.float64,
    best_guide=np.float64,
    priced=np.float64,
    # The best move offered so far in this iteration.
    score=np.float64,
    option=np.int64,
    slot=np.int64,
    ties=np.int64,
)


class Walk(NamedTuple):
    state: Array
    stream: Array
    path: Array
    prices: Array
    option_ban: Array  # the iteration until which an operation may not return to an option
    arc_ban: Array  # likewise, hashed, for running one operation ahead of another again
    best: Array
    knobs: Array


def new_walk(shop: Shop, sequence: Array, prices: Array, seed: int, knobs) -> Walk:
    return Walk(
        np.zeros(1, _STATE),
        np.array([seed], np.int64),
        np.zeros(len(sequence), INDEX),
        prices,
        np.zeros(len(shop.options), np.int32),
        np.zeros(_ARC_SLOTS, np.int32),
        sequence.copy(),
        knobs,
    )


@kernel
def tabu_search(
    shop: Shop, goal: Goal, graph: Graph, walk: Walk, budget: int, target: float, halt: Array
) -> None:
    """Walk until `budget` work is done or `target` is met; `walk.best` is the best seen."""
    state = walk.state[0]
    state.best_cost = np.inf
    link(shop, graph)
    while True:
        _take_stock(shop, goal, graph, walk)
        if state.work >= budget or state.best_cost <= target or halt[0]:
            return
        state.iteration += 1
        state.work += 200 + 3 * len(graph.order) + 4 * len(graph.lines)
        state.score, state.ties = np.inf, 0
        length = _trace_critical_path(graph, walk)
        _offer_shifts(goal, graph, walk, length)
        _offer_transfers(shop, goal, graph, walk, length)
        if state.ties:
            _ban_undoing(shop, graph, walk, length)
            move(shop, graph, state.option, state.slot)


@inlined
def _take_stock(shop: Shop, goal: Goal, graph: Graph, walk: Walk) -> None:
    state = walk.state[0]
    state.makespan = makespan_of(graph)
    total, top, second, top_machine, priced = 0, 0, 0, 0, 0.0
    for machine in range(len(graph.lines)):
        load = graph.lines[machine].load
        total += load
        priced += walk.prices[machine] * load
        second = max(second, min(load, top))
        if load > top:
            top, top_machine = load, machine
    state.total_load, state.top_load, state.second_load = total, top, second
    state.top_machine = top_machine
    makespan = max(state.makespan, shop.committed_until)
    cost = makespan_cost(goal, makespan) + workload_cost(goal, total, top)
    state.cost = cost
    if cost < state.best_cost or (cost == state.best_cost and priced <= state.best_guide):
        state.best_cost, state.best_guide = cost, priced
        for rank in range(len(graph.order)):
            walk.best[rank] = graph.vertices[graph.order[rank]].option


@inlined
def _trace_critical_path(graph: Graph, walk: Walk) -> int:
    """Write one critical path, chosen at random and last operation first; return its length."""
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
def _offer_shifts(goal: Goal, graph: Graph, walk: Walk, length: int) -> None:
    """Moves within a machine. Only those that change an end of a critical block can help."""
    vertices, index = graph.vertices, 0
    while index < length:
        last = first = vertices[walk.path[index]].slot + 0
        index += 1
        while index < length and vertices[walk.path[index]].slot == first - 1:
            first -= 1
            index += 1
        for slot in range(first, last + 1 if last > first else first):
            if slot < last and (slot == first or last - slot <= _REACH):
                _offer_delays(goal, graph, walk, slot, slot + 1 if slot == first else last)
            if slot > first and (slot == last or slot - first <= _REACH):
                _offer_advances(goal, graph, walk, slot, slot - 1 if slot == last else first)


@inlined
def _offer_delays(goal: Goal, graph: Graph, walk: Walk, slot: int, nearest: int) -> None:
    """Offer to run the operation at `slot` just after the one at `nearest` or a later one."""
    vertices, operation = graph.vertices, graph.queues[slot]
    vertex = vertices[operation]
    successor = vertices[vertex.job_after]
    ready = max(vertices[vertex.job_before].end, vertex.release)
    free, longest, banned = vertices[vertex.machine_before].end, 0, False
    for passed in range(slot + 1, min(slot + _REACH + 1, graph.lines[vertex.machine].stop)):
        other = vertices[graph.queues[passed]]
        if _may_depend(other, successor):
            break
        walk.state[0].work += 8
        banned |= walk.arc_ban[_arc(graph.queues[passed], operation)] > walk.state[0].iteration
        free = max(free, vertices[other.job_before].end, other.release) + other.duration
        longest = max(longest, free + vertices[other.job_after].tail)
        if passed >= nearest:
            rest = max(successor.tail, vertices[other.machine_after].tail)
            estimate = max(longest, max(ready, free) + vertex.duration + rest)
            _offer_shift(goal, walk, vertex, passed + 1, estimate, banned)
            if rest == successor.tail:
                break


@inlined
def _offer_advances(goal: Goal, graph: Graph, walk: Walk, slot: int, nearest: int) -> None:
    """Offer to run the operation at `slot` just before the one at `nearest` or an earlier one."""
    vertices, operation = graph.vertices, graph.queues[slot]
    vertex = vertices[operation]
    predecessor = vertices[vertex.job_before]
    ready = max(predecessor.end, vertex.release)
    rest, longest, banned = vertices[vertex.machine_after].tail, 0, False
    for passed in range(slot - 1, max(slot - _REACH, graph.lines[vertex.machine].first) - 1, -1):
        other = vertices[graph.queues[passed]]
        if vertex.job_before != len(graph.order) and _may_depend(predecessor, other):
            break
        walk.state[0].work += 8
        banned |= walk.arc_ban[_arc(operation, graph.queues[passed])] > walk.state[0].iteration
        rest = max(rest, vertices[other.job_after].tail) + other.duration
        longest = max(longest, max(vertices[other.job_before].end, other.release) + rest)
        if passed <= nearest:
            start = max(ready, vertices[other.machine_before].end)
            own = start + vertex.duration + max(rest, vertices[vertex.job_after].tail)
            _offer_shift(goal, walk, vertex, passed, max(longest, own), banned)
            if start == ready:
                break


@inlined
def _offer_shift(
    goal: Goal, walk: Walk, vertex: Any, slot: int, makespan: int, banned: bool
) -> None:
    state = walk.state[0]
    cost = _path_cost(goal, walk, makespan) + workload_cost(goal, state.total_load, state.top_load)
    _offer(walk, vertex.option + 0, slot, cost, 0.0, banned)


@inlined
def _path_cost(goal, walk, estimate):
    now = walk.state[0].makespan
    cost = makespan_cost(goal, estimate)
    if estimate < now:
        cost += walk.knobs[4] * (makespan_cost(goal, now) - cost)
    return cost


@inlined
def _offer_transfers(shop: Shop, goal: Goal, graph: Graph, walk: Walk, length: int) -> None:
    """Moves to another machine: of critical operations, and of others if they lighten the load."""
    state, size = walk.state[0], len(graph.order)
    critical = min(length, _SAMPLE)
    others = (
        min(size, int(walk.knobs[5]))
        if goal.total_workload + goal.max_workload > 0 or walk.knobs[6] > 0
        else 0
    )
    path_offset, offset = below(walk.stream, length), below(walk.stream, size)
    for index in range(critical + others):
        if index < critical:
            at = index + path_offset
            operation = walk.path[at - length if at >= length else at] + 0
        else:
            at = index - critical + offset
            operation = at - size if at >= size else at
        vertex = graph.vertices[operation]
        for option in range(shop.operations[operation].first, shop.operations[operation].stop):
            chosen = shop.options[option]
            state.work += 3
            if chosen.machine == vertex.machine:
                continue
            top = state.top_load
            if vertex.machine == state.top_machine:
                top = max(state.second_load, top - vertex.duration)
            top = max(top, graph.lines[chosen.machine].load + chosen.duration)
            load_cost = workload_cost(
                goal, state.total_load + chosen.duration - vertex.duration, top
            )
            bias = (
                walk.prices[chosen.machine] * chosen.duration
                - walk.prices[vertex.machine] * vertex.duration
            )
            floor = 0
            if index >= critical:
                if load_cost + bias >= workload_cost(goal, state.total_load, state.top_load):
                    continue
                floor = state.makespan
            ready = max(
                graph.vertices[vertex.job_before].end,
                shop.jobs[chosen.job].ready,
                shop.machines[chosen.machine].free,
            )
            floor = max(floor, ready + chosen.duration + graph.vertices[vertex.job_after].tail)
            if _path_cost(goal, walk, floor) + load_cost + bias > state.score:
                continue
            slot, estimate = _best_insertion(graph, walk, vertex, chosen, ready)
            if slot:
                cost = _path_cost(goal, walk, max(floor, estimate)) + load_cost
                _offer(walk, option, slot, cost, bias, walk.option_ban[option] > state.iteration)


@inlined
def _best_insertion(
    graph: Graph, walk: Walk, vertex: Any, option: Any, ready: int
) -> tuple[int, int]:
    """The slot with the shortest path through the operation, and that path. Slot 0 is none."""
    vertices, line = graph.vertices, graph.lines[option.machine]
    successor = vertices[vertex.job_after]
    slot, high = line.first + 0, line.stop + 0
    while slot < high:  # whatever ends before the operation is ready stays ahead of it
        middle = (slot + high) >> 1
        if vertices[graph.queues[INDEX(middle)]].end <= ready:
            slot = middle + 1
        else:
            high = middle
    best_slot, best = 0, 0
    walk.state[0].work += 30
    while True:
        before, after = vertices[graph.queues[slot - 1]], vertices[graph.queues[slot]]
        if slot > line.first and _may_depend(before, successor):
            break
        walk.state[0].work += 4
        path = max(ready, before.end) + option.duration + max(successor.tail, after.tail)
        if not best_slot or path < best:
            best_slot, best = slot, path
        if after.tail <= successor.tail:
            break
        slot += 1
    return best_slot, best


@inlined
def _may_depend(later: Any, earlier: Any) -> bool:
    """False only if there is certainly no path from `earlier` to `later`."""
    if later.rank <= earlier.rank:
        return bool(later.rank == earlier.rank)
    starts_after = later.end - later.duration >= earlier.end
    return bool(starts_after and earlier.tail - earlier.duration >= later.tail)


@inlined
def _offer(walk: Walk, option: int, slot: int, cost: float, bias: float, banned: bool) -> None:
    state = walk.state[0]
    score = cost + bias
    if banned and cost >= state.best_cost - walk.knobs[7]:
        score = 1e300  # taken, at random, only if every move is banned
    if score < state.score:
        state.score, state.ties = score, 0
    if score == state.score:
        state.ties += 1
        if state.ties == 1 or below(walk.stream, state.ties) == 0:
            state.option, state.slot = option, slot


@inlined
def _ban_undoing(shop: Shop, graph: Graph, walk: Walk, length: int) -> None:
    state = walk.state[0]
    operation = shop.options[state.option].operation
    vertex = graph.vertices[operation]
    k = walk.knobs
    if vertex.option != state.option:
        tenure = int(k[0] + k[1] * length)
        until = state.iteration + 1 + tenure + below(walk.stream, tenure + 1)
        walk.option_ban[vertex.option] = until
        if k[8] > 0:
            for option in range(shop.operations[operation].first, shop.operations[operation].stop):
                walk.option_ban[option] = max(
                    walk.option_ban[option], state.iteration + int(k[8] * (until - state.iteration))
                )
        return
    tenure = int(k[2] + k[3] * length)
    until = state.iteration + 1 + tenure + below(walk.stream, tenure + 1)
    for slot in range(vertex.slot + 1, state.slot):
        walk.arc_ban[_arc(operation, graph.queues[slot])] = until
    for slot in range(state.slot, vertex.slot):
        walk.arc_ban[_arc(graph.queues[slot], operation)] = until


@inlined
def _arc(first: int, second: int) -> int:
    return (first * 7919 + second) & (_ARC_SLOTS - 1)
