"""The simulation: a plot for each kind of signal, and the modes estimated from them."""

import re
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pandas as pd

from gridmodes.orchestration.report import chart
from gridmodes.orchestration.report.chart import Spec, category, layer, number
from gridmodes.orchestration.report.figure import Figure
from gridmodes.orchestration.report.parts import shown_in
from gridmodes.orchestration.report.results import Results
from gridmodes.orchestration.report.table import Table, tabulated
from gridmodes.orchestration.report.thinning import thinned
from gridmodes.orchestration.results.verdicts.simulation import event_in_words
from gridmodes.services.core.base.diagnostics import listing
from gridmodes.services.core.modeling.library import INSTALLED
from gridmodes.services.core.options.simulation import EventSection

_MOST_KINDS = 12
_MOST_EVENTS = 20
_ROTOR_SPEEDS, _ROTOR_ANGLES = ("Rotor speeds", "Speed (pu)"), ("Rotor angles", "Angle (°)")
_KNOWN = {
    "bus.*.v": ("Bus voltages", "Voltage (pu)"),
    "bus.*.angle": ("Bus angles", "Angle (rad)"),
    "bus.*.frequency": ("Bus frequencies", "Frequency (pu)"),
    "bus.*.p": ("Active power fed in", "Active power (pu)"),
    "bus.*.q": ("Reactive power fed in", "Reactive power (pu)"),
    "coi.omega": ("Speed of the centre of inertia", "Speed (pu)"),
    "coi.*.omega": ("Speeds of the areas", "Speed (pu)"),
    "gen.*.efd": ("Field voltages", "Voltage (pu)"),
    "branch.*.p": ("Branch flows", "Active power (pu)"),
    "branch.*.q": ("Reactive branch flows", "Reactive power (pu)"),
    "branch.*.i": ("Branch currents", "Current (pu)"),
    "controller.*.output": ("Controllers’ outputs", "Value (pu)"),
    "x.*": ("States", "Value"),
    "y.*": ("Outputs", "Value"),
}
ESTIMATES = {
    "frequency_hz": ("Frequency (Hz)", ".4f"),
    "damping": ("Damping", ".2%"),
    "share": ("Share of the motion", ".1%"),
    "mode": ("Nearest mode", ".0f"),
    "mode_frequency_hz": ("Its frequency", ".4f"),
    "mode_damping": ("Its damping", ".2%"),
}


@shown_in("Simulation", place=510)
def draw(results: Results) -> Iterator[Figure]:
    kinds: dict[str, list[str]] = {}
    for name in results.reader.frame("signal_swings", "variable", order=("-swing", "variable")).variable:
        kinds.setdefault(_kind_of(name), []).append(name)
    known = _known(kinds)
    order = [*(kind for kind in known if kind in kinds), *sorted(kinds.keys() - known.keys())]
    for kind in order[:_MOST_KINDS]:
        title, quantity = known.get(kind) or (kind, _unknown_quantity(kind))
        curves, caption = _curves(results, kind, kinds[kind], relative=known.get(kind) == _ROTOR_ANGLES)
        events = results.file.simulation.events[:_MOST_EVENTS] if results.file.simulation else ()
        if events:
            caption += f" Dashed lines mark {listing(map(event_in_words, events), 4)}."
        if order[_MOST_KINDS:] and kind == order[_MOST_KINDS - 1]:
            caption += f" {len(order) - _MOST_KINDS} more kinds of signal are in the view samples."
        spec = plot(curves, events, title, quantity)
        yield Figure("trajectory-" + "-".join(re.findall(r"[A-Za-z0-9_]+", kind)), caption, spec)


def quantity_of(signal: str) -> str:
    """The title of an axis for it as it is stored, with the unit."""
    kind = _kind_of(signal)
    if (known := _known([kind]).get(kind)) == _ROTOR_ANGLES:
        return "Angle (rad)"
    return known[1] if known else _unknown_quantity(kind)


def _kind_of(signal: str) -> str:
    return re.sub(r"\.[^.]*(?=\.)|\.\d+$", ".*", signal, count=1)


def _known(kinds: Iterable[str]) -> dict[str, tuple[str, str]]:
    """The title and the quantity of each kind. A unit's speed and angle have the names that its model declares."""
    if not any(kind.startswith("gen.") for kind in kinds):
        return _KNOWN
    traits = [model.traits for model in INSTALLED.models.values()]
    speeds = {f"gen.*.{each.speed}": _ROTOR_SPEEDS for each in traits if each.speed}
    return speeds | {f"gen.*.{each.angle}": _ROTOR_ANGLES for each in traits if each.angle} | _KNOWN


def _unknown_quantity(kind: str) -> str:
    return "Rate (1/s)" if kind.endswith(".rate") else "Value (pu, or rad if an angle)"


def _curves(results: Results, kind: str, names: list[str], *, relative: bool) -> tuple[pd.DataFrame, str]:
    """The first of these signals, which move most, and the words for them."""

    def samples(name: str) -> pd.DataFrame:
        return results.reader.frame("samples", "variable", "t", "value", order="point", variable=name)

    drawn = sorted(names[: len(chart.SERIES)], key=lambda name: re.sub(r"\d+", lambda n: n[0].zfill(12), name))
    curves = [samples(name).assign(variable=results.names.beside(name)) for name in drawn]
    words = f"The {len(drawn)} of {len(names):,} signals {kind} that move most"
    words = words if names[len(drawn) :] else f"The signals {kind}"
    if relative:
        steadiest = samples(names[-1]).value if names[1:] else 0
        curves = [curve.assign(value=np.degrees(curve.value - steadiest)) for curve in curves]
        words += f", each less {names[-1]}, which moves least" if names[1:] else ""
    return pd.concat(thinned(curve, "value") for curve in curves), f"{words}."


def plot(curves: pd.DataFrame, events: Sequence[EventSection], title: str, quantity: str) -> Spec:
    time = number("t", "Time (s)", scale={"nice": False}, axis={"tickCount": {"expr": "width / 80"}})
    lines = layer(
        "line",
        {"strokeWidth": 1.5},
        x=time,
        y=number("value", quantity, scale={"zero": False, "padding": 6, "nice": False}, axis={"minExtent": 44}),
        order=number("point"),
        color=chart.series("variable", curves.variable),
        tooltip=chart.readings(category("variable", "Signal"), time, number("value", quantity)),
    )
    moments = [(t, event_in_words(e)) for e in events for t in (e.at, e.until) if t is not None and t <= curves.t.max()]
    look = {"color": chart.GREY, "strokeDash": [3, 3], "clip": True}
    marks = layer("rule", look, x=time, tooltip=[category("event", "Event")])
    layers = [marks | {"data": chart.data(pd.DataFrame(moments, columns=["t", "event"]))}] if moments else []
    layers.append(lines | {"data": chart.data(curves.assign(point=curves.index), 8), "params": [chart.ZOOM_ALONG]})
    return {"title": title, "width": chart.WIDE - 10, "height": 230, "layer": layers}


@shown_in("Simulation", place=520)
def estimates(results: Results) -> Iterator[Table]:
    found = results.reader.frame("estimated_modes", order="estimate", limit=12)
    yield from tabulated("Modes estimated from the trajectory", found, ESTIMATES)
