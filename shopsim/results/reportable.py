"""The methods by which results print, save and draw themselves."""

from scenarios.io.files import FilePath
from shopsim.results.presenter import Drawing, presenter


class Printed:
    """Gives a result its text."""

    def __str__(self) -> str:
        return presenter().text_of(self)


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
        presenter().save(self, path)

    def report(self, path: FilePath) -> None:
        """Write one HTML page that works offline.

        Parameters
        ----------
        path
            The .html file to write.
        """
        presenter().write_report(self, path)

    def _repr_html_(self) -> str:
        return presenter().inline_html(self)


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
        return presenter().chart_of(self, path)
