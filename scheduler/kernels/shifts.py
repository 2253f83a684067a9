"""Moves within a machine, estimated as by Balas and Vazacopoulos (1998)."""

from typing import Any

from scheduler.kernels.graph import Graph, may_depend
from scheduler.kernels.jit import inlined
from scheduler.kernels.partial import workload_cost
from scheduler.kernels.shop import Goal
from scheduler.kernels.walk import Walk, arc_slot, offer, path_cost

_REACH = 40  # how many operations one may jump


@inlined
def offer_shifts(goal: Goal, graph: Graph, walk: Walk, length: int) -> None:
    """Only moves that change an end of a critical block can help."""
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
        if may_depend(other, successor):
            break
        walk.state[0].work += 14
        banned |= walk.arc_ban[arc_slot(graph.queues[passed], operation)] > walk.state[0].iteration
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
        if vertex.job_before != len(graph.order) and may_depend(predecessor, other):
            break
        walk.state[0].work += 14
        banned |= walk.arc_ban[arc_slot(operation, graph.queues[passed])] > walk.state[0].iteration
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
    cost = path_cost(goal, walk, makespan) + workload_cost(goal, state.total_load, state.top_load)
    offer(walk, vertex.option + 0, slot, cost, 0.0, banned)
