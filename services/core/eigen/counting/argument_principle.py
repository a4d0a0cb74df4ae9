"""How many roots an analytic function has in a polygon, by the argument principle.

The function is given by its logarithm, whose imaginary part need only be right up to whole turns. Along each edge the
next value is predicted from the last few, and a step stands only if modulus and phase both come out as predicted, at
that step and at the next. The modulus has no whole turns to hide in, so a root near the edge always shortens the step.
"""

import cmath
import math
from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from gridmodes.services.core.base.arrays import Complexes, Mask, Reals

Logarithm: TypeAlias = Callable[[complex], complex]
Logarithms: TypeAlias = Callable[[Complexes], Complexes]
Edge: TypeAlias = tuple[complex, complex]

# The samples in a prediction. More allow longer steps, and magnify rounding more.
NODES = 6
# For the miss of a prediction of log f. One root too many or too few would miss by π, so a step stands only well below
# that. Steps are sized for the smaller miss, so that few are rejected. This aim takes the fewest samples in all.
AIM, TOLERANCE = 0.06, 0.7
# How much longer a step may be than the one before: while a march finds its pace from a tiny first step, and after.
FIRST_GROWTH, GROWTH = 10, 1.5
# As shares of |s|. The shortest still spans some 10⁴ floating-point numbers, and a root that needs less counts as lying
# on the edge. The longest samples even an empty stretch twice a decade.
SHORTEST_STEP, LONGEST_STEP = 1e-11, 2.0
# Likewise. Nothing predicts the first step, so it must be too short to pass a pair of roots.
FIRST_STEP = 1e-5
# Likewise: a step far from all roots, and one that only roots near the line can force.
USUAL_STEP, SLOW_STEP = 0.2, 0.02
# Likewise a share of |s|: an edge this short is taken in one step.
SLIVER = 1e-9
# On one edge. It bounds the work: beyond it the count fails, and no search is called complete.
MOST_SAMPLES = 20_000


class UnresolvedError(ArithmeticError):
    """The function cannot be followed past `point`: a root lies on the edge, or rounding drowns the values."""

    def __init__(self, point: complex) -> None:
        super().__init__(point)
        self.point = point


def edges(polygon: Sequence[complex]) -> list[Edge]:
    """The sides of an anticlockwise polygon in Im s ≥ 0, without those on the real axis.

    A function that is real on that axis turns along them by π for each root in the polygon or in its mirror image.
    """
    sides = zip(polygon, [*polygon[1:], *polygon[:1]], strict=True)
    return [(start, end) for start, end in sides if start != end and (start.imag or end.imag)]


def turn_of_factors(roots: Complexes, edge: Edge) -> float:
    """How far the phase of Π (s − root) turns along an edge."""
    return float(np.angle((edge[1] - roots) / (edge[0] - roots)).sum())


def turn(logarithm: Logarithm, edge: Edge, degree: float) -> float:
    """How far the function's phase turns along an edge, in radians. The edge must miss the origin.

    `degree` is about the most that |d log f / d log s| can be away from a root: a determinant's number of states. The
    turn is exact to rounding, provided that no step hid a whole turn, which the check of the modulus makes unlikely but
    does not prove. Raises `UnresolvedError` where the function cannot be followed.
    """
    legs = marches(edge, degree)
    for march in legs:
        while march.turned is None:
            march.take(logarithm(march.point))
    return sum(march.turned or 0 for march in legs)


def marches(edge: Edge, degree: float) -> list["March"]:
    """One or two marches, whose turns add up to the edge's. Steps grow with |s|, so none may lead far inward."""
    start, end, sign = (*edge, 1) if abs(edge[0]) <= abs(edge[1]) else (edge[1], edge[0], -1)
    direction = (end - start) / abs(end - start)
    nearest = 1j * direction * (start / direction).imag  # to the origin, on the edge's line
    if abs(end - start) < SLIVER * abs(start):  # as where a narrow band meets a far horizon
        return [March(start, end, degree, sign, is_sliver=True)]
    if -(start / direction).real > 0.5 * abs(nearest):
        return [March(nearest, end, degree, sign), March(nearest, start, degree, -sign)]
    return [March(start, end, degree, sign)]


class March:
    """Follows the logarithm along a straight line. It asks for one `point` at a time, so that many can go abreast."""

    def __init__(self, start: complex, end: complex, degree: float, sign: int, *, is_sliver: bool = False) -> None:
        self.point = start
        self.turned: float | None = None  # the phase's turn times `sign`, once the end is reached
        self._start, self._end, self._degree, self._sign, self._is_sliver = start, end, degree, sign, is_sliver
        self._length = abs(end - start)
        self._direction = (end - start) / self._length
        self._step, self._distance, self._samples = min(0.2 / max(degree, 1), FIRST_STEP), 0.0, 0
        # The abscissa is log s, in which the many roots that are much smaller than s add up to a straight line.
        self._distances, self._nodes, self._values = [0.0], [0j], list[complex]()
        self._roots: Complexes = np.empty(0, complex)  # nearby ones, which the predictions allow for

    def take(self, value: complex) -> None:
        """Accept or reject the logarithm at `point`, and choose the next. Raises `UnresolvedError` at a dead end."""
        self._samples += 1
        if self._values and not self._is_sliver:
            self._judge(value)
        elif cmath.isfinite(value):
            self._values.append(value)
        else:
            raise UnresolvedError(self.point)
        if self._is_sliver:
            self.point = self._end
            if len(self._values) == 2:
                self.turned = self._sign * math.remainder((value - self._values[0]).imag, math.tau)
        elif self._distances[-1] > self._length:  # one step beyond the end vouches for the last one
            self.turned = self._sign * (self._values[-2] - self._values[0]).imag
        elif self._step < SHORTEST_STEP or self._samples >= MOST_SAMPLES:
            raise UnresolvedError(self._here)
        else:
            self._distance = _next_distance(self._distances[-1], self._step * abs(self._here), self._length)
            self.point = self._start + self._distance * self._direction

    @property
    def is_slow(self) -> bool:
        """Whether roots near the line keep its steps short."""
        return len(self._nodes) > NODES and self._step < SLOW_STEP

    def allow_for(self, roots: Complexes, errors: Reals) -> None:
        """Predict with these roots from now on, except those that might lie on the other side of the line."""
        self._roots = roots[is_clear(np.abs(((roots - self._start) / self._direction).imag), errors)]

    def steps_left(self) -> float:
        """At the pace of the last few, or at the usual pace among no roots until the march has found its own."""
        pace = USUAL_STEP
        if len(self._nodes) > NODES + 3:
            pace = max(abs(self._nodes[-1] - self._nodes[-1 - NODES]) / NODES, self._step)
        return math.log1p(max(self._length - self._distance, 0) / abs(self.point)) / pace

    def split(self) -> "March":
        """Give the second half of what is left to a new march."""
        modulus = abs(self.point)
        self._length = self._distance + math.sqrt(modulus * (modulus + self._length - self._distance)) - modulus
        end, self._end = self._end, self._start + self._length * self._direction
        return March(self._end, end, self._degree, self._sign)

    @property
    def _here(self) -> complex:
        return self._start + self._distances[-1] * self._direction

    def _judge(self, value: complex) -> None:
        distances, nodes, values, here = self._distances, self._nodes, self._values, self._here
        node = nodes[-1] + cmath.log(self.point / here)
        predicted, order = self._predict(node)
        miss = value - predicted
        miss = complex(miss.real, math.remainder(miss.imag, math.tau))
        step = (self._distance - distances[-1]) / abs(here)
        if abs(miss) < TOLERANCE:
            distances.append(self._distance)
            nodes.append(node)
            values.append(predicted + miss)
            growth = (AIM / max(abs(miss), 1e-12)) ** (1 / order) if order > 1 else FIRST_GROWTH
            self._step = min(step * min(growth, FIRST_GROWTH if order < 5 else GROWTH), LONGEST_STEP)
        else:
            self._step = 0.45 * step
            if len(nodes) > 1:
                self._step = min(self._step, 0.6 * (distances[-1] - distances[-2]) / abs(here))
                del distances[-1], nodes[-1], values[-1]

    def _predict(self, node: complex) -> tuple[complex, int]:
        """The known roots' factors are taken out of the samples, and put into the prediction exactly."""
        if not len(self._roots):
            return _extrapolate(self._nodes, self._values, node)
        points = self._start + np.array(self._distances[-NODES:]) * self._direction
        factors = np.log((points[:, None] - self._roots) / (self.point - self._roots)).sum(axis=1)
        return _extrapolate(self._nodes, (self._values[-NODES:] - factors).tolist(), node)


def is_clear(clearances: Reals, errors: Reals) -> Mask:
    """Which estimates of roots are so far from an edge that they are surely on their roots' side of it."""
    return np.asarray(clearances > 100 * errors + 1e-6)


def _next_distance(distance: float, step: float, length: float) -> float:
    """One step on, but so as to land on the end, and with no sliver of a step before it."""
    left = length - distance
    if left <= 0 or left > 2 * step:
        return distance + step
    return length if left <= step else distance + left / 2


def _extrapolate(nodes: list[complex], values: list[complex], node: complex) -> tuple[complex, int]:
    """The value at `node` of the polynomial through the latest samples, and how many it took."""
    count, reach = min(len(nodes), 2), abs(node - nodes[-1])
    while count < min(len(nodes), NODES) and abs(nodes[-count] - nodes[-count - 1]) > reach / 100:
        count += 1  # samples much closer together than the step would only magnify their rounding
    known, table = nodes[-count:], values[-count:]
    for span in range(1, count):  # Neville's scheme
        for k in range(count - span):
            table[k] = table[k + 1] + (table[k + 1] - table[k]) * (node - known[k + span]) / (
                known[k + span] - known[k]
            )
    return table[0], count
