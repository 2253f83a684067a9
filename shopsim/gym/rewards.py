"""The objective as it builds up during a run. Times are ticks."""

from heapq import heappop, heappush
from itertools import count

from scheduler.model.calendar import FOREVER
from scheduler.model.ticks import TICKS_PER_UNIT, from_ticks, to_ticks
from shopsim.simulation.entities import OperationState, Order
from shopsim.simulation.floor import Floor
from shopsim.simulation.policies.dispatching import Dispatcher
from shopsim.simulation.policies.queues import Chooser, Rule


class CostingDispatcher(Dispatcher):
    """A dispatcher that charges each measured job for its time in the shop and past its due date.

    Together the charges are a straight line in time, whose slope changes as jobs come and go.
    """

    def __init__(self, floor: Floor, routing: Chooser | None) -> None:
        scenario, self._weights = floor.scenario, floor.scenario.weights
        self._warmup = to_ticks(scenario.warmup)
        measured = (job for job in floor.problem.jobs if job.name not in floor.unmeasured)
        self._share = 1 / (sum(job.release >= scenario.warmup for job in measured) or 1)
        self._slope = self._offset = 0.0
        self._rates: dict[Order, float] = {}
        self._dues: list[tuple[int, int, Order]] = []
        self._tickets = count()
        self._completions: list[tuple[int, int, float]] = []  # flow time, delay and weight
        self._last_end = 0
        super().__init__(floor, Rule(), routing)

    def cost(self) -> float:
        """The objective so far. Terms that cannot be charged as they arise are left out."""
        now, weights = self._charge_delays(), self._weights
        ticks = self._offset + self._slope * now + weights.makespan * now
        if weights.total_workload or weights.max_workload:
            loads = self._loads()
            ticks += weights.total_workload * sum(loads)
            ticks += weights.max_workload * max(loads, default=0)
        return ticks / TICKS_PER_UNIT

    def objective(self) -> float | None:
        """That of the finished run, without the checker; None if it has terms that need that."""
        done, jobs = self._completions, len(self._completions) or 1
        ticks = {
            "makespan": self._last_end,
            "flow_time": sum(flow for flow, _, _ in done) / jobs,
            "weighted_flow_time": sum(weight * flow for flow, _, weight in done) / jobs,
            "tardiness": sum(weight * delay for _, delay, weight in done) / jobs,
            "total_workload": sum(self._loads()),
            "max_workload": max(self._loads(), default=0),
            "stability": 0,
        }
        if not self._weights.terms().keys() <= ticks.keys():
            return None
        return self._weights.value({term: from_ticks(round(t)) for term, t in ticks.items()})

    def waiting(self, operation: OperationState) -> None:
        super().waiting(operation)
        order, weights = operation.order, self._weights
        if not operation.node.before and order not in self._rates and self._is_measured(order):
            self._rates[order] = 0
            rate = weights.flow_time + weights.weighted_flow_time * order.job.weight
            self._charge(order, rate, order.release)
            if weights.tardiness and order.due < FOREVER:
                heappush(self._dues, (order.due, next(self._tickets), order))

    def finished(self, operation: OperationState) -> None:
        order, self._last_end = operation.order, operation.end
        if not order.unfinished and self._is_measured(order):
            delay = max(0, operation.end - order.due)
            self._completions.append((operation.end - order.release, delay, order.job.weight))
            self._stop_charging(order)

    def withdrawn(self, order: Order) -> None:
        super().withdrawn(order)
        self._stop_charging(order)

    def _loads(self) -> list[int]:
        """Work counts from its start, so that a slow machine costs at the step that chose it."""
        loads = [station.load for station in self.floor.stations.values()]
        for activity in self.floor.processing.activities:
            loads[activity.station.number] += activity.mode.duration
        return loads[:-1]  # the last station is that of operations with no machine

    def _is_measured(self, order: Order) -> bool:
        return order.release >= self._warmup and order.name not in self.floor.unmeasured

    def _charge(self, order: Order, rate: float, since: int) -> None:
        rate *= self._share
        self._rates[order] += rate
        self._slope += rate
        self._offset -= rate * since

    def _charge_delays(self) -> int:
        """Bring the charges up to now, and return that."""
        now, dues = self._agenda.now, self._dues
        while dues and dues[0][0] < now:
            due, _, order = heappop(dues)
            if order in self._rates:
                self._charge(order, self._weights.tardiness * order.job.weight, due)
        return now

    def _stop_charging(self, order: Order) -> None:
        now = self._charge_delays()
        rate = self._rates.pop(order, 0)
        self._slope -= rate
        self._offset += rate * now
