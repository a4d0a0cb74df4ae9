"""The check on a search: how many roots a polygon holds, from the determinant alone."""

import math
from collections.abc import Iterable
from typing import Protocol, runtime_checkable

import numpy as np

from gridmodes.services.core.base.arrays import Complexes
from gridmodes.services.core.eigen.counting.argument_principle import Edge, UnresolvedError, edges, turn_of_factors
from gridmodes.services.core.eigen.counting.convoy import Convoy, Lookout
from gridmodes.services.core.eigen.counting.horizon import one_by_one
from gridmodes.services.core.eigen.polygons import Polygon
from gridmodes.services.core.eigen.solver_pool import SolverPool


class Determinant(Protocol):
    """det Δ(s) of any characteristic matrix that is real on the real axis and analytic in the polygons."""

    def log_determinant(self, s: complex) -> complex:
        """Up to whole turns, and −∞ at a root."""


@runtime_checkable
class Batched(Protocol):
    """A determinant that costs no more at `lanes` points than at one."""

    lanes: int

    def log_determinants(self, points: Complexes) -> Complexes: ...


class RootCounter:
    """Counts the roots of det Δ(s) in polygons by the argument principle, and remembers the edges that it has followed.

    A polygon in Im s ≥ 0 and its mirror image hold (1/π) ∫ d arg det Δ(s) roots, where the integral runs along the
    edges that are off the real axis. `degree` is about the most roots that can lie well within a point's modulus, such
    as the number of states. It sets only the first step along an edge.
    """

    def __init__(self, pool: SolverPool[Determinant], degree: int) -> None:
        self._pool, self._degree = pool, degree
        self._turns: dict[Edge, float | UnresolvedError] = {}

    def follow(self, polygons: Iterable[Polygon], hints: Complexes, lookout: Lookout | None = None) -> None:
        """Follow the polygons' edges, all at once.

        The `hints` are roots, or near them. They are divided out of the determinant, so that the steps need not
        shorten beside them, and their turn is added back exactly. So they change the cost and not the count. The
        same goes for the other roots that a `lookout` sees on the way.
        """
        wanted = dict.fromkeys(_outward(edge) for polygon in polygons for edge in edges(polygon))
        new = [edge for edge in wanted if not isinstance(self._turns.get(edge), float)]
        new.sort(key=lambda edge: abs(edge[0]))  # those that start near the origin take longest
        convoy = Convoy(new, self._degree, lookout)

        def drive(solver: Determinant, _: int) -> None:
            lanes = solver.lanes if isinstance(solver, Batched) else 1
            sample = solver.log_determinants if isinstance(solver, Batched) else one_by_one(solver.log_determinant)

            def logarithms(points: Complexes) -> Complexes:
                return np.asarray(sample(points) - np.log(points[:, None] - hints).sum(axis=1))

            convoy.drive(logarithms, lanes, self._pool.checkpoint)

        self._pool.map(drive, range(self._pool.size if new else 0))
        for edge, turned in convoy.turns.items():
            self._turns[edge] = turned + turn_of_factors(hints, edge) if isinstance(turned, float) else turned

    def missing(self, polygon: Polygon, found: Complexes) -> int:
        """How many roots a followed polygon holds besides `found`, counting conjugates in both.

        Raises `UnresolvedError` if one of its edges could not be followed.
        """
        total = 0.0
        for edge in edges(polygon):
            turned = self._turns[_outward(edge)]
            if isinstance(turned, UnresolvedError):
                raise turned
            total += (turned if edge == _outward(edge) else -turned) - turn_of_factors(found, edge)
        return round(total / math.pi)


def _outward(edge: Edge) -> Edge:
    start, end = sorted(edge, key=lambda corner: (abs(corner), corner.real))
    return start, end
