"""A scenario in some hundred states, as the exciters and stabilizer inputs of a few units see it.

The critical modes are kept exactly, with their residues. What is left of the transfer matrix has no pole near the
damping that is aimed at, so few states describe it there. They come from balanced truncation of its samples (Gosea,
Gugercin and Beattie, SIAM J. Sci. Comput. 44, 2022), which needs only sparse solves and takes delays as they come.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from gridmodes.services.core.base.arrays import Complexes, Indices, Reals
from gridmodes.services.core.linear.rational_fit import Modal
from gridmodes.services.core.linear.reduced_model import modal_realization
from gridmodes.services.core.linear.spectrum import damping_ratio
from gridmodes.services.stability.design.goal import EXCITER_HZ, Goal
from gridmodes.services.stability.design.scenarios import OpenLoop

BEYOND_TARGET = 0.03  # modes with up to so much more damping than the target are kept exactly
TYPICAL_GAIN = 30.0
TOLERANCE = 2e-4  # of a loop's gain, with a stabilizer of that gain
UNMOVED = 1e-4  # a mode whose damping ratio such stabilizers shift by less is fixed
SLOWEST = 0.02  # the least damping ratio of a fitted pole, at the frequencies where no mode was sought

_SPANS = ((0.02, 0.6, 8), (0.6, 2, 8), (2, 20, 36), (20, 400, 10))  # in rad/s, each with its number of samples
_OMEGAS = np.concatenate([np.geomspace(low, high, count, endpoint=False) for low, high, count in _SPANS])


@dataclass(frozen=True)
class ReducedScenario:
    """x' = A x + B u. A new stabilizer reads `seen` x, and takes the place of one whose output is `present` x.

    The matrices have a column or row for every candidate. Those of the units that it was not made for hold the
    critical modes alone, which is enough to estimate their residues.
    """

    A: Reals
    B: Reals
    seen: Reals
    present: Reals
    fixed: Indices  # the modes of `open_loop` that are left out, since these units cannot move them
    open_loop: OpenLoop
    goal: Goal


def reduced_scenario(loop: OpenLoop, chosen: Indices, goal: Goal, likely: Sequence[int] = ()) -> ReducedScenario:
    """For the `chosen` candidates. The `likely` ones may be asked for next."""
    goal, values = goal.sparing(loop.values), loop.values
    moved, shown = loop.moved[:, chosen], np.hstack([loop.seen[:, chosen], loop.present[:, chosen]])
    weights = np.repeat([TYPICAL_GAIN, 1], len(chosen))
    shifts = (abs(shown) * weights * np.tile(abs(moved), 2)).sum(axis=1) / abs(values)
    kept = shifts > np.maximum(UNMOVED, -0.05 * goal.shortfalls(values))
    A, B, C = modal_realization(values[kept], loop.moved[kept], np.hstack([loop.seen[kept], loop.present[kept]]))
    if len(chosen):
        points = _OMEGAS * (1j - (loop.reach - BEYOND_TARGET) * ((_OMEGAS > 0.7) & (_OMEGAS < 20)))
        known = Modal(values, shown[:, :, None] * moved[:, None, :], np.zeros(1))
        rest = loop.responses(chosen, points, likely) - known.at(points)
        far_A, far_B, far_C = _fitted(points, rest * weights[:, None], loop.reach)
        wide_B, wide_C = np.zeros((len(far_A), B.shape[1])), np.zeros((len(C), len(far_A)))
        wide_B[:, chosen], wide_C[np.concatenate([chosen, B.shape[1] + chosen])] = far_B, far_C / weights[:, None]
        A, B, C = linalg.block_diag(A, far_A), np.vstack([B, wide_B]), np.hstack([C, wide_C])
    seen, present = np.split(C, 2)
    return ReducedScenario(A, B, seen, present, np.flatnonzero(~kept), loop, goal)


def _fitted(points: Complexes, samples: Complexes, reach: float) -> tuple[Reals, Reals, Reals]:
    """A, B and C that follow the samples. No pole is less damped than the search has shown the true ones to be."""
    used = np.flatnonzero(abs(samples).max(axis=(0, 2)))
    C = np.zeros((samples.shape[1], 0))
    if not used.size:
        return np.zeros((0, 0)), np.zeros((0, samples.shape[2])), C
    emphasis = np.abs((1 + 0.1 * points) / (1 + 0.02 * points))  # a stabilizer's gain rises with frequency
    poles, moved = _balanced_poles(points, samples[:, used], emphasis)
    searched = (math.tau * 0.1 <= poles.imag) & (poles.imag <= math.tau * EXCITER_HZ)
    damping = np.maximum(abs(damping_ratio(poles)), np.where(searched, reach, SLOWEST))
    poles = abs(poles) * (-damping + 1j * np.sqrt(np.maximum(1 - damping**2, 0)) * (poles.imag > 0))
    A, B, _ = modal_realization(poles, moved, moved[:, :0])
    states = np.hstack([w * np.linalg.solve(s * np.eye(len(A)) - A, B) for s, w in zip(points, emphasis, strict=True)])
    wanted = np.hstack(list(samples * emphasis[:, None, None]))
    C = np.linalg.lstsq(np.vstack([states.real.T, states.imag.T]), np.vstack([wanted.real.T, wanted.imag.T]))[0].T
    return A, B, C


def _balanced_poles(points: Complexes, samples: Complexes, emphasis: Reals) -> tuple[Complexes, Complexes]:
    """The poles with Im ≥ 0, and a row of B for each, of the states whose Hankel singular value is above `TOLERANCE`.

    Weighted by a rule of quadrature, the Loewner matrix of alternate samples is the product of the Gramians' factors.
    """
    weights = np.sqrt(np.gradient(points.imag) * emphasis / math.pi)
    (mu, V, left), (lam, W, right) = ((points[k::2], samples[k::2], weights[k::2]) for k in (0, 1))

    def loewner(power: int) -> Reals:
        def half(s: Complexes, H: Complexes) -> Complexes:
            differences = (mu**power * V.T).T[:, None] - (s**power * H.T).T
            blocks = differences * (np.outer(left, right) / np.subtract.outer(mu, s))[..., None, None]
            return np.asarray(blocks.transpose(0, 2, 1, 3).reshape(len(mu) * V.shape[1], -1))

        upper, lower = half(lam, W), half(lam.conj(), W.conj())
        both = np.hstack([upper + lower, 1j * (upper - lower)])
        return np.vstack([both.real, both.imag])

    plain = loewner(0)
    squares, Y = linalg.eigh(plain.T @ plain, subset_by_value=(TOLERANCE**2, math.inf))
    projector, fed = (plain @ Y / squares).T, np.vstack(list(V * left[:, None, None]))
    poles, vectors = np.linalg.eig(projector @ loewner(1) @ Y)
    moved = np.linalg.solve(vectors, projector @ np.vstack([fed.real, fed.imag]))[poles.imag >= 0]
    directions = moved / np.linalg.norm(moved, axis=1, keepdims=True)
    return poles[poles.imag >= 0].astype(complex), np.asarray(directions, complex)
