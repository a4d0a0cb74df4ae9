"""Where the entries of sE − A and of its factors lie, once the pivots are chosen."""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from gridmodes.services.core.base.arrays import Reals, Sparse
from gridmodes.services.core.base.compiled import compiled
from gridmodes.services.core.base.sparse_lu import Elimination

Places: TypeAlias = NDArray[np.uint32]  # with no sign, compiled code need not look out for a negative index


class Columns(NamedTuple):
    """A CSC matrix, for compiled code."""

    starts: Places
    rows: Places
    values: Reals

    @staticmethod
    def of(matrix: Sparse) -> "Columns":
        matrix = sparse.csc_array(matrix)
        values = np.empty(0) if matrix.dtype == bool else matrix.data
        return Columns(matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32), values)


class Pattern(NamedTuple):
    """E and A in the order of an elimination, and the places of the factors' entries. Threads may share it."""

    E: Columns
    A: Columns
    lower: Columns
    upper: Columns
    blocks: Places
    sign: int
    widths: Places  # how many columns of L, from each one on, have the same rows below them all: a supernode

    @staticmethod
    def of(E: Sparse, A: Sparse, order: Elimination) -> "Pattern":
        E, A, L, U = map(Columns.of, (E, A, order.lower, order.upper))
        return Pattern(E, A, L, U, order.blocks.astype(np.uint32), order.sign, _widths(L.starts, L.rows))


@compiled
def _widths(starts: Places, rows: Places) -> Places:
    widths = np.ones(len(starts) - 1, np.uint32)
    for j in range(len(widths) - 2, -1, -1):
        own, following = rows[starts[j] : starts[j + 1]], rows[starts[j + 1] : starts[j + 2]]
        if len(own) == len(following) + 1 and own[0] == j + 1 and np.array_equal(own[1:], following):
            widths[j] += widths[j + 1]
    return widths
