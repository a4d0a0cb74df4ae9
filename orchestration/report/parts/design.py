"""A design of stabilizers, and the margins of loops."""

from collections.abc import Iterator

import pandas as pd

from gridmodes.orchestration.report import chart
from gridmodes.orchestration.report.chart import Spec, category, layer, number
from gridmodes.orchestration.report.figure import Figure
from gridmodes.orchestration.report.parts import Part, shown_in
from gridmodes.orchestration.report.results import Results
from gridmodes.orchestration.report.table import Listing, Table, tabulated
from gridmodes.orchestration.results.design import stages_of
from gridmodes.orchestration.results.loop_margins import UNDESIGNED

_ROWS, _PANELS_IN_ROW = 30, 3
_MARGINS = {
    "gain_margin_db": ("Gain may rise (dB)", ".1f"),
    "gain_reduction_db": ("Gain may fall (dB)", ".1f"),
    "phase_margin_deg": ("Phase margin (°)", ".1f"),
}
_STABILIZERS = {
    "unit": ("Unit", ""),
    "replaces": ("Replaces", ""),
    "gain": ("Gain", "g"),
    "stages": ("Leads / lags (s)", ""),
    "high_frequency_gain": ("High-frequency gain", ".0f"),
    **_MARGINS,
    "at_limit": ("At its limit", ""),
}
_SCENARIOS = {
    "name": ("Scenario", ""),
    "damping_before": ("Least damping before", ".2%"),
    "damping": ("With the design", ".2%"),
    "frequency_hz": ("Hz", ".3f"),
    "leader": ("Led by", ""),
}
_CANDIDATES = {
    "unit": ("Unit", ""),
    "residue": ("Residue", ".3%"),
    "present": ("Has now", ""),
    "status": ("Status", ""),
}
_COLOURS = {"without": chart.ORANGE, "with the design": chart.BLUE}
_PHASES = {"the exciter’s lag (−GEP)": chart.ORANGE, "the stabilizer’s lead": chart.BLUE}


@shown_in("Control", place=205)
def design(results: Results) -> Iterator[Part]:
    for row in results.reader.rows("designs"):
        stabilizers = results.reader.rows("design_stabilizers", order="position")
        yield from _modes(results, row["target"])
        if stabilizers:
            frame = pd.DataFrame(stabilizers).assign(stages=list(map(stages_of, stabilizers)))
            frame = results.named(frame, "unit")
            note = "Each margin is the smallest that the stabilizer has in any scenario."
            yield from tabulated("The designed stabilizers", frame, _STABILIZERS, note)
            records = "\n".join(each["record"] for each in stabilizers)
            yield Listing("design.dyr", records, "The study’s other results are without these records.")
        scenarios = results.reader.frame("design_scenarios", order=("damping", "scenario"), limit=_ROWS)
        yield from tabulated("The scenarios, each by a full search", results.named(scenarios, "leader"), _SCENARIOS)
        candidates = results.reader.frame("design_candidates").astype({"residue": float})
        note = (
            "The residue is the most damping that a stabilizer with a gain of 1 could add to a mode below the target."
        )
        if len(candidates) > _ROWS:
            note += f" The view design_candidates has {len(candidates) - _ROWS:,} more."
        best = candidates.sort_values(["status", "residue"], key=lambda c: c != "chosen" if c.name == "status" else -c)
        best = results.named(best.head(_ROWS), "unit")
        yield from tabulated("The candidates", best, _CANDIDATES, note)
        yield from _phases(results)
        yield from _faults(results)


@shown_in("Control", place=208)
def margins(results: Results) -> Iterator[Table]:
    rows = results.reader.frame("loop_margins", scenario=UNDESIGNED, order=("gain_margin_db", "name"), limit=_ROWS)
    columns = {"name": ("Loop", ""), **_MARGINS, "gain_margin_hz": ("Gain limited at (Hz)", ".4g")}
    yield from tabulated(
        "Gain and phase margins", rows, columns, "Each loop is changed while the others stay as they are."
    )


def _modes(results: Results, target: float) -> Iterator[Figure]:
    modes = results.reader.frame("design_modes", "scenario", "designed", "frequency_hz", "damping")
    if (modes := modes[(modes.frequency_hz > 0) & (modes.frequency_hz < 10)]).empty:
        return
    modes, colour = _labelled(modes)
    scale = {"zero": False, "padding": 12}
    x = number("frequency_hz", "Frequency (Hz)", scale=scale)
    y = number("damping", "Damping", scale=scale, axis={"format": "~%"})
    names = results.reader.frame("design_scenarios", "scenario", "name").set_index("scenario").name
    tooltip = chart.readings(category("name", "Scenario"), category("designed", "Found"), x, y)
    points = layer("circle", {"size": 60}, x=x, y=y, color=colour, tooltip=tooltip)
    points |= {"data": chart.data(modes.join(names, on="scenario")), "params": [chart.ZOOM]}
    rule = layer("rule", {"strokeDash": [4, 4], "color": chart.RED, "clip": True}, y=y)
    layers = [points, {"data": chart.data(pd.DataFrame({"damping": [target]}))} | rule]
    spec = {"title": "The modes of all scenarios", "width": chart.WIDE, "height": chart.HEIGHT, "layer": layers}
    caption = "The least damped modes without the design and with it. The dashed line is the target. "
    caption += "A mode that lies well above the target may be shown in only one colour."
    yield Figure("design", caption, spec)


def _phases(results: Results) -> Iterator[Figure]:
    phases = results.reader.frame("design_phases", "unit", "frequency_hz", "exciter_deg", "stabilizer_deg")
    if phases.empty:
        return
    both = dict(zip(_PHASES, (-phases.exciter_deg, phases.stabilizer_deg), strict=True))
    curves = pd.concat(phases[["unit", "frequency_hz"]].assign(curve=key, degrees=y) for key, y in both.items())
    scale = {"type": "log", "nice": False}
    x = number("frequency_hz", "Frequency (Hz)", scale=scale, axis=chart.log_axis(phases.frequency_hz))
    y, colour = number("degrees", "Phase (°)"), chart.coded("curve", _PHASES, _PHASES)
    lines = layer("line", x=x, y=y, color=colour, tooltip=chart.readings(category("curve", "Curve"), x, y))
    caption = "Where the two curves meet, the stabilizer gives a pure damping torque. "
    caption += "GEP is the response of the electrical torque to the stabilizer’s output, with all rotors held."
    yield Figure("design-phases", caption, _panels(results, "Each stabilizer’s phase", curves, lines))


def _faults(results: Results) -> Iterator[Figure]:
    runs = results.reader.frame("design_faults", "unit", "designed", "t", "speed", order=("unit", "designed", "t"))
    if runs.empty:
        return
    runs, colour = _labelled(runs)
    x, y = number("t", "Time (s)"), number("speed", "Speed deviation (pu)", axis={"format": "~g"})
    tooltip = chart.readings(category("designed", "Run"), x, y)
    lines = layer("line", {"strokeWidth": 1.4}, x=x, y=y, color=colour, tooltip=tooltip)
    lines["params"] = [chart.ZOOM_ALONG]
    caption = "The unit’s speed against the centre of inertia, with its designed stabilizer and without. "
    caption += "The other designed stabilizers are at work in both runs."
    spec = _panels(results, "A fault at each unit’s bus", runs, lines)
    yield Figure("design-faults", caption, spec)


def _labelled(rows: pd.DataFrame) -> tuple[pd.DataFrame, Spec]:
    rows = rows.assign(designed=rows.designed.map({True: "with the design", False: "without"}))
    return rows, chart.coded("designed", _COLOURS, rows.designed)


def _panels(results: Results, title: str, rows: pd.DataFrame, panel: Spec) -> Spec:
    """One for each unit."""
    size = {"width": chart.WIDE // _PANELS_IN_ROW - 60, "height": 150}
    units = category("unit", header={"labelFontSize": 12, "labelPadding": 4})
    facet = {"facet": units, "columns": min(_PANELS_IN_ROW, rows.unit.nunique()), "spec": panel | size}
    own_axes = {"scale": {"y": "independent"}, "axis": {"x": "independent"}}
    return {"title": title, "data": chart.data(results.named(rows, "unit"), 4), "resolve": own_axes, **facet}
