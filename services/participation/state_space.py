"""A model as its states see it: inputs and outputs, with the algebraic variables solved for."""

from functools import cached_property

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from gridmodes.services.core.base.arrays import Reals, Sparse
from gridmodes.services.core.base.diagnostics import InputError
from gridmodes.services.core.base.sparse_lu import SingularMatrixError, SparseLU
from gridmodes.services.core.eigen.pencil import TRIAL_POINTS, Pencil
from gridmodes.services.core.linear.model import LinearModel

LARGEST_DENSE = 1500  # variables
RANK_TOLERANCE = 1e-11
GROWTH = 1e13
AT_ONCE = 64


class StateSpace:
    """The B and C of x' = A x + B u, y = C x, as operators. Delays count as zero here.

    One sparse matrix, E's columns of the states beside −A's of the rest, gives both the states' rates and the
    algebraic variables. Where it is singular, the states are not independent, and dense projectors take its place.
    """

    def __init__(self, model: LinearModel) -> None:
        self._model, self._states = model, model.states
        self._is_state = np.isin(np.arange(model.size), model.states)
        self._E = model.mass.tocsc()
        self._A = sum((term.gain * term.A for term in model.delayed), model.A).tocsc()

    def outputs(self, C: Sparse) -> LinearOperator:
        """From the states to the signals that these rows give from all variables."""
        direct, indirect = aslinearoperator(C[:, self._states]), C @ sparse.diags_array(1.0 * ~self._is_state)
        return direct + aslinearoperator(indirect) @ self._follower if indirect.count_nonzero() else direct

    def inputs(self, B: Sparse) -> LinearOperator:
        """From the inputs that have these columns to the states' rates."""
        if self._inverse is None:
            return aslinearoperator(self._finite.rates[self._states] @ B)
        pick = sparse.eye_array(self._model.size, format="csr")[self._states]
        return aslinearoperator(pick) @ self._inverse @ aslinearoperator(B)

    def infinite_factors(self) -> Reals:
        """Each variable's factor in the infinite eigenvalue, which is the zero one of the dual pencil zA − E.

        They sum to its multiplicity.
        """
        finite = np.diag(self._finite.projector) if self._inverse is None else self._is_state
        return 1 - finite.astype(np.float64)

    @cached_property
    def _follower(self) -> LinearOperator:
        """From the states to a vector that is right in the algebraic variables."""
        if self._inverse is None:
            return aslinearoperator(self._finite.projector[:, self._states])
        return self._inverse @ aslinearoperator(self._A[:, self._states])

    @cached_property
    def _inverse(self) -> LinearOperator | None:
        mixed = sparse.csc_array(self._E - self._A @ sparse.diags_array(1.0 * ~self._is_state))
        try:
            lu = SparseLU(mixed)
        except SingularMatrixError:
            return None
        trial = np.random.default_rng(0).standard_normal(self._model.size) * abs(mixed).sum(axis=1)
        if np.abs(lu.solve(trial)).max() > GROWTH:
            return None

        def transposed(x: Reals) -> Reals:
            return lu.solve(x, transposed=True)

        return LinearOperator(mixed.shape, lu.solve, transposed, lu.solve, float, transposed)

    @cached_property
    def _finite(self) -> "_FinitePart":
        return _FinitePart(self._E, self._A)


class _FinitePart:
    """The spectral projector of all finite eigenvalues, and the map from a forcing to the rates that it causes.

    M = (σE − A)⁻¹ E has a zero for each infinite eigenvalue, so the ranges of its powers shrink to the finite part.
    """

    def __init__(self, E: Sparse, A: Sparse) -> None:
        if A.shape[0] > LARGEST_DENSE:
            raise InputError(
                "this system's states are not independent (its index is above 1, or E's columns depend on one "
                f"another), so what was asked needs dense algebra, which takes {LARGEST_DENSE:,} variables at most"
            )
        pencil = Pencil(E, A)
        resolvent = pencil.factor(TRIAL_POINTS[0]).solve(np.eye(pencil.size))
        M = resolvent @ pencil.E
        right, left = _lasting_range(M), _lasting_range(M.T).T
        scale = pencil.column_scale[:, None]
        self.projector: Reals = scale * (right @ linalg.solve(left @ right, left)).real / pencil.column_scale
        self.rates: Reals = scale * (right @ linalg.solve(left @ M @ right, left @ resolvent)).real * pencil.row_scale


def _lasting_range(M: Reals) -> Reals:
    basis, floor = np.eye(len(M)), RANK_TOLERANCE * np.linalg.norm(M)
    while basis.size:
        vectors, sizes, _ = linalg.svd(M @ basis, full_matrices=False)
        if sizes.min() > floor:
            break
        basis = vectors[:, sizes > floor]
    return basis


def row_norms(operator: LinearOperator) -> Reals:
    """The Euclidean norm of each row, from a few rows or columns at a time, whichever are fewer."""
    height, width = operator.shape
    squares = np.zeros(height)
    for start in range(0, min(height, width), AT_ONCE):
        count = min(AT_ONCE, min(height, width) - start)
        if height <= width:
            squares[start : start + count] = (operator.rmatmat(np.eye(height, count, -start)) ** 2).sum(axis=0)
        else:
            squares += (operator.matmat(np.eye(width, count, -start)) ** 2).sum(axis=1)
    return np.sqrt(squares)
