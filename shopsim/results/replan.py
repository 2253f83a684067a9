"""A new plan for a running shop, and how it differs from the old one."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from scenarios.io import schedule_rows
from scheduler.model.schedule import Schedule, Slot
from scheduler.model.ticks import Time
from scheduler.model.wording import counted, named
from shopsim.checker.execution import Execution
from shopsim.reports.summary import size_of, when
from shopsim.results.result import Result
from shopsim.simulation.log import Change
from shopsim.simulation.policies.changes import changes_between
from shopsim.simulation.shortfalls import late_pins, listed, pin_facts

MOST_PRINTED = 12


@dataclass(frozen=True, kw_only=True, repr=False)
class Replan(Result):
    """`schedule` is the started work and the new plan together; `previous` is the old schedule.

    `added` says when each new job will finish. The `stranded` jobs have no machine left.
    """

    now: Time
    previous: Schedule
    added: Mapping[str, Time]
    stranded: tuple[str, ...]
    seconds: float
    interrupted: bool

    @property
    def execution(self) -> Execution:
        """The downtime, lost work, real durations and cancellations that the plan allows for."""
        assert self.verdict.execution
        return self.verdict.execution

    @property
    def late_pins(self) -> Schedule:
        """The pinned operations that cannot start on time."""
        return late_pins(self.problem, self.schedule)

    @cached_property
    def changes(self) -> tuple[Change, ...]:
        """What differs from the old schedule from now on, the soonest first."""
        changes = changes_between(self.previous, self.schedule)
        return tuple(c for c in changes if c.after is None or c.after.end >= self.now)

    def to_dict(self) -> dict[str, Any]:
        return {
            **super().to_dict(),
            "now": self.now,
            "seconds": self.seconds,
            "interrupted": self.interrupted,
            "added": [{"job": job, "end": end} for job, end in self.added.items()],
            "cancelled": list(self.execution.cancelled),
            "stranded": list(self.stranded),
            "late_pins": schedule_rows(self.problem, self.late_pins),
            "downtime": [downtime._asdict() for downtime in self.execution.downtime],
            "changes": [self._change_row(change) for change in self.changes],
        }

    def __str__(self) -> str:
        lines = [f"  {self._told(change)}" for change in self.changes[:MOST_PRINTED]]
        if (rest := len(self.changes) - MOST_PRINTED) > 0:
            lines.append(f"  and {rest:,} more")
        return "\n".join([super().__str__(), *(["Changes", *lines] if lines else [])])

    def _headline(self) -> str:
        now = when(self.problem, self.now)
        return f"Replanned {size_of(self.problem)} at {now}: {counted(len(self.changes), 'change')}"

    def _facts(self) -> list[tuple[str, str]]:
        problem, facts = self.problem, super()._facts()
        if kinds := Counter(change.kind for change in self.changes):
            facts.append(("operations", ", ".join(f"{n:,} {kind}" for kind, n in kinds.items())))
        finishes = [f"{job} finishes at {when(problem, end)}" for job, end in self.added.items()]
        jobs = {"added": finishes, "cancelled": self.execution.cancelled, "stranded": self.stranded}
        facts += [(label, listed(names)) for label, names in jobs.items() if names]
        return facts + pin_facts(problem, self.schedule)

    def _told(self, change: Change) -> str:
        def place(slot: Slot) -> str:
            start, end = when(self.problem, slot.start), when(self.problem, slot.end)
            return f"{slot.machine} {start} to {end}"

        places = " -> ".join(place(slot) for slot in (change.before, change.after) if slot)
        return f"{change.kind:<10}  {named(change[:2])}: {places}"

    def _change_row(self, change: Change) -> dict[str, Any]:
        before, after = (
            schedule_rows(self.problem, (slot,))[0] if slot else None
            for slot in (change.before, change.after)
        )
        return {**change._asdict(), "before": before, "after": after}
