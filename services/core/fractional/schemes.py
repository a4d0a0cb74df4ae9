"""The two ways to simulate a fractional derivative. The study file is made of these, so NumPy stays out."""

import math
from dataclasses import dataclass
from typing import TypeAlias

from gridmodes.services.core.diagnostics import InputError

MOST_SECTIONS = 64
_WIDEST_BAND = (1e-9, 1e9)  # rad/s


@dataclass(frozen=True)
class Oustaloup:
    """s^γ ≈ high^γ Π (s + ωₖ / r^γ) / (s + ωₖ r^γ) between `low` and `high` rad/s, in N sections, for |γ| ≤ 1.

    Oustaloup, Levron, Mathieu and Nanot, IEEE Trans. Circuits and Systems I 47(1), 2000.
    """

    low: float = 1e-4
    high: float = 1e3
    N: int = 14

    def __post_init__(self) -> None:
        least, most = _WIDEST_BAND
        if not least <= self.low < self.high <= most:
            raise InputError(
                f"the band is [{self.low:g}, {self.high:g}] rad/s, and must rise from a lower to a higher frequency, "
                f"both between {least:g} and {most:g}"
            )
        if not 1 <= self.N <= MOST_SECTIONS:
            raise InputError(f"N, the number of sections, is {self.N}, and must lie between 1 and {MOST_SECTIONS}")

    @classmethod
    def by_rule(cls, low: float, high: float) -> "Oustaloup":
        """With a section for each decade of the band, and at least four."""
        return cls(low, high, max(math.ceil(cls(low, high).decades - 1e-9), 4))

    @property
    def decades(self) -> float:
        return math.log10(self.high / self.low)

    @property
    def ratio(self) -> float:
        """r: from a section's centre to its edge."""
        return math.pow(self.high / self.low, 0.5 / self.N)

    @property
    def centres(self) -> list[float]:
        """Each ωₖ, from the lowest up."""
        return [self.low * self.ratio ** (2 * k + 1) for k in range(self.N)]

    def __str__(self) -> str:
        return f"Oustaloup's approximation on [{self.low:g}, {self.high:g}] rad/s with N = {self.N}"


@dataclass(frozen=True)
class Caputo:
    """The derivative's own integral over all the past, which the integrator keeps."""


Scheme: TypeAlias = Oustaloup | Caputo
