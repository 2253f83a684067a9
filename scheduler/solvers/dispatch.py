"""The dispatch method: build a schedule in one pass, by a priority rule."""

from collections.abc import Callable, Iterable
from random import Random

import numpy as np

from scheduler.kernels.beam import grow, new_node
from scheduler.kernels.costs import timetable
from scheduler.kernels.dispatching import Priorities, dispatch_window, new_dispatcher
from scheduler.kernels.partial import new_partial
from scheduler.kernels.priorities import rule_number
from scheduler.kernels.shop import INDEX, JOINS, NONE, WAITS, Array, Goal, Shop
from scheduler.model.ticks import to_ticks
from scheduler.rules import PAPER_RULES, RULES
from scheduler.solvers.packing import Packing
from scheduler.solvers.solution import PackedSolution

# Routing weights an operation's own time by the first, plus the second times the share that total
# workload has in the goal.
_WORK_PRICE, _WORKLOAD_PRICE = 3.0, 25.0
_NO_KEYS, _NO_PREFIX = np.zeros(0), np.zeros(0, INDEX)
_MOST_HELD = 32

Mapper = Callable[[Callable[[str], PackedSolution], Iterable[str]], Iterable[PackedSolution]]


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


def by_every_rule(shop: Shop, goal: Goal, seed: int, each: Mapper) -> dict[str, PackedSolution]:
    """The schedule of each rule, best first. `each` is a `map`."""
    found = zip(RULES, each(lambda rule: dispatch(shop, goal, rule, seed), RULES), strict=True)
    return dict(sorted(found, key=lambda pair: pair[1].rank))


def by_rule(goal: Goal, rule: str) -> Priorities:
    share = goal.total_workload / (goal.makespan + goal.total_workload + goal.max_workload or 1)
    price = _WORK_PRICE + _WORKLOAD_PRICE * share
    return Priorities(rule_number(rule), not RULES[rule].fixed, _NO_KEYS, price)


def by_keys(keys: Array, price: float = _WORK_PRICE) -> Priorities:
    return Priorities(NONE, False, keys.astype(float), float(price))


def complete(
    shop: Shop, goal: Goal, priorities: Priorities, prefix: Array = _NO_PREFIX
) -> PackedSolution:
    """Follow `prefix`, and dispatch the rest without delay."""
    if len(prefix) == len(shop.operations):
        return PackedSolution.of(shop, goal, prefix)
    rest = np.delete(shop.operations["first"], shop.modes["operation"][prefix])
    sequence, partial = np.concatenate([prefix, rest]), new_partial(shop)
    timetable(shop, goal, partial, prefix)
    dispatcher = new_dispatcher(shop)
    dispatch_window(shop, partial, dispatcher, priorities, sequence, len(prefix), len(sequence))
    return PackedSolution.of(shop, goal, sequence)


def planned_prefix(packing: Packing) -> Array:
    """The part of the plan in force that can still be followed, as the start of a sequence."""
    snapshot, shop = packing.snapshot, packing.shop
    numbers = {key: number for number, key in enumerate(packing.keys)}
    crews: dict[object, list[str]] = {}
    begins = {slot[:2]: slot.start for slot in snapshot.plan}
    for row in snapshot.assignments:
        crews.setdefault(row[:2], []).append(row.resource)
        begins[row[:2]] = min(row.start, begins.get(row[:2], row.start))
    together: dict[object, list[tuple[int, int]]] = {}
    choices = _Choices(packing)
    for slot in sorted(snapshot.plan, key=lambda slot: begins[slot[:2]]):
        if (number := numbers.get(slot[:2])) is not None:
            mode = choices.closest(number, slot.machine, crews.get(slot[:2], []))
            batch = choices.batches[mode] if mode != NONE else 0
            key = (batch, to_ticks(slot.start)) if batch else number
            together.setdefault(key, []).append((number, mode))
    spans, before = shop.operations[["first_in", "stop_in"]].tolist(), shop.arcs["before"].tolist()
    placed: dict[int, int] = {}
    held: list[list[tuple[int, int]]] = []
    for group in together.values():
        # An early setup or a transfer batch can put an operation ahead of its predecessor.
        waiting, held = [group, *held], []
        for members in waiting:
            left, count = [], len(placed)
            for number, mode in members:
                if mode != NONE and all(one in placed for one in before[slice(*spans[number])]):
                    placed[number] = mode + (len(placed) > count)  # the variant that joins
                elif mode != NONE and len(held) < _MOST_HELD:
                    left.append((number, mode))
            held += [left] if left else []
    return np.array(list(placed.values()), INDEX)


class _Choices:
    def __init__(self, packing: Packing) -> None:
        shop, self._modes = packing.shop, packing.modes
        self._spans = shop.operations[["first", "stop"]].tolist()
        self._details = shop.details[["variant", "preferred"]].tolist()
        self._kinds = packing.equipment.kinds
        self.batches: list[int] = shop.details["batch"].tolist()

    def closest(self, operation: int, machine: str | None, crew: list[str]) -> int:
        """The mode on the machine that is most like the plan, or NONE."""
        best, most = NONE, (False, False, 0, 0)
        for number in range(*self._spans[operation]):
            mode, (variant, kind) = self._modes[number], self._details[number]
            if mode.machine == machine and not variant & JOINS:
                named = bool(mode.needs) and mode.needs[0].resource in crew
                preferred = bool(crew) and kind == self._kinds.get(crew[0])
                likeness = named, preferred, variant & WAITS, -mode.duration
                if best == NONE or likeness > most:
                    best, most = number, likeness
        return best
