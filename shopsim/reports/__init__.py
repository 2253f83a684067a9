"""Workbooks, charts and pages. Their libraries load only when one is asked for."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from scenarios.io import csv_text, write_schedule
from scenarios.io.files import FilePath, write_atomically
from scheduler.model.errors import InputError, unknown

if TYPE_CHECKING:
    from shopsim.reports.picture import Picture
    from shopsim.results.result import Result


def save_result(result: "Result", path: FilePath) -> None:
    suffix = _suffix(path, "a schedule", ".csv", ".tsv", ".json", ".xlsx", ".graphml")
    if suffix == ".json":
        _write_json(path, result.to_dict())
    elif suffix == ".xlsx":
        from shopsim.reports.workbook import result_workbook

        write_atomically(path, result_workbook(result))
    elif suffix == ".graphml":
        from shopsim.reports.graphml import graphml

        write_atomically(path, graphml(result.graph))
    else:
        write_schedule(path, result.problem, result.schedule)


def write_rows(
    path: FilePath, rows: Sequence[Mapping[str, Any]], document: Mapping[str, Any]
) -> None:
    """Tidy `rows` as CSV or a workbook, or the whole `document` as JSON."""
    suffix = _suffix(path, "a table", ".csv", ".tsv", ".json", ".xlsx")
    if suffix == ".json":
        _write_json(path, document)
    elif suffix == ".xlsx":
        from shopsim.reports.workbook import rows_workbook

        write_atomically(path, rows_workbook(rows, document))
    else:
        write_atomically(path, csv_text(rows, "," if suffix == ".csv" else "\t"))


def write_report(subject: Any, path: FilePath) -> None:
    """The page of a result, a Pareto front or a study."""
    from shopsim.reports.pages import page_of

    _suffix(path, "a report", ".html", ".htm")
    write_atomically(path, page_of(subject).html())


def gantt_of(result: "Result", path: FilePath | None = None, *, by: str = "machine") -> "Picture":
    from shopsim.reports.gantt import gantt_picture

    if by not in ("machine", "job"):
        raise InputError(unknown("kind of row", by, ("machine", "job")))
    return _saved(gantt_picture(result, by), path)


def chart_of(subject: Any, path: FilePath | None = None) -> "Picture":
    """The charts of a Pareto front or a study."""
    from shopsim.reports.pages import picture_of

    return _saved(picture_of(subject), path)


def inline_html(subject: Any) -> str:
    """What a notebook shows: the printed summary over the chart, with no script to be trusted."""
    from base64 import b64encode
    from html import escape

    png, size = (subject.gantt() if hasattr(subject, "gantt") else chart_of(subject))._repr_png_()
    source = f"data:image/png;base64,{b64encode(png).decode()}"
    image = f'<img alt="chart" width="{size["width"]}" style="max-width:100%" src="{source}">'
    return f"<pre>{escape(str(subject))}</pre>{image}"


def _saved(picture: "Picture", path: FilePath | None) -> "Picture":
    if path is not None:
        picture.save(path)
    return picture


def _suffix(path: FilePath, what: str, *allowed: str) -> str:
    if (suffix := Path(path).suffix.lower()) not in allowed:
        raise InputError(f"{path}: {what} is written as {', '.join(allowed[:-1])} or {allowed[-1]}")
    return suffix


def _write_json(path: FilePath, document: Mapping[str, Any]) -> None:
    write_atomically(path, json.dumps(document, indent=1, ensure_ascii=False) + "\n")
