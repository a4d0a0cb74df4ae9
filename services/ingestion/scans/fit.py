"""Fits a stable rational model to a scan, with no state that the samples do not show."""

import math
import warnings

import numpy as np
from scipy import linalg, optimize

from gridmodes.services.core.base.arrays import Complexes, Mask, Reals
from gridmodes.services.core.linear.admittance import Scan, ScanFit, hermitian_part
from gridmodes.services.core.linear.rational_fit import real_rows

MOST_PAIRS = 24
EXACT = 1e-7
GOOD = 0.01  # once the error is below this, the search ends at the third order that does not halve it
SHARP_GAIN = 30  # by which the error must fall, if a pole is sharper than the samples can show
MOST_CUTS = 150  # rounds of them
SAMPLES_FOR_POLES = 400
PASSIVE_FROM = ((1.5, 0), (1.5, 2), (6, 2), (30, 2), (1000, 1))
"""Multiples of the highest frequency scanned, each with the further pairs of poles that may bring that about."""
LEAST_CONDUCTANCE = 1e-4  # of the last sample's size


def fitted(scan: Scan) -> ScanFit:
    """Vector fitting (Gustavsen and Semlyen, 1999) gives the poles, and the fewest that will do are taken.

    It gives every pole a full residue, and so two states where a real device has one. The second would show as a false
    mode, so it is kept only if it matters. The model is made passive from as close above the band as the samples
    allow, so that it can cause no instability there.
    """
    poles, residues, error = _poles_and_residues(scan)
    _, sizes, right = np.linalg.svd(residues)
    nearest = np.abs(1 / (_points(scan)[:, None] - poles) / _sizes(scan)[:, None]).max(axis=0)
    weights, allowed = sizes * nearest[:, None], 2 * error + LEAST_CONDUCTANCE
    term, direction = np.nonzero(weights > 2 * max(error, EXACT))
    b = right[term, direction]
    b = b * np.exp(-1j * np.angle(b[np.arange(len(b)), np.abs(b).argmax(axis=1)]))[:, None]  # real, for a real pole
    needed = _needed(scan, poles[term], b, weights[term, direction], 1.2 * error + LEAST_CONDUCTANCE / 4)
    poles, b, tried = poles[term][needed], b[needed], []
    for start, further in PASSIVE_FROM:
        beyond = np.repeat(start * abs(_points(scan)[-1]) * (-0.8 + 0.6j) * 3.0 ** np.arange(further), 2)
        tried.append(_passive_beyond(scan, np.r_[poles, beyond], np.r_[b, np.tile(np.eye(2), (further, 1))], start))
        if rms_error(tried[-1], scan) < allowed:
            break
    return min(tried, key=lambda fit: rms_error(fit, scan))


def errors(fit: ScanFit, scan: Scan) -> Reals:
    """At each frequency, as a share of the sample's Frobenius norm."""
    return np.asarray(np.linalg.norm(fit.at(_points(scan)) - scan.Y, axis=(1, 2)) / _sizes(scan))


def rms_error(fit: ScanFit, scan: Scan) -> float:
    return math.sqrt(np.mean(errors(fit, scan) ** 2))


def _points(scan: Scan) -> Complexes:
    return np.asarray(math.tau * 1j * scan.frequency_hz)


def _sizes(scan: Scan) -> Reals:
    return np.asarray(np.linalg.norm(scan.Y, axis=(1, 2)))


def _poles_and_residues(scan: Scan) -> tuple[Complexes, Complexes, float]:
    """With the root mean square of their error."""
    best, idle = (np.zeros(0, complex), np.zeros((0, 2, 2), complex), math.inf), 0
    for pairs in range(1, min(MOST_PAIRS, len(scan.Y) // 3) + 1):
        poles = _vector_fitting(scan, pairs)
        full = _least_squares(scan, np.repeat(poles, 2), np.tile(np.eye(2, dtype=complex), (len(poles), 1)))
        error = rms_error(full, scan)
        if error * (2 if _are_resolved(poles, scan) else SHARP_GAIN) < best[2]:
            best, idle = (poles, full.c.reshape(-1, 2, 2).swapaxes(1, 2), error), 0
        else:
            idle += 1
        if best[2] < EXACT or idle == (3 if best[2] < GOOD else 8):
            break
    return best


def _needed(scan: Scan, poles: Complexes, b: Complexes, weights: Reals, allowed: float) -> Mask:
    """Drop each term, the weakest first, without which the others still fit within the allowed error."""
    kept = np.ones(len(poles), bool)
    for term in np.argsort(weights):
        kept[term] = False
        kept[term] = rms_error(_least_squares(scan, poles[kept], b[kept]), scan) > allowed
    return kept


def _vector_fitting(scan: Scan, pairs: int) -> Complexes:
    import skrf  # type: ignore[import-untyped]  # it takes a second to load, and few studies have a scan

    some = np.unique(np.linspace(0, len(scan.Y) - 1, SAMPLES_FOR_POLES).round().astype(int))
    frequency = skrf.Frequency.from_f(scan.frequency_hz[some], unit="hz")
    fitting = skrf.vectorFitting.VectorFitting(skrf.Network(frequency=frequency, s=scan.Y[some] / _sizes(scan).max()))
    fitting.max_iterations = 12
    with warnings.catch_warnings(action="ignore"):  # that poles still move, which the error judges
        fitting.vector_fit(n_poles_real=2, n_poles_cmplx=pairs, init_pole_spacing="log", enforce_dc=False)
    poles = np.asarray(fitting.poles, complex)
    return np.asarray(np.minimum(poles.real, -1e-6 * math.tau * scan.band[0]) + 1j * poles.imag)


def _are_resolved(poles: Complexes, scan: Scan) -> bool:
    """Whether each resonance is wider than the gap between the samples around it. Noise makes narrower ones."""
    omega, ringing = _points(scan).imag, poles[poles.imag > 0]
    gaps = np.r_[omega[0], np.diff(omega), 0][np.searchsorted(omega, ringing.imag)]
    return bool(np.all(-2 * ringing.real > gaps))


def _basis(s: Complexes, poles: Complexes, b: Complexes) -> Complexes:
    """A row of Y at each point, for each real unknown of that row: c's real parts, its imaginary ones, and D."""
    own, mirrored = b.T / (s[:, None, None] - poles), b.T.conj() / (s[:, None, None] - poles.conj())
    constant = np.broadcast_to(np.eye(2), (len(s), 2, 2))
    return np.concatenate([own + mirrored, 1j * (own - mirrored)[:, :, poles.imag > 0], constant], axis=2)


def _model(poles: Complexes, b: Complexes, unknowns: Reals) -> ScanFit:
    c = unknowns[: len(poles)].astype(complex)
    c[poles.imag > 0] += 1j * unknowns[len(poles) : -2]
    return ScanFit(poles, b, c, unknowns[-2:].T)


def _triangular(scan: Scan, poles: Complexes, b: Complexes) -> tuple[Reals, Reals]:
    """R and y such that |R x − y| measures the relative error, for the unknowns x of both rows of Y."""
    weights = 1 / _sizes(scan)[:, None, None]
    parts = (weights * _basis(_points(scan), poles, b), weights * scan.Y.swapaxes(1, 2))
    rows, sides = (real_rows(part.reshape(-1, part.shape[2])) for part in parts)
    ridge = 1e-9 * np.diag(np.linalg.norm(rows, axis=0))
    Q, R = np.linalg.qr(np.vstack([rows, ridge]))
    return R, Q[: len(rows)].T @ sides


def _least_squares(scan: Scan, poles: Complexes, b: Complexes) -> ScanFit:
    return _model(poles, b, linalg.solve_triangular(*_triangular(scan, poles, b)))


def _passive_beyond(scan: Scan, poles: Complexes, b: Complexes, start: float) -> ScanFit:
    """The best fit with these poles and inputs that is passive from `start` times the band's top, by cutting planes."""
    lowest, floor = start * _points(scan)[-1], LEAST_CONDUCTANCE * _sizes(scan)[-1]
    beyond = 1j * np.union1d(abs(lowest) * np.geomspace(1, 1e6, 300), poles.imag[poles.imag > abs(lowest)])
    (R, y), basis = _triangular(scan, poles, b), _basis(beyond, poles, b)
    inverse = linalg.solve_triangular(R, np.eye(len(R)))
    free, cuts = inverse @ y, np.zeros((0, len(R), 2))
    unknowns = free
    for _ in range(MOST_CUTS):
        indices, vectors = np.linalg.eigh(hermitian_part(_model(poles, b, unknowns).at(beyond)))
        around = np.pad(indices, ((1, 1), (0, 0)), constant_values=np.inf)
        point, which = np.nonzero((indices < floor / 2) & (indices <= around[2:]) & (indices < around[:-2]))
        if not len(point):
            break
        u = vectors[point, :, which]
        cuts = np.concatenate([cuts, np.einsum("pi,pjk,pj->pki", u.conj(), basis[point], u).real])
        slopes = np.einsum("pki,kl->pli", cuts, inverse).reshape(len(cuts), -1)
        try:
            move, binding = _shortest(slopes, floor - np.tensordot(cuts, free))
        except RuntimeError:  # rounding has stalled it, so the last fit is as passive as can be had
            break
        unknowns, cuts = free + inverse @ move.reshape(-1, 2), cuts[binding]
    return _model(poles, b, unknowns)


def _shortest(G: Reals, h: Reals) -> tuple[Reals, Mask]:
    """The shortest z with G z ≥ h, and the rows that bind it (Lawson and Hanson's least distance programming)."""
    system, target = np.vstack([G.T, h]) / np.linalg.norm(G, axis=1), np.r_[np.zeros(G.shape[1]), 1]
    weights = optimize.nnls(system, target, maxiter=50 * len(h))[0]
    residual = system @ weights - target
    return -residual[:-1] / residual[-1], weights > 0
