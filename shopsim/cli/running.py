"""The command `simulate`."""

from pathlib import Path
from typing import Annotated

from typer import Option

import shopsim
from scheduler.model.clock import Clock
from scheduler.model.ticks import Time
from shopsim.cli import values
from shopsim.cli.commands import command
from shopsim.cli.options import RULE_NAMES, Frozen, RunOptions, SearchOptions, SourceOptions, given
from shopsim.cli.outputs import ROW_SUFFIXES, SCHEDULE_SUFFIXES, Outputs
from shopsim.cli.studies import RunnerOptions
from shopsim.cli.terminal import progress_bar


@command(omit=["start"])
def simulate(
    *,
    policy: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="hybrid (the default), beam, rollout, repair, "
            "right-shift (the default with --plan), "
            "periodic:T, drift:D, frozen:W, rule:FORMULA, or dispatch:RULE with one of "
            f"{RULE_NAMES}.",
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
    run: RunOptions,
    runner: RunnerOptions,
    search: SearchOptions,
    source: SourceOptions,
    outputs: Outputs,
) -> None:
    """Run the shop in simulation, replanning as things happen.

    A live shop runs on from its now, by default with its plan kept.
    """
    from scenarios.io import read_plan

    source = run.dated(source)
    subject = source.subject(beside=[plan])
    scenario = subject.state.scenario
    inputs = (*source.files(scenario), plan)
    suffixes = SCHEDULE_SUFFIXES if replications is None else ROW_SUFFIXES
    running = runner.keywords(inputs)
    outputs.check(*inputs, runner.store, suffixes=suffixes)
    policy = values.policy(policy, scenario.problem.clock)
    options = given(policy=policy, plan=source.read(read_plan, plan, scenario.problem))
    lookahead = "inf" if lookahead == "all" else lookahead
    options |= _times(scenario.problem.clock, lookahead=lookahead, frozen=frozen, warmup=warmup)
    options |= given(replication=replication, replications=replications, deadline=deadline)
    options |= search.keywords() | run.keywords(scenario.problem.clock) | running
    with progress_bar("Simulating") as progress:
        result = shopsim.simulate(subject, progress=progress, **options)
    outputs.deliver(result)


def _times(clock: Clock | None, **texts: str | None) -> dict[str, Time]:
    return {name: values.time(text, f"--{name}", clock) for name, text in given(**texts).items()}
