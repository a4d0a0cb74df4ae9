"""The crossovers of a controller's loop, which is opened at its output while all other loops stay closed."""

import cmath
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import optimize

from gridmodes.services.core.arrays import Reals
from gridmodes.services.core.blueprint import Blueprint
from gridmodes.services.core.characteristic import Characteristic
from gridmodes.services.core.controllers.controller import Controller
from gridmodes.services.core.linearize import linearize
from gridmodes.services.core.sparse_lu import SingularMatrixError

Loop: TypeAlias = Callable[[float], complex]

LOWEST, HIGHEST = 1e-4, 1e4  # rad/s
_POINTS = 241
_SMOOTH = 0.25  # the change of the loop's logarithm within which no crossover hides between two points
_DEEPEST = 7  # halvings


class Crossover(NamedTuple):
    """A frequency at which the loop's gain is 1."""

    rad_per_s: float
    phase_margin_deg: float
    phase_slope: float  # d arg L / dω, in seconds. A loop is iso-damping where it is zero.


def open_loop(blueprint: Blueprint, controller: Controller) -> Loop:
    """L(jω), with the sign of negative feedback: the closed loop has its roots where 1 + L = 0."""
    others = tuple(other for other in blueprint.options.controllers if other.name != controller.name)
    opened = replace(blueprint, options=replace(blueprint.options, controllers=others))
    plant = linearize(opened.dae([], [controller.input]), [], [controller.output])
    delta, direct = Characteristic(plant), plant.D.toarray()

    def loop(omega: float) -> complex:
        try:
            through = delta.transfer(1j * omega, plant.B, plant.C) + direct
        except SingularMatrixError:  # an undamped mode has just this frequency
            return loop(omega * (1 + 1e-9))
        return complex(-controller.transfer(1j * omega) * through.item())

    return loop


def crossovers(loop: Loop, resonances: Reals, tick: Callable[[], None] = lambda: None) -> list[Crossover]:
    """From `LOWEST` to `HIGHEST`. The search is finer where the loop changes fast, and visits each of `resonances`."""

    def value(omega: float) -> complex:
        tick()
        return loop(omega) or 1e-300

    nodes = np.union1d(np.geomspace(LOWEST, HIGHEST, _POINTS), resonances[resonances > LOWEST]).tolist()
    brackets = (found for ends in pairwise((w, value(w)) for w in nodes) for found in _brackets(value, *ends, _DEEPEST))
    frequencies = (optimize.brentq(lambda w: math.log(abs(value(w))), *ends, xtol=1e-14) for ends in brackets)
    return [_crossover(loop, omega) for omega in frequencies]


def _brackets(
    loop: Loop, left: tuple[float, complex], right: tuple[float, complex], depth: int
) -> Iterator[tuple[float, float]]:
    (low, before), (high, after) = left, right
    gains = sorted((abs(before), abs(after)))
    if depth and gains[1] > 0.01 and gains[0] < 100 and abs(cmath.log(after / before)) > _SMOOTH:
        omega = math.sqrt(low * high)
        middle = omega, loop(omega)
        yield from _brackets(loop, left, middle, depth - 1)
        yield from _brackets(loop, middle, right, depth - 1)
    elif gains[0] < 1 <= gains[1]:
        yield low, high


def _crossover(loop: Loop, omega: float) -> Crossover:
    step = 1e-6 * omega
    slope = cmath.phase(loop(omega + step) / loop(omega - step)) / (2 * step)
    return Crossover(omega, math.degrees(cmath.phase(-loop(omega))), slope)
