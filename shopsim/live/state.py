"""The shop as it stands: its plan, how much of that has happened, and the work that is left."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from operator import attrgetter
from typing import Any, NamedTuple, Self, TypeVar

from scenarios.scenario import Scenario
from scheduler.model.commitment import duties_of
from scheduler.model.frozen import FrozenDict
from scheduler.model.job import Job, Operation, family_of
from scheduler.model.machine import ANY, Machine, Resource
from scheduler.model.materials import Material, Shortage, demand_of, left_out, shortages_of
from scheduler.model.modes import Mode, modes_of
from scheduler.model.precedence import Arc, arcs_of, held_up
from scheduler.model.problem import Problem
from scheduler.model.schedule import Assignment, Key, Plan, Schedule, Slot, in_order_of_time
from scheduler.model.snapshot import Duty, MachineState, ResourceState, Snapshot, Started, job_state
from scheduler.model.staffing import Roster
from scheduler.model.ticks import Time, from_ticks, to_ticks
from shopsim.checker.execution import Downtime, Execution, Segment
from shopsim.checker.measures import measure
from shopsim.checker.verdict import Verdict, verify
from shopsim.checker.violations import Violation
from shopsim.live.stock import as_of
from shopsim.results.live import Standing
from shopsim.results.releases import releases_of
from shopsim.studies.planning.releases import ReleaseOptions

_Value = TypeVar("_Value")
_NO_PLAN = Plan()
# These name two operations, but only the later one can be at fault.
_OF_THE_LATER = ("precedence", "wait", "transport", "transfer", "running")


class Uncut(NamedTuple):
    """An `operation` as it was for a `quantity`, with the work `left` if it was under way."""

    operation: Operation
    quantity: float
    left: Time | None


@dataclass(frozen=True)
class PlanningOptions:
    """What holds for every replan and promise until it is given again, as in `LiveShop.replan`."""

    frozen: Time = 0
    releasing: ReleaseOptions = field(default_factory=ReleaseOptions)


@dataclass(frozen=True)
class State:
    """A shop at the time `now`. Its `plan` has both what has started and what is to come.

    Attributes
    ----------
    durations
        The working time of each operation that has started. A setup under way counts as a start.
    left
        The working time still to go of those that have not ended.
    downtime, lost, cancelled
        The breakdowns and absences so far, the work that they undid, and when jobs were dropped.
    pinned
        The machines that operations are pinned to. Pinned starts are in the problem.
    reported
        The operations that somebody has reported as "started" or "done". All other progress is
        assumed from the plan.
    announced
        The outages that were reported before they began. Each is a closure in the problem too.
    copies
        For each machine or resource that was added by hand, the one that it is like.
    uncut
        The operations that had made enough when their order's quantity was cut, as they were
        before that, in case it is raised again.
    """

    scenario: Scenario
    plan: Plan = _NO_PLAN
    now: Time = 0
    durations: Mapping[Key, Time] = field(default_factory=dict)
    left: Mapping[Key, Time] = field(default_factory=dict)
    downtime: tuple[Downtime, ...] = ()
    lost: tuple[Segment, ...] = ()
    cancelled: Mapping[str, Time] = field(default_factory=dict)
    pinned: Mapping[Key, str] = field(default_factory=dict)
    reported: Mapping[Key, str] = field(default_factory=dict)
    announced: tuple[Downtime, ...] = ()
    copies: Mapping[str, str] = field(default_factory=dict)
    uncut: Mapping[Key, Uncut] = field(default_factory=dict)
    options: PlanningOptions = field(default_factory=PlanningOptions)

    @property
    def problem(self) -> Problem:
        return self.scenario.problem

    @cached_property
    def given_jobs(self) -> Mapping[str, Job]:
        """The jobs by name, as the problem has them."""
        return {job.name: job for job in self.problem.jobs}

    @cached_property
    def jobs(self) -> Mapping[str, Job]:
        """The jobs by name, with each pinned operation narrowed to its machine."""
        jobs = dict(self.given_jobs)
        for key, machine in self.pinned.items():
            job = jobs[key[0]]
            jobs[job.name] = with_operation(job, key[1], on(job.operations[key[1] - 1], [machine]))
        return jobs

    @cached_property
    def machines(self) -> Mapping[str, Machine]:
        return {machine.name: machine for machine in self.problem.machines}

    @cached_property
    def resources(self) -> Mapping[str, Resource]:
        return {resource.name: resource for resource in self.problem.resources}

    @cached_property
    def slots(self) -> Mapping[Key, Slot]:
        return {slot[:2]: slot for slot in self.plan.schedule}

    @cached_property
    def rows(self) -> Mapping[Key, list[Assignment]]:
        """The assignments of each operation that has any."""
        rows = defaultdict(list)
        for row in self.plan.assignments:
            rows[row[:2]].append(row)
        return dict(rows)

    @cached_property
    def past(self) -> Plan:
        """The part of the plan that has started."""
        return only(self.plan, self.durations)

    @cached_property
    def uses(self) -> Mapping[str | None, list[Slot | Segment]]:
        """What each machine has started, lost work included, in order of time."""
        started: list[Slot | Segment] = [*self.past.schedule, *self.lost]
        uses = defaultdict(list)
        for use in sorted(started, key=attrgetter("start", "end")):
            uses[use.machine].append(use)
        return dict(uses)

    @cached_property
    def ends(self) -> Mapping[str, Time]:
        """When each job was or will be finished, if the plan has all of it."""
        ends = {}
        for name, job in self.jobs.items():
            slots = [self.slots.get(key) for key in keys_of(job)]
            if all(slots):
                end = max(slot.end for slot in slots if slot)
                if end <= self.cancelled.get(name, end):
                    ends[name] = end
        return ends

    @cached_property
    def finished(self) -> Mapping[str, Time]:
        """The jobs that are done, with their ends."""
        return {
            name: end
            for name, end in self.ends.items()
            if end <= self.now and self.has_started(keys_of(self.jobs[name]))
        }

    @cached_property
    def open_jobs(self) -> Mapping[str, Job]:
        """The jobs that are neither finished nor cancelled."""
        closed = {*self.finished, *self.cancelled}
        return {name: job for name, job in self.jobs.items() if name not in closed}

    @cached_property
    def stranded(self) -> tuple[str, ...]:
        """The jobs that lack a machine, an operator, a part or material for good."""
        wanted = (job for name, job in self.open_jobs.items() if name not in self._unworkable)
        return (*self._unworkable, *left_out(wanted, self.shortages))

    @cached_property
    def shortages(self) -> tuple[Shortage, ...]:
        """What each job lacks for good. Jobs in the plan keep their material against others."""
        if not self.problem.materials:
            return ()
        jobs = [job for name, job in self.open_jobs.items() if name not in self._unworkable]
        planned = {slot.job for slot in self.plan.schedule if slot[:2] not in self.durations}
        return shortages_of(jobs, self.stock, self.supplied, planned)

    @cached_property
    def _unworkable(self) -> tuple[str, ...]:
        """The jobs that lack a machine, an operator or a part for good."""
        wanted = self.open_jobs.values()
        stuck = []
        if any(row.end is None for row in self.downtime):
            roster = self.roster()
            machines = {n: m for n, m in self.machines.items() if self.back(n) is not None}
            stuck = [
                job.name
                for job in wanted
                if not all(
                    any(
                        roster.can_run(mode, machines.get(mode.machine or ""))
                        for mode in modes_of(self.operation(key), machines)
                    )
                    for key in keys_of(job)
                    if key not in self.durations
                )
            ]
        missing = [*stuck, *(name for name in self.cancelled if name not in self.finished)]
        unstarted = [job for job in wanted if not self.has_started(keys_of(job))]
        return (*stuck, *held_up(unstarted, missing))

    @cached_property
    def materials(self) -> Mapping[str, Material]:
        """The materials by name, each with its stock at time 0 and all its receipts."""
        return {material.name: material for material in self.problem.materials}

    @cached_property
    def supplied(self) -> Collection[Key]:
        """The operations that have taken their material. One that starts over takes no more."""
        return {*self.durations, *(segment[:2] for segment in self.lost)}

    @cached_property
    def taken(self) -> Counter[str]:
        """The millionths of each material that have been taken so far."""
        jobs = self.problem.jobs if self.problem.materials else ()
        return demand_of(jobs) - demand_of(jobs, self.supplied)

    @cached_property
    def stock(self) -> tuple[Material, ...]:
        """Each material with the stock that is there now, and the receipts still to come."""
        return tuple(as_of(one, self.now, self.taken[one.name]) for one in self.problem.materials)

    @cached_property
    def started_after(self) -> Mapping[Key, list[Key]]:
        """For each operation, those that directly follow it and have started."""
        followers = defaultdict(list)
        for key in self.durations:
            for arc in self.arcs(key[0])[key[1]]:
                followers[arc.before].append(key)
        return dict(followers)

    @cached_property
    def _arcs(self) -> dict[str, Mapping[int, tuple[Arc, ...]]]:
        return {}

    def has_started(self, keys: Iterable[Key]) -> bool:
        return all(key in self.durations for key in keys)

    def has_begun(self, job: Job) -> bool:
        """Whether any of its operations has started, here or before time 0."""
        keys = keys_of(job)
        return len(keys) < len(job.operations) or any(key in self.durations for key in keys)

    def has_ended(self, key: Key) -> bool:
        return key in self.durations and key not in self.left

    def arcs(self, job: str) -> Mapping[int, tuple[Arc, ...]]:
        """The arcs into each of the job's operations, by position."""
        if job not in self._arcs:
            self._arcs[job] = arcs_of(self.jobs[job], self.jobs)
        return self._arcs[job]

    def operation(self, key: Key) -> Operation:
        return self.jobs[key[0]].operations[key[1] - 1]

    def mode(self, slot: Slot) -> Mode:
        """The mode that the slot is in. Where that depends on who works, the assignments tell."""
        staff = {row.resource for row in self.rows.get(slot[:2], ())}
        modes = modes_of(self.operation(slot[:2]), self.machines)
        return min(
            (mode for mode in modes if mode.machine == slot.machine),
            key=lambda mode: (not mode.needs or mode.needs[0].resource not in staff, mode.duration),
            default=Mode(slot.machine, 0, lot_wise=True),
        )

    def real_mode(self, slot: Slot) -> Mode:
        """The mode of a started operation, shortened if the work has gone faster than planned."""
        mode, real = self.mode(slot), to_ticks(self.durations[slot[:2]])
        if real >= mode.duration:
            return mode
        return mode._replace(duration=real, lot_setup=min(real, mode.lot_setup))

    def down(self, name: str) -> list[Downtime]:
        """The breakdowns or absences that have not ended: one for each unit that is out."""
        return [
            row
            for row in self.downtime
            if row.machine == name and (row.end is None or row.end > self.now)
        ]

    def back(self, machine: str) -> Time | None:
        """From when the machine can work: now, the end of its repair, or None for never."""
        return next((row.end for row in self.down(machine)), self.now)

    def units_back(self, resource: Resource) -> list[Time]:
        """From when each unit can work, the soonest first, without those gone for good."""
        out = self.down(resource.name)[: resource.count]
        ends = sorted(row.end for row in out if row.end is not None)
        return [self.now] * (resource.count - len(out)) + ends

    def roster(self) -> Roster:
        """The operators and tools, with nothing booked but their absences."""
        resources = self.problem.resources
        free = {one.name: list(map(to_ticks, self.units_back(one))) for one in resources}
        return Roster(resources, free)

    def with_plan(self, ahead: Plan) -> Self:
        """The same shop with another plan for the work that has not started."""
        schedule, rows = self.past
        plan = in_order_of_time((*schedule, *ahead.schedule), (*rows, *ahead.assignments))
        return replace(self, plan=plan)

    def with_jobs(self, jobs: Iterable[Job]) -> Self:
        """The same shop with these jobs in place of those of their names, or beside them."""
        if not (given := {job.name: job for job in jobs}):
            return self
        merged = {**self.given_jobs, **given}
        return self.with_problem(replace(self.problem, jobs=tuple(merged.values())))

    def with_materials(self, materials: Iterable[Material]) -> Self:
        """The same shop with these materials in place of those of their names."""
        if not (given := {material.name: material for material in materials}):
            return self
        return self.with_problem(
            replace(self.problem, materials=(*{**self.materials, **given}.values(),))
        )

    def with_problem(self, problem: Problem) -> Self:
        return replace(self, scenario=for_problem(self.scenario, problem))

    def rekeyed(self, new_key: Callable[[Key], Key | None]) -> Self:
        """The same shop with all its records of operations under new keys. None drops them."""

        def rows(old: Iterable[Any]) -> tuple[Any, ...]:
            return tuple(type(row)(*key, *row[2:]) for row in old if (key := new_key(row[:2])))

        def table(old: Mapping[Key, _Value]) -> dict[Key, _Value]:
            return {new: value for key, value in old.items() if (new := new_key(key))}

        return replace(
            self,
            plan=Plan(*map(rows, self.plan)),
            durations=table(self.durations),
            left=table(self.left),
            lost=rows(self.lost),
            pinned=table(self.pinned),
            reported=table(self.reported),
            uncut=table(self.uncut),
        )

    def snapshot(self) -> Snapshot:
        """What the scheduler needs to plan the work that has not started."""
        started = {
            slot[:2]: Started(self.jobs[slot.job], slot, self.real_mode(slot))
            for slot in self.past.schedule
        }
        dropped = {*self.cancelled, *self.stranded}
        wanted = {name: job for name, job in self.jobs.items() if name not in dropped}
        for name, at in {segment[:2] for segment in self.lost if segment.job in wanted}:
            again = replace(wanted[name].operations[at - 1], materials={})
            wanted[name] = with_operation(wanted[name], at, again)
        states = (job_state(job, started) for job in wanted.values())
        jobs = {state.job.name: state for state in states if state}
        matter = {*jobs, *(part for state in jobs.values() for part in state.job.after)}
        ahead = only(self.plan, {k for k in self.slots if k[0] in jobs and k not in started})
        snapshot = Snapshot(
            now=self.now,
            jobs=tuple(jobs.values()),
            machines=tuple(self.machine_states()),
            transport=self.problem.transport,
            plan=ahead.schedule,
            committed_until=max([0, *(slot.end for slot in self.past.schedule)]),
            resources=tuple(map(self._resource_state, self.problem.resources)),
            assignments=ahead.assignments,
            materials=self.stock,
            started={
                key: one
                for key, one in started.items()
                if key[0] in matter or one.slot.end > self.now
            },
        )
        absences = (
            Duty(resource.name, self.now, back)
            for resource in self.problem.resources
            for back in self.units_back(resource)
            if back > self.now
        )
        modes = {key: started[key].mode for key in self.left}
        under_way = duties_of(snapshot, only(self.plan, set(self.left)), modes)
        return replace(snapshot, duties=(*absences, *under_way))

    def execution(self) -> Execution:
        return Execution(
            stints=self.lost,
            downtime=self.downtime,
            durations=self.durations,
            cancelled=self.cancelled,
            stranded=frozenset(self.stranded),
        )

    def verdict(self, previous: Schedule = ()) -> Verdict:
        """The checker's findings, without the rules that were broken in the past.

        Stability is measured against `previous`.
        """
        verdict = self._verdict
        if not previous:
            return verdict
        measures = FrozenDict(measure(verdict.timeline, previous, 0))
        return revised(verdict, measures=measures, previous=previous)

    @cached_property
    def _verdict(self) -> Verdict:
        jobs = tuple(self.jobs.values())
        verdict = verify(
            replace(self.problem, jobs=jobs) if self.pinned else self.problem,
            self.plan.schedule,
            assignments=self.plan.assignments,
            execution=self.execution(),
        )
        return revised(verdict, violations=tuple(self._not_in_the_past(verdict)))

    @property
    def releases(self) -> Mapping[str, Time]:
        """Of the orders that have not begun, if the shop is planned just in time."""
        if not self.options.releasing.holds_back(self.scenario):
            return {}
        return releases_of(self.verdict(), begun={job for job, _ in self.durations})

    def standing(self, step: int) -> Standing:
        verdict, weights = self.verdict(), self.scenario.weights
        return Standing(
            verdict=verdict,
            weights=weights,
            stranded=self.stranded,
            now=self.now,
            step=step,
            releases=self.releases,
        )

    def _not_in_the_past(self, verdict: Verdict) -> list[Violation]:
        # An operation that starts over where it was lost has had its changeover already.
        set_up = {uses[-1][:3] for uses in self.uses.values() if isinstance(uses[-1], Segment)}
        places = {slot[2:] for slot in self.plan.schedule if slot[:3] in set_up}  # with its batch
        again = {slot[:2] for slot in self.plan.schedule if slot[2:] in places}
        faults = [
            fault
            for fault in verdict.violations
            if not (fault.kind in ("setup", "staffing") and again.intersection(fault.where[-1:]))
            if not (fault.where and self.has_started(fault.where))
            and not (fault.kind in _OF_THE_LATER and fault.where[-1] in self.durations)
        ]
        if faults and self.lost:  # the faults of lost work name operations that are still to come
            schedule, rows = self.past
            record = replace(self.execution(), stranded=frozenset(self.jobs))
            past = verify(verdict.problem, schedule, assignments=rows, execution=record).violations
            faults = [fault for fault in faults if fault not in past]
        return faults

    def machine_states(self) -> Iterator[MachineState]:
        for name, machine in self.machines.items():
            own, family = self.uses.get(name, []), machine.family
            if own:
                family = family_of(self.jobs[own[-1].job], self.operation(own[-1][:2]))
            load = sum(
                to_ticks(self.durations[use[:2]] if isinstance(use, Slot) else use.end - use.start)
                for use in own
            )
            free = self.back(name)
            if free is not None and len(own) >= machine.places:
                free = max(free, sorted(use.end for use in own)[-machine.places])
            yield MachineState(machine, free, from_ticks(load), family)

    def _resource_state(self, resource: Resource) -> ResourceState:
        """When each unit is free of the work under way.

        Assignments are given to units from the last one back, which frees the most units soonest.
        """
        ahead = [
            row
            for key in self.left
            for row in self.rows.get(key, ())
            if row.resource == resource.name
        ]
        free = self.units_back(resource)[::-1]
        absent_until, busy_from = list(free), [float("inf")] * len(free)
        for row in sorted(ahead, key=attrgetter("end"), reverse=True):
            start = max(row.start, self.now)
            for unit in range(len(free)) if row.end > self.now else ():
                if absent_until[unit] <= start and row.end <= busy_from[unit]:
                    free[unit], busy_from[unit] = max(free[unit], row.end), start
                    break
        return ResourceState(resource, tuple(free))


def for_problem(scenario: Scenario, problem: Problem, **changes: Any) -> Scenario:
    """The changed scenario of this problem, without the disturbances of what it lacks."""
    known = {ANY, *(job.name for job in problem.jobs)}
    rush = [one for one in changes.get("rush", scenario.rush) if one.like in known]
    known |= {name for one in rush for name in one.names}
    for key in ("delays", "cancellations"):
        changes[key] = [one for one in changes.get(key, getattr(scenario, key)) if one.job in known]
    changes["rush"] = rush
    receipts = {(r.name, m.name) for m in problem.materials for r in m.receipts if not r.planned}
    changes["deliveries"] = [
        one
        for one in scenario.deliveries
        if any(one.receipt in (ANY, name) and one.material in (ANY, of) for name, of in receipts)
    ]
    return replace(scenario, problem=problem, **changes)


def workers_of(problem: Problem) -> dict[str, Machine | Resource]:
    """The problem's machines and resources, by name."""
    workers: list[Machine | Resource] = [*problem.machines, *problem.resources]
    return {worker.name: worker for worker in workers}


def revised(verdict: Verdict, **changes: Any) -> Verdict:
    """The verdict with other values of some fields, and with its slots in order of time."""
    in_order = tuple(node.slot for node in verdict.timeline.nodes)
    changed = replace(verdict, schedule=in_order, **changes)
    vars(changed)["timeline"] = verdict.timeline  # spare the cached property building it again
    return changed


def keys_of(job: Job) -> list[Key]:
    """The job's operations that have or need a slot."""
    operations = enumerate(job.operations, 1)
    return [
        (job.name, position) for position, operation in operations if operation.status != "done"
    ]


def only(plan: Plan, keys: Collection[Key]) -> Plan:
    """The plan of these operations."""
    return Plan(
        tuple(slot for slot in plan.schedule if slot[:2] in keys),
        tuple(row for row in plan.assignments if row[:2] in keys),
    )


def with_operation(job: Job, position: int, operation: Operation) -> Job:
    operations = job.operations
    return replace(job, operations=(*operations[: position - 1], operation, *operations[position:]))


def on(operation: Operation, machines: Collection[str | None]) -> Operation:
    """The operation, if it may run only on these of its machines."""
    return replace(
        operation,
        durations={m: time for m, time in operation.durations.items() if m in machines},
        resource_durations={
            pair: time for pair, time in operation.resource_durations.items() if pair[0] in machines
        },
    )


# The shop after a change, and a sentence that tells of it.
Changed = tuple[State, str]
