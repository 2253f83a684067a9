"""The few kinds of plot from which the charts of studies are made."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import altair as alt
import numpy as np

from scheduler.model.ticks import format_time
from shopsim.reports.drawing.style import ACCENT, ALARM, INK, MUTED, SERIES_COLOURS, TIP, printable
from shopsim.reports.wording import rounded

Plot = alt.LayerChart | alt.VConcatChart

WIDTH = 860

_MOST_BINS = 40


class Point(NamedTuple):
    """An estimate with its `mean`, and `low` and `high` unless they are None."""

    label: str
    estimate: Mapping[str, Any]
    series: str = ""
    value: float | None = None


def intervals(
    points: Sequence[Point],
    axis: str,
    *,
    colours: Mapping[str, str] | None = None,
    from_zero: bool = False,
    percent: bool = False,
) -> alt.LayerChart:
    """A row for each label, with a dot and its interval for each series."""
    rows = _rows(points, percent)
    labels = {row["label"] for row in rows}
    paired = len(labels) < len(rows)
    scale = alt.Scale(domain=[0, 1]) if percent else alt.Scale(zero=from_zero, padding=24)
    x_axis = alt.Axis(title=axis, tickCount=8, format=".0%" if percent else "~f")
    y_axis = alt.Axis(title=None, labelColor=INK, labelPadding=10, ticks=False, domain=False)
    y = alt.Y("label:N", sort=None, axis=y_axis)
    base = _chart(rows).encode(y=y, color=_colour(rows, colours))
    if paired:
        inset = alt.Scale(paddingOuter=0.5)
        base = base.encode(yOffset=alt.YOffset("series:N", sort=None, scale=inset))
    uncertain = any(row["low"] < row["high"] for row in rows)
    place: dict[str, Any] = {"dy": -11} if uncertain else {"align": "left", "dx": 9}
    layers = [
        base.mark_rule(strokeWidth=2.5, tooltip=TIP).encode(x="low:Q", x2="high:Q"),
        base.mark_circle(size=90, opacity=1, tooltip=TIP).encode(
            x=alt.X("mean:Q", scale=scale, axis=x_axis)
        ),
        base.mark_text(fontSize=11, **place).encode(x="mean:Q", text="text:N"),
    ]
    if from_zero:
        layers.insert(0, _chart([{"zero": 0}]).mark_rule(color=MUTED).encode(x="zero:Q"))
    if from_zero and not uncertain:
        layers.insert(0, base.mark_bar(size=11, opacity=0.18).encode(x="mean:Q", x2=alt.datum(0)))
    height = max(1, len(labels)) * (26 + 12 * uncertain) * (1.7 if paired else 1)
    return alt.LayerChart(layer=layers, width=WIDTH, height=round(height))


def curves(points: Sequence[Point], x_title: str, y_title: str) -> alt.LayerChart:
    """A line for each series over the points' values, in the band of its intervals."""
    rows = _rows(points, percent=False)
    x = alt.X("value:Q", axis=alt.Axis(title=x_title, format="~f", tickCount=10))
    y_axis = alt.Axis(title=y_title, format="~f", tickCount=6)
    y = alt.Y("mean:Q", scale=alt.Scale(zero=False, padding=12), axis=y_axis)
    base = _chart(rows).encode(x=x.scale(zero=False, nice=False, padding=12), color=_colour(rows))
    # Dashes keep one line in sight where the other lies on it.
    dashes = alt.StrokeDash("series:N", sort=None, legend=None).scale(range=[[1, 0], [6, 4]])
    layers = [
        base.mark_area(opacity=0.15).encode(y="low:Q", y2="high:Q"),
        base.mark_line(strokeWidth=2).encode(y=y, strokeDash=dashes),
        base.mark_circle(size=60, opacity=1, tooltip=TIP).encode(y=y),
    ]
    return alt.LayerChart(layer=layers, width=WIDTH, height=320)


def paths(points: Sequence[Point], x_title: str, y_title: str) -> alt.LayerChart:
    """For each series, a line through its labelled points in their given order."""
    rows = [row | {"turn": turn} for turn, row in enumerate(_rows(points, percent=False))]
    scale = alt.Scale(zero=False, nice=False, padding=30)
    x = alt.X("value:Q", scale=scale, axis=alt.Axis(title=x_title, format="~f", tickCount=10))
    y = alt.Y("mean:Q", scale=scale, axis=alt.Axis(title=y_title, format="~f", tickCount=5))
    base = _chart(rows).encode(x=x, color=_colour(rows))
    layers = [
        base.mark_rule(opacity=0.35).encode(y="low:Q", y2="high:Q"),
        base.mark_line(strokeWidth=2).encode(y=y, order="turn:Q"),
        base.mark_circle(size=60, opacity=1, tooltip=TIP).encode(y=y),
        base.mark_text(align="left", dx=5, dy=-10, fontSize=10).encode(y=y, text="label:N"),
    ]
    return alt.LayerChart(layer=layers, width=WIDTH, height=240)


def histogram(values: Sequence[float], axis: str, lines: Mapping[str, float]) -> alt.LayerChart:
    """How many runs gave what, with labelled `lines` to compare them with."""
    counts, edges = np.histogram(values, _bin_edges(values))
    bins = [
        {
            "from": low,
            "to": high,
            "runs": runs,
            "tip": {"title": f"{_number(low)} to under {_number(high)}", "Runs": runs},
        }
        for low, high, runs in zip(
            edges.tolist(), edges[1:].tolist(), counts.tolist(), strict=False
        )
    ]
    x = alt.X("from:Q", axis=alt.Axis(title=axis, format="~f", grid=False, tickCount=10))
    y = alt.Y("runs:Q", axis=alt.Axis(title="runs", tickMinStep=1, tickCount=5))
    bars = _chart(bins).mark_rect(color="#8fbce6", stroke="white", tooltip=TIP)
    layers = [bars.encode(x=x.scale(zero=False, padding=20), x2="to:Q", y=y, y2=alt.datum(0))]
    for level, (name, value) in enumerate(sorted(lines.items(), key=lambda line: -line[1])):
        colour, top = ALARM if name == "deadline" else INK, -8 - 15 * level
        line = _chart([{"at": value, "text": f"{name} {_number(value)}"}]).encode(x="at:Q")
        layers += [
            line.mark_rule(color=colour, strokeDash=[4, 3], y=top - 6, y2="height"),
            line.mark_text(color=colour, align="left", dx=5, y=top).encode(text="text:N"),
        ]
    return alt.LayerChart(layer=layers, width=WIDTH, height=260)


def scatter(rows: Sequence[Mapping[str, Any]], titles: Mapping[str, str]) -> alt.LayerChart:
    """Three fields by their `titles`, as x, y and colour. Each row has a `text` and a `tip`."""
    (x, x_title), (y, y_title), (shade, shade_title) = titles.items()

    def axis(field: str, title: str) -> alt.Axis:
        whole = all(float(row[field]).is_integer() for row in rows)
        return alt.Axis(title=title, format="~f", tickCount=8, tickMinStep=int(whole))

    scale = alt.Scale(zero=False, nice=False, padding=40)
    base = _chart(rows).encode(
        x=alt.X(f"{x}:Q", scale=scale, axis=axis(x, x_title)),
        y=alt.Y(f"{y}:Q", scale=scale, axis=axis(y, y_title)),
    )
    few = len({row[shade] for row in rows}) <= 8
    colour = alt.Fill(
        f"{shade}:{'O' if few else 'Q'}",
        scale=alt.Scale(scheme=alt.SchemeParams("viridis", extent=[0.1, 0.95])),
        legend=alt.Legend(title=shade_title, orient="right", format="~f"),
    )
    dots = base.mark_circle(size=170 if len(rows) < 50 else 70, opacity=1, stroke="white")
    dots.mark.tooltip = TIP
    labels = base.mark_text(align="left", dx=9, dy=-9, color=INK).encode(text="text:N")
    return alt.LayerChart(layer=[dots.encode(fill=colour), labels], width=WIDTH, height=380)


def _chart(rows: Sequence[Mapping[str, Any]]) -> alt.Chart:
    return alt.Chart({"values": list(rows)})


def _rows(points: Sequence[Point], percent: bool) -> list[dict[str, Any]]:
    say = _percent if percent else _number
    rows = []
    for label, estimate, series, value in points:
        if (mean := estimate["mean"]) is None:
            continue
        low, high = (
            mean if estimate.get(end) is None else estimate[end] for end in ("low", "high")
        )
        tip = {"title": f"{label}, {series}" if series else label, "Mean": say(mean)}
        if low < high:
            tip["95% interval"] = f"{say(low)} to {say(high)}"
        names = {"label": printable(label), "series": series, "text": say(mean), "tip": tip}
        rows.append({**names, "value": value, "mean": mean, "low": low, "high": high})
    return rows


def _colour(rows: Sequence[Mapping[str, Any]], colours: Mapping[str, str] | None = None) -> Any:
    series = list(dict.fromkeys(row["series"] for row in rows))
    if not any(series):
        return alt.value(ACCENT)
    palette = [colours[name] for name in series] if colours else list(SERIES_COLOURS)
    legend = alt.Legend(symbolType="circle", symbolOpacity=1)
    return alt.Color("series:N", scale=alt.Scale(domain=series, range=palette), legend=legend)


def _bin_edges(values: Sequence[float]) -> list[float]:
    """Bins of a round width, so that whole values do not fall into them unevenly."""
    low, high = min(values, default=0), max(values, default=0)
    wanted = (high - low) / min(_MOST_BINS, 5 + len(values) ** 0.5) or 1
    if all(float(value).is_integer() for value in values):
        wanted = max(wanted, 1)
    power = 10.0 ** np.floor(np.log10(wanted))
    width = next(step * power for step in (1, 2, 5, 10) if step * power >= wanted)
    return [float(step * width) for step in range(int(low // width), int(high // width) + 2)]


def _number(value: float) -> str:
    return format_time(rounded(value))


def _percent(share: float) -> str:
    return f"{_number(round(100 * share, 1))}%"
