"""The command line. Commands import the library when they run, so that --help is quick."""

import atexit
import gc
from collections.abc import Sequence
from typing import Annotated

import typer

import shopsim
from shopsim.cli import board, inspecting, instances, live, planning, running, studies
from shopsim.cli.terminal import show

app = typer.Typer(
    add_completion=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

for _command in (
    planning.solve,
    running.simulate,
    planning.check,
    live.replan,
    live.promise,
    live.why,
    live.history,
    board.board,
    planning.pareto,
    studies.whatif,
    studies.compare,
    inspecting.inspect,
    instances.generate,
    instances.convert,
    instances.example,
):
    # Left to itself, Typer cuts the list of commands off in mid-sentence.
    app.command(short_help=(_command.__doc__ or "").partition("\n")[0])(_command)


def _show_version(wanted: bool) -> None:
    if wanted:
        show(f"shopsim {shopsim.__version__}")
        raise typer.Exit


@app.callback()
def _top(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """A flexible job-shop scheduler that lives inside a shop simulation.

    \b
    To begin:
      shopsim example workshop
      shopsim solve workshop.csv --report plan.html

    Exit status: 0 done, 1 infeasible schedule, 2 bad input, 70 internal error.
    """


def main(arguments: Sequence[str] | None = None) -> None:
    # Collecting numba's objects on the way out would take a quarter of a small solve's time.
    atexit.register(gc.freeze)
    app(arguments, prog_name="shopsim")
