"""The record of one simulated run."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from statistics import fmean, median
from typing import Any

from scenarios.io import schedule_rows
from scheduler.model.frozen import FrozenDict
from scheduler.model.schedule import Schedule, Slot
from scheduler.model.ticks import Time, from_ticks
from scheduler.model.wording import counted, named
from shopsim.checker.execution import Execution
from shopsim.reports.summary import lasting, rounded, size_of, when
from shopsim.results.log import Change, Decision, Event, Log, changes_between
from shopsim.results.result import Result
from shopsim.simulation import statistics
from shopsim.simulation.shortfalls import late_pins, listed, pin_facts


@dataclass(frozen=True, kw_only=True, repr=False)
class Run(Result):
    """What a `policy` made of one future. `schedule` is what was executed.

    `seconds` leaves out start-up and the final check. After Ctrl-C a run is `interrupted`, and
    holds the operations that were finished by then.
    """

    policy: str
    seed: int
    replication: int
    warmup: Time
    seconds: float
    interrupted: bool
    _log: Log

    @property
    def execution(self) -> Execution:
        """Each stretch of setup and work, the downtime, real durations and cancellations."""
        assert self.verdict.execution
        return self.verdict.execution

    @property
    def planned(self) -> Schedule:
        """Each operation as it was first planned. Dispatch rules make no plan."""
        return self.verdict.previous

    @property
    def stranded(self) -> tuple[str, ...]:
        """The jobs that could never be finished."""
        return tuple(self._log.stranded)

    @property
    def late_pins(self) -> Schedule:
        """The pinned operations that could not start on time."""
        return late_pins(self.problem, self.schedule)

    @cached_property
    def decisions(self) -> tuple[Decision, ...]:
        return tuple(Decision(from_ticks(row[0]), *row[1:]) for row in self._log.decisions)

    @cached_property
    def events(self) -> tuple[Event, ...]:
        """All that happened, in the order in which it did."""
        return tuple(Event(from_ticks(row[0]), *row[1:]) for row in self._log.events)

    @cached_property
    def utilisation(self) -> Mapping[str, float]:
        """By machine, the share of its open time that went to processing."""
        window = self.warmup, self.makespan
        return FrozenDict(statistics.utilisation(self.problem, self.execution.stints, window))

    @cached_property
    def waiting(self) -> Time:
        """The jobs' mean time in the shop without setup, processing or transport."""
        return statistics.waiting(self.problem, self.schedule, self.execution.stints, self.warmup)

    @cached_property
    def work_in_progress(self) -> float:
        """The mean number of jobs in the shop."""
        sizes = {job.name: len(job.operations) for job in self.problem.jobs}
        withdrawn = self._log.cancelled | self._log.stranded
        left = {job: from_ticks(tick) for job, tick in withdrawn.items()}
        for slot in self.schedule:
            if slot.job in withdrawn or slot.operation == sizes[slot.job]:
                left[slot.job] = max(slot.end, left.get(slot.job, 0))
        return statistics.work_in_progress(self.problem, left, (self.warmup, self.makespan))

    def to_dict(self) -> dict[str, Any]:
        return {
            **super().to_dict(),
            "policy": self.policy,
            "seed": self.seed,
            "replication": self.replication,
            "warmup": self.warmup,
            "seconds": self.seconds,
            "interrupted": self.interrupted,
            "stranded": list(self.stranded),
            "cancelled": list(self.execution.cancelled),
            "late_pins": schedule_rows(self.problem, self.late_pins),
            "utilisation": dict(self.utilisation),
            "waiting": self.waiting,
            "work_in_progress": self.work_in_progress,
            "decisions": [_decision_row(decision) for decision in self.decisions],
            "events": [event._asdict() for event in self.events],
            "downtime": [downtime._asdict() for downtime in self.execution.downtime],
            "planned": schedule_rows(self.problem, self.planned),
        }

    def _headline(self) -> str:
        run = f"{size_of(self.problem)} under {self.policy}"
        if self.interrupted and self.execution.stranded - set(self.stranded):
            return f"Interrupted after {counted(len(self.schedule), 'operation')} of {run}"
        if self.stranded:
            return f"Simulated {run}: {counted(len(self.stranded), 'job')} can never finish"
        return f"Simulated {run}"

    def _facts(self) -> list[tuple[str, str]]:
        problem, shares = self.problem, self.utilisation
        busiest = max(shares, key=lambda machine: shares[machine])
        mean = fmean(shares.values())
        facts = [
            *super()._facts(),
            ("utilisation", f"{mean:.0%}  ({busiest} {shares[busiest]:.0%})"),
            ("mean waiting", lasting(problem, self.waiting)),
            ("work in progress", f"{rounded(self.work_in_progress):g} jobs"),
        ]
        if self.warmup:
            caveat = "  (the whole run)" if self.warmup >= self.makespan else ""
            facts.append(("warm-up left out", lasting(problem, self.warmup) + caveat))
        if failures := len(self.execution.downtime):
            facts.append(("breakdowns", f"{failures:,}"))
        if costs := [1000 * decision.seconds for decision in self.decisions]:
            typical = f"{median(costs):,.0f} ms" if median(costs) >= 1 else "under 1 ms"
            facts.append(("decisions", f"{len(costs):,}  (median {typical})"))
        for label, jobs in ("cancelled", self.execution.cancelled), ("stranded", self.stranded):
            if jobs:
                facts.append((label, listed(jobs)))
        return facts + pin_facts(problem, self.schedule)


def _decision_row(decision: Decision) -> dict[str, Any]:
    kinds = Counter(change.kind for change in decision.changes)
    return {
        "time": decision.time,
        "trigger": decision.trigger,
        "seconds": round(decision.seconds, 6),
        "open_operations": decision.open_operations,
        **{kind: kinds[kind] for kind in ("added", "moved", "reassigned")},
        "moved_jobs": list(
            dict.fromkeys(change.job for change in decision.changes if change.before)
        ),
    }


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
