"""Planners turn a snapshot into a plan: by search, by right shift or by a user's function."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import replace

from scheduler.model.errors import located
from scheduler.model.objective import Weights
from scheduler.model.schedule import Plan, Slot, in_order_of_time
from scheduler.model.snapshot import Snapshot
from scheduler.model.ticks import Time, format_time
from scheduler.search.frozen import search_around
from scheduler.search.settings import Outcome, Progress, Settings
from scheduler.search.shifting import freeze, right_shift
from scheduler.search.solving import search
from shopsim.simulation.policies.users_plans import checked_plan

UserPolicy = Callable[[Snapshot], object]

TIE_BREAK = 0.001


def with_tie_break(weights: Weights) -> Weights:
    """Of equally tardy plans, prefer the one with least flow time: it has more slack."""
    return replace(weights, flow_time=max(weights.flow_time, TIE_BREAK * weights.tardiness))


class Planner(ABC):
    """Plans the open operations, except those that the current plan starts in a `frozen` window.

    `interrupted` says that Ctrl-C cut a search short, whose best plan was still returned.
    """

    def __init__(self, frozen: Time = 0) -> None:
        self.interrupted = False
        self._frozen = frozen
        self._keeps_times = True  # whether operations wait for their planned starts

    @property
    def only_delays(self) -> bool:
        """Whether its next plan will be the present one, only later."""
        return False

    def plan(self, snapshot: Snapshot) -> Plan:
        if self.interrupted:
            raise KeyboardInterrupt
        return self._around_window(snapshot) if self._frozen else self._solve(snapshot)

    def _around_window(self, snapshot: Snapshot) -> Plan:
        kept = freeze(snapshot, self._frozen)
        head, rest = kept.plan, self._solve(kept.rest) if kept.rest.jobs else Plan()
        return in_order_of_time(head.schedule + rest.schedule, head.assignments + rest.assignments)

    def not_before(self, slot: Slot, first: Slot) -> Time:
        """How early an operation may start, given its latest slot and the first that it had."""
        return slot.start if self._keeps_times else 0

    @abstractmethod
    def _solve(self, snapshot: Snapshot) -> Plan: ...


class Reoptimiser(Planner):
    """Solves the residual problem, starting from the plan in force."""

    def __init__(
        self,
        weights: Weights,
        settings: Settings,
        frozen: Time = 0,
        progress: Progress | None = None,
        open_ended: bool = False,
    ) -> None:
        super().__init__(frozen)
        self._open_ended = open_ended
        self._weights = weights
        self._settings = settings
        self._progress = progress

    def not_before(self, slot: Slot, first: Slot) -> Time:
        """A repair seldom pulls work forward, so a delay that did not happen is undone."""
        return (
            min(slot.start, first.start)
            if self._settings.repair
            else super().not_before(slot, first)
        )

    def _around_window(self, snapshot: Snapshot) -> Plan:
        options = self._weights, self._settings, self._progress
        return self._adopt(search_around(snapshot, self._frozen, *options))

    def _solve(self, snapshot: Snapshot) -> Plan:
        options = self._weights, self._settings
        outcome = search(
            snapshot, *options, progress=self._progress, bounded=False, open_ended=self._open_ended
        )
        return self._adopt(outcome)

    def _adopt(self, outcome: Outcome) -> Plan:
        weights, settings = self._weights, self._settings
        self.interrupted = outcome.interrupted
        # Waiting for a planned time pays only if a move or an early start has a price.
        self._keeps_times = bool(weights.stability or weights.earliness or settings.repair)
        # With the same seed, each decision would repeat the search of the one before.
        self._settings = replace(settings, seed=(settings.seed + 1) % 2**63)
        return Plan(outcome.schedule, outcome.assignments)


class RightShift(Planner):
    """Keeps machines and order, and delays. Without a given plan, `first` searches for one."""

    def __init__(self, first: Reoptimiser | None = None) -> None:
        super().__init__()
        self._first = first

    @property
    def only_delays(self) -> bool:
        return not self._first

    def not_before(self, slot: Slot, first: Slot) -> Time:
        """As first planned, so that a delay which was expected but did not happen is undone."""
        return min(slot.start, first.start)

    def _solve(self, snapshot: Snapshot) -> Plan:
        if not self._first:
            return right_shift(snapshot)
        search, self._first = self._first, None
        plan = search.plan(snapshot)
        self.interrupted = search.interrupted
        return plan


class UsersPolicy(Planner):
    """Calls a user's function, and checks the plan that it returns. None keeps the plan."""

    def __init__(self, function: UserPolicy, name: str, frozen: Time = 0) -> None:
        super().__init__(frozen)
        self._function = function
        self._name = name

    def _solve(self, snapshot: Snapshot) -> Plan:
        place = f"policy {self._name} at time {format_time(snapshot.now)}"
        try:
            given = self._function(snapshot)
            if isinstance(given, Iterator):  # its own errors are not faults in the plan
                given = list(given)
        except Exception as error:
            error.add_note(f"in {place}")
            raise
        if given is None:
            return right_shift(snapshot)
        with located(place):
            plan, self._keeps_times = checked_plan(given, snapshot)
        return plan
