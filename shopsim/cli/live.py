"""The commands for a shop at work: replan, promise, why and history."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import shopsim
from scheduler.model.errors import InputError
from shopsim.cli import values
from shopsim.cli.commands import command
from shopsim.cli.options import (
    BEAM_OPTIONS,
    CapacityOptions,
    Frozen,
    Method,
    RobustOptions,
    SearchOptions,
    SourceOptions,
    TimingOptions,
    given,
    needed,
)
from shopsim.cli.outputs import SCHEDULE_SUFFIXES, AsJson, Outputs
from shopsim.cli.terminal import progress_bar

if TYPE_CHECKING:
    from scheduler.model.problem import Problem

Now = Annotated[
    str | None, Option(metavar="T", help="The time now: a number, a date and time, or 'Tue 09:00'.")
]
Workers = Annotated[int | None, Option(metavar="N", help="Cores to use (all).")]
_OF_A_TABLE = ("jobs", "start", "unit", "due_time", "sheet", "zone")


def _each(metavar: str, text: str) -> Any:
    return Option(metavar=metavar, help=text)


@dataclass(frozen=True)
class EventOptions:
    """What has changed. Each can be repeated. STEP is an order and a step: WO-7:30, WO-7:Keyway."""

    done: Annotated[
        list[str] | None,
        _each("STEP[=HOW]", "It is finished; or how far: '16 of 32', 50%, '2h left', 'at T'."),
    ] = None
    started: Annotated[
        list[str] | None,
        _each("STEP[=WHERE]", "It has begun: just now, or on MACHINE, at T, or MACHINE@T."),
    ] = None
    not_started: Annotated[
        list[str] | None, _each("STEP", "It should have begun, but has not. STEP is like WO-7:30.")
    ] = None
    down: Annotated[
        list[str] | None,
        _each("MACHINE[:T]", "It is down for T from now, until a date, FROM..TO, or for good."),
    ] = None
    absent: Annotated[
        list[str] | None,
        _each("OPERATOR[:T]", "Away for T from now, on a day, FROM..TO, or until further notice."),
    ] = None
    repaired: Annotated[
        list[str] | None,
        Option("--repaired", "--back", metavar="NAME", help="A machine or operator is back now."),
    ] = None
    restart: Annotated[
        bool, Option("--restart", help="Work on a broken machine starts over instead of resuming.")
    ] = False
    cancel: Annotated[list[str] | None, _each("JOB", "A job to drop; repeat for several.")] = None
    due: Annotated[list[str] | None, _each("JOB=T", "A new due date, or 'none'.")] = None
    quantity: Annotated[list[str] | None, _each("JOB=N", "A new quantity.")] = None
    priority: Annotated[
        list[str] | None, _each("JOB=P", "A new priority: low, normal, high, urgent, or a weight.")
    ] = None
    pin: Annotated[
        list[str] | None,
        _each("STEP[=WHERE]", "Hold it as planned, or to MACHINE, a start T, or MACHINE@T."),
    ] = None
    unpin: Annotated[list[str] | None, _each("STEP", "Release a pin.")] = None
    receipt: Annotated[
        list[str] | None,
        _each("NAME[:MATERIAL]=T", "A delivery comes at T; or as QUANTITY@T; or 'none' of it."),
    ] = None
    scrap: Annotated[
        list[str] | None,
        _each("STEP=N", "N pieces are lost there. 'N remake' adds an order to replace them."),
    ] = None
    rework: Annotated[
        list[str] | None,
        _each("STEP[=WORK]", "Add a step behind it: 'MACHINE 2h', 2h, or the same for '4 pieces'."),
    ] = None

    def keywords(self, problem: "Problem") -> dict[str, Any]:
        from shopsim.live.naming import names_of

        names, jobs = names_of(problem), [job.name for job in problem.jobs]
        found = {key: getattr(self, key) for key in ("not_started", "repaired", "cancel", "unpin")}
        for key in ("down", "absent"):
            found[key] = _outages(getattr(self, key) or [], names, f"--{key}")
        for key in ("due", "quantity", "priority"):
            found[key] = values.by_name(getattr(self, key) or (), f"--{key}", jobs)
        steps = [*jobs, *_steps_with_equals_signs(problem)]
        for key in ("done", "started", "pin", "rework", "scrap"):
            texts = getattr(self, key) or ()
            found[key] = values.by_name(texts, f"--{key}", steps, needed=key == "scrap")
        found["receipt"] = values.by_name(self.receipt or (), "--receipt")
        return {key: value for key, value in {**found, "restart": self.restart}.items() if value}


@command(omit=BEAM_OPTIONS)
def replan(
    *,
    now: Now = None,
    events: EventOptions,
    capacity: CapacityOptions,
    actuals: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="What really started and ended: all of it, or for a live shop, what differs.",
        ),
    ] = None,
    add: Annotated[Path | None, Option(metavar="JOBS_FILE", help="New jobs to fit in.")] = None,
    export: Annotated[
        Path | None,
        Option(metavar="FILE", help="A fresh export of a live shop's workbook, to take news from."),
    ] = None,
    dry_run: Annotated[
        bool, Option("--dry-run", help="Show the plan, but record nothing.")
    ] = False,
    undo: Annotated[
        bool, Option("--undo", help="Go back to a live shop's last plan but one.")
    ] = False,
    afresh: Annotated[
        bool, Option("--afresh", help="Plan with no regard for the plan in force.")
    ] = False,
    frozen: Frozen = None,
    method: Method = None,
    timing: TimingOptions,
    uncertainty: RobustOptions,
    search: SearchOptions,
    source: SourceOptions,
    schedule: Annotated[
        Path | None, Argument(metavar="[SCHEDULE]", help="The schedule in force.")
    ] = None,
    outputs: Outputs,
) -> None:
    """Keep what has started, and plan the rest. For due-dates, little is moved.

    A live shop (NAME.shop) needs no SCHEDULE, and remembers what it is told. What is not
    mentioned went as planned. Options that report a change can be repeated.
    """
    from scenarios.io import read_actuals, read_jobs, read_plan

    _refuse_misplaced(source, schedule, now, export=export, undo=undo)
    scenario = None if source.is_live else source.load(beside=[schedule, actuals, add])
    problem = scenario.problem if scenario else shopsim.LiveShop(source.file).problem
    files = source.files(scenario) if scenario else [source.file]
    outputs.check(*files, schedule, actuals, add, export, suffixes=SCHEDULE_SUFFIXES)
    told = events.keywords(problem) | capacity.keywords()
    told |= given(actuals=source.read(read_actuals, actuals, problem))
    told |= given(add=source.read(read_jobs, add, problem))
    options = (
        search.keywords() | given(method=method, afresh=afresh or None) | uncertainty.keywords()
    )
    options |= given(frozen=frozen and values.time(frozen, "--frozen", problem.clock))
    options |= timing.keywords(problem)
    with progress_bar("Replanning") as progress:
        if scenario:
            from shopsim.api.replanning import replan_schedule

            plan = source.read(read_plan, schedule, problem)
            result: Any = replan_schedule(scenario, plan, now or 0, told, options, progress)
        elif undo:
            tried = options.keys() & {"robust", "frozen", "afresh", *timing.keywords(problem)}
            if told or tried or dry_run or now or export or _settings(source, problem):
                raise InputError("--undo goes back a step, and takes nothing else to report or try")
            result = shopsim.LiveShop(source.file).undo()
        else:
            told |= _settings(source, problem) | given(now=now, export=export)
            if export:
                told["reading"] = source.reading(source.columns_for(export, [actuals, add]))
            shop = shopsim.LiveShop(source.file)
            result = shop.replan(dry_run=dry_run, progress=progress, **told, **options)
    outputs.deliver(result, fail_if_stranded=not undo)


@command(omit=("weights", "release", "seed", *_OF_A_TABLE))
def promise(
    *,
    source: SourceOptions,
    orders: Annotated[Path, Argument(metavar="ORDERS", help="A table of the new orders.")],
    now: Now = None,
    accept: Annotated[
        str | None, Option(metavar="safe|earliest", help="Book the orders with that plan.")
    ] = None,
    replications: Annotated[
        int | None, Option(metavar="N", help="Futures for the nine-in-ten date (200).")
    ] = None,
    effort: Annotated[float | None, Option(metavar="X", help="How much to search (1).")] = None,
    workers: Workers = None,
    as_json: AsJson = False,
) -> None:
    """Say when new orders can be finished: without harm to others, and at the earliest.

    FILE is a live shop. Nothing is recorded without --accept.
    """
    from scenarios.io import read_jobs

    shop = shopsim.LiveShop(source.file)
    options = given(now=now, accept=accept, replications=replications, cv=source.cv)
    options |= given(effort=effort, workers=workers)
    jobs = source.read(read_jobs, orders, shop.problem)
    Outputs(as_json=as_json).deliver(shop.promise(jobs, **options))


@command(omit=("cv",))
def why(
    *,
    source: SourceOptions,
    words: Annotated[
        list[str],
        Argument(metavar="[SCHEDULE] JOB", help="The order, after a schedule unless FILE is live."),
    ],
    remedies: Annotated[
        bool, Option(help="Replan with each usual remedy, and give the date that it makes.")
    ] = True,
    workers: Workers = None,
    as_json: AsJson = False,
) -> None:
    """Say where an order's time goes, and what would finish it sooner."""
    from scenarios.io import read_plan

    if len(words) != (1 if source.is_live else 2):
        raise InputError("expected why NAME.shop JOB, or why FILE SCHEDULE JOB")
    options = given(remedies=remedies, workers=workers)
    if source.is_live:
        source.refuse_reading()
        if given(weights=source.weights, release=source.release, seed=source.seed):
            raise InputError("why explains a live shop's plan as it is; replan to change it")
        explanation = shopsim.LiveShop(source.file).why(words[0], **options)
    else:
        scenario = source.load(beside=[Path(words[0])])
        schedule = source.read(read_plan, Path(words[0]), scenario.problem)
        explanation = shopsim.why(scenario, schedule, words[1], **options)
    Outputs(as_json=as_json).deliver(explanation)


@command()
def history(
    *,
    file: Annotated[Path, Argument(metavar="NAME.shop", help="A live shop.")],
    step: Annotated[
        int | None, Option(metavar="N", help="Give the plan of this step instead of the list.")
    ] = None,
    outputs: Outputs,
) -> None:
    """List what a live shop was told, step by step."""
    shop = shopsim.LiveShop(file)
    if step is None and (outputs.out or outputs.report or outputs.gantt):
        raise InputError("give --step N to save a plan; --json prints the list as data")
    outputs.check(file, suffixes=SCHEDULE_SUFFIXES)
    outputs.deliver(shop.history() if step is None else shop.check(step), fail_if_stranded=False)


def _refuse_misplaced(
    source: SourceOptions,
    schedule: Path | None,
    now: str | None,
    *,
    export: Path | None,
    undo: bool,
) -> None:
    """A live shop has its plan and its time. Anything else needs both, and has no history."""
    if source.is_live:
        if schedule is not None:
            raise InputError(f"{source.file} has its own plan; give a fresh export with --export")
        if not export:
            source.refuse_reading()
    elif export or undo:
        advice = "start one with: shopsim solve FILE --out NAME.shop"
        raise InputError(f"--{'undo' if undo else 'export'} is for a live shop; {advice}")
    elif needed(schedule) and now is None:
        raise InputError("give the time now with --now")


def _settings(source: SourceOptions, problem: "Problem") -> dict[str, Any]:
    weights = values.objective(source.weights)
    return given(weights=weights, release=source.releases(problem), seed=source.seed, cv=source.cv)


def _steps_with_equals_signs(problem: "Problem") -> Iterator[str]:
    for job in problem.jobs:
        titles = (one.title for one in job.operations if "=" in one.title)
        yield from (f"{job.name}{mark}{title}" for title in titles for mark in ": ")


def _outages(texts: list[str], names: Collection[str], option: str) -> dict[str, list[str | None]]:
    """Both a name and a time such as 01:30 may hold colons, so known names decide the split."""
    outages: dict[str, list[str | None]] = {}
    for text in texts:
        known = [name for name in names if text.startswith(name) and text[len(name) :][:1] in ":="]
        name = max(known, key=len, default=re.split("[:=]", text)[0])
        if len(text) == len(name) + 1:
            raise InputError(f"{option}: expected MACHINE:T, or MACHINE for good, not {text!r}")
        outages.setdefault(name, []).append(text[len(name) + 1 :] or None)
    return outages
