"""The machines whose every inductance saturates."""

from gridmodes.services.core.devices.machines import Rotor, resistance, starting_current, stator_current
from gridmodes.services.core.devices.machines.wound import SubtransientSaliency, shaft_input
from gridmodes.services.core.modeling.blocks import Diagram
from gridmodes.services.core.modeling.parameters import Parameter, per_unit
from gridmodes.services.core.symbolic.expression import Expr, Symbol, Value, as_expr
from gridmodes.services.core.symbolic.phasor import Phasor


class _Saturating(SubtransientSaliency):
    """What WECC's types F and J share."""

    power_input: Parameter

    def define(self, m: Diagram) -> None:
        start = self._saturation(m, m.voltage(), starting_current(m), m.site.r_source)
        xq = self.Xl + (self.Xq - self.Xl) / (1 + self.Xq / self.Xd * start)
        rotor = Rotor(m, m.voltage() + Phasor(m.site.r_source, xq) * starting_current(m))
        saturation = m.algebraic("saturation", start)
        sd, sq = 1 + saturation, 1 + self.Xq / self.Xd * saturation
        xd, xq = self.Xl + (self.Xdpp - self.Xl) / sd, self.Xl + (self.Xqpp - self.Xl) / sq

        v, i, r = rotor.voltage, rotor.seen(starting_current(m)), resistance(m)
        edpp, eqpp = m.state("edpp", v.re + r * i.re - xq * i.im), m.state("eqpp", v.im + r * i.im + xd * i.re)
        current = stator_current(m, Phasor(edpp, eqpp) - v, xd, xq)
        m.equate(saturation, self._saturation(m, v, current, r))

        d = (self.Xd, self.Xdp, self.Xdpp, self.Td0p, self.Td0pp)
        q = (self.Xq, self.Xqp, self.Xqpp, self.Tq0p, self.Tq0pp)
        m.publish(ifd=_windings(m, "eqp", eqpp, current.re, sd, m.setpoint("efd"), d))
        _windings(m, "edp", edpp, -current.im, sq, 0, q)
        inner = v + current * r
        rotor.couple(current, inner.re * current.re + inner.im * current.im, self.H, self.D, self.power_input)

    def _saturation(self, m: Diagram, v: Phasor, current: Phasor, r: Expr) -> Expr:
        air_gap = v + Phasor(r, self.Xl) * current
        return self.saturation(abs(air_gap) + m.gain(abs(current), self.values.get("Kis", 0)))


class Gentpf(_Saturating):
    """WECC's type F: GENTPJ with saturation that depends on the air-gap flux alone.

    For salient poles, set X'q = Xq.
    """

    model = "GENTPF"
    checked_against = "GENTPJ with Kis = 0"

    power_input = shaft_input(default=0)


class Gentpj(_Saturating):
    """WECC's type J, with subtransient saliency. Saturation scales all its reactances and time constants.

    It depends on the air-gap flux and, through Kis, on the stator's current. With Kis = 0 this is GENTPF.
    For salient poles, set X'q = Xq.
    """

    model = "GENTPJ"
    checked_against = "its phasor diagram; GENROU and GENSAL where they overlap"

    Kis = per_unit("share of the stator's current in saturation", 0)
    power_input = shaft_input(default=0)


class Gentpj1(Gentpj):
    """GENTPJ under the name that PSS/E gives it."""

    model = "GENTPJ1"


def _windings(
    m: Diagram, name: str, emf: Symbol, current: Expr, s: Expr, supply: Value, data: tuple[Expr, ...]
) -> Expr:
    """The equations of an axis whose inductances are divided by `s`. Returns the transient winding's current."""
    X, Xp, Xpp, Tp, Tpp = data
    if Xp == Xpp:
        winding = s * emf + (X - Xp) * current
        m.rate(emf, supply - winding, Tp)
        return winding
    if as_expr(supply).value == 0 and Xp == X:
        m.rate(emf, -s * emf - (X - Xpp) * current, Tpp)
        return as_expr(0)
    transient = m.state(name, emf)
    winding = s * (transient + (X - Xp) / (Xp - Xpp) * (transient - emf))
    m.rate(transient, supply - winding, Tp)
    m.rate(emf, s * (transient - emf) - (Xp - Xpp) * current, Tpp)
    return winding
