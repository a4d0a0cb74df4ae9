"""The factors at four shifts at once, against dense LAPACK."""

import numpy as np
import pytest
from scipy import sparse

from gridmodes.services.core.base.sparse_lu import SparseLU
from gridmodes.services.core.base.sparse_lu.batch import BatchLU
from gridmodes.services.core.base.sparse_lu.lanes import packed, unpacked
from gridmodes.services.core.base.sparse_lu.pattern import Pattern


def factors(E, A):
    order = SparseLU(sparse.csc_array((1 + 2j) * E - A)).elimination()
    E, A = (matrix[order.rows][:, order.columns] for matrix in (E, A))
    return BatchLU(Pattern.of(sparse.csc_array(E), sparse.csc_array(A), order)), order


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("density", [0.008, 0.03, 0.1])
def test_determinants_and_solves(seed, density):
    """The sparsest fall into many diagonal blocks, and the densest fill in."""
    rng, size = np.random.default_rng(seed), 150
    A = rng.standard_normal((size, size)) * (rng.random((size, size)) < density) - 4 * np.eye(size)
    shuffled = rng.permutation(size)
    E, A = np.diag(rng.integers(0, 2, size).astype(float))[shuffled], A[shuffled]
    lu, order = factors(E, A)
    shifts, rhs = np.array([0.5, 3j, -1 + 2j, 40 + 9j]), rng.standard_normal((4, size, 2)) @ [1, 1j]
    matrices = shifts[:, None, None] * E - A
    signs, logarithms = np.linalg.slogdet(matrices)
    assert np.exp(lu.factor(shifts) - logarithms) == pytest.approx(signs, abs=1e-8)
    matrices = matrices[:, order.rows][:, :, order.columns]
    for transposed in (False, True):
        lu.solve(x := packed(rhs), transposed=transposed)
        exact = np.linalg.solve(matrices.transpose(0, 2, 1) if transposed else matrices, rhs[:, :, None])
        assert unpacked(x) == pytest.approx(exact[:, :, 0], abs=1e-7)
    assert np.exp(lu.sample(shifts, x := packed(rhs)) - logarithms) == pytest.approx(signs, abs=1e-8)
    assert unpacked(x) == pytest.approx(exact[:, :, 0], abs=1e-7)


def test_a_zero_pivot_spoils_only_its_own_lane_and_call():
    lu, _ = factors(np.eye(2), np.array([[2.0, 1], [1, 2]]))
    spoiled = lu.factor(np.array([2, 5, 6, 7], complex))
    assert not np.isfinite(spoiled[0])
    assert np.exp(spoiled[1:]) == pytest.approx([8, 15, 24])
    assert np.exp(lu.factor(np.array([4, 5, 6, 7], complex))) == pytest.approx([3, 8, 15, 24])
