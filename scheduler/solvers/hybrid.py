"""The hybrid method: the beam's schedules, improved by local search and bred by path relinking.

The members of a generation are searched side by side, each with its own seed and work, so the
number of threads changes only how long that takes.
"""

from dataclasses import dataclass
from itertools import count

import numpy as np

from scheduler.kernels.shop import INDEX, Array, Goal, Shop
from scheduler.solvers.beam import BeamSearch, dispatch
from scheduler.solvers.bounds import Bounds
from scheduler.solvers.candidate import Candidate, cheapest
from scheduler.solvers.local_search import improve, suits_tabu
from scheduler.solvers.pin_repair import Reservations
from scheduler.solvers.population import distance, relink, survivors
from scheduler.solvers.settings import RULES, Settings
from scheduler.solvers.supervisor import Supervisor

# A tabu run is some thousand iterations long; annealing does better with a few long runs.
_TABU_WORK_PER_OPERATION, _GROWTH_FROM = 45_000, 240
_ANNEALING_RUNS, _LONGEST_ANNEALING = 6, 2 * 10**9
_MOST_MEMBERS = 32
# Survivors keep this share of the first generation's spread apart, falling to none by the end.
_SPACING = 0.3


@dataclass
class Hybrid:
    shop: Shop
    goal: Goal
    settings: Settings
    supervisor: Supervisor
    bounds: Bounds
    budget: int
    share: float = 1  # of the budget or the time limit

    def __post_init__(self) -> None:
        self._work = max(1, int(self.budget * self.share))
        self._random = np.random.default_rng(self.settings.seed)
        self._pins = Reservations(self.shop, self.goal, self._work // 3, self.supervisor.halt)

    def run(self, given: list[Candidate]) -> list[Candidate]:
        """The best schedule and the last population. `given` schedules are among the starts."""
        supervisor, began, done_before = (
            self.supervisor,
            self.supervisor.seconds,
            self.supervisor.done,
        )
        members, generations = self._shape()
        starts = self._starts(given)
        best, spread, done = starts[0], 0.0, 0.0
        population: list[Candidate] = []
        for generation in count(1):
            if best.cost <= self.bounds.target or supervisor.halted or done >= 1:
                break
            sequences = self._offspring(population) or [
                starts[index % len(starts)].sequence for index in range(members)
            ]
            children = self._improved(sequences, self._work // (members * generations))
            best = cheapest([best, *children])
            done = generation / generations
            if supervisor.time_limit:
                done = (supervisor.seconds - began) / (self.share * supervisor.time_limit)
            supervisor.done = done_before + min(1, done) * self.share
            spread = spread or sum(distance(children[0], c) for c in children) / (members - 1)
            spacing = _SPACING * spread * max(0, 1 - done)
            population = survivors([*children, *population], members, spacing)
        return [best, *population]

    def _shape(self) -> tuple[int, int]:
        """How many members and generations the work allows."""
        size = len(self.shop.operations)
        runs = int(self._work / (_TABU_WORK_PER_OPERATION * size * max(1, size / _GROWTH_FROM)))
        if not suits_tabu(self.shop, self.goal):
            runs = min(runs, max(_ANNEALING_RUNS, self._work // _LONGEST_ANNEALING))
        members = min(2 * max(1, round(runs**0.5 / 3)), _MOST_MEMBERS)
        if self.supervisor.time_limit:  # repeatability is given up, so no thread need be idle
            members += -members % self.supervisor.threads
        return members, max(1, runs // members)

    def _starts(self, given: list[Candidate]) -> list[Candidate]:
        """Best first. The beam search is cut short only where it would take much of the work."""
        shop, goal, settings, supervisor = self.shop, self.goal, self.settings, self.supervisor
        starts = given + supervisor.map(self._priced_start, self._random.spawn(2))
        starts += supervisor.map(lambda rule: dispatch(shop, goal, rule, settings.seed), RULES)
        if not supervisor.halted:
            starts += BeamSearch(shop, goal, settings, supervisor, self._work // 3, share=0).run()
        return sorted(map(self._pins.kept_by, starts), key=lambda candidate: candidate.cost)

    def _priced_start(self, random: np.random.Generator) -> Candidate:
        """Give each operation its cheapest machine at the bound's prices, and then dispatch."""
        shop, goal, scarcity = self.shop, self.goal, self.bounds.prices
        prices = goal.total_workload + scarcity + 1e-3 * (scarcity.mean() or 1)
        costs = prices[shop.options["machine"]] * shop.options["duration"]
        costs *= random.uniform(1, 1.01, len(costs))  # so that near-ties split between machines
        chosen = np.lexsort((costs, shop.options["operation"]))[shop.operations["first"]]
        operations = shop.operations.copy()
        operations["first"] = np.arange(len(chosen))
        operations["stop"] = operations["first"] + 1
        assigned = shop._replace(operations=operations, options=shop.options[chosen])
        order = dispatch(assigned, goal, "eet", self.settings.seed).sequence
        return Candidate.of(shop, goal, chosen[order].astype(INDEX))

    def _offspring(self, population: list[Candidate]) -> list[Array]:
        """One sequence from each member, on the way to another member."""
        sequences = []
        for index, origin in enumerate(population):
            guide = population[index - self._random.integers(1, len(population))]
            child = relink(self.shop, origin, guide, self._random)
            sequences.append(self._pins.kept_by(Candidate.of(self.shop, self.goal, child)).sequence)
        return sequences

    def _improved(self, sequences: list[Array], work: int) -> list[Candidate]:
        def search(task: tuple[Array, int]) -> Candidate:
            sequence, seed = task
            return improve(
                self.shop, self.goal, sequence, self.bounds, seed, work, self.supervisor.halt
            )

        seeds = self._random.integers(1 << 62, size=len(sequences)).tolist()
        return self.supervisor.map(search, zip(sequences, seeds, strict=True))
