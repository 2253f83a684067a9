"""The commands `whatif` and `compare`."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import shopsim
from scheduler.model.clock import Clock
from scheduler.model.errors import InputError, unknown
from scheduler.model.ticks import from_ticks, to_ticks
from shopsim.cli import values
from shopsim.cli.commands import command
from shopsim.cli.options import CapacityOptions, RunOptions, SearchOptions, SourceOptions, given
from shopsim.cli.outputs import ROW_SUFFIXES, SCHEDULE_SUFFIXES, Outputs, check_output
from shopsim.cli.terminal import note, progress_bar

if TYPE_CHECKING:
    from scenarios.scenario import Scenario

Replications = Annotated[
    int | None, Option(metavar="N", help="Futures to try (30, or 1 if nothing is random).")
]
Measure = Annotated[
    str | None,
    Option(metavar="NAME", help="What to judge by: objective, makespan, tardiness, flow_time, ..."),
]
_VALUES = "FROM:TO:STEP"
_MOST_LEVELS = 10_000  # more than a study takes, so that it refuses them by name


@dataclass(frozen=True)
class RunnerOptions:
    """Where a study's runs are made and kept."""

    cluster: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on the Dask scheduler at this address.")
    ] = None
    store: Annotated[
        Path | None, Option(metavar="FILE", help="Keep finished runs here, and resume from them.")
    ] = None

    def keywords(self, inputs: Iterable[Path | None] = ()) -> dict[str, Any]:
        if self.store is not None:
            check_output(self.store, inputs)
            if self.store.suffix.lower() in SCHEDULE_SUFFIXES:  # --out could overwrite it
                raise InputError(f"{self.store}: a store is a database; name it like runs.sqlite")
        return given(cluster=self.cluster, store=self.store)


@command(omit=["only"])
def whatif(
    source: SourceOptions,
    outputs: Outputs,
    runner: RunnerOptions,
    capacity: CapacityOptions,
    job: Annotated[
        list[str] | None, Option(metavar="NAME", help="The job to move; repeat for several (all).")
    ] = None,
    shift: Annotated[
        str | None, Option(metavar=_VALUES, help="Delays to try: 0:20:5, or a list: 5,10,1h.")
    ] = None,
    scale: Annotated[
        str | None, Option(metavar=_VALUES, help="Factors to multiply release times by.")
    ] = None,
    jitter: Annotated[
        str | None, Option(metavar=_VALUES, help="Move releases at random, by up to this much.")
    ] = None,
    rank: Annotated[
        bool, Option("--rank", help="Delay one job at a time, and find how late each can be.")
    ] = False,
    variant: Annotated[
        list[str] | None,
        Option(metavar="NAME|FILE", help="A variant of the scenario, or another file; repeatable."),
    ] = None,
    receipt: Annotated[
        list[str] | None,
        Option(metavar="NAME=WHEN", help="A delivery that comes at another time: PO7=Fri."),
    ] = None,
    plan: Annotated[
        Path | None, Option(metavar="SCHEDULE", help="The plan to question (else one is made).")
    ] = None,
    policy: Annotated[
        str | None, Option(metavar="NAME", help="How replanning meets disturbances (hybrid).")
    ] = None,
    replications: Replications = None,
    measure: Measure = None,
    effort: Annotated[float | None, Option(metavar="X", help="How much to search (1).")] = None,
    workers: Annotated[int | None, Option(metavar="N", help="Cores to use (all).")] = None,
) -> None:
    """See what late jobs or another change would do, keeping the plan or replanning.

    Without a question, try the scenario's variants; if it has none, rank its jobs.
    A live shop is questioned from its now on.
    """
    from scenarios.io import read_plan

    subject = source.subject(beside=[plan])
    scenario = subject.state.scenario
    inputs = (*source.files(scenario), plan, *map(Path, variant or ()))
    running = runner.keywords(inputs)
    outputs.check(*inputs, runner.store)
    clock = scenario.problem.clock
    options = given(
        job=job or None,
        shift=_values(shift, clock, "--shift"),
        scale=_values(scale, None, "--scale"),
        jitter=_values(jitter, clock, "--jitter"),
        variants=dict(_variant(name, scenario, source) for name in variant or ()) or None,
        receipt=values.by_name(receipt or (), "--receipt") or None,
        plan=source.read(read_plan, plan, scenario.problem),
        policy=values.policy(policy, clock),
        replications=replications,
        measure=measure,
        effort=effort,
        workers=workers,
    )
    with progress_bar("Trying changes") as progress:
        options |= running | capacity.keywords()
        study = shopsim.whatif(subject, rank=rank, progress=progress, **options)
    outputs.deliver(study)


@command(omit=["start", "only"])
def compare(
    source: SourceOptions,
    run: RunOptions,
    search: SearchOptions,
    outputs: Outputs,
    runner: RunnerOptions,
    more: Annotated[
        list[Path] | None, Argument(metavar="[FILE]...", help="More scenarios to compare on.")
    ] = None,
    policy: Annotated[
        list[str] | None,
        Option(
            metavar="NAME",
            help="A policy, as for simulate or like dispatch:spt/least-work; repeat for each "
            "(hybrid, dispatch:eet, dispatch:mwkr, dispatch:atc).",
        ),
    ] = None,
    plan: Annotated[
        Path | None, Option(metavar="SCHEDULE", help="The plan that planning policies start with.")
    ] = None,
    factor: Annotated[
        list[str] | None,
        Option(
            metavar="NAME=LEVELS",
            help="Try each level, like load=0.8,0.9; repeat for each of load, due_factor, "
            "breakdown_level, mttr, a policy's period, drift or frozen, or a scenario's key such "
            "as durations.cv or pool.norm.",
        ),
    ] = None,
    table: Annotated[
        list[Path] | None,
        Option(metavar="FILE", help="Write the table of means as .csv, .md or .tex; repeatable."),
    ] = None,
    replications: Replications = None,
    measure: Measure = None,
) -> None:
    """Run policies through the same random futures, and say which is best."""
    from scenarios.io import read_plan
    from shopsim.reports.studies.results_table import TABLE_SUFFIXES

    source = run.dated(source)
    files = [source.file, *(more or ())]
    subjects = [source.subject(file, beside=[plan]) for file in files]
    scenarios = [subject.state.scenario for subject in subjects]
    inputs = (*files, source.jobs, plan, *(file for one in scenarios for file in one.files))
    running = runner.keywords(inputs)
    outputs.check(*inputs, runner.store, suffixes=(*ROW_SUFFIXES, ".md", ".tex"))
    for path in table or ():
        check_output(path, (*inputs, runner.store), TABLE_SUFFIXES)
        if outputs.out and path.resolve() == outputs.out.resolve():
            raise InputError(f"{path} is given to both --out and --table")
    policies = [values.policy(one, scenarios[0].problem.clock) for one in policy or ()]
    options = given(policies=policies or None, replications=replications, measure=measure)
    options |= given(factors=_factors(factor or []) or None)
    options |= given(plan=source.read(read_plan, plan, scenarios[0].problem))
    with progress_bar("Comparing") as progress:
        options |= search.keywords() | run.keywords(scenarios[0].problem.clock) | running
        study = shopsim.compare(subjects, progress=progress, **options)
    try:
        outputs.deliver(study)
    finally:
        for path in table or ():
            study.table(path)
            note(f"Wrote {path}")


def _factors(texts: Iterable[str]) -> dict[str, list[Any]]:
    """Read each `NAME=A,B` or `NAME=FROM:TO:STEP`. A level that is no number stays text."""
    factors: dict[str, list[Any]] = {}
    for text in texts:
        name, _, levels = (part.strip() for part in text.partition("="))
        if not name or not levels:
            raise InputError(f"--factor: expected NAME=LEVELS, like load=0.8,0.9, not {text!r}")
        is_range = re.fullmatch(r"[\d.]+(:[\d.]+)+", levels)
        values = _values(levels, None, "--factor") if is_range else map(_level, _items(levels))
        factors.setdefault(name, []).extend(islice(values or (), _MOST_LEVELS))
    return factors


def _items(text: str) -> list[str]:
    """Split at the commas that are outside brackets, since a formula has its own."""
    items = [""]
    for part in text.split(","):
        unclosed = items[-1].count("(") > items[-1].count(")")
        items[-1:] = [f"{items[-1]},{part}"] if unclosed else [items[-1], part]
    return items[1:]


def _level(text: str) -> float | str:
    text = text.strip()
    if not (found := re.fullmatch(r"(-?(?:\d+\.?\d*|\.\d+)) *(%?)", text)):
        return text
    return from_ticks(to_ticks(float(found[1]) / (100 if found[2] else 1)))


def _values(text: str | None, clock: Clock | None, option: str) -> Iterable[float] | None:
    """Read `FROM:TO:STEP`, which includes TO, or a list."""
    from scenarios.io import parse_duration

    value = partial(parse_duration, clock=clock, what=option)

    if text is None or ":" not in text:
        return None if text is None else [value(part) for part in text.split(",")]
    if text.count(":") != 2:
        raise InputError(f"{option}: expected {_VALUES}, like 0:20:5, or a list, not {text!r}")
    first, last, step = (to_ticks(value(part)) for part in text.split(":"))
    if step <= 0 or last < first:
        raise InputError(f"{option}: {text!r} must run upwards, in steps above 0")
    return map(from_ticks, range(first, last + 1, step))


def _variant(name: str, scenario: "Scenario", source: SourceOptions) -> tuple[str, Any]:
    if name in scenario.variants:
        return name, scenario.variants[name]
    if not Path(name).suffix:
        hint = "" if scenario.variants else "; name a file, or add [variants.NAME] to a scenario"
        raise InputError(unknown("variant", name, scenario.variants) + hint)
    other = source.load(Path(name))
    return name, other if Path(name).suffix.lower() == ".toml" else other.problem
