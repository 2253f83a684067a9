"""Deciding by simulation: the paper's filtered beam, with sampled futures as its evaluation.

At each decision a rule filters the choices. Each is then played through the same futures, with
the rule deciding from there on, and the one with the best mean is taken.
"""

import heapq
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

from scheduler.kernels.futures.state import Futures
from scheduler.kernels.shop import Array
from scheduler.model.objective import Weights
from scheduler.solvers.player import objective
from scheduler.solvers.selection import FIRST_ROUND, select
from scheduler.solvers.settings import DECISION_EFFORT, Settings
from shopsim.simulation.entities import Order
from shopsim.simulation.floor import Floor
from shopsim.simulation.policies.dispatching import DecisionPoint, Dispatcher, Routing
from shopsim.simulation.policies.planners import with_tie_break
from shopsim.simulation.policies.prospects import Prospects
from shopsim.simulation.policies.queues import Option
from shopsim.simulation.policies.rules import RULES

# At the default effort each job brings this much work, in units of about a nanosecond.
WORK_PER_JOB = 30_000_000
FILTER_WIDTH = 3
# The work that is done in Python: for a decision, for each task in it, and for a round of futures.
_DECISION_WORK, _TASK_WORK, _ROUND_WORK = 200_000, 2_000, 400_000
# An order that a choice leaves unfinished outweighs any other cost.
_STRANDED = 1e12


class Rollout(Dispatcher):
    """A dispatcher that tries its rule's best choices before it takes one."""

    def __init__(self, floor: Floor, rule: str, settings: Settings) -> None:
        self._weights = with_tie_break(floor.scenario.weights)
        rule = rule or rule_for(self._weights)
        super().__init__(floor, RULES[rule])
        self._prospects = Prospects(self.queues)
        self._control = self._prospects.player.control(rule, floor.scenario.weights)
        self._threads = settings.threads
        self._per_job = WORK_PER_JOB * settings.effort / DECISION_EFFORT
        self._credit = 0.0
        self._play_work = 0.0
        self._pool: ThreadPoolExecutor | None = None

    def announced(self, order: Order) -> None:
        super().announced(order)
        self._prospects.announced(order)
        self._credit += self._per_job

    def rule_answer(self, point: DecisionPoint) -> Option:
        answer = super().rule_answer(point)
        options = self._filtered(point, answer)
        if len(options) < 2:
            return answer
        left = sum(order.unfinished for order in self.floor.orders.values())
        allowance = SHARE * self._credit / left
        if self._credit <= 0:
            return answer
        prospects = self._prospects
        prospects.look(plain=self._plain)
        choices = prospects.choices(options)

        def sample(alive: Sequence[int], count: int) -> tuple[Array, int]:
            measures = self._play(prospects.draw(count), choices[alive])
            costs = objective(measures, self._weights) + _STRANDED * measures["stranded"]
            return costs, int(measures["work"].sum()) + _ROUND_WORK

        best, work = select(
            sample, len(options), FIRST_ROUND if prospects.are_random else 1, allowance
        )
        self._credit -= work + _DECISION_WORK + _TASK_WORK * len(prospects.start.progress)
        return options[best]

    def _filtered(self, point: DecisionPoint, answer: Option) -> list[Option]:
        """The rule's answer, and those that it ranks next."""
        queues, station = self.queues, answer[1]
        if isinstance(point, Routing):

            def rank(option: Option) -> float:
                return self._cost(*option, queues.at[option[1]].work)

        elif station.machine.batch and point.admits != self._starts.can_begin:
            return [answer]  # a batch is being filled, which no future can start from
        else:

            def rank(option: Option) -> float:
                visit, at = option
                if not self._rule.ranker:
                    return queues.queued[visit][1][1]
                return self._rule.ranker(queues, at)(visit, visit.step.durations[at])

        others = (option for option in self.options(point) if option != answer)
        return [answer, *heapq.nsmallest(FILTER_WIDTH - 1, others, key=rank)]

    def _play(self, futures: Futures, choices: Array) -> Array:
        player, start = self._prospects.player, self._prospects.start
        return player.play(futures, self._control, start, choices).measures


SHARE = 3


def rule_for(weights: Weights) -> str:
    return "cr+spt" if weights.tardiness else "2pt+winq+npt"
