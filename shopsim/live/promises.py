"""When can new orders be finished: without harm to others, and at the earliest?

Each answer is the best of a few plans. One only fills gaps, and so is always safe. One gives the
new orders the shop to themselves and fits the rest in around them, and so is as early as can be.
Short searches from both have the other orders' present ends, or their due dates, as limits.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from scenarios.scenario import is_disturbed, is_random
from scheduler.compiler.stopwatch import stopwatch
from scheduler.engine.timetable import Booking, Timetable, right_shift
from scheduler.model.errors import InputError
from scheduler.model.job import Job
from scheduler.model.objective import DUE_DATES, Weights
from scheduler.model.schedule import Plan, Slot, job_ends
from scheduler.model.snapshot import Snapshot
from scheduler.model.ticks import Time, from_ticks
from scheduler.model.wording import listed, short_moment
from scheduler.search.settings import Settings
from scheduler.search.solving import search
from shopsim.live.changes.orders import add_jobs, why_stranded
from shopsim.live.planning import Search, brief_effort, hurt_by, revision
from shopsim.live.remaining import RemainingWork, plus
from shopsim.live.state import State
from shopsim.results.live import Fact, Promise, Quote
from shopsim.studies.robustness import study_robustness
from shopsim.studies.runner import Runner
from shopsim.studies.tasks import DecisionOptions, Trial, bare

CHOICES = ("safe", "earliest")
FUTURES = 200
# How much more a limit that must hold weighs than one that should.
_MUST = 10_000
_SECONDS_A_SEARCH = 0.25


class _Candidate(NamedTuple):
    finish: Time
    harm: float
    state: State


def promised(
    before: State, jobs: Sequence[Job], settings: Settings, futures: int
) -> tuple[Promise, Mapping[str, State]]:
    """The promise, and the shop as each of its `CHOICES` would leave it."""
    began, names = stopwatch.seconds(), [job.name for job in jobs]
    state = add_jobs(before, jobs)[0]
    if stuck := [name for name in names if name in state.stranded]:
        raise InputError(why_stranded(state, stuck))
    candidates = _Candidates(before, state, names, settings).all()
    chosen = {
        "safe": min(candidates, key=lambda one: (one.harm, one.finish)),
        "earliest": min(candidates, key=lambda one: (one.finish, one.harm)),
    }
    if not is_random(state.scenario):
        futures = int(is_disturbed(state.scenario))
    quotes, states = dict[str, Quote](), dict[str, State]()
    undated = {job.name for job in jobs if job.due is None}
    for choice, (finish, _, planned) in chosen.items():
        # The quote keeps an order's own due date, to say by how much it is missed.
        after = _due_as_planned(planned, undated)
        states[choice] = _due_as_planned(after, {*names} - undated)
        if choice == "earliest" and planned is chosen["safe"].state:
            quotes[choice] = quotes["safe"]
            continue
        fact = Fact(
            "promise", f"{listed(names, 8)} promised for {short_moment(after.problem, finish)}"
        )
        quotes[choice] = Quote(
            finish=finish,
            hurt=hurt_by(before, after),
            nine_in_ten=_nine_in_ten(after, names, futures, settings) if futures else None,
            plan=revision(before, after, [fact], Search(stopwatch.seconds() - began)),
        )
    return Promise(safe=quotes["safe"], earliest=quotes["earliest"], futures=futures), states


class _Candidates:
    def __init__(
        self, before: State, state: State, names: Collection[str], settings: Settings
    ) -> None:
        self._before, self._state, self._names = before, state, names
        self._snapshot = state.snapshot()
        effort = settings.effort * brief_effort(
            len(self._snapshot.open_operations), _SECONDS_A_SEARCH
        )
        self._settings = replace(settings, effort=effort)

    def all(self) -> list[_Candidate]:
        """Of equal ones, those that change the plan least come first."""
        in_gaps, alone = right_shift(self._snapshot), self._alone()
        soonest = max(job_ends(alone.schedule)[name] for name in self._names)
        found = [self._judged(in_gaps)]
        missed, plan = _missed_pins(found[0].state), None
        # From the earliest plan, the others' limits weigh more and more; then from the safe one.
        for weight, goes_on in (_MUST, True), (0.3, True), (1 / _MUST, True), (1 / _MUST, False):
            if any(one.finish <= soonest and not one.harm for one in found):
                break
            start = (plan or self._around(alone)) if goes_on else in_gaps
            plan = self._improved(start, soonest, weight)
            if _missed_pins((candidate := self._judged(plan)).state) <= missed:
                found.append(candidate)
        return found

    def _alone(self) -> Plan:
        """The new orders, and the parts that they wait for, as if no other work were left."""
        needed = list(self._names)
        for name in needed:
            needed += (part for part in self._state.jobs[name].after if part not in needed)
        jobs = tuple(one for one in self._snapshot.jobs if one.job.name in needed)
        alone = replace(self._snapshot, jobs=jobs, plan=(), assignments=(), committed_until=0)
        return self._search(alone, Weights(makespan=1, flow_time=0.001))

    def _around(self, first: Plan) -> Plan:
        """That plan, and all other work in its old order, giving way where it has to."""
        given = {slot[:2] for slot in first.schedule}
        others = (row for row in self._snapshot.assignments if row[:2] not in given)
        timetable = Timetable(replace(self._snapshot, assignments=(*first.assignments, *others)))
        ahead = list(first.schedule)

        def book(count: int) -> None:
            for group, start in timetable.groups(ahead[:count]):
                timetable.book(timetable.at_end(group, start))
            del ahead[:count]

        for slot in self._snapshot.plan:
            if slot[:2] not in given and not timetable.is_ready(slot[:2]):
                book(len(ahead))  # it waits for a part that the new orders need too
            for group, _ in timetable.groups([] if slot[:2] in given else [slot]):
                while blocked := self._in_the_way(booking := timetable.at_end(group), ahead, first):
                    book(blocked)
                timetable.book(booking)
        book(len(ahead))
        return timetable.plan

    def _in_the_way(self, booking: Booking, ahead: Sequence[Slot], first: Plan) -> int:
        """How many of the slots `ahead` go up to the first that the booking would delay, or 0."""
        machine = self._state.machines.get(next(iter(booking.group.values())).machine or "")
        setup = max(machine.setups.values(), default=0) if machine else 0
        staff = {unit.resource.name for stretch in booking.stretches for unit in stretch.units}
        end = from_ticks(booking.end)
        for number, slot in enumerate(ahead, 1):
            rows = (row for row in first.assignments if row[:2] == slot[:2])
            if (machine and slot.machine == machine.name and end + setup > slot.start) or any(
                row.resource in staff and row.start < end for row in rows
            ):
                return number
        return 0

    def _improved(self, start: Plan, target: Time, weight: float) -> Plan:
        """The new orders are due at `target`, with this weight against one of the others'."""

        def limited(job: Job) -> Job:
            if job.name in self._names:
                return replace(job, due=target, weight=max(1, weight))
            if job.due is None or job.name not in self._before.ends:
                return job
            due = max(job.due, self._before.ends[job.name])
            return replace(job, due=due, weight=1 / weight if weight < 1 else job.weight)

        jobs = tuple(one._replace(job=limited(one.job)) for one in self._snapshot.jobs)
        return self._search(replace(self._snapshot, jobs=jobs), DUE_DATES, start)

    def _search(self, snapshot: Snapshot, weights: Weights, start: Plan | None = None) -> Plan:
        found = search(snapshot, weights, self._settings, bounded=False, start=start)
        if found.interrupted:  # a quote must come out the same when it is accepted
            raise KeyboardInterrupt
        return Plan(found.schedule, found.assignments)

    def _judged(self, plan: Plan) -> _Candidate:
        state = self._state.with_plan(plan)
        harm = sum(row.after - max(row.before, row.due) for row in hurt_by(self._before, state))
        return _Candidate(max(state.ends[name] for name in self._names), harm, state)


def _missed_pins(state: State) -> int:
    pins = ((state.operation(slot[:2]).start, slot.start) for slot in state.plan.schedule)
    return sum(pin not in (None, start) for pin, start in pins)


def _due_as_planned(state: State, names: Collection[str]) -> State:
    """Left with an earlier due date, an order would be hurried by the next replan."""
    jobs = (job for job in state.problem.jobs if job.name in names)
    return state.with_jobs(replace(j, due=max(j.due or 0, state.ends[j.name])) for j in jobs)


def _nine_in_ten(
    state: State, names: Collection[str], futures: int, settings: Settings
) -> Time | None:
    """With the plan's order kept through each future."""
    remaining = RemainingWork(state)
    cancellations = [one for one in remaining.scenario.cancellations if one.job not in names]
    scenario = bare(replace(remaining.scenario, cancellations=cancellations))
    trial = Trial(scenario, "right-shift", remaining.plan, DecisionOptions.of())
    study = study_robustness(trial, futures, None, Runner(settings.workers), trace=False)
    if study.interrupted:
        raise KeyboardInterrupt
    ends = [row["p90_end"] for row in study.jobs if row["job"] in names]
    return None if None in ends else plus(max(ends), state.now)
