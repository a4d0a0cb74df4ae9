"""The parts of a report that are text: tables and listings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

_MISSING = "-"


@dataclass(frozen=True)
class Table:
    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""


@dataclass(frozen=True)
class Listing:
    """Text to be copied as it is."""

    title: str
    text: str
    note: str = ""


def tabulated(title: str, rows: pd.DataFrame, columns: Mapping[str, tuple[str, str]], note: str = "") -> list[Table]:
    """A table of these columns, each with its heading and format. An empty column, or table, is left out."""
    cells = [(heading, [shown(value, form) for value in rows[name]]) for name, (heading, form) in columns.items()]
    filled = [(heading, *column) for heading, column in cells if set(column) - {_MISSING}]
    lines = list(zip(*filled, strict=True))
    return [Table(title, lines[0], lines[1:], note)] if lines else []


def shown(value: float | str | None, form: str = "") -> str:
    """A value that may be missing, in this format."""
    if value is None or pd.isna(value) or value == "":
        return _MISSING
    return value if isinstance(value, str) else format(value, form).replace("%", " %").replace("inf", "∞")
