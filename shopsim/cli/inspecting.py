"""The command that shows how a file is read."""

from pathlib import Path
from typing import Annotated

from typer import Option

from scheduler.model.errors import InputError
from shopsim.cli.commands import command
from shopsim.cli.options import SourceOptions
from shopsim.cli.outputs import check_output
from shopsim.cli.terminal import note, show


@command(omit=("weights", "release", "seed"))
def inspect(
    source: SourceOptions,
    out: Annotated[
        Path | None,
        Option(metavar="FILE.toml", help="Write the mapping as a scenario file, to edit."),
    ] = None,
    as_json: Annotated[bool, Option("--json", help="Print JSON instead of text.")] = False,
) -> None:
    """Show how each sheet and column of a file is understood.

    It works on a file that does not load, and fails for that or for a warning only with --strict.
    """
    from scenarios.io.files import write_atomically
    from scenarios.io.formats.problem_json import json_text
    from scenarios.io.inspection import inspect_file
    from scenarios.io.mapping import mapping_text
    from scenarios.io.problem_reading import Options
    from shopsim.reports.inspection import inspection_document, inspection_text

    if out is not None:
        check_output(out, (source.file, source.jobs), suffixes=(".toml",))
        if out.exists():
            raise InputError(f"{out} exists, and may have been edited; remove it, or name another")
    found = inspect_file(source.file, Options(**source.reading(source.columns)))
    show(json_text(inspection_document(found)).rstrip() if as_json else inspection_text(found))
    if out is not None:
        write_atomically(out, mapping_text(found, out))
        note(f"Wrote {out}: edit it, and give it to any command in place of {found.path.name}")
    if source.strict and (found.reading is None or found.reading.warnings):
        raise InputError("with --strict, the file must load without a warning")
