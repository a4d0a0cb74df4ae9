"""A study's views as an Excel workbook, in which no text becomes a formula."""

import io
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime
from decimal import Decimal
from itertools import chain
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from gridmodes.db import views
from gridmodes.db.query import Query, Reader
from gridmodes.services.core.base.plain_text import cell_text

MOST_ROWS = 1_048_575  # of a sheet, beneath its header
MOST_LETTERS = 32_767  # of a cell
_LEAST_WIDTH = 14
_BOLD = Font(bold=True)


@dataclass
class Book:
    content: bytes = b""
    sheets: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    """What is cut off at Excel's limits. The workbook says so too, in its place."""


def workbook(reader: Reader) -> Book:
    """A sheet for each view that has rows. The bytes of the input files are left out."""
    book, made = Workbook(write_only=True), Book()
    for view in sorted(views.public_names(), key=lambda view: view != "studies"):
        columns = tuple(name for name in views.columns(view) if (view, name) != ("inputs", "content"))
        rows = reader.read(Query(view, columns, order=views.sort_key(view), limit=MOST_ROWS + 1)).rows
        if (first := next(rows, None)) is None:
            continue
        sheet = book.create_sheet(view)
        sheet.freeze_panes = "A2"
        for place, name in enumerate(columns, 1):
            sheet.column_dimensions[get_column_letter(place)].width = max(len(name) + 2, _LEAST_WIDTH)
        sheet.append([_heading(sheet, name) for name in columns])
        for row in _within_limit(view, chain([first], rows), made.warnings):
            sheet.append([_cell(sheet, value, made.warnings) for value in row])
        made.sheets.append(view)
    book.save(target := io.BytesIO())
    made.content = target.getvalue()
    return made


def _within_limit(view: str, rows: Iterator[tuple[Any, ...]], warnings: list[str]) -> Iterator[tuple[Any, ...]]:
    for count, row in enumerate(rows, 1):
        if count == MOST_ROWS and next(rows, None) is not None:
            warnings.append(f"the sheet {view} is cut off at Excel's last row; an export to a folder has every row")
            yield (warnings[-1],)
            return
        yield row


def _heading(sheet: Any, name: str) -> Any:
    cell = WriteOnlyCell(sheet, name)
    cell.font = _BOLD
    return cell


def _cell(sheet: Any, value: Any, warnings: list[str]) -> Any:
    """Excel has no time zones, infinities or lists, so a time is in UTC and the others are text."""
    if isinstance(value, datetime):
        return value.astimezone(UTC).replace(tzinfo=None)
    if value is None or (isinstance(value, int | float | Decimal) and math.isfinite(value)):
        return value
    text = cell_text(str(value))
    if len(text) > MOST_LETTERS:
        warnings.append(f"a text in the sheet {sheet.title} is cut off at Excel's {MOST_LETTERS:,} characters")
        text = f"{text[: MOST_LETTERS - 10]} [cut off]"
    cell = WriteOnlyCell(sheet, text)
    cell.data_type = "s"
    return cell
