"""Implicit steps through one stretch of time in which the equations do not change."""

import math
from functools import cached_property

import numpy as np

from gridmodes.services.core.base.arrays import Indices, Mask, Reals
from gridmodes.services.core.base.compiled import compiled
from gridmodes.services.core.dae.system import Dae
from gridmodes.services.core.symbolic.program import run
from gridmodes.services.integration import newton
from gridmodes.services.integration.newton import Entries
from gridmodes.services.integration.solvers import TOLERANCE, Effort, Rescuer, Solver

SHORT_STEP = 1e-3  # s: the step while a switch is held
_FASTEST_DEVICE = 1e4  # 1/s
_CREEPING = 1e-6  # 1/s: a limit that closes in more slowly than this is taken to stand still
_POINTS = 5  # that the predictor passes through


class Stepper:
    """Advances E x' = f(z) in place, by backward Euler, the trapezoidal rule or BDF2 with steps of any length.

    Each step solves α E (x − x₀) = f(z) + c by Newton's method, from a polynomial through the last points (Hairer and
    Wanner, Solving ODEs II, 1996). The three have α = 1/h, 2/h and 1/h + 1/(h + h₋₁). `make_consistent` comes first,
    and then each `attempt` that is good enough is followed by `accept`.
    """

    def __init__(
        self, dae: Dae, frozen: Mask, z: Reals, method: str, effort: Effort, earlier: "Stepper | None"
    ) -> None:
        """It takes the place of any `earlier` one."""
        self._dae, self._z, self._method, self._effort = dae, z, method, effort
        self._x = z[: dae.size]
        self._frozen = frozen
        self._solver: Solver = Solver(dae, frozen, effort, earlier._solver if earlier else None)
        effort.nonzeros = len(self._solver.equations.matrix.rows)
        self._E = dae.E.tocsr()
        self._moving = (abs(self._E).sum(axis=1) > 0) & ~frozen  # the differential equations
        self.states = np.flatnonzero((abs(self._E).sum(axis=0) > 0) & ~frozen)
        self._past = np.zeros((_POINTS, dae.size))  # a ring of the last points
        self._past[0] = self._x
        self._ages: dict[int, float] = {0: 0.0}  # by row of that ring, from the latest back
        self._rate = np.zeros(dae.size)  # E x' at the latest point
        self._sides = self._last_sides = np.zeros(len(dae.bounded), np.int8)  # of the limits that hold
        self._alpha, self._c = 0.0, np.zeros(dae.size)
        self.held = self.jumped = self._rescued = False  # as in `Rescuer`, of the last attempt
        self.time_scale = self._time_scale()

    @property
    def latest(self) -> Reals:
        return np.asarray(self._past[next(iter(self._ages))])

    @property
    def order(self) -> int:
        """The order to which `error` measures a step."""
        return 1 if self._method == "backward-euler" or len(self._ages) < 3 else 2

    def make_consistent(self) -> bool:
        """Solve the algebraic equations, and jump as an inconsistent start does. False if that fails.

        Very short backward Euler steps do both for any E, and the first few absorb the impulses of a higher index.
        Extrapolating the next three back to the start undoes the time that has passed.
        """
        self._alpha, points = 1e4 / self.time_scale, [self._x.copy()]
        while len(points) < 6 and self._solve(TOLERANCE / 100):
            self.latest[:] = self._x
            points.append(self._x.copy())
        if len(points) == 6:
            self._x += 10 * (points[3] - points[5]) - 15 * (points[4] - points[5])
            unmoved = np.abs(self._x - points[0]) < 1e-11 * np.abs(points[0]).max()  # but for rounding
            self._x[unmoved] = points[0][unmoved]
        else:
            self._x[:] = self.latest
            if not self._rescue():
                return False
        self._begin()
        return True

    def attempt(self, h: float) -> bool:
        """Put the solution one step ahead in `z`. False if Newton's method fails."""
        self._alpha, self._c = self._formula(h)
        self._x[:] = self._extrapolated(h, _POINTS)
        short = h < 2.5 * SHORT_STEP
        if not (short and self.held) and ((converged := self._solve(TOLERANCE)) or not short):
            return converged
        self._x[:] = self._extrapolated(h, 2)
        return self._rescue()

    def error(self, h: float) -> Reals:
        """The size of the last attempt's local error in each of `states`, from its distance to a prediction."""
        if len(self._ages) == 1 or self._rescued:
            return np.zeros(len(self.states))
        spans = [h + age for age in self._ages.values()][: self.order + 1]
        if self.order == 1:
            share = h / spans[1]
        elif self._method == "bdf2":
            share = h * spans[1] / (spans[2] * (h + spans[1]))
        else:
            share = h * h / (2 * spans[1] * spans[2])
        distance = np.abs(self._x - self._extrapolated(h, len(spans)))
        distance[self._dae.bounded[(self._sides != 0) & (self._last_sides != 0)]] = 0
        return np.asarray(share * distance[self.states])

    def accept(self, h: float) -> None:
        side = self._sides
        self._rate = _rate_of(self._solver.equations.E, self._x, self.latest, self._alpha, self._c)
        if side.any():
            held = self._dae.bounded[side != 0]
            moved = self._x[held] - self.latest[held]
            self._rate[held] = (side == self._last_sides)[side != 0] * moved / h  # that of the limit itself
            if len(pushed := held[self._rate[held] * side[side != 0] < -_CREEPING]):
                # A state with no rate of its own, such as a backlash, must not fly on when its limit stops.
                self._rate[pushed] *= self._own_rates(pushed) != 0
        self._last_sides = side.copy()
        rows = list(self._ages)
        row = len(rows) if len(rows) < _POINTS else rows.pop()
        self._past[row] = self._x
        self._ages = {row: 0.0} | {older: self._ages[older] + h for older in rows}
        if self.jumped:  # the past says nothing of what follows
            self._past[0], self._ages = self._x, {0: 0.0}
        self._effort.steps += 1

    def worst_equation(self) -> str:
        """The variable whose equation the last attempt missed most."""
        newton.residual(self._solver.equations, self._z, self.latest, self._alpha, self._c)
        misses = np.abs(self._solver.equations.residual) / np.where(self._moving, self._alpha, 1)
        return self._dae.variables[int(np.nan_to_num(misses, nan=np.inf).argmax())]

    def _own_rates(self, states: Indices) -> Reals:
        """f(z) in these rows. Only the groups of devices that add to them are evaluated."""
        f, wanted, sums = self._dae.f, np.zeros(self._dae.size, bool), np.zeros(self._dae.size)
        wanted[states], sums[states] = True, f.linear[states] @ self._z
        needed = np.array([wanted[terms.rows].any() for terms in f.terms], bool)
        run(f.program._replace(kernels=f.program.kernels[needed]), self._z, sums)
        return sums[states]

    def _begin(self) -> None:
        """Make the values in `z` the first point."""
        self.latest[:] = self._x
        self._rate = np.where(self._moving, self._dae.f(self._z), 0.0)
        self._last_sides = self._sides.copy()
        self._rate[self._dae.bounded[self._last_sides != 0]] = 0

    def _formula(self, h: float) -> tuple[float, Reals]:
        """The α and c of a step. BDF2 starts with the trapezoidal rule, which has its order."""
        if self._method == "backward-euler":
            return 1 / h, np.zeros_like(self._rate)
        if self._method == "trapezoidal" or len(self._ages) == 1:
            return 2 / h, self._rate
        row, before = list(self._ages.items())[1]
        c = self._E @ (self.latest - self._past[row]) * (h / (before * (h + before)))
        held = self._dae.bounded[self._last_sides != 0]
        c[held] = self._rate[held] * h / (h + before)
        return 1 / h + 1 / (h + before), c

    def _extrapolated(self, h: float, points: int) -> Reals:
        ages, weights = list(self._ages.items())[:points], np.zeros(_POINTS)
        for row, age in ages:
            weights[row] = math.prod((h + other) / (other - age) for _, other in ages if other != age)
        return _combined(weights, self._past)

    def _solve(self, tolerance: float) -> bool:
        self.held = self.jumped = self._rescued = False
        self._sides = self._solver.equations.limits.side
        tolerance *= max(1e-6 * np.abs(self.latest).max(), 1)  # the rounding of a huge variable spills into others
        return self._solver.solve(self._z, self.latest, self._alpha, self._c, tolerance)

    def _rescue(self) -> bool:
        rescuer = self._rescuer
        if not rescuer.solve(self._z, self.latest, self._alpha, self._c):
            return False
        self.held, self.jumped, self._rescued = rescuer.held, rescuer.jumped, True
        self._sides = rescuer.equations.limits.side
        return True

    @cached_property
    def _rescuer(self) -> Rescuer:
        return Rescuer(self._dae, self._frozen, self._effort)

    def _time_scale(self) -> float:
        """A time within which no state can move much."""
        slopes = abs(self._dae.f.linear[:, : self._dae.size]).sum(axis=1)[self._moving]
        fastest = (slopes / abs(self._E).sum(axis=1)[self._moving]).max(initial=0)
        return 1 / (max(float(fastest), _FASTEST_DEVICE if self._dae.layout.groups else 0) or 1)


@compiled
def _rate_of(E: Entries, x: Reals, x0: Reals, alpha: float, c: Reals) -> Reals:
    """E x' at the end of a step, which is α E (x − x₀) − c."""
    rate = -c
    for k in range(len(E.values)):
        rate[E.rows[k]] += alpha * (E.values[k] * (x[E.columns[k]] - x0[E.columns[k]]))
    return rate


@compiled
def _combined(weights: Reals, points: Reals) -> Reals:
    """`weights @ points`. BLAS would start threads for that, which go on spinning on the solver's cores."""
    total = np.zeros(points.shape[1])
    for i in range(len(total)):
        for k in range(_POINTS):
            total[i] += weights[k] * points[k, i]
    return total
