"""The dispatch method: build a schedule in one pass, by a priority rule."""

from random import Random

import numpy as np

from scheduler.engine.partial import new_partial
from scheduler.engine.shop import INDEX, NONE, Array, Shop
from scheduler.engine.solution import PackedSolution
from scheduler.engine.terms import Goal
from scheduler.rules.formulas import Formula
from scheduler.rules.names import rule_of
from scheduler.rules.priority import FIXED_FEATURES, PAPER_RULES, RULES
from scheduler.search.beam.tree import grow, new_node
from scheduler.search.dispatch.priorities import rule_number
from scheduler.search.dispatch.programs import program_of
from scheduler.search.dispatch.queues import Priorities, dispatch_rest, new_dispatcher
from scheduler.search.supervisor import Supervisor

# Routing weights an operation's own time by the first, plus the second times the share that total
# workload has in the goal.
_WORK_PRICE, _WORKLOAD_PRICE = 3.0, 25.0
_NO_KEYS, _NO_PREFIX = np.zeros(0), np.zeros(0, INDEX)


def salt_of(seed: int) -> int:
    """The seed of the draws that break ties. Each use of it adds a multiple of 2**32."""
    return Random(seed).getrandbits(61)


def dispatch(shop: Shop, goal: Goal, rule: str, seed: int) -> PackedSolution:
    """The schedule of one rule: down the paper's tree for the paper's rules, else from queues."""
    if rule not in PAPER_RULES:
        return complete(shop, goal, by_rule(goal, rule))
    node = new_node(shop)
    grow(shop, goal, node, rule_number(rule), salt_of(seed), 0, len(node.sequence))
    return PackedSolution.of(shop, goal, node.sequence)


def by_every_rule(
    shop: Shop, goal: Goal, seed: int, supervisor: Supervisor
) -> dict[str, PackedSolution]:
    """The schedule of each rule, best first. Ctrl-C, but no time limit, leaves some out."""

    def apply(rule: str) -> PackedSolution | None:
        skipped = supervisor.interrupted and rule != "fifo"
        return None if skipped else dispatch(shop, goal, rule, seed)

    tried = zip(RULES, supervisor.map(apply, RULES), strict=True)
    found = [(rule, solution) for rule, solution in tried if solution]
    return dict(sorted(found, key=lambda pair: pair[1].rank))


def by_rule(goal: Goal, rule: str) -> Priorities:
    share = goal.total_workload / (goal.makespan + goal.total_workload + goal.max_workload or 1)
    price = _WORK_PRICE + _WORKLOAD_PRICE * share
    if isinstance(found := rule_of(rule), Formula):
        changes = not found.reads <= FIXED_FEATURES
        return Priorities(NONE, changes, _NO_KEYS, price, formula=program_of(found))
    return Priorities(rule_number(rule), not found.fixed, _NO_KEYS, price)


def complete(
    shop: Shop, goal: Goal, priorities: Priorities, prefix: Array = _NO_PREFIX
) -> PackedSolution:
    """Follow `prefix`, and dispatch the rest without delay."""
    if len(prefix) == len(shop.operations):
        return PackedSolution.of(shop, goal, prefix)
    rest = np.delete(shop.operations["first"], shop.modes["operation"][prefix])
    sequence, partial = np.concatenate([prefix, rest]), new_partial(shop)
    dispatch_rest(shop, goal, partial, new_dispatcher(shop), priorities, sequence, len(prefix))
    return PackedSolution.of(shop, goal, sequence)
