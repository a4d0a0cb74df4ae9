"""Where to take further samples, so that the modes that a cell still lacks come into sight.

A sample costs a fifth of what it takes to refine a guess, and unlike that it sharpens all the modes around it.
"""

import numpy as np

from gridmodes.services.core.base.arrays import Complexes
from gridmodes.services.core.eigen import polygons
from gridmodes.services.core.eigen.polygons import Polygon
from gridmodes.services.core.eigen.ritz_values import RitzValues, distances_to

CANDIDATES = 4  # for each site in a gap


def sites_in(
    cell: Polygon, count: int, known: Complexes, blurred: RitzValues, sampled: Complexes, rng: np.random.Generator
) -> Complexes:
    """The cell's sharpest `blurred` values, up to twice `count`, and `count` points in the gaps between the samples."""
    blurred = blurred[polygons.holds(cell, blurred.values, blurred.errors)]
    sharpest = blurred.values[np.argsort(blurred.errors)[: 2 * count]]
    inside = np.concatenate([known[polygons.holds(cell, known, np.zeros(len(known)))], sharpest])
    if len(inside) < 2:
        return sharpest
    candidates = _among(inside, CANDIDATES * count, rng)
    candidates = candidates[polygons.holds(cell, candidates, np.zeros(len(candidates)))]
    return np.concatenate([sharpest, _farthest(candidates, np.concatenate([sampled, inside]), count)])


def _among(modes: Complexes, count: int, rng: np.random.Generator) -> Complexes:
    """Points between two modes. Half are moved toward the imaginary axis, since the count's samples see least there."""
    start, end = rng.choice(modes, (2, count))
    points = start + rng.random(count) * (end - start)
    return np.asarray(points.real * np.minimum(2 * rng.random(count), 1) + 1j * points.imag)


def _farthest(candidates: Complexes, taken: Complexes, count: int) -> Complexes:
    """Up to `count` candidates, each as far as can be from those `taken` and from the ones before."""
    distances, chosen = distances_to(taken, candidates), list[complex]()
    while len(chosen) < count and distances.any():
        chosen.append(candidates[distances.argmax()])
        distances = np.minimum(distances, np.abs(candidates - chosen[-1]))
    return np.array(chosen, complex)
