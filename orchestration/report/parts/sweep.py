"""A sweep: its variants from the worst, and the paths of its modes."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from gridmodes.orchestration.report import chart
from gridmodes.orchestration.report.chart import category, layer, number
from gridmodes.orchestration.report.figure import Figure
from gridmodes.orchestration.report.parts import s_plane, shown_in
from gridmodes.orchestration.report.results import Results
from gridmodes.orchestration.report.table import Table, shown
from gridmodes.orchestration.results.ranking import (
    NO_POWER_FLOW,
    VOLTAGE,
    WHAT_SCREENED_MEANS,
    Measure,
    Row,
    as_loss,
    is_poorly_damped,
    listings,
    measure_of,
)
from gridmodes.orchestration.results.text import counted, percent, printable

_BARS, _MOST_ROWS, _MOST_POINTS = 15, 500, 20_000
_BAD_VOLTAGE = "voltage out of range"


@shown_in("Sweep", place=420)
def ranking(results: Results) -> Iterator[Figure]:
    ranked = [row for row in results.variants if row["severity_rank"]]
    if not (measure := measure_of(ranked)):
        return
    collapsed = [row for row in ranked if row["outcome"] == NO_POWER_FLOW]
    done = ranked[len(collapsed) :]
    worst = [*collapsed[: max(_BARS // 3, _BARS - len(done))], *done][:_BARS]
    poor = f"damped below {percent(results.criteria.damping)}"
    colours = {"unstable": chart.RED, poor: chart.ORANGE, _BAD_VOLTAGE: chart.INK}
    colours |= {"stable": chart.BLUE, "not decided": chart.GREY}
    rows = pd.DataFrame(
        {
            "variant": [row["label"] for row in worst],
            "value": pd.Series([row[measure.name] for row in worst], dtype=float).replace(np.inf, np.nan),
            "grade": [_grade(row, poor) for row in worst],
            "text": [_label(row, measure) for row in worst],
        }
    )
    grades = rows.grade[rows.value.notna()]
    colour = chart.coded("grade", colours, grades) if any(grades != "not decided") else {"value": chart.BLUE}
    title, axis = measure.heading.capitalize(), {"format": "~%" if "%" in measure.form else "~f", "tickCount": 4}
    tooltip = [category("variant", "Variant"), *chart.readings(number("value", title, axis=axis))]
    tooltip.append(category("grade", "Result"))
    if measure == VOLTAGE:
        rows["end"] = rows.value.fillna(rows.value.min())
        marks = layer("circle", {"size": 80, "opacity": 1}, color=colour, tooltip=tooltip)
        x = number("value", title, axis=axis, scale={"zero": False, "padding": 20})
    else:
        rows["end"] = rows.value.fillna(0).clip(lower=0)
        marks, x = layer("bar", {"height": 16}, color=colour, tooltip=tooltip), number("value", title, axis=axis)
    spec = {
        "title": "The worst variants",
        "width": chart.HALF - 140,
        "height": {"step": 28},
        "data": chart.data(rows),
        "encoding": {"x": x, "y": category("variant", sort=None, axis=chart.NAMES_AXIS)},
        "layer": [layer("text", {"align": "left", "dx": 8}, x=x | {"field": "end"}, text=category("text")), marks],
    }
    first = ["those with no power flow"] * bool(collapsed) + ["the unstable"] * any(rows.grade == "unstable")
    if results.file.criteria and any(row["passes"] is False for row in done):
        first.append("those that fail the criteria")
    order = ", then ".join([*first, f"by {measure.title}"])
    caption = f"{len(worst)} of {counted(len(ranked), 'variant')}, in order: {order}."
    yield Figure("contingencies", caption, spec)


def _grade(row: Row, poor: str) -> str:
    if row["outcome"] == "unstable":
        return "unstable"
    if row["violation"]:
        return poor if is_poorly_damped(row) else _BAD_VOLTAGE
    return "stable" if row["stable"] else "not decided"


def _label(row: Row, measure: Measure) -> str:
    if row["outcome"] == NO_POWER_FLOW:
        return NO_POWER_FLOW
    marks = {"out of step": row["synchronism_lost_s"] is not None, "doubtful": row["doubt"] is not None}
    return ", ".join([shown(row[measure.name], measure.form), *(mark for mark, holds in marks.items() if holds)])


@shown_in("Sweep", place=410)
def loci(results: Results) -> Iterator[Figure]:
    worst = results.reader.frame("tracks", order=("least_damping", "track"))
    if worst.empty:
        return
    tracks = worst.track[(worst.points.cumsum() <= _MOST_POINTS) | (worst.index == 0)]
    columns = "track", "position", "variant", "outage", "value", "factor", "re", "frequency_hz", "damping"
    points = results.reader.frame("root_loci", *columns, order=("position", "track"), track=tracks)
    points = s_plane.graded(points.astype({"damping": float, "value": float}), results.criteria.damping)
    points["variant"] = list(map(as_loss, points.variant, points.outage.fillna("")))
    caption = "Each dot is a mode of one variant, and each diamond one of the base case."
    colour, paths = chart.coded("grade", s_plane.grades(results.criteria.damping), points.grade), []
    if points.value.notna().any():
        scale = {"scheme": {"name": "viridis", "extent": [0, 0.9]}, "zero": False}
        swept = results.file.sweep.parameter if results.file.sweep else ""
        colour = number("value", printable(swept) or "Scale factor", scale=scale, legend=chart.COLOUR_BAR)
        look = {"color": chart.GREY, "strokeWidth": 1}
        chains = [number("track"), category("outage"), *([number("factor")] if swept else [])]
        paths = [layer("line", look, detail=chains, order=number("value"))]
        caption += " A line follows one mode by its shape."
    tooltip = [category("variant", "Variant"), number("track", "Track"), *s_plane.TOOLTIP]
    dots = layer("circle", {"size": 45 if len(points) < 200 else 20, "opacity": 0.85}, color=colour, tooltip=tooltip)
    base = layer("point", {"shape": "diamond", "size": 150, "color": chart.INK, "opacity": 1, "clip": True})
    base["data"] = chart.data(results.modes[["re", "frequency_hz"]])
    spec, outside = s_plane.plane(points, [*paths, dots, base], results.criteria.damping, results.modes)
    if any(row["screened"] for row in results.variants):
        caption += " In a screened variant, all but the least damped mode are estimates."
    if outside or len(tracks) < len(worst):
        caption += " Some of the better damped are out of view."
    yield Figure("root-loci", caption, spec | {"title": "Root loci" if paths else "The modes of all variants"})


@shown_in("Sweep", place=430)
def variants(results: Results) -> Iterator[Table]:
    screened = any(row["screened"] for row in results.variants)
    for title, headings, rows, left_out in listings(results.variants, _MOST_ROWS, _MOST_ROWS):
        notes = [WHAT_SCREENED_MEANS] if screened and "mode that moved most" in headings else []
        if left_out:
            notes.append(f"The view contingencies has {left_out:,} more.")
        yield Table(title, [heading[0].upper() + heading[1:] for heading in headings], rows, " ".join(notes))
