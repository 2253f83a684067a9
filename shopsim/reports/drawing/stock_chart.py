"""The stock of each material over time."""

from datetime import UTC
from typing import Any

import altair as alt

from scheduler.model.problem import Problem
from scheduler.model.ticks import format_time, from_millionths, from_ticks, to_ticks
from shopsim.checker.materials import Entry, Ledger
from shopsim.reports.drawing.charts import Chart
from shopsim.reports.drawing.style import ACCENT, INK, TIP, printable
from shopsim.reports.materials import used_ledgers
from shopsim.reports.wording import when
from shopsim.results.result import Result

_MOST_MATERIALS = 24
_COLUMNS, _WIDTH, _HEIGHT = 3, 320, 90  # pixels


def stock_charts(result: Result) -> list[Chart]:
    """A panel for each material, the scarcest first."""
    ledgers = sorted(used_ledgers(result).values(), key=_margin)
    if not ledgers:
        return []
    panels = [_panel(result, ledger) for ledger in ledgers[:_MOST_MATERIALS]]
    rows = [alt.hconcat(*panels[at : at + _COLUMNS]) for at in range(0, len(panels), _COLUMNS)]
    note = "Stock falls as steps start, and rises with each delivery, which has a dot."
    note += f" The {_MOST_MATERIALS} scarcest are shown." * (len(ledgers) > _MOST_MATERIALS)
    return [Chart("Stock over time", alt.vconcat(*rows), note)]


def _margin(ledger: Ledger) -> float:
    """The lowest stock, as a share of all that is taken."""
    taken = [entry for entry in ledger.entries if entry.key]
    return min(entry.level for entry in taken) / -sum(entry.change for entry in taken)


def _panel(result: Result, ledger: Ledger) -> alt.LayerChart:
    problem, end = result.problem, to_ticks(result.makespan)
    entries = [Entry(0, 0, ledger.stock), *(one for one in ledger.entries if one.tick <= end)]
    entries.append(Entry(end, 0, entries[-1].level))
    base = alt.Chart(alt.InlineData([_row(problem, entry) for entry in entries]))
    if problem.clock:
        days = alt.Axis(title=None, format="%-d %b", tickCount=5, grid=False)
        x = alt.X("time:T", scale=alt.Scale(type="utc"), axis=days)
    else:
        x = alt.X("time:Q", scale=alt.Scale(nice=False), axis=alt.Axis(title=None, grid=False))
    unit = printable(ledger.material.unit) or None
    stock = base.encode(x=x, y=alt.Y("level:Q", stack=None, axis=alt.Axis(title=unit, tickCount=3)))
    layers = (
        stock.mark_area(interpolate="step-after", color=ACCENT, opacity=0.25),
        stock.mark_line(interpolate="step-after", color=ACCENT, strokeWidth=1.5),
        stock.mark_circle(size=60, color=INK, tooltip=TIP).encode(
            opacity=alt.Opacity("dot:Q", scale=None)
        ),
    )
    title = alt.Title(printable(ledger.material.name), fontSize=13, offset=6, frame="group")
    return alt.LayerChart(layer=layers, width=_WIDTH, height=_HEIGHT, title=title)


def _row(problem: Problem, entry: Entry) -> dict[str, Any]:
    time, level = from_ticks(entry.tick), from_millionths(entry.level)
    cause = entry.receipt.name if entry.receipt else entry.key[0] if entry.key else "Stock"
    tip = {"title": printable(cause), "When": when(problem, time), "Stock": format_time(level)}
    if entry.change:
        tip["Brings" if entry.receipt else "Takes"] = format_time(
            from_millionths(abs(entry.change))
        )
    if problem.clock:  # drawn as UTC, so that the reader's own zone does not move it
        time = 1000 * problem.clock.date_of(time).replace(tzinfo=UTC).timestamp()
    return {"time": time, "level": level, "dot": int(bool(entry.receipt)), "tip": tip}
