"""`[compare]` in words: a table of the eigenvalue methods."""

from collections.abc import Iterator

from gridmodes.db.query import Row
from gridmodes.orchestration.results.outcome import Outcome
from gridmodes.orchestration.results.text import cell, table


def summarize(outcome: Outcome) -> Iterator[str]:
    if rows := outcome.reader.rows("comparisons", order="position"):
        outcome.details["comparisons"] = rows
        yield table(["method", "time (s)", "memory (MB)", "found", "missed", "worst residual", ""], map(_cells, rows))


def _cells(row: Row) -> list[str]:
    return [
        row["method"],
        f"{row['seconds']:.2f}",
        f"{row['memory_mb']:,.0f}",
        str(row["found"]),
        str(row["missed"]),
        cell(row["worst_residual"], ".0e"),
        row["error"] or "",
    ]
