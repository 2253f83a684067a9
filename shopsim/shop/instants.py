"""The order of things within one instant, as SimPy priorities."""

from simpy import Environment, Event
from simpy.events import EventPriority

# SimPy's own events, interrupts among them, have priorities 0 and 1 and so come first.
COMPLETION, REPAIR, FAILURE, CANCELLATION, RELEASE, DECISION, START = map(
    EventPriority, range(2, 9)
)


class Timer(Event):
    """A `simpy.Timeout` that fires in a given phase of its instant."""

    def __init__(self, env: Environment, delay: int, phase: EventPriority) -> None:
        self.env = env
        self.callbacks = []
        self._ok, self._value = True, None
        env.schedule(self, phase, delay)
