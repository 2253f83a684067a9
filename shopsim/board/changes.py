"""Makes a change from the browser in a draft, with the verbs of a live shop."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, NamedTuple

from scenarios.io import csv_text, read_jobs
from scheduler.model.errors import InputError
from scheduler.model.job import Job
from scheduler.model.schedule import Key, Slot
from scheduler.model.ticks import Time, from_ticks, to_ticks
from scheduler.model.wording import counted, moment, short_moment
from shopsim.api.drafts import Draft
from shopsim.board.floor import changes_from, told_of, without_mistakes
from shopsim.board.messages import Change, Orders, RefusalError, Value
from shopsim.board.store import FloorReport, Upload
from shopsim.board.tasks import Task
from shopsim.board.uploads import as_file, corrected
from shopsim.live.changes.orders import pin
from shopsim.live.naming import label, operation_named
from shopsim.live.planning import brief_effort
from shopsim.live.state import State
from shopsim.reports.wording import lasting
from shopsim.results.live import Fact, Promise

# The effort of a change: that of a solve of this length, of which a repair takes a fraction.
# A planner who drags a step is waiting for it.
_SECONDS_FOR_A_MOVE, _SECONDS_FOR_A_REPORT = 0.1, 2
_OF_THE_BOARD = {"within", "seconds", "export", "add", "accept", "reports"}


@dataclass(frozen=True)
class Editor:
    """Works within a `task`. It finds uploads and the floor's reports by their ids."""

    task: Task
    upload: Callable[[str], Upload]
    reports: Callable[[], Sequence[FloorReport]]

    def apply(self, draft: Draft, change: Change) -> Draft:
        """The draft with the change and a new plan. Raises InputError if it cannot be made."""
        if change.accept:
            if not change.add or change.model_fields_set - {"add", "accept"}:
                raise InputError("accept books the orders of add, and takes no other change")
            return self.promise(draft, change.add)[1][change.accept]
        if change.reports:
            if change.model_fields_set - {"reports", "down"}:
                raise InputError("reports are taken in with no change but the lengths of stops")
            if not (reports := [one for one in self.reports() if one.id in change.reports]):
                raise InputError("Those reports have been taken in already.")
            return self._take(draft, without_mistakes(reports), change.down or {})
        changed = self._replan(draft, change)
        for given in change.pin or ():
            if miss := _missed_pin(changed.state, given):
                if len(change.pin or ()) > 1 or miss.by > (change.within or 0):
                    raise _refusal(changed, miss)
                return _pinned_as_planned(changed, miss)
        if gain := changed.revision.afresh:
            saved, moved = lasting(draft.state.problem, gain.lateness), counted(gain.moved, "step")
            advice = f"Planning afresh would save {saved} of lateness, and move {moved}."
            self.task.warnings.append(f"{advice} Improve can do that.")
        return changed

    def promise(self, draft: Draft, orders: Orders) -> tuple[Promise, Mapping[str, Draft]]:
        return draft.promise(self._jobs(draft, orders), workers=1)

    def _replan(self, draft: Draft, change: Change) -> Draft:
        options: dict[str, Any] = {
            key: value for key, value in change if value is not None and key not in _OF_THE_BOARD
        }
        if change.seconds:
            options["time_limit"] = change.seconds
        elif not change.effort:
            by_hand = change.model_fields_set <= {"pin", "within", "unpin"}
            seconds = _SECONDS_FOR_A_MOVE if by_hand else _SECONDS_FOR_A_REPORT
            left = draft.state.problem.size - len(draft.state.durations)
            options["effort"] = brief_effort(max(1, left), seconds)
        if change.add:
            options["add"] = self._jobs(draft, change.add)
        with ExitStack() as files:
            if change.export:
                options["export"] = files.enter_context(as_file(self.upload(change.export.upload)))
                last = draft.export or draft.file.export()
                options["reading"] = corrected(last["options"], change.export.options())
            return draft.replan(**options, progress=self.task.progress)

    def _jobs(self, draft: Draft, orders: Orders) -> Sequence[Job]:
        """Orders that were typed are read as the same rows in a file would be."""
        if orders.upload:
            upload = self.upload(orders.upload)
        elif orders.rows:
            rows = [
                {
                    "order": row.name,
                    "product": row.product,
                    "quantity": row.quantity,
                    "due": row.due,
                }
                for row in orders.rows
            ]
            filled = [key for key in rows[0] if any(row[key] for row in rows)]
            table = csv_text([{key: row[key] for key in filled} for row in rows], ",")
            upload = Upload("", "new orders.csv", table.encode())
        else:
            raise InputError("give at least one order")
        with as_file(upload) as path:
            return read_jobs(path, draft.state.problem)

    def _take(
        self, draft: Draft, reports: Sequence[FloorReport], lengths: Mapping[str, Value | None]
    ) -> Draft:
        """A report that contradicts the record is left out, so that it cannot hold up the rest."""

        def taken(draft: Draft, some: Sequence[FloorReport]) -> Draft:
            return reduce(self._replan, changes_from(draft.state, some, lengths), draft)

        with suppress(InputError):
            return taken(draft, reports)
        for report in reports:
            try:
                draft = taken(draft, [report])
            except InputError as error:
                self.task.warnings.append(f"Left out: {told_of(draft.state, report)} ({error})")
        return draft


class _Miss(NamedTuple):
    """The operation that was `given` starts so long after its pin, in this `slot`."""

    given: str
    by: Time
    slot: Slot

    def pin(self, state: State) -> dict[str, str]:
        """The pin that can be kept."""
        return {self.given: f"{self.slot.machine or ''}@{moment(state.problem, self.slot.start)}"}


def _missed_pin(state: State, given: str) -> _Miss | None:
    """A plan starts an operation after its pin where it must."""
    key = operation_named(state, given)
    wanted, slot = state.operation(key).start, state.slots.get(key)
    if wanted is None or slot is None or slot.start == wanted:
        return None
    return _Miss(given, slot.start - wanted, slot)


def _pinned_as_planned(draft: Draft, miss: _Miss) -> Draft:
    """The same plan, with the pin moved to where the operation is, and told of as such."""
    state, told = pin(draft.state, miss.given, miss.pin(draft.state)[miss.given])
    last = max(at for at, fact in enumerate(draft.facts) if fact.kind == "pin")
    facts = (*draft.facts[:last], Fact("pin", told), *draft.facts[last + 1 :])
    return replace(draft, state=state, facts=facts)


def _refusal(draft: Draft, miss: _Miss) -> RefusalError:
    state, key = draft.state, miss.slot[:2]
    wanted = state.operation(key).start or 0
    asked, possible = (short_moment(state.problem, time) for time in (wanted, miss.slot.start))
    return RefusalError(
        f"{label(state, key)} cannot start at {asked}: {_obstacle(draft, key, to_ticks(wanted))}.",
        {"label": f"Start it at {possible}", "change": {"pin": miss.pin(state)}},
    )


def _obstacle(draft: Draft, key: Key, tick: int) -> str:
    """What keeps an operation from starting at that time, in the plan that tried hardest."""
    verdict, problem = draft.revision.verdict, draft.state.problem
    timeline = verdict.timeline
    node = timeline.by_key[key]

    def at(when: int) -> str:
        return short_moment(problem, from_ticks(when))

    if node.release > tick:
        return f"it is not released until {at(node.release)}"
    if node.earliest > tick and node.job_before:
        before = label(draft.state, node.job_before.key)
        return f"it needs {before}, and that is not through until {at(node.earliest)}"
    for arrives, receipt, material in verdict.ledgers.awaited(node):
        if arrives > tick:
            return f"it needs {material}, and {receipt.name} does not come until {at(arrives)}"
    if not node.hours.is_open(tick):
        return f"{node.slot.machine or 'the supplier'} is closed or down then"
    if (other := node.machine_before) and other.end > tick:
        held = "pinned" if other.operation.start is not None else "on it"
        work = label(draft.state, other.key)
        return f"{node.slot.machine} has {work} {held} until {at(other.end)}"
    if node.setup and node.hours.finish(node.ready, node.setup) > tick:
        return f"{node.slot.machine} needs a changeover first"
    if node.mode.needs:
        return "nobody who can do it is free and on shift then"
    return "it does not fit in before the machine next stops"
