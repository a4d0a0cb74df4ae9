"""Groups a study's warnings, so that a hundred of one kind cannot crowd out the others."""

import re
from collections.abc import Iterable

from gridmodes.services.core.diagnostics import Note

_PLAIN_WORD = re.compile(r"(?<!\S)[a-z]+(?=[,;:]?(?:\s|$))")


def by_kind(warnings: Iterable[Note]) -> list[list[Note]]:
    """Warnings are alike if they end in the same plain words: all but names and numbers. The order is kept."""
    kinds: dict[tuple[str, ...], list[Note]] = {}
    for warning in warnings:
        kinds.setdefault(tuple(_PLAIN_WORD.findall(warning.message)[-8:]), []).append(warning)
    return list(kinds.values())
