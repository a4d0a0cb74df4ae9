"""How far a delay makes the speeds stray after a fault.

The modes do not tell: a swing hardly moves the voltage regulators, which a fault drives to their limits.
"""

import numpy as np
from scipy import sparse

from gridmodes.services.core.assembly.network import Network, network_of
from gridmodes.services.core.assembly.roles import roles_of
from gridmodes.services.core.base.arrays import Complexes, Reals, Sparse
from gridmodes.services.core.base.sparse_lu import SparseLU
from gridmodes.services.integration.decoupling.jacobian import Jacobian

_FAULTS = 12
_POINTS = 1 + 1j * np.geomspace(1, 30, 10)  # 1/s: by Parseval's theorem these stand for the first second or two


def speed_errors(jacobian: Jacobian, bundles: Sparse, step: float) -> Reals:
    """For each row of `bundles`, which marks entries: the error of a speed over its swing, when these are delayed.

    It is that of the linear model, to first order, for the worst of some short faults. The speeds' errors are summed
    with random signs, so that one transposed solve serves for all.
    """
    speeds = roles_of(jacobian.dae).speeds_among(jacobian.variables)
    (E, A), network = jacobian.exact, network_of(jacobian.dae)
    if not speeds or network is None:
        return np.zeros(bundles.shape[0])
    random = np.random.default_rng(0)
    currents = _fault_currents(jacobian, network, random)

    def factors(s: complex) -> SparseLU:
        return SparseLU(sparse.csc_array(s * E - A))

    swings = np.sqrt(sum(s.imag * np.abs(factors(s).solve(currents)[speeds]) ** 2 for s in _POINTS))
    weights = np.zeros(currents.shape)
    used = np.unique(bundles.indices)
    effects, squares = bundles[:, used] * jacobian.values[used], np.zeros((bundles.shape[0], currents.shape[1]))
    for s in _POINTS:
        weights[speeds] = random.choice([-1, 1], swings.shape) / np.where(swings > 1e-9 * swings.max(), swings, np.inf)
        lu = factors(s)
        read, felt = lu.solve(currents)[jacobian.columns[used]], lu.solve(weights, transposed=True)[jacobian.rows[used]]
        squares += s.imag * np.abs(np.expm1(-s * step) * (effects @ (felt * read))) ** 2
    return np.asarray(np.sqrt(squares.max(axis=1)))


def _fault_currents(jacobian: Jacobian, network: Network, random: np.random.Generator) -> Complexes:
    """A column for each of some buses: the current of a reactance to ground there."""
    re, im = network.voltages[random.permutation(len(network.voltages))[:_FAULTS]].T
    currents, columns = np.zeros((jacobian.exact.A.shape[0], len(re)), complex), np.arange(len(re))
    currents[re, columns], currents[im, columns] = -jacobian.dae.z[im], jacobian.dae.z[re]
    return currents
