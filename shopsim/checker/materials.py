"""The ledger of each material: what comes in, what a schedule takes, and what is then short."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from scheduler.model.materials import Material, Receipt, Shortage
from scheduler.model.schedule import Key
from scheduler.model.ticks import (
    Time,
    format_time,
    from_millionths,
    from_ticks,
    to_millionths,
    to_ticks,
)
from shopsim.checker.nodes import OperationNode
from shopsim.checker.timeline import Timeline
from shopsim.checker.violations import Violation


class Entry(NamedTuple):
    """A `receipt`, or what the operation `key` takes, and the `level` after it, in millionths."""

    tick: int
    change: int
    level: int
    receipt: Receipt | None = None
    key: Key | None = None


class Purchase(NamedTuple):
    """A plan counts on this `quantity` being ordered `by` then, since it is `needed` then."""

    material: str
    quantity: float
    by: Time
    needed: Time


class Ledger:
    """The `entries` of one material in order of time. Within an instant, receipts come first."""

    def __init__(self, material: Material, takes: list[tuple[int, Key, int]]) -> None:
        self.material = material
        self.stock = level = to_millionths(material.stock)
        changes = [
            Entry(to_ticks(receipt.time), to_millionths(receipt.quantity), 0, receipt)
            for receipt in material.receipts
        ]
        changes += [Entry(tick, -amount, 0, key=key) for tick, key, amount in takes]
        self.entries: list[Entry] = []
        for entry in sorted(changes, key=lambda entry: entry.tick):
            level += entry.change
            self.entries.append(entry._replace(level=level))
        self.left = level

    def awaited(self, start: int, amount: int) -> Entry | None:
        """The receipt before which `amount` could not have been taken in place of at `start`.

        Any sooner, it would not have been there, or have been missed by work that starts between.
        """
        last = bisect_left(self.entries, start + 1, key=lambda entry: entry.tick)
        for entry in reversed(self.entries[:last]):
            if entry.receipt and entry.level - entry.change < amount:
                return entry
        return None

    def first_needs(self) -> Iterator[tuple[Receipt, Entry | None]]:
        """Each receipt, with the first start after it that would run short were it not there."""
        for index, entry in enumerate(self.entries):
            if entry.receipt:
                later = (one for one in self.entries[index:] if one.key)
                yield entry.receipt, next((one for one in later if one.level < entry.change), None)

    def purchase(self) -> Purchase | None:
        """What must be ordered beyond the stock and the receipts that are on order."""
        planned, most, needed = 0, 0, None
        for entry in self.entries:
            planned += entry.change if entry.receipt and entry.receipt.planned else 0
            if planned and entry.key and entry.level < planned:
                most = max(most, planned - entry.level)
                needed = entry.tick if needed is None else needed
        if needed is None:
            return None
        by = max(0, needed - to_ticks(self.material.lead_time or 0))
        return Purchase(self.material.name, from_millionths(most), *map(from_ticks, (by, needed)))


class Ledgers(dict[str, Ledger]):
    """Each material's ledger by name. An operation takes its share once, at its first start."""

    def __init__(self, timeline: Timeline) -> None:
        self._timeline = timeline
        self._starts = timeline.first_starts if timeline.problem.materials else {}
        takes: dict[str, list[tuple[int, Key, int]]] = {}
        for key, start in self._starts.items():
            for name, quantity in timeline.jobs[key[0]].operations[key[1] - 1].materials.items():
                takes.setdefault(name, []).append((start, key, to_millionths(quantity)))
        materials = timeline.problem.materials
        super().__init__({one.name: Ledger(one, takes.get(one.name, [])) for one in materials})

    def violations(self) -> Iterator[Violation]:
        """Each start that finds less than it takes."""
        timeline = self._timeline
        for ledger in self.values():
            for tick, change, level, _, key in ledger.entries:
                if key and level < 0:
                    takes = amount_of(ledger.material, from_millionths(-change))
                    there = format_time(from_millionths(max(0, level - change)))
                    message = (
                        f"{timeline.named(key)} starts at {timeline.at(tick)} and takes {takes}, "
                        f"but finds {there}{self._next_receipt(ledger, tick)}"
                    )
                    yield Violation("material", message, (key,))

    def shortages(self) -> Iterator[Shortage]:
        """What each job has yet to take beyond all that is left once every receipt has come."""
        timeline = self._timeline
        for job in timeline.problem.jobs if self else ():
            if job.name in timeline.finished or job.name in timeline.execution.cancelled:
                continue
            wanted: Counter[str] = Counter()
            for position, operation in enumerate(job.operations, 1):
                if (job.name, position) not in self._starts:
                    wanted.update({m: to_millionths(q) for m, q in operation.materials.items()})
            for name, amount in wanted.items():
                if (lacking := amount - max(0, self[name].left)) > 0:
                    yield Shortage(job.name, name, from_millionths(lacking))

    def awaited(self, node: OperationNode) -> Iterator[tuple[int, Receipt, str]]:
        """For each material that the node waited for: until when, the receipt, and its name."""
        for name, quantity in node.operation.materials.items():
            entry = self[name].awaited(self._starts[node.key], to_millionths(quantity))
            if entry and entry.receipt:
                yield entry.tick, entry.receipt, name

    def _next_receipt(self, ledger: Ledger, tick: int) -> str:
        for entry in ledger.entries:
            if entry.receipt and entry.tick > tick:
                return f"; {entry.receipt.name} comes at {self._timeline.at(entry.tick)}"
        return "; no more is on order"


def amount_of(material: Material, quantity: float) -> str:
    """Such as "12 kg of Steel"."""
    return " ".join(filter(None, (format_time(quantity), material.unit, "of", material.name)))


def delivery_name(receipt: Receipt, material: str) -> str:
    """What an account of a job's time calls the delivery that it waits for."""
    return f"{material} to be bought" if receipt.planned else f"{receipt.name}, {material}"
