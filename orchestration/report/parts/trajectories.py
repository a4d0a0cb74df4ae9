"""The simulation: a plot for each kind of signal, and the modes estimated from them."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from gridmodes.orchestration.report import chart
from gridmodes.orchestration.report.chart import Spec, category, layer, number
from gridmodes.orchestration.report.figure import Figure, Table, shown
from gridmodes.orchestration.report.results import Results
from gridmodes.orchestration.report.thinning import thinned

_MOST_KINDS = 12
_ROTOR_ANGLES = "gen.*.delta"
_KNOWN = {
    "gen.*.omega": ("Rotor speeds", "Speed (pu)"),
    _ROTOR_ANGLES: ("Rotor angles", "Angle (°)"),
    "bus.*.v": ("Bus voltages", "Voltage (pu)"),
    "bus.*.angle": ("Bus angles", "Angle (rad)"),
    "bus.*.frequency": ("Bus frequencies", "Frequency (pu)"),
    "gen.*.efd": ("Field voltages", "Voltage (pu)"),
    "branch.*.p": ("Branch flows", "Active power (pu)"),
    "x.*": ("States", "Value"),
    "y.*": ("Outputs", "Value"),
}


def draw(results: Results) -> Iterator[Figure]:
    signals = results.rows("signals", "variable", "order by highest - lowest desc, variable").variable
    kinds: dict[str, list[str]] = {}
    for name in signals:
        kinds.setdefault(re.sub(r"\.[^.]*(?=\.)|\.\d+$", ".*", name, count=1), []).append(name)
    order = [*(kind for kind in _KNOWN if kind in kinds), *sorted(kinds.keys() - _KNOWN.keys())]
    for kind in order[:_MOST_KINDS]:
        names = sorted(kinds[kind][: len(chart.SERIES)])
        curves = [results.rows("samples", "variable, t, value", "order by point", variable=name) for name in names]
        caption = f"{kind} against time"
        if len(names) < len(kinds[kind]):
            caption += f": the {len(names)} of {len(kinds[kind]):,} that move most"
        if kind == _ROTOR_ANGLES:
            centre = np.mean([curve.value for curve in curves], axis=0) if curves[1:] else 0
            curves = [curve.assign(value=np.degrees(curve.value - centre)) for curve in curves]
            caption += ", each less the mean of those drawn" if curves[1:] else ""
        if order[_MOST_KINDS:] and kind == order[_MOST_KINDS - 1]:
            caption += f". {len(order) - _MOST_KINDS} more kinds of signal are in the view samples"
        spec = _plot(pd.concat(thinned(curve, "value") for curve in curves), *_KNOWN.get(kind, (kind, "Value")))
        yield Figure("trajectory-" + "-".join(re.findall(r"[A-Za-z0-9_]+", kind)), f"{caption}.", spec)


def _plot(curves: pd.DataFrame, title: str, quantity: str) -> Spec:
    line = layer(
        "line",
        {"strokeWidth": 1.5},
        x=number("t", "Time (s)", scale={"nice": False}, axis={"tickCount": 12}),
        y=number("value", quantity, scale={"zero": False}, axis={"minExtent": 44}),
        order=number("point"),
        color=chart.series("variable", 8 if curves.variable.str.len().max() < 18 else 4),
        tooltip=[category("variable", "signal"), number("t", "time (s)"), number("value", "value", format=".6~g")],
    )
    data = chart.data(curves.assign(point=curves.index), 8)
    return line | {"title": title, "width": chart.WIDE - 10, "height": 230, "data": data, "params": [chart.ZOOM]}


def estimates(results: Results) -> Iterator[Table]:
    found = results.rows("estimated_modes", rest="order by estimate limit 12")
    forms = {"frequency_hz": ".4f", "damping": ".2%", "share": ".1%"}
    forms |= {"mode": ".0f", "mode_frequency_hz": ".4f", "mode_damping": ".2%"}
    if not found.empty:
        yield Table(
            "Modes estimated from the trajectory",
            ["Frequency (Hz)", "Damping", "Share", "Nearest mode", "Its frequency", "Its damping"],
            [[shown(row[column], form) for column, form in forms.items()] for row in found.to_dict("records")],
        )
