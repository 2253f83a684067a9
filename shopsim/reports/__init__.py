"""Results as text, workbooks, charts and pages. A result's own methods call these functions.

The libraries that draw and write workbooks load only when they are needed.
"""

import json
from base64 import b64encode
from collections.abc import Iterable, Mapping
from functools import singledispatch
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

from scenarios.io import csv_text, write_schedule
from scenarios.io.files import FilePath, write_atomically
from scheduler.model.errors import InputError, unknown
from shopsim.reports.graphml import graphml
from shopsim.reports.live import explanation_text, history_text, promise_text, revision_text
from shopsim.reports.studies.findings import answer_of, study_text
from shopsim.reports.studies.results_table import TABLE_SUFFIXES, table_text
from shopsim.reports.summary import front_text, replan_text, result_text
from shopsim.results.live import Explanation, History, Promise, Revision
from shopsim.results.result import Result
from shopsim.results.run import Replan
from shopsim.results.solution import Front
from shopsim.results.study import Comparison, Study

if TYPE_CHECKING:
    from shopsim.reports.drawing.picture import Picture

__all__ = [
    "answer_of",
    "chart_of",
    "gantt_of",
    "inline_html",
    "save",
    "save_lists",
    "table_of",
    "text_of",
    "write_report",
]


@singledispatch
def text_of(subject: object) -> str:
    """What a result prints."""
    raise NotImplementedError(type(subject))


text_of.register(Result, result_text)
text_of.register(Replan, replan_text)
text_of.register(Revision, revision_text)
text_of.register(Explanation, explanation_text)
text_of.register(History, history_text)
text_of.register(Promise, promise_text)
text_of.register(Front, front_text)
text_of.register(Study, study_text)


@singledispatch
def save(subject: object, path: FilePath) -> None:
    """Write a result in the format that the suffix of `path` names."""
    raise NotImplementedError(type(subject))


@save.register
def _save_rows(subject: Front | Study, path: FilePath) -> None:
    """Write the rows of a front or a study as CSV or a workbook, or all of it as JSON."""
    suffix = _suffix(path, "a table", ".csv", ".tsv", ".json", ".xlsx")
    if suffix == ".json":
        _write_json(path, subject.to_dict())
    elif suffix == ".xlsx":
        from shopsim.reports.workbooks.writer import rows_workbook

        write_atomically(path, rows_workbook(subject.rows, subject.to_dict()))
    else:
        write_atomically(path, csv_text(subject.rows, "," if suffix == ".csv" else "\t"))


@save.register
def _save_comparison(study: Comparison, path: FilePath) -> None:
    if _suffix(path, "a table", ".csv", ".tsv", ".json", ".xlsx", ".md", ".tex") in (".md", ".tex"):
        table_of(study, path)
    else:
        _save_rows(study, path)


@save.register
def _save_schedule(result: Result, path: FilePath) -> None:
    suffix = _suffix(path, "a schedule", ".csv", ".tsv", ".json", ".xlsx", ".graphml")
    if suffix == ".json":
        _write_json(path, result.to_dict())
    elif suffix == ".xlsx":
        from shopsim.reports.workbooks.schedule import result_workbook

        write_atomically(path, result_workbook(result))
    elif suffix == ".graphml":
        write_atomically(path, graphml(result.graph))
    else:
        write_schedule(path, result.problem, result.schedule, result.assignments, result._record)


def save_lists(result: Result, path: FilePath, only: str | Iterable[str]) -> None:
    from shopsim.reports.workbooks.schedule import lists_workbook

    if Path(path).suffix.lower() != ".xlsx":
        raise InputError(f"{path}: work lists are written as .xlsx")
    write_atomically(path, lists_workbook(result, only))


def table_of(study: Comparison, path: FilePath | None) -> str:
    text = table_text(study, ".md" if path is None else _suffix(path, "a table", *TABLE_SUFFIXES))
    if path is not None:
        write_atomically(path, text)
    return text


def write_report(subject: Result | Front | Study, path: FilePath) -> None:
    """The page of a result, a Pareto front or a study."""
    from shopsim.reports.pages import page_of

    _suffix(path, "a report", ".html", ".htm")
    write_atomically(path, page_of(subject).html())


def gantt_of(result: Result, path: FilePath | None, by: str) -> "Picture":
    from shopsim.reports.gantt import gantt_picture

    if by not in ("machine", "job"):
        raise InputError(unknown("kind of row", by, ("machine", "job")))
    return _saved(gantt_picture(result, by), path)


def chart_of(subject: Front | Study, path: FilePath | None = None) -> "Picture":
    """The charts of a Pareto front or a study."""
    from shopsim.reports.drawing.charts import picture_of

    return _saved(picture_of(subject), path)


def inline_html(subject: Result | Front | Study) -> str:
    """What a notebook shows: the printed summary over the chart. It needs no script."""
    picture = (
        gantt_of(subject, None, "machine") if isinstance(subject, Result) else chart_of(subject)
    )
    png, size = picture._repr_png_()
    source = f"data:image/png;base64,{b64encode(png).decode()}"
    image = f'<img alt="chart" width="{size["width"]}" style="max-width:100%" src="{source}">'
    return f"<pre>{escape(text_of(subject))}</pre>{image}"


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
