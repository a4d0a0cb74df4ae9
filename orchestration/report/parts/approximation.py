"""How well each fractional operator is approximated."""

from collections.abc import Iterator

from gridmodes.orchestration.report import chart
from gridmodes.orchestration.report.figure import Figure
from gridmodes.orchestration.report.parts import shown_in
from gridmodes.orchestration.report.parts.bode import gain_and_phase
from gridmodes.orchestration.report.results import Results


@shown_in("Control", place=260)
def draw(results: Results) -> Iterator[Figure]:
    columns = "path", "frequency_hz", "gain_db", "phase_deg"
    errors = results.reader.frame("approximation_curves", *columns, order=("path", "frequency_hz"))
    if not errors.empty:
        caption = "The approximation less the exact operator, over its band. The modes do not depend on it."
        yield Figure("approximation", caption, gain_and_phase(errors, "Error of the approximation"))


@shown_in("Control", place=262)
def compared(results: Results) -> Iterator[Figure]:
    if "approximated_terms" not in results.findings:
        return
    rows = results.reader.frame(
        "compared_approximations", "method", "sections", "shift", order=("method", "sections"), lost_roots=0
    )
    if not (rows := rows[rows["shift"] > 0]).empty:
        states = chart.number("sections", "States for each operator", axis={"tickMinStep": 1}, scale={"zero": False})
        shift = chart.number("shift", "Largest shift (1/s)", scale={"type": "log"}, axis={"format": "~e"})
        tooltip = chart.readings(chart.category("method", "Method"), states, shift)
        colour = chart.series("method", rows.method)
        lines = chart.layer("line", {"point": True}, x=states, y=shift, color=colour, tooltip=tooltip)
        spec = {"title": "The approximations compared", "width": chart.HALF, "height": chart.HEIGHT}
        caption = "How far each method moves the least damped roots from the exact ones, for the same number of states."
        yield Figure("approximations-compared", caption, spec | lines | {"data": chart.data(rows)})
