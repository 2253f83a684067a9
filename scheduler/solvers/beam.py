"""The filtered beam search of Chen, Wang and Zhou, and its rules on their own."""

from dataclasses import dataclass
from random import Random

import numpy as np

from scheduler.kernels.branching import Node, branch, enter, finish, new_node
from scheduler.kernels.descent import Beam, descend
from scheduler.kernels.shop import Array, Goal, Shop
from scheduler.solvers.candidate import Candidate
from scheduler.solvers.settings import RULES, Settings
from scheduler.solvers.supervisor import Supervisor

Prefix = tuple[int, ...]


def salt_of(seed: int) -> int:
    """What seeds the draws that break ties. Each use of it adds a multiple of 2**32."""
    return Random(seed).getrandbits(61)


def dispatch(
    shop: Shop, goal: Goal, rule: str, seed: int, prefix: Array | Prefix = ()
) -> Candidate:
    """Complete `prefix` by one rule."""
    node = _enter(shop, new_node(shop), prefix)
    finish(shop, goal, node, RULES.index(rule), salt_of(seed))
    return Candidate.of(shop, goal, node.sequence)


@dataclass(frozen=True)
class BeamSearch:
    """Stops early, with the best complete schedules seen, when `budget` work is done."""

    shop: Shop
    goal: Goal
    settings: Settings
    supervisor: Supervisor
    budget: int
    share: float = 1  # of the progress bar

    def run(self) -> list[Candidate]:
        """The best schedule that each beam saw, and the global rule's own."""
        beams = self._start()
        found = self.supervisor.map(self._descend, enumerate(beams))
        found.append(dispatch(self.shop, self.goal, self.settings.global_rule, self.settings.seed))
        return found

    def _start(self) -> list[tuple[float, Prefix, Array]]:
        """The best nodes of the first level with enough: each with its cost and completion."""
        node, rule = new_node(self.shop), RULES.index(self.settings.global_rule)
        salt, width = salt_of(self.settings.seed), self.settings.beam_width
        best: list[tuple[float, Prefix, Array]] = []
        for prefix in self._first_wide_level(node):
            if self._spent(node):
                break
            cost = finish(self.shop, self.goal, _enter(self.shop, node, prefix), rule, salt)
            best.append((cost, prefix, node.sequence.copy()))
            best = sorted(best, key=lambda entry: entry[:2])[:width]
        return best

    def _first_wide_level(self, node: Node) -> list[Prefix]:
        def children(prefix: Prefix) -> list[Prefix]:
            count = branch(self.shop, _enter(self.shop, node, prefix), 0)
            node.work[0] += 100 * len(prefix)
            return [(*prefix, option) for option in node.children["option"][:count].tolist()]

        level: list[Prefix] = [()]
        for _ in range(len(self.shop.operations)):
            if len(level) >= self.settings.beam_width or self._spent(node):
                break
            level = [child for prefix in level for child in children(prefix)]
        return level

    def _spent(self, node: Node) -> bool:
        """Whether the start has used up its half of the budget."""
        return self.supervisor.halted or bool(node.work[0] >= self.budget // 2)

    def _descend(self, numbered: tuple[int, tuple[float, Prefix, Array]]) -> Candidate:
        number, (cost, prefix, completion) = numbered
        shop, settings, size = self.shop, self.settings, len(self.shop.operations)
        beam = Beam(
            _enter(shop, new_node(shop), prefix),
            new_node(shop),
            completion,
            np.array([cost]),
            RULES.index(settings.local_rule),
            RULES.index(settings.global_rule),
            settings.filter_width,
        )
        salt = salt_of(settings.seed) + ((number * size) << 32)
        budget = self.budget // (2 * settings.beam_width)
        descend(shop, self.goal, beam, salt, budget, self.supervisor.halt)
        self.supervisor.done += self.share / settings.beam_width
        return Candidate.of(shop, self.goal, beam.best)


def _enter(shop: Shop, node: Node, prefix: Array | Prefix) -> Node:
    node.sequence[: len(prefix)] = prefix
    enter(shop, node, len(prefix))
    return node
