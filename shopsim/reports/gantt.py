"""The Gantt chart. A picture shows it whole; the page moves its parameters to zoom and select."""

from collections.abc import Iterator
from typing import Any

import altair as alt

from shopsim.reports.gantt_data import GanttData
from shopsim.reports.gantt_frame import IN_FOCUS, Frame
from shopsim.reports.gantt_key import MARKS, SHADES, key_of, legend_of
from shopsim.reports.gantt_labels import label_parameter, labels
from shopsim.reports.picture import Picture
from shopsim.reports.style import ALARM, INK, TIP, printable
from shopsim.reports.summary import answer, figures, size_of
from shopsim.results.result import Result

ROWS_ON_PAGE = 50

_WIDTH = 1000
_TALLEST = 1500
_MARK_ROW = 14  # pixels for each kind of mark under the chart
_MOST_RULES = 30
_CORNERS = alt.ExprRef("datum.pixels > 8 ? 3 : 0")


def gantt_picture(result: Result, by: str) -> Picture:
    data = GanttData(result)
    rows = len(data.names[by])
    frame = Frame(data, by, rows, min(_pitch(rows), _TALLEST / rows), legend=True)
    facts = [result.problem.name, size_of(result.problem)]
    facts += [f"{f.label} {f.value}" for f in figures(result)[:3] if result.feasible]
    subtitle = printable(" · ".join(filter(None, facts)))
    title = alt.Title(answer(result), subtitle=[subtitle, *data.notes])
    picture = Picture._of(_chart(frame).properties(title=title), **data.datasets)
    layout = {"bottom": {"direction": "vertical", "offset": 8 + _below(frame), "margin": 10}}
    picture.spec["config"]["legend"]["layout"] = layout
    return picture


def gantt_view(data: GanttData, by: str) -> dict[str, Any]:
    """The chart for the page, which supplies the data, the key and the left margin."""
    rows = min(len(data.names[by]), ROWS_ON_PAGE)
    frame = Frame(data, by, rows, _pitch(rows), legend=False)
    padding = {"top": 24, "right": 16, "bottom": 6 + _below(frame)}
    return Picture._of(_chart(frame)).spec | {"padding": padding}


def _pitch(rows: int) -> int:
    return 48 if rows <= 10 else 38 if rows <= 16 else 26 if rows <= 30 else 17


def _chart(frame: Frame) -> alt.LayerChart:
    layers = [*_shades(frame), *_rules(frame), *_bars(frame), *labels(frame), *_badges(frame)]
    layers += [*_marks(frame), _row_names(frame)]
    if frame.legend and (key := key_of(frame.data, frame.by)):
        layers.append(legend_of(key))
    chart = alt.LayerChart(layer=layers, width=_WIDTH, height=round(frame.rows * frame.pitch))
    return chart.add_params(*frame.parameters(), label_parameter(frame))


def _row_names(frame: Frame) -> alt.Chart:
    every = 1 + int(11 / frame.pitch)
    size = 12 if frame.pitch > 17 else 11
    names: alt.Chart = (
        alt.Chart(alt.sequence(0, frame.rows, every, as_="place"))
        .transform_calculate(row="first + datum.place + 0.5", name="rowNames[first + datum.place]")
        .mark_text(align="right", x=-10, limit=190, color=INK, fontSize=size)
    )
    return names.encode(y=frame.y("row"), text="name:N")


def _shades(frame: Frame) -> Iterator[alt.Chart]:
    top, bottom = frame.band
    middle = (top + bottom) / 2
    heights = {
        "closed": (0.0, 1.0),
        "down": (top - 0.04, bottom + 0.04),
        "paused": (middle - 0.05, middle + 0.05),
        "setup": (middle - 0.2, middle + 0.2),
        "lost work": (top, bottom),
        "planned": (0.77, 0.92),
    }
    opacity = alt.ExprRef(f"datum.job < 0 ? 0.75 : {IN_FOCUS} ? 1 : 0.15")
    for kind in filter(frame.data.kinds.__contains__, heights):
        boxes = frame.boxes("shades", f"datum.kind == '{kind}'", *heights[kind])
        if kind in ("paused", "planned"):
            edge = alt.ExprRef("datum.pixels > 6 ? 0.6 : 0")
            boxes = boxes.encode(fill=frame.fill())
            yield boxes.mark_rect(opacity=opacity, stroke="white", strokeWidth=edge, tooltip=TIP)
        elif kind == "down":
            yield boxes.mark_rect(
                color=SHADES[kind].colour,
                stroke=ALARM,
                strokeDash=[3, 2],
                strokeWidth=1,
                tooltip=TIP,
            )
        else:
            yield boxes.mark_rect(color=SHADES[kind].colour, opacity=opacity, tooltip=TIP)


def _bars(frame: Frame) -> Iterator[alt.Chart]:
    bars = frame.boxes("bars", "true", *frame.band).encode(fill=frame.fill())
    yield bars.mark_rect(
        cornerRadius=_CORNERS,
        stroke="white",
        strokeWidth=alt.ExprRef("datum.pixels > 4 ? 1 : 0"),
        opacity=alt.ExprRef(f"{IN_FOCUS} ? 1 : 0.15"),
        cursor="pointer",
        tooltip=TIP,
    )
    marked = "(datum.fault || (chosen < 0 ? outlined && datum.critical : datum.job == chosen))"
    yield frame.boxes("bars", marked, *frame.band).mark_rect(
        filled=False,
        cornerRadius=_CORNERS,
        stroke=alt.ExprRef(f"datum.fault ? '{ALARM}' : '{INK}'"),
        strokeWidth=alt.ExprRef("datum.fault ? 2 : datum.pixels > 8 && chosen < 0 ? 1.6 : 1"),
        tooltip=TIP,
    )


def _badges(frame: Frame) -> Iterator[alt.Chart]:
    """Each faulty bar carries the number of its first violation."""
    if "violation" in frame.data.kinds:
        faulty = frame.spans("bars", "datum.fault", *frame.band)
        faulty = faulty.transform_calculate(edge="datum.half > 0 ? datum.bottom : datum.top")
        corners = faulty.encode(x=frame.x("left"), y=frame.y("edge"))
        yield corners.mark_circle(color=ALARM, size=260, opacity=1, tooltip=TIP)
        numbers = corners.encode(text="fault:N")
        yield numbers.mark_text(color="white", fontSize=10, fontWeight="bold", tooltip=TIP)


def _marks(frame: Frame) -> Iterator[alt.Chart]:
    """A job's instants are in its row if it has one; all others line up under the chart."""
    under = _kinds_under(frame)
    for kind in filter(MARKS.__contains__, key_of(frame.data, frame.by)):
        look: dict[str, Any] = {
            "shape": MARKS[kind].shape,
            "color": MARKS[kind].colour,
            "filled": True,
            "stroke": "white",
            "strokeWidth": 0.6,
            "size": 110 if kind in under else min(110, frame.pitch**2 / 2),
            "opacity": alt.ExprRef(f"datum.job < 0 || {IN_FOCUS} ? 1 : 0.1"),
            "tooltip": TIP,
        }
        if kind in under:
            y = alt.ExprRef(f"height + {_MARK_ROW * (under.index(kind) + 1) - 4}")
            yield _instants(frame, kind).mark_point(**look, y=y)
        else:
            rows = frame.in_rows("marks", _in_view(kind))
            rows = rows.transform_calculate(row=f"datum.job + {sum(frame.band) / 2}")
            yield rows.mark_point(**look).encode(x=frame.x("start"), y=frame.y("row"))


def _rules(frame: Frame) -> Iterator[alt.Chart]:
    for kind, opacity in (("decision", 0.3), ("now", 1.0)):
        if 0 < sum(mark["kind"] == kind for mark in frame.data.datasets["marks"]) <= _MOST_RULES:
            colour = MARKS[kind].colour
            yield _instants(frame, kind).mark_rule(color=colour, strokeDash=[3, 3], opacity=opacity)


def _instants(frame: Frame, kind: str) -> alt.Chart:
    marks = alt.Chart(alt.NamedData("marks")).transform_filter(_in_view(kind))
    return marks.encode(x=frame.x("start"))


def _in_view(kind: str) -> str:
    return f"datum.kind == '{kind}' && inrange(datum.start, shown)"


def _kinds_under(frame: Frame) -> list[str]:
    kinds = ("decision", "now", *(("release", "cancellation") if frame.by == "machine" else ()))
    return [kind for kind in kinds if kind in frame.data.kinds]


def _below(frame: Frame) -> int:
    return _MARK_ROW * len(_kinds_under(frame))
