"""The check on a search: how many eigenvalues a polygon holds, from the pencil's determinant alone."""

import cmath
import math
from collections.abc import Iterable
from functools import partial
from itertools import takewhile

import numpy as np

from gridmodes.services.core.arrays import Complexes
from gridmodes.services.core.spectral.counting import Edge, UnresolvedError, edges, turn, turn_of_factors
from gridmodes.services.core.spectral.crew import Crew
from gridmodes.services.core.spectral.findings import FAR_ENOUGH
from gridmodes.services.core.spectral.pencil import Pencil
from gridmodes.services.core.spectral.polygons import Polygon
from gridmodes.services.core.spectral.probe import Probe

QUIET = 1e-5  # the most rounding in log det that a count can work with
AS_GOOD_AS_INFINITE = 1e10
NEAR_HORIZONS, FAR_HORIZONS = (1e3, 1e4), (FAR_ENOUGH, 1e8, 1e10, 1e12, 1e14)  # rad/s


class Census:
    """Counts eigenvalues by the argument principle, and remembers the edges that it has followed."""

    def __init__(self, pencil: Pencil, crew: Crew) -> None:
        self._crew = crew
        self._degree = pencil.degree
        self._turns: dict[Edge, float | UnresolvedError] = {}
        self.horizon, proven = crew.map(self._horizon, [None])[0]  # where regions are cut off
        self.blind_beyond = None if proven else self.horizon

    def follow(self, polygons: Iterable[Polygon], hints: Complexes) -> None:
        """Follow the polygons' edges, all at once.

        The `hints` are eigenvalues, or near them. They are divided out of the determinant, so that the steps need not
        shorten beside them, and their turn is added back exactly. So they change the cost and not the count.
        """

        def along(probe: Probe, edge: Edge) -> float | UnresolvedError:
            def logarithm(s: complex) -> complex:
                self._crew.checkpoint()
                return probe.log_determinant(s) - complex(np.log(s - hints).sum())

            try:
                return turn(logarithm, edge, self._degree) + turn_of_factors(hints, edge)
            except UnresolvedError as unresolved:
                return unresolved

        wanted = dict.fromkeys(_outward(edge) for polygon in polygons for edge in edges(polygon))
        new = [edge for edge in wanted if not isinstance(self._turns.get(edge), float)]
        new.sort(key=lambda edge: abs(edge[0]))  # those that start near the origin take longest
        self._turns.update(zip(new, self._crew.map(along, new), strict=True))

    def missing(self, polygon: Polygon, found: Complexes) -> int:
        """How many eigenvalues a followed polygon holds besides `found`, counting conjugates in both."""
        total = 0.0
        for edge in edges(polygon):
            turned = self._turns[_outward(edge)]
            if isinstance(turned, UnresolvedError):
                raise turned
            total += (turned if edge == _outward(edge) else -turned) - turn_of_factors(found, edge)
        return round(total / math.pi)

    def _horizon(self, probe: Probe, _: None) -> tuple[float, bool]:
        """How far out to count, and whether no eigenvalue can lie beyond.

        None does once the determinant grows as the highest power that it can have. At a higher index, or where E has a
        hidden null space, it never does: then the count ends where rounding begins to bring infinite eigenvalues in.
        """
        quiet, reached = partial(_is_quiet, probe), None
        for reached in takewhile(quiet, FAR_HORIZONS):
            power = (probe.log_determinant(2 * reached) - probe.log_determinant(reached)).real / math.log(2)
            if abs(power - self._degree) < 0.2:
                return 20 * reached, True
        reached = reached or max(takewhile(quiet, NEAR_HORIZONS), default=1e2)
        return reached, reached >= AS_GOOD_AS_INFINITE


def _is_quiet(probe: Probe, modulus: float) -> bool:
    """Whether log det is smooth there. It is tried at no round number, at which arithmetic might be exact."""
    s = modulus * cmath.exp(0.9j)
    below, here, above = (probe.log_determinant(s * (1 + k * 1e-7)).real for k in range(3))
    return abs(below - 2 * here + above) < QUIET


def _outward(edge: Edge) -> Edge:
    start, end = sorted(edge, key=lambda corner: (abs(corner), corner.real))
    return start, end
