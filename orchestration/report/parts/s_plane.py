"""The modes in the complex plane."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from gridmodes.orchestration.report import chart
from gridmodes.orchestration.report.chart import Spec, category, layer, number
from gridmodes.orchestration.report.figure import Figure
from gridmodes.orchestration.report.parts import shown_in
from gridmodes.orchestration.report.results import Results
from gridmodes.orchestration.results.text import counted, percent

_DAMPING_LINES = (0.03, 0.05, 0.1, 0.2, 0.5)
_LINES_APART = 1.4  # the least factor between the criterion and another line
_IN_VIEW_BELOW = 0.3
_LEAST_IN_VIEW = 4
_DASHED_BEYOND = 30  # times the first view; a browser draws every dash, in view or not

TOOLTIP = [
    number("frequency_hz", "Frequency (Hz)", format=".4f"),
    number("damping", "Damping", format=".2%"),
    number("re", "Real part (1/s)", format=".5~g"),
]


@shown_in("Modes", place=110)
def draw(results: Results) -> Iterator[Figure]:
    modes = results.modes
    if modes.empty:
        return
    limit = results.criteria.damping
    points = graded(modes[["mode", "kind", "re", "frequency_hz", "damping"]], limit)
    dots = layer(
        "circle",
        {"size": 80 if len(modes) < 100 else 28, "opacity": 0.85, "cursor": "pointer"},
        color=chart.coded("grade", grades(limit), points.grade),
        tooltip=[number("mode", "Mode"), category("kind", "Kind"), *TOOLTIP],
    )
    ring = layer("point", {"size": 300, "color": chart.INK, "strokeWidth": 1.5, "opacity": 1, "fill": None})
    spec, outside = plane(points.iloc[::-1], [ring | {"transform": [chart.OF_MODE]}, dots], limit)
    caption = "Each dot is a mode of the range searched, and the ring marks the chosen one. "
    caption += "Dashed lines are of equal damping ratio."
    if outside:
        caption += f" Out of view: {counted(outside, 'well-damped mode')}."
    yield Figure("s-plane", caption, spec | {"title": "Modes in the s-plane"}, results.detailed[0])


def grades(limit: float) -> dict[str, str]:
    """The colour of each grade, for this criterion of damping."""
    poor, good = f"damped below {percent(limit)}", f"damped {percent(limit)} or more"
    return {"growing": chart.RED, poor: chart.ORANGE, good: chart.BLUE, "zero": chart.GREY}


def graded(modes: pd.DataFrame, limit: float) -> pd.DataFrame:
    """With the `grade` of each mode's damping."""
    grade = np.select([modes.damping.isna(), modes.damping < 0, modes.damping < limit], [3, 0, 1], 2)
    return modes.assign(grade=np.array(list(grades(limit)))[grade])


def plane(points: pd.DataFrame, layers: list[Spec], limit: float, also: pd.DataFrame | None = None) -> tuple[Spec, int]:
    """Layers of these points over the lines of equal damping, and how many points lie out of view at first.

    The view holds the lightly damped of the points, and of those that are `also` drawn. One line is at `limit`.
    """
    every = pd.concat([points, also])
    critical = every[every.damping < _IN_VIEW_BELOW]
    if len(critical) < _LEAST_IN_VIEW:
        critical = pd.concat([critical, every.nlargest(_LEAST_IN_VIEW, "re")])
    top = 1.15 * critical.frequency_hz.max() or 1
    left, right = chart.padded(min(critical.re.min(), -0.2 * top), max(critical.re.max(), 0), 0.12)
    axes = {
        "x": number("re", "Real part (1/s)", scale={"domain": [left, right], "nice": False}),
        "y": number("frequency_hz", "Frequency (Hz)", scale={"domain": [-0.03 * top, top], "nice": False}),
    }
    *under, last = layers
    spec = {
        "width": chart.HALF,
        "height": chart.HEIGHT,
        "data": chart.data(points),
        "encoding": axes,
        "layer": [*_background(left, top, limit), *under, last | {"params": [chart.ZOOM]}],
    }
    return spec, int(((points.re < left) | (points.frequency_hz > top)).sum())


def _background(left: float, top: float, limit: float) -> list[Spec]:
    apart = [ratio for ratio in _DAMPING_LINES if not limit / _LINES_APART < ratio < limit * _LINES_APART]
    ratios = np.array([*apart, limit] if 0 < limit < 1 else apart)
    slopes = -2 * np.pi * ratios / np.sqrt(1 - ratios**2)  # of the real part, by the frequency
    heights = np.minimum(0.95 * top, 0.98 * left / slopes)
    ends = pd.DataFrame({"re": slopes * heights, "frequency_hz": heights})
    lines, labels = ends * _DASHED_BEYOND, ends.assign(text=list(map(percent, ratios)))
    labels = labels[(labels.re < 0.09 * left) & (heights > 0.05 * top)]
    far = 1000 * top
    unstable = pd.DataFrame({"re": [far - 1000 * left], "frequency_hz": [far]})
    origin = {"x2": {"datum": 0}, "y2": {"datum": 0}}
    shade = layer("rect", {"color": chart.RED, "opacity": 0.06, "clip": True}, x2={"datum": 0}, y2={"datum": -far})
    return [
        shade | {"data": chart.data(unstable)},
        layer("rule", {"color": chart.GREY, "strokeDash": [4, 4], "strokeWidth": 0.7, "clip": True}, **origin)
        | {"data": chart.data(lines)},
        layer("text", {"color": chart.GREY, "align": "left", "dx": 6, "dy": -5, "clip": True}, text=category("text"))
        | {"data": chart.data(labels)},
    ]
