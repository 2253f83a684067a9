"""The hybrid method: a population of locally searched schedules, bred by path relinking."""

from dataclasses import dataclass

import numpy as np

from scheduler.beam import BeamSearch, dispatch
from scheduler.bounds import Bounds
from scheduler.candidate import Candidate, cheapest, in_order
from scheduler.crew import Crew
from scheduler.improving import K, improve, suits_tabu
from scheduler.kernels.shop import Array, Goal, Shop
from scheduler.settings import RULES, Settings


@dataclass
class Hybrid:
    shop: Shop
    goal: Goal
    settings: Settings
    crew: Crew
    bounds: Bounds
    budget: int
    share: float = 1  # of the budget or the time limit

    def __post_init__(self) -> None:
        self.budget = max(1, int(self.budget * self.share))
        self._random = np.random.default_rng(self.settings.seed)

    def run(self, given: list[Candidate]) -> list[Candidate]:
        """The last population, best first. `given` schedules join the first."""
        size, length = self._shape()
        began, done_before = self.crew.seconds, self.crew.done
        starts = self._starts(given)
        best = cheapest(starts)
        population: list[Candidate] = []
        sequences = [starts[index % len(starts)].sequence for index in range(size)]
        done = 0.0
        while best.cost > self.bounds.target and not self.crew.halted and done < 1:
            children = self._improve(sequences, length)
            best = cheapest([best, *children])
            if self.crew.time_limit:
                done = (self.crew.seconds - began) / (self.share * self.crew.time_limit)
            else:
                done += size * length / self.budget + 1e-12
            self.crew.done = done_before + min(1, done) * self.share
            if not population:
                spread = np.mean([self._distance(children[0], other) for other in children[1:]])
            population = self._survivors(
                [*children, *population], size, K["div"] * spread * max(0, 1 - done)
            )
            sequences = [self._relink(population, index) for index in range(size)]
        return sorted([best, *population], key=lambda candidate: candidate.cost)

    def _shape(self) -> tuple[int, int]:
        """The size of the population, and the work that each local search gets."""
        size = len(self.shop.operations)
        wanted = int(K["run"] * size * max(1, size / 240) * 2)
        runs = max(2, self.budget // wanted)
        if not suits_tabu(self.shop, self.goal):
            runs = min(runs, int(K["saruns"]))
        members = 2 * int(np.clip(round((runs * K["pop"] / 8) ** 0.5 / 3), 1, 16))
        if self.crew.time_limit:
            members = self.crew.threads * -(-members // self.crew.threads)
        generations = max(1, runs // members)
        return members, self.budget // (members * generations) + 1

    def _starts(self, given: list[Candidate]) -> list[Candidate]:
        shop, goal, seed = self.shop, self.goal, self.settings.seed
        ruled = self.crew.map(lambda rule: dispatch(shop, goal, rule, seed), RULES)
        beams = BeamSearch(shop, goal, self.settings, self.crew, self.budget // 4, share=0).run()
        return sorted([*given, *beams, *ruled], key=lambda candidate: candidate.cost)

    def _improve(self, sequences: list[Array], length: int) -> list[Candidate]:
        def search(task: tuple[Array, int]) -> Candidate:
            sequence, seed = task
            return improve(
                self.shop, self.goal, sequence, self.bounds, seed, length, self.crew.halt
            )

        seeds = self._random.integers(1 << 62, size=len(sequences)).tolist()
        return self.crew.map(search, zip(sequences, seeds, strict=True))

    def _relink(self, population: list[Candidate], index: int) -> Array:
        """A schedule on the way from one member to another: it keeps all that they share."""
        origin = population[index]
        guide = population[(index + self._random.integers(1, len(population))) % len(population)]
        share = self._random.uniform(0.3, 0.5)
        from_guide = self._random.random(len(origin.options)) < share
        options = np.where(from_guide, guide.options, origin.options)
        return in_order(self.shop, options, (1 - share) * origin.starts + share * guide.starts)

    def _survivors(self, pool: list[Candidate], size: int, spacing: float) -> list[Candidate]:
        """The best that keep `spacing` from each other, or failing that the most distant."""
        pool = sorted(pool, key=lambda c: (c.cost, c.loads.sum()))
        nearest = np.full(len(pool), np.inf)
        chosen: list[Candidate] = []
        while len(chosen) < size:
            apart = nearest > spacing
            index = int(apart.argmax() if apart.any() else nearest.argmax())
            chosen.append(pool[index])
            nearest = np.minimum(nearest, [self._distance(pool[index], other) for other in pool])
            nearest[index] = -1
        return chosen

    def _distance(self, one: Candidate, other: Candidate) -> float:
        moved = np.abs(one.starts - other.starts).sum() / max(1, one.ends.max()) * 4
        return float(np.count_nonzero(one.options != other.options) + moved)
