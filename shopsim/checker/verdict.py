"""Verify a schedule: is it feasible, and how good is it?"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from operator import attrgetter
from typing import Any

import networkx as nx

from scenarios.collector import collector_paused
from scheduler.model.frozen import FrozenDict
from scheduler.model.materials import Shortage
from scheduler.model.precedence import held_up
from scheduler.model.problem import Problem
from scheduler.model.schedule import Assignment, Key, Schedule, Slot
from scheduler.model.ticks import Time
from shopsim.checker.disjunctive import annotated, critical_path, slack
from shopsim.checker.execution import Execution
from shopsim.checker.matching import find_staff
from shopsim.checker.materials import Ledgers
from shopsim.checker.measures import measure
from shopsim.checker.orders import MachineOrders as MachineOrders
from shopsim.checker.orders import deadlocks, earliest_plan, listed_in, untimed
from shopsim.checker.record import broken_record
from shopsim.checker.rules import broken_rules
from shopsim.checker.staffing import broken_staffing
from shopsim.checker.timeline import Timeline
from shopsim.checker.violations import Violation, listing_faults


@dataclass(frozen=True)
class Verdict:
    """The checker's findings. An infeasible schedule has no critical path and no slack.

    Attributes
    ----------
    problem, schedule
        What was checked.
    violations
        The rules that the schedule breaks.
    measures
        The value of each measure, by name.
    execution
        What happened beside the schedule, if it is that of a disturbed run.
    previous
        The plan against which stability is measured.
    deadlocked
        The given machine orders if they deadlock, since no schedule stands for them then.
    assignments
        Who works on what: as given, or else as the checker found them.
    """

    problem: Problem
    schedule: Schedule = field(repr=False)
    violations: tuple[Violation, ...]
    measures: Mapping[str, float]
    execution: Execution | None = field(default=None, repr=False)
    previous: Schedule = field(default=(), repr=False)
    deadlocked: MachineOrders | None = field(default=None, repr=False)
    assignments: tuple[Assignment, ...] = field(default=(), repr=False)

    def __getstate__(self) -> dict[str, Any]:
        """Leave the linked timeline behind: pickle would follow it until the stack overflows."""
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    @property
    def feasible(self) -> bool:
        return not self.violations

    @cached_property
    def timeline(self) -> Timeline:
        return Timeline(self.problem, self.schedule, self.execution, self.assignments)

    @cached_property
    def ledgers(self) -> Ledgers:
        return Ledgers(self.timeline)

    @cached_property
    def shortages(self) -> tuple[Shortage, ...]:
        return tuple(self.ledgers.shortages())

    @cached_property
    def critical_path(self) -> Schedule:
        if not self.feasible:
            return ()
        return tuple(node.slot for node in critical_path(self.timeline))

    @cached_property
    def slack(self) -> Mapping[Key, Time]:
        return FrozenDict(slack(self.timeline) if self.feasible else {})

    @cached_property
    def graph(self) -> nx.DiGraph:
        timeline = untimed(self.problem, self.deadlocked) if self.deadlocked else self.timeline
        critical = {(slot.job, slot.operation) for slot in self.critical_path}
        return annotated(timeline, critical, self.slack)


@collector_paused()
def verify(
    problem: Problem,
    schedule: Iterable[Slot] | MachineOrders,
    *,
    assignments: Iterable[Assignment] = (),
    execution: Execution | None = None,
    previous: Iterable[Slot] | None = None,
    warmup: Time = 0,
) -> Verdict:
    """Check and measure a schedule, or the earliest one that keeps given machine orders.

    With an `execution` it is a disturbed run, in which a pinned operation may start late.
    A job may be left out if what the schedule leaves of a material is too little for it.
    Without `assignments`, some are found if the schedule can be staffed.
    Stability is measured against `previous`. Jobs released before `warmup` are left out of flow
    time, tardiness and the count of late jobs.
    """
    violations: list[Violation] = []
    deadlocked, staff = None, tuple(sorted(assignments, key=attrgetter("start")))
    if isinstance(schedule, Mapping):
        listed = [key for key, _, _ in listed_in(problem, schedule)]
        ordered = untimed(problem, schedule)
        slots, staff = earliest_plan(ordered)
        violations += deadlocks(ordered.graph)
        deadlocked = schedule if violations else None
    else:
        slots = tuple(schedule)
        listed = [slot[:2] for slot in slots]
    timeline = Timeline(problem, slots, execution, staff)
    if staff or not timeline.staffed:
        staffing = list(broken_staffing(timeline))
    else:
        staff, staffing = find_staff(timeline)
        timeline = Timeline(problem, slots, execution, staff)
    lost = {*timeline.execution.cancelled, *timeline.execution.stranded}
    ledgers = Ledgers(timeline)
    lost |= {*timeline.execution.unfinished, *(short.job for short in ledgers.shortages())}
    violations += listing_faults(timeline, listed, lost and {*lost, *held_up(problem.jobs, lost)})
    violations += broken_rules(timeline)
    violations += broken_record(timeline)
    violations += staffing
    violations += ledgers.violations()
    if not violations:
        slots = tuple(node.slot for node in timeline.nodes)
    before = tuple(previous or ())
    measures = FrozenDict(measure(timeline, before, warmup))
    verdict = Verdict(
        problem, slots, tuple(violations), measures, execution, before, deadlocked, staff
    )
    vars(verdict).update(timeline=timeline, ledgers=ledgers)  # spare the cached properties
    return verdict
