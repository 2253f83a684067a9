"""The order of things within one instant, as SimPy priorities."""

from typing import Self

from simpy import Event
from simpy.events import EventPriority

# SimPy's own events, interrupts among them, have priorities 0 and 1 and so come first.
COMPLETION, REPAIR, FAILURE, CANCELLATION, RELEASE, DECISION, START = map(
    EventPriority, range(2, 9)
)


class Timer(Event):
    """A timeout that fires in a given phase, and that may be waited for before it is set."""

    def set(self, delay: int, phase: EventPriority) -> Self:
        self._ok, self._value = True, None
        self.env.schedule(self, phase, delay)
        return self
