"""How far out a determinant has roots, from the power of s with which it grows.

Well beyond k of its roots and well short of the rest, a determinant grows as s^k. So a few samples at ever larger
moduli tell how many roots there are, and where the last one lies, however large that is.
"""

import cmath
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import pairwise, takewhile

import numpy as np

from gridmodes.services.core.base.sparse_lu import SingularMatrixError, SparseLU
from gridmodes.services.core.eigen.counting.argument_principle import Logarithm, Logarithms
from gridmodes.services.core.eigen.search_result import FAR_ENOUGH, UnconfirmedBox

# The most rounding in log det that a count can work with. It leaves room for a prediction to magnify it, and still miss
# by far less than a step may. A smaller value would end the samples sooner, and leave more roots unproven.
QUIET = 1e-5
# In rad/s: the horizon of a determinant that stops short of its highest power. QZ sees no further either.
USUAL = 1e14
FARTHEST = 1e46  # rad/s: a count that goes further drowns in the rounding of its own outline
NEAR = (1e3, 1e4)
FAR = (FAR_ENOUGH, 1e8, 1e10, 1e12, USUAL, *(10.0**power for power in range(22, 303, 8)))


@dataclass(frozen=True)
class Horizon:
    powers: dict[float, float]  # of s, at each modulus that was sampled
    is_proven: bool  # whether no root can lie beyond the samples, or else rounding ended them
    usual: float  # a modulus beyond all roots of an ordinary size

    @cached_property
    def modulus(self) -> float:
        """Where a count is cut off."""
        return max([self.usual, *(20 * modulus for modulus in self.rises if USUAL < modulus <= FARTHEST)])

    @property
    def blind_beyond(self) -> float | None:
        """The modulus beyond which roots may have been overlooked, if there is one."""
        return None if self.is_proven else self.modulus

    @property
    def root_count(self) -> int:
        """Within the samples, conjugates included."""
        return round(max(self.powers.values(), default=0))

    @property
    def rises(self) -> list[float]:
        """The moduli at which the power shows more roots than at the one before."""
        return [far for (_, before), (far, power) in pairwise(self.powers.items()) if power > before + 0.05]

    @property
    def unconfirmed(self) -> tuple[UnconfirmedBox, ...]:
        """The roots that are too large to count."""
        beyond = max(self.rises, default=0)
        return (UnconfirmedBox(complex(-beyond), complex(beyond, beyond), None),) if beyond > FARTHEST else ()


def find_horizon(logarithms: Logarithms, degree: int) -> Horizon:
    """A modulus beyond all roots, from the power k = log₂ |det Δ(2s) / det Δ(s)| at each real s in `FAR`.

    `logarithms` gives log det, and `degree` is the most roots that the matrices' pattern allows. Once k is within 0.2
    of it, no root is left beyond. At a higher index, or where E has a hidden null space, the determinant never
    reaches that power. The samples then end where rounding begins to bring infinite eigenvalues in, or else with the
    range of floating-point numbers.
    """
    quiet, powers = partial(_is_quiet, logarithms), dict[float, float]()
    for modulus in takewhile(quiet, FAR):
        near, far = logarithms(np.array([modulus, 2 * modulus], complex)).real.tolist()
        power = (far - near) / math.log(2)
        if not math.isfinite(power):
            continue  # the sample has hit a root
        powers[modulus] = power
        if abs(power - degree) < 0.2:
            return Horizon(powers, True, 20 * min(modulus, USUAL))
    reached = max(powers or takewhile(quiet, NEAR), default=1e2)
    return Horizon(powers, reached == FAR[-1], min(reached, USUAL))


def logarithm_of(factor: Callable[[complex], SparseLU]) -> Logarithm:
    def logarithm(s: complex) -> complex:
        try:
            return factor(s).log_determinant()
        except SingularMatrixError:
            return complex(-math.inf)

    return logarithm


def one_by_one(logarithm: Logarithm) -> Logarithms:
    return lambda points: np.array([logarithm(s) for s in points.tolist()], complex)


def _is_quiet(logarithms: Logarithms, modulus: float) -> bool:
    """Whether log det is smooth there. It is tried at no round number, at which arithmetic might be exact."""
    s = modulus * cmath.exp(0.9j)
    below, here, above = logarithms(s * (1 + 1e-7 * np.arange(3))).real.tolist()
    return bool(abs(below - 2 * here + above) < QUIET)
