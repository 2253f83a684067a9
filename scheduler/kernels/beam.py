"""The search tree of Chen, Wang and Zhou: M_NDELAY branching, and the descent of one beam."""

from typing import Any, NamedTuple

import numpy as np

from scheduler.kernels.draws import scramble
from scheduler.kernels.jit import copy, inlined, kernel
from scheduler.kernels.partial import Partial, clear, cost_of, new_partial, place
from scheduler.kernels.priorities import CHILD, rank_children
from scheduler.kernels.shop import INDEX, NEVER, TICKS, Array, Goal, Shop, record

# Keeps a pass through a very large problem quick when thousands of its jobs are ready at once.
_CHILDREN_PER_PASS = 40_000_000

_WAITING = record(time=TICKS, job=INDEX)


class TreeNode(NamedTuple):
    """A node of the tree: the first modes of `sequence`, and room to work out its children."""

    partial: Partial
    sequence: Array
    heap: Array  # jobs, by the time at which their next operation is ready
    front: Array  # where in the heap the jobs that are ready first stand
    children: Array
    work: Array  # one counter: roughly the nanoseconds spent on this node


def new_node(shop: Shop) -> TreeNode:
    most = max(_CHILDREN_PER_PASS // len(shop.operations), len(shop.machines) + 1)
    return TreeNode(
        new_partial(shop),
        np.zeros(len(shop.operations), INDEX),
        np.zeros(len(shop.jobs), _WAITING),
        np.zeros(len(shop.jobs), INDEX),
        np.zeros(min(len(shop.modes), most), CHILD),
        np.zeros(1, np.int64),
    )


@kernel
def enter(shop: Shop, node: TreeNode, depth: int) -> None:
    """Make `node` the one that the first `depth` modes of its sequence lead to."""
    clear(shop, node.partial)
    for index in range(depth):
        place(shop, node.partial, shop.modes[node.sequence[index]])
    for job in range(len(shop.jobs) - 1, -1, -1):
        _sift_down(node.heap, job, job, _ready_time(shop, node.partial, job))
    node.work[0] += 4 * depth + 10 * len(shop.jobs)


@kernel
def branch(shop: Shop, node: TreeNode, rule: int) -> int:
    """List the children with their priorities by `rule`, and return how many there are."""
    heap, front, partial = node.heap, node.front, node.partial
    front[0] = 0
    ready, seen, count = 1, 0, 0
    while seen < ready and count < len(node.children):
        heap_index = front[seen]
        seen += 1
        for lower in range(2 * heap_index + 1, min(2 * heap_index + 3, len(heap))):
            if heap[lower].time == heap[0].time:
                front[ready] = lower
                ready += 1
        job = partial.jobs[heap[heap_index].job]
        operation = shop.operations[job.next]
        stop = min(operation.stop, operation.first + len(node.children) - count)
        for index in range(operation.first, stop):
            child = node.children[INDEX(count)]
            child.mode, child.heap_index = index, heap_index
            count += 1
    rank_children(shop, partial, node.children, count, heap[0].time, rule)
    node.work[0] += 40 + (5 if shop.plain else 25) * count
    return count


@kernel
def finish(shop: Shop, goal: Goal, node: TreeNode, rule: int, salt: int) -> float:
    """Complete the node's sequence by `rule` alone, and return its cost."""
    for _ in range(node.partial.tally[0].placed, len(node.sequence)):
        count = branch(shop, node, rule)
        advance(shop, node, node.children[best_child(node.children, count, salt)])
    return cost_of(shop, goal, node.partial)


@inlined
def best_child(children: Array, count: int, salt: int) -> int:
    """The lowest priority; ties go to the least-used machine, then to a draw that `salt` seeds."""
    best = 0
    for index in range(1, count):
        child, leader = children[index], children[best]
        if child.priority != leader.priority:
            wins = child.priority < leader.priority
        elif child.load != leader.load:
            wins = child.load < leader.load
        else:
            wins = scramble(salt + child.mode) < scramble(salt + leader.mode)
        if wins:
            best = index
    return best


@inlined
def advance(shop: Shop, node: TreeNode, child: Any) -> None:
    mode = shop.modes[child.mode]
    node.sequence[node.partial.tally[0].placed] = child.mode
    place(shop, node.partial, mode)
    job = mode.job + 0
    _sift_down(node.heap, child.heap_index + 0, job, _ready_time(shop, node.partial, job))


@inlined
def _ready_time(shop: Shop, partial: Partial, job: int) -> int:
    state = partial.jobs[job]
    if state.next == shop.jobs[job].stop:
        return NEVER
    ready: int = max(state.ready, shop.operations[state.next].pin)
    return ready


@inlined
def _sift_down(heap: Array, index: int, job: int, time: int) -> None:
    """Put `job` at `index` of the heap, or as far below it as its `time` requires."""
    while 2 * index + 1 < len(heap):
        lower = 2 * index + 1
        if lower + 1 < len(heap) and heap[lower + 1].time < heap[lower].time:
            lower += 1
        if heap[lower].time >= time:
            break
        heap[index] = heap[lower]
        index = lower
    heap[index].time, heap[index].job = time, job


class Beam(NamedTuple):
    node: TreeNode
    trial: TreeNode  # where a child is finished for its global evaluation
    best: Array  # the best complete sequence seen
    best_cost: Array  # one number
    local_rule: int
    global_rule: int
    filter_width: int


@kernel
def descend(shop: Shop, goal: Goal, beam: Beam, salt: int, budget: int, halt: Array) -> None:
    """Descend to a leaf, unless `budget` work is done first. Each level breaks ties anew."""
    for level in range(beam.node.partial.tally[0].placed, len(beam.best)):
        if not _step(shop, goal, beam, salt + (level << 32), budget, halt):
            return


@inlined
def _step(shop: Shop, goal: Goal, beam: Beam, salt: int, budget: int, halt: Array) -> bool:
    """Move to the best of the filtered children. False if stopped before that."""
    node, trial = beam.node, beam.trial
    count = branch(shop, node, beam.local_rule)
    chosen, chosen_cost = 0, np.inf
    last_level = node.partial.tally[0].placed == len(node.sequence) - 1
    for _ in range(min(count, beam.filter_width) if count > 1 or last_level else 0):
        if halt[0] or trial.work[0] >= budget:
            return False
        index = best_child(node.children, count, salt)
        node.children[index].priority = np.inf
        _copy_node(node, trial)
        advance(shop, trial, node.children[index])
        cost = finish(shop, goal, trial, beam.global_rule, salt)
        if cost < chosen_cost:
            chosen, chosen_cost = index, cost
        if cost < beam.best_cost[0]:
            beam.best_cost[0] = cost
            copy(trial.sequence, beam.best)
    advance(shop, node, node.children[chosen])
    return True


@inlined
def _copy_node(source: TreeNode, target: TreeNode) -> None:
    copy(source.partial.jobs, target.partial.jobs)
    copy(source.partial.machines, target.partial.machines)
    copy(source.partial.tally, target.partial.tally)
    copy(source.sequence, target.sequence)
    copy(source.heap, target.heap)
