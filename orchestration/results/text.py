"""Plain text for a terminal. What users wrote stays text: it cannot move the cursor or colour the screen."""

import re
from collections.abc import Iterable, Iterator, Sequence

from gridmodes.services.core.base.plain_text import printable

__all__ = ["cell", "counted", "is_number", "number", "percent", "printable", "printable_lines", "table", "titled"]

_NUMBER = re.compile(r"[-+]?[\d.,∞]+(e[-+]?\d+)?( %)?|-?")


def printable_lines(text: str) -> str:
    return "\n".join(map(printable, text.split("\n")))


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Aligned columns under their headings, with numbers to the right."""
    lines = [list(map(printable, row)) for row in (headings, *rows)]
    columns = []
    for column in zip(*lines, strict=True):
        width = max(map(len, column))
        align = str.rjust if all(map(is_number, column[1:])) else str.ljust
        columns.append([align(text, width) for text in column])
    return "\n".join("  ".join(cells).rstrip() for cells in zip(*columns, strict=True))


def titled(title: str, headings: list[str], cells: list[list[str]]) -> Iterator[str]:
    """A table under its title, or nothing if it has no rows."""
    if cells:
        yield f"{title}\n{table(headings, cells)}"


def number(value: float | None, form: str) -> str:
    """In a form of `format`, such as `.2%`. A missing one is empty."""
    return "" if value is None else format(value, form).replace("%", " %").replace("inf", "∞")


def cell(value: float | None, form: str) -> str:
    """A `number` for a table, where a missing one is a dash."""
    return number(value, form) or "-"


def is_number(text: str) -> bool:
    """Whether a table's cell belongs in a column of numbers."""
    return bool(_NUMBER.fullmatch(text))


def counted(count: float, noun: str, plural: str = "") -> str:
    return f"{count:,.0f} {noun if count == 1 else plural or noun + 's'}"


def percent(ratio: float) -> str:
    """A limit, with no more digits than it was given."""
    return f"{100 * ratio:g} %"
