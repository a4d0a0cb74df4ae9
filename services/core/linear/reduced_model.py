"""A system as a few of its signals see it, in small dense matrices, and the region in which that is accurate."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gridmodes.services.core.base.arrays import Complexes, Mask, Reals
from gridmodes.services.core.linear.rational_fit import Modal, fitted

TOLERANCE = 1e-6  # of the loop's gain, along the edge
UNMOVED = 1e-11  # 1/s: a pole that the largest gain shifts by less is fixed
WIDER = 1.15  # poles are kept this much beyond the edge, so that the rest is smooth along it
ROUNDS = 5
HIGHEST = 1e6  # rad/s


class IrreducibleError(ArithmeticError):
    """No small model was confirmed to stand for the large one."""


@dataclass(frozen=True)
class TrustedRegion:
    """The roots that a model gets right: those right of −sigma, and those damped below zeta up to Im s = height."""

    sigma: float = math.inf
    zeta: float = math.inf
    height: float = math.inf

    def holds(self, s: Complexes) -> Mask:
        if self.sigma == math.inf:
            return np.ones(s.shape, bool)
        return np.asarray((s.real > -self.sigma) | ((-s.real < self.zeta * np.abs(s)) & (np.abs(s.imag) < self.height)))


@dataclass(frozen=True)
class ReducedModel:
    """x' = A x + B u, y = C x + D u."""

    A: Reals
    B: Reals
    C: Reals
    D: Reals
    fixed: Complexes  # further roots, which the loop cannot move
    trust: TrustedRegion


def with_fitted_remainder(
    transfer: Callable[[complex], Complexes],
    values: Complexes,
    terms: Complexes,
    trust: TrustedRegion,
    strength: Callable[[Complexes], Reals],
) -> ReducedModel:
    """A small model of a square transfer matrix G(s), which keeps the poles given and fits the rest.

    `values` are all the poles with Im ≥ 0 in the trusted region and `WIDER` beyond it, and `terms` has the residue
    matrix of each. G(s) − Σ R / (s − p) is then analytic in the region, so by the maximum principle a fit that holds
    along the edge holds within. Its error there, times `strength(s)`, is below `TOLERANCE` also at points that the fit
    has not seen. Raises `IrreducibleError` if no such fit is found.
    """
    poles, which, copies = np.unique(values, return_inverse=True, return_counts=True)
    residues = np.zeros((len(poles), *terms.shape[1:]), complex)
    np.add.at(residues, which, terms)
    kept = Modal(poles, residues, np.zeros(residues.shape[1:]))

    def remainder(points: Complexes) -> Complexes:
        return np.array([transfer(s) for s in points.tolist()]) - kept.at(points)

    far_poles, far_residues, D = _fit(remainder, trust, strength)
    floors = UNMOVED / np.maximum(strength(poles + trust.sigma), 1e-300)
    parts = [_rank_one_terms(*mode) for mode in zip(poles, residues, floors, strict=True)]
    left_over = copies - [len(part[0]) for part in parts]
    parts += [_rank_one_terms(pole, residue, 0) for pole, residue in zip(far_poles, far_residues, strict=True)]
    A, B, C = modal_realization(*(np.concatenate(each, dtype=complex) for each in zip(*parts, strict=True)))
    return ReducedModel(A, B, C, D, np.repeat(poles, left_over.clip(0)), trust)


def modal_realization(poles: Complexes, b: Complexes, c: Complexes) -> tuple[Reals, Reals, Reals]:
    """Real A, B and C of Σ c bᵀ / (s − p), where a pole with Im p > 0 stands for its conjugate too.

    `b` and `c` have a row for each pole. The states are the real part of each term's, then the imaginary parts.
    """
    pair = poles.imag > 0
    turn = np.where(pair, 1, np.exp(-0.5j * np.angle((b**2).sum(axis=1))))  # makes a real mode's vectors real
    b, c, coupling = b * turn[:, None], c / turn[:, None], np.diag(poles.imag)[pair]
    A = np.block([[np.diag(poles.real), -coupling.T], [coupling, np.diag(poles.real[pair])]])
    return A, np.vstack([b.real, b.imag[pair]]), np.hstack([c.real.T * (1 + pair), -2 * c.imag[pair].T])


def _edge(trust: TrustedRegion, places: Reals) -> Complexes:
    """The region's edge at these heights. Above `height` it returns from the wedge, staying just outside."""
    slope = trust.zeta / math.sqrt(1 - trust.zeta**2)
    taper = np.clip((WIDER - places / trust.height) / (WIDER - 1), 0, 1)
    return np.asarray(-np.maximum(trust.sigma, slope * places * taper) + 1j * places)


def _fit(
    function: Callable[[Complexes], Complexes], trust: TrustedRegion, strength: Callable[[Complexes], Reals]
) -> Modal:
    """With its poles outside the region. Each fit is tried between its samples, which are added to where it misses."""
    band = np.geomspace(0.5, min(WIDER * trust.height, 100), 80)
    heights = np.unique(np.concatenate([np.geomspace(trust.sigma / 30, HIGHEST, 100), band]))
    values, doubted = function(_edge(trust, heights)), np.arange(1, len(heights))
    for _ in range(ROUNDS):
        points = _edge(trust, heights)
        weights = np.maximum(strength(points), 1e-3 * strength(points).max() + 1e-100)
        fit = fitted(points, values, weights, TOLERANCE / 30, trust.holds)
        between = np.sqrt(heights[doubted - 1] * heights[doubted])
        heights = np.insert(heights, doubted, between)
        values = np.insert(values, doubted, function(_edge(trust, between)), axis=0)
        points = _edge(trust, heights)
        misses = np.abs(values - fit.at(points)).max(axis=(1, 2)) * strength(points)
        if misses.max() < TOLERANCE:
            return fit
        doubted = np.flatnonzero(np.maximum(misses[1:], misses[:-1]) > TOLERANCE / 3) + 1
    raise IrreducibleError


def _rank_one_terms(pole: complex, residue: Complexes, floor: float) -> tuple[Complexes, Complexes, Complexes]:
    """As `modal_realization` takes them: one for each of the residue's singular values above the floor."""
    left, sizes, right = np.linalg.svd(residue if pole.imag else residue.real)
    kept = sizes > max(floor, 1e-13 * sizes[0])
    roots = np.sqrt(sizes[kept, None])
    return np.full(len(roots), pole), roots * right[kept], roots * left.T[kept]
