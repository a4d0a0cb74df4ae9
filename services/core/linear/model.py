"""The one linear model that every analysis works on."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from gridmodes.services.core.base.arrays import Indices, Sparse
from gridmodes.services.core.base.stored import stored
from gridmodes.services.core.linear.roles import Roles


@dataclass(frozen=True)
class DelayedTerm:
    """Adds `gain · A x(t − tau)` to the right side."""

    name: str  # of what holds the delay: `system.d`, `controller.pss`
    A: Sparse
    tau: float
    gain: float = 1.0


@dataclass(frozen=True)
class FractionalTerm:
    """Adds `E D^order x`, a Caputo derivative, to the left side."""

    name: str
    E: Sparse
    order: float


@stored("LinearModel")
@dataclass(frozen=True, kw_only=True)
class LinearModel:
    """E x' + Σ Eₖ D^γₖ x = A x + Σ gₖ Aₖ x(t − τₖ) + B u,  y = C x + D u, with real sparse matrices.

    With no delayed or fractional term its modes are the eigenvalues of the pencil sE − A.
    """

    E: Sparse
    A: Sparse
    B: Sparse
    C: Sparse
    D: Sparse
    variables: tuple[str, ...]
    inputs: tuple[str, ...] = ()
    outputs: tuple[str, ...] = ()
    delayed: tuple[DelayedTerm, ...] = ()
    fractional: tuple[FractionalTerm, ...] = ()
    rotations: Sparse | None = None
    """For a grid, a column for each island with a free angle: the turn of all its angles, which changes nothing.

    These are the eigenvectors of the angle references. None where the matrices' meaning is unknown.
    """
    plants: dict[str, int] = field(default_factory=dict)
    """For a grid, a number for each unit, which the units of one plant share."""
    areas: dict[str, int] = field(default_factory=dict)
    """For a grid, the area of each unit's bus."""
    declared: Roles | None = None
    """For a grid, what its devices declare themselves to be. Read it as `roles`."""

    @property
    def size(self) -> int:
        return len(self.variables)

    @cached_property
    def roles(self) -> Roles:
        return self.declared or Roles.by_convention(self.variables)

    @property
    def mass(self) -> Sparse:
        """E, with the matrices of the fractional derivatives added."""
        return sum((term.E for term in self.fractional), self.E)

    @cached_property
    def states(self) -> Indices:
        """The variables that are differentiated."""
        weight = sum((abs(term.E) for term in self.fractional), abs(self.E))
        return np.flatnonzero(weight.sum(axis=0))

    @cached_property
    def remembered(self) -> Indices:
        """The variables whose past matters: the states, and any others that are delayed."""
        delayed = (term.A.nonzero()[1] for term in self.delayed if term.tau and term.gain)
        return np.unique(np.concatenate([self.states, *delayed]))

    def parameters(self) -> dict[str, float]:
        """The delays, gains and orders of its terms, by name."""
        delayed = {f"{term.name}.{key}": getattr(term, key) for term in self.delayed for key in ("tau", "gain")}
        return delayed | {f"{term.name}.order": term.order for term in self.fractional}

    def sizes(self) -> dict[str, int]:
        """As findings. Those of delayed and fractional terms are absent where there are none."""
        terms = {"delayed_terms": len(self.delayed), "fractional_terms": len(self.fractional)}
        return {"states": len(self.states), "variables": self.size} | {k: n for k, n in terms.items() if n}
