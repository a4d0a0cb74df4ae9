"""The ranking by headroom in words."""

from collections.abc import Iterator

from gridmodes.db.query import Row
from gridmodes.orchestration.results.outcome import Outcome
from gridmodes.orchestration.results.participation import leading
from gridmodes.orchestration.results.text import cell, titled

LINES = {
    "mode": ("mode", "d"),
    "branch": ("branch", ""),
    "flow_mva": ("flow (MVA)", ".1f"),
    "rating_mva": ("rating (MVA)", ".0f"),
    "swing_mw": ("swing (MW)", ".1f"),
    "share": ("share of its spare capacity", ".0%"),
}
ACTUATORS = {
    "mode": ("mode", "d"),
    "input": ("act on", ""),
    "headroom": ("headroom (MW or Mvar)", ".1f"),
    "amplitude": ("largest amplitude", ".3g"),
    "limited_by": ("limited by", ""),
    "added_damping": ("added damping", ".2%"),
}
TABLES = (
    ("The lines that reach their ratings first as each mode grows", "line_headroom", LINES),
    ("The inputs that add most damping to that swing within their headroom", "actuator_headroom", ACTUATORS),
)


def summarize(outcome: Outcome) -> Iterator[str]:
    if "headroom_modes" in outcome.findings:
        for title, view, columns in TABLES:
            cells = [_cells(outcome, row, columns) for row in leading(outcome, view, "rank")]
            yield from titled(f"{title}:", [heading for heading, _ in columns.values()], cells)


def _cells(outcome: Outcome, row: Row, columns: dict[str, tuple[str, str]]) -> list[str]:
    return [
        outcome.names.beside(row[name]) if row[name] is not None and not form else cell(row[name], form)
        for name, (_, form) in columns.items()
    ]
