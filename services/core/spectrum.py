"""The modes that a search found, and what can be concluded from them."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from gridmodes.services.core.arrays import Complexes, Indices, Reals


class ModeKind(StrEnum):
    REFERENCE = "reference"  # the zero eigenvalue of a free angle
    ZERO = "zero"  # any other zero eigenvalue: a drift that nothing restores
    REAL = "real"
    OSCILLATORY = "oscillatory"  # in a system of matrices, where no more can be said
    INTER_AREA = "inter-area"
    LOCAL = "local"
    CONTROL = "control"


@dataclass(frozen=True, kw_only=True)
class Spectrum:
    """Modes, the least damped first. A conjugate pair is one mode; a k-fold eigenvalue is k.

    The k modes of one eigenvalue have exactly equal values, and their rows are dual bases of its invariant subspaces:
    where it is defective, only the first right row need be an eigenvector. A part that is zero to within its error
    is exactly zero.
    """

    values: Complexes  # Im ≥ 0
    kinds: tuple[ModeKind, ...]
    residuals: Reals
    right: Complexes  # a row v for each mode, over all variables: (λE − A) v = 0
    left: Complexes  # a row w for each mode: w (λE − A) = 0 and w E v = 1, with no conjugation
    complete: bool  # whether the search is confirmed to have missed nothing that was asked for
    stable: bool | None  # None if the search cannot tell
    growth: float = 0.0  # the largest positive real part that the search met, also outside what was asked for


def damping_ratio(values: Complexes) -> Reals:
    """−Re λ / |λ|, and NaN at zero."""
    with np.errstate(invalid="ignore"):
        return -values.real / np.abs(values)


def frequency_hz(values: Complexes) -> Reals:
    """The frequency at which a mode rings."""
    return values.imag / (2 * np.pi)


def repeated(values: Complexes) -> list[Indices]:
    """The modes of each multiple eigenvalue."""
    _, labels, counts = np.unique(values, return_inverse=True, return_counts=True)
    return [np.flatnonzero(labels == label) for label in np.flatnonzero(counts > 1)]
