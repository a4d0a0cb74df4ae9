"""The mode that a variant moves most, though it may lie outside the region searched in one of the two models."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from gridmodes.services.core.base.sparse_lu import SingularMatrixError
from gridmodes.services.core.linear.characteristic import Characteristic
from gridmodes.services.core.linear.spectrum import damping_ratio
from gridmodes.services.participation.tracking import LEAST_OVERLAP, LOST_SHARE, Shapes, Tracked

WELL_DAMPED = 0.3  # a mode that stays above this matters to no one, however far it moves
MOST_SOUGHT = 10  # of the modes that only one of the two searches found, the least damped
FARTHEST = 0.5  # of the larger modulus. When a unit goes, so does a mode, whose shape then fits some distant one.
CLOSE = 0.15  # of the modulus in the base case
LEAST_COMMON = 0.5  # Σ √(p q) of two modes' shares of participation: 1 if they are the same
NEWTON_STEPS = 20
ACCURACY = 1e-8  # relative, of a counterpart
STANDOFF = 1e-6  # relative: keeps the first step off a mode that has not moved, where Δ is singular


class Move(NamedTuple):
    """One mode in the base case and in a variant. It has no number where the search did not find it."""

    before: complex
    after: complex
    base_mode: int | None
    mode: int | None


def largest_move(base: Shapes, variant: Tracked) -> Move | None:
    return largest_of(list(_moves(base, variant)))


def largest_of(moves: Sequence[Move]) -> Move | None:
    """The mode whose damping ratio changes most, either way. Well damped modes count only if there are no others."""
    if not moves:
        return None
    before, after = np.array([(move.before, move.after) for move in moves]).T
    old, new = damping_ratio(before), damping_ratio(after)
    return moves[int(np.lexsort((abs(after - before), abs(new - old), np.minimum(old, new) < WELL_DAMPED))[-1])]


def _moves(base: Shapes, variant: Tracked) -> Iterator[Move]:
    own = variant.shapes
    tracks, in_base, in_variant = np.intersect1d(base.modes, variant.tracks, return_indices=True)
    for i, k in zip(in_base, in_variant, strict=True):
        yield Move(base.values[i], own.values[k], int(base.modes[i]), int(own.modes[k]))
    old = base.only(~np.isin(base.modes, tracks) & ~base.lost_in(own))
    new = own.only(~np.isin(variant.tracks, tracks) & ~own.lost_in(base))
    entered, left = list(_counterparts(new, base)), list(_counterparts(old, own))
    yield from (Move(before, value, None, mode) for mode, value, before in entered)
    yield from (Move(value, after, mode, None) for mode, value, after in left)
    if base.states != own.states:
        old = old.only(~np.isin(old.modes, [mode for mode, _, _ in left]))
        yield from _reshaped(old, new.only(~np.isin(new.modes, [mode for mode, _, _ in entered])))


def _reshaped(old: Shapes, new: Shapes) -> Iterator[Move]:
    """Pairs the modes whose shapes a lost unit has changed past knowing: they lie close, and share their states."""
    _, ours, theirs = np.intersect1d(old.states, new.states, return_indices=True)
    common = np.sqrt(old.shares()[:, ours]) @ np.sqrt(new.shares()[:, theirs]).T
    distance = abs(old.values[:, None] - new.values) / abs(old.values[:, None])
    alike = (common >= LEAST_COMMON) & (distance <= CLOSE)
    for i, k in zip(*linear_sum_assignment(np.where(alike, common - distance, 0), maximize=True), strict=True):
        if alike[i, k]:
            yield Move(old.values[i], new.values[k], int(old.modes[i]), int(new.modes[k]))


def _counterparts(lone: Shapes, known: Shapes) -> Iterator[tuple[int, complex, complex]]:
    """The number and value of each mode, and the value of its counterpart, where the other search did not find that."""
    damping = damping_ratio(lone.values)
    sought = [k for k in np.argsort(damping)[:MOST_SOUGHT].tolist() if damping[k] < WELL_DAMPED]
    for row, found in unlisted_counterparts(lone, sought, known).items():
        yield int(lone.modes[row]), lone.values[row], found


def unlisted_counterparts(own: Shapes, rows: Iterable[int], other: Shapes) -> dict[int, complex]:
    """By row, those that are found and are neither one of the `other` modes nor the counterpart of an earlier row."""
    taken, counterparts = list(other.values), {}
    for row in rows:
        found = counterpart(own, row, other.characteristic)
        if found and not np.isclose(taken, found, rtol=100 * ACCURACY, atol=0).any():
            taken.append(found)
            counterparts[row] = found
    return counterparts


def counterpart(own: Shapes, row: int, other: Characteristic) -> complex | None:
    """The mode of another model that has nearly the shape of this one and is not far from it, if there is one.

    A mode that owes much to the states which only that model has is no counterpart.

    The poles of h(s) = dual Δ(s)⁻¹ E right are that model's modes, and each one's residue is its overlap with the given
    mode, as `tracking` measures it. Newton's method on 1 / h is drawn to the pole with a large residue rather than to
    the nearest: this is the dominant pole algorithm (Martins, Lima and Pinto, IEEE Trans. Power Systems 11(1), 1996).
    """
    states, place, value = other.model.states, {name: k for k, name in enumerate(own.states)}, own.values[row]
    ours = np.array([place.get(other.model.variables[k], -1) for k in states.tolist()])
    shared, unshared, ours = states[ours >= 0], states[ours < 0], ours[ours >= 0]
    right, dual = np.zeros((2, other.model.size), complex)
    right[shared], dual[shared] = own.right[row, ours], own.dual[row, ours]
    mass, s = other.model.mass, value * (1 + STANDOFF)
    for _ in range(NEWTON_STEPS):
        try:
            lu = other.factor(s)
        except SingularMatrixError:
            s *= 1 + ACCURACY / 10
            continue
        with np.errstate(all="ignore"):
            x, y = lu.solve(mass @ right), lu.solve(dual, transposed=True)
            response = dual @ x
            step = response / (y @ (other.derivative(s) @ x))
            overlap = (response**2 / (y @ (mass @ x))).real
        if not abs(step) < 10 * abs(value):
            return None
        s -= step
        if abs(step) < ACCURACY * abs(s):
            sizes = abs((mass.T @ y) * x)
            if sizes[unshared].sum() >= LOST_SHARE * sizes.sum():
                return None
            s = complex(s.real, abs(s.imag))
            return s if overlap >= LEAST_OVERLAP and abs(s - value) <= FARTHEST * max(abs(s), abs(value)) else None
    return None
