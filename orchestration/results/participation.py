"""`[participation]` in words: the leading outputs, inputs and loops of the least damped modes."""

from collections.abc import Iterator

from gridmodes.db.query import PRESENT, Row
from gridmodes.orchestration.results.names import Names
from gridmodes.orchestration.results.outcome import Outcome
from gridmodes.orchestration.results.text import titled

MODES_PRINTED = 3
RANKS_PRINTED = 5


def leading(outcome: Outcome, view: str, order: str, **where: object) -> Iterator[Row]:
    """For each of the least damped modes, a view's first rows in the order of one column."""
    where[order.removeprefix("-")] = PRESENT
    for mode in outcome.reader.rows("modes", "mode", damping=PRESENT, order="mode", limit=MODES_PRINTED):
        yield from outcome.reader.rows(view, mode=mode["mode"], order=order, limit=RANKS_PRINTED, **where)


def summarize(outcome: Outcome) -> Iterator[str]:
    outputs, inputs = outcome.findings.get("participation_outputs"), outcome.findings.get("participation_inputs")
    beside = outcome.names.beside
    if outputs:
        rows = leading(outcome, "participation", "-magnitude", kind="output")
        cells = [[str(row["mode"]), beside(row["variable"]), f"{row['magnitude']:.4g}"] for row in rows]
        yield from titled("The outputs that take the largest part:", ["mode", "output", "factor"], cells)
    if inputs and outputs:
        headings = ["mode", "measure", "act on", "joint measure", "residue", "phase to supply (°)"]
        loops = [_loop(row, outcome.names) for row in leading(outcome, "residues", "rank")]
        yield from titled("The best loops:", headings, loops)
    elif inputs:
        rows = leading(outcome, "controllability", "-measure")
        cells = [[str(row["mode"]), beside(row["input"]), f"{row['measure']:.4g}"] for row in rows]
        yield from titled("The best inputs:", ["mode", "act on", "measure"], cells)


def _loop(row: Row, names: Names) -> list[str]:
    numbers = [f"{row['measure']:.3g}", f"{row['magnitude']:.3g}", f"{row['compensation_deg']:+.0f}"]
    return [str(row["mode"]), names.beside(row["output"]), names.beside(row["input"]), *numbers]
