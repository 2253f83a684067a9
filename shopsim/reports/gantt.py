"""The Gantt chart as a picture for a file or a notebook. Pages have `assets/gantt` instead."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import altair as alt

from shopsim.reports.drawing.picture import Picture
from shopsim.reports.drawing.style import ACCENT, ALARM, BAR_COLOURS, INK, printable
from shopsim.reports.gantt_document import Row, gantt_document
from shopsim.reports.gantt_layout import GanttLayout
from shopsim.reports.orders import answer
from shopsim.reports.summary import figures
from shopsim.reports.wording import size_of
from shopsim.results.result import Result


class Look(NamedTuple):
    """`shape` is an SVG path within a square from -1 to 1."""

    shape: str
    colour: str


_OUTLINE = "M-1,-1H1V1H-1Z M-.65,-.65V.65H.65V-.65Z"
_BLOCK = "M-1,-1H1V1H-1Z"
_UP = "M0,-.9L.9,.9H-.9Z"
_OUTLINES = {"critical path": Look(_OUTLINE, INK), "violation": Look(_OUTLINE, ALARM)}
_SHADES = {
    "closed": Look(_BLOCK, "#e5e8ec"),
    "down": Look(_BLOCK, "#fbdcd9"),
    "in the pool": Look("M-1,-.3H1V.3H-1Z", "#c9d1da"),
    "setup": Look("M-1,-.6H1V.6H-1Z", "#7f8b98"),
    "lost work": Look(_BLOCK, "#8c2f39"),
    "planned": Look("M-1,-.3H1V.3H-1Z", "#8fbce6"),
}
_MARKS = {
    "release": Look("M-.7,-.9L.9,0L-.7,.9Z", "#2f8a57"),
    "due date": Look("M0,-1L1,0L0,1L-1,0Z", "#b45309"),
    "cancellation": Look("M-1,-.6L-.6,-1L1,.6L.6,1Z M.6,-1L1,-.6L-.6,1L-1,.6Z", ALARM),
    "decision": Look(_UP, ACCENT),
    "now": Look(_UP, INK),
}
_MOST_RULES = 30

# Pixels
_WIDTH, _TALLEST = 1000, 1500
_TICK_ROOM, _MARK_ROW, _MARGIN = 80, 14, 3
_UPRIGHT = 8  # what a label needs if it reads upwards
_WORTH_CUTTING = 6  # characters; less of a text than this says nothing

# Dates are milliseconds. Their ticks fall on every midnight, or on Mondays, so that days get named.
_MINUTE, _HOUR, _DAY = 60_000, 3_600_000, 86_400_000
_MONDAY, _WEEK = 4 * _DAY, 7 * _DAY
_STEPS = (
    *(1000 * seconds for seconds in (1, 5, 15, 30)),
    *(_MINUTE * minutes for minutes in (1, 2, 5, 15, 30)),
    *(_HOUR * hours for hours in (1, 2, 3, 6, 12, 24, 48)),
)


def gantt_picture(result: Result, by: str) -> Picture:
    document = gantt_document(result)
    layout = GanttLayout(document, by)
    facts = [result.problem.name, size_of(result.problem)]
    facts += [f"{f.label} {f.value}" for f in figures(result)[:3] if result.feasible]
    subtitle = printable(" · ".join(filter(None, facts)))
    title = alt.Title(answer(result), subtitle=[subtitle, *document["notes"]])
    drawing = _Drawing(layout, dated=result.problem.clock is not None)
    datasets = {"bars": layout.bars, "shades": layout.shades, "marks": layout.marks}
    picture = Picture._of(drawing.chart().properties(title=title), **datasets)
    below = 8 + _MARK_ROW * len(drawing.under)
    placing = {"bottom": {"direction": "vertical", "offset": below, "margin": 10}}
    picture.spec["config"]["legend"]["layout"] = placing
    return picture


class _Drawing:
    def __init__(self, layout: GanttLayout, *, dated: bool) -> None:
        self._layout, self._dated = layout, dated
        rows, (start, end) = len(layout.rows), layout.extent
        pitch = 48 if rows <= 10 else 38 if rows <= 16 else 26 if rows <= 30 else 17
        if dated and layout.by == "machine":
            pitch = 48  # tall enough for upright labels
        self._pitch, self._pixel = min(pitch, _TALLEST / rows), (end - start) / _WIDTH
        self._kinds = Counter(one["kind"] for one in (*layout.shades, *layout.marks))
        self._kinds.update(bar["outline"] for bar in layout.bars)
        # The marks that have no row of their own line up under the chart, a line for each kind.
        self.under = [*dict.fromkeys(mark["kind"] for mark in layout.marks if "row" not in mark)]

    def chart(self) -> alt.LayerChart:
        layers = [*self._shades(), *self._bars(), *self._labels(), *self._marks(), *self._frame()]
        height = round(len(self._layout.rows) * self._pitch)
        chart = alt.LayerChart(layer=layers, width=_WIDTH, height=height)
        return chart.add_params(alt.param("names", self._layout.names))

    def _x(self, field: str) -> alt.X:
        start, end = self._layout.extent
        axis = alt.Axis(orient="top", title=None, grid=True, labelFlush=True)
        if self._dated:
            room = _TICK_ROOM * self._pixel
            step = next((one for one in _STEPS if one >= room), -int(-room // _WEEK) * _WEEK)
            axis.values = ticks = [*range(int(start + (_MONDAY - start) % step), int(end), step)]
            axis.labelExpr = f"utcFormat(datum.value, {_date_format(ticks, step)})"
            axis.labelFontWeight = alt.ExprRef(f"datum.value % {_DAY} ? 'normal' : 'bold'")
            axis.labelOverlap = "greedy"
        else:
            axis.tickCount, axis.format = _WIDTH // _TICK_ROOM + 1, "~f"
        scale = alt.Scale(domain=[start, end], nice=False, zero=False)
        return alt.X(f"{field}:Q", scale=scale, axis=axis)

    def _y(self, field: str) -> alt.Y:
        scale = alt.Scale(domain=[len(self._layout.rows), 0], nice=False, zero=False)
        return alt.Y(f"{field}:Q", scale=scale, axis=None)

    def _fill(self) -> alt.Fill:
        names = self._layout.names
        legend = alt.Legend(
            labelExpr="names[datum.value]",
            columns=6 if max(map(len, names)) > 8 else 12,
            symbolType="square",
            symbolStrokeWidth=0,
            symbolOpacity=1,
        )
        scale = alt.Scale(domain=list(range(len(names))), range=list(BAR_COLOURS))
        few = len(names) <= len(BAR_COLOURS)
        return alt.Fill("colour:N", scale=scale, legend=legend if few else None)

    def _boxes(self, dataset: str, condition: str) -> alt.Chart:
        """Even an instant is two pixels wide."""
        boxes: alt.Chart = (
            alt.Chart(alt.NamedData(dataset))
            .transform_filter(condition)
            .transform_calculate(right=f"max(datum.end, datum.start + {2 * self._pixel})")
            .transform_calculate(pixels=f"(datum.right - datum.start) / {self._pixel}")
        )
        return boxes.encode(x=self._x("start"), x2="right:Q", y=self._y("top"), y2="bottom:Q")

    def _shades(self) -> Iterator[alt.Chart]:
        for kind in filter(self._kinds.__contains__, (*_SHADES, "paused")):
            boxes = self._boxes("shades", f"datum.kind == '{kind}'")
            if kind in ("paused", "planned"):
                yield boxes.encode(fill=self._fill()).mark_rect()
            elif kind == "down":
                yield boxes.mark_rect(color=_SHADES[kind].colour, stroke=ALARM, strokeDash=[3, 2])
            else:
                yield boxes.mark_rect(color=_SHADES[kind].colour)

    def _bars(self) -> Iterator[alt.Chart]:
        corners = alt.ExprRef("datum.pixels > 8 ? 3 : 0")
        edge = alt.ExprRef("datum.pixels > 4 ? 1 : 0")
        bars = self._boxes("bars", "true").encode(fill=self._fill())
        yield bars.mark_rect(cornerRadius=corners, stroke="white", strokeWidth=edge)
        for kind in filter(self._kinds.__contains__, _OUTLINES):
            yield self._boxes("bars", f"datum.outline == '{kind}'").mark_rect(
                filled=False, cornerRadius=corners, stroke=_OUTLINES[kind].colour, strokeWidth=1.5
            )
        if faulty := [bar for bar in self._layout.bars if bar["fault"]]:
            badges = _table(faulty).encode(x=self._x("start"), y=self._y("top"))
            yield badges.mark_circle(color=ALARM, size=260, opacity=1)
            yield badges.encode(text="fault:N").mark_text(color="white", fontSize=10)

    def _labels(self) -> Iterator[alt.Chart]:
        """A bar's name, over that of its operation if the bar is tall and wide enough."""
        names = self._layout.names
        shorts, labels = _short_names(names), list[Row]()
        for bar in self._layout.bars:
            name, short, detail = names[bar["colour"]], shorts[bar["colour"]], bar["detail"]
            wide = (bar["end"] - bar["start"]) / self._pixel
            tall = (bar["bottom"] - bar["top"]) * self._pitch
            middle = {"x": (bar["start"] + bar["end"]) / 2, "y": (bar["top"] + bar["bottom"]) / 2}
            label = {**middle, "limit": wide - _MARGIN + 1, "size": 11, "angle": 0, "dy": 0.5}
            if tall >= 10 and wide > _width(short[:_WORTH_CUTTING]):
                if tall > 27 and wide > _width(detail[:_WORTH_CUTTING]):
                    labels.append(label | {"text": detail, "size": 10, "dy": 7.5})
                    label["dy"] = -5.5
                labels.append(label | {"text": name if wide > _width(name) else short})
            elif self._dated and wide > _UPRIGHT and tall > 0.72 * _width(short[:_WORTH_CUTTING]):
                labels.append(label | {"text": short, "size": 9, "angle": 270, "limit": tall + 3})
        fields = {"limit": "limit", "fontSize": "size", "angle": "angle", "dy": "dy"}
        look: dict[str, Any] = {key: alt.ExprRef(f"datum.{field}") for key, field in fields.items()}
        texts = _table(labels).encode(x=self._x("x"), y=self._y("y"), text="text:N")
        yield texts.mark_text(color=INK, **look)

    def _marks(self) -> Iterator[alt.Chart]:
        for kind in filter(self._kinds.__contains__, _MARKS):
            shape, colour = _MARKS[kind]
            marks = alt.Chart(alt.NamedData("marks")).transform_filter(f"datum.kind == '{kind}'")
            marks = marks.encode(x=self._x("start"))
            look: dict[str, Any] = {"shape": shape, "color": colour, "filled": True, "opacity": 1}
            if kind in self.under:
                y = alt.ExprRef(f"height + {_MARK_ROW * (self.under.index(kind) + 1) - 4}")
                yield marks.mark_point(**look, size=110, y=y)
            else:
                size = min(110, self._pitch**2 / 2)
                yield marks.encode(y=self._y("row")).mark_point(**look, size=size)
            if kind in ("decision", "now") and self._kinds[kind] <= _MOST_RULES:
                opacity = 1 if kind == "now" else 0.3
                yield marks.mark_rule(color=colour, strokeDash=[3, 3], opacity=opacity)

    def _frame(self) -> Iterator[alt.Chart]:
        """The rows' names, the lines between their kinds, and the key."""
        layout, every = self._layout, 1 + int(11 / self._pitch)
        names = [{"row": row + 0.5, "name": name} for row, name in enumerate(layout.rows)][::every]
        texts = _table(names).encode(y=self._y("row"), text="name:N")
        yield texts.mark_text(align="right", x=-10, limit=190, color=INK, fontSize=12)
        lines = _table([{"row": row} for row in layout.dividers]).encode(y=self._y("row"))
        yield lines.mark_rule(color=INK, strokeWidth=1.5)
        looks = _OUTLINES | _SHADES | _MARKS
        if key := [kind for kind in looks if kind in self._kinds]:
            shapes, colours = zip(*map(looks.__getitem__, key), strict=True)
            legend = alt.Legend(symbolOpacity=1, symbolSize=130)
            shape = alt.Shape("kind:N", scale=alt.Scale(domain=key, range=shapes), legend=legend)
            colour = alt.Color("kind:N", scale=alt.Scale(domain=key, range=colours), legend=legend)
            yield _table([]).mark_point(filled=True).encode(shape=shape, color=colour)


def _table(rows: list[Row]) -> alt.Chart:
    return alt.Chart({"values": rows})


def _date_format(ticks: list[int], step: int) -> str:
    """An expression for a tick's format. The first tick names its day, unless the next one does."""
    if step > _WEEK:
        return "'%-d %b %Y'"
    hour = "%H:%M:%S" if step < _MINUTE else "%H:%M"
    first = ticks[0] if ticks and (ticks[0] + step) % _DAY else -1
    within_a_day = f"datum.value == {first} ? '%a %-d %b {hour}' : '{hour}'"
    return f"datum.value % {_DAY} ? ({within_a_day}) : '%a %-d %b'"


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
