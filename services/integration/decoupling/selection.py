"""What a decoupling hands to a simulation."""

from dataclasses import dataclass
from typing import NamedTuple

from gridmodes.services.core.base.stored import stored


class Sparsity(NamedTuple):
    """Of Newton's matrix."""

    nonzeros: int
    factor_nonzeros: int
    blocks: int  # that are factored apart


@stored("Selection")
@dataclass(frozen=True)
class Selection:
    """The delayed entries, by name, so that they outlast an event that renumbers the variables."""

    equations: tuple[str, ...]
    variables: tuple[str, ...]
    longest_step: float  # s
    exact: Sparsity
    decoupled: Sparsity
