"""The page and the picture of whatever a command returns."""

from collections.abc import Iterator
from operator import attrgetter
from textwrap import wrap
from typing import TYPE_CHECKING, Any

import altair as alt

from scheduler.model.objective import TRADED
from scheduler.model.ticks import format_time
from scheduler.model.wording import counted
from shopsim.reports.page import Page, Table
from shopsim.reports.picture import Picture
from shopsim.reports.plots import scatter
from shopsim.reports.result_page import gantt_section, result_page
from shopsim.reports.study_charts import Chart, study_charts
from shopsim.reports.style import printable
from shopsim.reports.summary import LABELS, Figure, formula, lasting, rounded, size_of
from shopsim.results.result import Result
from shopsim.results.solution import Front

if TYPE_CHECKING:
    from shopsim.results.study import Study

_MOST_NUMBERED = 40
_TITLE_WIDTH = 105
_PANEL: dict[str, Any] = {"fontSize": 13, "frame": "group"}


def page_of(subject: "Result | Front | Study") -> Page:
    if isinstance(subject, Result):
        return result_page(subject)
    return _front_page(subject) if isinstance(subject, Front) else _study_page(subject)


def picture_of(subject: "Front | Study") -> Picture:
    """A picture stands alone, so it has the answer for its title."""
    if isinstance(subject, Front):
        answer, charts = _front_answer(subject), [_front_chart(subject)]
    else:
        answer, charts = subject.answer[0], study_charts(subject.to_dict())
    plots = [
        plot.properties(title=alt.Title(f"{title[0].upper()}{title[1:]}", subtitle=note, **_PANEL))
        for title, plot, note in charts
    ]
    title = alt.Title(wrap(printable(answer), _TITLE_WIDTH))
    whole = alt.VConcatChart(vconcat=plots, title=title, spacing=28)
    return Picture._of(whole.resolve_scale(color="independent", fill="independent"))


def _study_page(study: "Study") -> Page:
    answer, *details = study.answer
    settings = study.settings.items()
    return Page(
        name=study.name,
        answer=answer,
        details=details,
        facts=[
            (key, str(value)) for key, value in settings if isinstance(value, str | int | float)
        ],
        charts=study_charts(study.to_dict()),
        tables=[Table(*table) for table in study._tables() if table.rows],
    )


def _front_page(front: Front) -> Page:
    number, best = min(enumerate(front, 1), key=lambda point: point[1].objective)
    header = ("Point", *(LABELS[measure] for measure in (*TRADED, "objective")))
    rows = [
        [str(point), *_traded(result).values(), format_time(rounded(result.objective))]
        for point, result in enumerate(front, 1)
    ]
    details = [f"{size_of(front.problem)}. No schedule found beats any of these on all three."]
    return Page(
        name=front.problem.name,
        answer=_front_answer(front),
        details=details + ["The search was interrupted."] * front.interrupted,
        figures=list(_extremes(front)),
        charts=[_front_chart(front)],
        gantt=gantt_section(best, f"Point {number}, which has the lowest F"),
        tables=[Table("All points", header, rows, f"F = {formula(best.weights)}")],
    )


def _front_answer(front: Front) -> str:
    if len(front) == 1:
        return "One schedule is the best found on makespan, total and largest workload alike"
    return f"{counted(len(front), 'schedule')} trade off makespan, total and largest workload"


def _extremes(front: Front) -> Iterator[Figure]:
    for measure in TRADED:
        best = min(front, key=attrgetter(measure))
        values = _traded(best)
        value = values.pop(LABELS[measure])
        others = ", ".join(f"{label} {text}" for label, text in values.items())
        point = next(number for number, result in enumerate(front, 1) if result is best)
        yield Figure(f"best {LABELS[measure]}", value, f"point {point}: {others}")


def _front_chart(front: Front) -> Chart:
    rows = [
        {
            **{measure: result.measures[measure] for measure in TRADED},
            "text": str(point) if len(front) <= _MOST_NUMBERED else "",
            "tip": {"title": f"Point {point}", **_traded(result)},
        }
        for point, result in enumerate(front, 1)
    ]
    plot = scatter(rows, {measure: LABELS[measure] for measure in TRADED})
    return Chart("The trade-off", plot, "Each point is a schedule. Left, low and dark are better.")


def _traded(result: Result) -> dict[str, str]:
    return {LABELS[name]: lasting(result.problem, result.measures[name]) for name in TRADED}
