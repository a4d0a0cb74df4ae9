"""A transfer's limit, a redispatch, and what changed between two studies."""

from collections.abc import Iterator

import pandas as pd

from gridmodes.orchestration.report import chart
from gridmodes.orchestration.report.chart import Spec, category, layer, number
from gridmodes.orchestration.report.figure import Figure
from gridmodes.orchestration.report.parts import shown_in
from gridmodes.orchestration.report.results import Results
from gridmodes.orchestration.report.table import Listing, Table, tabulated
from gridmodes.orchestration.results.redispatch import as_settings, of_redispatch
from gridmodes.orchestration.results.transfer import of_limit

_ROWS, _CURVES = 20, 6
_LIMITS = {
    "outage": ("Outage", ""),
    "limit_mw": ("Limit (MW)", ",.1f"),
    "interface_mw": ("Interface (MW)", ",.1f"),
    "cause": ("Limited by", ""),
    "element": ("At", ""),
}
_PAIRS = {
    "before": ("Mode before", ".0f"),
    "after": ("After", ".0f"),
    "frequency_before_hz": ("Hz before", ".4f"),
    "frequency_after_hz": ("After", ".4f"),
    "damping_before": ("Damping before", ".2%"),
    "damping_after": ("After", ".2%"),
    "remainder": ("Not attributed", "z.3%"),
}


@shown_in("Planning", place=10)
def transfer(results: Results) -> Iterator[Figure | Table]:
    rows = results.reader.rows("transfer_limits", order=("secure", "limit_mw", "position"), limit=_ROWS)
    if not rows:
        return
    curves = results.reader.frame("transfer_curve", order=("position", "transfer_mw"))
    curves = curves[curves.position.isin([0, *(row["position"] for row in rows[: _CURVES - 1])])]
    curves = curves.assign(outage=("loss of " + curves.outage.astype("string")).fillna("no outage"))
    if curves.damping.notna().any() and rows[0]["limited_by"] != "low voltage":
        field, title, ticks, floor = "damping", "Least damping", {"format": "~%"}, results.criteria.damping
    else:
        field, title, ticks = "min_voltage", "Lowest voltage (pu)", {}
        floor = (results.criteria.voltage or (curves.min_voltage.min(),))[0]
    axis = number(field, title, axis=ticks, scale={"zero": False, "padding": 12})
    dashed = {"strokeDash": [4, 4], "color": chart.RED}
    rules = {"data": chart.data(pd.DataFrame({field: [floor], "transfer_mw": [rows[0]["limit_mw"]]}))}
    x = number("transfer_mw", "Further transfer (MW)")
    tooltip, colour = chart.readings(category("outage", "With"), x, axis), chart.series("outage", curves.outage)
    lines = layer("line", {"point": True}, x=x, y=axis, color=colour, tooltip=tooltip)
    points = {"data": chart.data(curves[["transfer_mw", field, "outage"]].dropna().astype({field: float}))}
    layers = [points | lines, rules | layer("rule", dashed, y=axis), rules | layer("rule", dashed, x=x)]
    spec = {"title": "The limit of the transfer", "width": chart.HALF, "height": chart.HEIGHT, "layer": layers}
    yield Figure("transfer", f"{of_limit(rows[0]).headline}. Dashed lines mark it and the criterion.", spec)
    limits = pd.DataFrame(rows).fillna({"outage": "none", "element": ""})
    yield from tabulated("The transfer limits", results.named(limits, "outage", "element"), _LIMITS)


@shown_in("Planning", place=20)
def redispatch(results: Results) -> Iterator[Figure | Listing]:
    if units := sorted(results.reader.rows("redispatch"), key=lambda row: -abs(row["change_mw"])):
        moves = pd.DataFrame(units[:_ROWS])[["name", "change_mw"]].sort_values("change_mw", ascending=False)
        moves = results.named(moves, "name")
        spec = _bars("The redispatch’s largest moves", moves, number("change_mw", "Change (MW)"), "name")
        yield Figure("redispatch", of_redispatch(results.findings, results.criteria.damping), spec)
        yield Listing("The redispatch, for a study file", as_settings(units), "The other results are without it.")


@shown_in("Planning", place=30)
def diff(results: Results) -> Iterator[Figure | Table]:
    pairs = results.reader.frame("diff_modes", order="pair", limit=_ROWS)
    moves = results.reader.frame("diff_moves", "pair", "name", "damping", order=("pair", "change"), limit=50 * _ROWS)
    if not (moves := moves[moves.pair.isin(pairs.pair)].merge(pairs, on="pair")).empty:
        moves["mode"] = [f"{k}: {hertz:.3f} Hz" for k, hertz in zip(moves.pair, moves.frequency_after_hz, strict=True)]
        x = number("damping", "Change of damping", axis={"format": ".1%"})
        spec = _bars("What moved each mode", moves[["mode", "name", "damping"]], x, "mode")
        spec["encoding"]["color"] = category("name", sort=None, legend=chart.key(moves.name))
        spec["encoding"]["tooltip"].append(category("name", "By"))
        yield Figure("diff", "Each change’s part of the move in damping of the least damped modes.", spec)
    changes = results.reader.frame("diff_changes", order="change")
    yield from tabulated("What changed", changes, {"name": ("Datum", ""), "description": ("Change", "")})
    yield from tabulated("The modes, matched by shape", pairs, _PAIRS)


def _bars(title: str, rows: pd.DataFrame, x: Spec, names: str) -> Spec:
    y = category(names, sort=None, axis=chart.NAMES_AXIS)
    bars = layer("bar", {"color": chart.BLUE, "height": 18}, x=x, y=y, tooltip=chart.readings(category(names, "Of"), x))
    return {"title": title, "width": chart.HALF, "height": {"step": 27}, "data": chart.data(rows), **bars}
