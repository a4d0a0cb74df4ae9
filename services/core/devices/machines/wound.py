"""What PSS/E's machines with a field winding and dampers share."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from typing import ClassVar

from gridmodes.services.core.devices.machines import Machine, Rotor, starting_current
from gridmodes.services.core.modeling.blocks import Diagram
from gridmodes.services.core.modeling.parameters import Parameter, per_unit, seconds
from gridmodes.services.core.modeling.saturation import exponential_factor, quadratic_excess, saturation_doubts
from gridmodes.services.core.symbolic.expression import Expr, Value
from gridmodes.services.core.symbolic.phasor import J, Phasor


def flux_saturation() -> tuple[Parameter, Parameter]:
    """The fields S10 and S12."""
    return (
        Parameter("saturation at 1.0 pu flux", "pu", 0, negative_ok=False),
        Parameter("saturation at 1.2 pu flux", "pu", 0, negative_ok=False),
    )


def shaft_input(default: int) -> Parameter:
    """The field `power_input`, which DYR records lack."""
    choices = {0: "a torque, as in ANDES and most textbooks", 1: "a power that is divided by the speed, as in PSS/E"}
    return Parameter("what the turbine's output is taken for", default=default, choices=choices, dyr=False)


class WoundMachine(Machine):
    """Its armature resistance is the unit's source resistance. It publishes its field current `ifd`."""

    traits = replace(Machine.traits, electromagnetic=True)
    exponential: ClassVar[bool] = False  # the shape of its saturation curve, which is otherwise quadratic
    rising: ClassVar[tuple[tuple[str, ...], ...]]  # reactances, in the order that physics gives them
    unlike_leakage: ClassVar[tuple[str, ...]] = ()  # reactances whose difference from Xl is divided by

    Xd: Parameter
    Xq: Parameter
    Xdpp: Parameter
    Xl: Parameter
    S10: Parameter
    S12: Parameter

    def saturation(self, flux: Expr) -> Expr:
        if self.exponential:
            return exponential_factor(flux, 1.0, self.S10, 1.2, self.S12)
        return quadratic_excess(flux, 1.0, self.S10, 1.2, self.S12) / flux

    @property
    def q_share(self) -> Expr:
        """The q axis's saturation as a share of the d axis's."""
        return (self.Xq - self.Xl) / (self.Xd - self.Xl)

    def starting_rotor(self, m: Diagram) -> tuple[Rotor, Phasor]:
        """The rotor, and a first guess of the voltage behind X''d in its frame."""
        emf = m.voltage() + Phasor(m.site.r_source, self.Xdpp) * starting_current(m)
        saturated = emf * (1 + self.q_share * self.saturation(abs(emf)))
        rotor = Rotor(m, saturated + J * starting_current(m) * (self.Xq - self.Xdpp))
        return rotor, rotor.seen(emf)

    @classmethod
    def problems(cls, parameters: Mapping[str, float]) -> list[str]:
        equal = [name for name in cls.unlike_leakage if parameters[name] == parameters["Xl"]]
        return [
            *super().problems(parameters),
            *(f"{name} and Xl are both {parameters[name]:g}, and must differ" for name in equal),
        ]

    @classmethod
    def doubts(cls, parameters: Mapping[str, float]) -> list[str]:
        doubts = [
            f"{low} = {parameters[low]:g} exceeds {high} = {parameters[high]:g}"
            for chain in cls.rising
            for low, high in pairwise(chain)
            if parameters[low] > parameters[high]
        ]
        return doubts + saturation_doubts(1.0, parameters["S10"], 1.2, parameters["S12"])


class SubtransientSaliency(WoundMachine):
    """The fields of two windings on each axis, whose subtransient reactances may differ."""

    rising = (("Xl", "Xdpp", "Xdp", "Xd"), ("Xl", "Xqpp", "Xqp", "Xq"))

    Td0p = seconds("d-axis transient time constant T'do", positive=True)
    Td0pp = seconds("d-axis subtransient time constant T''do")
    Tq0p = seconds("q-axis transient time constant T'qo")
    Tq0pp = seconds("q-axis subtransient time constant T''qo")
    H = seconds("inertia constant", positive=True)
    D = per_unit("damping")
    Xd = per_unit("d-axis synchronous reactance", positive=True)
    Xq = per_unit("q-axis synchronous reactance", positive=True)
    Xdp = per_unit("d-axis transient reactance X'd", positive=True)
    Xqp = per_unit("q-axis transient reactance X'q", positive=True)
    Xdpp = per_unit("d-axis subtransient reactance X''d", positive=True)
    Xqpp = per_unit("q-axis subtransient reactance X''q", positive=True)
    Xl = per_unit("leakage reactance")
    S10, S12 = flux_saturation()


class Axis:
    """A transient winding and a damper on one axis of the rotor, and the subtransient voltage that they give."""

    def __init__(self, m: Diagram, names: tuple[str, str], start: Expr, X: Expr, Xp: Expr, Xpp: Expr, Xl: Expr) -> None:
        self._m, self._X, self._Xp, self._Xl = m, X, Xp, Xl
        self._share = (Xp - Xpp) / (Xp - Xl)
        self.transient, self._damper = m.state(names[0], start), m.state(names[1], start)
        self.emf = self.transient + self._share * (self._damper - self.transient)

    def load(
        self,
        current: Expr,
        saturation: Value,
        supply: Value,
        Tp: Expr,
        Tpp: Expr,
        *,
        scale: Value = 1,
        boost: Value = 1,
    ) -> Expr:
        """The current of the transient winding, given the stator's demagnetizing current and that of saturation.

        Both windings' currents are multiplied by `scale`, and the transient one's by `boost` too.
        """
        imbalance = self.transient - self._damper - (self._Xp - self._Xl) * current
        reaction = (self._X - self._Xp) * (current + self._share / (self._Xp - self._Xl) * imbalance)
        winding = (self.transient + reaction + saturation) * scale * boost
        self._m.rate(self.transient, supply - winding, Tp)
        self._m.rate(self._damper, imbalance * scale, Tpp)
        return winding
