"""Rational functions with real coefficients, fitted to samples of a small transfer matrix."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import linalg

from gridmodes.services.core.base.arrays import Complexes, Mask, Reals

MOST_SUPPORT = 80


class Modal(NamedTuple):
    """D + Σ R / (s − p), where a pole with Im p > 0 stands for its conjugate too."""

    poles: Complexes
    residues: Complexes
    D: Reals

    def at(self, points: Complexes) -> Complexes:
        own, mirrored = _fractions(points, self.poles)
        return np.asarray(
            self.D + np.tensordot(own, self.residues, 1) + np.tensordot(mirrored, self.residues.conj(), 1)
        )


def fitted(
    points: Complexes, values: Complexes, weights: Reals, tolerance: float, barred: Callable[[Complexes], Mask]
) -> Modal:
    """Fit D + Σ R / (s − p) to `values`, which has a square matrix for each of the `points` (Im > 0).

    The poles come from the AAA algorithm on a random mix of the entries, and those that are `barred` are dropped.
    Residues and D then follow by weighted least squares. `tolerance` is the aim for each entry's error times its
    point's weight. It is not guaranteed, so check the fit at other points.
    """
    width, entries = values.shape[1], values.reshape(len(points), -1)
    sizes = np.maximum(np.abs(entries).max(axis=0), 1e-300)
    mixed = entries / sizes @ np.random.default_rng(0).uniform(1, 2, width**2)
    poles = _poles(points, mixed, weights * sizes.max() / tolerance)
    poles = poles[~barred(poles)]
    own, mirrored = _fractions(points, poles)
    basis = np.hstack([own + mirrored, 1j * (own - mirrored)[:, poles.imag > 0], np.ones((len(points), 1))])
    rows, sides = (real_rows(weights[:, None] * matrix) for matrix in (basis, entries))
    norms = np.maximum(np.linalg.norm(rows, axis=0), 1e-300)
    solution = (np.linalg.lstsq(rows / norms, sides, rcond=1e-13)[0] / norms[:, None]).reshape(-1, width, width)
    residues = solution[: len(poles)].astype(complex)
    residues[poles.imag > 0] += 1j * solution[len(poles) : -1]
    return Modal(poles, residues, solution[-1])


def _poles(points: Complexes, values: Complexes, weights: Reals) -> Complexes:
    """Those with Im ≥ 0 of a fit whose weighted error is below 1.

    This is the AAA algorithm (Nakatsukasa, Sète and Trefethen, 2018), but it takes each support point with its
    conjugate. SciPy's does not, and so its poles do not come in pairs.
    """
    free, misses = np.ones(len(points), bool), np.abs(values) * weights
    if misses.max() < 1:
        return np.empty(0, complex)
    while misses.max() >= 1 and (~free).sum() < min(MOST_SUPPORT, len(points) // 3):
        free[np.flatnonzero(free)[misses.argmax()]] = False
        own, mirrored = _fractions(points[free], points[~free])
        near, far = (values[free, None] - values[~free]) * own, (values[free, None] - values[~free].conj()) * mirrored
        loewner = real_rows(weights[free, None] * np.hstack([near + far, 1j * (near - far)]))
        norms = np.maximum(np.linalg.norm(loewner, axis=0), 1e-300)
        real, imaginary = np.split(np.linalg.svd(np.linalg.qr(loewner / norms, mode="r"))[2][-1] / norms, 2)
        w = real + 1j * imaginary
        misses = np.abs((near @ w + far @ w.conj()) / (own @ w + mirrored @ w.conj())) * weights[free]
    support, scale = points[~free], np.sqrt(np.abs(w / np.abs(w).max())) + 1e-300
    A = np.block([[np.diag(support.real), -np.diag(support.imag)], [np.diag(support.imag), np.diag(support.real)]])
    B, C = np.r_[scale, 0 * scale], np.r_[w.real / scale, -w.imag / scale] / np.abs(w).max()
    zeros = linalg.eigvals(np.block([[A, B[:, None]], [C, 0]]), np.diag(np.r_[np.ones(len(A)), 0]))
    return np.asarray(zeros[np.isfinite(zeros) & (zeros.imag >= 0) & (np.abs(zeros) < 1e3 * np.abs(points).max())])


def _fractions(points: Complexes, poles: Complexes) -> tuple[Complexes, Complexes]:
    return 1 / (points[:, None] - poles), (poles.imag > 0) / (points[:, None] - poles.conj())


def real_rows(matrix: Complexes | Reals) -> Reals:
    """The equations of a complex least-squares problem whose unknowns are real."""
    return np.vstack([matrix.real, matrix.imag])
