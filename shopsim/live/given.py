"""Taking over a schedule from elsewhere, and a record of all that has really started."""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import replace

from scenarios.io import Actual
from scenarios.scenario import Scenario
from scheduler.model.problem import Problem
from scheduler.model.schedule import Assignment, Key, Plan, Schedule, Slot
from scheduler.model.ticks import Time, from_ticks, to_ticks
from scheduler.model.wording import counted, named
from shopsim.checker.execution import Downtime, Execution
from shopsim.checker.verdict import MachineOrders, Verdict, verify
from shopsim.live.progress import NotStarted, Report
from shopsim.live.running import hours_at
from shopsim.live.state import State
from shopsim.simulation.given_plans import GivenSchedule, given_plan, refuse_faults, summarised

# Real work runs long or short, and people work overtime, help out or skip a setup.
_FORGIVEN = frozenset(
    "duration release setup transport closure downtime pin wait transfer running staffing".split()  # noqa: SIM905
)

log = logging.getLogger("shopsim")


def with_plan_in_force(scenario: Scenario, schedule: GivenSchedule) -> State:
    """The shop at time 0. Its schedule may be out of date, or lack a job's last operations."""
    problem = scenario.problem
    verdict = _verify_leniently(problem, *given_plan(schedule, problem)[:2], what="the schedule")
    if verdict.violations:
        log.warning("the schedule differs from the problem: %s", summarised(verdict.violations))
    slots = tuple(node.slot for node in verdict.timeline.nodes)
    return State(scenario, Plan(slots, verdict.assignments))


def with_known_repairs(state: State, now: Time, outages: Iterable[Downtime]) -> State:
    """The shop with those outages on record for which the schedule has made room already.

    Otherwise a slot that an earlier replan stretched over a repair would be stretched again.
    """
    repairs = {name: end for name, start, end in outages if start == now}
    known = [
        Downtime(slot.machine, now, repaired)
        for slot in state.plan.schedule
        if slot.machine and (repaired := repairs.get(slot.machine)) is not None
        if slot.start < now < repaired < slot.end and not state.mode(slot).needs
        if _open_time(state, slot) > from_ticks(state.mode(slot).duration)
    ]
    return replace(state, downtime=tuple(dict.fromkeys(known)))


def whole_record(state: State, now: Time, actuals: Sequence[Actual]) -> dict[Key, Report]:
    """Reports that take whatever the actuals leave out as not started."""
    slots = (Slot(*row[:4], max(now, row.start) if row.end is None else row.end) for row in actuals)
    clipped = tuple(s._replace(start=max(0, s.start), end=max(0, s.end)) for s in slots)
    _verify_leniently(state.problem, clipped, what="the record of actuals")
    reports: dict[Key, Report] = {actual[:2]: actual for actual in actuals}
    overdue = [s for s in state.plan.schedule if s.start < now and s[:2] not in reports]
    if overdue:
        log.warning(
            "taken as not started: %s planned before now but not in the actuals, from %s on",
            counted(len(overdue), "operation"),
            named(overdue[0][:2]),
        )
    waiting = (key for key in state.slots if state.operation(key).status != "running")
    return dict.fromkeys(waiting, NotStarted()) | reports


def _open_time(state: State, slot: Slot) -> Time:
    hours = hours_at(state, slot)
    return from_ticks(hours.open_time(to_ticks(slot.start), to_ticks(slot.end)))


def _verify_leniently(
    problem: Problem,
    schedule: Schedule | MachineOrders,
    assignments: Iterable[Assignment] = (),
    *,
    what: str,
) -> Verdict:
    may_stop_early = Execution(stranded=frozenset(job.name for job in problem.jobs))
    verdict = verify(problem, schedule, assignments=assignments, execution=may_stop_early)
    refuse_faults(what, [fault for fault in verdict.violations if fault.kind not in _FORGIVEN])
    return verdict
