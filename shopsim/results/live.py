"""What a live shop answers: its plans, its history, promises, and why an order is late."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, overload

from scenarios.io import schedule_rows
from scheduler.model.clock import format_moment
from scheduler.model.problem import Problem
from scheduler.model.ticks import Time
from scheduler.model.wording import counted
from shopsim.checker.delays import Account, Cause
from shopsim.results.reportable import Printed
from shopsim.results.run import Replan, ShopResult

FORMAT = 1


class Fact(NamedTuple):
    """Something that was reported: its `kind`, such as "down" or "due", and a sentence."""

    kind: str
    text: str


@dataclass(frozen=True, kw_only=True, repr=False)
class Revision(Replan):
    """A live shop's next plan.

    Attributes
    ----------
    facts
        What was reported.
    step
        Its number in the shop's history; None if it was not recorded.
    dry_run
        Whether it was made for a live shop only to be looked at.
    """

    facts: tuple[Fact, ...]
    step: int | None = None
    dry_run: bool = False

    def to_dict(self) -> dict[str, Any]:
        facts = [fact._asdict() for fact in self.facts]
        return {**super().to_dict(), "facts": facts, "step": self.step}


@dataclass(frozen=True, kw_only=True, repr=False)
class Standing(ShopResult):
    """A live shop's plan, checked. What had started by `now` is fact.

    Attributes
    ----------
    now
        The time of the step.
    step
        The step of the shop's history that issued the plan.
    """

    now: Time
    step: int
    seconds: float = 0
    interrupted: bool = False

    def to_dict(self) -> dict[str, Any]:
        return {**super().to_dict(), "now": self.now, "step": self.step}


class Entry(NamedTuple):
    """One step of a shop's history, and how many `open` orders its plan had, and how many `late`.

    `written` is the real date and time at which it was recorded.
    """

    step: int
    now: Time
    facts: tuple[Fact, ...]
    open: int
    late: int
    undone: bool
    written: str


@dataclass(frozen=True, repr=False)
class History(Printed, Sequence[Entry]):
    """The steps of a live shop, oldest first, with those that were undone."""

    problem: Problem
    _entries: tuple[Entry, ...]

    @overload
    def __getitem__(self, index: int) -> Entry: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Entry]: ...
    def __getitem__(self, index: int | slice) -> Entry | Sequence[Entry]:
        return self._entries[index]

    def __len__(self) -> int:
        return len(self._entries)

    def to_dict(self) -> dict[str, Any]:
        """Plain data: what `--json` prints."""
        steps = [{**one._asdict(), "facts": [f._asdict() for f in one.facts]} for one in self]
        return {"format": FORMAT, "steps": steps}

    def __repr__(self) -> str:
        return f"<History: {counted(len(self), 'step')}>"


class Hurt(NamedTuple):
    """An order that a plan makes late, or later: its end `before` and `after`, and its due date."""

    job: str
    before: Time
    after: Time
    due: Time


@dataclass(frozen=True, kw_only=True)
class Quote:
    """One way to fit new orders in.

    Attributes
    ----------
    finish
        When the last of them is finished. `plan.added` has each one's end.
    hurt
        The other orders that it makes late or later.
    nine_in_ten
        The finish that holds in nine of ten simulated futures; None without disturbances.
    plan
        The plan that gives these dates.
    """

    finish: Time
    hurt: tuple[Hurt, ...]
    nine_in_ten: Time | None
    plan: Revision

    def to_dict(self) -> dict[str, Any]:
        problem = self.plan.problem
        return {
            "finish": self.finish,
            **_date("finish_date", problem, self.finish),
            "nine_in_ten": self.nine_in_ten,
            **_date("nine_in_ten_date", problem, self.nine_in_ten),
            "orders": [{"job": job, "finish": end} for job, end in self.plan.added.items()],
            "hurt": [row._asdict() for row in self.hurt],
            "schedule": schedule_rows(problem, self.plan.schedule),
        }


@dataclass(frozen=True, kw_only=True, repr=False)
class Promise(Printed):
    """When new orders can be finished.

    Attributes
    ----------
    safe
        The earliest found that makes no other order late, and no late order later.
    earliest
        The earliest found at all.
    futures
        How many futures were simulated for `nine_in_ten`.
    accepted, step
        Which of the two was booked, if any, and as which step of the shop's history.
    """

    safe: Quote
    earliest: Quote
    futures: int
    accepted: str | None = None
    step: int | None = None

    def to_dict(self) -> dict[str, Any]:
        """Plain data: what `--json` prints."""
        return {
            "format": FORMAT,
            "now": self.safe.plan.now,
            "safe": self.safe.to_dict(),
            "earliest": self.earliest.to_dict(),
            "futures": self.futures,
            "accepted": self.accepted,
            "step": self.step,
        }

    def __repr__(self) -> str:
        return f"<Promise: safe {self.safe.finish}, earliest {self.earliest.finish}>"


@dataclass(frozen=True, kw_only=True)
class Remedy:
    """A change that was tried in a replan.

    Attributes
    ----------
    kind, change
        "priority", "overtime", "receipt", "add_machine", "add_operator" or a plain "replan"; and
        the same in words.
    options
        The arguments with which `LiveShop.replan` makes that very plan.
    finish, helps
        When the order then ends, and whether that is sooner than without the change.
    hurt
        The other orders that the plan makes late or later.
    """

    kind: str
    change: str
    options: Mapping[str, Any]
    finish: Time
    helps: bool
    hurt: tuple[Hurt, ...]


@dataclass(frozen=True, kw_only=True, repr=False)
class Explanation(Printed):
    """Where an order's time goes, and what would finish it sooner.

    Attributes
    ----------
    problem
        The problem that the order is in.
    account
        Its `release` and `end`, how `late` it is, and its `periods` in order of time.
    tried
        The changes that were tried, whether they helped or not.
    """

    problem: Problem
    account: Account
    tried: tuple[Remedy, ...]

    @property
    def parts(self) -> tuple[Cause, ...]:
        """Each `cause` with its `duration`, largest first. They add up to end less release."""
        return self.account.parts

    @property
    def remedies(self) -> tuple[Remedy, ...]:
        """The changes with which a replan finished the order sooner, the best first."""
        return tuple(remedy for remedy in self.tried if remedy.helps)

    def to_dict(self) -> dict[str, Any]:
        """Plain data: what `--json` prints."""
        return {
            "format": FORMAT,
            **self.account.to_dict(),
            "remedies": list(map(self._row, self.remedies)),
            "no_help": [self._row(remedy) for remedy in self.tried if not remedy.helps],
        }

    def __repr__(self) -> str:
        return f"<Explanation of {self.account.job.name}: {counted(len(self.parts), 'part')}>"

    def _row(self, remedy: Remedy) -> dict[str, Any]:
        return {
            "kind": remedy.kind,
            "change": remedy.change,
            "options": dict(remedy.options),
            "finish": remedy.finish,
            **_date("finish_date", self.problem, remedy.finish),
            "hurt": [row._asdict() for row in remedy.hurt],
        }


def _date(key: str, problem: Problem, time: Time | None) -> dict[str, str]:
    return {key: format_moment(problem.clock, time)} if problem.clock and time is not None else {}
