"""A shop at work, whose file remembers what was reported and what was planned."""

import logging
from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, Self, TypeVar

from scenarios.io import GivenActuals
from scenarios.io.files import FilePath
from scenarios.io.loading import GivenWeights, Source, as_scenario
from scenarios.scenario import Scenario
from scheduler.model.errors import InputError, suggests_options, unknown
from scheduler.model.problem import Problem
from scheduler.model.schedule import Plan
from scheduler.model.ticks import Time
from scheduler.search.settings import Progress
from shopsim.api.checking import check
from shopsim.api.drafts import Draft
from shopsim.api.simulating import simulate
from shopsim.api.solving import solve
from shopsim.api.studies import DEFAULT_POLICIES, compare, whatif
from shopsim.api.subjects import with_spread
from shopsim.checker.delays import account_for
from shopsim.live.changes.orders import GivenJobs
from shopsim.live.document import without_old_orders
from shopsim.live.events import Events, GivenOutages, apply
from shopsim.live.exports.reading import export_document
from shopsim.live.file import SUFFIX, ShopFile, is_shop_file
from shopsim.live.naming import GivenOperation, GivenTime
from shopsim.live.planning import with_live_objective
from shopsim.live.promises import CHOICES, FUTURES
from shopsim.live.remedies import remedies_for
from shopsim.live.reporting import Amount
from shopsim.live.state import PlanningOptions, State
from shopsim.results.live import Explanation, Fact, History, Promise, Revision, Standing
from shopsim.results.result import Result
from shopsim.results.run import Run
from shopsim.results.study import Comparison, Robustness, WhatIf
from shopsim.simulation.given_plans import GivenSchedule, refuse_faults
from shopsim.simulation.policies.choice import GivenPolicy
from shopsim.studies.planning.releases import ReleaseOptions
from shopsim.studies.questions import Variants

Names = str | Iterable[str]
First = TypeVar("First", bound=Result)

log = logging.getLogger("shopsim")


class _Unsaid(int):
    """A default of 0 that can be told from a 0 that is given."""


_AS_BEFORE = _Unsaid(0)


class LiveShop:
    """A live shop: a file with the problem, the objective, every fact reported and every plan.

    Every call reads the file afresh. A `LiveShop` can also be the source of `check`, `simulate`,
    `whatif` and `compare`, which have more options than the methods of those names.

    Parameters
    ----------
    path : path
        A .shop file, made by `LiveShop.start` or by ``shopsim solve FILE --out NAME.shop``.

    Raises
    ------
    InputError
        If it is not a shop file.
    """

    def __init__(self, path: FilePath) -> None:
        self._file = _file_at(path)
        self._file.version()

    def __fspath__(self) -> str:
        return str(self._file.path)

    def __repr__(self) -> str:
        return f"LiveShop({self.__fspath__()!r})"

    @classmethod
    @suggests_options
    def start(
        cls,
        source: Source,
        path: FilePath,
        *,
        schedule: GivenSchedule | None = None,
        weights: GivenWeights | None = None,
        seed: int | None = None,
        cv: float | None = None,
        robust: bool | float = False,
        just_in_time: bool = False,
        buffer: Time = 0,
        on_time: float | None = None,
        effort: float = 1,
        time_limit: float | None = None,
        workers: int | None = None,
    ) -> Self:
        """Make a first plan, and start a shop file with it.

        Parameters
        ----------
        source : path, DataFrame, Problem, Scenario, list or dict
            The jobs to schedule. A scenario's disturbances are kept for simulations and promises.
        path : path
            The .shop file to write. One that has a history is never replaced.
        schedule : path, Result, DataFrame, rows or dict, optional
            A feasible first plan, in place of a search.
        weights : sequence, dict or "due-dates", optional
            The objective. By default the scenario's, or else "due-dates" if any job has one.
        seed, cv, robust, just_in_time, buffer, on_time, effort, time_limit, workers : optional
            As for `simulate` and `solve`.

        Returns
        -------
        LiveShop

        Raises
        ------
        InputError
            If an input is invalid, or the file cannot be written.
        """

        def first_plan(plain: Scenario) -> Result:
            if schedule is None:
                return solve(
                    plain,
                    robust=robust,
                    **asdict(releasing),
                    effort=effort,
                    time_limit=time_limit,
                    workers=workers,
                )
            given = check(plain, schedule)
            refuse_faults("the schedule", given.violations)
            return given

        releasing = ReleaseOptions().changed(just_in_time, buffer, on_time)
        if schedule is not None and (robust or releasing.just_in_time):
            option = "robust" if robust else "just_in_time"
            raise InputError(f"give either a schedule, or {option} to search for one")
        scenario = with_spread(as_scenario(source, weights=weights, seed=seed), cv)
        start_shop(path, scenario, first_plan, {}, disturbed=bool(robust), releasing=releasing)
        return cls(path)

    @property
    def problem(self) -> Problem:
        """The machines, the resources, the open orders and the recent ones, as they are now."""
        return self._file.read()[1].problem

    @property
    def now(self) -> Time:
        """The time of the last step."""
        return self._file.read()[1].now

    @suggests_options
    def replan(
        self,
        now: GivenTime | None = None,
        *,
        done: Mapping[GivenOperation, Amount] | Names | None = None,
        started: Mapping[GivenOperation, GivenTime | None] | Names | None = None,
        not_started: Names | None = None,
        actuals: GivenActuals | None = None,
        down: Mapping[str, GivenOutages] | None = None,
        absent: Mapping[str, GivenOutages] | Names | None = None,
        repaired: Names | None = None,
        restart: bool = False,
        overtime: Names | None = None,
        add_machine: Names | None = None,
        add_operator: Names | None = None,
        add: GivenJobs = (),
        cancel: Names | None = None,
        due: Mapping[str, GivenTime | None] | None = None,
        release: Mapping[str, GivenTime] | None = None,
        quantity: Mapping[str, float | str] | None = None,
        priority: Mapping[str, float | str] | None = None,
        pin: Mapping[GivenOperation, GivenTime | None] | Names | None = None,
        unpin: Names | None = None,
        receipt: Mapping[str, GivenTime | None] | None = None,
        scrap: Mapping[GivenOperation, float | str] | None = None,
        rework: Mapping[GivenOperation, Time | str | None] | Names | None = None,
        export: Source | None = None,
        reading: Mapping[str, Any] | None = None,
        dry_run: bool = False,
        just_in_time: bool | None = None,
        buffer: Time | None = None,
        on_time: float | None = None,
        afresh: bool = False,
        frozen: Time = _AS_BEFORE,
        weights: GivenWeights | None = None,
        seed: int | None = None,
        cv: float | None = None,
        robust: bool | float = False,
        method: str = "hybrid",
        effort: float = 1,
        time_limit: float | None = None,
        workers: int | None = None,
        progress: Progress | None = None,
    ) -> Revision:
        """Record what has changed, and issue the next plan. All else went as planned.

        An operation is its order and its number or name in the routing: "WO-7:30", "WO-7 Keyway".
        A time is a number, a date, or the next such day: "Tue 09:00", "tomorrow".

        Parameters
        ----------
        now : float, str or datetime, optional
            The present time. It is never before the last step's, which is the default.
        done : dict, str or list, optional
            How far operations are: "16 of 32", 16, "50%", "2h left", "at Tue 09:30", or None for
            finished. Names alone are finished operations, or whole orders.
        started : dict, str or list, optional
            Operations that have begun: on "MACHINE", at a time or "MACHINE@TIME". With None, just
            now and on the planned machine.
        not_started : str or list, optional
            Operations or orders that should have begun, but have not.
        actuals : path, DataFrame or rows, optional
            (job, operation, machine, start, end) of operations that went otherwise than planned.
        down, absent : dict, optional
            Machines that are down, and operators who are away: for how long from now, until when,
            "FROM..TO", or None until further notice. A day alone is an absence on that day.
            A list gives several outages of one name.
        repaired : str or list, optional
            Machines or operators that are back now.
        restart : bool
            Whether the work on a machine that has failed starts over, instead of resuming.
        overtime : str or list, optional
            A day with the usual hours, "Sat 06:00-14:00" or "FROM..TO"; for a work centre, a
            machine or an operator only, "MILL=Sat".
        add_machine, add_operator : str or list, optional
            One more like this machine, work centre, operator or skill; with a name, "NEW=LIKE".
        add : path, DataFrame, Problem, Job, list or dict
            New orders.
        cancel : str or list, optional
            Orders to drop, with the part orders added for them. What is running runs to its end.
        due, release, quantity, priority : dict, optional
            New values by order. A priority is a weight, or "low", "normal", "high" or "urgent".
        pin : dict, str or list, optional
            Operations with "MACHINE", a start time or "MACHINE@TIME"; None pins them as planned.
            The rest of the plan is repaired around them, whatever the objective.
        unpin : str or list, optional
            Operations that are free to move again.
        receipt : dict, optional
            Deliveries, as "PO7" or "PO7:MATERIAL", each with its new time, "QUANTITY@TIME",
            "QUANTITY@", or None if it will not come.
        scrap : dict, optional
            Operations with the pieces lost there: 4, or "4 remake" to add an order for them.
        rework : dict, str or list, optional
            Operations behind which a step is added: "MACHINE 2h", "2h" on the same machines, or
            the operation again, for "4 pieces" or with None for all.
        export : path or Problem, optional
            The order book as it is now. What differs from the last export is taken as reported.
        reading : dict, optional
            Options of `load` for the export, where they differ from the last one's.
        dry_run : bool
            Return the plan, but record nothing.
        just_in_time, buffer, on_time : optional
            As for `solve`. They hold from now on, until they are given as False or 0. An order
            then keeps its release, unless it has to move or could start much later.
        afresh : bool
            Plan all that has not started with no regard for the plan in force.
        frozen : float
            Operations planned to start within this time from now keep their machine and order.
            It holds for every later replan and promise, until it is given again: 0 ends it.
        weights, seed, cv : optional
            As for `simulate`. They hold from now on.
        robust, method, effort, time_limit, workers, progress : optional
            As for `solve`.

        Returns
        -------
        Revision
            A `Result` of the past and the new plan, with its `changes`, `facts` and `step`.

        Raises
        ------
        InputError
            If a report is invalid or contradicts an earlier one, or if the file cannot be written.
            Nothing is recorded then.
        """
        draft = Draft.begin(self._file).replan(
            now,
            actuals=actuals,
            done=done,
            started=started,
            not_started=not_started,
            down=down,
            absent=absent,
            repaired=repaired,
            restart=restart,
            overtime=overtime,
            add_machine=add_machine,
            add_operator=add_operator,
            add=add,
            cancel=cancel,
            due=due,
            release=release,
            quantity=quantity,
            priority=priority,
            pin=pin,
            unpin=unpin,
            receipt=receipt,
            scrap=scrap,
            rework=rework,
            export=export,
            reading=reading,
            just_in_time=just_in_time,
            buffer=buffer,
            on_time=on_time,
            afresh=afresh,
            frozen=None if frozen is _AS_BEFORE else frozen,
            weights=weights,
            seed=seed,
            cv=cv,
            robust=robust,
            method=method,
            effort=effort,
            time_limit=time_limit,
            workers=workers,
            progress=progress,
        )
        return replace(draft.revision, step=None if dry_run else draft.record(), dry_run=dry_run)

    @suggests_options
    def promise(
        self,
        orders: GivenJobs,
        *,
        now: GivenTime | None = None,
        accept: str | None = None,
        cv: float | None = None,
        replications: int = FUTURES,
        effort: float = 1,
        workers: int | None = None,
    ) -> Promise:
        """Say when new orders can be finished. The same shop and arguments give the same quote.

        Parameters
        ----------
        orders : path, DataFrame, Problem, Job, list or dict
            The new orders, with routes of their own or as orders for the shop's products.
        now : float, str or datetime, optional
            The present time, if the plan has been kept since the last step.
        accept : {"safe", "earliest"}, optional
            Book the orders with that plan. Without it, nothing is recorded.
        cv : float, optional
            Let durations vary by this much, for the date that holds nine times in ten.
        replications : int
            How many futures to simulate for that date.
        effort, workers : optional
            As for `solve`.

        Returns
        -------
        Promise
            Its `safe` and `earliest` each have a `finish`, the orders `hurt`, and their `plan`.

        Raises
        ------
        InputError
            If the orders cannot be read or can never be made, or the file cannot be written.
        """
        if accept not in (None, *CHOICES):
            raise InputError(f"accept: {unknown('choice', accept, CHOICES)}")
        promise, drafts = Draft.begin(self._file).promise(
            orders, now=now, cv=cv, replications=replications, effort=effort, workers=workers
        )
        if accept is None:
            return promise
        return replace(promise, accepted=accept, step=drafts[accept].record())

    def why(self, job: str, *, remedies: bool = True, workers: int | None = None) -> Explanation:
        """Account for an order's time from release to finish, and try what would shorten it.

        Parameters
        ----------
        job, remedies, workers
            As for `shopsim.why`. Remedies change only what lies ahead, and are not recorded.

        Returns
        -------
        Explanation
        """
        state, whole = self._file.read_about(str(job))
        account = account_for(whole.verdict(), str(job))
        tried = remedies_for(without_old_orders(state)[0], account, workers) if remedies else ()
        return Explanation(problem=whole.problem, account=account, tried=tried)

    def check(self, step: int | None = None) -> Standing:
        """Check the plan in force, or one that was issued earlier. Its past is taken as fact.

        Parameters
        ----------
        step : int, optional
            A step of the `history`. By default the last.

        Returns
        -------
        Standing
            A `Result`, which can be printed, saved and drawn.
        """
        version, state = self._file.read(step)
        return state.standing(version.step if step is None else step)

    def history(self) -> History:
        """Every step so far, with its time and what was reported in it."""
        return History(self.problem, tuple(self._file.entries()))

    def undo(self) -> Standing:
        """Go back a step, and return the plan that is in force again. The history keeps both.

        Raises
        ------
        InputError
            If there is only the first plan.
        """
        log.info("Undid step %d", self._file.undo())
        return self.check()

    @suggests_options
    def simulate(
        self,
        replications: int | None = None,
        *,
        policy: GivenPolicy | None = None,
        cv: float | None = None,
        deadline: Time | str | None = None,
        workers: int | None = None,
    ) -> Run | Robustness:
        """Run the shop on from now: once, or often enough for each order's chance of being on time.

        Parameters
        ----------
        replications, policy, cv, deadline, workers : optional
            As for `shopsim.simulate`. By default the plan's machines and order are kept.

        Returns
        -------
        Run or Robustness
        """
        options: dict[str, Any] = {"replications": replications, "deadline": deadline}
        outcome: Run | Robustness = simulate(self, policy=policy, cv=cv, workers=workers, **options)
        return outcome

    @suggests_options
    def whatif(
        self,
        *,
        overtime: Names | None = None,
        add_machine: Names | None = None,
        add_operator: Names | None = None,
        variants: Variants | None = None,
        cv: float | None = None,
        replications: int | None = None,
        effort: float = 1,
        workers: int | None = None,
    ) -> WhatIf:
        """Find what a change would do from now on. Nothing is recorded.

        Parameters
        ----------
        overtime, add_machine, add_operator, variants, cv, replications, effort, workers : optional
            As for `shopsim.whatif`.

        Returns
        -------
        WhatIf
            Its `orders` have each order's end after each change.
        """
        return whatif(
            self,
            variants=variants,
            overtime=overtime,
            add_machine=add_machine,
            add_operator=add_operator,
            cv=cv,
            replications=replications,
            effort=effort,
            workers=workers,
        )

    @suggests_options
    def compare(
        self,
        policies: Iterable[GivenPolicy] | Mapping[str, GivenPolicy] = DEFAULT_POLICIES,
        *,
        cv: float | None = None,
        replications: int | None = None,
        workers: int | None = None,
    ) -> Comparison:
        """Run policies on from now through the same futures, and say which is best.

        Parameters
        ----------
        policies, cv, replications, workers : optional
            As for `shopsim.compare`.

        Returns
        -------
        Comparison
        """
        return compare(self, policies, cv=cv, replications=replications, workers=workers)


def start_shop(
    path: FilePath,
    scenario: Scenario,
    plan: Callable[[Scenario], First],
    reading: Mapping[str, Any],
    *,
    disturbed: bool = False,
    releasing: ReleaseOptions | None = None,
) -> First:
    """Write a shop file with a first `plan`. Later exports are read with these `load` options.

    The plan is shown the scenario's disturbances only if it is to be `disturbed`.
    """
    file = _file_at(path)
    file.refuse_to_lose_history()
    if scenario.arrivals:
        raise InputError("a live shop has real orders, so its scenario cannot have [arrivals]")
    options = PlanningOptions(releasing=releasing or ReleaseOptions())
    scenario = options.releasing.aimed(with_live_objective(scenario))
    plain = Scenario(scenario.problem, objective=scenario.objective, seed=scenario.seed)
    first = plan(scenario if disturbed or options.releasing.on_time else plain)
    state = apply(
        State(scenario, Plan(first.schedule, first.assignments), options=options), 0, Events()
    )[0]
    read_through = next((f for f in scenario.files[:1] if f.suffix.lower() == ".toml"), None)
    told = f"first plan of {scenario.name}" if scenario.name else "first plan"
    file.start(
        state, [Fact("start", told)], export_document(scenario.problem, reading, read_through)
    )
    return first


def _file_at(path: FilePath) -> ShopFile:
    if not is_shop_file(path):
        raise InputError(f"{path}: the name of a shop file ends in {SUFFIX}")
    return ShopFile(Path(path))
