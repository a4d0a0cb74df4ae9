"""A model's Jacobian at its start, entry by entry, in the pattern of Newton's matrix."""

import math
from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gridmodes.services.core.assembly.linearize import linearize_as_assembled
from gridmodes.services.core.base import names
from gridmodes.services.core.base.arrays import Indices, Mask, Reals, Sparse
from gridmodes.services.core.base.diagnostics import InputError, listing
from gridmodes.services.core.base.matrices import padded
from gridmodes.services.core.base.sparse_lu import SparseLU
from gridmodes.services.core.dae.system import Dae
from gridmodes.services.integration import newton
from gridmodes.services.integration.decoupling.selection import Sparsity

_SECTION = 0.016  # s: as an all-pass section, a delay of this length is right to 0.3 % of its phase at 2 Hz
_MOST_SECTIONS = 100


class Matrices(NamedTuple):
    """E x' = A x."""

    E: Sparse
    A: Sparse

    def with_delay(self, D: Sparse, seconds: float, sections: int = 1) -> "Matrices":
        """With D x(t − seconds) added, where the delay is a chain of all-pass sections (2 − sτ) / (2 + sτ)."""
        E, A = self
        sources = np.flatnonzero(abs(D).sum(axis=0))
        count, size = len(sources), A.shape[0] + sections * len(sources)
        every = sparse.eye_array(size, format="csr")
        E, A, signal = padded(E, (size, size)), padded(A, (size, size)), every[sources]
        for section in range(sections):
            states = every[size - (sections - section) * count + np.arange(count)]
            E += states.T @ states * (seconds / sections / 2)
            A += states.T @ (signal - states)
            signal = 2 * states - signal
        return Matrices(E.tocsc(), (A + padded(D[:, sources], (size, count)) @ signal).tocsc())


class Jacobian:
    """Entry k is the derivative `values[k]` of the equation `rows[k]` by the variable `columns[k]`.

    The pattern holds what is zero at the start too, such as the other side of a limiter, and the whole diagonal.
    """

    def __init__(self, dae: Dae) -> None:
        model = linearize_as_assembled(dae)
        self.dae, self.size, self.variables = dae, dae.size, dae.variables
        entries = newton.derivative(dae)(dae.z).tocoo()
        self.rows: Indices = entries.row.astype(np.intp)
        self.columns: Indices = entries.col.astype(np.intp)
        self.values: Reals = entries.data
        self.exact = Matrices(model.E, model.A)
        """The linear model. The states that stand for its own delays follow its variables."""
        for term in model.delayed:
            sections = min(math.ceil(term.tau / _SECTION), _MOST_SECTIONS)
            self.exact = self.exact.with_delay(term.gain * term.A, term.tau, sections)
        self.states = int((abs(self.exact.E).sum(axis=0) != 0).sum())

    def __len__(self) -> int:
        return len(self.values)

    @cached_property
    def removable(self) -> Mask:
        """The entries whose place in Newton's matrix is freed when they are delayed."""
        mass = sparse.coo_array(self.dae.E)
        taken = np.isin(self.rows * self.size + self.columns, mass.row.astype(np.intp) * self.size + mass.col)
        return np.asarray(~taken & (self.rows != self.columns))

    def part(self, chosen: Mask | Indices) -> Sparse:
        """These entries, in a matrix of the shape of `exact`."""
        return sparse.csc_array((self.values[chosen], (self.rows[chosen], self.columns[chosen])), self.exact.A.shape)

    def delayed(self, chosen: Mask, step: float) -> Matrices:
        """A pencil that is stable exactly if the trapezoidal rule is, with these entries one step late.

        That rule maps a step's delay to one all-pass section, and the unit disc to the left half-plane. Each late value
        is a variable of its own, so that a dense coupling stands in the pencil only once.
        """
        (E, A), D = self.exact, self.part(chosen)
        sources = np.flatnonzero(abs(D).sum(axis=0))
        late, shape = A.shape[0] + np.arange(len(sources)), (A.shape[0] + len(sources),) * 2
        A = sparse.block_array([[A - D, D[:, sources]], [None, -sparse.eye_array(len(sources))]], format="csc")
        return Matrices(padded(E, shape), A).with_delay(
            sparse.csc_array((np.ones(len(late)), (late, sources)), shape), step
        )

    def named(self, patterns: Iterable[tuple[str, str]]) -> Mask:
        """The entries that fit. A diagonal one is taken only where no wildcard is used."""
        chosen = np.zeros(len(self), bool)
        for equation, variable in patterns:
            fits = self._among(equation)[self.rows] & self._among(variable)[self.columns]
            if "*" in equation + variable:
                fits &= self.rows != self.columns
            if not fits.any():
                read = listing(self.variables[k] for k in np.unique(self.columns[self._among(equation)[self.rows]]))
                raise InputError(
                    f"no equation of '{equation}' depends on '{variable}', but only on {read}", name=equation
                )
            chosen |= fits
        return chosen

    def describe(self, entries: Indices) -> str:
        return listing(f"{self.variables[self.columns[k]]} in {self.variables[self.rows[k]]}" for k in entries)

    def sparsity(self, chosen: Mask, step: float) -> Sparsity:
        """Without these entries."""
        kept, mass = ~(chosen & self.removable), sparse.coo_array(self.dae.E)
        values = np.r_[np.where(chosen, 0, self.values)[kept], -2 / step * mass.data]
        places = np.r_[self.rows[kept], mass.row], np.r_[self.columns[kept], mass.col]
        lu = SparseLU(sparse.csc_array((values, places), (self.size, self.size)))
        return Sparsity(int(kept.sum()), lu.nonzeros(), lu.blocks())

    def _among(self, pattern: str) -> Mask:
        found = set(names.select([pattern], self.variables, "variable", self.dae.layout.linear_part.matching))
        return np.array([name in found for name in self.variables])
