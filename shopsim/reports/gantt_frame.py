"""The scales of a Gantt chart, and the choice of what is in view."""

import re
from collections import Counter
from dataclasses import dataclass

import altair as alt

from shopsim.reports.gantt_data import GanttData
from shopsim.reports.style import BAR_COLOURS

PIXEL = "(span(shown) / width)"

_DAY = 86_400_000
_DAY_LABEL = "utcFormat(datum.value, '%a %-d %b')"
_DATE_LABELS = (
    f"span(shown) > 200 * {_DAY} ? utcFormat(datum.value, '%-d %b %Y')"
    f" : span(shown) > 8 * {_DAY} ? {_DAY_LABEL}"
    f" : [datum.index == 0 || datum.value % {_DAY} == 0 ? {_DAY_LABEL} : '',"
    " utcFormat(datum.value, span(shown) < 9e5 ? '%H:%M:%S' : '%H:%M')]"
)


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
        names["shortNames"] = _short_names(names["barNames"])
        return [alt.param(name, value) for name, value in (values | names).items()]

    def x(self, field: str) -> alt.X:
        shown, ticks = alt.ExprRef("shown"), alt.ExprRef("ceil(width / 95)")
        axis = alt.Axis(orient="top", title=None, grid=True, tickCount=ticks, labelFlush=True)
        if self.data.dated:
            axis.labelExpr = _DATE_LABELS
            return alt.X(f"{field}:T", scale=alt.Scale(type="utc", domain=shown), axis=axis)
        axis.format = "~f"
        return alt.X(f"{field}:Q", scale=alt.Scale(domain=shown, nice=False, zero=False), axis=axis)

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


def _short_names(names: list[str]) -> list[str]:
    """For narrow bars: a name's first or last word, where that tells it from all the others."""
    words = [re.split(r"[\s_/-]+", name.strip()) for name in names]
    uses = Counter(word for split in words for word in {split[0], split[-1]})
    return [
        next((word for word in (split[0], split[-1]) if word and uses[word] == 1), name)
        for name, split in zip(names, words, strict=True)
    ]
