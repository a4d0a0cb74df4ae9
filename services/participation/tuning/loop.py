"""A small model of the loop that the tuner closes, on which a design is tried in well under a millisecond."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from gridmodes.services.core.base.arrays import Complexes, Mask
from gridmodes.services.core.devices.controllers.rational import Rational, in_series, realized
from gridmodes.services.core.eigen.roots.surrogate import Realization, pade
from gridmodes.services.core.linear.approximants import factors
from gridmodes.services.core.linear.fractional_schemes import Oustaloup
from gridmodes.services.core.linear.rational_fit import Modal, fitted
from gridmodes.services.core.linear.reduced_model import modal_realization
from gridmodes.services.core.linear.spectrum import damping_ratio
from gridmodes.services.participation.tuning.channels import Feedback
from gridmodes.services.participation.tuning.harm import WATCHED_BEYOND, Effects, compared, without

MOST_KEPT = 20  # lightly damped modes
SAMPLES = 160
SLOWEST = 0.005  # of the tuned mode's modulus
FIT_TOLERANCE = 3e-4  # of the loop's gain


@dataclass(frozen=True)
class SmallLoop:
    """The open loop with the washout. It only guides the search: what it leads to is checked on the whole model."""

    open_loop: Realization
    modes: Complexes  # those that it has exactly, the tuned one first
    ceiling: float  # rad/s: faster roots need only decay
    floor: float  # the damping ratio above which no mode is harmed

    @staticmethod
    def fitted_to(
        transfer: Callable[[complex], complex], known: Modal, value: complex, gain: float, ceiling: float, floor: float
    ) -> "SmallLoop":
        """From the exact `transfer`, which may hold delays and fractional orders, and its lightly damped modes.

        The mode at `value` and the others that the loop moves most are kept with their residues. What the `known`
        modes leave is smooth, and is fitted along the imaginary axis. `gain` is about that of the controller.
        """
        points = np.asarray((1e-3 + 1j) * np.geomspace(SLOWEST * abs(value), 10 * ceiling, SAMPLES), complex)
        remainder = np.array([transfer(s) for s in points.tolist()])[:, None, None] - known.at(points)

        def barred(poles: Complexes) -> Mask:
            return np.asarray(damping_ratio(poles) < np.where(np.abs(poles) < ceiling, floor + WATCHED_BEYOND, 0.01))

        rest = fitted(points, remainder, gain / (1 + np.abs(points / ceiling) ** 2), FIT_TOLERANCE, barred)
        moved = np.abs(known.residues.ravel() / known.poles)
        moved[np.abs(known.poles - value).argmin()] = math.inf
        kept = np.argsort(-moved)[:MOST_KEPT]
        poles, residues = np.r_[known.poles[kept], rest.poles], np.r_[known.residues[kept], rest.residues].ravel()
        A, B, C = modal_realization(poles, np.ones((len(poles), 1), complex), residues[:, None])
        return SmallLoop(Realization(A, B, C, rest.D), known.poles[kept], ceiling, floor)

    def closed(self, design: Feedback, latencies: Sequence[float]) -> list[tuple[complex, Effects]]:
        """For each latency, the tuned mode and what becomes of the others."""
        mode = abs(self.modes[0])
        s = _Laplace(np.array([1.0, 0.0]), np.ones(1), Oustaloup(mode / 100, mode * 100, 6))
        shaped = in_series(self.open_loop, realized(design.controller.blocks[1:], s))
        late = self._delay(design.added_delay or 0.0)
        gain = design.retarded.gain if design.retarded else 0.0
        prompt = in_series(shaped, late._replace(C=gain * late.C, D=gain * late.D + design.controller.gain))
        return [self._judged(in_series(prompt, self._delay(latency))) for latency in latencies]

    def _delay(self, seconds: float) -> Realization:
        return pade(math.ceil(0.5 * self.ceiling * seconds) + 2, seconds) if seconds else realized(())

    def _judged(self, loop: Realization) -> tuple[complex, Effects]:
        roots = np.linalg.eigvals(loop.A + loop.B @ loop.C / (1 - loop.D.item() or 1e-12)).astype(complex)
        roots = roots[(roots.imag >= 0) & (np.abs(roots) > SLOWEST * abs(self.modes[0]))]
        # The square root leaves a mode that has not moved with itself, rather than sharing out a neighbour's move.
        value = complex(roots[linear_sum_assignment(np.sqrt(np.abs(self.modes[:, None] - roots)))[1][0]])
        watched = np.where(roots.imag < self.ceiling, self.floor + WATCHED_BEYOND, 0)
        return value, compared(self.modes[1:], without(roots[damping_ratio(roots) < watched], value), self.floor)


@dataclass(frozen=True)
class _Laplace(Rational):
    """The variable s, whose fractional powers are Oustaloup's."""

    band: Oustaloup

    def __pow__(self, order: float) -> Rational:
        whole = super().__pow__(int(order))
        if not (part := order % 1):
            return whole
        gain, zeros, poles = factors(self.band, part)
        top, bottom = (np.asarray(np.poly(-corners), float) for corners in (zeros, poles))
        return whole * Rational(gain * top, bottom)
