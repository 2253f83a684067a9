"""The commands that make or judge a plan: solve, pareto and check."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import shopsim
from scheduler.model.errors import InputError
from shopsim.cli.commands import command
from shopsim.cli.options import (
    BEAM_OPTIONS,
    RULE_NAMES,
    Method,
    SearchOptions,
    SourceOptions,
    given,
)
from shopsim.cli.outputs import ROW_SUFFIXES, SCHEDULE_SUFFIXES, Outputs
from shopsim.cli.terminal import note, progress_bar


@command()
def solve(
    *,
    method: Method = None,
    rule: Annotated[
        str | None,
        Option(metavar="RULE", help=f"The rule of --method dispatch (eet): {RULE_NAMES}."),
    ] = None,
    search: SearchOptions,
    source: SourceOptions,
    outputs: Outputs,
) -> None:
    """Find a schedule."""
    if rule and method != "dispatch":
        note("Warning: --rule counts only with --method dispatch")
    scenario = source.load()
    outputs.check(*source.files(scenario), suffixes=SCHEDULE_SUFFIXES)
    options = given(method=method, rule=rule) | search.keywords()
    with progress_bar("Solving") as progress:
        solution = shopsim.solve(scenario, progress=progress, **options)
    outputs.deliver(solution)


@command(omit=("weights", *BEAM_OPTIONS))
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


@command(omit=("seed",))
def check(
    source: SourceOptions,
    schedule: Annotated[
        Path, Argument(metavar="SCHEDULE", help="A schedule, or each machine's order of work.")
    ],
    outputs: Outputs,
) -> None:
    """Check a schedule, and list all that is wrong with it."""
    from scenarios.io import read_schedule

    scenario = source.load(beside=[schedule])
    outputs.check(*source.files(scenario), schedule, suffixes=SCHEDULE_SUFFIXES)
    outputs.deliver(shopsim.check(scenario, source.read(read_schedule, schedule, scenario)))
