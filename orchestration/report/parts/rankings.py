"""What matters most to the chosen mode: devices, signals, loops and parameters."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from gridmodes.orchestration.report import chart
from gridmodes.orchestration.report.chart import number
from gridmodes.orchestration.report.figure import Figure
from gridmodes.orchestration.report.results import Results

_BARS = 10


def devices(results: Results) -> Iterator[Figure]:
    leaders = results.rows("mode_leaders", "mode, device, share", "order by mode, rank", mode=results.detailed)
    if not leaders.empty:
        share = number("share", "Share of all participation", axis={"format": "~%", "tickCount": 5})
        spec = chart.ranking(leaders, "device", share) | {"title": chart.titled_by_mode("Leading participants in")}
        caption = "The moduli of each device’s participation factors, as a share of those of all states."
        yield Figure("participants", caption, spec, results.detailed[0])


def outputs(results: Results) -> Iterator[Figure]:
    if results.findings.get("participation_outputs") and results.detailed:
        factors = results.rows("participation", "mode, variable, magnitude", kind="output", mode=results.detailed)
        size = number("magnitude", "Participation factor", axis={"format": ".3~g", "tickCount": 5})
        spec = chart.ranking(_largest(factors, "magnitude"), "variable", size)
        caption = "The outputs that take the largest part in the mode: the signals in which it shows best."
        yield Figure("outputs", caption, spec | {"title": chart.titled_by_mode("Outputs in")}, results.detailed[0])


def loops(results: Results) -> Iterator[Figure]:
    columns = "mode, output || ' → ' || input as loop, measure, compensation_deg"
    best = results.rows("residues", columns, f"and rank <= {_BARS} order by mode, rank", mode=results.detailed)
    if not best.empty:
        measure = number("measure", "Joint measure", axis={"format": ".3~g", "tickCount": 4})
        tooltip = [chart.category("loop", "loop"), number("compensation_deg", "phase to supply (°)", format="+.0f")]
        spec = chart.ranking(best, "loop", measure, tooltip=tooltip)
        spec |= {"title": chart.titled_by_mode("Best loops for"), "width": chart.HALF - 190}
        caption = "What to measure → where to act, ranked by how well the loop both sees and moves the mode."
        yield Figure("loops", caption, spec, results.detailed[0])


def parameters(results: Results) -> Iterator[Figure]:
    columns = "mode, parameter, re * coalesce(nullif(abs(value), 0), 1) / 100 as shift"
    shifts = results.rows("sensitivities", columns, "and re is not null", mode=results.detailed)
    if not shifts.empty:
        shifts = _largest(shifts, "shift")
        shifts = shifts.assign(effect=np.where(shifts["shift"] > 0, "less stable", "more stable"))
        shift = number("shift", "Shift of the real part (1/s)", axis={"format": ".2~g", "tickCount": 4})
        colour = chart.coded("effect", {"more stable": chart.BLUE, "less stable": chart.ORANGE})
        spec = chart.ranking(shifts, "parameter", shift, color=colour)
        caption = "How far the mode moves when a parameter rises by 1 % of its size, or by 0.01 from zero."
        title = chart.titled_by_mode("Sensitivities of")
        yield Figure("sensitivities", caption, spec | {"title": title}, results.detailed[0])


def _largest(table: pd.DataFrame, column: str) -> pd.DataFrame:
    return table.astype({column: float}).sort_values(column, key=abs, ascending=False).groupby("mode").head(_BARS)
