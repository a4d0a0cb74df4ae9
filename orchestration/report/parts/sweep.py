"""A sweep: its variants from the worst, and the paths of its modes."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from gridmodes.orchestration.report import chart
from gridmodes.orchestration.report.chart import category, layer, number
from gridmodes.orchestration.report.figure import Figure
from gridmodes.orchestration.report.parts import s_plane
from gridmodes.orchestration.report.results import Results
from gridmodes.orchestration.report.table import Table, shown, tabulated
from gridmodes.orchestration.text import printable

_BARS, _MOST_ROWS, _MOST_POINTS = 15, 500, 20_000
_GRADES = {"unstable": chart.RED, "damped below 5 %": chart.ORANGE, "stable": chart.BLUE, "not decided": chart.GREY}
_NAMES = {"variant_id": ("Study", "d"), "variant": ("Variant", "")}
_RESULTS = {
    "verdict": ("Stable", ""),
    "synchronism_lost_s": ("Out of step at (s)", ".4g"),
    "damping": ("Least damping", ".2%"),
    "frequency_hz": ("At (Hz)", ".4f"),
    "abscissa": ("Largest real part (1/s)", "+.5f"),
    "min_voltage": ("Lowest voltage (pu)", ".4f"),
}


def ranking(results: Results) -> Iterator[Figure]:
    done = results.variants[results.variants.status == "done"]
    by_damping = bool(done.damping.notna().any())
    column = "damping" if by_damping else "min_voltage"
    if done[column].isna().all():
        return
    worst, (title, form) = done.head(_BARS), _RESULTS[column]
    unstable = worst.stable.eq(False)
    cases = [unstable, worst.damping < s_plane.POOR_DAMPING, worst.stable.eq(True)]
    rows = pd.DataFrame({"variant": worst.variant, "value": worst[column]})
    rows["grade"] = np.array(list(_GRADES))[np.select(cases, [0, 1, 2], 3)]
    rows["text"] = [shown(value, form) for value in rows.value]
    rows["text"] = rows.text.where(worst.synchronism_lost_s.isna(), rows.text + ", out of step")
    rows["end"] = rows.value.fillna(0).clip(lower=0)
    judged = done.stable.notna().any() or by_damping
    colour = chart.coded("grade", _GRADES, rows.grade) if judged else {"value": chart.BLUE}
    if by_damping:
        marks = layer("bar", {"height": 14}, color=colour)
        x = number("value", title, axis={"format": "~%", "tickCount": 4})
    else:
        marks = layer("circle", {"size": 80, "opacity": 1}, color=colour)
        x = number("value", title, axis={"format": "~f", "tickCount": 4}, scale={"zero": False, "padding": 20})
    spec = {
        "title": "The worst variants",
        "width": chart.HALF - 140,
        "height": {"step": 20 if len(worst) > 10 else 30},
        "data": chart.data(rows),
        "encoding": {"x": x, "y": category("variant", sort=None, axis=chart.NAMES_AXIS)},
        "layer": [marks, layer("text", {"align": "left", "dx": 8}, x=x | {"field": "end"}, text=category("text"))],
    }
    order = "The unstable first, then by" if unstable.any() else "By"
    caption = f"{order} {title.lower().removesuffix(' (pu)')}: {len(worst)} of the {len(done):,} variants solved."
    yield Figure("contingencies", caption, spec | chart.STRETCHES)


def loci(results: Results) -> Iterator[Figure]:
    worst = results.rows("root_loci", "track, count(*)", "and kind <> 'reference' group by 1 order by min(damping), 1")
    if worst.empty:
        return
    tracks = worst.track[(worst["count"].cumsum() <= _MOST_POINTS) | (worst.index == 0)]
    columns = "track, position, variant, outage, value, re, frequency_hz, damping"
    points = results.rows("root_loci", columns, "order by position, track", track=tracks)
    points = s_plane.graded(points.astype({"damping": float, "value": float}))
    caption = "Each dot is a mode of one variant, and each diamond one of the base case."
    colour, paths = chart.coded("grade", s_plane.GRADES, points.grade), []
    if points.value.notna().any():
        scale = {"scheme": {"name": "viridis", "extent": [0, 0.9]}, "zero": False}
        swept = results.file.sweep.parameter if results.file.sweep else ""
        colour = number("value", printable(swept) or "Scale factor", scale=scale, legend=chart.COLOUR_BAR)
        look = {"color": chart.GREY, "strokeWidth": 1}
        paths = [layer("line", look, detail=[number("track"), category("outage")], order=number("value"))]
        caption += " A line follows one mode by its shape."
    tooltip = [category("variant", "variant"), number("track", "track"), *s_plane.TOOLTIP]
    dots = layer("circle", {"size": 45 if len(points) < 200 else 20, "opacity": 0.85}, color=colour, tooltip=tooltip)
    base = layer("point", {"shape": "diamond", "size": 150, "color": chart.INK, "opacity": 1, "clip": True})
    base["data"] = chart.data(results.modes[["re", "frequency_hz"]])
    spec, outside = s_plane.plane(points, [*paths, dots, base], results.modes)
    if outside or len(tracks) < len(worst):
        caption += " Some of the better damped are out of view."
    yield Figure("root-loci", caption, spec | {"title": "Root loci" if paths else "The modes of all variants"})


def variants(results: Results) -> Iterator[Table]:
    every = results.variants
    words = every.stable.map({True: "yes", False: "NO"}).fillna("").astype(str)
    every = every.assign(verdict=words.mask(every.complete.eq(False), (words + ", incomplete").str.strip(", ")))
    solved = every.status == "done"
    for title, rows, columns in (
        ("The variants, the worst first", every[solved], _NAMES | _RESULTS),
        ("Variants with no result", every[~solved], _NAMES | {"cause": ("Cause", "")}),
    ):
        note = f"The first {_MOST_ROWS} of {len(rows):,}; the view contingencies has all." * (len(rows) > _MOST_ROWS)
        yield from tabulated(title, rows.head(_MOST_ROWS), columns, note)
