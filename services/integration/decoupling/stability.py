"""Whether a model stays stable with these entries delayed."""

import math
import threading

import numpy as np

from gridmodes.services.core.base.arrays import Complexes, Indices, Mask
from gridmodes.services.core.base.diagnostics import InputError, Note, Progress
from gridmodes.services.core.eigen.dense import solve_qr
from gridmodes.services.core.eigen.eigenpairs import Eigenpairs
from gridmodes.services.core.eigen.pencil import Pencil
from gridmodes.services.core.eigen.region import Band, Region
from gridmodes.services.core.eigen.search.region_search import RegionSearch, TooManyModesError
from gridmodes.services.integration.decoupling.jacobian import Jacobian, Matrices
from gridmodes.services.integration.decoupling.modes import MOST_DENSE_STATES, Modes

GROWTH = 1e-3  # 1/s: a root to the left of this does no harm within a simulation
_GROWING = Region((Band(high=5, abscissa=GROWTH), Band(low=5, abscissa=GROWTH)))  # in two, for two threads to count
_MOST_ROOTS = 300
_BLAMED = 0.25  # of the largest effect on a root


class Stability:
    """Finds the roots that a selection makes unstable. Those that are unstable already do not count.

    Two threads may ask at once.
    """

    def __init__(self, jacobian: Jacobian, notes: list[Note], progress: Progress) -> None:
        self._jacobian, self._notes, self._progress = jacobian, notes, progress
        self._lock = threading.Lock()
        self._already: Complexes | None = None

    def new_roots(self, chosen: Mask, step: float) -> Modes:
        """The fastest growing first. They are the trapezoidal rule's images of the delayed system's."""
        try:
            found = self._unstable(self._jacobian.delayed(chosen, step))
        except TooManyModesError:
            raise InputError(
                f"delaying these entries by {step:g} s makes the system unstable, with over {_MOST_ROOTS} growing roots"
            ) from None
        new = np.ones(len(found), bool)
        for value in self._unstable_already() if len(found) else ():
            distances = np.where(new, np.abs(found.values - value), np.inf)
            new[distances.argmin()] &= distances.min() > 0.2 * abs(value)
        return found[np.flatnonzero(new)[np.argsort(-found.values.real[new])]]

    def holds(self, chosen: Mask, step: float) -> bool:
        """Whether there are no such roots. In a large model they are only counted, since finding many is slow."""
        if self._jacobian.states <= MOST_DENSE_STATES:
            return not len(self.new_roots(chosen, step))
        count = _count(self._search(Pencil(*self._jacobian.delayed(chosen, step))))
        return count == 0 or count <= sum(2 if value.imag else 1 for value in self._unstable_already())

    def culprits(self, chosen: Mask, roots: Modes) -> Indices:
        """The chosen entries that bear most on these roots, root by root."""
        jacobian, entries = self._jacobian, np.flatnonzero(chosen)
        blamed: dict[int, None] = {}
        for v, w in zip(roots.right, roots.left, strict=True):
            effects = np.abs(w[jacobian.rows[entries]] * jacobian.values[entries] * v[jacobian.columns[entries]])
            order = np.argsort(-effects)[: (effects >= _BLAMED * effects.max()).sum()]
            blamed |= dict.fromkeys(entries[order].tolist())
        return np.array(list(blamed), np.intp)

    def _unstable_already(self) -> Complexes:
        with self._lock:
            if self._already is None:
                self._already = self._unstable(self._jacobian.exact).values
            return self._already

    def _unstable(self, matrices: Matrices) -> Modes:
        self._progress(0, "checking for unstable roots")
        pencil = Pencil(*matrices)
        if self._jacobian.states <= MOST_DENSE_STATES:
            whole = solve_qr(pencil)
            pairs = whole.eigenpairs(whole.values.real > GROWTH / 2)
        elif _count(search := self._search(pencil)) == 0:
            pairs = Eigenpairs.joined([], pencil.size)
        else:
            found = search.within(_GROWING)
            warning = Note("the search for unstable roots of the delayed system could not confirm that it missed none")
            if found.unconfirmed and warning not in self._notes:
                self._notes.append(warning)
            pairs = found.pairs
        return Modes.of(pencil, pairs[pairs.values.real > GROWTH])

    def _search(self, pencil: Pencil) -> RegionSearch:
        return RegionSearch(pencil, self._progress, most_modes=_MOST_ROOTS)


def _count(search: RegionSearch) -> float:
    """The growing roots, conjugates included, by the argument principle alone. Infinite if that fails."""
    boxes = search.confirm(_GROWING, np.empty(0, complex)).unconfirmed
    return sum(box.missing if box.missing and box.missing > 0 else math.inf for box in boxes)
