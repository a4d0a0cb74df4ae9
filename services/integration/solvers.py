"""Ways to solve a step's equations: the fast one, and two for where that finds no solution."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from gridmodes.services.core.assembly.network import network_of
from gridmodes.services.core.base.arrays import Mask, Reals
from gridmodes.services.core.base.sparse_lu import SparseLU
from gridmodes.services.core.dae.system import Dae
from gridmodes.services.integration import bordered_newton, newton
from gridmodes.services.integration.switches import with_held_switches

TOLERANCE = 1e-7
_MOST_ITERATIONS = 20
_PATIENCE = 4  # solves beyond two a step that cost as much as new factors
_MOST_RELAXATIONS = 300
_JUMP = 0.01  # pu of voltage, within one short step


@dataclass
class Effort:
    steps: int = 0
    rejected: int = 0
    solves: int = 0
    factorizations: int = 0
    nonzeros: int = 0  # of Newton's matrix


class Solver:
    """Newton's method, with factors that are kept for as long as they serve."""

    _iterate: Callable[[Reals, Reals, float, Reals, int, float, int], tuple[bool, int, int]]
    _bordered: bordered_newton.BorderedNewton | None = None

    def __init__(self, dae: Dae, frozen: Mask, effort: Effort, earlier: "Solver | None" = None) -> None:
        """An `earlier` solver, of the stretch before an event, must not be used again."""
        equations, identity = newton.prepare(dae, frozen)
        if dae.size >= bordered_newton.SMALLEST_SIZE:
            before = earlier._bordered if earlier else None
            self._bordered = bordered_newton.BorderedNewton(equations, identity, before)
            self._iterate = self._bordered.solve
        else:
            self._lu = SparseLU(identity)  # which must outlive its handle
            equations = equations._replace(matrix=equations.matrix._replace(factors=self._lu.handle))
            self._iterate = partial(newton.solve, equations)
        self.equations = equations
        self._effort, self._factored_for, self._wasted = effort, math.inf, 0

    def solve(self, z: Reals, x0: Reals, alpha: float, c: Reals, tolerance: float = TOLERANCE) -> bool:
        """Solve α E (x − x₀) = f(z) + c in place, from the guess in `z`. False if that does not converge.

        `tolerance` bounds the error that is estimated to remain in any variable: absolutely up to 1, and relatively
        beyond.
        """
        change = abs(math.log(self._factored_for / alpha))
        stale = change > 1e-6 or self._wasted >= _PATIENCE
        renew = newton.REPIVOT if change > 2 else newton.REFACTOR if stale else newton.KEEP
        converged, solves, factorizations = self._iterate(z, x0, alpha, c, renew, tolerance, _MOST_ITERATIONS)
        self._effort.solves += solves
        self._effort.factorizations += factorizations
        self._wasted = 0 if factorizations else self._wasted + max(solves - 2, 0)
        if factorizations or not converged:
            self._factored_for = alpha if converged else math.inf
        return converged


class Rescuer:
    """Solves a short step across a switch that has no consistent position, or across a collapse of the voltage."""

    def __init__(self, dae: Dae, frozen: Mask, effort: Effort) -> None:
        self._dae, self._switches = with_held_switches(dae)
        self._frozen, self._effort, self._network = frozen, effort, network_of(dae)
        self._solver = Solver(self._dae, frozen, effort)
        self.equations = self._solver.equations
        self.held = False  # whether the last solution has a switch in its position of the step before
        self.jumped = False  # whether it lies on another branch of the network's solutions

    def solve(self, z: Reals, x0: Reals, alpha: float, c: Reals) -> bool:
        """As `Solver.solve`, but the guess serves for the states alone."""
        n, states = len(x0), abs(self._dae.E).sum(axis=0) != 0
        guess = np.where(states, z[:n], x0)
        z[:n] = x0
        start = np.concatenate([guess, z[n:], self._switches(z)])
        trial = start.copy()
        relaxed = not self._solver.solve(trial, x0, alpha, c)
        if relaxed:
            trial[:] = start
            if not (self._relax(trial, states) and self._solver.solve(trial, x0, alpha, c)):
                z[:n] = trial[:n]
                return False
        z[:n] = trial[:n]
        self.jumped = bool(relaxed and self._network and np.abs(z[:n] - x0)[self._network.voltages].max() > _JUMP)
        self.held = not self._is_consistent(trial, len(z))
        if self.held:
            sides, trial[len(z) :] = self.equations.limits.side.copy(), self._switches(z)
            if self._solver.solve(trial, x0, alpha, c) and self._is_consistent(trial, len(z)):
                z[:n], self.held = trial[:n], False
            else:
                self.equations.limits.side[:] = sides
        return True

    def _is_consistent(self, trial: Reals, length: int) -> bool:
        return np.array_equal(self._switches(trial[:length]), trial[length:])

    def _relax(self, z: Reals, states: Mask) -> bool:
        """Let the voltages slide to a solution while the states stand still (pseudo-transient continuation).

        Each bus is tied to its last voltage through a reactance, which grows until it no longer matters.
        """
        dae = self._dae
        if self._network is None:
            return False
        ties = -self._network.quarter_turn(dae.size)
        solver = Solver(replace(dae, E=ties), self._frozen | states, self._effort)
        susceptance, nothing = 100.0, np.zeros(dae.size)
        for _ in range(_MOST_RELAXATIONS):
            last = z[: dae.size].copy()
            if solver.solve(z, last, susceptance, nothing):
                susceptance /= 2
            else:
                z[: dae.size], susceptance = last, 4 * susceptance
            if not 1e-3 < susceptance < 1e9:
                break
        return susceptance < 1
