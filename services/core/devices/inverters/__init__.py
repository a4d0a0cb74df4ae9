"""Inverter plants, after WECC's generic models of the second generation.

A plant is a converter (`gen`), its electrical control (`inverter`) and a plant control (`plant`), each of which drives
the set points of the one before. Quantities are per unit on the unit's base. A positive reactive current supplies
reactive power. A [wind turbine](wind.md) adds its mechanical side. A grid-forming inverter, REGFMA1 or REGFMB1,
holds its electrical control itself.
"""

from gridmodes.services.core.modeling.blocks import Diagram
from gridmodes.services.core.symbolic.expression import Expr, Value, clip, maximum, minimum, sqrt
from gridmodes.services.core.symbolic.phasor import Phasor

LEAST_VOLTAGE = 0.01  # that a power is divided by
INSTANT = 0.005  # s: the lag with which a timer is set, or a value is sampled
_SWITCHING_BAND = 0.005


def left_by(current: Expr, total: Expr) -> Expr:
    """The current left for the other axis. Its last 0.01 pu fall linearly, to keep the slope finite."""
    square = maximum(total**2 - current**2, 0)
    return square / sqrt(maximum(square, 1e-4))


def within_circle(m: Diagram, ip: Expr, iq: Expr, total: Expr, active_first: bool, charges: bool) -> tuple[Expr, Expr]:
    """The active and reactive current within a limit on the total. The active one is negative only if it `charges`."""
    if active_first:
        ip = m.limit("active_current", ip, -total if charges else 0, total)
        return ip, m.limit("reactive_current", iq, -left_by(ip, total), left_by(ip, total))
    iq = m.limit("reactive_current", iq, -total, total)
    return m.limit("active_current", ip, -left_by(iq, total) if charges else 0, left_by(iq, total)), iq


def within_magnitude(m: Diagram, name: str, u: Phasor, most: Value) -> Phasor:
    """The phasor with its angle kept, and its magnitude cut to a limit."""
    size = abs(u)
    allowed = m.limit(name, size, high=most)
    return u if allowed is size else u * (1 - (size - allowed) / maximum(size, LEAST_VOLTAGE))


def unit_power(m: Diagram) -> Phasor:
    """The converter's output."""
    return on_unit_base(m, "gen.{unit}")


def on_unit_base(m: Diagram, element: str) -> Phasor:
    """The power that an element publishes on the system's base."""
    return Phasor(m.read(f"{element}.p"), m.read(f"{element}.q")) * (m.site.system_mva / m.site.base_mva)


def freezing_pi(
    m: Diagram, name: str, error: Expr, gains: tuple[Expr, Expr], limits: tuple[Expr, Expr], running: Value, start: Expr
) -> Expr:
    """Kp + Ki/s between limits. The integral is a constant if Ki is 0.

    It stands still while `running` is 0, and while it would push the output further beyond a limit.
    """
    (Kp, Ki), (low, high) = gains, limits
    integrates = bool(Ki != 0)
    integral = m.state(name, start) if integrates else m.setpoint(name, start)
    wanted = m.gain(error, Kp) + integral
    output = m.limit(f"{name}_output", wanted, low, high)
    if integrates:
        rise = Ki * error * running
        stopped = maximum(rise, 0) * exceeds(wanted, output) + minimum(rise, 0) * exceeds(output, wanted)
        m.rate(integral, rise - stopped, 1, low, high)
    return output


def ramp(v: Expr, low: Expr, high: Expr) -> Expr:
    """0 up to `low`, and 1 from `high` on."""
    return clip((v - low) / (high - low), 0, 1) if high > low else v >= high


def exceeds(v: Expr, threshold: Expr) -> Expr:
    """0 up to the threshold, and 1 from 0.005 pu beyond it.

    A control that switches on a signal which it moves itself can chatter about the threshold. The narrow ramp gives
    the mean of that chatter, where a sharp switch would leave the equations with no solution.
    """
    return clip((v - threshold) / _SWITCHING_BAND, 0, 1)
