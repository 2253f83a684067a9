"""The filtered beam search of Chen, Wang and Zhou.

The paper's tree takes operations in the order in which they become ready, which leaves a rule
little say in which job goes first. So other rules than the paper's search a tree of their own.
"""

from dataclasses import dataclass

import numpy as np

from scheduler.engine.shop import INDEX, Array, Shop
from scheduler.engine.solution import PackedSolution, cheapest
from scheduler.engine.terms import Goal
from scheduler.rules.priority import PAPER_RULES
from scheduler.search.beam.tree import Beam, TreeNode, descend, grow, new_node
from scheduler.search.dispatch.driver import by_every_rule, by_rule, complete, dispatch, salt_of
from scheduler.search.dispatch.priorities import rule_number
from scheduler.search.settings import Settings, SuitedRule
from scheduler.search.supervisor import Supervisor

Prefix = tuple[int, ...]


def beam_search(
    shop: Shop, goal: Goal, settings: Settings, supervisor: Supervisor, budget: int
) -> list[PackedSolution]:
    """Rules that are not given are the paper's for F1-F3, and else the best on their own."""
    rules, found = [settings.local_rule, settings.global_rule], []
    unasked = [isinstance(rule, SuitedRule) for rule in rules]
    if (goal.by_job or goal.setup_time) and any(unasked):
        ranked = by_every_rule(shop, goal, settings.seed, supervisor)
        best = next(rule for rule in ranked if rule not in PAPER_RULES)
        rules = [best if free else rule for rule, free in zip(rules, unasked, strict=True)]
        found = [cheapest(ranked.values())] if all(unasked) else []
    kind = BeamSearch if set(rules) <= set(PAPER_RULES) else _QueueBeamSearch
    return found + kind(shop, goal, settings, supervisor, budget, rules[0], rules[1]).run()


@dataclass(frozen=True)
class BeamSearch:
    """Stops early, with the best complete schedules seen, when `budget` work is done."""

    shop: Shop
    goal: Goal
    settings: Settings
    supervisor: Supervisor
    budget: int
    local_rule: str = "eet"
    global_rule: str = "eet"

    def run(self) -> list[PackedSolution]:
        """The best schedule that each beam saw, and the schedule of the global rule alone."""
        beams = self._start()
        found = self.supervisor.map(self._descend, enumerate(beams))
        found.append(dispatch(self.shop, self.goal, self.global_rule, self.settings.seed))
        return found

    def _start(self) -> list[tuple[float, Prefix, Array]]:
        """The best nodes of the first level that fills the beam, as (cost, prefix, completion)."""
        node, width = new_node(self.shop), self.settings.beam_width
        best: list[tuple[float, Prefix, Array]] = []
        for prefix in self._first_wide_level(node):
            if self._spent(node):
                break
            cost = self._grow(node, prefix, len(node.sequence))
            best.append((cost, prefix, node.sequence.copy()))
            best = sorted(best, key=lambda entry: entry[:2])[:width]
        return best

    def _first_wide_level(self, node: TreeNode) -> list[Prefix]:
        def children(prefix: Prefix) -> list[Prefix]:
            self._grow(node, prefix, len(prefix))
            count = node.counts["children"][0]
            return [(*prefix, mode) for mode in node.children["mode"][:count].tolist()]

        level: list[Prefix] = [()]
        for _ in range(len(self.shop.operations)):
            if len(level) >= self.settings.beam_width or self._spent(node):
                break
            level = [child for prefix in level for child in children(prefix)]
        return level

    def _grow(self, node: TreeNode, prefix: Prefix, depth: int) -> float:
        """Take the node from the root along `prefix`, and by the global rule on to `depth`."""
        node.partial.tally["placed"], node.sequence[: len(prefix)] = 0, prefix
        node.counts["work"] += 10 * len(node.sequence)
        rule, salt = rule_number(self.global_rule), salt_of(self.settings.seed)
        return grow(self.shop, self.goal, node, rule, salt, len(prefix), depth)

    def _spent(self, node: TreeNode) -> bool:
        """Whether the start has used up its half of the budget."""
        return self.supervisor.halted or bool(node.counts["work"][0] >= self.budget // 2)

    def _descend(self, numbered: tuple[int, tuple[float, Prefix, Array]]) -> PackedSolution:
        number, (cost, prefix, completion) = numbered
        shop, settings, size = self.shop, self.settings, len(self.shop.operations)
        self._grow(node := new_node(shop), prefix, len(prefix))
        beam = Beam(
            node,
            new_node(shop),
            completion,
            np.array([cost]),
            rule_number(self.local_rule),
            rule_number(self.global_rule),
            settings.filter_width,
        )
        salt = salt_of(settings.seed) + ((number * size) << 32)
        budget = self.budget // (2 * settings.beam_width)
        descend(shop, self.goal, beam, salt, budget, self.supervisor.halt)
        self.supervisor.done += (settings.method == "beam") / settings.beam_width
        return PackedSolution.of(shop, self.goal, beam.best)


class _QueueBeamSearch(BeamSearch):
    """A node's children are the ready operations that the local rule would start first.

    The global rule completes each of them without delay.
    """

    def run(self) -> list[PackedSolution]:
        shop, size, width = self.shop, len(self.shop.operations), self.settings.beam_width
        best = dispatch(shop, self.goal, self.global_rule, self.settings.seed)
        beam, work = [(best, np.zeros(0, INDEX))], 0
        for depth in range(size):
            if work >= self.budget or self.supervisor.halted:
                break
            children = [c for some in self.supervisor.map(self._children, beam) for c in some]
            work += len(children) * (100_000 + (100 if shop.plain else 300) * size)
            self.supervisor.done = max(depth / size, work / self.budget)
            children.sort(key=lambda child: child[0].rank)
            distinct = {child[0].starts.tobytes(): child for child in reversed(children)}
            beam = sorted(distinct.values(), key=lambda child: child[0].rank)[:width]
            best = cheapest([best, *(solution for solution, _ in beam)])
        return [best]

    def _children(self, node: tuple[PackedSolution, Array]) -> list[tuple[PackedSolution, Array]]:
        """Each with its completion. The first keeps to that of the node, so that none is lost."""
        shop, goal, (known, prefix) = self.shop, self.goal, node
        placed = np.zeros(len(shop.operations), bool)
        placed[shop.modes["operation"][prefix]] = True
        ready = ~placed
        ready[shop.arcs["after"][~placed[shop.arcs["before"]]]] = False
        local = complete(shop, goal, by_rule(goal, self.local_rule), prefix)
        first, others = (
            s.sequence[ready[shop.modes["operation"][s.sequence]]] for s in (known, local)
        )
        children = [(known, np.append(prefix, first[0]))]
        for mode in others[others != first[0]][: self.settings.filter_width - 1]:
            if not self.supervisor.halted:
                longer = np.append(prefix, mode)
                children.append(
                    (complete(shop, goal, by_rule(goal, self.global_rule), longer), longer)
                )
        return children
