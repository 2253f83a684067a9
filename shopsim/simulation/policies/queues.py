"""A machine's queue, sorted so that the most urgent order is found without ranking them all."""

import heapq
import math
from bisect import bisect_left, insort
from collections.abc import Iterable

from scheduler.model.calendar import FOREVER
from scheduler.rules import slack_penalty
from shopsim.simulation.orders import Order
from shopsim.simulation.policies.rules import Rule

# A queue of this length is quicker to read through than to keep in two parts.
SHORT = 30

# A waiting order: the deadline of its job's next pin, its rank, a ticket number for ties, and
# its duration in this queue.
Entry = tuple[int, float, int, Order, int]


class Queue:
    """`entries` go by rank. In a long queue, those with slack wait apart until it runs out.

    The orders `elsewhere` wait for another machine, but could run on this one.
    """

    __slots__ = ("_early", "_least_rank", "_rule", "elsewhere", "entries", "size", "work")

    def __init__(self, rule: Rule) -> None:
        self.entries: list[Entry] = []
        self.size = self.work = 0
        self.elsewhere: dict[Order, None] = {}
        self._rule = rule
        self._early: list[tuple[float, Entry]] = []
        self._least_rank = math.inf

    def add(self, entry: Entry) -> None:
        deadline, rank, _, order, duration = entry
        self.size += 1
        self.work += duration
        if self.size > SHORT and self._rule.urgent_at and deadline == FOREVER:
            insort(self._early, (self._rule.urgent_at(order, duration), entry))
            self._least_rank = min(self._least_rank, rank)
        else:
            insort(self.entries, entry)

    def remove(self, entry: Entry) -> None:
        self.size -= 1
        self.work -= entry[4]
        index = bisect_left(self.entries, entry)
        if self._early and self._rule.urgent_at and self.entries[index : index + 1] != [entry]:
            del self._early[bisect_left(self._early, (self._rule.urgent_at(*entry[3:]), entry))]
        else:
            del self.entries[index]

    def by_urgency(self, now: int) -> Iterable[Entry]:
        """Every entry, each with a lower bound on its rank now, in the order of those bounds."""
        while self._early and self._early[0][0] <= now:
            insort(self.entries, self._early.pop(0)[1])
        if not self._early:
            return self.entries
        mean = self.work / self.size
        early = (
            (entry[0], self._least_rank + slack_penalty(urgent_at - now, mean), *entry[2:])
            for urgent_at, entry in self._early
        )
        return heapq.merge(self.entries, early)
