"""WECC's machine with saturating mutual inductances and a corrected field current."""

from gridmodes.services.core.devices.machines import Rotor, resistance, starting_current, stator_current
from gridmodes.services.core.devices.machines.wound import Axis, SubtransientSaliency, shaft_input
from gridmodes.services.core.modeling.blocks import Diagram
from gridmodes.services.core.modeling.parameters import named, per_unit, quantity
from gridmodes.services.core.modeling.saturation import exponential_factor
from gridmodes.services.core.symbolic.expression import Expr, clip
from gridmodes.services.core.symbolic.phasor import Phasor

_MOST_CORRECTION = 0.4  # of Kw·Id, either way


class Genqec(SubtransientSaliency):
    """GENROU's windings with subtransient saliency, in which the air-gap flux saturates every mutual inductance.

    Kw raises the field current under load. Unlike in the other machines, the speed multiplies the internal voltage.
    For salient poles, set X'q = Xq and T'qo = 0.
    """

    model = "GENQEC"
    checked_against = "its phasor diagram; GENROU where they overlap; the equations and field order in InterPSS"
    unlike_leakage = ("Xdp", "Xqp")

    fields = (
        *named(SATFLAG=quantity("shape of the saturation: 0 for exponential, or else GENROU's quadratic", default=1)),
        *SubtransientSaliency.fields,
    )
    Kw = per_unit("correction of the field current, per unit of d-axis current", 0)
    power_input = shaft_input(default=0)

    def define(self, m: Diagram) -> None:
        r, leakage = m.site.r_source, Phasor(m.site.r_source, self.Xl)
        start = 1 + self.saturation(abs(m.voltage() + leakage * starting_current(m)))
        rotor = Rotor(m, m.voltage() + Phasor(r, self.Xl + (self.Xq - self.Xl) / start) * starting_current(m))
        s = m.algebraic("saturation", start - 1)
        scale, v = 1 + s, rotor.voltage
        xd, xq = self.Xl + (self.Xdpp - self.Xl) / scale, self.Xl + (self.Xqpp - self.Xl) / scale

        i = rotor.seen(starting_current(m))
        d = Axis(m, ("eqp", "psi_kd"), v.im + xd * i.re, self.Xd, self.Xdp, self.Xdpp, self.Xl)
        q = Axis(m, ("edp", "psi_kq"), v.re - xq * i.im, self.Xq, self.Xqp, self.Xqpp, self.Xl)
        speed = 1 if m.dynamic_network else rotor.omega  # there, the equations of the stator's fluxes have it
        current = stator_current(m, Phasor(q.emf, d.emf) * speed - v, xd, xq)
        m.equate(s, self.saturation(abs(v + Phasor(resistance(m), self.Xl) * current) / speed))

        boost = 1 if self.Kw == 0 else 1 / (1 - clip(self.Kw * current.re, -_MOST_CORRECTION, _MOST_CORRECTION))
        ifd = d.load(current.re / scale, 0, m.setpoint("efd"), self.Td0p, self.Td0pp, scale=scale, boost=boost)
        q.load(-current.im / scale, 0, 0, self.Tq0p, self.Tq0pp, scale=scale)
        m.publish(ifd=ifd)
        torque = q.emf * current.re + d.emf * current.im + (xq - xd) * current.re * current.im
        rotor.couple(current, torque, self.H, self.D, self.power_input)

    def saturation(self, flux: Expr) -> Expr:
        if self.values["SATFLAG"] == 0:
            return exponential_factor(flux, 1.0, self.S10, 1.2, self.S12)
        return super().saturation(flux)
