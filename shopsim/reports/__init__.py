"""Workbooks, charts and pages. Their libraries load only when one is asked for."""

from typing import TYPE_CHECKING

from scenarios.formats import write_schedule
from scenarios.formats.files import FilePath

if TYPE_CHECKING:
    from shopsim.result import Result


def save_result(result: "Result", path: FilePath) -> None:
    write_schedule(path, result.problem, result.schedule)
