"""Load against capacity, for each work centre and day."""

from collections import defaultdict
from typing import Any

import altair as alt

from shopsim.reports.drawing.charts import Chart
from shopsim.reports.drawing.style import INK, RULE, TIP, printable
from shopsim.reports.loads import MAX_DAYS, daily_loads
from shopsim.reports.wording import working
from shopsim.results.result import Result

_FULL = 0.9
_MOST_CENTRES = 60
_ROW, _NARROWEST, _WIDEST, _WIDTH = 46, 38, 80, 1100  # pixels


def load_charts(result: Result) -> list[Chart]:
    """Each work centre has a row of columns: a day's capacity, filled as far as its load."""
    loads, problem = daily_loads(result), result.problem
    most: defaultdict[str, float] = defaultdict(float)
    for one in loads:
        most[one.centre] = max(most[one.centre], one.capacity, one.load)
    if not (centres := [centre for centre in most if most[centre]][:_MOST_CENTRES]):
        return []
    days, rows = sorted({one.day for one in loads}), list[dict[str, Any]]()
    for centre, day, load, capacity in loads:
        if centre in centres and capacity:
            floor, scale, column = centres.index(centre) + 1, 0.66 / most[centre], days.index(day)
            tip = {"title": f"{centre}, {day:%a} {day.day} {day:%b}"}
            tip |= {"Load": working(problem, load), "Capacity": working(problem, capacity)}
            rows.append(
                {"left": column + 0.08, "middle": column + 0.5, "right": column + 0.92}
                | {"floor": floor, "load": floor - scale * load, "room": floor - scale * capacity}
                | {"share": load / capacity, "tip": tip}
            )
    labels = {
        "dayNames": [[f"{day:%a}", f"{day.day} {day:%b}"] for day in days],
        "centreNames": [printable(centre) for centre in centres],
    }
    chart = alt.LayerChart(
        layer=_layers(rows, len(days), len(centres)),
        width=len(days) * min(_WIDEST, max(_NARROWEST, _WIDTH // len(days))),
        height=len(centres) * _ROW,
    ).add_params(*(alt.param(name, value) for name, value in labels.items()))
    note = (
        "Each column is the time that a work centre is open that day, filled as far as its "
        f"processing and setups go. Orange is {_FULL:.0%} or more."
    )
    note += f" The first {MAX_DAYS} days are shown." * (len(days) == MAX_DAYS)
    note += f" The first {_MOST_CENTRES} work centres are shown." * (len(most) > _MOST_CENTRES)
    return [Chart("Load against capacity", chart, note)]


def _layers(rows: list[dict[str, Any]], days: int, centres: int) -> list[alt.Chart]:
    def axis(names: str, count: int) -> dict[str, Any]:
        middles = [place + 0.5 for place in range(count)]
        named = {"values": middles, "labelExpr": f"{names}[floor(datum.value)]", "title": None}
        return named | {"grid": False, "ticks": False, "domain": False, "labelOverlap": False}

    across = alt.Axis(
        **axis("dayNames", days),
        orient="top",
        labelFontSize=10.5,
        labelPadding=16,
        labelFlush=False,
    )
    down = alt.Axis(**axis("centreNames", centres), labelColor=INK, labelPadding=8)
    x = alt.X("left:Q", scale=alt.Scale(domain=[0, days], nice=False), axis=across)
    y = alt.Y("room:Q", scale=alt.Scale(domain=[centres, 0], nice=False), axis=down)
    cells = alt.Chart(alt.InlineData(rows))
    columns = cells.encode(x=x, x2="right:Q", y=y, y2="floor:Q")
    colour = alt.ExprRef(f"datum.share >= {_FULL} ? '#e8912d' : '#5b93cf'")
    shares = cells.transform_filter("datum.share > 0").encode(
        x="middle:Q", y="room:Q", text=alt.Text("share:Q", format=".0%")
    )
    return [
        columns.mark_rect(color=RULE, tooltip=TIP),
        columns.encode(y="load:Q").mark_rect(color=colour, tooltip=TIP),
        shares.mark_text(dy=-6, fontSize=10, color=INK, tooltip=TIP),
    ]
