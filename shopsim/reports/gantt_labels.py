"""The text on a Gantt chart's bars: as much as there is room for."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

import altair as alt

from shopsim.reports.gantt_frame import IN_FOCUS, PIXEL, Frame
from shopsim.reports.style import ALARM, INK, TIP

_PIXELS = f"(min(datum.end, shown[1]) - max(datum.start, shown[0])) / {PIXEL}"
_MARGIN = 3
_WORTH_CUTTING = 34  # pixels; less of a text than this says nothing


def label_parameter(frame: Frame) -> alt.Parameter:
    """For each name: the pixels that it needs, and a short form with the pixels that needs."""
    names = frame.data.names[frame.other]
    forms = [
        {"needs": _width(name), "short": short, "least": min(_width(short), _WORTH_CUTTING)}
        for name, short in zip(names, _short_names(names), strict=True)
    ]
    return alt.param("forms", forms)


def labels(frame: Frame) -> Iterator[alt.Chart]:
    """A bar's name, over that of its operation if the bar is tall and wide enough."""
    height = frame.pitch * (frame.band[1] - frame.band[0])
    if height < 10:
        return
    form = f"forms[datum.{frame.other}]"
    name = f"{_PIXELS} > {form}.needs ? barNames[datum.{frame.other}] : {form}.short"
    named = f"{_PIXELS} > {form}.least"
    detail_fits = f"{_PIXELS} > min({_WORTH_CUTTING}, {_MARGIN} + 5.6 * length(datum.detail))"
    detailed = f"!datum.half && {named} && {detail_fits}" if height > 27 else "false"
    lift = alt.ExprRef(f"{detailed} ? -5.5 : 0.5")
    yield _text(frame, "bars", named, name, dy=lift, color=INK, fontSize=11 if height > 14 else 10)
    yield _text(frame, "bars", detailed, "datum.detail", dy=7.5, color="#3d4a58", fontSize=10)
    if "down" in frame.data.kinds:
        wide = f"datum.kind == 'down' && {_PIXELS} > {_width('down')}"
        yield _text(frame, "shades", wide, "'down'", dy=-height / 4, color=ALARM)


def _text(frame: Frame, dataset: str, condition: str, text: str, **look: Any) -> alt.Chart:
    limit = alt.ExprRef(f"datum.pixels - {_MARGIN - 1}")
    opacity = alt.ExprRef(f"{IN_FOCUS} ? 1 : 0.2")
    marks: alt.Chart = (
        frame.spans(dataset, condition, *frame.band)
        .transform_calculate(label=text, across="(datum.left + datum.right) / 2")
        .transform_calculate(down="(datum.top + datum.bottom) / 2")
        .mark_text(**look, limit=limit, opacity=opacity, cursor="pointer", tooltip=TIP)
    )
    return marks.encode(x=frame.x("across"), y=frame.y("down"), text="label:N")


def _short_names(names: list[str]) -> list[str]:
    """A name's first or last word, where that tells it from all the others."""
    words = [re.split(r"[\s_/-]+", name.strip()) for name in names]
    uses = Counter(word for split in words for word in {split[0], split[-1]})
    return [
        next((word for word in (split[0], split[-1]) if word and uses[word] == 1), name)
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
