"""Where a command's result goes."""

import json
import os
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Exit, Option

from scheduler.model.errors import InputError
from shopsim.cli.commands import INFEASIBLE
from shopsim.cli.terminal import note, show

ROW_SUFFIXES = (".csv", ".tsv", ".json", ".xlsx")
SCHEDULE_SUFFIXES = (*ROW_SUFFIXES, ".graphml")
PAGE_SUFFIXES = (".html", ".htm")
PICTURE_SUFFIXES = (".png", ".svg", ".pdf")

AsJson = Annotated[bool, Option("--json", help="Print one JSON object instead of the summary.")]


@dataclass(frozen=True)
class Outputs:
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Save the result as .csv, .json or .xlsx.")
    ] = None
    report: Annotated[
        Path | None, Option(metavar="FILE.html", help="Write a report that opens offline.")
    ] = None
    gantt: Annotated[
        Path | None, Option(metavar="FILE.png", help="Draw the chart as .png, .svg or .pdf.")
    ] = None
    as_json: AsJson = False
    only: Annotated[
        list[str] | None,
        Option(
            metavar="WHAT",
            help="With --out FILE.xlsx: just the work lists of this day, shift, centre or person.",
        ),
    ] = None

    def check(self, *inputs: Path | None, suffixes: Collection[str] = ROW_SUFFIXES) -> None:
        """Refuse now what could not be written once the work is done."""
        workbook = self.out is not None and self.out.suffix.lower() == ".xlsx"
        if self.only and not (workbook and ".graphml" in suffixes):
            raise InputError("--only limits the work lists of one schedule; give --out FILE.xlsx")
        for path, allowed in (
            (self.out, suffixes),
            (self.report, PAGE_SUFFIXES),
            (self.gantt, PICTURE_SUFFIXES),
        ):
            if path is not None:
                check_output(path, inputs, allowed)

    def deliver(self, result: Any, *, fail_if_stranded: bool = True) -> None:
        """Print and save. Neither a full disk nor a closed pipe costs the other its turn."""
        try:
            show(json.dumps(result.to_dict()) if self.as_json else str(result))
            if getattr(result, "interrupted", False):
                note("Interrupted: this is the result so far.")
        finally:
            self._save(result)
        # An assembly that is only held up by a cancelled part is what the user asked for.
        stranded = set(getattr(result, "stranded", ())) - set(getattr(result, "held_up", ()))
        if (stranded and fail_if_stranded) or not getattr(result, "feasible", True):
            raise Exit(INFEASIBLE)

    def _save(self, result: Any) -> None:
        draw = "gantt" if hasattr(result, "gantt") else "chart"
        for path, write in (self.out, "save"), (self.gantt, draw), (self.report, "report"):
            if path is not None:
                limits = {"only": self.only} if self.only and write == "save" else {}
                getattr(result, write)(path, **limits)
                note(f"Wrote {path}")


def check_output(
    path: Path, inputs: Iterable[Path | None] = (), suffixes: Collection[str] = ()
) -> None:
    """Refuse a path that cannot be written, has the wrong suffix, or is one of the `inputs`."""
    folder = path.absolute().parent
    if path.is_dir():
        raise InputError(f"cannot write {path}: it is a folder")
    if suffixes and path.suffix.lower() not in suffixes:
        raise InputError(f"cannot write {path}: the name must end in {', '.join(suffixes)}")
    if not folder.is_dir():
        raise InputError(f"cannot write {path}: there is no folder {path.parent}")
    if not os.access(folder, os.W_OK) or (path.exists() and not os.access(path, os.W_OK)):
        raise InputError(f"cannot write {path}: permission denied")
    if any(_is_same_file(path, other) for other in inputs if other):
        raise InputError(f"cannot write {path}: it is an input of this command")


def _is_same_file(one: Path, other: Path) -> bool:
    if one.exists() and other.exists():
        return one.samefile(other)
    return os.path.realpath(one) == os.path.realpath(other)
