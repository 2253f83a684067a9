"""One beam's way down the tree."""

from typing import NamedTuple

import numpy as np

from scheduler.kernels.branching import Node, advance, best_child, branch, finish
from scheduler.kernels.jit import copy, inlined, kernel
from scheduler.kernels.shop import Array, Goal, Shop


class Beam(NamedTuple):
    node: Node
    trial: Node  # where a child is finished for its global evaluation
    best: Array  # the best complete sequence seen
    best_cost: Array  # one number
    local_rule: int
    global_rule: int
    filter_width: int


@kernel
def descend(shop: Shop, goal: Goal, beam: Beam, salt: int, budget: int, halt: Array) -> None:
    """Go down to a leaf, unless `budget` work is done first. Each level draws afresh."""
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
def _copy_node(source: Node, target: Node) -> None:
    copy(source.partial.jobs, target.partial.jobs)
    copy(source.partial.machines, target.partial.machines)
    copy(source.partial.tally, target.partial.tally)
    copy(source.sequence, target.sequence)
    copy(source.heap, target.heap)
