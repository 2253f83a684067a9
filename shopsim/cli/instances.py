"""The commands that make files to work on: generate, convert and example."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import shopsim
from scenarios.examples import EXAMPLES
from scenarios.generators import FEATURES, FURTHER_FEATURES
from scheduler.model.errors import InputError
from scheduler.model.problem import Problem
from shopsim.cli.commands import command
from shopsim.cli.options import SourceOptions, given
from shopsim.cli.outputs import check_output
from shopsim.cli.terminal import note, show

_FEATURES_HELP = f"Any of {', '.join(FEATURES)}, or all of those; {', '.join(FURTHER_FEATURES)}."
_KINDS = ".fjs, .jss, .csv, .tsv, .xlsx, .ods or .json"


@command()
def generate(
    jobs: Annotated[int | None, Option(metavar="N", help="Jobs (10).")] = None,
    machines: Annotated[int | None, Option(metavar="N", help="Machines (5).")] = None,
    operations: Annotated[int | None, Option(metavar="N", help="Operations in a job (5).")] = None,
    choices: Annotated[
        int | None, Option(metavar="N", help="The most machines that can run an operation (3).")
    ] = None,
    longest: Annotated[int | None, Option(metavar="T", help="The longest duration (20).")] = None,
    features: Annotated[
        list[str] | None,
        Option("--with", metavar="FEATURE,...", help=_FEATURES_HELP),
    ] = None,
    seed: Annotated[int | None, Option(metavar="N", help="Seed of the random draws (0).")] = None,
    out: Annotated[
        Path | None, Option(metavar="FILE", help=f"Save as {_KINDS}, instead of printing.")
    ] = None,
    as_json: Annotated[
        bool, Option("--json", help="Print JSON instead of .fjs text, as --with does too.")
    ] = False,
) -> None:
    """Make a random instance."""
    from scenarios.io import PROBLEM_SUFFIXES
    from scenarios.io.formats.fjs import fjs_text
    from scenarios.io.formats.problem_json import json_text, problem_document

    if out is not None:
        check_output(out, suffixes=PROBLEM_SUFFIXES)
    wanted = [name.strip() for listed in features or () for name in listed.split(",")]
    size = given(jobs=jobs, machines=machines, operations=operations, choices=choices)
    problem = shopsim.generate(**size, **given(longest=longest, seed=seed), features=wanted)
    if out is not None:
        shopsim.save(problem, out)
        _note_written(out, problem)
    if as_json or (wanted and out is None):
        show(json_text(problem_document(problem)).rstrip())
    elif out is None:
        show(fjs_text(problem).rstrip())


@command(omit=("weights", "seed"))
def convert(
    source: SourceOptions,
    target: Annotated[
        Path | None, Argument(metavar="[TARGET]", help=f"The file to write: {_KINDS}.")
    ] = None,
    out: Annotated[Path | None, Option(metavar="FILE", help="The same as TARGET.")] = None,
) -> None:
    """Write an instance in another format.

    A warning names whatever that format cannot hold.
    """
    if (target and out) or not (path := target or out):
        raise InputError("name one file to write, as in: shopsim convert shop.xlsx shop.json")
    scenario = source.load()
    check_output(path, source.files(scenario))
    shopsim.save(scenario if scenario.files else scenario.problem, path)
    _note_written(path, scenario.problem)


@command()
def example(
    name: Annotated[
        str | None, Argument(metavar="[NAME]", help="Leave it out to list the examples.")
    ] = None,
    out: Annotated[Path, Option(metavar="FOLDER", help="Where to copy it.")] = Path(),
    force: Annotated[bool, Option("--force", help="Replace files that you have edited.")] = False,
) -> None:
    """Copy a shipped example out, to run and to edit."""
    if name is None:
        width = max(map(len, EXAMPLES))
        show("\n".join(f"{key:<{width}}  {shipped.about}" for key, shipped in EXAMPLES.items()))
        return
    shopsim.example(name, out, force=force)
    note(f"Wrote {', '.join(str(out / file) for file in EXAMPLES[name].files)}")


def _note_written(path: Path, problem: Problem) -> None:
    from shopsim.reports.wording import size_of

    note(f"Wrote {path}: {size_of(problem)}")
