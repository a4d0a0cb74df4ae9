"""`[redispatch]` in words."""

import json
from collections.abc import Iterator, Mapping, Sequence

from gridmodes.db.query import Row
from gridmodes.orchestration.results.outcome import Outcome
from gridmodes.orchestration.results.text import cell, printable_lines, titled

MOST_PRINTED, MOST_DETAILED = 12, 300


def summarize(outcome: Outcome) -> Iterator[str]:
    if "redispatch_mw" not in outcome.findings:
        return
    units = sorted(outcome.reader.rows("redispatch"), key=lambda row: -abs(row["change_mw"]))
    outcome.details["redispatch"] = units[:MOST_DETAILED]
    yield of_redispatch(outcome.findings, outcome.criteria.damping)
    if not units:
        return
    cells = [
        [outcome.names.beside(row["name"]), str(row["area"]), f"{row['before_mw']:,.1f}", f"{row['change_mw']:+,.1f}"]
        for row in units[:MOST_PRINTED]
    ]
    title = f"The {MOST_PRINTED} largest of {len(units):,} moves:" if units[MOST_PRINTED:] else "The moves:"
    yield from titled(title, ["unit", "area", "before (MW)", "change (MW)"], cells)
    modes = outcome.reader.rows("redispatch_effects", order="damping", limit=5)
    headings = ["mode", "frequency (Hz)", "damping before", "damping after"]
    yield from titled("The least damped modes with it:", headings, [_effect(row) for row in modes])
    if not units[MOST_PRINTED:]:
        yield printable_lines(f"To apply it, add this to the study file:\n{as_settings(units)}")


def of_redispatch(findings: Mapping[str, float], damping: float) -> str:
    mw, aim = findings["redispatch_mw"], f"{100 * damping:g} % of damping"
    if findings["redispatch_passes"]:
        return (
            f"A redispatch of {mw:,.1f} MW gives {aim}, as a full solve confirms."
            if mw
            else f"No redispatch is needed for {aim}."
        )
    nearest = f" The best moves {mw:,.1f} MW, and gives {100 * findings['redispatch_damping']:.2f} %." if mw else ""
    return f"NO redispatch within the units' limits was found that gives {aim}.{nearest}"


def as_settings(units: Sequence[Row]) -> str:
    """The table of a study file that applies these rows of the view `redispatch`."""
    return "\n".join(["[case.set]", *(f"{json.dumps(row['name'] + '.p_mw')} = {row['set_mw']:.4f}" for row in units)])


def _effect(row: Row) -> list[str]:
    dampings = (cell(row[key], ".3%") for key in ("damping_before", "damping"))
    return [str(row["mode"] or "-"), f"{row['frequency_hz']:.4f}", *dampings]
