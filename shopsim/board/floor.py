"""The floor's side of the board: each machine's and person's work, and what they report of it."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from scheduler.model.errors import InputError, unknown
from scheduler.model.schedule import Key, Slot
from scheduler.model.ticks import Time, format_time
from scheduler.model.wording import moment, short_moment
from shopsim.board.messages import Change, Tap, Value
from shopsim.board.store import FloorReport
from shopsim.live.naming import label
from shopsim.live.state import State, workers_of
from shopsim.reports.gantt_document import about, clock_document, filled

# A shop whose last step is longer ago than this is being tried out, not run.
_LONGEST_SILENCE = timedelta(days=14)
_LEAST_LISTED = 8
_OF_A_MACHINE = ("down", "repaired")


def time_now(state: State) -> Time:
    """The wall clock's minute in a shop that runs by it. In any other, its last step's time."""
    if (clock := state.problem.clock) is None:
        return state.now
    zone = ZoneInfo(clock.zone) if clock.zone else None
    wall = datetime.now(zone).replace(tzinfo=None, second=0, microsecond=0)
    silence = wall - clock.date_of(state.now)
    return clock.time_of(wall) if timedelta(0) < silence < _LONGEST_SILENCE else state.now


def checked(state: State, tap: Tap) -> Tap:
    """Raises InputError unless the tap is about something that the shop has."""
    if tap.by not in (workers := workers_of(state.problem)):
        raise InputError(unknown("machine or person", tap.by, workers))
    if tap.kind in _OF_A_MACHINE:
        if tap.by not in state.machines:
            raise InputError(f"{tap.by} is not a machine")
        return Tap(by=tap.by, kind=tap.kind)
    if (key := _key(tap)) not in state.slots:
        raise InputError("That step is no longer in the plan.")
    quantity = state.jobs[key[0]].quantity
    if tap.kind == "pieces":
        if tap.pieces is None or not quantity:
            raise InputError("Say how many pieces are done, of an order that has a quantity.")
        if tap.pieces > quantity:
            raise InputError(f"The order is for {format_time(quantity)} pieces.")
        if tap.pieces < (before := state.operation(key).completed):
            raise InputError(f"{format_time(before)} pieces are on record already.")
    return tap


def told_of(state: State, report: FloorReport) -> str:
    tap = report.tap
    if tap.kind in _OF_A_MACHINE:
        return f"{tap.by} is {tap.kind}"
    what = {
        "started": " is started",
        "pieces": f": {format_time(tap.pieces or 0)} pieces are done",
        "finished": " is finished",
        "mistake": ": what was reported was a mistake",
    }
    return label(state, _key(tap)) + what[tap.kind]


def report_document(state: State, report: FloorReport) -> dict[str, Any]:
    when = short_moment(state.problem, report.time)
    return {
        "id": report.id,
        "by": report.tap.by,
        "kind": report.tap.kind,
        "when": when,
        "text": told_of(state, report),
    }


def changes_from(
    state: State, reports: Sequence[FloorReport], lengths: Mapping[str, Value | None]
) -> Iterator[Change]:
    """As few changes as tell the reports. A machine's stop or repair is at the now of its own.

    A stop lasts until its repair was reported, or else for its machine's time in `lengths`.
    """
    progress: list[FloorReport] = []
    stopped = {name for name in state.machines if state.down(name)}
    for at, report in enumerate(reports):
        (_, time, tap), stop = report, dict[str, Any]()
        if tap.kind == "down":
            repairs = (
                r.time for r in reports[at:] if (r.tap.by, r.tap.kind) == (tap.by, "repaired")
            )
            if (back := next(repairs, None)) is None:
                stop["down"] = {tap.by: lengths.get(tap.by)}
            elif back > max(state.now, time):
                stop["down"] = {tap.by: back - max(state.now, time)}
        elif tap.kind != "repaired":
            progress.append(report)
        elif tap.by in stopped:
            stopped.remove(tap.by)
            stop["repaired"] = [tap.by]
        if stop or report is reports[-1]:
            yield Change(now=max(state.now, time), **_progress(state, progress), **stop)
            progress = []


def without_mistakes(reports: Iterable[FloorReport]) -> list[FloorReport]:
    kept: list[FloorReport] = []
    for report in reports:
        if report.tap.kind == "mistake":
            kept = [one for one in kept if _key(one.tap) != _key(report.tap)]
        else:
            kept.append(report)
    return kept


def _progress(state: State, reports: Sequence[FloorReport]) -> dict[str, Any]:
    """The last report of each operation holds, with its start if that was reported too."""
    starts = {_key(one.tap): one for one in reports if one.tap.kind == "started"}
    done: dict[str, str | float | None] = {}
    actuals = []
    for key, (_, time, tap) in {_key(one.tap): one for one in reports}.items():
        if key not in state.slots:
            raise InputError("that step is no longer in the plan")
        name, start = reference(state, key), starts.get(key)
        if tap.kind == "pieces":
            done[name] = tap.pieces
        elif start and (tap.kind == "started" or start.time < time):
            machine = start.tap.by if start.tap.by in state.machines else state.slots[key].machine
            actuals.append((*key, machine, start.time, None if tap.kind == "started" else time))
        else:
            done[name] = f"at {moment(state.problem, time)}" if time > state.now else None
    return {"done": done, "actuals": actuals or None}


def reference(state: State, key: Key) -> str:
    """What `replan` calls an operation."""
    return f"{key[0]}:{state.operation(key).step or key[1]}"


def _key(tap: Tap) -> Key:
    return tap.job or "", tap.position or 0


def floor_document(state: State, reports: Sequence[FloorReport], by: str | None) -> dict[str, Any]:
    """The machines and people, and the work of the one whose page it is."""
    stops = {one.tap.by: one.tap.kind for one in reports if one.tap.kind in _OF_A_MACHINE}
    workers = workers_of(state.problem)
    if by is not None and by not in workers:
        raise InputError(unknown("machine or person", by, workers))
    return {
        "shop": state.problem.name,
        "clock": clock_document(state.problem.clock),
        "now": time_now(state),
        "workers": [
            filled(
                name=name,
                label=worker.label,
                machine=name in state.machines,
                down=stops[name] == "down" if name in stops else bool(state.down(name)),
            )
            for name, worker in workers.items()
        ],
        "work": [] if by is None else list(_work(state, without_mistakes(reports), by)),
    }


def _work(state: State, reports: Sequence[FloorReport], by: str) -> Iterator[dict[str, Any]]:
    """The unfinished work up to the end of the day, and some more if that is little."""
    slots = [
        slot
        for slot in state.plan.schedule
        if not state.has_ended(slot[:2])
        if slot.machine == by or any(row.resource == by for row in state.rows.get(slot[:2], ()))
    ]
    today = 0
    if clock := state.problem.clock:
        midnight = datetime.combine(clock.date_of(time_now(state)), datetime.min.time())
        today = sum(slot.start < clock.time_of(midnight + timedelta(days=1)) for slot in slots)
    for slot in slots[: max(today, _LEAST_LISTED)]:
        yield _card(state, slot, [one.tap for one in reports if _key(one.tap) == slot[:2]], by)


def _card(state: State, slot: Slot, taps: Sequence[Tap], by: str) -> dict[str, Any]:
    key, job, step = slot[:2], state.jobs[slot.job], state.operation(slot[:2])
    counts = [tap.pieces for tap in taps if tap.kind == "pieces"]
    turns = [row[3:] for row in state.rows.get(key, ()) if row.resource == by] or [slot[3:]]
    staff = dict.fromkeys(row.resource for row in state.rows.get(key, ()) if row.resource != by)
    following = state.slots.get((slot.job, slot.operation + 1))
    finished = bool(taps) and taps[-1].kind == "finished"
    return filled(
        job=slot.job,
        position=slot.operation,
        step=step.step or str(slot.operation),
        title=step.title,
        about=about(job),
        quantity=job.quantity,
        family=family if (family := step.family or job.family) != job.part else "",
        machine=slot.machine != by and slot.machine,
        staff=[state.resources[name].label or name for name in staff],
        next=following and (following.machine or "outside"),
        start=turns[0][0],
        end=turns[-1][1],
        due=job.due,
        pieces=counts[-1] if counts else step.completed,
        state="finished" if finished else "started" if taps or key in state.left else "open",
        reported=bool(taps),
    )
