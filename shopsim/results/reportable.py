"""The one bridge from results to `shopsim.reports`."""

from importlib import import_module
from typing import Any, Protocol

from scenarios.io.files import FilePath


class Drawing(Protocol):
    """A chart that shows in a notebook."""

    @property
    def spec(self) -> dict[str, Any]:
        """Its Vega-Lite description."""

    def save(self, path: FilePath) -> None:
        """Write a .png, .svg or .pdf file."""


class Printed:
    """Gives a result its text.

    Results hold no wording or drawing, and `shopsim.reports` imports them. So these methods look
    that package up when they are called, which also works for a result that was just unpickled.
    """

    def __str__(self) -> str:
        return str(self._through_reports("text_of"))

    def _through_reports(self, function: str, *arguments: Any) -> Any:
        return vars(import_module("shopsim.reports"))[function](self, *arguments)


class Reportable(Printed):
    """Gives a result the methods that save and draw it, too."""

    def save(self, path: FilePath) -> None:
        """Write the result to a file.

        Parameters
        ----------
        path
            A .json file gets `to_dict()`. A .csv, .tsv or .xlsx file gets the schedule, or the
            `rows` of a front or a study. A schedule's graph can be saved as .graphml.

        Raises
        ------
        InputError
            If the suffix is none of these.
        """
        self._through_reports("save", path)

    def report(self, path: FilePath) -> None:
        """Write one HTML page that works offline.

        Parameters
        ----------
        path
            The .html file to write.
        """
        self._through_reports("write_report", path)

    def _repr_html_(self) -> str:
        return str(self._through_reports("inline_html"))


class Charted(Reportable):
    """A result of many schedules, which has a chart where one schedule has a Gantt chart."""

    def chart(self, path: FilePath | None = None) -> Drawing:
        """Draw a front's trade-off, or what a study found.

        Parameters
        ----------
        path
            A .png, .svg or .pdf file to save the chart to.

        Returns
        -------
        Drawing
            The chart, which shows in a notebook.
        """
        drawing: Drawing = self._through_reports("chart_of", path)
        return drawing
