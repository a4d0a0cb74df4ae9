"""Follows modes from one variant of a model to the next, by their shapes.

A mode with right vector v and left vector w has the projector P = v (w E) / (w E v), whose diagonal holds its
participation factors. Two modes are compared by the real part of trace(P₁ P₂), over the states that both models have.
That is 1 for a mode with itself and 0 with any other of its model, however close their eigenvalues lie. Unlike the
angle between two right vectors, it does not depend on the units of the states.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from gridmodes.services.core.base.arrays import Complexes, Indices, Mask, Reals
from gridmodes.services.core.linear.characteristic import Characteristic
from gridmodes.services.core.linear.model import LinearModel
from gridmodes.services.core.linear.spectrum import Spectrum

LEAST_OVERLAP = 0.3  # a pair that splits into two real modes leaves 0.5 to each
LOST_SHARE = 1 / 3  # of a mode's participation. Of two units that swing against each other, each has about half.
DISTANCE_WEIGHT = 0.2  # it decides where shapes cannot, as among the many roots of a small system with a delay


@dataclass(frozen=True)
class Shapes:
    """Some modes of one model, each a row over its states."""

    characteristic: Characteristic  # of that model
    states: tuple[str, ...]
    modes: Indices  # their numbers in the spectrum, from 1
    values: Complexes
    right: Complexes
    dual: Complexes  # w E, such that each row times its right vector is 1

    def only(self, kept: Mask) -> "Shapes":
        return replace(
            self, modes=self.modes[kept], values=self.values[kept], right=self.right[kept], dual=self.dual[kept]
        )

    def shares(self) -> Reals:
        """The moduli of each mode's participation factors, scaled to sum to 1."""
        sizes = abs(self.right * self.dual)
        totals = sizes.sum(axis=1, keepdims=True)
        return np.asarray(sizes / np.where(totals, totals, 1))

    def lost_in(self, other: "Shapes") -> Mask:
        """The modes that owe so much to states which the other model lacks that they have no partner there."""
        if self.states == other.states:
            return np.zeros(len(self.modes), np.bool_)
        return np.asarray(self.shares()[:, ~np.isin(self.states, other.states)].sum(axis=1) >= LOST_SHARE)


@dataclass(frozen=True)
class Tracked:
    shapes: Shapes
    tracks: Indices
    similarity: Reals  # to the last mode on the track; NaN where the track starts

    def only(self, kept: Mask) -> "Tracked":
        return Tracked(self.shapes.only(kept), self.tracks[kept], self.similarity[kept])


def shapes_of(model: LinearModel, spectrum: Spectrum) -> Shapes:
    """Zeros are left out: they go nowhere, and a defective one has no shape of its own."""
    kept, states = np.flatnonzero(spectrum.values), model.states
    right, dual = spectrum.right[kept][:, states], (model.mass.T @ spectrum.left[kept].T)[states].T
    scale = np.sum(dual * right, axis=1, keepdims=True)
    dual = np.divide(dual, scale, out=np.zeros_like(dual), where=scale != 0)
    names = tuple(model.variables[k] for k in states)
    return Shapes(Characteristic(model), names, kept + 1, spectrum.values[kept], right, dual)


def overlaps(one: Shapes, other: Shapes) -> Reals:
    """Re trace(P₁ P₂), with a row for each mode of `one`."""
    ours: Indices | slice = slice(None)
    theirs = ours
    if one.states != other.states:
        _, ours, theirs = np.intersect1d(one.states, other.states, return_indices=True)
    forth, back = one.dual[:, ours] @ other.right[:, theirs].T, one.right[:, ours] @ other.dual[:, theirs].T
    return np.asarray((forth * back).real)


def match(one: Shapes, other: Shapes) -> tuple[Indices, Indices, Reals]:
    """The best pairing of the modes that are alike: their rows in each, and their similarity, from 0 to 1."""
    overlap = overlaps(one, other)
    alike = (overlap >= LEAST_OVERLAP) & ~one.lost_in(other)[:, None] & ~other.lost_in(one)
    similarity = np.minimum(overlap, 1 / np.maximum(overlap, 1))  # it exceeds 1 where a shape changes fast
    distance = np.abs(one.values[:, None] - other.values) / (np.abs(one.values[:, None]) + np.abs(other.values))
    score = np.where(alike, similarity + DISTANCE_WEIGHT * (1 - distance), 0)
    rows, columns = linear_sum_assignment(score, maximize=True)
    rows, columns = rows[kept := alike[rows, columns]], columns[kept]
    return rows, columns, similarity[rows, columns]


def follow(base: Shapes, chain: Iterable[Shapes], new_tracks: Iterator[int]) -> Iterator[Tracked]:
    """Give each mode along a chain of variants its track, which for a mode of the base is its number there.

    A mode is sought in the variant before, and then among the last shapes of tracks that have paused, so one that
    leaves the region searched keeps its track when it comes back.
    """
    memory = [Tracked(base, base.modes, np.ones(len(base.modes)))]
    for shapes in chain:
        tracks, similarity = np.zeros(len(shapes.modes), np.intp), np.full(len(shapes.modes), np.nan)
        for earlier in memory:
            if len(free := np.flatnonzero(tracks == 0)):
                rows, columns, found = match(earlier.shapes, shapes.only(tracks == 0))
                tracks[free[columns]], similarity[free[columns]] = earlier.tracks[rows], found
        tracks[tracks == 0] = [next(new_tracks) for _ in range(np.count_nonzero(tracks == 0))]
        yield (latest := Tracked(shapes, tracks, similarity))
        paused = (earlier.only(~np.isin(earlier.tracks, tracks)) for earlier in memory)
        memory = [latest, *(earlier for earlier in paused if len(earlier.tracks))]
