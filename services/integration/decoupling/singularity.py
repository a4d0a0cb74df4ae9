"""Whether the algebraic equations can still be solved with these entries delayed."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import maximum_bipartite_matching

from gridmodes.services.core.base.arrays import Mask, Sparse
from gridmodes.services.core.base.diagnostics import InputError, listing
from gridmodes.services.core.base.sparse_lu import SingularMatrixError, invertible
from gridmodes.services.integration.decoupling.jacobian import Jacobian


def refuse_singular(jacobian: Jacobian, chosen: Mask) -> None:
    """Refuse a selection after which the algebraic equations no longer determine the algebraic variables."""
    E, A = jacobian.exact
    rows, columns = (np.flatnonzero(abs(E).sum(axis=axis) == 0) for axis in (1, 0))
    if not 0 < len(rows) == len(columns):
        return
    before, after = (sparse.csc_array(matrix[rows][:, columns]) for matrix in (A, A - jacobian.part(chosen)))
    after.eliminate_zeros()
    if _is_singular(after) and not _is_singular(before):
        loose = columns[maximum_bipartite_matching(after.tocsr()) < 0]
        inside = chosen & np.isin(jacobian.rows, rows) & np.isin(jacobian.columns, loose if loose.size else columns)
        what = listing(jacobian.variables[k] for k in loose) or "every algebraic variable"
        raise InputError(
            f"delaying these entries makes the algebraic block singular, so that it no longer determines {what}; "
            f"leave out {jacobian.describe(np.flatnonzero(inside)) or 'those of the algebraic equations'}"
        )


def _is_singular(matrix: Sparse) -> bool:
    if not matrix.nnz:
        return True
    try:
        invertible(matrix)
    except SingularMatrixError:
        return True
    return False
