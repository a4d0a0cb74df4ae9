"""The gain and phase margins of `[margin]` in words."""

import math
from collections.abc import Iterator
from itertools import chain

from gridmodes.db.query import Is, Row
from gridmodes.orchestration.results.outcome import Outcome
from gridmodes.orchestration.results.text import cell, counted, titled
from gridmodes.orchestration.results.verdicts import SMALL_SIGNAL, Verdict, announce, clauses

MOST_PRINTED, MOST_DETAILED = 12, 200
UNDESIGNED = Is("equal", None)

_MARGINS = ("gain_margin_db", "gain_reduction_db", "phase_margin_deg")


def summarize(outcome: Outcome) -> Iterator[str]:
    if "loops_stable" not in outcome.findings:
        return
    if not outcome.findings["loops_stable"]:
        detail = "A mode grows with the loops as they are. [modes] shows which."
        yield announce(outcome, Verdict("bad", "No gain or phase margin", detail, "margin", "every growing mode"))
        return
    rows = outcome.reader.rows("loop_margins", scenario=UNDESIGNED, order=("gain_margin_db", "name"))
    outcome.details["loop_margins"] = list(map(finite, rows[:MOST_DETAILED]))
    gain, phase = outcome.findings["gain_margin_db"], outcome.findings["phase_margin_deg"]
    least = "least " if rows[1:] else ""
    headline = f"The {least}gain margin is {_amount(gain, ' dB')}, and the {least}phase margin {_amount(phase, '°')}"
    searched = f"{counted(len(rows), 'loop')}, one at a time, at every frequency"
    left_open = clauses(["changes to several loops at once" if rows[1:] else "", "the damping", SMALL_SIGNAL])
    yield announce(outcome, Verdict("plain", headline, "", "margin", searched, left_open))
    headings = ["loop", "gain up (dB)", "at (Hz)", "gain down (dB)", "at (Hz)", "phase (°)", "at (Hz)"]
    yield from titled("The margins, the least gain margin first:", headings, list(map(_cells, rows[:MOST_PRINTED])))


def margin_cells(row: Row) -> list[str]:
    return [cell(row[key], ".1f") for key in _MARGINS]


def finite(row: Row) -> Row:
    """For JSON, in which an infinite margin is null."""
    return {key: None if value == math.inf else value for key, value in row.items()}


def _amount(value: float, unit: str) -> str:
    return "infinite" if value == math.inf else f"{value:.1f}{unit}"


def _cells(row: Row) -> list[str]:
    hertz = (cell(row[key], ".4g") for key in ("gain_margin_hz", "gain_reduction_hz", "phase_margin_hz"))
    return [row["name"], *chain.from_iterable(zip(margin_cells(row), hertz, strict=True))]
