"""What faults, switching and new impedances do to a grid's model."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from gridmodes.services.core.arrays import Indices, Mask, Reals, Sparse
from gridmodes.services.core.case import Case
from gridmodes.services.core.dae.system import Dae
from gridmodes.services.core.devices.meters import BranchMeter
from gridmodes.services.core.network import admittance_matrix, branch_admittances, positions


def faulted_admittance(case: Case, faults: Iterable[tuple[int, complex]]) -> Sparse:
    """The admittance matrix with these admittances from buses, given by number, to ground."""
    to_ground = np.zeros(len(case.buses), complex)
    for bus, admittance in faults:
        to_ground[positions(case, [bus])] += admittance
    return admittance_matrix(case) + sparse.diags_array(to_ground)


def islands(Y: Sparse) -> Indices:
    """Each bus's island."""
    return np.asarray(connected_components(abs(Y) > 0, directed=False)[1], np.intp)


def rewired(dae: Dae, Y: Sparse, frozen: Mask) -> Dae:
    """The model on a network of this admittance, with no frozen machine in a centre of inertia."""
    layout, old = dae.layout, dae.f.linear
    first = len(layout.backbone.variables)
    currents = sparse.csr_array(sparse.kron(Y.real, np.eye(2)) + sparse.kron(Y.imag, [[0, -1], [1, 0]]))
    currents.resize(first, layout.length)
    relations = []
    for row, relation in enumerate(layout.relations, start=first):
        element, _, signal = relation.name.rpartition(".")
        weights = old[[row]]
        if signal in ("i_re", "i_im"):
            own = sparse.csr_array(([-1.0], ([0], [row])), weights.shape)
            weights = currents[[layout.place(f"{element}.v{signal[1:]}")]] + own
        elif element.startswith("coi"):
            _share_among_running(weights, row, frozen)
        relations.append(weights)
    linear = sparse.vstack([-currents, *relations, old[first + len(relations) :]], "csr")
    linear.eliminate_zeros()
    return replace(dae, f=replace(dae.f, linear=linear))


def _share_among_running(weights: Sparse, own: int, frozen: Mask) -> None:
    machines = weights.indices != own
    running = weights.data * (machines & ~np.isin(weights.indices, np.flatnonzero(frozen)))
    if running.any():
        weights.data[machines] = (running * weights.data[machines].sum() / running.sum())[machines]


def adjust_meters(dae: Dae, case: Case, z: Reals) -> None:
    """Give each branch's meter the admittances that the branch has now."""
    for group, places in dae.layout.places.items():
        if group.model is BranchMeter:
            number = {branch.name: k for k, branch in enumerate(case.branches)}
            metered = [number[device.name] for device in group.devices]
            parts = (part[metered] for y in branch_admittances(case) for part in (y.real, y.imag))
            place = {symbol.name: where for symbol, where in places.items()}
            for field, values in zip(BranchMeter.fields, parts, strict=True):
                z[place[field.name]] = values
