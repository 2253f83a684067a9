"""What results need in order to print, save and draw themselves.

Results hold data only. `shopsim.reports` knows them and does that work, so they cannot import it.
The root of the package joins the two.
"""

from collections.abc import Callable, Iterable
from os import PathLike
from typing import Any, Protocol

_Path = str | PathLike[str]


class Drawing(Protocol):
    """A chart that shows in a notebook."""

    @property
    def spec(self) -> dict[str, Any]:
        """Its Vega-Lite description."""

    def save(self, path: _Path) -> None:
        """Write a .png, .svg or .pdf file."""


class Presenter(Protocol):
    """Each function takes the result first."""

    def text_of(self, result: Any, /) -> str: ...
    def answer_of(self, study: Any, /) -> tuple[str, ...]: ...
    def inline_html(self, result: Any, /) -> str: ...
    def save(self, result: Any, path: _Path, /) -> None: ...
    def save_lists(self, result: Any, path: _Path, only: str | Iterable[str], /) -> None: ...
    def table_of(self, study: Any, path: _Path | None, /) -> str: ...
    def write_report(self, result: Any, path: _Path, /) -> None: ...
    def gantt_of(self, result: Any, path: _Path | None, by: str, /) -> Drawing: ...
    def chart_of(self, result: Any, path: _Path | None, /) -> Drawing: ...


_load: Callable[[], Presenter]


def present_with(load: Callable[[], Presenter]) -> None:
    """Have results shown by what `load` returns. It is not called until one is shown."""
    global _load
    _load = load


def presenter() -> Presenter:
    return _load()
