"""The words in which the figures are written: Vega-Lite, and one look for all.

What a user has named goes into `data` or a title, and never into a field's name or an expression.
A mark can be read if it has a `tooltip`, whose titles end in their units, as `Time (s)` does. The page gives a chart
the width that there is room for, so nothing in it may rest on its own `width` but through the signal of that name.
"""

from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from gridmodes.orchestration.results.text import printable

Spec: TypeAlias = dict[str, Any]

WIDE, HALF, HEIGHT = 980, 440, 300
INK, GREY, FAINT = "#1c2733", "#6b7785", "#c5ccd4"
BLUE, ORANGE, GREEN, RED = "#1f64a8", "#e08214", "#23825a", "#c22f2f"
SERIES = [BLUE, ORANGE, GREEN, RED, "#7b52ab", "#3fb0c9", "#8c5a3c", "#d667a8"]
MOST_IN_SVG = 3000
"""A browser draws more marks than this on a canvas, which is quicker but less sharp."""

OF_MODE = {"filter": "datum.mode == mode"}
"""Keeps the rows of the mode that the reader has chosen."""

COLOUR_BAR: Spec = {"orient": "bottom", "gradientLength": 200, "gradientThickness": 10}

_IS_LONG = "length(datum.label) > (room < 600 ? 20 : 36)"
_BREAK = "/^(.*?) (?=[[→+])|^(.{8,24}) /"  # before a bracket, an arrow or a plus, or else at a space
_NAME_LINES = f"split({_IS_LONG} ? replace(datum.label, {_BREAK}, '$1$2\\n') : datum.label, '\\n')"
NAMES_AXIS = {
    "ticks": False,
    "domain": False,
    "labelPadding": 6,
    "labelExpr": _NAME_LINES,
    "labelLineHeight": 12,
    "labelOffset": {"expr": f"6 - 6 * length({_NAME_LINES})"},
    "labelLimit": {"expr": "0.6 * room"},
}
"""A long name takes two lines. `room` is the width that the whole picture may have."""

KEEPS_WIDTH: Spec = {"usermeta": {"keepsWidth": True}}
"""The page may narrow such a chart, but does not widen it."""

ZOOM: Spec = {
    "name": "zoom",
    "bind": "scales",
    "select": {
        "type": "interval",
        "zoom": "wheel![event.ctrlKey]",
        "translate": "[mousedown, window:mouseup] > window:mousemove!",  # a finger scrolls the page
    },
}
ZOOM_ALONG: Spec = ZOOM | {"select": ZOOM["select"] | {"encodings": ["x"]}}
"""For curves against time or frequency, which stay in view."""

_TEXT = {"labelFontSize": 11, "labelColor": INK, "titleFontSize": 12, "titleColor": INK, "titleFontWeight": "normal"}
THEME = {
    "font": "Liberation Sans, Arial, Helvetica, sans-serif",
    "background": "white",
    "padding": 8,
    "aria": False,
    "view": {"stroke": None},
    "title": {"anchor": "start", "fontSize": 14, "color": INK, "offset": 8, "subtitleColor": GREY},
    "axis": _TEXT | {"gridColor": "#edf0f3", "domainColor": FAINT, "tickColor": FAINT, "labelLimit": 220},
    "axisQuantitative": {"tickCount": 7},
    "legend": _TEXT
    | {"labelLimit": 270, "titleLimit": 270, "layout": {"bottom": {"direction": "vertical", "margin": 6}}},
    "text": {"color": INK, "fontSize": 11},
    "range": {"category": SERIES},
}


def data(table: pd.DataFrame, digits: int = 6) -> Spec:
    """Rows for a chart, as CSV, which is a third the size of JSON. What is not finite becomes null."""
    numeric = table.select_dtypes(["number", "bool"]).astype(float).replace([np.inf, -np.inf], np.nan)
    whole = {name: table[name] for name in table.select_dtypes("integer")}
    texts = {name: table[name].fillna("").astype(str).map(printable) for name in table if name not in numeric}
    values = numeric.assign(**whole, **texts).to_csv(index=False, float_format=f"%.{digits}g", lineterminator="\n")  # type: ignore[arg-type]
    return {"values": values, "format": {"type": "csv", "parse": dict.fromkeys(numeric, "number")}}


def number(field: str, title: str | None = None, **options: Any) -> Spec:
    return {"field": field, "type": "quantitative", "title": title, **options}


def category(field: str, title: str | None = None, **options: Any) -> Spec:
    return {"field": field, "type": "nominal", "title": title, **options}


def series(field: str, names: Iterable[str]) -> Spec:
    """A colour for each of the field's `names`, in the order of the rows, with a legend below."""
    return category(field, sort=None, legend=key(names) | {"symbolType": "stroke", "symbolStrokeWidth": 3})


def coded(field: str, colours: dict[str, str], present: Iterable[str]) -> Spec:
    """Given colours for given values, with a legend below of those that are present."""
    used = sorted(set(present), key=list(colours).index)
    return category(field, scale={"domain": used, "range": [colours[name] for name in used]}, legend=key(used))


def key(names: Iterable[str]) -> Spec:
    """A legend below, in as many columns as there is room for."""
    entry = 30 + 6 * max(map(len, set(names)), default=0)  # pixels
    return {"orient": "bottom", "columns": {"expr": f"max(1, floor((room - 80) / {entry}))"}}


def readings(*channels: Spec) -> list[Spec]:
    """A tooltip of what these channels show, under their titles. What an axis has in per cent, it has so too."""

    def reading(channel: Spec) -> Spec:
        is_share = (channel.get("axis") or {}).get("format", "").endswith(("%", "p"))
        form = {"format": ".2%" if is_share else ".6~g"} if channel["type"] == "quantitative" else {}
        return {name: channel[name] for name in ("field", "type", "title")} | form

    return list(map(reading, channels))


def layer(mark: str, style: Spec | None = None, **encoding: Any) -> Spec:
    return {"mark": {"type": mark, **(style or {})}, "encoding": encoding}


def titled_by_mode(start: str) -> Spec:
    return {"text": {"expr": f"'{start} mode ' + mode"}}


def hidden_axis(field: str, middle: float, span: str) -> Spec:
    """For a drawing that keeps its proportions, whose `span` is an expression of the chart's width and height."""
    ends = f"[{middle} - {span} / 2, {middle} + {span} / 2]"
    return number(field, axis=None, scale={"domain": {"expr": ends}, "nice": False, "zero": False})


def log_axis(values: "pd.Series[float]") -> Spec:
    """Ticks at 1, 2 and 5 of each decade, or at the decades alone if they are many."""
    low, high = np.log10([values.min(), values.max()])
    steps = range(1, 10) if high - low < 1.2 else (1, 2, 5) if high - low < 5 else (1,)
    ticks = [step * 10.0**decade for decade in range(int(np.floor(low)), int(high) + 1) for step in steps]
    return (
        {"values": ticks, "tickCount": len(ticks), "labelExpr": "format(datum.value, '~g')", "labelSeparation": 4}
        if high - low > 0.5
        else {"format": "~g"}
    )


def padded(low: float, high: float, margin: float = 0.06) -> list[float]:
    """The ends of an axis that holds these values."""
    room = margin * (high - low) or margin * abs(high) or 1
    return [float(low - room), float(high + room)]
