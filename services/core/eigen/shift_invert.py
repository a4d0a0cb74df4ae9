"""What one factorization of sE − A tells about the eigenvalues near s."""

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from scipy import linalg

from gridmodes.services.core.base.arrays import Complexes, Reals
from gridmodes.services.core.base.sparse_lu import SingularMatrixError
from gridmodes.services.core.eigen.bases import orthonormal, orthonormalize, orthonormalize_row
from gridmodes.services.core.eigen.eigenpairs import Eigenpairs, assessed_pairs
from gridmodes.services.core.eigen.pencil import Pencil
from gridmodes.services.core.eigen.ritz_values import RitzValues

KRYLOV_STEPS = 40
STANDOFF = 1e-8  # keeps a shift off its eigenvalue, so that the fellows of a multiple one look equally near
GAP = 30  # a group is isolated if the next eigenvalue is this many times as far from the shift
LARGE_BLOCK, NARROW_GAP = 16, 4  # rather than grow a large block, make do with a narrower gap
ATTEMPTS = 16
# The largest relative residual of a pair that counts as found. A sound one has about 1e-15, and the rest is room for
# clusters. A false pair would hide a missing one from the count, while a refused one only leaves a box unconfirmed.
ACCEPTED_RESIDUAL = 1e-10


class ShiftInvert:
    """Shift-and-invert iterations on a pencil. It owns a factorization, so each thread needs its own."""

    def __init__(self, pencil: Pencil) -> None:
        self._pencil = pencil
        self._rng = np.random.default_rng(0)
        self._pivoted_at = pencil.regular_point
        self._lu = pencil.factor(self._pivoted_at)
        # The iterations need only the entries that E reads: the states on the right, their equations on the left.
        self._kept = pencil.states, pencil.differential_rows
        self._feeds = pencil.E[:, pencil.states].astype(complex), pencil.E[pencil.differential_rows].T.astype(complex)

    def log_determinant(self, s: complex) -> complex:
        """log det(sE − A), up to whole turns."""
        try:
            self._factor(s, anew=False)
        except SingularMatrixError:
            return complex(-math.inf)
        return self._lu.log_determinant()

    def left_response(self, rhs: Complexes) -> Complexes:
        """`rhs` (sE − A)⁻¹, at the s of the last determinant."""
        return self._lu.solve(rhs, transposed=True)

    def arnoldi(self, shift: complex, known: Sequence[Eigenpairs], steps: int = KRYLOV_STEPS) -> RitzValues:
        """Rough eigenvalues near a shift σ, from so many steps of Arnoldi's iteration on (σE − A)⁻¹ E.

        A Ritz value θ stands for λ = σ − 1/θ. The `known` eigenpairs are projected out, so that they hide no others.
        """
        if (moved := self._factor_near(shift, anew=False)) is None:
            return RitzValues.joined([])
        states = self._pencil.states
        seen = np.array([pair.right[0, states] for pair in known])
        duals = np.array([self._feeds[0].T @ pair.left[0] for pair in known])
        steps = min(steps, len(states))
        basis, hessenberg = np.empty((steps + 1, len(states)), complex), np.zeros((steps + 1, steps), complex)
        basis[0] = self._random(1, len(states))[0]
        for k in range(steps + 1):
            if k:
                basis[k] = self._solve(basis[k - 1 : k])[0].take(states)
            if known:
                basis[k] -= (duals @ basis[k]) @ seen
            coefficients = orthonormalize_row(basis, k)
            if k:
                hessenberg[: k + 1, k - 1] = coefficients
            if k and abs(coefficients[-1]) <= 1e-12 * np.abs(coefficients).max():
                break  # the space is invariant: there is nothing more to see
        return RitzValues.of(moved, hessenberg[:k, :k], hessenberg[k : k + 1, :k])

    def isolate(self, guess: complex) -> tuple[Eigenpairs, float] | None:
        """The group of eigenvalues nearest to a guess, to full accuracy, and about how far away the next one is.

        This is block inverse iteration, V ← (σE − A)⁻¹ E V, with a shift σ that moves to the nearest eigenvalue. The
        block grows until it shows a `GAP`, and so it finds every copy of a multiple eigenvalue. None if no group meets
        `ACCEPTED_RESIDUAL` within `ATTEMPTS` shifts.
        """
        standoff, width = STANDOFF * max(abs(guess), 1), len(self._pencil.states)
        order = self._pencil.degree
        block = self._random(min(2, order), width)
        for attempt in range(ATTEMPTS):
            on_axis = abs(guess.imag) < GAP * standoff  # then a conjugate is a fellow too
            shift = self._factor_near((guess.real if on_axis else guess) + standoff, anew=attempt > 0)
            if shift is None:
                return None
            nearness, projected = self._iterate(block, 3 if len(block) > 2 else 2)
            nearness = np.append(np.sort(nearness)[::-1], [0.0] * (len(block) == order))
            count = int(np.argmax(nearness[:-1] / np.maximum(nearness[1:], 1e-12 * nearness[0]))) + 1
            rate, gap = nearness[count] / nearness[count - 1], 1 / max(nearness[count], 1e-300)
            inverses = np.linalg.eigvals(projected)
            if not inverses.any():
                return None
            guess = shift - 1 / inverses[np.abs(inverses).argmax()]
            if rate * (GAP if len(block) < LARGE_BLOCK else NARROW_GAP) > 1:
                if len(block) >= 4 * LARGE_BLOCK and nearness[-1] * GAP < nearness[0]:
                    return None  # this is no cluster, but the spectrum at large
                block = np.vstack([block, self._random(min(len(block), order - len(block)), width)])
            elif count > 1 or rate < 1e-4 or abs(guess - shift) < 10 * standoff:  # else a nearer shift is cheaper
                group = self._converge(block[:count], rate, shift, gap)
                if len(group) and GAP * group.errors.max() < gap and group.residuals.max() < ACCEPTED_RESIDUAL:
                    return group, gap
                if len(group):  # it is a part of a defective eigenvalue: stand back to see all of it
                    standoff *= GAP
                guess = complex(guess.real, abs(guess.imag))
        return None

    def _converge(self, block: Complexes, rate: float, shift: complex, gap: float) -> Eigenpairs:
        """Both subspaces of an isolated group, and the eigenvalues of the pencil between them."""
        sweeps = math.ceil(math.log(1e-15) / math.log(max(rate, 1e-8)))
        dual = self._random(len(block), len(self._kept[1]))
        self._iterate(block, max(sweeps - 2, 0))
        self._iterate(dual, sweeps, left=True)
        right, left = self._solve(block), self._solve(dual, left=True)
        if len(block) > 1:
            right, left = orthonormal(right), orthonormal(left)
        E, A = (left @ (matrix @ right.T) for matrix in (self._pencil.E, self._pencil.A))
        values, duals, vectors = linalg.eig(A, E, left=True)
        if not np.isfinite(values).all():
            return Eigenpairs.joined([], self._pencil.size)
        return assessed_pairs(self._pencil, values, vectors.T @ right, duals.conj().T @ left, np.array([shift + gap]))

    def _iterate(self, block: Complexes, sweeps: int, *, left: bool = False) -> tuple[Reals, Complexes]:
        """Subspace iteration in place. Gives each row's last growth, and the operator's last projection."""
        growth, projected = np.ones(len(block)), np.zeros((len(block), len(block)), complex)
        for _ in range(sweeps):
            image = self._solve(block, left=left).take(self._kept[left], axis=1)
            projected = block.conj() @ image.T
            block[:] = image
            growth = orthonormalize(block)
        return growth, projected

    def _solve(self, block: Complexes, *, left: bool = False) -> Complexes:
        """(sE − A)⁻¹ E, or its counterpart for left vectors, applied to each row. The result is over all variables."""
        rows = np.empty((len(block), self._pencil.size), complex)
        for row, entries in zip(rows, block, strict=True):
            row[:] = self._feeds[left] @ entries
        self._lu.solve_rows(rows, transposed=left)
        return rows

    def _factor(self, s: complex, *, anew: bool) -> None:
        """Pivots that were chosen for a similar s are good enough for all but the last digits."""
        if anew or abs(s - self._pivoted_at) >= 0.9 * max(abs(s), abs(self._pivoted_at)):
            self._pivoted_at = s
            self._lu.factor(self._pencil.values_at(s))
        else:
            self._lu.refactor(self._pencil.values_at(s))

    def _factor_near(self, s: complex, *, anew: bool) -> complex | None:
        """Factor at s, or beside it if it is an eigenvalue. None where rounding makes it singular all around."""
        for offset in (0, 1e-7, 1e-5, 1e-3):
            with suppress(SingularMatrixError):
                self._factor(beside := s + offset * max(abs(s), 1), anew=anew)
                return beside
        return None

    def _random(self, count: int, length: int) -> Complexes:
        return np.asarray((self._rng.random((count, length)) - 0.5) / math.sqrt(length / 12), complex)
