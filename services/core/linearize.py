"""The linear model of an assembled system about its start."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from gridmodes.services.core import names
from gridmodes.services.core.arrays import Indices, Mask, Reals, Sparse
from gridmodes.services.core.conserved import with_shares_held
from gridmodes.services.core.controllers.controller import is_controller
from gridmodes.services.core.dae.system import Dae, padded
from gridmodes.services.core.diagnostics import Note, StudyError, listing
from gridmodes.services.core.linear import DelayedTerm, FractionalTerm, LinearModel
from gridmodes.services.core.sparse_lu import SingularMatrixError, SparseLU


def linearize(dae: Dae, notes: list[Note], inputs: Sequence[str] = ()) -> LinearModel:
    """The model from the inputs that fit these patterns to the system's outputs.

    A grid's buses get the variables `v` and `angle`, and it loses the states that cannot take part in any mode.
    """
    model = linearize_as_assembled(dae, names.select(inputs, dae.layout.inputs, "input"))
    buses = np.array([k for k, name in enumerate(dae.variables) if name.startswith("bus.") and name.endswith(".v_re")])
    if not buses.size:
        return model
    model = replace(model, rotations=_rotations(dae, model, buses))
    return with_shares_held(_without_inert_states(_in_polar_form(dae, model, buses), notes), notes)


def linearize_as_assembled(dae: Dae, inputs: Sequence[str] = ()) -> LinearModel:
    """In the model's own variables, all of them, from the inputs with these names."""
    layout, n = dae.layout, dae.size
    f, g = (_nonzero(function.jacobian(layout.changing)(dae.z)) for function in (dae.f, dae.outputs))
    if not np.isfinite(f.data).all():
        raise StudyError(f"the equation of {dae.variables[f.indices[~np.isfinite(f.data)][0]]} has no derivative")
    fed = [layout.input_place(name.lower()) for name in inputs]
    delayed = [replace(term, A=padded(term.A, (n, n))) for term in layout.backbone.delayed]
    for line in dae.delays:
        pick = sparse.csc_array(([1.0], ([line.past], [line.source])), (layout.changing, n))
        delayed.append(DelayedTerm(line.device, f @ pick, line.seconds))
    return LinearModel(
        E=dae.E,
        A=f[:, :n],
        B=f[:, fed],
        C=g[:, :n],
        D=g[:, fed],
        variables=tuple(dae.variables),
        inputs=tuple(inputs),
        outputs=tuple(dae.output_names),
        delayed=tuple(delayed),
        fractional=tuple(_fractional_terms(dae)),
    )


def _fractional_terms(dae: Dae) -> list[FractionalTerm]:
    """Those of a system of matrices, then one for each order in each device."""
    shape = (dae.size, dae.size)
    terms = [replace(term, E=padded(term.E, shape)) for term in dae.layout.backbone.fractional]
    entries: dict[tuple[str, float], list[tuple[int, int]]] = {}
    for line in dae.fractions:
        entries.setdefault((line.device, line.order), []).append((line.row, line.source))
    for (device, order), places in entries.items():
        terms.append(
            FractionalTerm(device, sparse.csc_array((np.ones(len(places)), np.transpose(places)), shape), order)
        )
    return terms


def _nonzero(matrix: Sparse) -> Sparse:
    matrix = matrix.copy()
    matrix.eliminate_zeros()
    return matrix


def _rotations(dae: Dae, model: LinearModel, buses: Indices) -> Sparse:
    """Turn each island's angle states, let the algebra follow, and keep the turns that leave everything at rest.

    The controllers' filters follow too, as a washout does that reads an angle.
    """
    A = sum((term.gain * term.A for term in model.delayed), model.A).tocsc()
    filters = [k for k in model.states[A.diagonal()[model.states] != 0] if is_controller(model.variables[k])]
    following = np.setdiff1d(np.arange(model.size), np.setdiff1d(model.states, filters))
    try:
        network = SparseLU(A[following][:, following].tocsc())
    except SingularMatrixError:
        raise StudyError(
            "the algebraic equations are singular at this operating point: "
            "two devices hold one voltage, or the grid is at the point of voltage collapse"
        ) from None
    _, part = connected_components(abs(dae.f.linear[: 2 * len(buses), : 2 * len(buses)]), directed=False)
    island_of = _angle_islands(dae, np.minimum(part[buses], part[buses + 1]))
    turns = []
    for island in np.unique(island_of):
        turn = np.zeros(model.size)
        turn[dae.angles[island_of == island]] = 1
        turn[following] = -network.solve((A @ turn)[following])
        if np.abs(A @ turn).max() < 1e-6:
            turns.append(turn)
    return sparse.csc_array(np.reshape(turns, (-1, model.size)).T)


def _angle_islands(dae: Dae, island_of_bus: Indices) -> Indices:
    """The island of each angle state: that of its device's bus."""
    island = np.zeros(dae.size, dtype=np.intp)
    for group, places in dae.layout.places.items():
        for angle in group.equations.angles:
            buses = np.array([dae.layout.place(key) for key in group.fill("bus.{bus}.v_re")]) // 2
            island[places[angle]] = island_of_bus[buses]
    return island[dae.angles]


def _in_polar_form(dae: Dae, model: LinearModel, buses: Indices) -> LinearModel:
    """A bus whose `v` or `angle` is a variable already, because a device reads it, keeps its rectangular parts."""
    variables, taken = list(model.variables), set(model.variables)
    polar = {k: [variables[k].replace("v_re", part) for part in ("v", "angle")] for k in buses.tolist()}
    re = np.array([k for k, pair in polar.items() if taken.isdisjoint(pair)], dtype=np.intp)
    for k in re.tolist():
        variables[k : k + 2] = polar[k]
    im, rest = re + 1, np.setdiff1d(np.arange(model.size), [re, re + 1])
    x, y = dae.z[re], dae.z[im]
    v = np.hypot(x, y)

    def blocks(*entries: object) -> Sparse:
        coordinates = np.r_[re, re, im, im, rest], np.r_[re, im, re, im, rest]
        return sparse.csc_array((np.r_[*entries, np.ones(len(rest))], coordinates), model.A.shape)

    from_polar, to_polar = blocks(x / v, -y, y / v, x), blocks(x / v, y / v, -y / v**2, x / v**2)
    return replace(
        model,
        A=model.A @ from_polar,
        C=model.C @ from_polar,
        variables=tuple(variables),
        delayed=tuple(replace(term, A=term.A @ from_polar) for term in model.delayed),
        rotations=to_polar @ model.rotations,
    )


def _without_inert_states(model: LinearModel, notes: list[Note]) -> LinearModel:
    """Drop integrators that nothing moves or that move nothing, as behind a deadband. Each would be a false zero."""
    coupling = sum((abs(term.A) for term in model.delayed), abs(model.A))
    driven, seen = abs(model.B).sum(axis=1), abs(model.C).sum(axis=0)
    keep = ~_dead_ends(model, coupling, seen)
    while (inert := keep & ((coupling @ keep + driven == 0) | (keep @ coupling + seen == 0)))[model.states].any():
        keep[model.states] &= ~inert[model.states]
    if keep.all():
        return model
    dropped = listing(model.variables[k] for k in np.flatnonzero(~keep))
    notes.append(
        Note(f"left out of the linear model, since a deadband, gate, switch or limit cuts them off: {dropped}")
    )
    return _restricted(model, keep)


def _dead_ends(model: LinearModel, coupling: Sparse, seen: Reals) -> Mask:
    """The controls' integrators that are in no loop and reach no output, although they move something."""
    _, loop = connected_components(coupling, connection="strong")
    alone = (np.bincount(loop)[loop] == 1) & (coupling.diagonal() == 0) & (model.E.diagonal() != 0)
    if alone.any() and seen.any():
        alone &= np.isinf(dijkstra(coupling, indices=np.flatnonzero(seen), unweighted=True, min_only=True))
    return np.asarray(alone)


def _restricted(model: LinearModel, keep: Mask) -> LinearModel:
    def square(matrix: Sparse) -> Sparse:
        return matrix[keep][:, keep].tocsc()

    return replace(
        model,
        E=square(model.E),
        A=square(model.A),
        B=model.B[keep],
        C=model.C[:, keep],
        variables=tuple(name for name, kept in zip(model.variables, keep, strict=True) if kept),
        delayed=tuple(replace(term, A=square(term.A)) for term in model.delayed),
        fractional=tuple(replace(term, E=square(term.E)) for term in model.fractional),
        rotations=None if model.rotations is None else model.rotations[keep],
    )
