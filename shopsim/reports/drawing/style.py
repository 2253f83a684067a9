"""The look that all charts share."""

import re
from typing import Any

INK = "#1c2733"
MUTED = "#5f6c7b"
RULE = "#e3e7ec"
ACCENT = "#2563a8"
ALARM = "#c81e1e"

# Light enough for dark labels; neighbours differ in hue and in lightness.
BAR_COLOURS = (
    *("#8fbce6", "#f9b774", "#94d095", "#f4a3a8", "#c3aee3", "#f2dc77", "#7fd1cc", "#d9b89c"),
    *("#f3b9e0", "#c6db85", "#a6adf0", "#fbd5b0", "#c5e3f6", "#c9ebcb", "#e3d5f3", "#cfc48f"),
    *("#69c2ea", "#f59a80", "#6fcfa5", "#dc9fd6", "#fcefb4", "#a9c3c9", "#fad4d8", "#e6bb4f"),
)
SERIES_COLOURS = (
    *(ACCENT, "#d9730d", "#2f8a57", "#8a5cc2", "#b3476b", "#0f8b8d"),
    *("#8c6d31", INK, "#9aa613", "#e377c2", "#56b4e9", "#8d99a6"),
)

# Each row of data brings its own tooltip: a dict of text, headed by its "title".
TIP: Any = {"expr": "datum.tip"}

_TEXT = {"labelColor": MUTED, "labelFontSize": 12, "titleColor": MUTED, "titleFontSize": 12}
THEME: dict[str, Any] = {
    "font": "Helvetica, Arial, Liberation Sans, sans-serif",
    "background": "white",
    "padding": 14,
    "view": {"stroke": None},
    "axis": {**_TEXT, "gridColor": RULE, "domainColor": RULE, "tickColor": RULE},
    "axisX": {"titleFontWeight": "normal", "titlePadding": 8},
    "axisY": {"titleFontWeight": "normal", "titlePadding": 8, "labelLimit": 260},
    "legend": {**_TEXT, "orient": "bottom", "title": None, "labelLimit": 220},
    "title": {
        "anchor": "start",
        "color": INK,
        "fontSize": 16,
        "offset": 14,
        "subtitleColor": MUTED,
        "subtitleFontSize": 12,
        "subtitlePadding": 6,
    },
}

_NOT_IN_XML = re.compile("[\0-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """SVG and GraphML are XML, which cannot hold control characters even when escaped."""
    return _NOT_IN_XML.sub(" ", text)
