"""The round-rotor machine."""

from collections.abc import Mapping
from itertools import pairwise

from gridmodes.services.core.devices.machines import Machine, Rotor, starting_current
from gridmodes.services.core.modeling.blocks import Diagram
from gridmodes.services.core.modeling.parameters import per_unit, seconds
from gridmodes.services.core.modeling.saturation import quadratic_excess
from gridmodes.services.core.symbolic.expression import Expr
from gridmodes.services.core.symbolic.phasor import J, Phasor


class Genrou(Machine):
    """Round rotor with two windings on each axis, and quadratic saturation of the subtransient flux.

    The armature resistance is the unit's source resistance.
    """

    model = "GENROU"
    checked_against = "PSS/E traces; ANDES's modes and traces of two cases"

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
    Xdpp = per_unit("subtransient reactance X''d = X''q", positive=True)
    Xl = per_unit("leakage reactance")
    S10 = per_unit("saturation at 1.0 pu flux", 0)
    S12 = per_unit("saturation at 1.2 pu flux", 0)

    def saturation(self, flux: Expr) -> Expr:
        return quadratic_excess(flux, 1.0, self.S10, 1.2, self.S12) / flux

    def define(self, m: Diagram) -> None:
        impedance = Phasor(m.site.r_source, self.Xdpp)
        q_share = (self.Xq - self.Xl) / (self.Xd - self.Xl)
        starting_emf = m.voltage() + impedance * starting_current(m)
        q_saturation = 1 + q_share * self.saturation(abs(starting_emf))
        rotor = Rotor(m, starting_emf * q_saturation + J * starting_current(m) * (self.Xq - self.Xdpp))

        start = rotor.seen(starting_emf)
        eqp, psi_kd = m.state("eqp", start.im), m.state("psi_kd", start.im)
        edp, psi_kq = m.state("edp", start.re), m.state("psi_kq", start.re)
        kd = (self.Xdp - self.Xdpp) / (self.Xdp - self.Xl)
        kq = (self.Xqp - self.Xdpp) / (self.Xqp - self.Xl)
        emf = Phasor(edp + kq * (psi_kq - edp), eqp + kd * (psi_kd - eqp))
        current = (emf - rotor.voltage) / impedance
        i_d, i_q, saturation = current.re, current.im, self.saturation(abs(emf))

        d_damper = eqp - psi_kd - (self.Xdp - self.Xl) * i_d
        q_damper = edp - psi_kq + (self.Xqp - self.Xl) * i_q
        ifd = eqp + (self.Xd - self.Xdp) * (i_d + kd / (self.Xdp - self.Xl) * d_damper) + saturation * emf.im
        iq1 = edp - (self.Xq - self.Xqp) * (i_q - kq / (self.Xqp - self.Xl) * q_damper) + saturation * q_share * emf.re
        m.rate(eqp, m.setpoint("efd") - ifd, self.Td0p)
        m.rate(psi_kd, d_damper, self.Td0pp)
        m.rate(edp, -iq1, self.Tq0p)
        m.rate(psi_kq, q_damper, self.Tq0pp)
        m.publish(ifd=ifd)
        rotor.couple(current, emf.re * i_d + emf.im * i_q, self.H, self.D)

    @classmethod
    def problems(cls, parameters: Mapping[str, float]) -> list[str]:
        equal = [name for name in ("Xd", "Xdp", "Xqp") if parameters[name] == parameters["Xl"]]
        negative = [name for name in ("S10", "S12") if parameters.get(name, 0) < 0]
        return [
            *super().problems(parameters),
            *(f"{name} and Xl are both {parameters[name]:g}, and must differ" for name in equal),
            *(f"{name} is {parameters[name]:g}, and must not be negative" for name in negative),
        ]

    @classmethod
    def doubts(cls, parameters: Mapping[str, float]) -> list[str]:
        pairs = [*pairwise(("Xl", "Xdpp", "Xdp", "Xd")), *pairwise(("Xdpp", "Xqp", "Xq"))]
        return [
            f"{low} = {parameters[low]:g} exceeds {high} = {parameters[high]:g}"
            for low, high in pairs
            if parameters[low] > parameters[high]
        ]
