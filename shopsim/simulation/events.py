"""The simulation's clock: the order of events within an instant, and the decision epochs."""

import math
from collections.abc import Callable, Generator
from typing import Any

from simpy import Environment, Event
from simpy.events import EventPriority

from scheduler.model.calendar import FOREVER
from shopsim.results.log import Log

Process = Generator[Event, None, None]

# The phases of an instant, after SimPy's own priorities 0 and 1. A decision epoch follows them.
COMPLETION, REPAIR, FAILURE, CANCELLATION, RELEASE = map(EventPriority, range(2, 7))


class Timer(Event):
    """A timeout that fires in a given phase, and then calls back with itself."""

    def __init__(
        self,
        env: Environment,
        delay: int,
        phase: EventPriority,
        callback: Callable[[Any], None] | None = None,
        value: object = None,
    ) -> None:
        # As in SimPy's own Timeout, calling Event.__init__ would cost too much.
        self.env, self._ok, self._value = env, True, value
        self.callbacks = [callback] if callback else []
        env.schedule(self, phase, delay)

    def cancel(self) -> None:
        if self.callbacks:
            self.callbacks.clear()


class Agenda:
    """SimPy's event list, with the log of the run and the requests for decision epochs.

    `due` says that this instant is to end with an epoch, and `reported` what has happened since
    the last. The shop is `on_plan` until something departs from the plan in force.
    """

    def __init__(self) -> None:
        self.env = Environment()
        self.log = Log()
        self.now = 0
        self.due = False
        self.on_plan = False
        self.reported: list[str] = []
        self._requested: set[int] = set()

    @property
    def is_empty(self) -> bool:
        return self.env.peek() == math.inf

    def request_epoch_at(self, tick: int) -> None:
        if tick not in self._requested and tick < FOREVER:
            self._requested.add(tick)
            Timer(self.env, tick - self.now, RELEASE, self._on_request)

    def report(self, kind: str, job: str | None = None, where: str | None = None) -> None:
        """Log an event that no plan foresaw, to which a policy may want to react.

        `where` names a machine, a resource or a delivery. After news of those, the shop stays on
        its plan until some work is held up.
        """
        self.log.events.append((self.now, kind, job, None, where))
        self.reported.append(kind)
        self.due, self.on_plan = True, self.on_plan and where is not None

    def leave_plan(self) -> None:
        if self.on_plan:
            self.due, self.on_plan = True, False

    def _on_request(self, _: Event) -> None:
        self._requested.remove(self.now)
        self.due = True
