"""`[design]` in words."""

from collections.abc import Iterator, Sequence
from typing import Literal

from gridmodes.db.query import Row
from gridmodes.orchestration.results.loop_margins import finite, margin_cells
from gridmodes.orchestration.results.outcome import Outcome
from gridmodes.orchestration.results.text import cell, counted, percent, printable, titled
from gridmodes.orchestration.results.verdicts import SMALL_SIGNAL, Verdict, announce, clauses
from gridmodes.services.core.base.diagnostics import listing

MOST_PRINTED = 12


def summarize(outcome: Outcome) -> Iterator[str]:
    if "designed_damping" not in outcome.findings:
        return
    (design,), stabilizers = outcome.reader.rows("designs"), outcome.reader.rows("design_stabilizers", order="position")
    scenarios = outcome.reader.rows("design_scenarios", order=("damping", "scenario"))
    outcome.details["design"] = design | {"stabilizers": list(map(finite, stabilizers)), "scenarios": scenarios}
    yield announce(outcome, of_design(design, scenarios))
    headings = ["unit", "replaces", "gain", "leads / lags (s)", "HF gain", "gain up (dB)", "down (dB)", "phase (°)"]
    yield from titled("The stabilizers, with their least margins:", headings, list(map(_settings, stabilizers)))
    headings = ["scenario", "damping before", "with the design", "frequency (Hz)", "led by"]
    yield from titled("The least damped mode of each scenario:", headings, list(map(_mode, scenarios[:MOST_PRINTED])))
    kept = outcome.reader.rows("design_candidates", "unit", "present", status="not chosen", order="unit")
    if units := [printable(row["unit"]) for row in kept if row["present"]]:
        yield f"Of the other candidates, these have a stabilizer already and keep it: {listing(units)}."
    if stabilizers:
        records = "\n".join(printable(row["record"]) for row in stabilizers)
        yield f"`gridmodes export` writes these records to design.dyr. The other results are without them.\n{records}"


def of_design(design: Row, scenarios: Sequence[Row]) -> Verdict:
    """From the row of the view `designs`, and those of `design_scenarios`."""
    where = "the case" if len(scenarios) == 1 else f"each of the {len(scenarios)} scenarios"
    band, least = f"0.1 to {design['up_to_hz']:g} Hz", f"{100 * design['damping']:.2f} %"
    stabilizers, target = counted(design["units"], f"{design['model']} stabilizer"), percent(design["target"])
    confirmed = all(row["complete"] and row["stable"] is not None for row in scenarios)
    tone: Literal["bad", "doubtful", "good"] = "bad" if not design["reached"] else "good" if confirmed else "doubtful"
    if not design["reached"]:
        grows = any(row["stable"] is False for row in scenarios)
        headline = "The design falls short of its target" + ", and the grid is unstable with it" * grows
        detail = f"The best found, with {stabilizers}, has {least} of damping for a target of {target}"
        detail += f": {printable(design['cause'])}."
    else:
        headline = f"The design reaches {target} with {stabilizers}" if design["units"] else "No stabilizer is needed"
        detail = f"Every mode of {band} has at least {least} of damping, in {where}."
    searched = f"every growing mode, and the least damped of {band}, in the whole model of {where}"
    left_open = ["" if confirmed else "modes that an incomplete search may have missed", "other operating points"]
    left_open += ["torsional modes of machines with no SHAFT", SMALL_SIGNAL]
    return Verdict(tone, headline, detail, "design", searched, clauses(left_open))


def stages_of(row: Row) -> str:
    pairs = (("t1", "t2"), ("t3", "t4"), ("t10", "t11"))
    return ", ".join(f"{row[lead]:g} / {row[lag]:g}" for lead, lag in pairs if row[lead] is not None)


def _settings(row: Row) -> list[str]:
    gains = f"{row['gain']:g}", stages_of(row), f"{row['high_frequency_gain']:.0f}"
    return [row["unit"], row["replaces"] or "-", *gains, *margin_cells(row)]


def _mode(row: Row) -> list[str]:
    ratios = (cell(row[key], ".2%") for key in ("damping_before", "damping"))
    return [row["name"], *ratios, cell(row["frequency_hz"], ".3f"), row["leader"] or "-"]
