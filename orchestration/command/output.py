"""What every command shares: options, and how it prints."""

import json
import re
from pathlib import Path
from typing import Any

import click

from gridmodes.orchestration.text import printable_lines

FILE = click.Path(readable=False, path_type=Path)
"""A name that the shell completes. Whoever opens the file says what is wrong with it."""

json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON value.")
study_argument = click.argument("study_id", metavar="ID", type=click.IntRange(1, 2**63 - 1))

_STRING_OR_WORD = re.compile(r'"(?:\\.|[^\\"])*"|Infinity|NaN')
_STRICT = {"Infinity": "1e999", "NaN": "null"}


def echo(text: str, *, err: bool = False) -> None:
    click.echo(printable_lines(text), err=err)


def echo_json(value: object) -> None:
    """Strict JSON: an infinity is 1e999, which parsers read as one, and NaN is null."""
    text = json.dumps(value, default=plain)
    if "Infinity" in text or "NaN" in text:
        text = _STRING_OR_WORD.sub(lambda found: _STRICT.get(found[0], found[0]), text)
    click.echo(text)


def plain(value: Any) -> object:
    """A value from PostgreSQL in a form that JSON has."""
    if isinstance(value, bytes):
        return f"\\x{value.hex()}"
    if hasattr(value, "as_tuple"):  # a Decimal
        return int(value) if value.as_tuple().exponent == 0 else float(value)
    return value.isoformat() if hasattr(value, "isoformat") else str(value)
