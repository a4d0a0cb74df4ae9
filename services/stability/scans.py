"""Doubts about a result that depends on a scanned unit at frequencies which its scan does not cover."""

from collections.abc import Iterable, Iterator

from gridmodes.services.core.base.diagnostics import listing
from gridmodes.services.core.linear.roles import Roles


def beyond_scans(roles: Roles, result: str, hertz: Iterable[float]) -> Iterator[str]:
    """`hertz` are the frequencies of the modes that decide the result, whether or not the unit takes part in them."""
    deciding = sorted(set(hertz))
    for unit, low, high in roles.scanned:
        if outside := [f"{each:.3g}" for each in deciding if not low <= each <= high]:
            yield (
                f"{result} is decided at {listing(outside)} Hz, outside the scan of {unit} from {low:g} to {high:g} "
                "Hz, so it may rest on the fit alone"
            )
