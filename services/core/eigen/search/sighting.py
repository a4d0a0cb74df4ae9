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

from gridmodes.services.core.base.arrays import Complexes, Indices, Mask
from gridmodes.services.core.eigen.ritz_values import LARGEST, RitzValues

SKETCH = 128  # the entries in a sketch
WINDOW = 64  # the samples in one space
NARROW_WINDOW = 32  # for a quick look at the nearest roots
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
    """The sketches that all threads have taken. A sample serves for its conjugate too."""

    def __init__(self) -> None:
        self.taken = 0
        self.points: Complexes = np.empty(0, complex)
        self._sketches: list[Complexes] = []
        self._served = 0  # the samples that `windows` has seen
        self._lock = threading.Lock()

    def add(self, point: complex, sketch: Complexes) -> None:
        if abs(point) < LARGEST and 1 / LARGEST < np.abs(sketch).max() < LARGEST:
            point, sketch = (point, sketch) if point.imag >= 0 else (point.conjugate(), sketch.conj())
            with self._lock:
                self.taken += 1
                if not (np.abs(self.points - point) <= CLOSEST * abs(point)).any():
                    self._sketches.append(sketch)
                    self.points = np.append(self.points, point)

    def windows(self) -> list[Window]:
        """Windows around all samples that are new since the last call."""
        served, windows = np.arange(len(self.points)) < self._served, []
        for middle in range(self._served, len(served)):
            if not served[middle]:
                near, mirrored = self._nearest(self.points[middle], WINDOW)
                served[near[:SERVED]] = True
                windows.append(self._window(near, mirrored))
        self._served = len(served)
        return windows

    def seen_from(self, point: complex) -> RitzValues:
        """What a narrow window shows around a point."""
        near, mirrored = self._nearest(point, NARROW_WINDOW)
        return self._window(near, mirrored).ritz_values() if len(near) else RitzValues.joined([])

    def _nearest(self, point: complex, most: int) -> tuple[Indices, Mask]:
        """The samples in the order of their distance, and of which ones it is the conjugate that is meant."""
        points = self.points
        mirrors = np.flatnonzero(points.imag > CLOSEST * np.abs(points))
        near = np.argsort(np.abs(np.concatenate([points, points[mirrors].conj()]) - point))[:most]
        return np.concatenate([np.arange(len(points)), mirrors])[near], near >= len(points)

    def _window(self, near: Indices, mirrored: Mask) -> Window:
        points, sketches = self.points[near], np.array([self._sketches[k] for k in near.tolist()])
        return Window(np.where(mirrored, points.conj(), points), np.where(mirrored[:, None], sketches.conj(), sketches))
