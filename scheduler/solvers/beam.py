"""The filtered beam search of Chen, Wang and Zhou."""

from dataclasses import dataclass

import numpy as np

from scheduler.kernels.beam import Beam, TreeNode, branch, descend, finish, new_node
from scheduler.kernels.priorities import rule_number
from scheduler.kernels.shop import Array, Goal, Shop
from scheduler.solvers.dispatch import Prefix, dispatch, node_at, salt_of
from scheduler.solvers.settings import Settings
from scheduler.solvers.solution import PackedSolution
from scheduler.solvers.supervisor import Supervisor


@dataclass(frozen=True)
class BeamSearch:
    """Stops early, with the best complete schedules seen, when `budget` work is done."""

    shop: Shop
    goal: Goal
    settings: Settings
    supervisor: Supervisor
    budget: int
    share: float = 1  # of the progress bar

    def run(self) -> list[PackedSolution]:
        """The best schedule that each beam saw, and the schedule of the global rule alone."""
        beams = self._start()
        found = self.supervisor.map(self._descend, enumerate(beams))
        found.append(dispatch(self.shop, self.goal, self.settings.global_rule, self.settings.seed))
        return found

    def _start(self) -> list[tuple[float, Prefix, Array]]:
        """The best nodes of the first level that fills the beam, as (cost, prefix, completion)."""
        node, rule = new_node(self.shop), rule_number(self.settings.global_rule)
        salt, width = salt_of(self.settings.seed), self.settings.beam_width
        best: list[tuple[float, Prefix, Array]] = []
        for prefix in self._first_wide_level(node):
            if self._spent(node):
                break
            cost = finish(self.shop, self.goal, node_at(self.shop, node, prefix), rule, salt)
            best.append((cost, prefix, node.sequence.copy()))
            best = sorted(best, key=lambda entry: entry[:2])[:width]
        return best

    def _first_wide_level(self, node: TreeNode) -> list[Prefix]:
        def children(prefix: Prefix) -> list[Prefix]:
            count = branch(self.shop, node_at(self.shop, node, prefix), 0)
            node.work[0] += 100 * len(prefix)
            return [(*prefix, mode) for mode in node.children["mode"][:count].tolist()]

        level: list[Prefix] = [()]
        for _ in range(len(self.shop.operations)):
            if len(level) >= self.settings.beam_width or self._spent(node):
                break
            level = [child for prefix in level for child in children(prefix)]
        return level

    def _spent(self, node: TreeNode) -> bool:
        """Whether the start has used up its half of the budget."""
        return self.supervisor.halted or bool(node.work[0] >= self.budget // 2)

    def _descend(self, numbered: tuple[int, tuple[float, Prefix, Array]]) -> PackedSolution:
        number, (cost, prefix, completion) = numbered
        shop, settings, size = self.shop, self.settings, len(self.shop.operations)
        beam = Beam(
            node_at(shop, new_node(shop), prefix),
            new_node(shop),
            completion,
            np.array([cost]),
            rule_number(settings.local_rule),
            rule_number(settings.global_rule),
            settings.filter_width,
        )
        salt = salt_of(settings.seed) + ((number * size) << 32)
        budget = self.budget // (2 * settings.beam_width)
        descend(shop, self.goal, beam, salt, budget, self.supervisor.halt)
        self.supervisor.done += self.share / settings.beam_width
        return PackedSolution.of(shop, self.goal, beam.best)
