"""Tunes the stabilizers of some units together, on the reduced scenarios.

The cost is a norm of every mode's shortfall in damping, in percentage points. It does not depend on the order of the
modes, so it stays smooth where two trade places. A small further cost prefers low gains, and a phase that cancels the
exciter's lag. SciPy's SLSQP minimizes the sum within the settings' limits, with exact gradients from the residues.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy import optimize

from gridmodes.services.core.base.arrays import Complexes, Indices, Reals
from gridmodes.services.core.linear.spectrum import damping_ratio
from gridmodes.services.stability.design import closed_loop
from gridmodes.services.stability.design.closed_loop import Stabilizers
from gridmodes.services.stability.design.reduction import ReducedScenario
from gridmodes.services.stability.design.scenarios import PHASE_HZ, PHASE_POINTS
from gridmodes.services.stability.design.stabilizers import GAIN, Structure, compensation

CUSHION = 0.25  # points of damping that the cost asks for beyond the goal, so that its minimum meets the goal
SLACK = 0.03  # points beyond the goal at which a reduced scenario passes; it covers the error of the reduction
SMOOTHING = 0.1  # points
MARGIN_WEIGHT = 5.0  # of a mode that grows within the gain margin, against one that lacks damping
GAIN_COST, PHASE_COST = 0.05, 0.05  # points for each unit: at the greatest gain, and for a phase error of 1 rad
MOST_EXCHANGES = 8
MODERATE_GAIN = 5.0

_SWINGS = (PHASE_HZ > 0.2) & (PHASE_HZ < 2)


class Condition(NamedTuple):
    """A scenario that must meet the goal; or one that must stay stable with a unit's gain changed by a factor."""

    scenario: int
    unit: int = -1
    factor: float = 1.0


class Tuned(NamedTuple):
    stabilizers: Stabilizers
    worst: float  # the largest shortfall under any condition, in points
    total: float  # the 2-norm of all shortfalls in the scenarios

    @property
    def passes(self) -> bool:
        return self.worst <= -SLACK


@dataclass
class Tuner:
    structure: Structure
    gain_margin_db: float
    phase_offset: Callable[[int], Reals]  # of a unit's exciter and input filter together, at `PHASE_HZ`
    tick: Callable[[], None]
    reductions: Sequence[ReducedScenario] = ()
    _binding: list[Condition] = field(default_factory=list)

    def tuned(self, start: Stabilizers, *, power: int = 2, steps: int = 30, thorough: bool = False) -> Tuned:
        """Optimize under the few conditions that bind, and take in the worst of the others until none is worse.

        Unless `thorough`, it stops as soon as the goal is met, and spends little on a design that is far from it.
        """
        stabilizers, known = start, self._shortfalls(start, margins=False)
        self._binding = [each for each in self._binding[-3:] if each.unit < 0 or each.unit in start.units]
        for exchange in range(MOST_EXCHANGES if len(start.units) else 0):
            worst = {condition: lacking.max(initial=-math.inf) for condition, lacking in known.items()}
            bound = max([-SLACK, *(worst.get(condition, -math.inf) + 0.05 for condition in self._binding)])
            bound = -SLACK if bound < 0.05 - SLACK else bound
            fresh = [c for c in sorted(worst, key=lambda c: -worst[c]) if c not in self._binding and worst[c] > bound]
            if exchange and not (fresh and (thorough or exchange < 2 or bound < 1)):
                break
            self._binding += fresh[:2] or ([] if self._binding else [max(worst, key=lambda c: worst[c])])
            stabilizers = self._minimized(stabilizers, power, steps, thorough)
            known = self._shortfalls(stabilizers, margins=thorough)
        nominal = np.concatenate([lacking for condition, lacking in known.items() if condition.unit < 0])
        largest = max(lacking.max(initial=-math.inf) for lacking in known.values())
        return Tuned(stabilizers, largest, float(np.linalg.norm(np.maximum(nominal + CUSHION, 0))))

    def textbook(self, units: Indices) -> Stabilizers:
        """For each unit, the start of moderate gain that best cancels its exciter's lag."""
        starts = self.structure.starts()
        starts[:, 0] = math.log(MODERATE_GAIN)
        starts = self.structure.within_limits(starts)
        wrapped = np.angle(compensation(starts, PHASE_POINTS[_SWINGS])[0])
        phases = np.unwrap(wrapped, axis=0)
        errors = (((phases + self.phase_offset(unit)[_SWINGS, None]) ** 2).sum(axis=0) for unit in units.tolist())
        return Stabilizers(units, starts[[each.argmin() for each in errors]])

    def missing(self, stabilizers: Stabilizers) -> float:
        """The largest shortfall in the scenarios that bind, with these settings as they are."""
        reductions = [self.reductions[k] for k in {condition.scenario for condition in self._binding}]
        return max(p.goal.shortfalls(closed_loop.eigenvalues(p, stabilizers)).max(initial=-1) for p in reductions)

    def _shortfalls(self, stabilizers: Stabilizers, *, margins: bool) -> dict[Condition, Reals]:
        """Of each mode in each scenario. The gain margins are tried if asked for, or if all scenarios pass."""
        found, stable = {}, []
        for k, reduction in enumerate(self.reductions):
            values = closed_loop.all_eigenvalues(reduction, stabilizers)
            found[Condition(k)] = 100 * reduction.goal.shortfalls(values)
            stable += [k] if (values.real < 0).all() else []
        if margins or all((lacking <= -SLACK).all() for lacking in found.values()):
            for condition in self._margin_conditions(stabilizers, stable):
                self.tick()
                values = closed_loop.eigenvalues(self.reductions[condition.scenario], _under(condition, stabilizers))
                found[condition] = self._lacking(condition, values)[0]
        return found

    def _margin_conditions(self, stabilizers: Stabilizers, scenarios: Sequence[int]) -> Iterator[Condition]:
        factor = 1.02 * 10 ** (self.gain_margin_db / 20)
        for k in scenarios if self.gain_margin_db else ():
            yield from (Condition(k, unit, by) for unit in stabilizers.units.tolist() for by in (factor, 1 / factor))

    def _lacking(self, condition: Condition, values: Complexes) -> tuple[Reals, Complexes]:
        """Each mode's shortfall in points, and the g for which a move δλ changes it by Re(g δλ)."""
        gradient = np.asarray(1j * values.imag * values.conj() / abs(values) ** 3, complex)
        if condition.unit >= 0:
            return -100 * MARGIN_WEIGHT * damping_ratio(values), 100 * MARGIN_WEIGHT * gradient
        demand, slope = self.reductions[condition.scenario].goal.demand(values)
        return 100 * (demand - damping_ratio(values)), 100 * (gradient - 1j * slope)

    def cost(self, stabilizers: Stabilizers, conditions: Sequence[Condition], power: int) -> tuple[float, Reals, float]:
        """The cost, its gradient by the settings, and the largest shortfall."""
        total, gradient, worst = SMOOTHING**power, np.zeros_like(stabilizers.settings), -math.inf
        for condition in conditions:
            self.tick()
            changed = _under(condition, stabilizers)
            modes = closed_loop.modes(self.reductions[condition.scenario], changed, changed.units)
            lacking, slopes = self._lacking(condition, modes.values)
            worst, short = max(worst, lacking.max(initial=-math.inf)), lacking > -CUSHION
            gains, logarithmic = compensation(changed.settings, modes.values[short])
            excess = lacking[short] + CUSHION
            moves = (excess ** (power - 1) * slopes[short])[:, None] * (modes.moved * modes.seen)[short] * gains
            total, gradient = total + (excess**power).sum(), gradient + (moves[..., None] * logarithmic).real.sum(0)
        effort, effort_gradient = self._effort(stabilizers)
        return total ** (1 / power) + effort, total ** (1 / power - 1) * gradient + effort_gradient, worst

    def _effort(self, stabilizers: Stabilizers) -> tuple[float, Reals]:
        gains, logarithmic = compensation(stabilizers.settings, PHASE_POINTS[_SWINGS])
        offsets = np.transpose([self.phase_offset(unit)[_SWINGS] for unit in stabilizers.units.tolist()])
        errors, sizes = np.unwrap(np.angle(gains), axis=0) + offsets, abs(gains) / GAIN[1]
        costs = GAIN_COST * sizes + PHASE_COST * errors**2
        slopes = GAIN_COST * sizes[..., None] * logarithmic.real + 2 * PHASE_COST * errors[..., None] * logarithmic.imag
        return costs.mean(axis=0).sum(), slopes.mean(axis=0)

    def _minimized(self, start: Stabilizers, power: int, steps: int, thorough: bool) -> Stabilizers:
        count, (rows, low, high) = len(start.units), self.structure.constraints()
        best, least = start, math.inf

        def cost(flat: Reals) -> tuple[float, Reals]:
            nonlocal best, least
            trial = Stabilizers(start.units, flat.reshape(count, -1).copy())
            value, gradient, worst = self.cost(trial, self._binding, power)
            done = not thorough and worst < -CUSHION / 2
            if value < least or done:
                best, least = trial, value
            if done:
                raise StopIteration
            return value, gradient.ravel()

        with suppress(StopIteration):
            optimize.minimize(
                cost,
                start.settings.ravel(),
                jac=True,
                method="SLSQP",
                bounds=optimize.Bounds(*np.tile(self.structure.bounds(), count)),
                constraints=optimize.LinearConstraint(np.kron(np.eye(count), rows), *np.tile([low, high], count)),
                options={"maxiter": steps, "ftol": 1e-4 if thorough else 1e-3},
            )
        return Stabilizers(start.units, self.structure.within_limits(best.settings))


def _under(condition: Condition, stabilizers: Stabilizers) -> Stabilizers:
    settings = stabilizers.settings.copy()
    settings[stabilizers.units == condition.unit, 0] += math.log(condition.factor)
    return Stabilizers(stabilizers.units, settings)
