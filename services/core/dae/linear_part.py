"""The linear part that devices are attached to: a grid's network, or a system of matrices."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from typing import NamedTuple, Protocol

import numpy as np

from gridmodes.services.core.base import names
from gridmodes.services.core.base.arrays import Indices, Reals, Sparse
from gridmodes.services.core.linear.model import DelayedTerm, FractionalTerm
from gridmodes.services.core.modeling.placement import Placement


class Relation(NamedTuple):
    """An algebraic variable with a linear equation: 0 = Σ weight · signal. It is one of the signals itself."""

    name: str
    weights: Mapping[str, float]


class Instruments(Protocol):
    """Signals that join the model only if something reads them, such as `branch.7-8:1.p` or `coi.omega`."""

    def names(self, prefix: str = "") -> Iterable[str]:
        """Those that cannot begin with `prefix` may be passed over, for speed."""

    def aliases(self) -> Iterable[str]:
        """Further names, which count only for a pattern that fits no other."""

    def provide(self, wanted: Collection[str]) -> Iterable[Placement | Relation]:
        """What measures these signals, named in lower case. Names that are not its own are passed over."""


@dataclass(frozen=True, kw_only=True)
class LinearPart:
    """E x' = A x + B u, before the devices add their terms."""

    variables: Sequence[str]
    start: Reals
    E: Sparse
    A: Sparse
    B: Sparse
    inputs: Sequence[str] = ()
    delayed: tuple[DelayedTerm, ...] = ()
    fractional: tuple[FractionalTerm, ...] = ()
    instruments: Instruments
    frame: str = ""  # the speed, in pu, at which the angles' frame turns, unless it is the nominal one
    omega_base: float = 0.0  # the nominal one, in rad/s

    @cached_property
    def places(self) -> dict[str, int]:
        """Of its variables, by their names in lower case."""
        return dict(zip(map(str.lower, self.variables), count()))

    @property
    def turning(self) -> Indices:
        """Its phasors that may be states, and so feel the frame: a row for each, with the places of its two parts."""
        return np.empty((0, 2), np.intp)

    def matching(self, pattern: str, known: Iterable[str]) -> list[str]:
        """The signals or inputs among `known` that fit a pattern."""
        return names.matching(pattern, known)
