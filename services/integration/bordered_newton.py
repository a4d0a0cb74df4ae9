"""Newton's method for one implicit step of a large model, with the blocks of its matrix shared among the cores."""

from functools import partial

import numpy as np

from gridmodes.services.core.base.arrays import Reals, Sparse
from gridmodes.services.core.base.sparse_lu.bordered import BorderedLU
from gridmodes.services.core.symbolic.program import Program, run
from gridmodes.services.integration import newton
from gridmodes.services.integration.newton import CONVERGED, KEEP, REFACTOR, Equations

SMALLEST_SIZE = 10_000  # variables. Below it, laying out the blocks after each event costs more than they save.
_APART = 0.65  # of the devices' work. A second thread does that, while the first does the rest and the network.


class BorderedNewton:
    """Takes the same decisions as `newton.solve`. Its loop is not compiled, since it hands work to threads."""

    def __init__(self, equations: Equations, pattern: Sparse, earlier: "BorderedNewton | None" = None) -> None:
        """It takes over the blocks and pivots of an `earlier` one with the same pattern, as after a fault at a bus."""
        self._pattern: Sparse = pattern
        self._lu: BorderedLU = earlier._lu if earlier and _alike(pattern, earlier._pattern) else BorderedLU(pattern)
        own, self._apart = _in_two(equations.program)
        self._equations, self._sums = equations._replace(program=own), np.zeros(pattern.shape[0])

    def solve(
        self, z: Reals, x0: Reals, alpha: float, c: Reals, renew: int, tolerance: float, most: int
    ) -> tuple[bool, int, int]:
        equations, lu, factorizations = self._equations, self._lu, 0
        for iteration in range(1, most + 1):
            if renew != KEEP:
                newton.differentiate(equations, z, alpha)
            self._residual(z, x0, alpha, c)
            if renew != KEEP:
                factorizations += 1
                newton.pin(equations)
                if not (lu.refactor if renew == REFACTOR else lu.factor)(equations.matrix.values):
                    return False, iteration, factorizations
            lu.solve(equations.residual)
            renew = newton.correct(equations, z, x0, renew, tolerance, iteration, factorizations)
            if renew >= CONVERGED:
                return renew == CONVERGED, iteration, factorizations
        return False, most, factorizations

    def _residual(self, z: Reals, x0: Reals, alpha: float, c: Reals) -> None:
        equations, sums = self._equations, self._sums
        sums[:] = 0
        self._lu.together(partial(newton.balance, equations, z, x0, alpha, c), partial(run, self._apart, z, sums))
        with np.errstate(all="ignore"):  # an iteration that diverges is found out later
            np.add(equations.residual, sums, out=equations.residual)
        newton.hold(equations, z)


def _alike(one: Sparse, other: Sparse) -> bool:
    return np.array_equal(one.indptr, other.indptr) and np.array_equal(one.indices, other.indices)


def _in_two(program: Program) -> tuple[Program, Program]:
    """Two programs that may run side by side, and add up to this one."""
    first, last, count, _ = program.kernels.T
    costs, apart = (last - first) * count, np.zeros(len(count), bool)
    room = _APART * costs.sum()
    for k in np.argsort(-costs, kind="stable"):
        apart[k] = costs[k] <= room
        room -= apart[k] * costs[k]
    return (
        program._replace(kernels=program.kernels[~apart]),
        program._replace(kernels=program.kernels[apart], registers=program.registers.copy()),
    )
