"""The commands that make or judge a plan: solve, pareto and check."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import shopsim
from scheduler.model.errors import InputError
from shopsim.cli import values
from shopsim.cli.commands import command
from shopsim.cli.options import (
    BEAM_OPTIONS,
    RULE_NAMES,
    SHOP_SUFFIX,
    Method,
    RobustOptions,
    SearchOptions,
    SourceOptions,
    TimingOptions,
    given,
    needed,
)
from shopsim.cli.outputs import ROW_SUFFIXES, SCHEDULE_SUFFIXES, Outputs
from shopsim.cli.terminal import note, progress_bar

if TYPE_CHECKING:
    from scenarios.scenario import Scenario
    from shopsim.results.solution import Solution


@command()
def solve(
    *,
    method: Method = None,
    rule: Annotated[
        str | None,
        Option(metavar="RULE", help=f"For --method dispatch (eet): a formula, {RULE_NAMES}."),
    ] = None,
    timing: TimingOptions,
    uncertainty: RobustOptions,
    search: SearchOptions,
    source: SourceOptions,
    outputs: Outputs,
) -> None:
    """Find a schedule.

    With --out NAME.shop, start a live shop with it, for replan, promise and why.
    """
    if rule and method != "dispatch":
        note("Warning: --rule counts only with --method dispatch")
    scenario = source.load()
    outputs.check(*source.files(scenario), suffixes=(*SCHEDULE_SUFFIXES, SHOP_SUFFIX))
    options = given(method=method, rule=rule) | search.keywords() | uncertainty.keywords()
    options |= (timed := timing.keywords(scenario.problem))

    def solved(scenario: "Scenario") -> "Solution":
        with progress_bar("Solving") as progress:
            return shopsim.solve(scenario, progress=progress, **options)

    if outputs.out is None or outputs.out.suffix.lower() != SHOP_SUFFIX:
        outputs.deliver(solved(scenario))
        return
    from shopsim.api.shop import start_shop
    from shopsim.studies.planning.releases import ReleaseOptions

    reading = source.reading(source.columns)
    solution = start_shop(
        outputs.out,
        scenario,
        solved,
        reading,
        disturbed="robust" in options,
        releasing=ReleaseOptions().changed(**timed),
    )
    note(f"Wrote {outputs.out}")
    replace(outputs, out=None).deliver(solution)


@command(omit=("weights", "cv", *BEAM_OPTIONS))
def pareto(
    *,
    point: Annotated[
        int | None,
        Option(metavar="N", min=1, help="Give this schedule of the front instead of the list."),
    ] = None,
    search: SearchOptions,
    source: SourceOptions,
    outputs: Outputs,
) -> None:
    """Find the best trade-offs between makespan and workloads."""
    scenario = source.load()
    outputs.check(*source.files(scenario), suffixes=SCHEDULE_SUFFIXES if point else ROW_SUFFIXES)
    with progress_bar("Searching") as progress:
        front = shopsim.pareto(scenario, progress=progress, **search.keywords())
    if point and point > len(front):
        note(str(front))
        raise InputError(f"--point is {point}, but the front ends at point {len(front)}")
    outputs.deliver(front[point - 1] if point else front)


@command(omit=("seed", "cv"))
def check(
    *,
    source: SourceOptions,
    schedule: Annotated[
        Path | None,
        Argument(metavar="[SCHEDULE]", help="A schedule, or each machine's order of work."),
    ] = None,
    outputs: Outputs,
) -> None:
    """Check a schedule, and list all that is wrong with it.

    A live shop needs no SCHEDULE: its own is checked, with the past as fact.
    """
    from scenarios.io import read_plan

    if source.is_live:
        source.refuse_reading()
        outputs.check(source.file, suffixes=SCHEDULE_SUFFIXES)
        options = given(weights=values.objective(source.weights), release=source.release)
        outputs.deliver(shopsim.check(source.file, schedule, **options), fail_if_stranded=False)
        return
    schedule = needed(schedule)
    scenario = source.load(beside=[schedule])
    outputs.check(*source.files(scenario), schedule, suffixes=SCHEDULE_SUFFIXES)
    outputs.deliver(shopsim.check(scenario, source.read(read_plan, schedule, scenario.problem)))
