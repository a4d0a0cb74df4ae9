"""The general governor."""

from collections.abc import Mapping

from gridmodes.services.core.devices.governors import ON_TURBINE_RATING, PM, Governor, load_bias, rating
from gridmodes.services.core.modeling.blocks import INF, Diagram
from gridmodes.services.core.modeling.parameters import per_unit, quantity, seconds, switch
from gridmodes.services.core.symbolic.expression import Expr, Value, as_expr, minimum

_STEP = 0.01  # s: stands for the time step that the published diagram has in its acceleration limiter


class Ggov1(Governor):
    """General governor and turbine: the least of a PID governor, a load limiter and an acceleration limiter.

    Each of the three follows the fuel order while another is in control. The data is on the turbine's rating.
    An isochronous governor has no `pref`. With Kimw, a slow loop brings the power to the set point `pmwset`.
    """

    model = "GGOV1"
    traits = ON_TURBINE_RATING
    checked_against = "an OpenIPSL trace, with no droop or dead time; the transfer function of its block diagram"

    Rselect = switch(
        "signal for the droop", {1: "electrical power", 0: "none", -1: "valve stroke", -2: "governor output"}, 1
    )
    Flag = switch("fuel flow", {0: "independent of the speed", 1: "proportional to the speed"}, 1)
    R = per_unit("permanent droop")
    Tpelec = seconds("power transducer time constant")
    maxerr = per_unit("upper limit of the speed error")
    minerr = per_unit("lower limit of the speed error")
    Kpgov = per_unit("governor proportional gain")
    Kigov = quantity("governor integral gain", "pu/s")
    Kdgov = per_unit("governor derivative gain")
    Tdgov = seconds("derivative's time constant")
    Vmax = per_unit("upper valve limit")
    Vmin = per_unit("lower valve limit")
    Tact = seconds("actuator time constant")
    Kturb = per_unit("turbine gain", positive=True)
    Wfnl = per_unit("fuel flow at no load")
    Tb = seconds("turbine lag")
    Tc = seconds("turbine lead")
    Teng = seconds("engine dead time")
    Tfload = seconds("load limiter time constant")
    Kpload = per_unit("load limiter proportional gain")
    Kiload = quantity("load limiter integral gain", "pu/s")
    Ldref = per_unit("load limit")
    Dm = per_unit("damping if positive; if negative, the power of the speed in the load limiter's signal")
    Ropen = quantity("greatest opening rate", "pu/s")
    Rclose = quantity("greatest closing rate, negative", "pu/s")
    Kimw = quantity("power controller gain", "1/s")
    Aset = quantity("acceleration limit", "pu/s")
    Ka = per_unit("acceleration limiter gain; 0 for no limiter")
    Ta = seconds("acceleration limiter time constant")
    Trate = quantity("turbine rating; 0 for the machine's base", "MW")
    db = per_unit("half the width of the speed error's deadband")
    Tsa = seconds("temperature detector lead")
    Tsb = seconds("temperature detector lag")
    Rup = quantity("greatest rise of the load limit; unused, as that is constant", "pu/s", 99)
    Rdown = quantity("greatest fall of the load limit; unused", "pu/s", -99)

    @classmethod
    def droop(cls, parameters: Mapping[str, float]) -> float:
        return parameters["R"] if parameters["Rselect"] else 0

    def mechanical_power(self, m: Diagram, slip: Expr) -> Expr:
        size = rating(m, self.Trate)
        start = self._stroke(m.read(PM) / size)
        order = m.algebraic("fuel_order", start)
        valve = m.servo("valve", order, self.Tact, (-abs(self.Rclose), self.Ropen), start=start)
        fuel = valve * (1 + slip) if self.Flag == 1 else valve

        error = m.deadband(self._droop(m, size, valve, order) + load_bias(m) - slip, -self.db, self.db)
        demand = self._governor(m, m.limit("error", error, self.minerr, self.maxerr), order, start)
        demand = m.limit("load", demand, high=self._load_limit(m, fuel, slip, order, start))
        demand = m.limit("acceleration", demand, high=self._acceleration_limit(m, slip, order, start))
        m.equate(order, m.limit("fuel_order", demand, self.Vmin, self.Vmax))

        heat = m.delay("heat", self.Kturb * (fuel - self.Wfnl), self.Teng)
        power = m.lead_lag("turbine", heat, lead=self.Tc, lag=self.Tb, start=heat)
        return size * (power - self.Dm * slip if self.Dm > 0 else power)

    def _stroke(self, power: Expr) -> Expr:
        """The valve's position at a steady power."""
        return power / self.Kturb + self.Wfnl

    def _droop(self, m: Diagram, size: Value, valve: Expr, order: Expr) -> Expr:
        """The deviation of the speed that the governor aims at."""
        if self.R == 0 or (self.Rselect == 0 and self.Kimw == 0):
            return as_expr(0)
        pe = m.read("gen.{unit}.pe")
        measured, aim = m.sensor("pelec", pe / size, self.Tpelec), as_expr(0)
        if self.Kimw != 0:
            shortfall = m.setpoint("pmwset", start=pe) / size - measured
            aim = m.integrator("power_control", self.Kimw * shortfall, low=-1.1 * self.R, high=1.1 * self.R)
        if self.Rselect == 1:
            return aim + self.R * (m.setpoint("pref", start=pe) / size - measured)
        if self.Rselect == 0:
            return aim
        reference = self._stroke(m.setpoint("pref", start=m.read(PM)) / size)
        return aim + self.R * (reference - (valve if self.Rselect == -1 else order))

    def _governor(self, m: Diagram, error: Expr, order: Expr, start: Expr) -> Expr:
        derivative = m.washout("derivative", error, self.Kdgov, self.Tdgov)
        if self.Kpgov == 0:
            rate = m.gain(error, self.Kigov)
            return derivative + m.integrator("reset", rate, low=self.Vmin, high=self.Vmax, start=start)
        return derivative + _following_pi(m, "reset", error, self.Kpgov, self.Kigov, order - derivative, start)

    def _load_limit(self, m: Diagram, fuel: Expr, slip: Expr, order: Expr, start: Expr) -> Value:
        if self.Kpload == 0 and self.Kiload == 0:
            return INF
        heat = fuel * (1 + slip) ** self.Dm if self.Dm < 0 else fuel
        detected = m.lead_lag("detector", heat, lead=self.Tsa, lag=self.Tsb, start=start)
        margin = self._stroke(self.Ldref) - m.lag("temperature", detected, self.Tfload, start=start)
        Kp = self.Kiload * _STEP if self.Kpload == 0 else self.Kpload
        limit = _following_pi(m, "load_reset", margin, Kp, self.Kiload, order, start)
        return minimum(limit, 1) if self.Vmax > 1 else limit

    def _acceleration_limit(self, m: Diagram, slip: Expr, order: Expr, start: Expr) -> Value:
        if self.Ka == 0:
            return INF
        margin = self.Aset - m.washout("speed", slip, 1, _STEP if self.Ta == 0 else self.Ta)
        return _following_pi(m, "last_order", margin, self.Ka * _STEP, self.Ka, order, start)


def _following_pi(m: Diagram, name: str, error: Expr, Kp: Expr, Ki: Expr, order: Expr, start: Expr) -> Expr:
    """Kp + Ki/s for as long as its output is the `order`. Otherwise its integral follows that, and cannot wind up."""
    return Kp * error + (m.initial(name, order) if Ki == 0 else m.lag(name, order, Kp / Ki, start=start))
