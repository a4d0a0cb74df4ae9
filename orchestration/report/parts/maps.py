"""The σ- and ζ-maps, and the delays at which the system is stable."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from contourpy import contour_generator

from gridmodes.orchestration.report import chart
from gridmodes.orchestration.report.chart import Spec, layer, number
from gridmodes.orchestration.report.figure import Figure, Table, shown
from gridmodes.orchestration.report.results import Results
from gridmodes.orchestration.text import printable

_MOST_CELLS_A_SIDE = 201
_ENDS = {"0": -0.5, "1": 0.9}  # of a cell, in steps from its point


def draw(results: Results) -> Iterator[Figure]:
    points = results.rows("map_points", "x, y, abscissa, damping", "order by x, y").astype(float)
    if points.x.nunique() < 2 or points.y.nunique() < 2:
        return
    [about] = results.rows("maps").head(1).to_dict("records")
    best = results.rows("map_regions", "best_x as x, best_y as y")
    marks = layer("point", {"shape": "cross", "filled": True, "size": 110, "color": "white", "stroke": chart.INK})
    remarks = " A cross marks the best damping of each stable region." * (not best.empty)
    remarks += " Grey points failed." * bool(points.abscissa.isna().any())
    sigma = None if about["sigma"] is None else -about["sigma"]
    kinds = [
        ("sigma-map", "σ-map: the largest real part", "abscissa", "σ (1/s)", sigma, ".3~g"),
        ("zeta-map", "ζ-map: the least damping ratio", "damping", "ζ", about["zeta"], ".3~p"),
    ]
    for name, title, column, label, target, form in kinds:
        layers = [_cells(points, column, label, form), _contour(points, "abscissa", 0, {})]
        caption = "Blue is stable and red is not; the solid line is the boundary."
        if target is not None:
            layers.append(_contour(points, column, target, {"strokeDash": [5, 3], "strokeWidth": 1.2}))
            caption += f" The dashed line is at {label.split()[0]} = {target:g}."
        layers.append(marks | {"data": chart.data(best)})
        spec = {"title": title, "width": chart.HALF - 40, "height": 330, "encoding": _axes(points, about)}
        yield Figure(name, caption + remarks, spec | {"layer": layers})


def _axes(points: pd.DataFrame, about: dict[Any, Any]) -> Spec:
    def axis(name: str) -> Spec:
        title = printable(about[f"{name}_parameter"])
        unit = " (s)" if title.lower().endswith((".delay", ".tau")) else ""
        scale = {"domain": [float(points[name].min()), float(points[name].max())], "nice": False}
        return number(name, title + unit, scale=scale, axis={"grid": False})

    return {"x": axis("x"), "y": axis("y")}


def _cells(points: pd.DataFrame, column: str, label: str, form: str) -> Spec:
    """Each cell reaches under its next neighbours, so that no seam shows."""
    edges = []
    for name in "xy":
        values = np.unique(points[name])
        values = values[:: 1 + (len(values) - 1) // _MOST_CELLS_A_SIDE]
        points, step = points[points[name].isin(values)], float(np.diff(values).min())
        edges += [{"calculate": f"datum.{name} + {share * step}", "as": name + end} for end, share in _ENDS.items()]
    colour = number(column, label, scale=_diverging(points[column], column == "damping"), legend={"format": form})
    tooltip = [number("x", "x"), number("y", "y"), number("abscissa", "σ (1/s)"), number("damping", "ζ", format=".2%")]
    cells = layer(
        "rect",
        {"clip": True, "invalid": None},
        x=number("x0"),
        x2={"field": "x1"},
        y=number("y0"),
        y2={"field": "y1"},
        color=colour | {"condition": {"test": f"!isValid(datum.{column})", "value": chart.FAINT}},
        tooltip=tooltip,
    )
    for name in "xy":
        del cells["encoding"][name]["title"]
    bounded = points.assign(abscissa=points.abscissa.clip(-1e30, 1e30))
    return cells | {"data": chart.data(bounded), "transform": edges, "params": [chart.ZOOM]}


def _diverging(values: "pd.Series[float]", more_is_better: bool) -> Spec:
    """White at zero, with the whole of the blues for the stable side, where the choice is made."""
    merit = (values if more_is_better else -values)[np.isfinite(values)]
    best, worst = (float(side.max()) if side.max() > 0 else 0.0 for side in (merit, -merit))
    best = best or worst or 1.0
    worst = float(np.clip(worst, best / 4, 2 * best))
    domain, colours = ([-worst, 0, best], ["#d9604c", "#fafafa", chart.BLUE])
    if not more_is_better:
        domain, colours = [-best, 0, worst], colours[::-1]
    return {"domain": domain, "range": colours, "clamp": True, "interpolate": "rgb"}


def _contour(points: pd.DataFrame, column: str, level: float, style: Spec) -> Spec:
    grid = points.pivot(index="y", columns="x", values=column).clip(-1e30, 1e30)
    lines = contour_generator(grid.columns, grid.index, np.ma.masked_invalid(grid.to_numpy())).lines(level)
    rows = [(curve, x, y) for curve, line in enumerate(lines) for x, y in np.asarray(line)]
    curves = pd.DataFrame(rows, columns=["curve", "x", "y"]).reset_index()
    look = {"color": chart.INK, "strokeWidth": 1.6, "clip": True, **style}
    return layer("line", look, detail=number("curve"), order=number("index")) | {"data": chart.data(curves)}


def regions(results: Results) -> Iterator[Table]:
    def cells(row: dict[Any, Any]) -> list[str]:
        spans = [f"{row[f'{axis}_from']:.4g} to {row[f'{axis}_to']:.4g}" for axis in "xy"]
        best = [f"{row['best_x']:.4g}, {row['best_y']:.4g}", shown(row["damping"], ".2%")]
        return [*spans, *best, {True: "yes", False: "no", None: "-"}[row["reachable"]]]

    if found := results.rows("map_regions", rest="order by region limit 20").to_dict("records"):
        headings = ["x", "y", "Best point", "Damping", "At no delay"]
        yield Table("The stable regions, the largest first", headings, [cells(row) for row in found])


def stable_delays(results: Results) -> Iterator[Table]:
    if found := results.rows("stable_delays", rest="order by from_s").to_dict("records"):
        rows = [[row["parameter"], f"{row['from_s']:.6g}", f"{row['to_s']:.6g}".replace("inf", "∞")] for row in found]
        yield Table("The delays at which the system is stable", ["Delay", "From (s)", "To (s)"], rows)
