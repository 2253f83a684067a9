"""Moves to another machine, estimated as by Mastrolilli and Gambardella (2000)."""

from typing import Any

from scheduler.kernels.draws import below
from scheduler.kernels.graph import Graph, may_depend
from scheduler.kernels.jit import inlined
from scheduler.kernels.partial import workload_cost
from scheduler.kernels.shop import INDEX, Goal, Shop
from scheduler.kernels.walk import Walk, offer, path_cost

# How many operations an iteration looks at, from a random one on.
_CRITICAL_SAMPLE, _OTHER_SAMPLE = 128, 48


@inlined
def offer_transfers(shop: Shop, goal: Goal, graph: Graph, walk: Walk, length: int) -> None:
    size, critical = len(graph.order), min(length, _CRITICAL_SAMPLE)
    on_path, anywhere = below(walk.stream, length), below(walk.stream, size)
    for index in range(critical + min(size, _OTHER_SAMPLE) * walk.off_path):
        on_path = on_path + 1 if on_path + 1 < length else 0
        anywhere = anywhere + 1 if anywhere + 1 < size else 0
        operation = walk.path[on_path] if index < critical else anywhere
        for option in range(shop.operations[operation].first, shop.operations[operation].stop):
            walk.state[0].work += 6
            if shop.options[option].machine != graph.vertices[operation].machine:
                _offer_transfer(shop, goal, graph, walk, option, index < critical)


@inlined
def _offer_transfer(
    shop: Shop, goal: Goal, graph: Graph, walk: Walk, number: int, critical: bool
) -> None:
    """Off the critical path a move cannot shorten the schedule, so it must lighten the load."""
    state, option = walk.state[0], shop.options[number]
    vertex = graph.vertices[option.operation]
    top = state.top_load
    if vertex.machine == state.top_machine:
        top = max(state.second_load, top - vertex.duration)
    top = max(top, graph.lines[option.machine].load + option.duration)
    load_cost = workload_cost(goal, state.total_load + option.duration - vertex.duration, top)
    toll = walk.tolls[option.machine] * option.duration
    toll -= walk.tolls[vertex.machine] * vertex.duration
    if not critical and load_cost + toll >= workload_cost(goal, state.total_load, state.top_load):
        return

    ready = max(shop.jobs[option.job].ready, shop.machines[option.machine].free)
    ready = max(ready, graph.vertices[vertex.job_before].end)
    at_least = ready + option.duration + graph.vertices[vertex.job_after].tail
    at_least = max(at_least, 0 if critical else state.makespan)
    if path_cost(goal, walk, at_least) + load_cost + toll > state.score:
        return
    slot, estimate = _best_insertion(graph, walk, vertex, option, ready)
    if slot:
        cost = path_cost(goal, walk, max(at_least, estimate)) + load_cost
        offer(walk, number, slot, cost, toll, walk.transfer_ban[option.operation] > state.iteration)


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
    walk.state[0].work += 45
    while True:
        before, after = vertices[graph.queues[slot - 1]], vertices[graph.queues[slot]]
        if slot > line.first and may_depend(before, successor):
            break
        walk.state[0].work += 6
        path = max(ready, before.end) + option.duration + max(successor.tail, after.tail)
        if not best_slot or path < best:
            best_slot, best = slot, path
        if after.tail <= successor.tail:
            break
        slot += 1
    return best_slot, best
