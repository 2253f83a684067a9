"""Tabu search on the disjunctive graph, for makespan and workloads in a plain shop.

The neighbourhood has two kinds of move. A *shift* moves an operation within its critical block
(Balas and Vazacopoulos, 1998). A *reassignment* moves it to another machine (Mastrolilli and
Gambardella, 2000). A move's effect on the workloads is exact; that on the makespan is estimated
from the ends and tails around it.
"""

from random import Random
from typing import Any, NamedTuple

import numpy as np

from scheduler.kernels.draws import below
from scheduler.kernels.graph import Graph, link, makespan_of, may_depend, move
from scheduler.kernels.jit import inlined, kernel
from scheduler.kernels.partial import makespan_cost, workload_cost
from scheduler.kernels.shop import INDEX, TICKS, Array, Goal, Shop, record

_ARC_HASHES = 1 << 14
_TABU_SCORE = 1e300
# Shortening one critical path seldom shortens the schedule, which usually has several. So only
# this share of the estimated gain may be traded against workload, which is exact.
_TRUST = 0.03
# Moves are also steered towards less work on the bottlenecks, by this share of their multipliers.
_STEERING = 0.02
_TENURES = 0.03, 0.25
# When only the makespan counts, this share of runs moves operations off the critical path too.
_OFF_PATH = 0.3

_STATE = record(
    iteration=np.int64,
    work=np.int64,
    makespan=TICKS,
    total_load=TICKS,
    top_load=TICKS,
    second_load=TICKS,
    top_machine=np.int64,
    best_cost=np.float64,
    best_bias=np.float64,
    # The best move found in this iteration, and how many were as good.
    mode=np.int64,
    slot=np.int64,
    score=np.float64,
    ties=np.int64,
)
_REACH = 40  # how many operations one may jump
# How many operations an iteration looks at, from a random one on.
_CRITICAL_SAMPLE, _OTHER_SAMPLE = 128, 48


class TabuSearch(NamedTuple):
    state: Array
    stream: Array
    path: Array  # a critical path, last operation first
    bias: Array  # by machine: what a tick of work adds to a move's score
    # The two tabu lists hold the iteration at which a move is allowed again.
    tabu_operations: Array  # by operation: leaving its machine
    tabu_arcs: Array  # by hash of two operations: running the first ahead of the second
    best: Array  # the best sequence seen
    tenure: float  # iterations that a move stays tabu, per operation on the critical path
    off_path: bool  # whether operations that are not critical may move


def new_tabu_search(
    shop: Shop, goal: Goal, sequence: Array, multipliers: Array, seed: int
) -> TabuSearch:
    """No one tenure or neighbourhood suits all shops, so each run draws its own."""
    random = Random(seed)
    return TabuSearch(
        np.zeros(1, _STATE),
        np.array([seed], np.int64),
        np.zeros(len(shop.operations), INDEX),
        _STEERING * (multipliers + multipliers.mean()) / 2,
        np.zeros(len(shop.operations), np.int64),
        np.zeros(_ARC_HASHES, np.int32),
        sequence.copy(),
        random.uniform(*_TENURES),
        bool(goal.total_workload or goal.max_workload or random.random() < _OFF_PATH),
    )


@kernel
def run_tabu_search(
    shop: Shop,
    goal: Goal,
    graph: Graph,
    search: TabuSearch,
    budget: int,
    target: float,
    halt: Array,
) -> None:
    """Search until `budget` work is done or `target` is met; `search.best` is the best seen."""
    state = search.state[0]
    state.best_cost = np.inf
    size = len(graph.order)
    per_operation = 4 + min(20, size // 2000)  # a large graph outgrows the processor's caches
    overhead = 300 + per_operation * size + 6 * len(graph.lines)
    link(shop, graph)
    while True:
        _measure_current(shop, goal, graph, search)
        if state.work >= budget or state.best_cost <= target or halt[0]:
            return
        state.iteration += 1
        state.work += overhead
        state.score, state.ties = np.inf, 0
        length = _trace_critical_path(graph, search)
        _evaluate_shifts(goal, graph, search, length)
        _evaluate_reassignments(shop, goal, graph, search, length)
        if state.ties:
            _update_tabu_lists(shop, graph, search, length)
            move(shop, graph, state.mode, state.slot)


@inlined
def _measure_current(shop: Shop, goal: Goal, graph: Graph, search: TabuSearch) -> None:
    """Measure the current schedule, and keep it if it is the best."""
    state = search.state[0]
    state.makespan = makespan_of(graph)
    total, top, second, top_machine, bias = 0, 0, 0, 0, 0.0
    for machine in range(len(graph.lines)):
        load = graph.lines[machine].load
        total += load
        bias += search.bias[machine] * load
        second = max(second, min(load, top))
        if load > top:
            top, top_machine = load, machine
    state.total_load, state.top_load, state.second_load = total, top, second
    state.top_machine = top_machine
    makespan = max(state.makespan, shop.committed_until)
    cost = makespan_cost(goal, makespan) + workload_cost(goal, total, top)
    if cost < state.best_cost or (cost == state.best_cost and bias <= state.best_bias):
        state.best_cost, state.best_bias = cost, bias
        for rank in range(len(graph.order)):
            search.best[rank] = graph.vertices[graph.order[rank]].mode


@inlined
def _trace_critical_path(graph: Graph, search: TabuSearch) -> int:
    """Write one critical path, chosen at random, and return its length."""
    vertices, blank = graph.vertices, len(graph.order)
    operation, found = blank, 0
    for machine in range(len(graph.lines)):
        last = graph.queues[graph.lines[machine].stop - 1]
        if last != blank and vertices[last].end == search.state[0].makespan:
            found += 1
            if below(search.stream, found) == 0:
                operation = last
    length = 0
    while operation != blank:
        search.path[length] = operation
        length += 1
        vertex = vertices[operation]
        start = vertex.end - vertex.duration
        by_job = vertices[vertex.job_before].end == start
        by_machine = vertices[vertex.machine_before].end == start
        if by_job and (not by_machine or below(search.stream, 2) == 0):
            operation = vertex.job_before
        else:
            operation = vertex.machine_before if by_machine else blank
    return length


@inlined
def _update_tabu_lists(shop: Shop, graph: Graph, search: TabuSearch, length: int) -> None:
    """Make the reverse of the chosen move tabu. The tenure grows with the critical path."""
    state = search.state[0]
    operation = shop.modes[state.mode].operation
    vertex, tenure = graph.vertices[operation], 3 + int(length * search.tenure)
    until = state.iteration + 1 + tenure + below(search.stream, tenure + 1)
    if vertex.mode != state.mode:
        search.tabu_operations[operation] = until
        return
    for slot in range(vertex.slot + 1, state.slot):
        search.tabu_arcs[_arc_hash(operation, graph.queues[slot])] = until
    for slot in range(state.slot, vertex.slot):
        search.tabu_arcs[_arc_hash(graph.queues[slot], operation)] = until


@inlined
def _evaluate_shifts(goal: Goal, graph: Graph, search: TabuSearch, length: int) -> None:
    """Evaluate the shifts that change an end of a critical block: no other can help."""
    vertices, index = graph.vertices, 0
    while index < length:
        last = first = vertices[search.path[index]].slot + 0
        index += 1
        while index < length and vertices[search.path[index]].slot == first - 1:
            first -= 1
            index += 1
        for slot in range(first, last + 1 if last > first else first):
            if slot < last and (slot == first or last - slot <= _REACH):
                _evaluate_forward_shifts(
                    goal, graph, search, slot, slot + 1 if slot == first else last
                )
            if slot > first and (slot == last or slot - first <= _REACH):
                _evaluate_backward_shifts(
                    goal, graph, search, slot, slot - 1 if slot == last else first
                )


@inlined
def _evaluate_forward_shifts(
    goal: Goal, graph: Graph, search: TabuSearch, slot: int, nearest: int
) -> None:
    """Evaluate moving the operation at `slot` to just after `nearest` or a later slot."""
    vertices, operation = graph.vertices, graph.queues[slot]
    vertex = vertices[operation]
    successor = vertices[vertex.job_after]
    ready = max(vertices[vertex.job_before].end, vertex.release)
    free, longest, tabu = vertices[vertex.machine_before].end, 0, False
    for passed in range(slot + 1, min(slot + _REACH + 1, graph.lines[vertex.machine].stop)):
        other = vertices[graph.queues[passed]]
        if may_depend(other, successor):
            break
        search.state[0].work += 14
        tabu |= (
            search.tabu_arcs[_arc_hash(graph.queues[passed], operation)] > search.state[0].iteration
        )
        free = max(free, vertices[other.job_before].end, other.release) + other.duration
        longest = max(longest, free + vertices[other.job_after].tail)
        if passed >= nearest:
            rest = max(successor.tail, vertices[other.machine_after].tail)
            estimate = max(longest, max(ready, free) + vertex.duration + rest)
            _consider_shift(goal, search, vertex, passed + 1, estimate, tabu)
            if rest == successor.tail:
                break


@inlined
def _evaluate_backward_shifts(
    goal: Goal, graph: Graph, search: TabuSearch, slot: int, nearest: int
) -> None:
    """Evaluate moving the operation at `slot` to just before `nearest` or an earlier slot."""
    vertices, operation = graph.vertices, graph.queues[slot]
    vertex = vertices[operation]
    predecessor = vertices[vertex.job_before]
    ready = max(predecessor.end, vertex.release)
    rest, longest, tabu = vertices[vertex.machine_after].tail, 0, False
    for passed in range(slot - 1, max(slot - _REACH, graph.lines[vertex.machine].first) - 1, -1):
        other = vertices[graph.queues[passed]]
        if vertex.job_before != len(graph.order) and may_depend(predecessor, other):
            break
        search.state[0].work += 14
        tabu |= (
            search.tabu_arcs[_arc_hash(operation, graph.queues[passed])] > search.state[0].iteration
        )
        rest = max(rest, vertices[other.job_after].tail) + other.duration
        longest = max(longest, max(vertices[other.job_before].end, other.release) + rest)
        if passed <= nearest:
            start = max(ready, vertices[other.machine_before].end)
            own = start + vertex.duration + max(rest, vertices[vertex.job_after].tail)
            _consider_shift(goal, search, vertex, passed, max(longest, own), tabu)
            if start == ready:
                break


@inlined
def _consider_shift(
    goal: Goal, search: TabuSearch, vertex: Any, slot: int, makespan: int, tabu: bool
) -> None:
    state = search.state[0]
    cost = _path_cost(goal, search, makespan) + workload_cost(
        goal, state.total_load, state.top_load
    )
    _consider(search, vertex.mode + 0, slot, cost, 0.0, tabu)


@inlined
def _evaluate_reassignments(
    shop: Shop, goal: Goal, graph: Graph, search: TabuSearch, length: int
) -> None:
    """Evaluate other machines for a sample of the operations, the critical ones first."""
    size, critical = len(graph.order), min(length, _CRITICAL_SAMPLE)
    on_path, anywhere = below(search.stream, length), below(search.stream, size)
    for index in range(critical + min(size, _OTHER_SAMPLE) * search.off_path):
        on_path = on_path + 1 if on_path + 1 < length else 0
        anywhere = anywhere + 1 if anywhere + 1 < size else 0
        operation = search.path[on_path] if index < critical else anywhere
        for mode in range(shop.operations[operation].first, shop.operations[operation].stop):
            search.state[0].work += 6
            if shop.modes[mode].machine != graph.vertices[operation].machine:
                _evaluate_reassignment(shop, goal, graph, search, mode, index < critical)


@inlined
def _evaluate_reassignment(
    shop: Shop, goal: Goal, graph: Graph, search: TabuSearch, number: int, critical: bool
) -> None:
    """Off the critical path a move cannot shorten the schedule, so it must lower a workload."""
    state, mode = search.state[0], shop.modes[number]
    vertex = graph.vertices[mode.operation]
    top = state.top_load
    if vertex.machine == state.top_machine:
        top = max(state.second_load, top - vertex.duration)
    top = max(top, graph.lines[mode.machine].load + mode.duration)
    load_cost = workload_cost(goal, state.total_load + mode.duration - vertex.duration, top)
    bias = search.bias[mode.machine] * mode.duration
    bias -= search.bias[vertex.machine] * vertex.duration
    if not critical and load_cost + bias >= workload_cost(goal, state.total_load, state.top_load):
        return

    ready = max(shop.jobs[mode.job].ready, shop.machines[mode.machine].free)
    ready = max(ready, graph.vertices[vertex.job_before].end)
    at_least = ready + mode.duration + graph.vertices[vertex.job_after].tail
    at_least = max(at_least, 0 if critical else state.makespan)
    if _path_cost(goal, search, at_least) + load_cost + bias > state.score:
        return
    slot, estimate = _best_insertion(graph, search, vertex, mode, ready)
    if slot:
        cost = _path_cost(goal, search, max(at_least, estimate)) + load_cost
        _consider(
            search,
            number,
            slot,
            cost,
            bias,
            search.tabu_operations[mode.operation] > state.iteration,
        )


@inlined
def _best_insertion(
    graph: Graph, search: TabuSearch, vertex: Any, mode: Any, ready: int
) -> tuple[int, int]:
    """The slot with the shortest path through the operation, and that path. Slot 0 is none."""
    vertices, line = graph.vertices, graph.lines[mode.machine]
    successor = vertices[vertex.job_after]
    slot, high = line.first + 0, line.stop + 0
    while slot < high:  # whatever ends before the operation is ready stays ahead of it
        middle = (slot + high) >> 1
        if vertices[graph.queues[INDEX(middle)]].end <= ready:
            slot = middle + 1
        else:
            high = middle
    best_slot, best = 0, 0
    search.state[0].work += 45
    while True:
        before, after = vertices[graph.queues[slot - 1]], vertices[graph.queues[slot]]
        if slot > line.first and may_depend(before, successor):
            break
        search.state[0].work += 6
        path = max(ready, before.end) + mode.duration + max(successor.tail, after.tail)
        if not best_slot or path < best:
            best_slot, best = slot, path
        if after.tail <= successor.tail:
            break
        slot += 1
    return best_slot, best


@inlined
def _path_cost(goal: Goal, search: TabuSearch, estimate: int) -> float:
    """The makespan's part in the cost of a move, given the longest path that it touches."""
    now, then = makespan_cost(goal, search.state[0].makespan), makespan_cost(goal, estimate)
    return then if then >= now else now - _TRUST * (now - then)


@inlined
def _consider(
    search: TabuSearch, mode: int, slot: int, cost: float, bias: float, tabu: bool
) -> None:
    """Keep this move if it is the best of the iteration so far; ties are broken at random.

    A tabu move is allowed if it promises a new best (aspiration), or if all moves are tabu.
    """
    state = search.state[0]
    score = _TABU_SCORE if tabu and cost >= state.best_cost else cost + bias
    if score < state.score:
        state.score, state.ties = score, 0
    if score == state.score:
        state.ties += 1
        if state.ties == 1 or below(search.stream, state.ties) == 0:
            state.mode, state.slot = mode, slot


@inlined
def _arc_hash(first: int, second: int) -> int:
    return (first * 7919 + second) & (_ARC_HASHES - 1)
