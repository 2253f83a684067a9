"""The groups of options that commands share. None stands for the library's default."""

from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import shopsim
from scheduler.model.clock import Clock
from scheduler.model.errors import InputError
from scheduler.rules.priority import RULES
from scheduler.search.settings import METHODS
from shopsim.cli import values
from shopsim.cli.columns import columns_for_main, columns_in

if TYPE_CHECKING:
    from scenarios.scenario import Scenario
    from scheduler.model.problem import Problem
    from shopsim.api.subjects import Subject

SHOP_SUFFIX = ".shop"
RULE_NAMES = ", ".join(RULES)
BEAM_OPTIONS = ("beam_width", "filter_width", "local_rule", "global_rule")
_READING = ("jobs", "start", "unit", "dates", "sheet", "encoding", "due_time", "erp", "zone")

Frozen = Annotated[
    str | None, Option(metavar="T", help="Leave alone what is planned to start within this time.")
]
Method = Annotated[str | None, Option(metavar="|".join(METHODS), help="How to search (hybrid).")]


def given(**options: Any) -> dict[str, Any]:
    """The options that the user gave, as keyword arguments."""
    return {name: value for name, value in options.items() if value is not None}


def needed(schedule: Path | None) -> Path:
    if schedule is None:
        raise InputError("give the SCHEDULE too; only a live shop (NAME.shop) has its own")
    return schedule


@dataclass(frozen=True)
class SourceOptions:
    """The instance or scenario, how to read it, and what to change in it."""

    file: Annotated[Path, Argument(metavar="FILE", help="An instance, a scenario or a live shop.")]
    weights: Annotated[
        str | None,
        Option(
            metavar="W1,W2,W3",
            help="Weights of makespan, total workload and largest workload (0.4,0.3,0.3), "
            "or by name: makespan=1,tardiness=2. Or due-dates, which puts lateness first.",
        ),
    ] = None
    release: Annotated[
        str | None,
        Option(metavar="T1,T2,...", help="Every job's release time, or some by name: J3=12."),
    ] = None
    seed: Annotated[
        int | None, Option(metavar="N", help="Seed of all random draws (the scenario's, or 0).")
    ] = None
    cv: Annotated[
        float | None,
        Option(metavar="X", help="Let durations vary at random, by this share of their mean: 0.2."),
    ] = None
    columns: Annotated[
        list[str] | None,
        Option(
            metavar="job=Order,...",
            help="What a table's columns are, if not recognised; for one sheet, Setups.from=Last.",
        ),
    ] = None
    jobs: Annotated[
        Path | None, Option(metavar="FILE", help="A table of releases, due dates and weights.")
    ] = None
    start: Annotated[
        str | None, Option(metavar="DATE", help="The date and time of time 0: '2027-03-01 06:00'.")
    ] = None
    unit: Annotated[
        str | None,
        Option(metavar="second|minute|hour|day", help="What a duration of 1 is."),
    ] = None
    dates: Annotated[
        str | None, Option(metavar="dmy|mdy", help="How to read a date such as 03/04/2027.")
    ] = None
    sheet: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="The sheet of operations, or any by kind: orders=Backlog."),
    ] = None
    encoding: Annotated[
        str | None, Option(metavar="NAME", help="The encoding of text files, if not recognised.")
    ] = None
    due_time: Annotated[
        str | None, Option(metavar="HH:MM", help="The time of due dates that have none (24:00).")
    ] = None
    erp: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="The system that made the export, if not recognised: odoo, erpnext, "
            "business-central, epicor, sap or none. Or a .toml profile of your own.",
        ),
    ] = None
    zone: Annotated[
        str | None,
        Option(
            metavar="NAME", help="The plant's time zone, for dates with offsets: Europe/Berlin."
        ),
    ] = None
    strict: Annotated[
        bool, Option("--strict", help="Refuse a file whose reading gives a warning.")
    ] = False

    @property
    def is_live(self) -> bool:
        return self.file.suffix.lower() == SHOP_SUFFIX

    def reading(self, columns: list[str] | None) -> dict[str, Any]:
        """The options on how to read FILE."""
        return given(columns=columns or None, **{name: getattr(self, name) for name in _READING})

    def columns_for(self, file: Path, beside: Iterable[Path | None]) -> list[str]:
        """Those of --columns that are not for the tables `beside` the file."""
        others = [path for path in beside if path]
        return columns_for_main(self.columns or (), [file, self.jobs], others, self.encoding)

    def load(self, file: Path | None = None, *, beside: Iterable[Path | None] = ()) -> "Scenario":
        """Read FILE, or another in the same way. Some --columns may be for tables `beside` it."""
        from scenarios.io.loading import as_scenario, load

        weights = values.objective(self.weights)
        columns = self.columns_for(file or self.file, beside)
        loaded = as_scenario(load(file or self.file, strict=self.strict, **self.reading(columns)))
        time = partial(values.time, clock=loaded.problem.clock)
        names = [job.name for job in loaded.problem.jobs] if self.release else ()
        release = values.listed(self.release, "--release", time, names)
        scenario = as_scenario(loaded, weights=weights, release=release, seed=self.seed)
        if self.cv is None:
            return scenario
        from shopsim.api.subjects import with_spread

        return with_spread(scenario, self.cv)

    def subject(self, file: Path | None = None, *, beside: Iterable[Path | None] = ()) -> "Subject":
        """What to simulate: FILE or another, which may be a live shop."""
        from shopsim.api.subjects import subject_of

        if (path := file or self.file).suffix.lower() != SHOP_SUFFIX:
            return subject_of(self.load(path, beside=beside), None, None, None, None)
        self.refuse_reading()
        release = self.releases(shopsim.LiveShop(path).problem)
        return subject_of(path, values.objective(self.weights), release, self.seed, self.cv)

    def releases(self, problem: "Problem") -> dict[str, str] | None:
        """--release for a live shop, whose jobs have no order to go by."""
        names = [job.name for job in problem.jobs]
        texts = values.items_of(self.release, names) if self.release else ()
        return values.by_name(texts, "--release", names) or None

    def refuse_reading(self) -> None:
        """A live shop has been read already."""
        if named := given(
            jobs=self.jobs, start=self.start, unit=self.unit, due_time=self.due_time, zone=self.zone
        ):
            option = next(iter(named)).replace("_", "-")
            raise InputError(f"--{option} is for reading a table; {self.file} has its own")

    def read(self, reader: Callable[..., Any], path: Path | None, problem: "Problem") -> Any:
        """A table beside FILE, such as a schedule: its path, unless options bear on reading it."""
        from scenarios.io.doubts import reported

        if path is None:
            return None
        columns = columns_in(self.columns or (), path, self.encoding) or None
        options = given(columns=columns, dates=self.dates, encoding=self.encoding, erp=self.erp)
        with reported(strict=self.strict):
            return reader(path, problem, **options) if options or self.strict else path

    def files(self, scenario: "Scenario") -> tuple[Path | None, ...]:
        """All that was read to make the scenario."""
        return (self.file, self.jobs, *scenario.files)


@dataclass(frozen=True)
class RunOptions:
    """How a simulated shop is run. Its --start replaces that of `SourceOptions`."""

    routing: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="How dispatch rules choose machines: least-work, earliest-end, shortest-time "
            "or a formula.",
        ),
    ] = None
    starts: Annotated[
        list[str] | None,
        Option(
            "--start",
            metavar="early|DATE",
            help="early: keep a plan's order, but do not wait for its times. "
            "Or the date and time of time 0: '2027-03-01 06:00'. Repeat to give both.",
        ),
    ] = None
    horizon: Annotated[
        str | None, Option(metavar="T", help="Stop at this time, and report what is unfinished.")
    ] = None

    def dated(self, source: SourceOptions) -> SourceOptions:
        """The source, with the date that --start gives."""
        return replace(source, start=self._start(of_plans=False))

    def keywords(self, clock: Clock | None) -> dict[str, Any]:
        horizon = self.horizon and values.time(self.horizon, "--horizon", clock)
        return given(routing=self.routing, start=self._start(of_plans=True), horizon=horizon)

    def _start(self, *, of_plans: bool) -> str | None:
        texts = [text for text in self.starts or () if (text in ("early", "planned")) == of_plans]
        return texts[-1] if texts else None


@dataclass(frozen=True)
class CapacityOptions:
    """The usual remedies, to try in a what-if or to take in a replan."""

    overtime: Annotated[
        list[str] | None,
        Option(
            metavar="[WHO=]WHEN",
            help="Extra hours: Sat, 'Sat 06:00-14:00' or FROM..TO; for a work centre, MILL=Sat.",
        ),
    ] = None
    add_machine: Annotated[
        list[str] | None,
        Option(metavar="[NAME=]LIKE", help="One more machine like this one, or of this centre."),
    ] = None
    add_operator: Annotated[
        list[str] | None,
        Option(metavar="[NAME=]LIKE", help="One more like this operator or tool, or with a skill."),
    ] = None

    def keywords(self) -> dict[str, Any]:
        return given(**{name: texts or None for name, texts in asdict(self).items()})


@dataclass(frozen=True)
class RobustOptions:
    """Whether to plan for the scenario's random futures."""

    robust: Annotated[
        bool, Option("--robust", help="Plan for the best mean F over the scenario's futures.")
    ] = False
    quantile: Annotated[
        float | None,
        Option(metavar="Q", help="As --robust, but for this quantile of F, such as 0.9."),
    ] = None

    def keywords(self) -> dict[str, Any]:
        if self.quantile is not None and not 0 < self.quantile < 1:
            raise InputError(
                f"--quantile must be between 0 and 1, as 0.9 is, not {self.quantile:g}"
            )
        return given(robust=self.quantile or self.robust or None)


@dataclass(frozen=True)
class TimingOptions:
    """Whether to release each order as late as it can be."""

    just_in_time: Annotated[
        bool | None,
        Option(
            "--just-in-time/--no-just-in-time",
            help="Keep lateness first, then start each order as late as can be.",
            show_default=False,
        ),
    ] = None
    buffer: Annotated[
        str | None,
        Option(metavar="T", help="Just in time, with this margin before each due date: 1d."),
    ] = None
    on_time: Annotated[
        float | None,
        Option(
            metavar="P", help="Just in time, with margins for this chance of being on time: 0.9."
        ),
    ] = None

    def keywords(self, problem: "Problem") -> dict[str, Any]:
        if self.just_in_time is False and (self.buffer or self.on_time):
            raise InputError("--buffer and --on-time cannot go with --no-just-in-time")
        if self.on_time is not None and not 0 <= self.on_time < 1:
            raise InputError(f"--on-time must be a chance below 1, as 0.9 is, not {self.on_time:g}")
        margin = (
            None if self.buffer is None else values.time(self.buffer, "--buffer", problem.clock)
        )
        return given(just_in_time=self.just_in_time, buffer=margin, on_time=self.on_time)


@dataclass(frozen=True)
class SearchOptions:
    """How hard to search, and the beam search's parameters."""

    effort: Annotated[
        float | None, Option(metavar="X", help="How much to search; repeatable on any machine.")
    ] = None
    time_limit: Annotated[
        float | None,
        Option(metavar="SECONDS", help="Search for this long instead; not repeatable."),
    ] = None
    workers: Annotated[int | None, Option(metavar="N", help="Cores to use (all).")] = None
    beam_width: Annotated[int | None, Option(metavar="B", help="Beams to follow (5).")] = None
    filter_width: Annotated[
        int | None, Option(metavar="F", help="Children that a beam evaluates in full (7).")
    ] = None
    local_rule: Annotated[
        str | None,
        Option(metavar="RULE", help=f"The rule that filters children (eet): {RULE_NAMES}."),
    ] = None
    global_rule: Annotated[
        str | None, Option(metavar="RULE", help="The rule that evaluates them (eet).")
    ] = None

    def keywords(self) -> dict[str, Any]:
        return given(**asdict(self))
