"""Material in the running shop: what is there, what will come, and whose it is. Times are ticks."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace

from scenarios.sampling.sample_path import SamplePath
from scheduler.model.calendar import FOREVER
from scheduler.model.control import expected_time
from scheduler.model.job import Job
from scheduler.model.materials import Material, Receipt, demand_of, supplies_of
from scheduler.model.ticks import from_millionths, from_ticks, to_millionths, to_ticks
from shopsim.simulation.entities import OperationState, Order
from shopsim.simulation.events import RELEASE, Agenda, Process, Timer

# An overdue delivery is expected to take at least this share of its promised time more.
_OVERDUE_SHARE = 0.1


class Stock:
    """Quantities are millionths. An operation takes its material once, when it first starts.

    It may take only what those who have claimed before it leave. Jobs are admitted only if the
    supplies cover them all, so whoever waits for material gets it in the end.
    """

    def __init__(self, agenda: Agenda, path: SamplePath) -> None:
        self._agenda, self._materials = agenda, path.problem.materials
        self._levels = Counter({one.name: to_millionths(one.stock) for one in self._materials})
        self._unpromised = Counter(
            {one.name: sum(amount for _, amount in supplies_of(one)) for one in self._materials}
        )
        self._promised: set[str] = set()  # jobs
        self._claims: dict[str, dict[OperationState, int]] = defaultdict(dict)
        self._coming: dict[str, list[tuple[int, Receipt]]] = {}  # by when they are expected
        for material in self._materials:
            name = material.name
            coming = [(to_ticks(path.expected(name, one)), one) for one in material.receipts]
            self._coming[name] = sorted(coming, key=lambda pair: pair[0])
            for expected, receipt in coming:
                agenda.env.process(self._deliver(name, expected, receipt))

    def promise(self, job: Job) -> bool:
        """Set the job's material aside from all that there will be, if that much is left."""
        if job.name not in self._promised:
            demand = demand_of([job])
            if any(amount > self._unpromised[name] for name, amount in demand.items()):
                return False
            self._unpromised.subtract(demand)
            self._promised.add(job.name)
        return True

    def give_back(self, order: Order) -> None:
        """The order is withdrawn, and takes no more."""
        for operation in order.operations.values() if order.name in self._promised else ():
            for name, amount in _wanted(operation):
                self._unpromised[name] += amount
                self._claims[name].pop(operation, None)

    def claim(self, operations: Iterable[OperationState], *, afresh: bool = False) -> None:
        """Put these behind those who have claimed, or `afresh` in their place."""
        if afresh:
            self._claims.clear()
        for operation in operations:
            for name, amount in _wanted(operation):
                self._claims[name].setdefault(operation, amount)

    def ready_at(self, group: Collection[OperationState]) -> int:
        """When the operations can take their material: now, when it is due, or else FOREVER."""
        ready = now = self._agenda.now
        wanted: Counter[str] = Counter()
        for operation in group:
            wanted.update(dict(_wanted(operation)))
        for name, amount in wanted.items():
            lacking = amount + self._claimed_before(name, group) - self._levels[name]
            for expected, receipt in self._coming[name]:
                if lacking > 0 and expected > now:
                    ready, lacking = max(ready, expected), lacking - to_millionths(receipt.quantity)
            ready = FOREVER if lacking > 0 else ready
        return ready

    def take(self, group: Iterable[OperationState]) -> None:
        for operation in group:
            for name, amount in _wanted(operation):
                self._levels[name] -= amount
                self._claims[name].pop(operation, None)
            operation.supplied = True

    def forecast(self, in_hand: Collection[OperationState]) -> tuple[Material, ...]:
        """The materials as the shop expects them, less what the work `in_hand` has yet to take."""
        owed: Counter[str] = Counter()
        for operation in in_hand:
            owed.update({} if operation.order.withdrawn else dict(_wanted(operation)))
        return tuple(
            self._expected(one, self._levels[one.name] - owed[one.name]) for one in self._materials
        )

    def _expected(self, material: Material, level: int) -> Material:
        receipts, stock, now = [], max(0, level), self._agenda.now
        for due, receipt in self._coming[material.name]:
            amount = to_millionths(receipt.quantity)
            if (left := min(amount, level + amount)) > 0:
                time = from_ticks(expected_time(round(due * (1 - _OVERDUE_SHARE)), due, now))
                receipts.append(replace(receipt, quantity=from_millionths(left), time=time))
            level += amount
        return replace(material, stock=from_millionths(stock), receipts=receipts)

    def _claimed_before(self, name: str, group: Collection[OperationState]) -> int:
        """What others have claimed ahead of any of the group's operations that want it."""
        claimed, behind = 0, {one for one in group if name in dict(_wanted(one))}
        for operation, amount in self._claims[name].items():
            if operation not in behind:
                claimed += amount
            elif not (behind := behind - {operation}):
                break
        return claimed

    def _deliver(self, name: str, expected: int, receipt: Receipt) -> Process:
        agenda, comes = self._agenda, to_ticks(receipt.time)
        if expected < comes:
            yield Timer(agenda.env, expected, RELEASE)
            agenda.report("receipt overdue", where=receipt.name)
        yield Timer(agenda.env, comes - agenda.now, RELEASE)
        self._coming[name].remove((expected, receipt))
        self._levels[name] += to_millionths(receipt.quantity)
        if comes == expected:  # no policy need react
            agenda.log.events.append((comes, "receipt", None, None, receipt.name))
            agenda.due = True
        else:
            agenda.report("receipt", where=receipt.name)


def _wanted(operation: OperationState) -> Iterator[tuple[str, int]]:
    materials = () if operation.supplied else operation.node.operation.materials.items()
    return ((name, to_millionths(quantity)) for name, quantity in materials)
