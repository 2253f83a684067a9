"""The dispatch method: build a schedule in one pass, by a priority rule."""

from random import Random

import numpy as np

from scheduler.kernels.beam import TreeNode, enter, finish, new_node
from scheduler.kernels.priorities import rule_number
from scheduler.kernels.shop import INDEX, Array, Goal, Shop
from scheduler.model.snapshot import Snapshot
from scheduler.solvers.packing import open_operations
from scheduler.solvers.solution import PackedSolution

Prefix = tuple[int, ...]


def salt_of(seed: int) -> int:
    """The seed of the draws that break ties. Each use of it adds a multiple of 2**32."""
    return Random(seed).getrandbits(61)


def dispatch(
    shop: Shop, goal: Goal, rule: str, seed: int, prefix: Array | Prefix = ()
) -> PackedSolution:
    """Complete `prefix` by one rule."""
    node = node_at(shop, new_node(shop), prefix)
    finish(shop, goal, node, rule_number(rule), salt_of(seed))
    return PackedSolution.of(shop, goal, node.sequence)


def node_at(shop: Shop, node: TreeNode, prefix: Array | Prefix) -> TreeNode:
    node.sequence[: len(prefix)] = prefix
    enter(shop, node, len(prefix))
    return node


def planned_prefix(shop: Shop, snapshot: Snapshot) -> Array:
    """The part of the plan in force that can still be followed, as the start of a sequence."""
    numbers = {name: number for number, name in enumerate(open_operations(snapshot))}
    rows = [numbers.get((slot.job, slot.operation)) for slot in snapshot.plan]
    operations, modes = shop.operations, shop.modes
    # An operation's last mode on its planned machine is the one that waits, if it has that.
    on_plan = modes["machine"] == operations["planned_machine"][modes["operation"]]
    chosen = {int(modes["operation"][mode]): mode for mode in np.flatnonzero(on_plan).tolist()}
    starts, jobs = operations["planned_start"].tolist(), operations["job"].tolist()
    upcoming = shop.jobs["first"].tolist()
    prefix = []
    for operation in sorted((row for row in rows if row is not None), key=starts.__getitem__):
        if upcoming[jobs[operation]] == operation and operation in chosen:
            upcoming[jobs[operation]] += 1
            prefix.append(chosen[operation])
    return np.array(prefix, INDEX)
