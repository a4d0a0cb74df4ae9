"""The modes that a search found, and what can be concluded from them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from enum import StrEnum
from typing import Any

import numpy as np

from gridmodes.services.core.base.arrays import Complexes, Indices, Reals
from gridmodes.services.core.base.stored import stored


class ModeKind(StrEnum):
    REFERENCE = "reference"  # the zero eigenvalue of a free angle
    ZERO = "zero"  # any other zero eigenvalue: a drift that nothing restores
    REAL = "real"
    OSCILLATORY = "oscillatory"  # in a system of matrices, where no more can be said
    INTER_AREA = "inter-area"
    LOCAL = "local"
    CONTROL = "control"
    TORSIONAL = "torsional"  # the masses of a shaft swing against each other
    NETWORK = "network"  # inductors and capacitors ring
    CONVERTER = "converter"


@dataclass(frozen=True, kw_only=True)
class Scope:
    """Where a search looked. Each field that limits it is the finding `searched_FIELD`."""

    from_hz: float = 0.0
    to_hz: float = math.inf
    damping_below: float | None = None
    rightmost: int | None = None
    least_share: float | None = None  # that the units asked for have in each mode that is listed
    all_unstable: bool | None = None  # whether every growing mode was sought, also outside those limits
    dense: bool | None = None  # whether the whole spectrum was solved for
    right_of: float = -math.inf  # 1/s; a delay's roots are followed no deeper
    within_rad_per_s: float = math.inf  # beyond this modulus, rounding hides the eigenvalues

    @property
    def is_whole(self) -> bool:
        return (self.from_hz, self.to_hz, self.damping_below, self.rightmost) == (0, math.inf, None, None)

    def findings(self) -> dict[str, float]:
        limits = (field.name for field in fields(self) if getattr(self, field.name) != field.default)
        return {f"searched_{name}": getattr(self, name) for name in limits}

    @staticmethod
    def of_findings(findings: Mapping[str, float]) -> "Scope | None":
        names = (field.name for field in fields(Scope))
        found: dict[str, Any] = {name: findings[key] for name in names if (key := f"searched_{name}") in findings}
        return Scope(**found) if found else None


@stored("Spectrum")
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
    scope: Scope = Scope()


def damping_ratio(values: Complexes) -> Reals:
    """−Re λ / |λ|, and NaN at zero."""
    with np.errstate(invalid="ignore"):
        return -values.real / np.abs(values)


def damping_of(value: complex) -> float:
    """The damping ratio of one mode that is not zero."""
    return -value.real / abs(value)


def with_conjugates(values: Complexes) -> Complexes:
    """The whole of a real system's eigenvalues, from those with Im ≥ 0."""
    return np.concatenate([values, values[values.imag != 0].conj()])


def frequency_hz(values: Complexes) -> Reals:
    """The frequency at which a mode rings."""
    return values.imag / (2 * np.pi)


def repeated(values: Complexes) -> list[Indices]:
    """The modes of each multiple eigenvalue."""
    _, labels, counts = np.unique(values, return_inverse=True, return_counts=True)
    return [np.flatnonzero(labels == label) for label in np.flatnonzero(counts > 1)]
