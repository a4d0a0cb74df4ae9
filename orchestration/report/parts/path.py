"""The simulation that follows a path across a map, and its schedule. The maps show the path itself."""

from collections.abc import Iterator

from gridmodes.orchestration.report import chart
from gridmodes.orchestration.report.chart import layer, number
from gridmodes.orchestration.report.figure import Figure
from gridmodes.orchestration.report.parts import shown_in
from gridmodes.orchestration.report.parts.trajectories import quantity_of
from gridmodes.orchestration.report.results import Results
from gridmodes.orchestration.report.table import Table, tabulated
from gridmodes.orchestration.results.text import printable

_MOST_SAMPLES, _MOST_STEPS = 8000, 60


@shown_in("Maps and margins", place=325)
def followed(results: Results) -> Iterator[Figure | Table]:
    if not results.findings.get("path_steps"):
        return
    steps, (axes,) = results.reader.frame("path_steps", order="step"), results.reader.rows("maps")
    samples = results.reader.frame("path_samples", "signal", "t", "value", order="point")
    if not samples.empty:
        shown = samples[["t", "value"]][:: 1 + len(samples) // _MOST_SAMPLES]
        quantity = quantity_of(samples.signal[0])
        ends = {"x": number("t", "Time (s)"), "y": number("value", quantity, axis={"format": "~g"})}
        marks = layer("rule", {"color": chart.FAINT, "clip": True}, x=number("at_s", "Time (s)"))
        marks["data"] = chart.data(steps[["at_s"]])
        trace = layer("line", {"color": chart.BLUE, "strokeWidth": 1}, tooltip=chart.readings(*ends.values()), **ends)
        trace |= {"data": chart.data(shown), "params": [chart.ZOOM_ALONG]}
        spec = {"title": "A simulation along the path", "width": chart.WIDE - 80, "height": chart.HEIGHT}
        caption = f"The signal is {samples.signal[0]}. "
        caption += (
            "At each grey line the schedule takes a step, and a small pulse starts a swing, which should die out."
        )
        yield Figure("path", caption, spec | {"layer": [marks, trace]})
    columns = {"step": ("Step", "d"), "at_s": ("At (s)", "g")}
    columns |= {axis: (printable(axes[f"{axis}_parameter"]), "g") for axis in "xy"}
    columns |= {
        "damping": ("Damping", ".2%"),
        "early_swing": ("Early swing", ".2e"),
        "late_swing": ("Late swing", ".2e"),
    }
    note = "The view path_steps has the rest." * (len(steps) > _MOST_STEPS)
    yield from tabulated("The schedule of the path", steps.head(_MOST_STEPS), columns, note)
