"""A sweep: its variants from the worst, and the paths of its modes."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from gridmodes.orchestration.report import chart
from gridmodes.orchestration.report.chart import category, layer, number
from gridmodes.orchestration.report.figure import Figure, Table, shown
from gridmodes.orchestration.report.parts import s_plane
from gridmodes.orchestration.report.results import Results

_BARS, _MOST_ROWS, _MOST_POINTS = 15, 500, 20_000


def ranking(results: Results) -> Iterator[Figure]:
    done = results.variants[results.variants.status == "done"]
    by_damping = done.damping.notna().any()
    column, title, form = (
        ("damping", "Least damping", ".2%") if by_damping else ("min_voltage", "Lowest voltage", ".4f")
    )
    if done[column].isna().all():
        return
    worst = done.head(_BARS)
    unstable = worst.stable.eq(False)
    grades = np.where(unstable, "unstable", np.where(worst.stable.eq(True), "stable", "not decided"))
    rows = pd.DataFrame({"variant": worst.variant, "value": worst[column], "grade": grades})
    rows["text"] = [shown(value, form) for value in rows.value] + np.where(unstable, ", unstable", "").astype(object)
    rows["end"] = rows.value.fillna(0).clip(lower=0)
    colours = {"unstable": chart.RED, "stable": chart.BLUE, "not decided": chart.GREY}
    colour = chart.coded("grade", {grade: colours[grade] for grade in colours if grade in grades})
    x = number(
        "value", title, axis={"format": "~%" if by_damping else "~f", "tickCount": 4}, scale={"zero": bool(by_damping)}
    )
    spec = {
        "title": "The worst variants",
        "width": chart.HALF - 160,
        "height": {"step": 20 if len(worst) > 10 else 30},
        "data": chart.data(rows),
        "encoding": {"y": category("variant", sort=None, axis={"ticks": False, "domain": False, "labelPadding": 6})},
        "layer": [
            layer("bar" if by_damping else "circle", {"height": {"band": 0.7}}, x=x, color=colour),
            layer("text", {"align": "left", "dx": 6}, x=x | {"field": "end"}, text=category("text")),
        ],
    }
    caption = f"The unstable first, then the rest by {title.lower()}: {len(worst)} of the {len(done):,} solved."
    yield Figure("contingencies", caption, spec)


def loci(results: Results) -> Iterator[Figure]:
    worst = results.rows("root_loci", "track, count(*)", "and kind <> 'reference' group by 1 order by min(damping), 1")
    if worst.empty:
        return
    tracks = worst.track[(worst["count"].cumsum() <= _MOST_POINTS) | (worst.index == 0)]
    columns = "track, position, variant, outage, value, re, frequency_hz, damping"
    points = results.rows("root_loci", columns, "order by position", track=tracks)
    points = points.astype({"damping": float, "value": float})
    tooltip = [category("variant", "variant"), number("track", "track"), *s_plane.TOOLTIP]
    dots = layer(
        "circle", {"size": 45 if len(points) < 500 else 14, "opacity": 0.85, "color": chart.BLUE}, tooltip=tooltip
    )
    base = layer("point", {"shape": "diamond", "size": 110, "color": chart.INK, "opacity": 1, "clip": True})
    layers = [base | {"data": chart.data(results.modes[["re", "frequency_hz"]])}]
    caption = "Each dot is a mode of one variant. Diamonds are the modes of the study itself."
    if points.value.notna().any():
        scale = {"scheme": {"name": "viridis", "extent": [0, 0.9]}, "zero": False}
        dots["encoding"]["color"] = number("value", "Swept value", scale=scale, legend=chart.COLOUR_BAR)
        path = {"color": chart.GREY, "strokeWidth": 1}
        layers.append(layer("line", path, detail=[number("track"), category("outage")], order=number("value")))
        caption += " A line follows one mode by its shape."
    spec, outside = s_plane.plane(points, [*layers, dots], results.modes)
    if outside or len(tracks) < len(worst):
        caption += " Some of the better damped are out of view."
    yield Figure("root-loci", caption, spec | {"title": "Root loci"})


def variants(results: Results) -> Iterator[Table]:
    def cells(row: dict[Any, Any]) -> list[str]:
        stable = {True: "yes", False: "NO", None: "-"}[row["stable"]]
        numbers = [shown(row[column], form) for column, form in forms.items()]
        return [str(row["variant_id"]), row["variant"], stable + ", incomplete" * (row["complete"] is False), *numbers]

    forms = {"damping": ".2%", "frequency_hz": ".4f", "abscissa": "+.5f", "min_voltage": ".4f"}
    headings = [
        "Study",
        "Variant",
        "Stable",
        "Least damping",
        "At (Hz)",
        "Largest real part (1/s)",
        "Lowest voltage (pu)",
    ]
    solved = results.variants.status == "done"
    done, failed = (results.variants[which].head(_MOST_ROWS).to_dict("records") for which in (solved, ~solved))
    note = f"The first {_MOST_ROWS}; the view contingencies has all."
    if done:
        yield Table(
            "The variants, the worst first", headings, [*map(cells, done)], note * bool(solved.sum() > len(done))
        )
    if failed:
        rows = [[str(row["variant_id"]), row["variant"], row["cause"]] for row in failed]
        yield Table(
            "Variants with no result", ["Study", "Variant", "Cause"], rows, note * bool((~solved).sum() > len(rows))
        )
