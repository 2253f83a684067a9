"""The Gantt chart. A picture shows it whole; the page moves its parameters to zoom and select."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import altair as alt

from shopsim.reports.gantt_data import GanttData
from shopsim.reports.orders import answer
from shopsim.reports.picture import Picture
from shopsim.reports.style import ACCENT, ALARM, BAR_COLOURS, INK, TIP, printable
from shopsim.reports.summary import figures
from shopsim.reports.wording import size_of
from shopsim.results.result import Result


class Look(NamedTuple):
    """`shape` is an SVG path within a square from -1 to 1."""

    shape: str
    colour: str


_OUTLINE = "M-1,-1H1V1H-1Z M-.65,-.65V.65H.65V-.65Z"
_BLOCK = "M-1,-1H1V1H-1Z"
_LINE = "M-1,-.3H1V.3H-1Z"
_UP = "M0,-.9L.9,.9H-.9Z"

_OUTLINES = {"critical path": Look(_OUTLINE, INK), "violation": Look(_OUTLINE, ALARM)}
_SHADES = {
    "setup": Look("M-1,-.6H1V.6H-1Z", "#7f8b98"),
    "lost work": Look(_BLOCK, "#8c2f39"),
    "closed": Look(_BLOCK, "#dde1e6"),
    "down": Look(_BLOCK, "#fbdcd9"),
    "planned": Look(_LINE, "#8fbce6"),
}
_MARKS = {
    "release": Look("M-.7,-.9L.9,0L-.7,.9Z", "#2f8a57"),
    "due date": Look("M0,-1L1,0L0,1L-1,0Z", "#b45309"),
    "cancellation": Look("M-1,-.6L-.6,-1L1,.6L.6,1Z M.6,-1L1,-.6L-.6,1L-1,.6Z", ALARM),
    "decision": Look(_UP, ACCENT),
    "now": Look(_UP, INK),
}


def key_of(data: GanttData, by: str) -> dict[str, Look]:
    """The kinds that the chart shows, processing aside."""
    shown = data.kinds - ({"closed", "down"} if by == "job" else {"due date"})
    return {kind: look for kind, look in (_OUTLINES | _SHADES | _MARKS).items() if kind in shown}


def _legend_of(key: dict[str, Look]) -> alt.Chart:
    """A layer that draws nothing but the key."""
    shapes, colours = zip(*key.values(), strict=True)
    legend = alt.Legend(symbolOpacity=1, symbolSize=130)
    shape = alt.Shape("kind:N", scale=alt.Scale(domain=[*key], range=shapes), legend=legend)
    colour = alt.Color("kind:N", scale=alt.Scale(domain=[*key], range=colours), legend=legend)
    nothing: alt.Chart = alt.Chart(alt.InlineData([])).mark_point(filled=True)
    return nothing.encode(shape=shape, color=colour)


_PIXEL = "(span(shown) / width)"
_IN_FOCUS = "(chosen < 0 || datum.job == chosen || indexof(parts, datum.job) >= 0)"

_LABEL_WIDTH = 80

# Dates are milliseconds. Their ticks fall on every midnight, or on Mondays, so that days get named.
_MINUTE, _HOUR, _DAY = 60_000, 3_600_000, 86_400_000
_MONDAY = 4 * _DAY
_STEPS = (
    *(1000 * seconds for seconds in (1, 5, 15, 30)),
    *(_MINUTE * minutes for minutes in (1, 2, 5, 15, 30)),
    *(_HOUR * hours for hours in (1, 2, 3, 6, 12, 24, 48)),
)
_ROOM = f"{_LABEL_WIDTH} * {_PIXEL}"
_STEP = "".join(f"{_ROOM} <= {step} ? {step} : " for step in _STEPS)
_STEP += f"ceil({_ROOM} / {7 * _DAY}) * {7 * _DAY}"
_DATE_TICKS = f"sequence({_MONDAY} + ceil((shown[0] - {_MONDAY}) / step) * step, shown[1], step)"
_MIDNIGHT = f"datum.value % {_DAY} == 0"
_NEEDS_DAY = f"datum.value < shown[0] + step && (datum.value + step) % {_DAY} != 0"
_TIME_FORMAT = f"({_NEEDS_DAY} ? '%a %-d %b ' : '') + (step < {_MINUTE} ? '%H:%M:%S' : '%H:%M')"
_DATE_FORMAT = f"step > {7 * _DAY} ? '%-d %b %Y' : {_MIDNIGHT} ? '%a %-d %b' : {_TIME_FORMAT}"


@dataclass(frozen=True)
class GanttLayout:
    """`rows` rows of `pitch` pixels, one for each machine or job. On the y scale each is 1 high.

    The parameters are the time `shown`, the `first` row, the `chosen` job (-1 for none) with its
    `parts`, and whether the critical path is `outlined`.
    """

    data: GanttData
    by: str
    rows: int
    pitch: float
    legend: bool

    @property
    def row(self) -> str:
        """The field that gives a datum's row."""
        return "datum.row" if self.by == "machine" else "datum.job"

    @property
    def other(self) -> str:
        """What names and colours the bars: jobs in machines' rows, and machines in jobs' rows."""
        return "job" if self.by == "machine" else "machine"

    @property
    def band(self) -> tuple[float, float]:
        """The top and bottom of the bars in a row; planned times need room under them."""
        return (0.08, 0.72) if "planned" in self.data.kinds else (0.12, 0.88)

    def parameters(self) -> list[alt.Parameter]:
        values = {
            "shown": self.data.extent,
            "first": 0,
            "chosen": -1,
            "parts": [],
            "outlined": True,
        }
        names = {"rowNames": self.data.row_names[self.by], "barNames": self.data.names[self.other]}
        given = [alt.param(name, value) for name, value in (values | names).items()]
        return [*given, alt.param("step", expr=_STEP)]

    def x(self, field: str) -> alt.X:
        axis = alt.Axis(orient="top", title=None, grid=True, labelFlush=True)
        if self.data.dated:
            axis.values = alt.ExprRef(_DATE_TICKS)
            axis.labelExpr = f"utcFormat(datum.value, {_DATE_FORMAT})"
            axis.labelFontWeight = alt.ExprRef(f"{_MIDNIGHT} ? 'bold' : 'normal'")
            axis.labelOverlap = "greedy"
        else:
            axis.tickCount, axis.format = alt.ExprRef(f"ceil(width / {_LABEL_WIDTH})"), "~f"
        scale = alt.Scale(domain=alt.ExprRef("shown"), nice=False, zero=False)
        return alt.X(f"{field}:Q", scale=scale, axis=axis)

    def y(self, field: str) -> alt.Y:
        rows = alt.ExprRef(f"[first + {self.rows}, first]")
        return alt.Y(f"{field}:Q", scale=alt.Scale(domain=rows, nice=False, zero=False), axis=None)

    def fill(self) -> alt.Fill:
        count = len(self.data.names[self.other])
        legend = alt.Legend(
            labelExpr="barNames[datum.value]",
            columns=6 if max(map(len, self.data.names[self.other])) > 8 else 12,
            symbolType="square",
            symbolStrokeWidth=0,
            symbolOpacity=1,
        )
        return alt.Fill(
            f"{self.other}:N",
            scale=alt.Scale(domain=list(range(count)), range=list(BAR_COLOURS)),
            legend=legend if self.legend and count <= len(BAR_COLOURS) else None,
        )

    def in_rows(self, dataset: str, condition: str) -> alt.Chart:
        visible = f"{self.row} >= first && {self.row} < first + {self.rows}"
        if self.by == "job":  # the work of operators is that of the machines over again
            visible += " && datum.machine != -1"
        return alt.Chart(alt.NamedData(dataset)).transform_filter(f"{visible} && {condition}")

    def spans(self, dataset: str, condition: str, top: float, bottom: float) -> alt.Chart:
        """The spans in view, cut to it, with their edges. Even an instant is two pixels wide."""
        in_view = "datum.end >= shown[0] && datum.start <= shown[1]"
        lane, lanes = f"({self.row}_lane || 0)", f"({self.row}_lanes || 1)"
        above, below = self.band
        lane_top = f"{self.row} + {above} + {below - above} * {lane} / {lanes}"
        return self.in_rows(dataset, f"{condition} && {in_view}").transform_calculate(
            left="max(datum.start, shown[0])",
            right=f"max(min(datum.end, shown[1]), datum.left + 2 * {_PIXEL})",
            pixels=f"(datum.right - datum.left) / {_PIXEL}",
            top=f"{lane_top} + {top - above} / {lanes}",
            bottom=f"{lane_top} + {bottom - above} / {lanes}",
        )

    def boxes(self, dataset: str, condition: str, top: float, bottom: float) -> alt.Chart:
        spans = self.spans(dataset, condition, top, bottom)
        return spans.encode(x=self.x("left"), x2="right:Q", y=self.y("top"), y2="bottom:Q")


_PIXELS = f"(min(datum.end, shown[1]) - max(datum.start, shown[0])) / {_PIXEL}"
_MARGIN = 3
_UPRIGHT = 8  # pixels that a label needs if it reads upwards
_WORTH_CUTTING = 6  # characters; less of a text than this says nothing


def _label_parameter(layout: GanttLayout) -> alt.Parameter:
    """For each name: the pixels that it needs, and a short form with the pixels that needs."""
    names = layout.data.names[layout.other]
    forms = [
        {"needs": _width(name), "short": short, "least": _width(short[:_WORTH_CUTTING])}
        for name, short in zip(names, _short_names(names), strict=True)
    ]
    return alt.param("forms", forms)


def _labels(layout: GanttLayout) -> Iterator[alt.Chart]:
    """A bar's name, over that of its operation if the bar is tall and wide enough."""
    height = layout.pitch * (layout.band[1] - layout.band[0])
    if height < 10:
        return
    form = f"forms[datum.{layout.other}]"
    name = f"{_PIXELS} > {form}.needs ? barNames[datum.{layout.other}] : {form}.short"
    tall = f"{height} / ({layout.row}_lanes || 1)"
    named = f"{tall} >= 10 && {_PIXELS} > {form}.least"
    detail_fits = f"{_PIXELS} > {_MARGIN} + 5.6 * min({_WORTH_CUTTING}, length(datum.detail))"
    detailed = f"{tall} > 27 && {named} && {detail_fits}"
    lift = alt.ExprRef(f"{detailed} ? -5.5 : 0.5")
    yield _text(layout, "bars", named, name, dy=lift, color=INK, fontSize=11 if height > 14 else 10)
    yield _text(layout, "bars", detailed, "datum.detail", dy=7.5, color="#3d4a58", fontSize=10)
    if layout.data.dated:  # a short step has its name upright
        upright = f"!({named}) && {_PIXELS} > {_UPRIGHT} && {tall} > 0.72 * {form}.least"
        yield _text(
            layout,
            "bars",
            upright,
            f"{form}.short",
            color=INK,
            fontSize=9,
            angle=270,
            limit=height + _MARGIN,
        )
    if "down" in layout.data.kinds:
        wide = f"datum.kind == 'down' && {_PIXELS} > {_width('down')}"
        yield _text(layout, "shades", wide, "'down'", dy=-height / 4, color=ALARM)


def _text(layout: GanttLayout, dataset: str, condition: str, text: str, **look: Any) -> alt.Chart:
    look.setdefault("limit", alt.ExprRef(f"datum.pixels - {_MARGIN - 1}"))
    opacity = alt.ExprRef(f"{_IN_FOCUS} ? 1 : 0.2")
    marks: alt.Chart = (
        layout.spans(dataset, condition, *layout.band)
        .transform_calculate(label=text, across="(datum.left + datum.right) / 2")
        .transform_calculate(down="(datum.top + datum.bottom) / 2")
        .mark_text(**look, opacity=opacity, cursor="pointer", tooltip=TIP)
    )
    return marks.encode(x=layout.x("across"), y=layout.y("down"), text="label:N")


def _short_names(names: list[str]) -> list[str]:
    """A name's first or last word, where that tells it from all the others."""
    words = [re.split(r"[\s_/-]+", name.strip()) for name in names]
    uses = Counter(word for split in words for word in {split[0], split[-1]})
    return [
        next((word for word in (split[0], split[-1]) if len(word) > 1 and uses[word] == 1), name)
        for name, split in zip(names, words, strict=True)
    ]


def _width(text: str) -> int:
    """The pixels that a label needs, estimated for Helvetica at 11 points."""
    return _MARGIN + round(sum(map(_sign_width, text)))


def _sign_width(sign: str) -> float:
    if sign in " .,:-/fijlrtI":
        return 3.4
    if sign in "mwMW" or ord(sign) > 0x2E7F:
        return 11
    return 8 if sign.isupper() and sign != "J" else 6.2


ROWS_ON_PAGE = 50

_WIDTH = 1000
_TALLEST = 1500
_MARK_ROW = 14  # pixels for each kind of mark under the chart
_MOST_RULES = 30
_FIRST_ZOOMS = (7, 5, 4, 3, 2)  # days
_LABELLED = 0.85
_CORNERS = alt.ExprRef("datum.pixels > 8 ? 3 : 0")


def gantt_picture(result: Result, by: str) -> Picture:
    data = GanttData(result)
    rows = len(data.row_names[by])
    layout = GanttLayout(data, by, rows, min(_pitch(data, by, rows), _TALLEST / rows), legend=True)
    facts = [result.problem.name, size_of(result.problem)]
    facts += [f"{f.label} {f.value}" for f in figures(result)[:3] if result.feasible]
    subtitle = printable(" · ".join(filter(None, facts)))
    title = alt.Title(answer(result), subtitle=[subtitle, *data.notes])
    picture = Picture._of(_chart(layout).properties(title=title), **data.datasets)
    placing = {"bottom": {"direction": "vertical", "offset": 8 + _below(layout), "margin": 10}}
    picture.spec["config"]["legend"]["layout"] = placing
    return picture


def first_zoom(data: GanttData) -> list[float]:
    """The coming days: as many as leave most bars room for a label. Without dates, everything."""
    earliest, latest = data.extent
    if not data.dated:
        return data.extent
    for days in _FIRST_ZOOMS:
        span = min(days * _DAY, latest - earliest)
        start = max(earliest, min(data.now - span / 24, latest - span))
        bars = (bar for bar in data.datasets["bars"] if start <= bar["start"] < start + span)
        fits = [(bar["end"] - bar["start"]) * _WIDTH / span > _UPRIGHT for bar in bars]
        if sum(fits) >= _LABELLED * len(fits):
            break
    return [start, start + span]


def gantt_view(data: GanttData, by: str) -> dict[str, Any]:
    """The chart for the page, which supplies the data, the key and the left margin."""
    rows = min(len(data.row_names[by]), ROWS_ON_PAGE)
    layout = GanttLayout(data, by, rows, _pitch(data, by, rows), legend=False)
    padding = {"top": 24, "right": 16, "bottom": 6 + _below(layout)}
    return Picture._of(_chart(layout)).spec | {"padding": padding}


def _pitch(data: GanttData, by: str, rows: int) -> int:
    if data.dated and by == "machine":  # tall enough for upright labels
        return 54 if "planned" in data.kinds else 48 if rows <= 10 else 44
    return 48 if rows <= 10 else 38 if rows <= 16 else 26 if rows <= 30 else 17


def _chart(layout: GanttLayout) -> alt.LayerChart:
    layers = [*_shades(layout), *_rules(layout), *_bars(layout), *_labels(layout), *_badges(layout)]
    layers += [*_marks(layout), _row_names(layout), *_dividers(layout)]
    if layout.legend and (key := key_of(layout.data, layout.by)):
        layers.append(_legend_of(key))
    chart = alt.LayerChart(layer=layers, width=_WIDTH, height=round(layout.rows * layout.pitch))
    return chart.add_params(*layout.parameters(), _label_parameter(layout))


def _row_names(layout: GanttLayout) -> alt.Chart:
    every = 1 + int(11 / layout.pitch)
    size = 12 if layout.pitch > 17 else 11
    names: alt.Chart = (
        alt.Chart(alt.sequence(0, layout.rows, every, as_="place"))
        .transform_calculate(row="first + datum.place + 0.5", name="rowNames[first + datum.place]")
        .mark_text(align="right", x=-10, limit=190, color=INK, fontSize=size)
    )
    return names.encode(y=layout.y("row"), text="name:N")


def _dividers(layout: GanttLayout) -> Iterator[alt.Chart]:
    """Lines between the machines, the operators and the outside steps."""
    if layout.by == "machine" and (rows := [{"row": row} for row in layout.data.dividers]):
        in_view = f"inrange(datum.row, [first, first + {layout.rows}])"
        lines = alt.Chart(alt.InlineData(rows)).transform_filter(in_view)
        yield lines.mark_rule(color=INK, strokeWidth=1.5).encode(y=layout.y("row"))


def _shades(layout: GanttLayout) -> Iterator[alt.Chart]:
    top, bottom = layout.band
    middle = (top + bottom) / 2
    heights = {
        "closed": (0.0, 1.0),
        "down": (top - 0.04, bottom + 0.04),
        "paused": (middle - 0.05, middle + 0.05),
        "setup": (middle - 0.2, middle + 0.2),
        "lost work": (top, bottom),
        "planned": (0.77, 0.92),
    }
    opacity = alt.ExprRef(f"datum.job < 0 ? 0.75 : {_IN_FOCUS} ? 1 : 0.15")
    for kind in filter(layout.data.kinds.__contains__, heights):
        boxes = layout.boxes("shades", f"datum.kind == '{kind}'", *heights[kind])
        if kind in ("paused", "planned"):
            edge = alt.ExprRef("datum.pixels > 6 ? 0.6 : 0")
            boxes = boxes.encode(fill=layout.fill())
            yield boxes.mark_rect(opacity=opacity, stroke="white", strokeWidth=edge, tooltip=TIP)
        elif kind == "down":
            yield boxes.mark_rect(
                color=_SHADES[kind].colour,
                stroke=ALARM,
                strokeDash=[3, 2],
                strokeWidth=1,
                tooltip=TIP,
            )
        else:
            yield boxes.mark_rect(color=_SHADES[kind].colour, opacity=opacity, tooltip=TIP)


def _bars(layout: GanttLayout) -> Iterator[alt.Chart]:
    bars = layout.boxes("bars", "true", *layout.band).encode(fill=layout.fill())
    yield bars.mark_rect(
        cornerRadius=_CORNERS,
        stroke="white",
        strokeWidth=alt.ExprRef("datum.pixels > 4 ? 1 : 0"),
        opacity=alt.ExprRef(f"{_IN_FOCUS} ? 1 : 0.15"),
        cursor="pointer",
        tooltip=TIP,
    )
    marked = "(datum.fault || (chosen < 0 ? outlined && datum.critical : datum.job == chosen))"
    yield layout.boxes("bars", marked, *layout.band).mark_rect(
        filled=False,
        cornerRadius=_CORNERS,
        stroke=alt.ExprRef(f"datum.fault ? '{ALARM}' : '{INK}'"),
        strokeWidth=alt.ExprRef("datum.fault ? 2 : datum.pixels > 8 && chosen < 0 ? 1.6 : 1"),
        tooltip=TIP,
    )


def _badges(layout: GanttLayout) -> Iterator[alt.Chart]:
    """Each faulty bar carries the number of its first violation."""
    if "violation" in layout.data.kinds:
        faulty = layout.spans("bars", "datum.fault", *layout.band)
        faulty = faulty.transform_calculate(edge="datum.row_lane ? datum.bottom : datum.top")
        corners = faulty.encode(x=layout.x("left"), y=layout.y("edge"))
        yield corners.mark_circle(color=ALARM, size=260, opacity=1, tooltip=TIP)
        numbers = corners.encode(text="fault:N")
        yield numbers.mark_text(color="white", fontSize=10, fontWeight="bold", tooltip=TIP)


def _marks(layout: GanttLayout) -> Iterator[alt.Chart]:
    """A job's instants are in its row if it has one; all others line up under the chart."""
    under = _kinds_under(layout)
    for kind in filter(_MARKS.__contains__, key_of(layout.data, layout.by)):
        look: dict[str, Any] = {
            "shape": _MARKS[kind].shape,
            "color": _MARKS[kind].colour,
            "filled": True,
            "stroke": "white",
            "strokeWidth": 0.6,
            "size": 110 if kind in under else min(110, layout.pitch**2 / 2),
            "opacity": alt.ExprRef(f"datum.job < 0 || {_IN_FOCUS} ? 1 : 0.1"),
            "tooltip": TIP,
        }
        if kind in under:
            y = alt.ExprRef(f"height + {_MARK_ROW * (under.index(kind) + 1) - 4}")
            yield _instants(layout, kind).mark_point(**look, y=y)
        else:
            rows = layout.in_rows("marks", _in_view(kind))
            rows = rows.transform_calculate(row=f"datum.job + {sum(layout.band) / 2}")
            yield rows.mark_point(**look).encode(x=layout.x("start"), y=layout.y("row"))


def _rules(layout: GanttLayout) -> Iterator[alt.Chart]:
    for kind, opacity in (("decision", 0.3), ("now", 1.0)):
        if 0 < sum(mark["kind"] == kind for mark in layout.data.datasets["marks"]) <= _MOST_RULES:
            colour = _MARKS[kind].colour
            yield _instants(layout, kind).mark_rule(
                color=colour, strokeDash=[3, 3], opacity=opacity
            )


def _instants(layout: GanttLayout, kind: str) -> alt.Chart:
    marks = alt.Chart(alt.NamedData("marks")).transform_filter(_in_view(kind))
    return marks.encode(x=layout.x("start"))


def _in_view(kind: str) -> str:
    return f"datum.kind == '{kind}' && inrange(datum.start, shown)"


def _kinds_under(layout: GanttLayout) -> list[str]:
    kinds = ("decision", "now", *(("release", "cancellation") if layout.by == "machine" else ()))
    return [kind for kind in kinds if kind in layout.data.kinds]


def _below(layout: GanttLayout) -> int:
    return _MARK_ROW * len(_kinds_under(layout))
