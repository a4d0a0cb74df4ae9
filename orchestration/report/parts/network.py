"""The network, coloured by the sides of the chosen mode, or by voltage."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from gridmodes.orchestration.report import chart
from gridmodes.orchestration.report.chart import Spec, category, layer, number
from gridmodes.orchestration.report.figure import Figure
from gridmodes.orchestration.report.parts import shown_in
from gridmodes.orchestration.report.results import Results
from gridmodes.orchestration.report.shapes import SIDES

_MOST_NAMED = 60
_MOST_COLOURED = 60
_MOST_OUTLINED = 500
_MOST_LINES = 30_000  # more take a browser seconds, and the shortest of them span about a pixel
_COVERED = 0.085  # the share of the drawing that the buses take
_MOST_STRETCH = 1.6  # of a round network, to use the width of the page
_BUS = [number("bus", "Bus", format="d"), category("name", "Name")]
_NEITHER = "neither side"
_MARGIN = 50  # pixels


@shown_in("Modes", place=140)
def participation(results: Results) -> Iterator[Figure]:
    columns, order = ("mode", "bus", "factor"), ("mode", "-factor")
    shares = results.reader.frame("participation_by_bus", *columns, mode=results.detailed, order=order).dropna()
    if shares.empty:
        return
    totals = results.reader.frame("mode_conditions", "mode", "factor_sum").set_index("mode").factor_sum
    shares = shares.assign(share=shares.factor / shares["mode"].map(totals), bus=shares.bus.astype(int))
    shares = shares.groupby("mode").head(_MOST_COLOURED).join(results.buses[["name", "x", "y"]], on="bus", how="inner")
    shares = shares.drop(columns="factor").assign(rank=shares.groupby("mode").cumcount()).iloc[::-1]
    shares = shares.join(_sides(results), on=["mode", "bus"]).fillna({"swings": _NEITHER})
    legend = {"orient": "bottom", "format": "~%", "titleOrient": "left", "tickCount": 3, "symbolFillColor": chart.FAINT}
    discs = layer(
        "circle",
        {"opacity": 0.85, "stroke": "white", "strokeWidth": 0.8},
        size=number("share", "Share", scale={"range": [30, 420], "zero": True}, legend=legend),
        color=chart.coded("swings", SIDES | {_NEITHER: chart.GREY}, shares.swings),
        tooltip=[*_BUS, number("share", "Share", format=".1%"), category("swings", "Swings with")],
    )
    chosen: Spec = {"data": chart.data(shares, 5), "transform": [chart.OF_MODE], "layer": [discs]}
    if len(results.buses) > _MOST_NAMED:
        name = layer("text", {"dy": -17, "fontWeight": "bold"}, text=category("label"))
        leader = [{"filter": "datum.rank < 1"}, {"calculate": "datum.name || datum.bus", "as": "label"}]
        chosen["layer"].append(name | {"transform": leader})
    spec = _drawing(results, chosen)
    spec["title"] = chart.titled_by_mode("The network in")
    caption = "A bus’s size is the share that its units take in the mode, and its colour their side."
    yield Figure("network-participation", _with_key(results, caption), spec, results.detailed[0])


def _sides(results: Results) -> "pd.Series[str]":
    """By mode and bus, the side of the unit there that swings most, in the modes that have sides."""
    units = results.shapes[results.shapes["mode"].isin(results.plants["mode"])]
    buses = results.reader.frame("generators", "name", "bus").set_index("name").bus
    units = units.join(buses, on="element", how="inner").sort_values("magnitude", ascending=False)
    return units.drop_duplicates(["mode", "bus"]).astype({"mode": int, "bus": int}).set_index(["mode", "bus"]).swings


@shown_in("Power flow", place=710)
def voltages(results: Results) -> Iterator[Figure]:
    buses = results.buses
    if buses.empty:
        return
    live = buses[buses.v > 0].replace({"base_kv": {0: np.nan}}).reset_index().sort_values("v", key=lambda v: abs(v - 1))
    reach = float(np.clip(abs(live.v - 1).max(), 0.05, 0.1)) if len(live) else 0.05
    scale = {"domain": [1 - reach, 1, 1 + reach], "range": [chart.RED, "#e9e4d4", chart.BLUE], "clamp": True}
    outline = {"stroke": chart.GREY, "strokeWidth": 0.6} if len(buses) < _MOST_OUTLINED else {}
    dots = layer(
        "circle",
        {"size": {"expr": f"clamp({_COVERED} * width * height / {len(buses)}, 6, 200)"}, "opacity": 1, **outline},
        color=number("v", "Voltage (pu)", scale=scale | {"interpolate": "rgb"}, legend=chart.COLOUR_BAR),
        tooltip=[*_BUS, number("base_kv", "Base (kV)"), number("v", "Voltage (pu)"), number("angle_deg", "Angle (°)")],
    )
    spec = _drawing(results, *([dots | {"data": chart.data(live, 5)}] if len(live) else []))
    what = "Each bus by its solved voltage." if len(live) else "The case as it was read: it has no solved power flow."
    spec["title"] = "Voltages across the network" if len(live) else "The network"
    yield Figure("network", _with_key(results, what), spec)


def _with_key(results: Results, caption: str) -> str:
    dashed = "" if results.branches.in_service.all() else " Dashed branches are out of service."
    if results.branches.in_service.sum() > _MOST_LINES:
        caption += f" Only the {_MOST_LINES:,} branches that are longest in the drawing are shown."
    return f"{caption}{dashed} Places follow from the branches, not from geography."


def _drawing(results: Results, *over: Spec) -> Spec:
    """The branches and, if they are few, the buses' numbers."""
    buses = results.buses
    width, height = chart.WIDE + 50, int(np.interp(len(buses), [2, 10, _MOST_NAMED, 500], [140, 300, 440, 560]))
    places = buses[["x", "y"]]
    branches = results.branches.join(places, on="from_bus").join(places.add_suffix("2"), on="to_bus")
    style: Spec = {"color": "#9aa5b1", "strokeWidth": float(np.clip(width / 50 / np.sqrt(len(buses)), 0.25, 1.4))}
    layers = [
        _lines(branches[branches.in_service.astype(bool)], style) | {"params": [chart.ZOOM]},
        _lines(branches[~branches.in_service.astype(bool)], {"color": chart.RED, "strokeDash": [4, 3], "clip": True}),
    ]
    if len(buses) <= _MOST_NAMED:
        named = {"data": chart.data(places.reset_index())}
        style = {"dy": -17, "fontSize": 11, "clip": True}
        halo = style | {"stroke": "white", "strokeWidth": 3, "strokeJoin": "round"}
        layers.append(layer("circle", {"color": chart.GREY, "size": 25, "opacity": 1, "clip": True}) | named)
        over = (*over, *(layer("text", look, text=category("bus")) | named for look in (halo, style)))
    low, high = places.min(), places.max()
    across, down = f"{high.x - low.x} / (width - {_MARGIN})", f"{high.y - low.y} / (height - {_MARGIN})"
    unit = f"max({across}, {down}, 1 / 120)"  # of a pixel
    spans = f"width * max({across}, {unit} / {_MOST_STRETCH})", f"height * max({down}, {unit} / {_MOST_STRETCH})"
    axes = {
        axis: chart.hidden_axis(axis, middle, span)
        for axis, middle, span in zip("xy", (low + high) / 2, spans, strict=True)
    }
    return {"width": width, "height": height, "encoding": axes, "layer": [*layers, *over]}


def _lines(branches: pd.DataFrame, style: Spec) -> Spec:
    ends = branches[["x", "y", "x2", "y2"]].drop_duplicates().round(2)
    if len(ends) > _MOST_LINES:
        lengths = np.asarray(np.hypot(ends.x2 - ends.x, ends.y2 - ends.y))
        ends = ends.iloc[np.sort(np.argsort(lengths)[-_MOST_LINES:])]
    return layer("rule", style, x2={"field": "x2"}, y2={"field": "y2"}) | {"data": chart.data(ends)}
