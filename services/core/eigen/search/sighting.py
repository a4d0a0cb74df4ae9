"""Eigenvalues from the samples that the count has taken anyway.

At each of its points s, the count's factorization also solves x (sE − A) = b, for one fixed b. The solutions at some
neighbouring points span a rational Krylov space (Ruhe, Linear Algebra Appl. 58, 1984). With σ one of the points,
T = E (σE − A)⁻¹ maps x(s) to (x(σ) − x(s)) / (s − σ), so T's Ritz values need no further solve. Nor do they need the
vectors themselves: a short random sketch of each keeps their lengths and angles well enough.

The count samples closely wherever roots are near, and so the space is richest where it is needed.
"""

import threading
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from gridmodes.services.core.base.arrays import Complexes
from gridmodes.services.core.eigen.ritz_values import LARGEST, RitzValues, in_plane, upper

SKETCH = 128  # the entries in a sketch
WINDOW = 64  # the samples in one space
SERVED = 28  # how many of them, from the middle outward, need no window of their own
ROUNDING = 1e-12  # directions in a window that are weaker than this share are dropped
CLOSEST = 1e-4  # a sample within this share of |s| from another adds little but rounding


@dataclass(frozen=True)
class Window:
    """Samples in the order of their distance from the first."""

    points: Complexes
    sketches: Complexes

    def ritz_values(self) -> RitzValues:
        shift, solutions = complex(self.points[0]), self.sketches[1:].T
        images = (self.sketches[0][:, None] - solutions) / (self.points[1:] - shift)
        lengths = np.linalg.norm(solutions, axis=0)
        basis, strengths, mixtures = np.linalg.svd(solutions / lengths, full_matrices=False)
        rank = np.count_nonzero(strengths > ROUNDING * strengths.max(initial=0))
        basis, images = basis[:, :rank], images / lengths @ (mixtures[:rank].conj().T / strengths[:rank])
        projected = basis.conj().T @ images
        return RitzValues.of(shift, projected, images - basis @ projected)


class Samples:
    """The sketches that all threads have taken."""

    def __init__(self) -> None:
        self.taken = 0
        self._lock = threading.Lock()
        self._fresh: list[tuple[complex, Complexes]] = []
        self.points: Complexes = np.empty(0, complex)
        self._sketches: Complexes = np.empty((0, SKETCH), complex)

    def add(self, point: complex, sketch: Complexes) -> None:
        if abs(point) < LARGEST and 1 / LARGEST < np.abs(sketch).max() < LARGEST:
            with self._lock:
                self.taken += 1
                self._fresh.append((point, sketch if point.imag >= 0 else sketch.conj()))

    def windows(self) -> list[Window]:
        """Windows around all samples that are new since the last call. A sample serves for its conjugate too."""
        known = len(self.points)
        self._take_in()
        points = np.concatenate([self.points, self.points.conj()])
        tree, count, windows = KDTree(in_plane(points)), len(self.points), []
        usable = np.concatenate([np.ones(count, bool), self.points.imag > CLOSEST * np.abs(self.points)])
        served = np.arange(count) < known
        for middle in range(known, count):
            if not served[middle]:
                near = tree.query(tree.data[middle], k=list(range(1, min(WINDOW, len(points)) + 1)))[1]
                near = near[usable[near]]
                served[near[:SERVED] % count] = True
                sketches = self._sketches[near % count]
                windows.append(Window(points[near], np.where((near < count)[:, None], sketches, sketches.conj())))
        return windows

    def _take_in(self) -> None:
        with self._lock:
            fresh, self._fresh = self._fresh, []
        points = np.concatenate([self.points, upper(np.array([point for point, _ in fresh], complex))])
        kept, plane = np.ones(len(points), bool), in_plane(points)
        known = len(self.points)
        for k, near in enumerate(KDTree(plane).query_ball_point(plane[known:], CLOSEST * abs(points[known:])), known):
            kept[k] = not any(kept[other] for other in near if other < k)
        self.points = points[kept]
        self._sketches = np.vstack([self._sketches, *(sketch for _, sketch in fresh)])[kept]
