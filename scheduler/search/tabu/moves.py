"""Tabu search on the disjunctive graph, for makespan and workloads in a plain shop.

The neighbourhood has two kinds of move. A *shift* moves an operation within its critical block
(Balas and Vazacopoulos, 1998). A *reassignment* moves it to another machine (Mastrolilli and
Gambardella, 2000). A move's effect on the workloads is exact; that on the makespan is estimated
from the ends and tails around it.
"""

from random import Random
from typing import Any, NamedTuple

import numpy as np

from scheduler.compiler.jit import inlined, kernel
from scheduler.engine.draws import below
from scheduler.engine.shop import INDEX, TICKS, Array, record
from scheduler.engine.terms import Goal, makespan_cost, workload_cost
from scheduler.search.tabu.graph import (
    Graph,
    first_slot,
    load_of,
    may_depend,
    move,
    narrow,
    no_machine,
    trace_critical_path,
    update_ends,
    update_tails,
    write_sequence,
)
from scheduler.search.tabu.tabu_list import (
    TabuList,
    begin_iteration,
    consider,
    forbid_reversal,
    forbids_leaving,
    forbids_order,
    new_tabu_list,
)

# Shortening one critical path seldom shortens the schedule, which usually has several. So only
# this share of the estimated gain may be traded against workload, which is exact.
_TRUST = 0.03
# Moves are also steered towards less work on the bottlenecks, by this share of their multipliers.
_STEERING = 0.02
_TENURES = 0.03, 0.25
# When only the makespan counts, this share of runs moves operations off the critical path too.
_OFF_PATH = 0.3
_REACH = 40  # how many operations one may jump
# How many operations an iteration looks at, from a random one on.
_CRITICAL_SAMPLE, _OTHER_SAMPLE = 128, 48

_STATE = record(
    work=np.int64,
    exits=np.int64,
    flexible=np.int64,
    floor=TICKS,  # the makespan that nothing in the window can lower
    makespan=TICKS,  # of the paths through the window
    total_load=TICKS,
    top_load=TICKS,
    second_load=TICKS,
    top_machine=np.int64,
    best_cost=np.float64,
    best_bias=np.float64,
)


class TabuSearch(NamedTuple):
    state: Array
    tabu: TabuList
    path: Array  # a critical path, last operation first
    exits: Array  # where a longest path can leave the window other than from a queue's end
    flexible: Array  # the operations in the window that have a choice of modes
    bias: Array  # by machine: what a tick of work adds to a move's score
    best: Array  # the best sequence seen
    committed_until: int
    tenure: float  # iterations that a move stays tabu, per operation on the critical path
    off_path: bool  # whether operations that are not critical may move


def new_tabu_search(
    goal: Goal, graph: Graph, committed_until: int, multipliers: Array, seed: int
) -> TabuSearch:
    """No one tenure or neighbourhood suits all shops, so each run draws its own."""
    random, size = Random(seed), len(graph.order)
    bias = np.zeros(len(graph.lines))
    bias[:-1] = _STEERING * (multipliers + multipliers.mean())[: len(bias) - 1] / 2
    return TabuSearch(
        np.zeros(1, _STATE),
        new_tabu_list(size, seed),
        np.zeros(size, INDEX),
        np.zeros(size, INDEX),
        np.zeros(size, INDEX),
        bias,
        graph.vertices["mode"][graph.order],
        committed_until,
        random.uniform(*_TENURES),
        bool(goal.total_workload or goal.max_workload or random.random() < _OFF_PATH),
    )


@kernel
def run_tabu_search(
    goal: Goal,
    graph: Graph,
    search: TabuSearch,
    low: int,
    high: int,
    budget: int,
    target: float,
    halt: Array,
) -> None:
    """Search ranks low..high of a newly linked graph until `budget` is spent or `target` is met."""
    state, choice = search.state[0], search.tabu.choice[0]
    state.work, state.best_cost = 0, np.inf
    narrow(graph, low, high)
    _survey_window(graph, search)
    overhead = 300 + 4 * (high - low) + 6 * no_machine(graph)
    while True:
        _measure_current(goal, graph, search)
        if state.work >= budget or state.best_cost <= target or halt[0]:
            return
        state.work += overhead
        begin_iteration(search.tabu)
        last = _critical_exit(graph, search)
        length = trace_critical_path(graph, last, search.tabu.stream, search.path)
        _evaluate_shifts(goal, graph, search, length)
        _evaluate_reassignments(goal, graph, search, length)
        if choice.ties:
            forbid_reversal(search.tabu, graph, 3 + int(length * search.tenure))
            stale_from, stale_to = move(graph, choice.mode, choice.slot)
            update_ends(graph, stale_from)
            update_tails(graph, stale_to)


@inlined
def _survey_window(graph: Graph, search: TabuSearch) -> None:
    """List the window's exits and flexible operations, and measure the paths that bypass it."""
    state, window = search.state[0], graph.window[0]
    state.floor, state.exits, state.flexible = search.committed_until, 0, 0
    for operation in range(len(graph.order)):
        vertex, choices = graph.vertices[operation], graph.choices[operation]
        if vertex.rank < window.low:
            state.floor = max(state.floor, vertex.end + _tail_beyond(graph, vertex))
        elif vertex.rank >= window.high:
            state.floor = max(state.floor, vertex.release + vertex.tail)
        else:
            leaves = window.high <= graph.vertices[vertex.job_after].rank < len(graph.order)
            if choices.may_lack_machine:  # then no queue's end need lie behind it
                leaves |= vertex.job_after == len(graph.order) or _tail_beyond(graph, vertex) > 0
            if leaves:
                search.exits[state.exits] = operation
                state.exits += 1
            if choices.stop - choices.first > 1:
                search.flexible[state.flexible] = operation
                state.flexible += 1


@inlined
def _tail_beyond(graph: Graph, vertex: Any) -> int:
    """The longest tail of the vertex's successors that lie after the window."""
    by_job, by_machine = graph.vertices[vertex.job_after], graph.vertices[vertex.machine_after]
    high = graph.window[0].high
    return max(
        by_job.tail if by_job.rank >= high else 0, by_machine.tail if by_machine.rank >= high else 0
    )


@inlined
def _path_by_queue(graph: Graph, machine: int) -> int:
    """The longest path that leaves the window from the end of a machine's queue."""
    stop = graph.lines[machine].stop
    last, following = graph.vertices[graph.queues[stop - 1]], graph.vertices[graph.queues[stop]]
    return last.end + following.tail  # type: ignore[no-any-return]


@inlined
def _path_by_exit(graph: Graph, operation: int) -> int:
    vertex = graph.vertices[operation]
    return vertex.end + _tail_beyond(graph, vertex)  # type: ignore[no-any-return]


@inlined
def _measure_current(goal: Goal, graph: Graph, search: TabuSearch) -> None:
    """Measure the current schedule, and keep it if it is the best."""
    state = search.state[0]
    makespan, total, top, second, top_machine, bias = 0, 0, 0, 0, 0, 0.0
    for index in range(state.exits):
        makespan = max(makespan, _path_by_exit(graph, search.exits[index]))
    for machine in range(no_machine(graph)):
        makespan = max(makespan, _path_by_queue(graph, machine))
        load = graph.lines[machine].load
        total += load
        bias += search.bias[machine] * load
        second = max(second, min(load, top))
        if load > top:
            top, top_machine = load, machine
    state.makespan, state.total_load, state.top_load = makespan, total, top
    state.second_load, state.top_machine = second, top_machine
    cost = makespan_cost(goal, max(makespan, state.floor)) + workload_cost(goal, total, top)
    if cost < state.best_cost or (cost == state.best_cost and bias <= state.best_bias):
        state.best_cost, state.best_bias = cost, bias
        write_sequence(graph, search.best)


@inlined
def _critical_exit(graph: Graph, search: TabuSearch) -> int:
    """A random one of the operations at which a longest path leaves the window."""
    state, chosen, found = search.state[0], len(graph.order), 0
    for machine in range(no_machine(graph)):
        if _path_by_queue(graph, machine) == state.makespan:
            found += 1
            if below(search.tabu.stream, found) == 0:
                chosen = graph.queues[graph.lines[machine].stop - 1]
    for index in range(state.exits):
        if _path_by_exit(graph, search.exits[index]) == state.makespan:
            found += 1
            if below(search.tabu.stream, found) == 0:
                chosen = search.exits[index]
    return chosen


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
        tabu |= forbids_order(search.tabu, graph.queues[passed], operation)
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
        tabu |= forbids_order(search.tabu, operation, graph.queues[passed])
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
    """A tabu move is allowed if it promises a new best (aspiration)."""
    state = search.state[0]
    load_cost = workload_cost(goal, state.total_load, state.top_load)
    cost = _path_cost(goal, search, makespan) + load_cost
    consider(search.tabu, vertex.mode + 0, slot, cost, tabu and cost >= state.best_cost)


@inlined
def _evaluate_reassignments(goal: Goal, graph: Graph, search: TabuSearch, length: int) -> None:
    """Evaluate other machines for a sample of the operations, the critical ones first."""
    size, critical = search.state[0].flexible, min(length, _CRITICAL_SAMPLE)
    if not size:
        return
    on_path, anywhere = below(search.tabu.stream, length), below(search.tabu.stream, size)
    for index in range(critical + min(size, _OTHER_SAMPLE) * search.off_path):
        on_path = on_path + 1 if on_path + 1 < length else 0
        anywhere = anywhere + 1 if anywhere + 1 < size else 0
        operation = search.path[on_path] if index < critical else search.flexible[anywhere]
        for mode in range(graph.choices[operation].first, graph.choices[operation].stop):
            search.state[0].work += 6
            if graph.modes[mode].machine != graph.vertices[operation].machine:
                _evaluate_reassignment(goal, graph, search, mode, index < critical)


@inlined
def _evaluate_reassignment(
    goal: Goal, graph: Graph, search: TabuSearch, number: int, critical: bool
) -> None:
    """Off the critical path a move cannot shorten the schedule, so it must lower a workload."""
    state, mode = search.state[0], graph.modes[number]
    vertex = graph.vertices[mode.operation]
    top, load = state.top_load, load_of(graph, mode)
    if vertex.machine == state.top_machine:
        top = max(state.second_load, top - vertex.duration)
    top = max(top, graph.lines[mode.machine].load + load)
    load_cost = workload_cost(goal, state.total_load + load - load_of(graph, vertex), top)
    bias = search.bias[mode.machine] * mode.duration
    bias -= search.bias[vertex.machine] * vertex.duration
    if not critical and load_cost + bias >= workload_cost(goal, state.total_load, state.top_load):
        return

    ready = max(mode.release, graph.vertices[vertex.job_before].end)
    at_least = ready + mode.duration + graph.vertices[vertex.job_after].tail
    at_least = max(at_least, 0 if critical else state.makespan)
    if _path_cost(goal, search, at_least) + load_cost + bias > search.tabu.choice[0].score:
        return
    slot, estimate = _best_insertion(graph, search, vertex, mode, ready)
    if slot:
        cost = _path_cost(goal, search, max(at_least, estimate)) + load_cost
        tabu = forbids_leaving(search.tabu, mode.operation) and cost >= state.best_cost
        consider(search.tabu, number, slot, cost + bias, tabu)


@inlined
def _best_insertion(
    graph: Graph, search: TabuSearch, vertex: Any, mode: Any, ready: int
) -> tuple[int, int]:
    """The slot with the shortest path through the operation, and that path. Slot 0 is none."""
    vertices, line = graph.vertices, graph.lines[mode.machine]
    successor = vertices[vertex.job_after]
    slot = first_slot(graph, mode.machine, ready)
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
        if after.tail <= successor.tail or slot == line.stop:
            break
        slot += 1
    return best_slot, best


@inlined
def _path_cost(goal: Goal, search: TabuSearch, estimate: int) -> float:
    """The makespan's part in the cost of a move, given the longest path that it touches."""
    now, then = makespan_cost(goal, search.state[0].makespan), makespan_cost(goal, estimate)
    return then if then >= now else now - _TRUST * (now - then)
