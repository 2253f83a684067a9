"""The search tree of Chen, Wang and Zhou: M_NDELAY branching, and the descent of one beam."""

from typing import Any, NamedTuple

import numpy as np

from scheduler.compiler.jit import copy, inlined, kernel
from scheduler.engine.costs import cost_of
from scheduler.engine.draws import scramble
from scheduler.engine.partial import Partial, clear, copy_state, new_partial
from scheduler.engine.shop import INDEX, NEVER, TICKS, Array, Shop, record
from scheduler.engine.terms import Goal
from scheduler.engine.timing import forecast, place, ready_time
from scheduler.search.dispatch.priorities import features_of, paper_rank, rule_number

# Keeps a pass through a very large problem quick when thousands of its jobs are ready at once.
_CHILDREN_PER_PASS = 40_000_000
_EET = rule_number("eet")

_WAITING = record(time=TICKS, operation=INDEX)
_CHILD = record(priority=np.float64, load=TICKS, mode=INDEX, heap_index=INDEX)
_COUNTS = record(children=np.int64, work=np.int64)


class TreeNode(NamedTuple):
    """A node of the tree: the first modes of `sequence`, and room to work out its children."""

    partial: Partial
    sequence: Array
    heap: Array  # operations that wait for no other, by the time at which they are ready
    front: Array  # where in the heap those that are ready first stand
    children: Array
    counts: Array  # of its children, and of work: roughly the nanoseconds spent on it


def new_node(shop: Shop) -> TreeNode:
    operations = shop.operations
    most = max(_CHILDREN_PER_PASS // len(operations), len(shop.machines) + 1)
    forks = np.maximum(operations["stop_out"] - operations["first_out"], 1) - 1
    width = int(np.count_nonzero(operations["first_in"] == operations["stop_in"]) + forks.sum())
    return TreeNode(
        new_partial(shop),
        np.zeros(len(operations), INDEX),
        np.zeros(width, _WAITING),
        np.zeros(width, INDEX),
        np.zeros(min(len(shop.modes), most), _CHILD),
        np.zeros(1, _COUNTS),
    )


@kernel
def grow(
    shop: Shop, goal: Goal, node: TreeNode, rule: int, salt: int, given: int, stop: int
) -> float:
    """Descend to depth `stop`: along the node's sequence up to `given`, and then by `rule`.

    Return the cost if that is a leaf. If not, list its children with their priorities.
    """
    tally = node.partial.tally[0]
    if not tally.placed:
        _make_root(shop, node)
    while tally.placed < len(node.sequence):
        count, chosen = _branch(shop, node, rule), 0
        if tally.placed == stop:
            node.counts[0].children = count
            return 0.0
        if tally.placed < given:
            while node.children[chosen].mode != node.sequence[tally.placed]:
                chosen += 1
        else:
            chosen = _best_child(node.children, count, salt)
        _advance(shop, node, node.children[chosen])
    return cost_of(shop, goal, node.partial)


@inlined
def _make_root(shop: Shop, node: TreeNode) -> None:
    """Rows of the heap that hold no operation are ready NEVER."""
    clear(shop, node.partial)
    for index in range(len(node.heap)):
        node.heap[index].time = NEVER
    for index in range(len(shop.operations)):
        operation = shop.operations[index]
        node.partial.operations[index].waiting = operation.stop_in - operation.first_in
        if operation.stop_in == operation.first_in:
            _insert(node.heap, index, max(operation.release, operation.pin))


@inlined
def _branch(shop: Shop, node: TreeNode, rule: int) -> int:
    """List the children with their priorities by `rule`, and return how many there are."""
    heap, front, partial, now = node.heap, node.front, node.partial, node.heap[0].time
    front[0] = 0
    ready, seen, count = 1, 0, 0
    while seen < ready and count < len(node.children):
        heap_index = front[seen]
        seen += 1
        for lower in range(2 * heap_index + 1, min(2 * heap_index + 3, len(heap))):
            if heap[lower].time == now:
                front[ready] = lower
                ready += 1
        operation = shop.operations[heap[heap_index].operation]
        stop = min(operation.stop, operation.first + len(node.children) - count)
        for number in range(operation.first, stop):
            if not shop.plain and shop.details[number].variant:
                continue
            end = forecast(shop, partial, number)[1] if rule == _EET else 0
            child = node.children[INDEX(count)]
            child.priority = paper_rank(
                rule, features_of(shop, number, now, now, 0, end, 0.0, 0, 0.0, (0, 0, 0, 0))
            )
            child.mode, child.heap_index = number, heap_index
            child.load = partial.machines[shop.modes[number].machine].load
            count += 1
    node.counts[0].work += 40 + (5 if shop.plain else 25) * count
    return count


@inlined
def _best_child(children: Array, count: int, salt: int) -> int:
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
def _advance(shop: Shop, node: TreeNode, child: Any) -> None:
    partial, depth = node.partial, node.partial.tally[0].placed
    node.sequence[depth] = child.mode
    place(shop, partial, node.sequence, depth, depth + 1)
    _release(shop.general, shop, node, child)


@inlined
def _release(general: bool | None, shop: Shop, node: TreeNode, child: Any) -> None:
    """Put the operations that waited only for the child in its place in the heap."""
    number = shop.modes[child.mode].operation
    operation, placed = shop.operations[number], node.partial.operations
    if general is None:
        time = NEVER
        if operation.next != len(shop.operations):
            following = shop.operations[operation.next]
            time = max(placed[number].end, following.release, following.pin)
        _sift_down(node.heap, child.heap_index + 0, operation.next + 0, time)
        return
    first, time = 0, NEVER
    for index in range(operation.first_out, operation.stop_out):
        after = shop.arcs[shop.outgoing[index]].after
        placed[after].waiting -= 1
        if not placed[after].waiting and time == NEVER:
            first, time = after + 0, ready_time(shop, node.partial, after)
            placed[after].waiting = -1
    _sift_down(node.heap, child.heap_index + 0, first, time)
    for index in range(operation.first_out, operation.stop_out):
        after = shop.arcs[shop.outgoing[index]].after
        if not placed[after].waiting:
            _insert(node.heap, after + 0, ready_time(shop, node.partial, after))
            placed[after].waiting = -1


@inlined
def _sift_down(heap: Array, index: int, operation: int, time: int) -> None:
    """Put `operation` at `index` of the heap, or as far below it as its `time` requires."""
    while 2 * index + 1 < len(heap):
        lower = 2 * index + 1
        if lower + 1 < len(heap) and heap[lower + 1].time < heap[lower].time:
            lower += 1
        if heap[lower].time >= time:
            break
        heap[index] = heap[lower]
        index = lower
    heap[index].time, heap[index].operation = time, operation


@inlined
def _insert(heap: Array, operation: int, time: int) -> None:
    index = len(heap) - 1
    while heap[index].time != NEVER:
        index -= 1
    while index and heap[(index - 1) >> 1].time > time:
        heap[index] = heap[(index - 1) >> 1]
        index = (index - 1) >> 1
    heap[index].time, heap[index].operation = time, operation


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
    node, trial, size = beam.node, beam.trial, len(beam.best)
    for level in range(node.partial.tally[0].placed, size):
        draws = salt + (level << 32)
        grow(shop, goal, node, beam.local_rule, draws, level, level)
        count, least = node.counts[0].children, np.inf
        node.sequence[level] = node.children[0].mode
        for _ in range(min(count, beam.filter_width) if count > 1 or level == size - 1 else 0):
            if halt[0] or trial.counts[0].work >= budget:
                return
            child = node.children[_best_child(node.children, count, draws)]
            child.priority = np.inf
            _copy_node(node, trial)
            trial.sequence[level] = child.mode
            cost = grow(shop, goal, trial, beam.global_rule, draws, level + 1, size)
            if cost < least:
                node.sequence[level], least = child.mode, cost
            if cost < beam.best_cost[0]:
                beam.best_cost[0] = cost
                copy(trial.sequence, beam.best)


@inlined
def _copy_node(source: TreeNode, target: TreeNode) -> None:
    copy_state(source.partial, target.partial)
    copy(source.partial.operations, target.partial.operations)
    copy(source.sequence, target.sequence)
    copy(source.heap, target.heap)
