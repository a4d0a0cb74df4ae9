"""What a simulation is asked to do. Times are in seconds, impedances per unit on the system's base."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeAlias

from gridmodes.services.core.base import names
from gridmodes.services.core.base.diagnostics import InputError
from gridmodes.services.core.base.inputs import SIZE_RULE, is_absurd
from gridmodes.services.core.linear.fractional_schemes import Scheme
from gridmodes.services.core.options.simulation import MOST_STEPS, Stepping

METHODS = ("trapezoidal", "bdf2", "backward-euler")


@dataclass(frozen=True)
class Fault:
    """A three-phase fault to ground, at the bus that `element` names."""

    at: float
    element: str
    until: float = math.inf
    r: float = 0.0
    x: float = 1e-4


@dataclass(frozen=True)
class LineFault(Fault):
    """The same on the line that `element` names, at this share of its length from the bus that is named first."""

    distance: float = 0.5

    def cleared_by_opening(self, reclose: float = math.inf) -> "tuple[Event, ...]":
        """The fault, and the opening of its line when it ends."""
        return (self, Trip(self.until, self.element, reclose)) if math.isfinite(self.until) else (self,)


@dataclass(frozen=True)
class Trip:
    """The elements that fit a name are disconnected, and connected again at `until`."""

    at: float
    element: str
    until: float = math.inf


@dataclass(frozen=True)
class Change:
    """References or parameters take these values or, if `relative`, move by them."""

    at: float
    values: Mapping[str, float]
    relative: bool = False


Event: TypeAlias = Fault | Trip | Change


class SimulationRequest(Stepping, frozen=True):
    tolerance: float = 1e-6
    events: tuple[Event, ...] = ()
    scheme: Scheme | None = None  # for fractional derivatives; None for Caputo in a system and Oustaloup in a grid

    def __post_init__(self) -> None:
        if not 0 < self.until < math.inf:
            raise InputError(f"a simulation's `until` must be a positive time, not {self.until:g}", key=("until",))
        if is_absurd(self.until):
            raise InputError(f"a simulation's `until` is {self.until:g}, and must {SIZE_RULE}")
        if self.step is not None and not 0 < self.step <= self.until:
            raise InputError(f"a simulation's `step` must be positive and at most `until`, not {self.step:g}")
        if self.step is not None and self.until / self.step > MOST_STEPS:
            raise InputError(
                f"a simulation may have {MOST_STEPS:,} steps, and this one has {self.until / self.step:.3g}",
                key=("step",),
            )
        if not 1e-10 <= self.tolerance <= 0.1:
            raise InputError(
                f"a simulation's `tolerance` must lie between 1e-10 and 0.1, not {self.tolerance:g}", key=("tolerance",)
            )
        if self.method not in METHODS:
            raise InputError(
                f"{names.unknown(self.method, METHODS, 'method').message}; choose from {', '.join(METHODS)}",
                key=("method",),
            )
        for event in self.events:
            if problem := _problem(event):
                raise InputError(f"the event at {event.at:g} s: {problem}")


def _problem(event: Event) -> str | None:
    if not 0 <= event.at < math.inf:
        return "time starts at 0, and must be finite"
    if isinstance(event, Change):
        wrong = [name for name, value in event.values.items() if not math.isfinite(value)]
        return f"{wrong[0]} needs a finite value" if wrong else None
    if not event.until > event.at:
        return f"it cannot end at {event.until:g} s, since `until` must come after `at`"
    if isinstance(event, Fault) and not (0 <= event.r < math.inf and 0 <= event.x < math.inf):
        return "a fault's r and x must be finite and not negative"
    if isinstance(event, LineFault) and not 0 <= event.distance <= 1:
        return f"a fault's distance is a share of its line, from 0 to 1, and not {event.distance:g}"
    return None
