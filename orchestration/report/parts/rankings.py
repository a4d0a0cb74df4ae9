"""What matters most to the chosen mode: devices, signals, loops and parameters."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from gridmodes.db.query import PRESENT, Is
from gridmodes.orchestration.report import chart
from gridmodes.orchestration.report.chart import Spec, category, layer, number
from gridmodes.orchestration.report.figure import Figure
from gridmodes.orchestration.report.parts import shown_in
from gridmodes.orchestration.report.results import Results

_BARS = 10
_LEAST_BAR = 1e-3  # of the longest
_EFFECTS = {"more stable": chart.BLUE, "less stable": chart.ORANGE}


@shown_in("Modes", place=130)
def devices(results: Results) -> Iterator[Figure]:
    shares = _by_mode(results, "mode_leaders", "device", "share")
    if not shares.empty:
        spec = _bars(results, "Leading participants in", shares, "Share of all participation", ".1%")
        caption = "Each bar adds up the sizes of one device’s participation factors, as a share of the total."
        yield Figure("participants", caption, spec, results.detailed[0])


@shown_in("Control", place=210)
def outputs(results: Results) -> Iterator[Figure]:
    if not results.findings.get("participation_outputs"):
        return  # to spare a pass over all factors
    factors = _by_mode(results, "participation", "variable", "magnitude", kind="output")
    if not factors.empty:
        spec = _bars(results, "Outputs in", factors, "Participation factor", ".3~g")
        caption = "The outputs that take the largest part in the mode: the signals in which it shows best."
        yield Figure("outputs", caption, spec, results.detailed[0])


@shown_in("Control", place=220)
def loops(results: Results) -> Iterator[Figure]:
    columns = "mode", "output", "input", "measure", "compensation_deg"
    best = results.reader.frame("residues", *columns, rank=Is("at most", _BARS), mode=results.detailed)
    if not best.empty:
        best["name"] = best.pop("output") + " → " + best.pop("input")
        best["value"] = best.measure / best.groupby("mode").measure.transform("max")
        phase = number("compensation_deg", "Phase to supply (°)", format="+.0f")
        tooltip = [category("name", "Loop"), number("measure", "Joint measure"), phase]
        spec = _bars(results, "Best loops for", best, "Share of the best loop’s measure", ".0%", tooltip=tooltip)
        caption = "What to measure → where to act, ranked by how well the loop both sees and moves the mode."
        yield Figure("loops", caption, spec | {"width": chart.HALF - 190}, results.detailed[0])


@shown_in("Control", place=230)
def parameters(results: Results) -> Iterator[Figure]:
    shifts = _by_mode(results, "sensitivity_sizes", "parameter", "shift", re=PRESENT)
    if not shifts.empty:
        shifts["effect"] = np.where(shifts.value > 0, "less stable", "more stable")
        colour = chart.coded("effect", _EFFECTS, shifts.effect)
        spec = _bars(results, "Sensitivities of", shifts, "Shift of the real part (1/s)", ".2~g", color=colour)
        caption = "How far the mode moves when a parameter rises by 1 % of its size, or by 0.01 from zero."
        yield Figure("sensitivities", caption, spec, results.detailed[0])


def _by_mode(results: Results, view: str, name: str, value: str, **where: Any) -> pd.DataFrame:
    """Two columns of a view as `name` and `value`, for each `mode` that the reader can choose."""
    found = results.reader.frame(view, "mode", name, value, mode=results.detailed, **where)
    return found.rename(columns={name: "name", value: "value"})


def _bars(results: Results, heading: str, rows: pd.DataFrame, quantity: str, form: str, **encoding: Any) -> Spec:
    """For the chosen mode, a bar for each `name` with one of the largest `value`s, which is written beside it."""
    rows = rows.astype({"value": float}).sort_values("value", key=abs, ascending=False).groupby("mode").head(_BARS)
    rows = rows[abs(rows.value) >= _LEAST_BAR * abs(rows.value).groupby(rows["mode"]).transform("max")]
    rows = rows.assign(name=[name if " " in name else results.names.beside(name) for name in rows.name])
    x = number("value", quantity, axis={"format": "~%" if "%" in form else form, "tickCount": 4})
    y = category("name", sort={"field": "place", "op": "min"}, axis=chart.NAMES_AXIS)
    text = number("value", format=form)
    encoding.setdefault("tooltip", [category("name", "Of"), number("value", quantity, format=form)])
    return {
        "title": chart.titled_by_mode(heading),
        "width": chart.HALF - 110,
        "height": {"step": 27},
        "data": chart.data(rows.assign(place=rows.groupby("mode").cumcount()), 4),
        "transform": [chart.OF_MODE, {"calculate": "max(0, datum.value)", "as": "end"}],
        "layer": [
            layer("bar", {"color": chart.BLUE, "height": 18}, x=x, y=y, **encoding),
            layer("text", {"align": "left", "dx": 4}, x=x | {"field": "end"}, y=y, text=text),
        ],
    }
