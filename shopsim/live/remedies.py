"""What would finish an order sooner. Each remedy is tried in a real replan, for its date."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta
from typing import Any

from scheduler.model.errors import InputError
from scheduler.model.hours import hours_of
from scheduler.model.ticks import Time, to_ticks
from scheduler.model.wording import moment
from scheduler.search.settings import Settings
from shopsim.checker.delays import Account, Period
from shopsim.checker.materials import delivery_name
from shopsim.live.events import Events, apply
from shopsim.live.planning import brief_effort, hurt_by, replanned
from shopsim.live.state import State, keys_of
from shopsim.results.live import Remedy
from shopsim.results.result import certified
from shopsim.studies.planning.releases import ReleaseOptions

# A free day is looked for this far ahead.
_DAYS_AHEAD = 14
_HOURS_OF_OVERTIME = 4
_SECONDS_A_REPLAN = 0.5


def remedies_for(state: State, account: Account, workers: int | None) -> tuple[Remedy, ...]:
    """The remedies that were tried, the best first.

    None is tried for an order that is on time, or whose operations have all started.
    """
    name = account.job.name
    on_time = account.job.due is not None and not account.late
    if on_time or name not in state.open_jobs or state.has_started(keys_of(account.job)):
        return ()
    effort = brief_effort(state.problem.size - len(state.durations), _SECONDS_A_REPLAN)
    settings = Settings(effort=effort, seed=state.scenario.seed, workers=workers)
    # Only the ends matter here, and a job that is held back never ends sooner.
    state = replace(state, options=replace(state.options, releasing=ReleaseOptions()))
    tried: list[Remedy] = []
    for options in {}, *_worth_trying(state, account):
        with suppress(InputError):  # such as overtime for a machine that nobody could run then
            changed, facts = apply(state, state.now, Events.of(**options))
            after, search = replanned(changed, settings)
            certified(after.verdict())
            if search.interrupted:
                break
            # What a search finds anyway is no merit of the remedy.
            to_beat = min([account.end, *(one.finish for one in tried[:1])])
            tried.append(
                Remedy(
                    kind=next(iter(options), "replan"),
                    change=facts[0].text if facts else "nothing but a new plan",
                    options={**options, "effort": effort},
                    finish=after.ends[name],
                    helps=after.ends[name] < to_beat,
                    hurt=tuple(row for row in hurt_by(state, after) if row.job != name),
                )
            )
    return tuple(sorted(tried, key=lambda one: (one.finish, len(one.hurt))))


def _worth_trying(state: State, account: Account) -> Iterator[dict[str, Any]]:
    """Options of a replan, against the causes that still lie ahead."""
    ahead = [
        p._replace(start=max(p.start, state.now)) for p in account.periods if p.end > state.now
    ]
    weights = state.scenario.weights
    if weights.tardiness or weights.weighted_flow_time:
        highest = max(job.weight for job in state.open_jobs.values())
        yield {"priority": {account.job.name: round(10 * max(1, highest))}}
    if closed := [period for period in ahead if period.cause in ("closed", "shift")]:
        yield {"overtime": _free_day(state, account.end) or _longer_shift(state, closed)}
    if delivery := _most_waited_for(ahead, "material", among=(receipts := _receipts(state))):
        since = min(period.start for period in ahead if period.name == delivery)
        yield {"receipt": {receipts[delivery]: moment(state.problem, since)}}
    if machine := _most_waited_for(ahead, "machine", "breakdown", among=state.machines):
        yield {"add_machine": machine}
    needs = {name for one in state.problem.resources for name in (one.name, *one.skills)}
    if need := _most_waited_for(ahead, "operator", "breakdown", among=needs):
        yield {"add_operator": need}


def _receipts(state: State) -> dict[str, str]:
    """What `replan` calls each delivery that is on order, by what an account calls it."""
    return {
        delivery_name(receipt, material.name): f"{receipt.name}:{material.name}"
        for material in state.stock
        for receipt in material.receipts
        if not receipt.planned
    }


def _most_waited_for(periods: list[Period], *causes: str, among: Collection[str]) -> str | None:
    waits: dict[str, Time] = defaultdict(float)
    for period in periods:
        if period.cause in causes and period.name in among:
            waits[period.name] += period.end - period.start
    return max(waits, key=waits.__getitem__, default=None)


def _free_day(state: State, until: Time) -> str | None:
    """The first whole day before `until` on which most machines are closed."""
    if (clock := state.problem.clock) is None:
        return None
    today = clock.date_of(state.now).replace(hour=0, minute=0, second=0)
    shifts = [
        hours_of(m.calendar) for m in state.problem.machines if m.calendar and m.calendar.shifts
    ]
    for day in (today + timedelta(days=ahead) for ahead in range(1, _DAYS_AHEAD)):
        start, end = (to_ticks(clock.time_of(one)) for one in (day, day + timedelta(days=1)))
        still = sum(not hours.open_time(start, end) for hours in shifts)
        if start < to_ticks(until) and 2 * still > len(shifts):
            return f"{day:%Y-%m-%d}"
    return None


def _longer_shift(state: State, closed: list[Period]) -> str:
    """The first hours of the longest stretch in which the order's machine cannot work."""
    longest, problem = max(closed, key=lambda period: period.end - period.start), state.problem
    end = longest.end
    if clock := problem.clock:
        end = min(
            end, clock.time_of(clock.date_of(longest.start) + timedelta(hours=_HOURS_OF_OVERTIME))
        )
    who = f"{longest.machine}=" if longest.machine else ""
    return f"{who}{moment(problem, longest.start)}..{moment(problem, end)}"
