"""The commands for a shop at work: simulate and replan."""

from collections.abc import Collection
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import shopsim
from scheduler.model.clock import Clock
from scheduler.model.errors import InputError
from scheduler.model.ticks import Time
from shopsim.cli import values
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
from shopsim.cli.studies import RunnerOptions
from shopsim.cli.terminal import progress_bar

Frozen = Annotated[
    str | None, Option(metavar="T", help="Leave alone what is planned to start within this time.")
]


@command()
def simulate(
    *,
    policy: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="hybrid (the default), beam, right-shift (the default with --plan), periodic:T, "
            f"drift:D, frozen:W, or dispatch:RULE with one of {RULE_NAMES}.",
        ),
    ] = None,
    plan: Annotated[Path | None, Option(metavar="SCHEDULE", help="Execute this schedule.")] = None,
    lookahead: Annotated[
        str | None,
        Option(metavar="T", help="How long before its release a job is known (0), or 'all'."),
    ] = None,
    frozen: Frozen = None,
    warmup: Annotated[
        str | None, Option(metavar="T", help="Leave this first stretch out of the statistics.")
    ] = None,
    replication: Annotated[
        int | None, Option(metavar="K", help="Which random future a single run meets (0).")
    ] = None,
    replications: Annotated[
        int | None, Option(metavar="N", help="Run this many futures, and give distributions.")
    ] = None,
    deadline: Annotated[
        str | None, Option(metavar="T", help="With --replications: the chance of finishing by T.")
    ] = None,
    runner: RunnerOptions,
    search: SearchOptions,
    source: SourceOptions,
    outputs: Outputs,
) -> None:
    """Run the shop in simulation, replanning as things happen."""
    from scenarios.io import read_schedule

    scenario = source.load(beside=[plan])
    inputs = (*source.files(scenario), plan)
    suffixes = SCHEDULE_SUFFIXES if replications is None else ROW_SUFFIXES
    running = runner.keywords(inputs)
    outputs.check(*inputs, runner.store, suffixes=suffixes)
    options = given(policy=policy, plan=source.read(read_schedule, plan, scenario))
    lookahead = "inf" if lookahead == "all" else lookahead
    options |= _times(scenario.problem.clock, lookahead=lookahead, frozen=frozen, warmup=warmup)
    options |= given(replication=replication, replications=replications, deadline=deadline)
    options |= search.keywords() | running
    with progress_bar("Simulating") as progress:
        result = shopsim.simulate(scenario, progress=progress, **options)
    outputs.deliver(result)


@command(omit=BEAM_OPTIONS)
def replan(
    *,
    now: Annotated[str, Option(metavar="T", help="The time now: a number, or a date and time.")],
    actuals: Annotated[
        Path | None,
        Option(metavar="FILE", help="What really started and ended (else: all as scheduled)."),
    ] = None,
    down: Annotated[
        list[str] | None,
        Option(
            metavar="MACHINE[:T]",
            help="A machine that is down for T from now, or for good; repeat for several.",
        ),
    ] = None,
    restart: Annotated[
        bool, Option("--restart", help="Work on a broken machine starts over instead of resuming.")
    ] = False,
    add: Annotated[Path | None, Option(metavar="JOBS_FILE", help="New jobs to fit in.")] = None,
    cancel: Annotated[
        list[str] | None, Option(metavar="JOB", help="A job to drop; repeat for several.")
    ] = None,
    frozen: Frozen = None,
    method: Method = None,
    search: SearchOptions,
    source: SourceOptions,
    schedule: Annotated[Path, Argument(metavar="SCHEDULE", help="The schedule in force.")],
    outputs: Outputs,
) -> None:
    """Keep what has started, and plan the rest afresh."""
    from scenarios.io import read_actuals, read_jobs, read_schedule

    scenario = source.load(beside=[schedule, actuals, add])
    outputs.check(*source.files(scenario), schedule, actuals, add, suffixes=SCHEDULE_SUFFIXES)
    repairs = _repairs(down or [], [machine.name for machine in scenario.problem.machines])
    options = search.keywords() | given(
        schedule=source.read(read_schedule, schedule, scenario),
        actuals=source.read(read_actuals, actuals, scenario),
        add=source.read(read_jobs, add, scenario),
        down=repairs,
        restart=restart,
        cancel=cancel,
        method=method,
        **_times(scenario.problem.clock, frozen=frozen),
    )
    with progress_bar("Replanning") as progress:
        result = shopsim.replan(scenario, now=now, progress=progress, **options)
    outputs.deliver(result)


def _times(clock: Clock | None, **texts: str | None) -> dict[str, Time]:
    return {name: values.time(text, f"--{name}", clock) for name, text in given(**texts).items()}


def _repairs(down: list[str], machines: Collection[str]) -> dict[str, str | None]:
    """Both a name and a time such as 01:30 may hold colons, so known names decide the split."""
    repairs: dict[str, str | None] = {}
    for text in down:
        known = [name for name in machines if f"{text}:".startswith(f"{name}:")]
        name = max(known, key=len, default=text.partition(":")[0])
        if text == f"{name}:":
            raise InputError(f"--down: expected MACHINE:T, or MACHINE for good, not {text!r}")
        if name in repairs:
            raise InputError(f"--down: {name!r} is given twice")
        repairs[name] = None if text == name else text.removeprefix(f"{name}:")
    return repairs
