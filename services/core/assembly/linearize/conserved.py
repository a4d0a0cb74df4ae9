"""Removes the zero eigenvalues of regulators that hold one voltage side by side.

If several units regulate one bus by integral control with no droop, all integrate the same error. A weighted difference
of their states is then conserved: no disturbance of the grid changes it, and nothing would restore it. Each such law
w E x' = 0 takes the place of one integrator's equation as w E x = 0, which leaves every other eigenvalue as it is.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from gridmodes.services.core.base import names
from gridmodes.services.core.base.arrays import Indices, Mask, Reals, Sparse
from gridmodes.services.core.base.diagnostics import Note, listing
from gridmodes.services.core.linear.model import LinearModel

_ROUNDING = 1e-11
_LEAST_WEIGHT = 1e-8  # of the integrator whose equation a law replaces


def with_shares_held(model: LinearModel, notes: list[Note]) -> LinearModel:
    """The model with these laws as constraints. A law that one of its inputs can break stays a zero eigenvalue."""
    integrators = (model.E.diagonal() != 0) & (model.A.diagonal() == 0)
    devices = set(model.roles.voltage_controls)
    integrating = (k for k in np.flatnonzero(integrators).tolist() if names.owner(model.variables[k]) in devices)
    if len(list(islice(integrating, 2))) < 2:
        return model
    roles = tuple({device.partition(".")[0] for device in devices})
    controls = [k for k, name in enumerate(model.variables) if name.startswith(roles) and names.owner(name) in devices]
    A = model.A.tocsr()
    if not (sets := _parallel_controls(A, model.variables, np.array(controls), integrators)):
        return model
    turned = [] if model.rotations is None else [model.E @ model.rotations]
    causes = sparse.hstack([part.tocsr() for part in (A, model.B, *(term.A for term in model.delayed), *turned)])
    found = [_laws(rows, blocks, integrators[rows]) for rows, blocks in _stacks(causes, sets)]
    laws, members, weights = map(np.concatenate, zip(*found, strict=True))
    if not len(laws):
        return model
    replaced, listed = np.bincount(laws, minlength=model.size) > 0, np.concatenate(sets)
    listed = listed[integrators[listed] & np.isin(listed, members)]
    regulators = dict.fromkeys(names.owner(model.variables[k]) for k in listed.tolist())
    notes.append(
        Note(
            f"nothing restores the shares of reactive power among {listing(regulators)}, which hold a voltage together "
            "by integral control with no droop. The linear model holds the differences between their integrators, "
            f"in place of {replaced.sum()} zero eigenvalue(s)"
        )
    )
    constraints = sparse.csc_array((weights, (laws, members)), model.A.shape)

    def others(matrix: Sparse) -> Sparse:
        matrix = matrix.tocsc(copy=True)
        matrix.data[replaced[matrix.indices]] = 0
        matrix.eliminate_zeros()
        return matrix

    return replace(
        model,
        E=others(model.E),
        A=(others(model.A) + constraints @ model.E).tocsc(),
        B=others(model.B),
        delayed=tuple(replace(term, A=others(term.A)) for term in model.delayed),
    )


def _parallel_controls(A: Sparse, variables: Sequence[str], rows: Indices, integrators: Mask) -> list[Indices]:
    """The equations of each set of voltage controls that read the same signals and have several units' integrators."""
    reads = abs(A[rows]) + sparse.eye_array(len(variables), format="csr")[rows]
    _, labels = connected_components(reads @ reads.T, directed=False)
    units: dict[int, set[str]] = {}
    for row, label in zip(rows[integrators[rows]].tolist(), labels[integrators[rows]].tolist(), strict=True):
        units.setdefault(label, set()).add(variables[row].split(".")[1])
    order = np.argsort(labels, kind="stable")
    starts = labels[order].searchsorted(np.arange(labels.max() + 2))
    return [rows[order[starts[label] : starts[label + 1]]] for label, found in units.items() if len(found) > 1]


def _stacks(matrix: Sparse, sets: list[Indices]) -> Iterator[tuple[Indices, Reals]]:
    """For all sets of one size: their rows, and those rows of a CSR matrix in the columns where a set has entries."""
    for size in sorted(set(map(len, sets))):
        rows = np.array([one for one in sets if len(one) == size])
        entries = matrix[rows.ravel()].tocoo()
        block, row = np.divmod(entries.row.astype(np.intp), size)
        used, column = np.unique(block * matrix.shape[1] + entries.col, return_inverse=True)
        column -= used.searchsorted(block * matrix.shape[1])
        blocks = np.zeros((len(rows), size, max(size, int(column.max(initial=0)) + 1)))
        blocks[block, row, column] = entries.data
        yield rows, blocks


def _laws(rows: Indices, blocks: Reals, integrators: Mask) -> tuple[Indices, Indices, Reals]:
    """The combinations of each block's rows that vanish, as the entries of a matrix.

    Each stands in the row of an integrator that has the weight 1 in it and 0 in the rest. Those are chosen as in a QR
    factorization with column pivoting. A block that has too few integrators for its laws gives none.
    """
    scale = np.abs(blocks).max(axis=2, initial=_ROUNDING)
    directions, sizes, _ = np.linalg.svd(blocks / scale[:, :, None], full_matrices=False)
    vanishes = sizes <= _ROUNDING * sizes[:, :1]
    basis, counts, each = directions.mT * vanishes[:, :, None], vanishes.sum(axis=1), np.arange(len(rows))
    preference = integrators * np.linspace(1, 1.001, rows.shape[1])  # so that rounding does not choose among like units
    laws, pivots = np.zeros((len(rows), counts.max(), rows.shape[1])), np.zeros((len(rows), counts.max()), np.intp)
    for k in range(counts.max()):
        lengths = np.linalg.norm(basis, axis=1) * preference
        pivots[:, k] = pivot = lengths.argmax(axis=1)
        counts[(k < counts) & (lengths[each, pivot] <= _LEAST_WEIGHT)] = 0
        column = basis[each, :, pivot] * (k < counts)[:, None]
        law = np.einsum("bi,bij->bj", column, basis) / np.maximum((column**2).sum(axis=1), _ROUNDING**2)[:, None]
        basis -= column[:, :, None] * law[:, None]
        laws -= laws[each, :, pivot][:, :, None] * law[:, None]
        laws[:, k] = law
    block, number, member = np.nonzero((abs(laws) >= _ROUNDING) & (counts > 0)[:, None, None])
    own = pivots[block, number]
    weights = laws[block, number, member] / scale[block, member] * scale[block, own]
    return rows[block, own], rows[block, member], weights
