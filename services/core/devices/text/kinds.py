"""How each kind of text is wired to its unit or bus: where its inputs come from, and where its outputs go."""

from collections.abc import Mapping
from typing import ClassVar

from gridmodes.services.core.devices.compensators import kept_conductance
from gridmodes.services.core.devices.exciters import EFD, Exciter
from gridmodes.services.core.devices.governors import PM, Governor, load_bias
from gridmodes.services.core.devices.inverters import unit_power
from gridmodes.services.core.devices.inverters.converter import direction
from gridmodes.services.core.devices.machines import feed
from gridmodes.services.core.devices.stabilizers import Stabilizer
from gridmodes.services.core.devices.text import checks
from gridmodes.services.core.devices.text.drawing import Drawing
from gridmodes.services.core.modeling.blocks import Diagram
from gridmodes.services.core.modeling.device import Device
from gridmodes.services.core.modeling.text.outline import Outline
from gridmodes.services.core.modeling.traits import Traits
from gridmodes.services.core.symbolic.expression import Expr, Value
from gridmodes.services.core.symbolic.phasor import Phasor


class TextDevice(Device):
    outline: ClassVar[Outline]

    def drawn(self, m: Diagram, usual: Value, **given: Expr) -> list[Expr]:
        """The text's outputs. `given` has the inputs that `read` does not."""

        def read(key: str) -> Expr:
            return given[key] if key in given else self.read(m, key)

        return Drawing(m, self.outline, self.values, read, usual).outputs()

    def read(self, m: Diagram, key: str) -> Expr:
        """An input, as most kinds have it."""
        match key:
            case "v" | "vt":
                return abs(m.voltage())
            case "vref":
                return m.setpoint("vref", start=abs(m.voltage()))
            case "vs":
                return m.input("vs")
            case "frequency":
                return 1 + m.frequency("frequency.angle", m.voltage())
            case "qe":
                return unit_power(m).im
        return m.read(f"gen.{{unit}}.{key}")

    @classmethod
    def problems(cls, parameters: Mapping[str, float]) -> list[str]:
        return super().problems(parameters) or checks.problems(cls.outline, parameters)


class TextGovernor(Governor, TextDevice):
    def mechanical_power(self, m: Diagram, slip: Expr) -> Expr:
        return self.drawn(m, m.read(PM))[0]

    def read(self, m: Diagram, key: str) -> Expr:
        return m.setpoint("pref", start=m.read(PM)) + load_bias(m) if key == "pref" else super().read(m, key)

    @classmethod
    def droop(cls, parameters: Mapping[str, float]) -> float:
        return checks.droop(cls.outline, parameters)


class TextExciter(Exciter, TextDevice):
    """A load compensator acts through `v`, and limiters through `vref`."""

    def field_voltage(self, m: Diagram) -> Expr:
        return self.drawn(m, m.read(EFD))[0]

    def read(self, m: Diagram, key: str) -> Expr:
        signal = super().read(m, key)
        if key == "vref":
            return signal + m.port("vuel", 0) + m.port("voel", 0)
        return m.port("vc", signal) if key == "v" else signal


class TextStabilizer(Stabilizer, TextDevice):
    def output(self, m: Diagram) -> Expr:
        return self.drawn(m, 0)[0]


class TextCompensator(TextDevice):
    """A susceptance, on the unit's base."""

    role = "gen"
    traits = Traits(converter=True, compensator=True)

    def define(self, m: Diagram) -> None:
        v, size = m.voltage(), m.site.base_mva / m.site.system_mva
        b = size * self.drawn(m, m.site.q / size / v.squared())[0]
        m.inject(Phasor(kept_conductance(m, "start.g"), -b) * v)
        m.publish(q=b * v.squared() * m.site.connected)


class TextCurrentSource(TextDevice):
    """Active and reactive currents on the unit's base, which follow the voltage's angle as those of REGCA1 do."""

    role = "gen"
    traits = Traits(converter=True)

    def define(self, m: Diagram) -> None:
        v, start = abs(m.voltage()), _starting_power(m)
        p, q = m.algebraic("output.p", start.re), m.algebraic("output.q", start.im)
        ip, iq = self.drawn(m, start.re / v, p=p, q=q)
        current = Phasor(ip, -iq) * direction(m)
        power = m.voltage() * current.conjugate()
        m.equate(p, power.re)
        m.equate(q, power.im)
        feed(m, current)

    def read(self, m: Diagram, key: str) -> Expr:
        starts = {"pref": _starting_power(m).re, "qref": _starting_power(m).im}
        return m.setpoint(key, start=starts[key]) if key in starts else super().read(m, key)


def _starting_power(m: Diagram) -> Phasor:
    return Phasor(m.site.p, m.site.q) * (m.site.system_mva / m.site.base_mva)


BASES: Mapping[str, type[TextDevice]] = {
    "governor": TextGovernor,
    "exciter": TextExciter,
    "stabilizer": TextStabilizer,
    "compensator": TextCompensator,
    "current_source": TextCurrentSource,
}
