"""The Gantt chart. A picture shows it whole; the page moves its parameters to zoom and select."""

from typing import Any

import altair as alt

from shopsim.reports.gantt_data import GanttData
from shopsim.reports.picture import Picture
from shopsim.reports.style import ACCENT, ALARM, BAR_COLOURS, INK, printable
from shopsim.reports.summary import answer, figures, size_of
from shopsim.result import Result

SHADES = {
    "setup": "#66727f",
    "lost work": "#8c2f39",
    "closed": "#dde1e6",
    "down": "#f3aaa5",
    "planned": "#a9b4c0",
}
MARKS = {
    "release": ("triangle-right", "#2f8a57"),
    "due date": ("diamond", "#b45309"),
    "cancellation": ("circle", ALARM),
    "decision": ("triangle-up", ACCENT),
    "now": ("triangle-up", INK),
}

WIDTH = 1000
TALLEST_PICTURE = 1500
ROWS_ON_PAGE = 50
MAX_LEGEND = 24

_PIXEL = "(span(shown) / width)"
_IN_FOCUS = "(chosen < 0 || datum.job == chosen)"
_TIP = alt.ExprRef("datum.tip")


def row_height(rows: int) -> int:
    return 44 if rows <= 10 else 34 if rows <= 16 else 24 if rows <= 30 else 16


def key_of(data: GanttData, by: str) -> list[tuple[str, str, str]]:
    """The (name, shape, colour) of each kind of thing in the chart, processing aside."""
    kinds = {row["kind"] for row in (*data.shades, *data.marks)}
    kinds -= {"closed", "down"} if by == "job" else {"due date"}
    outlines = (("critical path", "critical", INK), ("violation", "fault", ALARM))
    return [
        *(
            (name, "outline", ink)
            for name, flag, ink in outlines
            if any(b[flag] for b in data.bars)
        ),
        *((kind, "square", colour) for kind, colour in SHADES.items() if kind in kinds),
        *((kind, *look) for kind, look in MARKS.items() if kind in kinds),
    ]


def gantt_picture(result: Result, by: str) -> Picture:
    data = GanttData(result)
    rows = len(data.names[by])
    drawing = _Drawing(data, by, rows, min(row_height(rows), TALLEST_PICTURE / rows), legend=True)
    facts = [result.problem.name, size_of(result.problem)]
    facts += [f"{f.label} {f.value}" for f in figures(result)[:3] if result.feasible]
    subtitle = printable("  ·  ".join(filter(None, facts)))
    heading = alt.Title(answer(result), subtitle=[subtitle, *data.notes])
    chart = drawing.chart().properties(title=heading)
    return Picture._of(chart, bars=data.bars, shades=data.shades, marks=data.marks)


def gantt_view(data: GanttData, by: str) -> dict[str, Any]:
    """The chart for the page, which supplies the data and shows a limited number of rows."""
    rows = min(len(data.names[by]), ROWS_ON_PAGE)
    below = 8 + 14 * sum(kind in MARKS for kind, _, _ in key_of(data, by))
    padding = {"top": 38 if data.dated else 24, "right": 12, "bottom": below}
    chart = _Drawing(data, by, rows, row_height(rows), legend=False).chart()
    return Picture._of(chart).spec | {"padding": padding}


class _Drawing:
    """Rows are numbered from the top, and each is one unit high on the y scale."""

    def __init__(self, data: GanttData, by: str, rows: int, pitch: float, legend: bool) -> None:
        self.data, self.by, self.rows, self.pitch, self.legend = data, by, rows, pitch, legend
        self.other = "job" if by == "machine" else "machine"
        planned = any(shade["kind"] == "planned" for shade in data.shades)
        self.top, self.bottom = (0.08, 0.72) if planned else (0.12, 0.88)

    def chart(self) -> alt.LayerChart:
        values = {
            "shown": self.data.extent,
            "first": 0,
            "chosen": -1,
            "outlined": True,
            "rowNames": self.data.names[self.by],
            "barNames": self.data.names[self.other],
        }
        layers = [self._row_names(), *self._shades(), *self._bars(), *self._marks()]
        if self.legend and (key := key_of(self.data, self.by)):
            layers.append(_key_legend(key))
        chart = alt.LayerChart(layer=layers, width=WIDTH, height=round(self.rows * self.pitch))
        return chart.add_params(*(alt.param(name, value) for name, value in values.items()))

    def _x(self) -> alt.X:
        domain = alt.ExprRef("shown")
        ticks = alt.ExprRef("ceil(width / 90)")
        axis = alt.Axis(orient="top", title=None, grid=True, tickCount=ticks, labelFlush=True)
        if not self.data.dated:
            axis.format = ",~f"
            return alt.X("start:Q", scale=alt.Scale(domain=domain, nice=False), axis=axis)
        axis.labelExpr = (
            "span(shown) > 9 * 864e5 ? utcFormat(datum.value, ['%-d %b', '%Y'][0])"
            " : [datum.index == 0 || utcFormat(datum.value, '%X') == utcFormat(0, '%X')"
            " ? utcFormat(datum.value, '%a %-d %b') : '',"
            " utcFormat(datum.value, span(shown) < 9e5 ? '%H:%M:%S' : '%H:%M')]"
        ).replace("['%-d %b', '%Y'][0]", "span(shown) > 200 * 864e5 ? '%-d %b %Y' : '%a %-d %b'")
        return alt.X("start:T", scale=alt.Scale(type="utc", domain=domain), axis=axis)

    def _y(self, field: str) -> alt.Y:
        domain = alt.ExprRef(f"[first + {self.rows}, first]")
        return alt.Y(
            f"{field}:Q", scale=alt.Scale(domain=domain, nice=False, zero=False), axis=None
        )

    def _colour(self) -> alt.Fill:
        count = len(self.data.names[self.other])
        legend = alt.Legend(labelExpr="barNames[datum.value]", symbolType="square", columns=8)
        legend.symbolStrokeWidth, legend.symbolOpacity = 0, 1
        return alt.Fill(
            f"{self.other}:N",
            scale=alt.Scale(domain=list(range(count)), range=list(BAR_COLOURS)),
            legend=legend if self.legend and count <= len(BAR_COLOURS) else None,
        )

    def _in_rows(self, dataset: str, condition: str) -> alt.Chart:
        row = f"datum.{self.by}"
        visible = f"{row} >= first && {row} < first + {self.rows}"
        return alt.Chart(alt.NamedData(dataset)).transform_filter(f"{condition} && {visible}")

    def _spans(self, dataset: str, condition: str, top: float, bottom: float) -> alt.Chart:
        """The spans in view, cut to it. One that takes no time is still given two pixels."""
        in_view = "datum.end >= shown[0] && datum.start <= shown[1]"
        return (
            self._in_rows(dataset, f"{condition} && {in_view}")
            .transform_calculate(
                left="max(datum.start, shown[0])",
                right=f"max(min(datum.end, shown[1]), datum.left + 2 * {_PIXEL})",
                room=f"(datum.right - datum.left) / {_PIXEL}",
                top=f"datum.{self.by} + {top}",
                bottom=f"datum.{self.by} + {bottom}",
            )
            .encode(x=self._at("left"), x2="right", y=self._y("top"), y2="bottom")
        )

    def _at(self, field: str) -> alt.X:
        x = self._x()
        x.shorthand = x.shorthand.replace("start", field)
        return x

    def _row_names(self) -> alt.Chart:
        every = 1 + int(11 / self.pitch)
        return (
            alt.Chart(alt.sequence(0, self.rows, every, as_="place"))
            .transform_calculate(row="first + datum.place", middle="datum.row + 0.5")
            .transform_calculate(name="rowNames[datum.row] || ''")
            .mark_text(
                align="right", x=-10, limit=190, color=INK, fontSize=12 if self.pitch > 16 else 11
            )
            .encode(y=self._y("middle"), text="name:N")
        )

    def _shades(self) -> list[alt.Chart]:
        middle = (self.top + self.bottom) / 2
        heights = {
            "closed": (0, 1),
            "down": (0.02, 0.98),
            "paused": (middle - 0.04, middle + 0.04),
            "setup": (self.top + 0.14, self.bottom - 0.14),
            "lost work": (self.top, self.bottom),
            "planned": (0.77, 0.92),
        }
        present = {shade["kind"] for shade in self.data.shades}
        return [self._shade(kind, *height) for kind, height in heights.items() if kind in present]

    def _shade(self, kind: str, top: float, bottom: float) -> alt.Chart:
        opacity = alt.ExprRef(f"datum.job < 0 ? 0.75 : {_IN_FOCUS} ? 1 : 0.15")
        spans = self._spans("shades", f"datum.kind == '{kind}'", top, bottom)
        if kind in ("paused", "planned"):
            edge = alt.ExprRef("datum.room > 6 ? 0.6 : 0")
            shade = spans.mark_rect(opacity=opacity, tooltip=_TIP, stroke="white", strokeWidth=edge)
            return shade.encode(fill=self._colour())
        return spans.mark_rect(color=SHADES[kind], opacity=opacity, tooltip=_TIP)

    def _bars(self) -> list[alt.Chart]:
        opacity = alt.ExprRef(f"!{_IN_FOCUS} ? 0.15 : datum.fault ? 0.7 : 1")
        bars = self._spans("bars", "true", self.top, self.bottom).mark_rect(
            cornerRadius=alt.ExprRef("datum.room > 8 ? 3 : 0"),
            stroke="white",
            strokeWidth=alt.ExprRef("datum.room > 4 ? 1 : 0"),
            opacity=opacity,
            cursor="pointer",
            tooltip=_TIP,
        )
        marked = "(datum.fault || (chosen < 0 ? outlined && datum.critical : datum.job == chosen))"
        outlines = self._spans("bars", marked, self.top, self.bottom).mark_rect(
            filled=False,
            cornerRadius=alt.ExprRef("datum.room > 8 ? 3 : 0"),
            stroke=alt.ExprRef(f"datum.fault ? '{ALARM}' : '{INK}'"),
            strokeWidth=alt.ExprRef("datum.fault ? 2.5 : datum.room > 8 && chosen < 0 ? 1.6 : 1"),
        )
        return [bars.encode(fill=self._colour()), outlines, *self._labels(), *self._badges()]

    def _labels(self) -> list[alt.Chart]:
        """A name is cut short only where enough of it is left to be recognised."""
        height = self.pitch * (self.bottom - self.top)
        if height < 10:
            return []
        name = f"barNames[datum.{self.other}]"
        lines = (
            [(name, -6, INK), ("datum.detail", 7, "#3d4a58")] if height > 25 else [(name, 0, INK)]
        )
        middle = (self.top + self.bottom) / 2
        wide = f"min(datum.end, shown[1]) - max(datum.start, shown[0]) > min(36, 3 + 6 * length({name})) * {_PIXEL}"
        return [
            self._spans("bars", wide, middle, middle)
            .transform_calculate(label=text, centre="(datum.left + datum.right) / 2")
            .transform_filter("datum.room > min(36, 3 + 6 * length(datum.label))")
            .mark_text(
                dy=offset + 0.5,
                color=colour,
                fontSize=10 if offset > 0 or height < 14 else 11,
                limit=alt.ExprRef("datum.room - 3"),
                opacity=alt.ExprRef(f"{_IN_FOCUS} ? 1 : 0.2"),
                tooltip=_TIP,
                cursor="pointer",
            )
            .encode(x=self._at("centre"), x2=alt.Undefined, y2=alt.Undefined, text="label:N")
            for text, offset, colour in lines
        ]

    def _badges(self) -> list[alt.Chart]:
        """Each faulty bar carries the number of its first violation."""
        if not any(bar["fault"] for bar in self.data.bars):
            return []
        faulty = self._spans("bars", "datum.fault", self.top, self.top).encode(
            x2=alt.Undefined, y2=alt.Undefined
        )
        return [
            faulty.mark_circle(color=ALARM, size=260, opacity=1, tooltip=_TIP),
            faulty.mark_text(
                color="white", fontSize=9, fontWeight="bold", dy=0.5, tooltip=_TIP
            ).encode(text="fault:N"),
        ]

    def _marks(self) -> list[alt.Chart]:
        """A job's instants are in its row if it has one; all others line up under the chart."""
        layers, below = [], 0
        for kind, shape, colour in key_of(self.data, self.by):
            if kind not in MARKS:
                continue
            chosen = f"datum.kind == '{kind}' && inrange(datum.start, shown)"
            marks = alt.Chart(alt.NamedData("marks")).transform_filter(chosen).encode(x=self._x())
            look: dict[str, Any] = {
                "shape": shape,
                "color": colour,
                "filled": True,
                "tooltip": _TIP,
            }
            look["opacity"] = alt.ExprRef(f"datum.job < 0 || {_IN_FOCUS} ? 1 : 0.15")
            look["size"] = min(90, 4 * self.pitch)
            shop_wide = kind in ("decision", "now")
            if self.by == "job" and not shop_wide:
                rows = self._in_rows("marks", chosen).transform_calculate(
                    middle=f"datum.job + {(self.top + self.bottom) / 2}"
                )
                layers.append(
                    rows.mark_point(**look, stroke="white", strokeWidth=0.7).encode(
                        x=self._x(), y=self._y("middle")
                    )
                )
                continue
            below += 14
            layers.append(marks.mark_point(**look, y=alt.ExprRef(f"height + {below - 3}")))
            if shop_wide and sum(mark["kind"] == kind for mark in self.data.marks) <= 30:
                strength = 0.9 if kind == "now" else 0.35
                layers.append(marks.mark_rule(color=colour, strokeDash=[3, 3], opacity=strength))
        return layers


def _key_legend(key: list[tuple[str, str, str]]) -> alt.Chart:
    """A layer that draws nothing but its legend."""
    names, shapes, colours = (list(column) for column in zip(*key, strict=True))
    fills = ["white" if shape == "outline" else colour for _, shape, colour in key]
    legend = alt.Legend(
        symbolFillColor=alt.ExprRef(f"{dict(zip(names, fills, strict=True))}[datum.value]"),
        symbolStrokeColor=alt.ExprRef(f"{dict(zip(names, colours, strict=True))}[datum.value]"),
        symbolOpacity=1,
    )
    scale = alt.Scale(domain=names, range=[shape.replace("outline", "square") for shape in shapes])
    nothing = alt.Chart(alt.InlineData([])).mark_point()
    return nothing.encode(shape=alt.Shape("kind:N", scale=scale, legend=legend))
