"""The scales of a Gantt chart, and the choice of what is in view."""

from dataclasses import dataclass

import altair as alt

from shopsim.reports.gantt_data import GanttData
from shopsim.reports.style import BAR_COLOURS

PIXEL = "(span(shown) / width)"
IN_FOCUS = "(chosen < 0 || datum.job == chosen)"

_LABEL_WIDTH = 80

# Dates are milliseconds. Their ticks fall on every midnight, or on Mondays, so that days get named.
_MINUTE, _HOUR, _DAY = 60_000, 3_600_000, 86_400_000
_MONDAY = 4 * _DAY
_STEPS = (
    *(1000 * seconds for seconds in (1, 5, 15, 30)),
    *(_MINUTE * minutes for minutes in (1, 2, 5, 15, 30)),
    *(_HOUR * hours for hours in (1, 2, 3, 6, 12, 24, 48)),
)
_ROOM = f"{_LABEL_WIDTH} * {PIXEL}"
_STEP = "".join(f"{_ROOM} <= {step} ? {step} : " for step in _STEPS)
_STEP += f"ceil({_ROOM} / {7 * _DAY}) * {7 * _DAY}"
_DATE_TICKS = f"sequence({_MONDAY} + ceil((shown[0] - {_MONDAY}) / step) * step, shown[1], step)"
_MIDNIGHT = f"datum.value % {_DAY} == 0"
_NEEDS_DAY = f"datum.value < shown[0] + step && (datum.value + step) % {_DAY} != 0"
_TIME_FORMAT = f"({_NEEDS_DAY} ? '%a %-d %b ' : '') + (step < {_MINUTE} ? '%H:%M:%S' : '%H:%M')"
_DATE_FORMAT = f"step > {7 * _DAY} ? '%-d %b %Y' : {_MIDNIGHT} ? '%a %-d %b' : {_TIME_FORMAT}"


@dataclass(frozen=True)
class Frame:
    """`rows` rows of `pitch` pixels, one for each machine or job. On the y scale each is 1 high.

    The parameters are the time `shown`, the `first` row, the `chosen` job (-1 for none), and
    whether the critical path is `outlined`.
    """

    data: GanttData
    by: str
    rows: int
    pitch: float
    legend: bool

    @property
    def other(self) -> str:
        """What names and colours the bars: jobs in machines' rows, and machines in jobs' rows."""
        return "job" if self.by == "machine" else "machine"

    @property
    def band(self) -> tuple[float, float]:
        """The top and bottom of the bars in a row; planned times need room under them."""
        return (0.08, 0.72) if "planned" in self.data.kinds else (0.12, 0.88)

    def parameters(self) -> list[alt.Parameter]:
        values = {"shown": self.data.extent, "first": 0, "chosen": -1, "outlined": True}
        names = {"rowNames": self.data.names[self.by], "barNames": self.data.names[self.other]}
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
        row = f"datum.{self.by}"
        visible = f"{row} >= first && {row} < first + {self.rows}"
        return alt.Chart(alt.NamedData(dataset)).transform_filter(f"{condition} && {visible}")

    def spans(self, dataset: str, condition: str, top: float, bottom: float) -> alt.Chart:
        """The spans in view, cut to it, with their edges. Even an instant is two pixels wide."""
        in_view = "datum.end >= shown[0] && datum.start <= shown[1]"
        half = f"(datum.half || 0) * {(bottom - top) / 2 if self.by == 'machine' else 0}"
        return self.in_rows(dataset, f"{condition} && {in_view}").transform_calculate(
            left="max(datum.start, shown[0])",
            right=f"max(min(datum.end, shown[1]), datum.left + 2 * {PIXEL})",
            pixels=f"(datum.right - datum.left) / {PIXEL}",
            top=f"datum.{self.by} + {top} + max(0, {half})",
            bottom=f"datum.{self.by} + {bottom} + min(0, {half})",
        )

    def boxes(self, dataset: str, condition: str, top: float, bottom: float) -> alt.Chart:
        spans = self.spans(dataset, condition, top, bottom)
        return spans.encode(x=self.x("left"), x2="right:Q", y=self.y("top"), y2="bottom:Q")
