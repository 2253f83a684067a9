"""One shop on the board: its plan in force and its drafts, held in memory between requests."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from threading import RLock
from typing import NamedTuple

from scheduler.model.errors import InputError
from scheduler.model.wording import short_moment
from shopsim.api.drafts import Draft
from shopsim.board import floor
from shopsim.board.chances import Chances
from shopsim.board.changes import Editor
from shopsim.board.messages import Adjustment, Change, Orders, Tap
from shopsim.board.plans import Document, plan_document, promise_document
from shopsim.board.store import FloorReport, NewEdit, Store, StoredDraft, Upload
from shopsim.board.tasks import Tasks
from shopsim.board.uploads import Uploads
from shopsim.live.file import ShopFile, StaleError, Version
from shopsim.results.result import Result

_MOST_HELD = 6  # plans in memory; others are read again when they are wanted
_LEAST_EFFORT = 1e-4


class HeldPlan:
    """A plan with what has been worked out about it. No other plan of the shop has its `key`.

    It is that after a stored `edit`, or without one, that of a step.
    """

    def __init__(self, key: str, draft: Draft, edit: int | None = None) -> None:
        self.key, self.draft, self.edit = key, draft, edit
        self.booked: dict[str, Draft] = {}  # the last promise, by the change that accepts it

    @cached_property
    def document(self) -> Document:
        return {"key": self.key, **plan_document(self.draft)}

    @property
    def result(self) -> Result:
        """An issued plan is told as `check` tells it, and a draft as a replan."""
        draft = self.draft
        return (
            draft.state.standing(draft.version.step)
            if draft.state is draft.base
            else draft.revision
        )


class Outcome(NamedTuple):
    """The draft that a change went into, and the warnings that it gave."""

    draft: int
    warnings: list[str]


class Board:
    """Requests come in several threads. None holds a lock while it searches: each works on a plan
    that never changes, and writes its result only if nobody else has written meanwhile.

    Methods raise StaleError where the `key` that the user has seen is no longer the plan's.
    """

    def __init__(self, path: Path, tasks: Tasks, uploads: Uploads) -> None:
        self.file, self.store = ShopFile(path), Store(path)
        self._tasks, self._uploads = tasks, uploads
        self.chances = Chances(path)
        self._held: dict[str, HeldPlan] = {}
        self._lock = RLock()
        self._last_seen, self._undone = "", list[int]()
        self._version()  # which refuses anything but a shop file

    def plan(self, draft: int | None = None, step: int | None = None) -> HeldPlan:
        """The plan of a draft, that of an earlier step, or else the one in force."""
        version = self._version()
        if draft is not None:
            return self._plan_of(self.store.draft(draft))
        return self._plan_at(version if step is None else version._replace(step=step))

    def status(self) -> Document:
        version, state = self._version(), self.plan().draft.state
        return {
            "name": state.problem.name or self.file.path.stem,
            "file": str(self.file.path.absolute()),
            "step": version.step,
            "key": self._key(version),
            "time": floor.time_now(state),
            "drafts": [self._draft_document(draft, version) for draft in self.store.drafts()],
            "reports": [floor.report_document(state, report) for report in self.reports()],
        }

    def change(self, number: int | None, key: str, change: Change) -> Outcome:
        stored = None if number is None else self._draft(number, key)
        if stored and stored.version != self.file.version():
            raise StaleError("The plan in force has changed. Apply this draft to it first.")
        before = self._plan_of(stored) if stored else self._in_force(key)
        with self._editing(_activity(change), stoppable=bool(change.seconds)) as editor:
            booked = before.booked.get(change.model_dump_json())
            after = booked or editor.apply(before.draft, change)
            stored = self._keep(stored, [(change, before.draft, after)])
            return Outcome(stored.id, editor.task.warnings)

    def reapply(self, number: int, key: str) -> Outcome:
        """Make a stale draft's changes again, on the plan in force. Warns of any that now fail."""
        stored, draft, made = self._draft(number, key), self.plan().draft, []
        if stored.version == draft.version:
            return Outcome(number, [])
        searches = any(edit.change.seconds for edit in stored.holding)
        with self._editing("Applying the draft to the new plan", stoppable=searches) as editor:
            for edit in stored.holding:
                try:
                    after = editor.apply(draft, _not_before(draft, edit.change))
                except InputError as error:
                    editor.task.warnings.append(f"Left out: {'; '.join(edit.told)} ({error})")
                else:
                    made.append((edit.change, draft, after))
                    draft = after
            self._keep(stored, made, draft.version)
            return Outcome(number, editor.task.warnings)

    def adjust(self, number: int, adjustment: Adjustment) -> None:
        stored = self._draft(number, adjustment.key)
        position = stored.position if adjustment.position is None else adjustment.position
        if position > len(stored.edits):
            raise InputError("There is nothing to redo.")
        self.store.adjust(stored, adjustment.name or stored.name, position)

    def discard(self, number: int, key: str) -> None:
        self.store.discard(self._draft(number, key))

    def issue(self, number: int, key: str) -> int:
        """Record the draft as the next step, and return that step's number."""
        stored = self._draft(number, key)
        if not stored.holding:
            raise InputError("The draft has no change to issue.")
        try:
            step = self._plan_of(stored).draft.record()
        except StaleError:
            raise StaleError("The plan in force has changed, so nothing was issued.") from None
        self.store.mark_issued(stored, step)
        return step

    def go_back(self, step: int, key: str) -> None:
        self.file.undo(to=step, unchanged_since=self._in_force(key).draft.version)

    def promise(self, number: int | None, orders: Orders) -> Document:
        plan = self.plan(number)
        with self._editing("Finding dates") as editor:
            promise, drafts = editor.promise(plan.draft, orders)
            accepting = (Change.model_validate({"add": orders, "accept": one}) for one in drafts)
            plan.booked = {one.model_dump_json(): drafts[one.accept or ""] for one in accepting}
            return {**promise_document(promise), "warnings": editor.task.warnings}

    def reports(self) -> list[FloorReport]:
        """Those from the floor that are in no issued plan yet."""
        self._version()
        return self.store.reports(self._undone)

    def report(self, tap: Tap) -> None:
        draft = self.plan().draft
        time, checked = floor.time_now(draft.state), floor.checked(draft.state, tap)
        self.store.report(draft.version.step, time, checked)

    def warm_up(self) -> None:
        """Replan once for nothing, so that the first real change need not wait for the kernels."""
        with self._editing("Getting the search ready", quiet=True) as editor:
            editor.apply(self.plan().draft, Change(effort=_LEAST_EFFORT))

    @contextmanager
    def _editing(self, label: str, **kind: bool) -> Iterator[Editor]:
        with self._tasks.running(label, **kind) as task:
            yield Editor(task, self._uploads.get, self.reports)

    def _keep(
        self,
        stored: StoredDraft | None,
        made: Iterable[tuple[Change, Draft, Draft]],
        version: Version | None = None,
    ) -> StoredDraft:
        """Store changes, each with the draft before and after it. Only a checked plan is kept."""
        edits, uploads, after = [], list[Upload](), None
        for change, before, after in made:
            assert after.revision.feasible
            told = [fact.text for fact in after.facts[len(before.facts) :]]
            edits.append(
                NewEdit(change, told or [_result_of(change, before, after)], after.to_bytes())
            )
            uploads += map(self._uploads.get, change.uploads())
            version = after.version
        assert version
        stored = self.store.append(stored, version, edits, uploads)
        if after:
            self._hold(HeldPlan(self._key(version, stored.last_edit), after, stored.last_edit))
        return stored

    def _draft(self, number: int, key: str) -> StoredDraft:
        self._version()
        stored = self.store.draft(number)
        if key != self._key(stored.version, stored.last_edit):
            raise StaleError("The draft has been changed in another tab, so this was not done.")
        return stored

    def _in_force(self, key: str) -> HeldPlan:
        if (plan := self.plan()).key != key:
            raise StaleError("Another plan has been issued meanwhile, so this was not done.")
        return plan

    def _version(self) -> Version:
        """That of the shop file, which anybody may have changed or replaced."""
        version = self.file.version()
        with self._lock:
            if (key := self._key(version)) != self._last_seen:
                self.store.forget_other_shops()
                self._undone = [entry.step for entry in self.file.entries() if entry.undone]
                self._last_seen = key
        return version

    def _key(self, version: Version, edit: int | None = None) -> str:
        return f"{version.step}.{version.last}.{self.file.digest(version.step)}.{edit or 0}"

    def _draft_document(self, draft: StoredDraft, version: Version) -> Document:
        return {
            "id": draft.id,
            "name": draft.name,
            "key": self._key(draft.version, draft.last_edit),
            "stale": draft.version != version,
            "position": draft.position,
            "edits": [edit.told for edit in draft.edits],
            "reports": [number for edit in draft.holding for number in edit.change.reports or ()],
        }

    def _plan_of(self, stored: StoredDraft) -> HeldPlan:
        if (edit := stored.last_edit) is None:
            return self._plan_at(stored.version)
        with self._lock:
            if held := self._held.get(key := self._key(stored.version, edit)):
                return self._hold(held)
            draft = Draft.from_bytes(self.file, self.store.content(edit))
            return self._hold(HeldPlan(key, draft, edit))

    def _plan_at(self, version: Version) -> HeldPlan:
        with self._lock:
            if held := self._held.get(key := self._key(version)):
                return self._hold(held)
            draft = Draft.begin(self.file)
            if draft.version != version:
                state = self.file.read(version.step)[1]
                draft = Draft(self.file, version, state, None, state)
            return self._hold(HeldPlan(key, draft))

    def _hold(self, plan: HeldPlan) -> HeldPlan:
        """Keeps the plans that were last used."""
        with self._lock:
            others = [pair for pair in self._held.items() if pair[0] != plan.key]
            self._held = dict([*others, (plan.key, plan)][-_MOST_HELD:])
        return plan


def _not_before(draft: Draft, change: Change) -> Change:
    """A change whose time has passed meanwhile is made at the new plan's time."""
    passed = isinstance(change.now, float) and change.now < draft.state.now
    return change.model_copy(update={"now": None}) if passed else change


def _activity(change: Change) -> str:
    if change.seconds:
        return "Searching for a better plan"
    return "Comparing the export with the shop" if change.export else "Repairing the plan"


def _result_of(change: Change, before: Draft, after: Draft) -> str:
    """What to call a change that reports nothing."""
    if change.export or change.reports:
        return "nothing new was reported"
    if after.state.now > before.state.now:
        return f"all went as planned until {short_moment(after.state.problem, after.state.now)}"
    if after.state.plan == before.state.plan:
        return "a search found nothing better"
    return "planned afresh" if change.afresh else "improved by a search"
