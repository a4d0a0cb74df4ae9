"""The free angles of a grid: turning all the angles of an island together changes nothing."""

import numpy as np
from scipy import sparse

from gridmodes.services.core.assembly.network import Network
from gridmodes.services.core.base.arrays import Indices, Sparse
from gridmodes.services.core.base.diagnostics import StudyError
from gridmodes.services.core.base.sparse_lu import SingularMatrixError, SparseLU
from gridmodes.services.core.dae.system import Dae
from gridmodes.services.core.devices.controllers.controller import is_controller
from gridmodes.services.core.grid.admittance import islands_of, positions
from gridmodes.services.core.linear.model import LinearModel

_AT_REST = 1e-6
_ROUNDING = 1e-15  # of the largest admittance, whose noise an equation's gain magnifies
_LEAST_GAIN = 1e4  # since the gains of the algebra before it do so too


def rotations(dae: Dae, network: Network, model: LinearModel) -> Sparse:
    """Turn each island's angles and phasor states, let the algebra follow, and keep the turns that leave all at rest.

    The controllers' filters follow too, as a washout does that reads an angle.
    """
    A = sum((term.gain * term.A for term in model.delayed), model.A).tocsc()
    filters = [k for k in model.states[A.diagonal()[model.states] != 0].tolist() if is_controller(model.variables[k])]
    following = np.ones(model.size, dtype=bool)
    following[model.states], following[filters] = False, True
    try:
        algebra = SparseLU(A[following][:, following].tocsc()) if following.any() else None
    except SingularMatrixError:
        raise StudyError(
            "the algebraic equations are singular at this operating point: "
            "two devices hold one voltage, or the grid is at the point of voltage collapse"
        ) from None
    island_of = _islands(dae, network)
    turned = network.quarter_turn(model.size) @ dae.z[: model.size]
    re, im = dae.phasors.T
    turned[dae.angles], turned[re], turned[im] = 1, -dae.z[im], dae.z[re]
    gains = np.full(model.size, _LEAST_GAIN)
    np.maximum.at(gains, A.indices, abs(A.data))
    tolerance = _AT_REST + _ROUNDING * abs(network.A.data).max(initial=0) * gains
    turns = []
    for island in np.unique(island_of[dae.angles]):
        turn = np.where((island_of == island) & ~following, turned, 0)
        if algebra is not None:  # a dynamic network of converters may have states alone
            turn[following] = -algebra.solve((A @ turn)[following])
        if (abs(A @ turn) < tolerance).all():
            turns.append(turn)
    return sparse.csc_array(np.reshape(turns, (-1, model.size)).T)


def _islands(dae: Dae, network: Network) -> Indices:
    """By variable: the island of the network's phasors, and of the devices' angles and phasors by their buses."""
    island, of_bus = np.full(dae.size, -1), islands_of(network.case)
    island[network.phasors] = of_bus[network.phasor_buses, None]
    for group, places in dae.layout.places.items():
        parts = {part: bus for re, im, bus in group.equations.phasors for part in (re, im)}
        for state, bus in (group.equations.angles | parts).items():
            island[places[state]] = of_bus[positions(network.case, map(int, group.fill(bus)))]
    return island
