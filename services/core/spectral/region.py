"""Parts of the upper half of the complex plane, bounded by frequency, damping and real part."""

import math
from dataclasses import dataclass

import numpy as np

from gridmodes.services.core.arrays import Complexes, Mask, Reals


@dataclass(frozen=True)
class Band:
    """The points with `low` ≤ Im s ≤ `high`, in rad/s, to the right of a straight edge.

    The edge is the ray of the damping ratio `damping`, moved sideways to start at `abscissa`. A damping ratio of 1 or
    more stands for no edge.
    """

    low: float = 0.0
    high: float = math.inf
    damping: float = 0.0
    abscissa: float = 0.0

    def edge(self, height: Reals | float) -> Reals:
        """The real part at which the band begins."""
        if abs(self.damping) >= 1:
            return np.full(np.shape(height), -math.copysign(math.inf, self.damping))
        return np.asarray(self.abscissa - height * self.damping / math.sqrt(1 - self.damping**2))


@dataclass(frozen=True)
class Region:
    """Bands that follow one another upward with no gap."""

    bands: tuple[Band, ...]

    def holds(self, values: Complexes, slack: Reals | float = 0.0) -> Mask:
        """Which values, or their conjugates, are in the region or within about `slack` of it."""
        height = np.abs(values.imag)
        inside = np.zeros(values.shape, bool)
        for band in self.bands:
            level = (band.low - slack <= height) & (height <= band.high + slack)
            inside |= level & (values.real + slack >= band.edge(height + slack))
        return inside


RIGHT_HALF_PLANE = Region((Band(),))
