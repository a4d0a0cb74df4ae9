"""The whole finite spectrum, by LAPACK's QR and QZ algorithms."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

import numpy as np
import psutil

from gridmodes.services.core.base.arrays import Complexes, Mask, Reals
from gridmodes.services.core.base.diagnostics import InputError
from gridmodes.services.core.base.sparse_lu import SingularMatrixError, invertible
from gridmodes.services.core.eigen.counting.horizon import USUAL, find_horizon, logarithm_of, one_by_one
from gridmodes.services.core.eigen.eigenpairs import EPSILON, Eigenpairs, assessed_pairs
from gridmodes.services.core.eigen.lapack import Decomposition, qr_algorithm, qz_algorithm
from gridmodes.services.core.eigen.pencil import Pencil
from gridmodes.services.core.eigen.search_result import UnconfirmedBox

BYTES_PER_ENTRY = 80  # the matrices, LAPACK's copies and room, and both sets of vectors
LARGEST_ORDER = 20_000
STIFFEST = 1e11  # 1/s: rounding in an eigenvalue this large drowns the slow ones
LARGEST_ROOT = 1e130  # 1/s: the square of a larger one, or of its vector, nears overflow
HEADROOM = 1e4  # half of the span, in powers of ten, between two samples of the determinant


@dataclass(frozen=True)
class DenseSpectrum:
    """Every finite eigenvalue, conjugates included. Vectors over all variables are made only for those chosen."""

    pencil: Pencil
    values: Complexes
    vectors: Callable[[Mask], tuple[Complexes, Complexes]]
    unconfirmed: tuple[UnconfirmedBox, ...] = ()  # of eigenvalues that the determinant shows, and that were not found
    blind_beyond: float | None = None

    def eigenpairs(self, chosen: Mask) -> Eigenpairs:
        """The chosen eigenvalues with Im ≥ 0. Choose with some slack, so as not to cut a multiple one in two."""
        chosen = chosen & (self.values.imag >= -1e-2 * (1 + np.abs(self.values)))
        count = int(chosen.sum())
        if not count:
            return Eigenpairs.joined([], self.pencil.size)
        require_memory(BYTES_PER_ENTRY * count * self.pencil.size, f"the vectors of {count:,} modes")
        right, left = (np.array(rows, complex, order="C") for rows in self.vectors(chosen))
        return assessed_pairs(self.pencil, self.values[chosen], right, left, self.values[~chosen])


class StateMatrix:
    """E₁₁⁻¹ (A₁₁ − A₁₂ A₂₂⁻¹ A₂₁), which is left when the algebraic variables are eliminated.

    Raises `SingularMatrixError` if the pencil's pattern does not split so, or either block has no inverse.
    """

    def __init__(self, pencil: Pencil) -> None:
        self._size = pencil.size
        self._x, self._f = pencil.states, pencil.differential_rows
        if len(self._x) != len(self._f) or not len(self._x):
            raise SingularMatrixError
        self._y, self._g = (np.setdiff1d(np.arange(pencil.size), used) for used in (self._x, self._f))
        top, bottom = pencil.A[self._f], pencil.A[self._g]
        self._fx, self._fy, self._gx = top[:, self._x], top[:, self._y], bottom[:, self._x]
        self._mass = invertible(pencil.E[self._f][:, self._x])
        self._network = invertible(bottom[:, self._y]) if len(self._y) else None

    def dense(self) -> Reals:
        reduced = self._fx.toarray()
        if self._network:
            coupled = np.flatnonzero(np.diff(self._gx.indptr))
            for columns in np.array_split(coupled, len(coupled) // 256 + 1):
                reduced[:, columns] -= self._fy @ self._network.solve(self._gx[:, columns].toarray())
        return self._mass.solve(reduced)

    def pencil_vectors(self, right: Complexes, left: Complexes) -> tuple[Complexes, Complexes]:
        """The pencil's right and left vectors, as rows, from the state matrix's, as columns."""
        v, w = np.zeros((2, self._size, right.shape[1]), complex)
        v[self._x], w[self._f] = right, self._mass.solve(left, transposed=True)
        if self._network:
            v[self._y] = -self._network.solve(self._gx @ right)
            w[self._g] = -self._network.solve(self._fy.T @ w[self._f], transposed=True)
        return v.T, w.T


_state_matrices: WeakKeyDictionary[Pencil, StateMatrix] = WeakKeyDictionary()


def _state_matrix(pencil: Pencil) -> StateMatrix:
    """The choice of a method makes it, and the solve then needs it."""
    if pencil not in _state_matrices:
        _state_matrices[pencil] = StateMatrix(pencil)
    return _state_matrices[pencil]


def solve_qr(pencil: Pencil, algorithm: Callable[[Reals], Decomposition] = qr_algorithm) -> DenseSpectrum:
    """Every finite eigenvalue, by the QR algorithm (LAPACK's dgees, unless another is given) on the `StateMatrix`.

    QZ takes its place where that matrix does not exist, as at a higher index, or has an eigenvalue beyond `STIFFEST`.
    There is no tolerance: each value is exact for a matrix within rounding of the one given.
    """
    try:
        reduced = _state_matrix(pencil)
    except SingularMatrixError:
        return solve_qz(pencil)
    require_dense(len(pencil.states))
    matrix = reduced.dense()
    if not np.isfinite(matrix).all() or np.abs((found := algorithm(matrix)).values).max() > STIFFEST:
        return solve_qz(pencil)
    return DenseSpectrum(pencil, found.values, lambda chosen: reduced.pencil_vectors(*found.vectors(chosen)))


def solve_qz(pencil: Pencil) -> DenseSpectrum:
    """Every finite eigenvalue, by the QZ algorithm (Moler and Stewart, SIAM J. Numer. Anal. 10, 1973).

    QZ takes an eigenvalue beyond about 1e14 for infinite. The determinant's growth shows any such, and they are found
    with a shorter unit of time. The result says if some are still missing, or beyond which modulus that cannot be told.
    """
    whole = _qz(pencil)
    if len(whole.values) == pencil.degree:
        return whole
    horizon = find_horizon(one_by_one(logarithm_of(pencil.factor)), pencil.degree)
    for modulus in horizon.rises:
        if modulus < LARGEST_ROOT and horizon.powers[modulus] > len(whole.values) + 0.05:
            with suppress(InputError):
                whole = _with_faster(whole, modulus / HEADROOM)
    if (missing := horizon.root_count - len(whole.values)) > 0:
        far = max(horizon.rises, default=horizon.modulus)
        return replace(whole, unconfirmed=(UnconfirmedBox(complex(-far), complex(far, far), missing),))
    return whole if horizon.is_proven else replace(whole, blind_beyond=max(horizon.modulus, USUAL))


def _with_faster(slow: DenseSpectrum, rate: float) -> DenseSpectrum:
    """Add the eigenvalues of about this modulus, from the pencil with 1 / `rate` for its unit of time."""
    scaled = Pencil(rate * slow.pencil.E, slow.pencil.A)
    found, known = _qz(scaled), len(slow.values)
    new = np.sort(np.argsort(np.abs(found.values))[known:])
    new = new[np.abs(found.values[new]) < HEADROOM**2]  # the rest are better found at a higher rate

    def vectors(chosen: Mask) -> tuple[Complexes, Complexes]:
        parts = [slow.vectors(chosen[:known])] if chosen[:known].any() else []
        if chosen[known:].any():
            right, left = found.vectors(np.isin(np.arange(len(found.values)), new[chosen[known:]]))
            parts.append((right * scaled.column_scale, left * scaled.row_scale))
        rights, lefts = zip(*parts, strict=True)
        return np.vstack(rights), np.vstack(lefts)

    return DenseSpectrum(slow.pencil, np.concatenate([slow.values, rate * found.values[new]]), vectors)


def _qz(pencil: Pencil) -> DenseSpectrum:
    """QZ on the pencil, after orthogonal transformations have split off its infinite eigenvalues."""
    require_dense(pencil.size)
    E, A = pencil.E.toarray(), pencil.A.toarray()
    columns = _finite_subspace(E, A)
    rows = _finite_subspace(E.T, A.T)
    if columns.shape != rows.shape:
        raise InputError(
            "the pencil is so near one of a higher index that its finite eigenvalues cannot be told from its infinite "
            "ones; set the negligible entries of E to zero"
        )
    if not columns.size:
        return DenseSpectrum(pencil, np.empty(0, complex), lambda _: (np.empty(0, complex),) * 2)
    found = qz_algorithm(rows.T @ E @ columns, rows.T @ A @ columns)

    def vectors(chosen: Mask) -> tuple[Complexes, Complexes]:
        right, left = found.vectors(chosen)
        return (columns @ right).T, (rows @ left).T

    return DenseSpectrum(pencil, found.values, vectors)


def eigenvalues(pencil: Pencil) -> Complexes:
    """Every finite one, conjugates included, with no vectors and no refinement."""
    try:
        reduced = _state_matrix(pencil)
    except SingularMatrixError:
        return solve_qz(pencil).values
    require_dense(len(pencil.states))
    return np.asarray(np.linalg.eigvals(reduced.dense()), complex)


def dense_order(pencil: Pencil) -> int:
    """The order of the matrices that `solve_qr` would work on."""
    try:
        _state_matrix(pencil)
    except SingularMatrixError:
        return pencil.size
    return len(pencil.states)


def fits_dense(order: int) -> bool:
    """Whether a dense solve of this order can be done here."""
    return order <= LARGEST_ORDER and BYTES_PER_ENTRY * order**2 <= psutil.virtual_memory().available


def require_dense(order: int) -> None:
    """Refuse a dense solve that is too large."""
    require_memory(BYTES_PER_ENTRY * order**2, f"a dense solve of order {order:,}")
    if order > LARGEST_ORDER:
        raise _too_large(f"a dense solve of order {order:,} is beyond the limit of {LARGEST_ORDER:,}")


def require_memory(needed: float, what: str) -> None:
    """Refuse work that needs more bytes than are free."""
    if needed > (free := psutil.virtual_memory().available):
        raise _too_large(f"{what} would take {needed / 1e9:,.1f} GB of memory, and {free / 1e9:,.1f} GB is free")


def _too_large(cause: str) -> InputError:
    return InputError(
        f'{cause}. Ask for a region with frequency_hz and damping_below, and leave method = "auto": '
        "the sparse search needs little memory"
    )


def _finite_subspace(E: Reals, A: Reals) -> Reals:
    """An orthonormal basis of the finite eigenvalues' right subspace.

    Each combination of equations with no derivative is a constraint. Restricting the pencil to the vectors that meet
    it may reveal further ones, once for each level of the index.
    """
    basis = np.eye(len(E))
    negligible = 4 * len(E) * EPSILON * np.abs(E).max()
    while len(E):
        combinations, sizes, _ = np.linalg.svd(E)
        rank = int((sizes > negligible).sum())
        if rank == len(E):
            break
        constraints = combinations[:, rank:].T @ A
        _, strengths, directions = np.linalg.svd(constraints)
        allowed = directions[len(constraints) :].T
        # Rounding tilts both subspaces, by more where a gap is small, and the next rank must allow for that.
        tilt = np.abs(A).max() / max(strengths[-1], EPSILON) * (sizes[0] / sizes[rank - 1] if rank else 1)
        negligible *= float(np.clip(tilt, 1, 100))
        E, A = (combinations[:, :rank].T @ matrix @ allowed for matrix in (E, A))
        basis = basis @ allowed
    return basis
