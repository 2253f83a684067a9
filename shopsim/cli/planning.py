"""The commands that make or judge a plan: solve, pareto and check."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

import shopsim
from scheduler.settings import METHODS
from shopsim.cli.commands import INFEASIBLE, command
from shopsim.cli.options import BEAM_OPTIONS, RULE_NAMES, Search, Source, given
from shopsim.cli.outputs import SCHEDULE_SUFFIXES, Outputs
from shopsim.cli.terminal import progress_bar


@command()
def solve(
    *,
    method: Annotated[
        str | None, Option(metavar="|".join(METHODS), help="How to search (hybrid).")
    ] = None,
    rule: Annotated[
        str | None, Option(metavar=RULE_NAMES, help="The rule of --method dispatch (eet).")
    ] = None,
    search: Search,
    source: Source,
    outputs: Outputs,
) -> None:
    """Find a schedule."""
    scenario = source.load()
    outputs.check(*scenario.files, suffixes=SCHEDULE_SUFFIXES)
    options = given(method=method, rule=rule) | search.keywords()
    with progress_bar("Solving") as progress:
        solution = shopsim.solve(scenario, progress=progress, **options)
    outputs.deliver(solution)


@command(omit=("weights", *BEAM_OPTIONS))
def pareto(search: Search, source: Source, outputs: Outputs) -> None:
    """Find the best trade-offs between makespan and workloads."""
    scenario = source.load()
    outputs.check(*scenario.files)
    with progress_bar("Searching") as progress:
        front = shopsim.pareto(scenario, progress=progress, **search.keywords())
    outputs.deliver(front)


@command(omit=("seed",))
def check(
    source: Source,
    schedule: Annotated[
        Path, Argument(metavar="SCHEDULE", help="A schedule, or each machine's order of work.")
    ],
    outputs: Outputs,
) -> None:
    """Check a schedule, and list all that is wrong with it."""
    scenario = source.load()
    outputs.check(*scenario.files, schedule, suffixes=SCHEDULE_SUFFIXES)
    result = shopsim.check(scenario, schedule)
    outputs.deliver(result)
    if not result.feasible:
        raise Exit(INFEASIBLE)
