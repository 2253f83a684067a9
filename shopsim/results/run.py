"""What `simulate` and `replan` return: the schedule of a shop at work."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import starmap, takewhile
from typing import Any, NamedTuple

from scenarios.io import schedule_rows
from scheduler.model.frozen import FrozenDict, settle
from scheduler.model.precedence import held_up
from scheduler.model.schedule import Schedule
from scheduler.model.ticks import Time, from_ticks, to_ticks
from shopsim.checker.execution import Execution
from shopsim.checker.measures import completions, measured_completions
from shopsim.checker.working_time import Span, common, total, working_time_of
from shopsim.results.log import (
    Change,
    Decision,
    Event,
    Log,
    changes_between,
    moves_between,
    next_day_end,
)
from shopsim.results.orders import date_changes
from shopsim.results.result import Result


@dataclass(frozen=True, kw_only=True, repr=False)
class ShopResult(Result):
    """The schedule of a shop at work, where machines fail and jobs are cancelled.

    Attributes
    ----------
    stranded
        The jobs that can never be finished, since no machine is left for them.
    seconds
        How long it took to compute, without start-up and the final check.
    interrupted
        Whether Ctrl-C ended the computation early.
    """

    stranded: tuple[str, ...]
    seconds: float
    interrupted: bool

    @property
    def execution(self) -> Execution:
        """Each stretch of setup and work, the downtime, real durations and cancellations."""
        assert self.verdict.execution
        return self.verdict.execution

    @cached_property
    def held_up(self) -> Mapping[str, str]:
        """The assemblies that can never be finished, each with a part that it lacks."""
        finished = completions(self.verdict.timeline)
        lost = {*self.stranded, *self.execution.cancelled} - {last.job.name for last in finished}
        lacking = (
            (job.name, part)
            for job in self.problem.jobs
            if job.name not in self.execution.cancelled
            for part in job.after
            if part in lost
        )
        return FrozenDict(held_up(self.problem.jobs, lost) | dict(lacking))

    @property
    def late_pins(self) -> Schedule:
        """The pinned operations that start later than they should."""
        routes = {job.name: job.operations for job in self.problem.jobs}
        return tuple(
            slot
            for slot in self.schedule
            if routes[slot.job][slot.operation - 1].start not in (None, slot.start)
        )

    def to_dict(self) -> dict[str, Any]:
        return {
            **super().to_dict(),
            "seconds": self.seconds,
            "interrupted": self.interrupted,
            "cancelled": list(self.execution.cancelled),
            "stranded": list(self.stranded),
            "held_up": [{"job": job, "by": part} for job, part in self.held_up.items()],
            "late_pins": schedule_rows(self.problem, self.late_pins),
            "downtime": [downtime._asdict() for downtime in self.execution.downtime],
        }


@dataclass(frozen=True, kw_only=True, repr=False)
class Run(ShopResult):
    """One simulated run. `schedule` is what was executed; after Ctrl-C, what was finished.

    Attributes
    ----------
    policy
        The name of the policy that made the decisions.
    seed, replication
        Together they select the random future that the run met.
    warmup
        The time at the start that the means leave out.
    overload
        How the stream of jobs overloads the shop, in words; "" if it does not.
    """

    policy: str
    seed: int
    replication: int
    warmup: Time
    overload: str = ""
    stranded: tuple[str, ...] = field(init=False)
    _log: Log

    def __post_init__(self) -> None:
        settle(self, stranded=tuple(self._log.stranded))

    @property
    def planned(self) -> Schedule:
        """Each operation as it was first planned. Dispatch rules make no plan."""
        return self.verdict.previous

    @cached_property
    def decisions(self) -> tuple[Decision, ...]:
        """Each call of the policy, in order."""
        return tuple(Decision(from_ticks(row[0]), *row[1:]) for row in self._log.decisions)

    @cached_property
    def events(self) -> tuple[Event, ...]:
        """All that happened, in the order in which it did."""
        return tuple(Event(from_ticks(row[0]), *row[1:]) for row in self._log.events)

    @cached_property
    def unfinished(self) -> tuple[str, ...]:
        """The jobs that were to be measured, but were not done when the run stopped."""
        left = self.execution.unfinished - self.execution.unmeasured
        return tuple(job.name for job in self.problem.jobs if job.name in left)

    @property
    def measured_jobs(self) -> int:
        """How many finished jobs the means of flow time and tardiness are taken over."""
        return len(measured_completions(self.verdict.timeline, self.warmup))

    @cached_property
    def utilisation(self) -> Mapping[str, float]:
        """By machine, the share of its open time that went to processing, lost work included."""
        times = self._machine_times.items()
        return FrozenDict((name, round(busy / (whole or 1), 6)) for name, (busy, whole) in times)

    @cached_property
    def waiting(self) -> Time:
        """The finished jobs' mean time in the shop without setup, processing or transport."""
        occupied: defaultdict[str, list[Span]] = defaultdict(list)
        moving: Counter[str] = Counter()
        for segment in self.execution.stints:
            occupied[segment.job].append((to_ticks(segment.start), to_ticks(segment.end)))
        for node in self.verdict.timeline.nodes:
            moving[node.job.name] += node.transport
        waits = []
        for last in measured_completions(self.verdict.timeline, self.warmup):
            name, stay = last.job.name, [(to_ticks(last.job.release), last.end)]
            waits.append(max(0, total(stay) - total(common(stay, occupied[name])) - moving[name]))
        return from_ticks(round(sum(waits) / len(waits))) if waits else 0

    @cached_property
    def work_in_progress(self) -> float:
        """The mean number of jobs that were released and had not yet left the shop."""
        return self._jobs_present({job.name: job.release for job in self.problem.jobs})

    @cached_property
    def shop_measures(self) -> Mapping[str, float | None]:
        """What a study's rows have beside the `measures`. Without a plan, nervousness is None."""
        arrivals = {job.name: job.release for job in self.problem.jobs}
        entered = arrivals if self.execution.entered is None else self.execution.entered
        finished = measured_completions(self.verdict.timeline, self.warmup)
        pooled = sum(to_ticks(entered[one.job.name] - one.job.release) for one in finished)
        on_floor = sum(one.end - to_ticks(entered[one.job.name]) for one in finished)
        busy, at_hand = map(sum, zip((0, 0), *self._machine_times.values(), strict=True))
        decisions = self._log.decisions
        return {
            "work_in_progress": self.work_in_progress,
            "utilisation": round(busy / (at_hand or 1), 6),
            "pool_time": from_ticks(round(pooled / (len(finished) or 1))),
            "floor_time": from_ticks(round(on_floor / (len(finished) or 1))),
            "floor_work_in_progress": self._jobs_present(entered),
            "replans": len(decisions) - (not self._log.plan_given) if self.planned else 0,
            "nervousness": self._nervousness() if self.planned else None,
            "decision_seconds": round(sum(decision[2] for decision in decisions), 6),
        }

    def _nervousness(self) -> Time:
        """As `stability` is, but summed over the changes from each plan to the next."""
        moved = 0
        for *_, before, after in (change for row in self._log.decisions for change in row[4]):
            if before and after:
                moved += abs(to_ticks(after.start) - to_ticks(before.start))
                moved += to_ticks(after.end - after.start) * (after.machine != before.machine)
        return from_ticks(round(moved / len(self.planned)))

    def _jobs_present(self, since: Mapping[str, Time]) -> float:
        """The mean number of jobs between these times and their leaving the shop."""
        withdrawn = self._log.cancelled | self._log.stranded
        left = {job: from_ticks(tick) for job, tick in withdrawn.items()}
        for slot in self.schedule:
            if slot.job not in self.execution.unfinished:
                left[slot.job] = max(slot.end, left.get(slot.job, 0))
        end = from_ticks(self._window[1])
        stays = (self._measured_ticks(time, left.get(job, end)) for job, time in since.items())
        return round(sum(stays) / (self._measured_ticks(0, end) or 1), 6)

    @cached_property
    def _machine_times(self) -> dict[str, tuple[int, int]]:
        """By machine, the ticks of processing, and those for which its places were open."""
        times = {}
        for name, sequence in self.verdict.timeline.sequences.items():
            machine = sequence.machine
            spans = [segment[3:5] for segment in sequence.segments if segment.kind != "setup"]
            busy = sum(starmap(self._measured_ticks, set(spans) if machine.batch else spans))
            open_time = working_time_of(machine.calendar).worked(*self._window)
            times[name] = busy, machine.places * open_time
        return times

    @cached_property
    def _window(self) -> Span:
        """From the end of the warm-up, by time or by jobs, to the end of the run."""
        left_out = self.execution.unmeasured
        warming = takewhile(lambda job: job.name in left_out, self.problem.jobs)
        start = max([self.warmup, *(job.release for job in warming)])
        return to_ticks(start), self._log.stopped or to_ticks(self.makespan)

    def _measured_ticks(self, start: Time, end: Time) -> int:
        since, until = self._window
        return max(0, min(to_ticks(end), until) - max(to_ticks(start), since))

    def to_dict(self) -> dict[str, Any]:
        entered = self.execution.entered
        releases = [{"job": job, "release": time} for job, time in (entered or {}).items()]
        return {
            **super().to_dict(),
            **self.shop_measures,
            **({} if entered is None else {"releases": releases}),
            "policy": self.policy,
            "seed": self.seed,
            "replication": self.replication,
            "warmup": self.warmup,
            "measured_jobs": self.measured_jobs,
            "unfinished": list(self.unfinished),
            "overload": self.overload or None,
            "utilisation": dict(self.utilisation),
            "waiting": self.waiting,
            "decisions": [_decision_row(decision) for decision in self.decisions],
            "events": [event._asdict() for event in self.events],
            "planned": schedule_rows(self.problem, self.planned),
        }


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


class Alternative(NamedTuple):
    """A plan made afresh: the `lateness` and `late_jobs` that it saves, and the operations `moved`.

    Lateness is the weighted time past due of all jobs together.
    """

    lateness: Time
    late_jobs: int
    moved: int


@dataclass(frozen=True, kw_only=True, repr=False)
class Replan(ShopResult):
    """A new plan for a running shop. `schedule` is the started work and that plan together.

    Attributes
    ----------
    now
        The time from which the new plan holds.
    previous
        The old schedule.
    added
        When each new job will finish.
    afresh
        What a brief search with no regard for the old schedule has found, if that is clearly less
        late: the `lateness` and `late_jobs` saved, and how many operations are `moved`. Else None.
    """

    now: Time
    previous: Schedule
    added: Mapping[str, Time]
    afresh: Alternative | None = None

    @cached_property
    def changes(self) -> tuple[Change, ...]:
        """What differs from the old schedule from now on, the soonest first."""
        changes = changes_between(self.previous, self.schedule)
        return tuple(filter(self._is_ahead, changes))

    @cached_property
    def moved(self) -> tuple[Change, ...]:
        """The changes that put work yet to start on another machine, or move it over an hour.

        In a problem without dates, any move counts.
        """
        return moves_between(self.problem, self.verdict.previous, self.schedule)

    @property
    def moved_next_day(self) -> tuple[Change, ...]:
        """Those of `moved` that were or are to start within 24 hours. None are without dates."""
        end = next_day_end(self.problem, self.now)
        return tuple(
            change
            for change in self.moved
            if any(slot and slot.start < end for slot in (change.before, change.after))
        )

    def _is_ahead(self, change: Change) -> bool:
        """Work that was finished early is on record as ending now, on no machine."""
        before, after = change.before, change.after
        if after is None:
            return True
        early = before and before.machine and not after.machine and after.end == self.now
        return after.end >= self.now and not early

    def to_dict(self) -> dict[str, Any]:
        return {
            **super().to_dict(),
            "now": self.now,
            "added": [{"job": job, "end": end} for job, end in self.added.items()],
            "changes": [self._change_row(change) for change in self.changes],
            "moved": [self._change_row(change) for change in self.moved],
            "moved_next_day": [self._change_row(change) for change in self.moved_next_day],
            "afresh": self.afresh and self.afresh._asdict(),
            "date_changes": [
                {"job": order.job.name, "before": before, "after": order.end}
                for order, before in date_changes(self.verdict, self.previous)
            ],
        }

    def _change_row(self, change: Change) -> dict[str, Any]:
        before, after = (
            schedule_rows(self.problem, (slot,))[0] if slot else None
            for slot in (change.before, change.after)
        )
        return {**change._asdict(), "before": before, "after": after}
