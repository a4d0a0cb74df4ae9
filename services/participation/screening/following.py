"""Where the watched modes lie in a variant.

With V and W the watched modes' right and left vectors, H(s) = W E (sE − A')⁻¹ E V has the variant's modes as its poles.
So those are exactly the s that are eigenvalues of Λ(s) = s − H(s)⁻¹ W E V, a small matrix which holds all that the
rest of the variant does to them (the Schur complement). It varies slowly with s. So its eigenvalues at a point on
each side of a mode give an estimate of that mode, and their difference a measure of its error.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from gridmodes.services.core.base.arrays import Complexes, Indices, Reals
from gridmodes.services.core.base.sparse_lu.lanes import LANES
from gridmodes.services.core.linear.model import LinearModel
from gridmodes.services.participation.screening.sampling import Sampler, batches

SAFETY = 3.0  # a close neighbour that is not watched moves a mode by more than is seen from either side
ACCURACY = 1e-8  # relative, of a refined mode
STANDOFF = 1e-6  # relative: keeps a factorization off a mode that has not moved
CLUSTER = 1e-3  # relative: modes that lie this close are refined together
MOST_SHIFTS, STEPS = 3, 4


class Probes(NamedTuple):
    """Watched modes, as rows for a variant's variables."""

    rows: Indices  # in the watch
    equations: Indices  # those that have a derivative
    driven: Complexes  # E v, over those equations
    dual: Complexes  # w E, over the states
    overlaps: Complexes  # W E V, which is the identity unless states have gone

    @staticmethod
    def of(model: LinearModel, rows: Indices, right: Complexes, dual: Complexes) -> "Probes":
        E = model.E[:, model.states]
        equations = np.flatnonzero(np.bincount(E.nonzero()[0]))
        return Probes(rows, equations, np.ascontiguousarray((E[equations] @ right.T).T), dual, dual @ right.T)


class Followed:
    """Watched modes in one variant. Their `values` and `errors` improve in place."""

    def __init__(self, model: LinearModel, sampler: Sampler, probes: Probes, watched: Complexes) -> None:
        self.model, self.sampler = model, sampler
        self.rows, self.equations, self.driven, self.dual, self.overlaps = probes
        self.before = watched[self.rows]
        self.values, self.errors = self.before.copy(), np.zeros(len(self.rows))
        self.refined = np.zeros(len(self.rows), np.bool_)

    def estimate(self, points: Sequence[complex]) -> None:
        """From the two points between which each mode's modulus lies. They rise in modulus, and enclose all."""
        slot = np.searchsorted(np.abs(points), abs(self.before))
        sides = np.zeros((2, len(slot)), complex)
        needed = np.bincount(np.r_[slot - 1, slot], minlength=len(points))
        for batch in batches([points[k] for k in np.argsort(-needed, kind="stable").tolist()]):
            places = [k for k in map(points.index, batch) if needed[k]]
            groups = [np.flatnonzero((slot == k) | (slot == k + 1)) for k in places]
            self.sampler.factor(batch)
            for k, near, transfer in zip(places, groups, self._transfers(groups), strict=True):
                sides[(slot[near] == k).astype(int), near] = points[k] - self._offsets(transfer, near)
        below, above = abs(np.asarray(points)[[slot - 1, slot]] - self.before)
        self.values[:] = (sides[0] * above + sides[1] * below) / (above + below)
        self.values.imag[self.before.imag == 0] = 0
        self.errors[:] = SAFETY * abs(sides[0] - sides[1])

    def refine(self, mode: int) -> bool:
        """Solve for a mode and those beside it, by inverse iteration from both sides. Tell whether that converged."""
        value, model = self.values[mode], self.model
        close = abs(self.values - value) <= max(CLUSTER * abs(value), min(self.errors[mode], 10 * CLUSTER * abs(value)))
        near = np.flatnonzero(close & ((self.before.imag == 0) == (self.before[mode].imag == 0)))
        driven, observed = np.zeros((2, len(near), model.size), complex)
        driven[:, self.equations], observed[:, model.states] = self.driven[near], self.dual[near]
        found = self.values[near]
        for _ in range(MOST_SHIFTS):
            shift = complex(found.mean()) * (1 + STANDOFF)
            self.sampler.factor([shift])
            for _ in range(STEPS):
                right, left = self.sampler.solve_all(driven).T, self.sampler.solve_all(observed, transposed=True).T
                moved = model.E @ right
                last, found = found, shift - np.linalg.eigvals(np.linalg.solve(left.T @ moved, left.T @ driven.T))
                found = found[linear_sum_assignment(abs(last[:, None] - found))[1]]
                if abs(found - last).max() <= ACCURACY * max(abs(shift), 1):
                    return self._settle(near, found, abs(found - last))
                driven, observed = (np.linalg.qr(block)[0].T for block in (moved, model.E.T @ left))
        return False

    def _settle(self, near: Indices, found: Complexes, errors: Reals) -> bool:
        """No two modes may end as one, and neither may a pair have split or formed."""
        others = np.delete(self.values, near)[np.delete(self.refined, near)]
        is_real = abs(found.imag) <= 100 * ACCURACY * np.maximum(abs(found), 1)
        self.values[near] = found.real + 1j * np.where(is_real, 0, found.imag)
        self.errors[near], self.refined[near] = errors, True
        taken = np.isclose(found[:, None], others, rtol=100 * ACCURACY, atol=ACCURACY).any()
        return not taken and bool((is_real == (self.before[near].imag == 0)).all())

    def _transfers(self, groups: Sequence[Indices]) -> list[Complexes]:
        """H at each of the sampler's first points, for its group of modes."""
        picks = np.zeros((max(map(len, groups), default=0), LANES), np.intp)
        for lane, near in enumerate(groups):
            picks[: len(near), lane] = near
        responses = self.sampler.solve(self.driven, picks, self.equations, self.model.states)
        return [self.dual[near] @ responses[lane, : len(near)].T for lane, near in enumerate(groups)]

    def _offsets(self, transfer: Complexes, near: Indices) -> Complexes:
        """The eigenvalues of s − Λ(s), each in the place of the mode that has most part in it."""
        inverses, vectors = np.linalg.eig(np.linalg.solve(self.overlaps[np.ix_(near, near)], transfer))
        order = linear_sum_assignment(abs(vectors * np.linalg.inv(vectors).T), maximize=True)[1]
        return np.asarray(1 / inverses[order])
