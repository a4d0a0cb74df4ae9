"""Turbines and their governors."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from itertools import pairwise

from gridmodes.services.core.modeling.blocks import Diagram
from gridmodes.services.core.modeling.device import Device
from gridmodes.services.core.modeling.traits import Traits
from gridmodes.services.core.symbolic.expression import Expr, Value, as_expr, where

PM = "gen.{unit}.pm"
ON_TURBINE_RATING = Traits(governs=True, rating="Trate")


class Governor(Device):
    """Drives its machine's mechanical power. Its reference `pref` is a power on the machine's base."""

    role = "governor"
    traits = Traits(governs=True)

    def define(self, m: Diagram) -> None:
        pm = self.mechanical_power(m, m.read("gen.{unit}.omega") - 1)
        m.publish(pm=pm)
        m.drive(PM, pm)

    @classmethod
    def droop_of(cls, parameters: Mapping[str, float]) -> float:
        return cls.droop(parameters)

    @classmethod
    def droop(cls, parameters: Mapping[str, float]) -> float:
        """What a governor overrides if its permanent droop is not the field R."""
        return parameters.get("R", 0)

    @abstractmethod
    def mechanical_power(self, m: Diagram, slip: Expr) -> Expr:
        """The turbine's output, given the deviation of the speed."""


def rating(m: Diagram, Trate: Expr) -> Value:
    """The turbine's rating of `Trate` MW, per unit on the machine's base. Zero stands for that base."""
    return Trate / m.site.base_mva if Trate > 0 else 1


def load_bias(m: Diagram) -> Expr:
    """What a load controller adds to the reference, in the unit that the governor's own diagram has there."""
    return m.port("load_bias", 0)


def curve(u: Expr, points: Sequence[tuple[Value, Value]]) -> Expr:
    """Straight lines through points (x, y), which run on beyond the ends. With fewer than two points it is `u`.

    A point is passed over unless its x exceeds that of the last one taken.
    """
    taken = list(points[:1])
    for x, y in points[1:]:
        taken += [(x, y)] if x > taken[-1][0] else []
    value = u
    for k, ((x0, y0), (x1, y1)) in enumerate(pairwise(taken)):
        line = y0 + (y1 - y0) / as_expr(x1 - x0) * (u - x0)
        value = where(u < x0, value, line) if k else line
    return value
