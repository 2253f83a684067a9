"""Progress that was only assumed from the plan, and gives way to a later report."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from scenarios.io import Actual
from scheduler.model.errors import InputError
from scheduler.model.schedule import Key
from scheduler.model.ticks import Time
from shopsim.live.naming import label
from shopsim.live.progress import Done, NotStarted, Report, has_ended_by
from shopsim.live.state import State


def contradicts(state: State, now: Time, key: Key, report: Report) -> bool:
    """Whether the report differs from when or whether the state has the operation start or end."""
    if key not in state.durations:
        return False
    slot, ended = state.slots[key], key not in state.left
    if isinstance(report, NotStarted) or (ended and not has_ended_by(report, now)):
        return True
    if isinstance(report, Actual):
        return report[:4] != slot[:4] or (ended and report.end != slot.end)
    return ended and isinstance(report, Done) and report.at not in (None, slot.end)


def is_assumed(state: State, key: Key, report: Report) -> bool:
    """Whether nobody has reported what this report contradicts: the operation's start, or its end.

    A report of later work on the same pieces counts as one of all that had to come before it.
    """
    if any(_is_reported(state, later) for later in _dependents(state, [key]) - {key}):
        return key in state.left and not isinstance(report, NotStarted)
    if isinstance(report, NotStarted) or key in state.left:
        return not _is_reported(state, key)
    return state.reported.get(key) != "done"


def without_contradicted(state: State, now: Time, reports: Mapping[Key, Report]) -> State:
    """The shop with each operation that a report contradicts taken back, to be recorded anew.

    Work under way keeps a start that was reported.
    """
    keys = [
        key
        for key, report in reports.items()
        if contradicts(state, now, key, report)
        if not (isinstance(report, Actual) and key in state.left and _is_reported(state, key))
    ]
    return taken_back(state, keys)


def taken_back(state: State, keys: Iterable[Key]) -> State:
    """The shop as if these operations had not started. Their slots stay in the plan.

    What had to wait for them goes too, as does the assumed work behind them on their machines.
    """
    undone, new = set[Key](), set(keys)
    while new := _dependents(state, new) - undone:
        undone |= new
        since: dict[str | None, Time] = {}
        for slot in (state.slots[key] for key in new):
            since[slot.machine] = min(slot.start, since.get(slot.machine, slot.start))
        new = {
            slot[:2]
            for slot in state.past.schedule
            if slot.machine and slot.machine in since and slot.start >= since[slot.machine]
            if slot[:2] not in undone and is_assumed(state, slot[:2], NotStarted())
        }
    return _without_starts(state, undone)


def _without_starts(state: State, undone: set[Key]) -> State:
    if not undone:
        return state
    return replace(
        state,
        durations={key: time for key, time in state.durations.items() if key not in undone},
        left={key: time for key, time in state.left.items() if key not in undone},
        reported={key: stage for key, stage in state.reported.items() if key not in undone},
    )


def before_starts(state: State, keys: Iterable[Key], refusal: str) -> State:
    """The shop with these operations, and all that waited for them, as not started after all.

    Raises InputError with the `refusal` if one of them is known to have started.
    """
    keys = list(keys)
    undone = _dependents(state, keys)
    for key in sorted({*keys, *undone}):
        if _is_reported(state, key) or state.operation(key).status == "done":
            raise InputError(f"{label(state, key)} has started, so {refusal}")
    return _without_starts(state, undone)


def with_reported(state: State, reports: Iterable[Key]) -> State:
    """The shop with these operations on record as reported, at the stage that they have reached."""
    started = (key for key in reports if key in state.durations)
    stages = {key: "started" if key in state.left else "done" for key in started}
    return replace(state, reported={**state.reported, **stages}) if stages else state


def _is_reported(state: State, key: Key) -> bool:
    return key in state.reported or state.operation(key).status == "running"


def _dependents(state: State, keys: Iterable[Key]) -> set[Key]:
    """Those of these operations that have started, and all started work that waited for them."""
    found = [key for key in keys if key in state.durations]
    for key in found:
        found += (later for later in state.started_after.get(key, ()) if later not in found)
    return set(found)
