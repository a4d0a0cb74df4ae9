"""The blocks of a block diagram. Degenerate data is dealt with here, once: it leaves no state behind."""

import math
from collections.abc import Sequence
from itertools import zip_longest

from gridmodes.services.core.modeling.circuits import CircuitModel
from gridmodes.services.core.symbolic.expression import Expr, Value, as_expr, atan2, clip
from gridmodes.services.core.symbolic.phasor import Phasor

INF = math.inf
MEASURING_TIME = 0.04  # s: the lag of a frequency or a rate of change for which a model has no field of its own
_NO_RATE_LIMIT = 99  # per second: what data give for a rate that is not limited


class Diagram(CircuitModel):
    """What a device draws itself on. Each block takes a name for its state, then its input."""

    def gain(self, u: Expr, K: Value) -> Expr:
        """K·u. With K = 0, whatever feeds this block alone is left out."""
        return as_expr(0) if K == 0 else K * u

    def lag(
        self,
        name: str,
        u: Expr,
        T: Value,
        *,
        low: Value = -INF,
        high: Value = INF,
        start: Value | None = None,
        order: Value = 1,
    ) -> Expr:
        """1 / (1 + T s^order), with limits that it does not wind up beyond."""
        if u.value is not None or T == 0:
            return self.limit(name, u, low, high)
        y = self.state(name, start)
        self.fractional_rate(y, u - y, order, T, low, high)
        return y

    def servo(
        self,
        name: str,
        u: Expr,
        T: Value,
        rates: tuple[Value, Value],
        *,
        low: Value = -INF,
        high: Value = INF,
        start: Value | None = None,
        running: Value = 1,
    ) -> Expr:
        """A `lag` whose rate of change lies between `rates`, and which is frozen while `running` is 0."""
        if T == 0:
            free = (as_expr(rates[0]) <= -_NO_RATE_LIMIT) & (as_expr(rates[1]) >= _NO_RATE_LIMIT)
            self.expect(free, f"its block '{name}' has no time constant, so its rate is not limited")
            return self.limit(name, u, low, high)
        y = self.state(name, start)
        self.rate(y, running * self.limit(f"{name}_rate", (u - y) / T, *rates), 1, low, high)
        return y

    def sensor(self, name: str, u: Expr, T: Value) -> Expr:
        """A lag on a signal that is known before the device starts, such as a voltage or a speed."""
        return self.lag(name, u, T, start=u)

    def lead_lag(
        self, name: str, u: Expr, lead: Value, lag: Value, *, start: Value | None = None, order: Value = 1
    ) -> Expr:
        """(1 + lead·s^order) / (1 + lag·s^order). With no lag it is bypassed, as in PSS/E."""
        if lead == lag:
            return u
        if lag == 0:
            self.warn(f"its block '{name}' has a lead but no lag, and is bypassed")
            return u
        x = self.lag(name, u, lag, start=start, order=order)
        return x if lead == 0 else x + lead / lag * (u - x)

    def limited_lead_lag(self, name: str, u: Expr, lead: Value, lag: Value, low: Value, high: Value) -> Expr:
        """A lead-lag that does not wind up beyond its limits, because its state follows its limited output."""
        if lead == 0:
            return self.lag(name, u, lag, low=low, high=high)
        if lag == 0 or lead == lag:
            return self.limit(name, self.lead_lag(name, u, lead, lag), low, high)
        x = self.state(name)
        y = self.limit(name, x + lead / lag * (u - x), low, high)
        self.rate(x, y - x, lead)
        return y

    def rational(self, name: str, u: Expr, numerator: Sequence[Value], *factors: Sequence[Value]) -> Expr:
        """(1 + b₁s + b₂s² + …) over factors 1 + a₁s + a₂s², each given by its coefficients (a₁, a₂) or (a₁,)."""
        derivatives = [u]
        for k, factor in enumerate(factors, 1):
            if all(b == a for b, a in zip_longest(numerator, factor, fillvalue=0)):
                numerator = ()
            else:
                derivatives = self._divided(f"{name}{k}", derivatives, factor)
        if any(b != 0 for b in numerator[len(derivatives) - 1 :]):
            self.warn(f"its block '{name}' has more zeros than poles, and the highest powers of s are left out")
        return sum((b * d for b, d in zip(numerator, derivatives[1:], strict=False)), derivatives[0])

    def _divided(self, name: str, u: list[Expr], factor: Sequence[Value]) -> list[Expr]:
        """From a signal and its known derivatives, those of the signal divided by one factor."""
        if not factor or u[0].value is not None:
            return u
        *lower, highest = factor
        if highest == 0:
            return self._divided(name, u, lower)
        states = [self.state(name + "_rate" * k) for k in range(len(factor))]
        y: list[Expr] = [*states]
        for k, derivative in enumerate(u):
            y.append((derivative - y[k] - sum(a * y[k + j] for j, a in enumerate(lower, 1))) / highest)
        for state, rate in zip(states, y[1:], strict=False):
            self.rate(state, rate)
        return y

    def frequency(self, name: str, v: Phasor, T: Value = MEASURING_TIME) -> Expr:
        """The deviation in pu of the frequency of a phasor in the network's frame, seen through a lag T > 0.

        The state follows the phasor's angle, and only their difference is taken, so it never wraps.
        """
        angle = self.state(name, start=v.angle(), angle=True)
        ahead = v * Phasor.unit(angle).conjugate()
        error = atan2(ahead.im, ahead.re + 1e-12)  # the offset keeps the derivative finite on a dead bus
        self.rate(angle, error, T)
        return error / (T * self.site.omega_base)

    def washout(self, name: str, u: Expr, K: Value, T: Value, *, start: Value | None = None) -> Expr:
        """sK / (1 + sT): a washout with K = T, or a rate feedback. With K = 0 or T = 0 its output is zero."""
        if K == 0:
            return as_expr(0)
        if T == 0:
            self.warn(f"its block '{name}' is a derivative with no time constant, and is left out")
            return as_expr(0)
        return K / T * (u - self.lag(name, u, T, start=start))

    def integrator(
        self, name: str, u: Expr, *, low: Value = -INF, high: Value = INF, start: Value | None = None, order: Value = 1
    ) -> Expr:
        """1 / s^order, with limits that it does not wind up beyond. With no input it is a constant."""
        if u.value == 0:
            return self.setpoint(name, start)
        y = self.state(name, start)
        self.fractional_rate(y, u, order, 1, low, high)
        return y

    def pi(
        self,
        name: str,
        u: Expr,
        Kp: Value,
        Ki: Value,
        *,
        low: Value = -INF,
        high: Value = INF,
        start: Value | None = None,
        order: Value = 1,
    ) -> Expr:
        """Kp + Ki / s^order, with the integral and the sum each held between the limits. With Ki = 0 it is a gain."""
        integral = 0 if Ki == 0 else self.integrator(name, Ki * u, low=low, high=high, start=start, order=order)
        return self.limit(f"{name}_output", self.gain(u, Kp) + integral, low, high)

    def deadband(self, u: Expr, low: Value, high: Value) -> Expr:
        """Zero between `low` and `high`, and rising from zero outside."""
        return u if low == 0 and high == 0 else u - clip(u, low, high)
