"""The public views: a .sql file for each analysis.

A file may use the views of those before it, in the order of the alphabet. A column is declared by its comment, but for
`study_id`, which every public view other than `studies` has.
"""

import re
from functools import cache
from pathlib import Path

from gridmodes.db.views.digests import DIGESTS
from gridmodes.services.core.base.diagnostics import InputError, listing


@cache
def script() -> str:
    return "\n".join(path.read_text(encoding="utf-8") for path in sorted(Path(__file__).parent.glob("*.sql")))


def names() -> list[str]:
    """Every view. Those that only serve other views are in the schema `store`."""
    return re.findall(r"^create view ([\w.]+)", script(), re.MULTILINE)


def public_names() -> list[str]:
    return [name for name in names() if "." not in name]


def require_public(view: str) -> None:
    if view not in (known := public_names()):
        raise InputError(f"there is no view '{view}'; the views are {listing(sorted(known), 100)}")


@cache
def columns(view: str) -> tuple[str, ...]:
    """Of a public view or a digest. The first holds the study's id."""
    if view in DIGESTS:
        return "study_id", *DIGESTS[view].columns.split()
    require_public(view)
    commented = re.findall(rf"comment on column {view}\.(\w+)", script())
    return tuple(commented) if view == "studies" else ("study_id", *commented)


def sort_key(view: str) -> tuple[str, ...]:
    """An order without ties: by the columns from the left. A trajectory goes by `point`, since a time may repeat."""
    key = columns(view)
    return (*key[: key.index("t")], "point") if {"t", "point"} <= set(key) else key
