"""Newton's method for one implicit step, compiled.

Every method's step has the form  α E (x − x₀) = f(z) + c,  for a number α and a vector c that the past decides.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from gridmodes.services.core.base.arrays import Indices, Mask, Reals, Sparse
from gridmodes.services.core.base.compiled import compiled
from gridmodes.services.core.base.sparse_lu import jit
from gridmodes.services.core.dae.function import Jacobian
from gridmodes.services.core.dae.system import Dae
from gridmodes.services.core.symbolic.program import Program, run

KEEP, REFACTOR, REPIVOT = range(3)  # what to do with the factors before an iteration
CONVERGED, FAILED = 3, 4  # or why there is no further one
_CONTRACTION, _LAST, _DAMPING = range(3)  # the places in `Equations.progress`
_LEAST_RATE = 0.02  # that is believed, since a limit may lie just ahead
_SLOW = 0.2  # a correction that shrinks by less calls for new factors


class Entries(NamedTuple):
    """A matrix, column after column. Unsigned indices spare compiled code its test for negative ones."""

    rows: NDArray[np.uint32]
    columns: NDArray[np.uint32]
    values: Reals

    @classmethod
    def of(cls, matrix: Sparse) -> "Entries":
        entries = sparse.csc_array(matrix, dtype=float).tocoo(copy=True)
        entries.eliminate_zeros()
        return cls(entries.row.astype(np.uint32), entries.col.astype(np.uint32), entries.data)


class Matrix(NamedTuple):
    """Newton's matrix ∂f/∂x − αE, entry by entry in a fixed pattern."""

    constant: Reals
    program: Program
    mass: Reals  # E's entries
    rows: NDArray[np.uint32]
    diagonal: Indices
    values: Reals
    factors: NDArray[np.int64]  # the handle of a `SparseLU`


class Limits(NamedTuple):
    """The states that stop at limits."""

    states: Indices
    program: Program
    bounds: Reals  # the lower ones, then the upper ones
    stiffness: Reals  # the size of each one's diagonal entry in Newton's matrix
    side: NDArray[np.int8]  # −1 or 1 where a state is held at a limit


class Equations(NamedTuple):
    linear: Entries
    program: Program
    E: Entries
    frozen: Indices  # the variables that keep their values
    limits: Limits
    matrix: Matrix
    residual: Reals
    progress: Reals  # by how much the corrections shrink with the present factors; the last one's size; its damping


def derivative(dae: Dae) -> Jacobian:
    """∂f/∂x in the pattern of Newton's matrix, which also holds E's entries and the whole diagonal."""
    return dae.f.jacobian(dae.size, also=abs(dae.E) + sparse.eye_array(dae.size))


def prepare(dae: Dae, frozen: Mask) -> tuple[Equations, Sparse]:
    """The model as compiled code needs it, but for the factors; and an identity in the pattern of Newton's matrix."""
    n, count = dae.size, len(dae.bounded)
    jacobian = derivative(dae)
    pattern = jacobian.constant
    rows, columns = pattern.indices, np.repeat(np.arange(n), np.diff(pattern.indptr))
    E, mass = Entries.of(dae.E), np.zeros(len(rows))
    mass[(columns * n + rows).searchsorted(E.columns.astype(np.int64) * n + E.rows)] = E.values
    identity = sparse.csc_array(((rows == columns).astype(float), rows, pattern.indptr), pattern.shape)
    diagonal, values = np.flatnonzero(rows == columns), np.zeros(len(rows) + 1)
    matrix = Matrix(
        pattern.data, jacobian.program, mass, rows.astype(np.uint32), diagonal, values, np.empty(0, np.int64)
    )
    limits = Limits(dae.bounded, dae.bounds.program, np.zeros(2 * count), np.ones(count), np.zeros(count, np.int8))
    linear = Entries.of(dae.f.linear)
    return Equations(
        linear, dae.f.program, E, np.flatnonzero(frozen), limits, matrix, np.zeros(n), np.ones(3)
    ), identity


@compiled
def solve(
    equations: Equations, z: Reals, x0: Reals, alpha: float, c: Reals, renew: int, tolerance: float, most: int
) -> tuple[bool, int, int]:
    """Iterate from the guess in `z`. Returns whether that converged, and the counts of solves and factorizations."""
    matrix, factorizations = equations.matrix, 0
    for iteration in range(1, most + 1):
        if renew != KEEP:
            differentiate(equations, z, alpha)
        residual(equations, z, x0, alpha, c)
        if renew != KEEP:
            factorizations += 1
            pin(equations)
            factors, values = matrix.factors, matrix.values
            if not (jit.refactor(factors, values) if renew == REFACTOR else jit.factor(factors, values)):
                return False, iteration, factorizations
        jit.solve(matrix.factors, equations.residual)
        renew = correct(equations, z, x0, renew, tolerance, iteration, factorizations)
        if renew >= CONVERGED:
            return renew == CONVERGED, iteration, factorizations
    return False, most, factorizations


@compiled
def correct(
    equations: Equations, z: Reals, x0: Reals, renew: int, tolerance: float, iteration: int, factorizations: int
) -> int:
    """Apply the correction that a solve has left in `equations.residual`, if it is sound. Returns what comes next."""
    r, progress = equations.residual, equations.progress
    if iteration == 1:
        progress[_LAST], progress[_DAMPING] = np.inf, 1.0
    if renew != KEEP:
        progress[_CONTRACTION] = 1
    size, damping = _size(r, z), progress[_DAMPING]
    ratio = size / progress[_LAST]
    if renew == KEEP and not ratio < 1:
        return REFACTOR
    if not np.isfinite(size):
        return FAILED
    damping = max(damping / 2, 0.01) if ratio > 1 - damping / 10 else min(1.0, 1.5 * damping)
    for i in range(len(r)):
        z[i] -= damping * r[i]
    # What error remains follows from the contraction. One that was measured in an earlier step is trusted less.
    rate = max(ratio if iteration > 1 else min(1.1 * progress[_CONTRACTION], 1), _LEAST_RATE)
    progress[_CONTRACTION], progress[_LAST], progress[_DAMPING] = rate, size, damping
    if size < tolerance or (damping == 1 and size * rate < tolerance * (1 - rate)):
        _project(equations.limits, z)
        for i in equations.frozen:
            z[i] = x0[i]
        return CONVERGED
    return KEEP if ratio < _SLOW and damping == 1 else REPIVOT if factorizations else REFACTOR


@compiled
def residual(equations: Equations, z: Reals, x0: Reals, alpha: float, c: Reals) -> None:
    """Fill `equations.residual`. Where a state would pass a limit, its equation becomes that of resting on it."""
    balance(equations, z, x0, alpha, c)
    hold(equations, z)


@compiled
def balance(equations: Equations, z: Reals, x0: Reals, alpha: float, c: Reals) -> None:
    """Fill `equations.residual` as if no state had a limit, and none were frozen."""
    r, A, E = equations.residual, equations.linear, equations.E
    for i in range(len(r)):
        r[i] = c[i]
    for k in range(len(E.values)):
        r[E.rows[k]] -= alpha * E.values[k] * (z[E.columns[k]] - x0[E.columns[k]])
    for k in range(len(A.values)):
        r[A.rows[k]] += A.values[k] * z[A.columns[k]]
    run(equations.program, z, r)


@compiled
def hold(equations: Equations, z: Reals) -> None:
    """Put the limits, and what is frozen, into `equations.residual`."""
    r, limits = equations.residual, equations.limits
    limits.bounds[:] = 0
    run(limits.program, z, limits.bounds)
    for k, i in enumerate(limits.states):
        down = limits.stiffness[k] * (limits.bounds[k] - z[i])
        up = limits.stiffness[k] * (limits.bounds[k + len(limits.states)] - z[i])
        limits.side[k] = 1 if r[i] > up else -1 if r[i] < down else 0
        if limits.side[k]:
            r[i] = up if limits.side[k] > 0 else down
    for i in equations.frozen:
        r[i] = 0


@compiled
def differentiate(equations: Equations, z: Reals, alpha: float) -> None:
    matrix, limits = equations.matrix, equations.limits
    for k in range(len(matrix.constant)):
        matrix.values[k] = matrix.constant[k] - alpha * matrix.mass[k]
    run(matrix.program, z, matrix.values)
    for k, i in enumerate(limits.states):
        limits.stiffness[k] = max(alpha, -matrix.values[matrix.diagonal[i]])


@compiled
def pin(equations: Equations) -> None:
    """Leave nothing but the diagonal in the matrix's rows of what is held or frozen."""
    matrix, limits = equations.matrix, equations.limits
    pinned = np.zeros(len(equations.residual))
    for k, i in enumerate(limits.states):
        pinned[i] = limits.stiffness[k] if limits.side[k] else 0.0
    for i in equations.frozen:
        pinned[i] = 1.0
    for k, row in enumerate(matrix.rows):
        if pinned[row]:
            matrix.values[k] = -pinned[row] if k == matrix.diagonal[row] else 0.0


@compiled
def _size(correction: Reals, z: Reals) -> float:
    """The largest correction, relative for variables beyond 1. Infinite if any is not a number."""
    largest, total = 0.0, 0.0
    for i in range(len(correction)):
        total += correction[i]
        if abs(correction[i]) > largest:
            largest = max(largest, abs(correction[i]) / max(1.0, abs(z[i])))
    return largest if np.isfinite(total) else np.inf


@compiled
def _project(limits: Limits, z: Reals) -> None:
    for k, i in enumerate(limits.states):
        low, high = limits.bounds[k], limits.bounds[k + len(limits.states)]
        z[i] = high if limits.side[k] > 0 or z[i] > high else low if limits.side[k] < 0 or z[i] < low else z[i]
