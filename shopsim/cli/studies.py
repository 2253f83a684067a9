"""The commands `whatif` and `compare`."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import shopsim
from scheduler.model.clock import Clock
from scheduler.model.errors import InputError, unknown
from scheduler.model.ticks import from_ticks, to_ticks
from shopsim.cli.commands import command
from shopsim.cli.options import SearchOptions, SourceOptions, given
from shopsim.cli.outputs import SCHEDULE_SUFFIXES, Outputs, check_output
from shopsim.cli.terminal import progress_bar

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


@command()
def whatif(
    source: SourceOptions,
    outputs: Outputs,
    runner: RunnerOptions,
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
    """
    from scenarios.io import read_schedule

    scenario = source.load(beside=[plan])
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
        plan=source.read(read_schedule, plan, scenario),
        policy=policy,
        replications=replications,
        measure=measure,
        effort=effort,
        workers=workers,
    )
    with progress_bar("Trying changes") as progress:
        options |= running
        study = shopsim.whatif(scenario, rank=rank, progress=progress, **options)
    outputs.deliver(study)


@command()
def compare(
    source: SourceOptions,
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
            help="A policy, as for simulate; repeat for each "
            "(hybrid, dispatch:eet, dispatch:mwkr, dispatch:atc).",
        ),
    ] = None,
    plan: Annotated[
        Path | None, Option(metavar="SCHEDULE", help="The plan that planning policies start with.")
    ] = None,
    replications: Replications = None,
    measure: Measure = None,
) -> None:
    """Run policies through the same random futures, and say which is best."""
    from scenarios.io import read_schedule

    files = [source.file, *(more or ())]
    scenarios = [source.load(file, beside=[plan]) for file in files]
    inputs = (*files, source.jobs, plan, *(file for one in scenarios for file in one.files))
    running = runner.keywords(inputs)
    outputs.check(*inputs, runner.store)
    options = given(policies=policy or None, replications=replications, measure=measure)
    options |= given(plan=source.read(read_schedule, plan, scenarios[0]))
    with progress_bar("Comparing") as progress:
        options |= search.keywords() | running
        study = shopsim.compare(scenarios, progress=progress, **options)
    outputs.deliver(study)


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
