"""How each kind of thing in a Gantt chart looks."""

from typing import NamedTuple

import altair as alt

from shopsim.reports.gantt_data import GanttData
from shopsim.reports.style import ACCENT, ALARM, INK


class Look(NamedTuple):
    """`shape` is an SVG path within a square from -1 to 1."""

    shape: str
    colour: str


_OUTLINE = "M-1,-1H1V1H-1Z M-.65,-.65V.65H.65V-.65Z"
_BLOCK = "M-1,-1H1V1H-1Z"
_LINE = "M-1,-.3H1V.3H-1Z"
_UP = "M0,-.9L.9,.9H-.9Z"

OUTLINES = {"critical path": Look(_OUTLINE, INK), "violation": Look(_OUTLINE, ALARM)}
SHADES = {
    "setup": Look("M-1,-.6H1V.6H-1Z", "#7f8b98"),
    "lost work": Look(_BLOCK, "#8c2f39"),
    "closed": Look(_BLOCK, "#dde1e6"),
    "down": Look(_BLOCK, "#fbdcd9"),
    "planned": Look(_LINE, "#8fbce6"),
}
MARKS = {
    "release": Look("M-.7,-.9L.9,0L-.7,.9Z", "#2f8a57"),
    "due date": Look("M0,-1L1,0L0,1L-1,0Z", "#b45309"),
    "cancellation": Look("M-1,-.6L-.6,-1L1,.6L.6,1Z M.6,-1L1,-.6L-.6,1L-1,.6Z", ALARM),
    "decision": Look(_UP, ACCENT),
    "now": Look(_UP, INK),
}


def key_of(data: GanttData, by: str) -> dict[str, Look]:
    """The kinds that the chart shows, processing aside."""
    shown = data.kinds - ({"closed", "down"} if by == "job" else {"due date"})
    return {kind: look for kind, look in (OUTLINES | SHADES | MARKS).items() if kind in shown}


def legend_of(key: dict[str, Look]) -> alt.Chart:
    """A layer that draws nothing but the key."""
    shapes, colours = zip(*key.values(), strict=True)
    legend = alt.Legend(symbolOpacity=1, symbolSize=130)
    shape = alt.Shape("kind:N", scale=alt.Scale(domain=[*key], range=shapes), legend=legend)
    colour = alt.Color("kind:N", scale=alt.Scale(domain=[*key], range=colours), legend=legend)
    nothing: alt.Chart = alt.Chart(alt.InlineData([])).mark_point(filled=True)
    return nothing.encode(shape=shape, color=colour)
