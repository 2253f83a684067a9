"""One HTML file that holds all it needs, and is forbidden to fetch anything."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from typing import Any, NamedTuple

import jinja2
import vl_convert

from shopsim.reports.picture import Picture
from shopsim.reports.study_charts import Chart
from shopsim.reports.summary import Figure

MAX_ROWS = 2_000

_NUMBER = re.compile(r"[-+−]?[\d.,]+(%| \w{1,3})?( [±(\[].*)?|[-–]?")


class Cell(NamedTuple):
    """Text that is more: the `share` of a meter, an `alarm`, or a button that shows a `job`."""

    text: str
    share: float | None = None
    alarm: bool = False
    job: int | None = None


Rows = list[list[str | Cell]]


class Table(NamedTuple):
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str | Cell]]
    note: str = ""


@dataclass(frozen=True, kw_only=True)
class Page:
    """From the top: the answer, its figures, violations, charts, the Gantt chart and tables."""

    name: str
    answer: str
    details: Sequence[str] = ()
    alarm: bool = False
    figures: Sequence[Figure] = ()
    facts: Sequence[tuple[str, str]] = ()
    violations: Sequence[dict[str, Any]] = ()
    gantt: dict[str, Any] | None = None
    charts: Sequence[Chart] = ()
    tables: Sequence[Table] = ()

    def html(self) -> str:
        environment = jinja2.Environment(
            loader=jinja2.PackageLoader(__package__, "assets"),
            autoescape=True,
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        environment.policies["json.dumps_kwargs"] = {
            "separators": (",", ":"),
            "ensure_ascii": False,
        }
        environment.filters.update(cell=_cell, numeric_columns=_numeric_columns)
        return environment.get_template("page.html").render(
            page=self,
            data={"gantt": self.gantt, "charts": [Picture._of(c.plot).spec for c in self.charts]},
            libraries=_libraries(),
            most=MAX_ROWS,
            version=version("shopsim"),
        )


def _cell(given: str | Cell) -> Cell:
    return given if isinstance(given, Cell) else Cell(given)


def _numeric_columns(table: Table) -> list[bool]:
    """Which columns to align on the right. The first one names the row, whatever it holds."""
    return [
        column > 0 and all(_NUMBER.fullmatch(_cell(row[column]).text) for row in table.rows)
        for column in range(len(table.header))
    ]


@cache
def _libraries() -> str:
    """Vega, Vega-Lite and Vega-Embed as one script."""
    return vl_convert.javascript_bundle("window.vegaEmbed = vegaEmbed;")
