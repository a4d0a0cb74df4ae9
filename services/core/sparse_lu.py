"""Sparse LU factorization, by KLU."""

from typing import Any

import nbklu
import numpy as np
from numpy.typing import NDArray

from gridmodes.services.core.arrays import Sparse


class SingularMatrixError(ArithmeticError):
    """The matrix has no inverse."""


class SparseLU:
    """The factors of a real or complex CSC matrix. The pattern is analysed once, however often the values change."""

    def __init__(self, matrix: Sparse) -> None:
        self._pattern = (matrix.shape[0], matrix.indptr, matrix.indices)
        self._dtype = np.result_type(matrix.dtype, np.float64)
        self._klu: Any = None
        self.factor(matrix.data)

    def factor(self, values: NDArray[Any]) -> None:
        """Factor the matrix that has these values in the same pattern, choosing pivots anew."""
        if self._klu is None:
            family = nbklu.KLUSolver32Complex if self._dtype == np.complex128 else nbklu.KLUSolver32Real
            self._klu = family(singular_as_error=True)
            self._klu.analyze(*self._pattern)
        try:
            self._klu.factor(values.astype(self._dtype, copy=False))
        except nbklu.KLUSingularException:
            self._klu = None  # KLU crashes if it is used again after this
            raise SingularMatrixError from None

    def solve(self, rhs: NDArray[Any], *, transposed: bool = False) -> NDArray[Any]:
        """Solve A x = rhs, or Aᵀ x = rhs with no conjugation, for a vector or for each column."""
        rows = np.array(rhs.T, dtype=self._dtype, order="C")
        solved: NDArray[Any] = self._klu.tsolve_(rows) if transposed else self._klu.solve_(rows)
        return solved.T
