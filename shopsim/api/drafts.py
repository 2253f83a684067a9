"""Changes to a live shop that are held in memory, and can be recorded as one step."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

from scenarios.io import GivenActuals, as_actuals
from scenarios.io.loading import GivenWeights, Source
from scenarios.routes import catalogue_of
from scheduler.model.errors import InputError
from scheduler.model.job import Job
from scheduler.model.objective import NAMED, Weights
from scheduler.model.ticks import Time, as_count, as_time
from scheduler.model.wording import length
from scheduler.search.settings import JustInTime, Progress, Settings
from shopsim.api.subjects import with_settings
from shopsim.checker.delays import account_for
from shopsim.live.changes.orders import GivenJobs, jobs_in
from shopsim.live.document import Closed, Document, document_of, state_from, without_old_orders
from shopsim.live.events import Events, apply
from shopsim.live.exports.difference import Exports
from shopsim.live.exports.reading import read_export
from shopsim.live.file import ShopFile, Version, packed, unpacked
from shopsim.live.naming import GivenTime, instant
from shopsim.live.planning import Search, replanned_with_advice, revision
from shopsim.live.promises import FUTURES, promised
from shopsim.live.remedies import remedies_for
from shopsim.live.state import State
from shopsim.results.live import Explanation, Fact, Promise, Revision
from shopsim.results.result import certified

_NO_SEARCH = Search()


@dataclass(frozen=True)
class Draft:
    """A live shop with any number of changes, none of which is in its file yet.

    A draft never changes: each method returns another. So to undo is to keep the one before, and
    threads can share one.

    Attributes
    ----------
    file, version
        The shop file, and its version when the draft began.
    base
        The shop as the file has it at that version, less the orders that are `closed` long ago.
    state
        The shop with the changes, and its new plan.
    facts
        All that has been reported in the draft.
    export
        The last export that the draft has read, if any.
    search
        How the last search for a plan went.
    """

    file: ShopFile
    version: Version
    base: State
    closed: Closed | None
    state: State
    facts: tuple[Fact, ...] = ()
    export: Document | None = None
    search: Search = _NO_SEARCH

    @classmethod
    def begin(cls, file: ShopFile) -> Self:
        """A draft without changes."""
        version, whole = file.read()
        state, closed = without_old_orders(whole)
        return cls(file, version, state, closed, state)

    @property
    def is_stale(self) -> bool:
        """Whether the file has changed since the draft began, so that it cannot be recorded."""
        return self.file.version() != self.version

    @cached_property
    def revision(self) -> Revision:
        """The draft's plan, checked, with what differs from the plan in force."""
        return revision(self.base, self.state, self.facts, self.search)

    def replan(
        self,
        now: GivenTime | None = None,
        *,
        actuals: GivenActuals | None = None,
        add: GivenJobs = (),
        export: Source | None = None,
        reading: Mapping[str, Any] | None = None,
        frozen: Time | None = None,
        weights: GivenWeights | None = None,
        seed: int | None = None,
        cv: float | None = None,
        just_in_time: bool | None = None,
        buffer: Time | None = None,
        on_time: float | None = None,
        afresh: bool = False,
        robust: bool | float = False,
        method: str = "hybrid",
        effort: float = 1,
        time_limit: float | None = None,
        workers: int | None = None,
        progress: Progress | None = None,
        **reported: Any,
    ) -> Self:
        """The draft with more changes and a new plan. The parameters are `LiveShop.replan`'s.

        If `progress` raises KeyboardInterrupt, the search ends with the best plan so far.
        """
        state, present = with_settings(self.state, weights, seed, cv), self._present(now)
        settings = Settings(
            method, effort=effort, time_limit=time_limit, workers=workers, seed=state.scenario.seed
        )
        if frozen is not None:
            window = as_time(frozen, "the frozen window")
            state = replace(state, options=replace(state.options, frozen=window))
        releasing = state.options.releasing.changed(just_in_time, buffer, on_time)
        if releasing != state.options.releasing:
            state = replace(state, options=replace(state.options, releasing=releasing))
            timing = JustInTime(anew=True) if releasing.just_in_time else None
            # The plan in force holds work back, which a repair would leave as it is.
            settings, afresh = replace(settings, just_in_time=timing), afresh or not timing
        state = replace(state, scenario=releasing.aimed(state.scenario))
        events = Events.of(
            actuals=None if actuals is None else as_actuals(actuals, state.problem),
            add=self._new_jobs(add),
            **reported,
        )
        settings = replace(settings, afresh=bool(afresh), repair=bool(events.pin) and not afresh)
        last, exports = self.export, None
        if export is not None:
            last, catalogue = last or self.file.export(), catalogue_of(state.problem)
            old, new, last = read_export(export, last, present, reading or {}, catalogue)
            exports = Exports(old, new, self._archived(job.name for job in new.jobs))
        state, facts = apply(state, present, events, exports=exports)
        facts += _new_settings(self.state, state)
        state, search = replanned_with_advice(state, settings, progress, robust)
        return replace(self, state=state, facts=(*self.facts, *facts), export=last, search=search)

    def promise(
        self,
        orders: GivenJobs,
        *,
        now: GivenTime | None = None,
        cv: float | None = None,
        replications: int = FUTURES,
        effort: float = 1,
        workers: int | None = None,
    ) -> tuple[Promise, Mapping[str, Self]]:
        """The quotes of `LiveShop.promise`, and the draft that books each: "safe" or "earliest"."""
        if not (jobs := self._new_jobs(orders)):
            raise InputError("give at least one order to promise")
        if own := [job.name for job in jobs if job.name in self.state.jobs]:
            raise InputError(f"a new part of {own[0]} is added with replan, and not promised")
        state = apply(with_settings(self.state, None, None, cv), self._present(now), Events())[0]
        settings = Settings(effort=effort, seed=state.scenario.seed, workers=workers)
        futures = as_count(replications, "the number of replications")
        promise, states = promised(state, jobs, settings, futures)
        drafts = {}
        for choice, booked in states.items():
            scenario = replace(self.state.scenario, problem=booked.problem)  # without this `cv`
            facts = (*self.facts, *getattr(promise, choice).plan.facts)
            booked = replace(booked, scenario=scenario)
            drafts[choice] = replace(self, state=booked, facts=facts, search=_NO_SEARCH)
        return promise, drafts

    def why(self, job: str, *, remedies: bool = True, workers: int | None = None) -> Explanation:
        """As `LiveShop.why`, for the draft's plan and an order that is not closed long ago."""
        account = account_for(self.state.verdict(), job)
        tried = remedies_for(self.state, account, workers) if remedies else ()
        return Explanation(problem=self.state.problem, account=account, tried=tried)

    def record(self) -> int:
        """Write the draft as it stands as the shop's next step, and return the step's number.

        Raises StaleError if it `is_stale`, and InputError if the file cannot be written.
        """
        certified(self.revision.verdict)
        return self.file.append(self.version, self.state, self.facts, self.export, self.closed)

    def to_bytes(self) -> bytes:
        """All that `from_bytes` needs beside the shop file."""
        kept = {"version": self.version, "facts": self.facts, "export": self.export}
        return packed({**kept, "state": document_of(self.state)})

    @classmethod
    def from_bytes(cls, file: ShopFile, content: bytes) -> Self:
        """The draft that `to_bytes` saved, stale or not. Raises InputError if it is damaged."""
        with file.reading("a draft of it"):
            kept = unpacked(content)
            version, facts = Version(*kept["version"]), tuple(map(Fact._make, kept["facts"]))
            state, export = state_from(kept["state"]), kept["export"]
        base, closed = without_old_orders(file.read(version.step)[1])
        return cls(file, version, base, closed, state, facts, export)

    def _present(self, now: GivenTime | None) -> Time:
        return self.state.now if now is None else as_time(instant(self.state, now, "now"), "now")

    def _archived(self, names: Iterable[str]) -> set[str]:
        wanted = set(names)
        closed = wanted.intersection(self.closed.since if self.closed else ())
        return {*self.file.archived(wanted), *closed}

    def _new_jobs(self, given: GivenJobs) -> Sequence[Job]:
        jobs = jobs_in(given, self.state.problem)
        if jobs and (taken := self._archived(job.name for job in jobs)):
            raise InputError(f"the shop has had a job named {min(taken)!r}; rename the new one")
        return jobs


def _new_settings(before: State, after: State) -> list[Fact]:
    return [Fact("settings", text) for text in _settings(after) if text not in _settings(before)]


def _settings(state: State) -> list[str]:
    scenario, options = state.scenario, state.options
    window = length(state.problem, options.frozen)
    return [
        f"the objective is {_objective(scenario.weights)}",
        f"the seed is {scenario.seed}",
        f"durations vary with cv {scenario.durations and scenario.durations.cv}",
        f"the next {window} are frozen in every plan" if options.frozen else "nothing is frozen",
        _releasing(state),
    ]


def _releasing(state: State) -> str:
    options = state.options.releasing
    if not options.just_in_time:
        return "orders start as soon as they can"
    text = "orders are released just in time"
    text += f", with a buffer of {length(state.problem, options.buffer)}" if options.buffer else ""
    return text + (f", to be on time with chance {options.on_time:g}" if options.on_time else "")


def _objective(weights: Weights) -> str:
    return weights.name if weights in NAMED.values() else str(weights)
