"""Running a search that needs long runs: a few side by side, compared after every stage.

A stage is told how far its phase has come, by work or by the clock. So annealing is cold when the
time is up, however fast the machine is.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from scheduler.engine.shop import Array
from scheduler.engine.solution import PackedSolution, cheapest
from scheduler.search.supervisor import Supervisor

# Less work than this would not repay a stage's overhead.
_LEAST_WORK, _LEAST_WORK_PER_OPERATION = 10**7, 10**4


class Stage(NamedTuple):
    """A stretch of one member's run, from `begin` to `end` as shares of its phase."""

    member: int
    begin: float
    end: float
    work: int
    seed: int

    def between(self, first: float, last: float, count: int = 2) -> Array:
        """Its part of a geometric progression over the phase, at `count` points."""
        return np.multiply(first, (last / first) ** np.linspace(self.begin, self.end, count))


class Phase(NamedTuple):
    """`advance` gives the schedule at which a stage ends, and the best that it met."""

    advance: Callable[[PackedSolution, Stage], tuple[PackedSolution, PackedSolution]]
    share: float  # of the work or the time
    most_stages: int = 32
    suits: Callable[[PackedSolution], bool] = lambda _: True  # if not, later phases get its share


@dataclass
class StagedSearch:
    size: int  # in operations
    supervisor: Supervisor
    random: np.random.Generator
    target: float  # a cost that cannot be beaten
    work: int
    share: float  # of the time limit

    def run(
        self, members: int, phases: Sequence[Phase], *starts: PackedSolution
    ) -> list[PackedSolution]:
        """The best schedule, and each member's last. Later phases start from the best so far."""
        supervisor, found = self.supervisor, [cheapest(starts)]
        if supervisor.time_limit:  # repeatability is given up, so no thread need be idle
            members += -members % supervisor.threads
        ends_at = supervisor.seconds + min(
            supervisor.seconds_left, self.share * (supervisor.time_limit or np.inf)
        )
        left = 1.0
        for index, phase in enumerate(phases):
            if phase.suits(found[0]):
                part = phase.share / sum(later.share for later in phases[index:])
                current = [starts[member % len(starts)] for member in range(members)]
                seconds = part * (ends_at - supervisor.seconds)
                found = self._run_phase(phase._replace(share=part * left), current, found, seconds)
                starts, left = (found[0],), left * (1 - part)
        return found

    def _run_phase(
        self,
        phase: Phase,
        current: list[PackedSolution],
        found: list[PackedSolution],
        seconds: float,
    ) -> list[PackedSolution]:
        supervisor, members = self.supervisor, len(current)
        work = int(self.work * phase.share / members)
        least = max(_LEAST_WORK, _LEAST_WORK_PER_OPERATION * self.size)
        count = min(max(1, work // least), phase.most_stages)
        began, done_before, done = supervisor.seconds, supervisor.done, 0.0
        while done < 1 - 0.5 / count and found[0].cost > self.target and not supervisor.halted:
            seeds = self.random.integers(1 << 62, size=members).tolist()
            end = min(1, done + 1 / count)
            stages = [Stage(n, done, end, work // count, seed) for n, seed in enumerate(seeds)]
            results = supervisor.map(
                lambda task: phase.advance(*task), zip(current, stages, strict=True)
            )
            results.sort(key=lambda result: result[1].rank)
            bests = [best for _, best in results]
            found = [cheapest([found[0], *bests]), *bests]
            # The worst member gives way to a copy of the best.
            current = [last for last, _ in results[:-1]] + bests[:1]
            done = (supervisor.seconds - began) / max(seconds, 1e-9) if seconds < np.inf else end
            supervisor.done = done_before + min(1, done) * phase.share * self.share
        return found
