"""A checked and balanced pencil sE − A, ready to be factored at any s."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import sparse

from gridmodes.services.core.base.arrays import Complexes, Indices, Reals, Sparse
from gridmodes.services.core.base.diagnostics import InputError, listing
from gridmodes.services.core.base.sparse_lu import Elimination, SingularMatrixError, SparseLU

BALANCING_SWEEPS = 40
SINGULAR_GROWTH = 1e13
TRIAL_POINTS = (0.83 + 1.37j, 61.7 + 29.3j, 0.0113 + 0.0171j)  # a regular pencil is not singular at all of these


class Pencil:
    """The pencil of real sparse matrices, with rows and columns scaled by powers of two to like size.

    The scaling changes no eigenvalue. A right vector v of this pencil is `column_scale * v` of the one given, and a
    left vector w is `row_scale * w`. A pencil that is singular or not finite is refused.
    """

    def __init__(self, E: Sparse, A: Sparse, names: Sequence[str] | None = None) -> None:
        self.size: int = A.shape[0]
        self._names = names
        E, A = self._checked("E", E), self._checked("A", A)
        weight = abs(E) + abs(A)
        self._require_no_empty_line(weight)
        self.row_scale, self.column_scale = _balance(weight)
        rows, columns = sparse.diags_array(self.row_scale), sparse.diags_array(self.column_scale)
        self.E: Sparse = sparse.csc_array(rows @ E @ columns)
        self.A: Sparse = sparse.csc_array(rows @ A @ columns)
        self._both = sparse.csc_array(self.A + 1j * self.E)  # the two matrices' values on one pattern
        self._both.sort_indices()
        self._constant: Complexes = -self._both.data.real.astype(complex)
        self._varying = np.flatnonzero(self._both.data.imag)
        self._slopes = self._both.data.imag[self._varying]
        self.regular_point, self._lu = self._regular_point()
        self.work: float = self._lu.operations() + 20 * self._both.nnz  # the operations in one factorization

    @cached_property
    def states(self) -> Indices:
        """The columns in which E has entries."""
        return np.flatnonzero(np.diff(self.E.indptr))

    @cached_property
    def differential_rows(self) -> Indices:
        """The rows in which E has entries."""
        return np.flatnonzero(np.bincount(self.E.indices))

    @property
    def degree(self) -> int:
        """The most finite eigenvalues that the pattern of E allows."""
        return min(len(self.states), len(self.differential_rows))

    @cached_property
    def magnitudes(self) -> tuple[Sparse, Sparse]:
        """|E| and |A|, entry by entry."""
        return abs(self.E), abs(self.A)

    def elimination(self) -> Elimination:
        """The pivots that suit `regular_point`."""
        return self._lu.elimination()

    def values_at(self, s: complex) -> Complexes:
        """The entries of sE − A, for a `SparseLU` that came from `factor`."""
        values = self._constant.copy()
        values[self._varying] += s * self._slopes
        return values

    def factor(self, s: complex) -> SparseLU:
        """The factors of sE − A."""
        return SparseLU(sparse.csc_array((self.values_at(s), self._both.indices, self._both.indptr), self.A.shape))

    def _checked(self, name: str, matrix: Sparse) -> Sparse:
        entries = sparse.coo_array(matrix, dtype=np.float64, copy=True)
        bad = np.flatnonzero(~np.isfinite(entries.data))
        if bad.size:
            row, column = entries.row[bad[0]], entries.col[bad[0]]
            raise InputError(
                f"{name} holds {entries.data[bad[0]]} in row {row + 1}, column {column + 1} ({self._named([column])}); "
                "every entry must be a finite number"
            )
        entries.eliminate_zeros()
        return entries.tocsc()

    def _require_no_empty_line(self, weight: Sparse) -> None:
        if (unused := np.flatnonzero(weight.sum(axis=0) == 0)).size:
            raise _singular(f"no equation holds {self._named(unused.tolist())}")
        if (empty := np.flatnonzero(weight.sum(axis=1) == 0)).size:
            raise _singular(f"E and A are both empty in row {listing(empty + 1)}")

    def _regular_point(self) -> tuple[complex, SparseLU]:
        rhs = np.random.default_rng(0).standard_normal(self.size)
        cause = "some equations repeat others"
        for s in TRIAL_POINTS:
            try:
                lu = self.factor(s)
            except SingularMatrixError:
                continue
            response = np.abs(lu.solve(rhs))
            if response.max() < SINGULAR_GROWTH:
                return s, lu
            cause = f"nothing determines {self._named(np.flatnonzero(response > 0.1 * response.max()).tolist())}"
        raise _singular(cause)

    def _named(self, columns: Sequence[int]) -> str:
        return listing(self._names[k] if self._names else f"variable {k + 1}" for k in columns)


def _singular(cause: str) -> InputError:
    return InputError(
        f"the pencil sE − A is singular for every s, so it has no modes: {cause}. "
        "Give each variable one independent equation"
    )


def _balance(weight: Sparse) -> tuple[Reals, Reals]:
    """Powers of two that bring each row's and column's sum near 1, by Sinkhorn's iteration."""
    transposed = weight.T
    rows, columns = np.ones(weight.shape[0]), np.ones(weight.shape[0])
    for _ in range(BALANCING_SWEEPS // 4):  # half steps first, which share a huge entry between its row and column
        rows, columns = np.sqrt(rows / (weight @ columns)), np.sqrt(columns / (transposed @ rows))
    for _ in range(BALANCING_SWEEPS):
        rows = 1 / (weight @ columns)
        columns = 1 / (transposed @ rows)
    return np.exp2(np.round(np.log2(rows))), np.exp2(np.round(np.log2(columns)))
