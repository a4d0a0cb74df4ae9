"""The blocks of a controller. Each has its fields, its equations, and its exact transfer function.

Unlike a device's blocks they keep their states where a gain is zero or a lead cancels a lag, because events, maps
and sensitivities move those values.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, TypeAlias

from msgspec import Struct

if TYPE_CHECKING:  # the study file is made of these classes too, and the command must start quickly
    from gridmodes.services.core.arrays import Complexes
    from gridmodes.services.core.modeling.blocks import Diagram
    from gridmodes.services.core.symbolic.expression import Expr

    Fields: TypeAlias = Mapping[str, Expr]


class BaseBlock(Struct, frozen=True, kw_only=True, tag_field="type", forbid_unknown_fields=True):
    @property
    def kind(self) -> str:
        """Its `type` in a study file."""
        return str(self.__struct_config__.tag)

    def problems(self) -> Iterator[str]:
        """Why this block makes no sense."""
        raise NotImplementedError

    @staticmethod
    def draw(m: Diagram, name: str, u: Expr, p: Fields) -> Expr:
        """Write the block's equations from its fields `p`, and return its output. `name` prefixes its states."""
        raise NotImplementedError

    def transfer(self, s: Complexes) -> Complexes:
        """The gain for small signals."""
        raise NotImplementedError

    def _must_be_positive(self, field: str) -> Iterator[str]:
        if getattr(self, field) <= 0:
            yield f"{field} is {getattr(self, field):g}, and must be positive"


class Washout(BaseBlock, frozen=True, kw_only=True, tag="washout"):
    """sT / (1 + sT)."""

    T: float

    def problems(self) -> Iterator[str]:
        return self._must_be_positive("T")

    @staticmethod
    def draw(m: Diagram, name: str, u: Expr, p: Fields) -> Expr:
        return u - m.lag(f"{name}.x", u, p["T"])

    def transfer(self, s: Complexes) -> Complexes:
        return s * self.T / (1 + s * self.T)


class LeadLag(BaseBlock, frozen=True, kw_only=True, tag="lead_lag"):
    """(1 + sT1) / (1 + sT2)."""

    T1: float
    T2: float

    def problems(self) -> Iterator[str]:
        if self.T1 != 0 or self.T2 != 0:
            yield from self._must_be_positive("T2")

    @staticmethod
    def draw(m: Diagram, name: str, u: Expr, p: Fields) -> Expr:
        if p["T2"] == 0:
            return u
        x = m.lag(f"{name}.x", u, p["T2"])
        return x + p["T1"] / p["T2"] * (u - x)

    def transfer(self, s: Complexes) -> Complexes:
        return (1 + s * self.T1) / (1 + s * self.T2)


class Lag(BaseBlock, frozen=True, kw_only=True, tag="lag"):
    """1 / (1 + sT)."""

    T: float

    def problems(self) -> Iterator[str]:
        if self.T < 0:
            yield f"T is {self.T:g}, and must not be negative"

    @staticmethod
    def draw(m: Diagram, name: str, u: Expr, p: Fields) -> Expr:
        return m.lag(f"{name}.x", u, p["T"])

    def transfer(self, s: Complexes) -> Complexes:
        return 1 / (1 + s * self.T)


class Pid(BaseBlock, frozen=True, kw_only=True, tag="pid"):
    """Kp + Ki / s + Kd s / (1 + sTf). A zero Ki or Kd leaves no state, which would be a false mode."""

    Kp: float = 0.0
    Ki: float = 0.0
    Kd: float = 0.0
    Tf: float = 1e-4

    def problems(self) -> Iterator[str]:
        return self._must_be_positive("Tf")

    @staticmethod
    def draw(m: Diagram, name: str, u: Expr, p: Fields) -> Expr:
        integral = 0 if p["Ki"] == 0 else m.integrator(f"{name}.integral", p["Ki"] * u)
        return p["Kp"] * u + integral + m.washout(f"{name}.derivative", u, p["Kd"], p["Tf"])

    def transfer(self, s: Complexes) -> Complexes:
        return self.Kp + (self.Ki / s if self.Ki else 0) + self.Kd * s / (1 + s * self.Tf)


class Limit(BaseBlock, frozen=True, kw_only=True, tag="limit"):
    """Holds the signal between `min` and `max`."""

    min: float
    max: float

    def problems(self) -> Iterator[str]:
        if not self.min <= 0 <= self.max or self.min == self.max:
            yield f"the range from min = {self.min:g} to max = {self.max:g} must include 0, the signal's value at rest"

    @staticmethod
    def draw(m: Diagram, name: str, u: Expr, p: Fields) -> Expr:
        return m.limit(f"{name}.limit", u, p["min"], p["max"])

    def transfer(self, s: Complexes) -> Complexes:
        return 0 * s + 1


class Noise(BaseBlock, frozen=True, kw_only=True, tag="noise"):
    """Adds normal noise in a simulation: independent samples every `interval` seconds, joined by lines."""

    sigma: float
    interval: float = 0.01
    seed: int = 0

    def problems(self) -> Iterator[str]:
        yield from self._must_be_positive("interval")
        if self.sigma < 0:
            yield f"sigma is {self.sigma:g}, and must not be negative"
        if not 0 <= self.seed < 2**53 or self.seed % 1:
            yield f"seed is {self.seed:g}, and must be a whole number from 0 to 2^53"

    @staticmethod
    def draw(m: Diagram, name: str, u: Expr, p: Fields) -> Expr:
        return u + p["sigma"] * m.input(f"{name}.noise")

    def transfer(self, s: Complexes) -> Complexes:
        return 0 * s + 1


Block: TypeAlias = Washout | LeadLag | Lag | Pid | Limit | Noise
