"""From a linear model and a request to a spectrum."""

from collections.abc import Callable

import numpy as np

from gridmodes.services.core.arrays import Complexes
from gridmodes.services.core.diagnostics import InputError, Note, Progress, listing, no_progress
from gridmodes.services.core.linear import LinearModel
from gridmodes.services.core.modes.kinds import classify
from gridmodes.services.core.modes.request import ModeRequest
from gridmodes.services.core.modes.solve import Task, solve
from gridmodes.services.core.modes.verdict import judge, with_exact_zeros
from gridmodes.services.core.spectral.eigenpairs import blur
from gridmodes.services.core.spectral.pencil import Pencil
from gridmodes.services.core.spectrum import Spectrum, damping_ratio

__all__ = ["ModeRequest", "find_modes"]


def find_modes(
    model: LinearModel,
    request: ModeRequest,
    notes: list[Note],
    progress: Progress = no_progress,
    on_found: Callable[[complex], None] = lambda value: None,
) -> Spectrum:
    """The modes that `request` asks for, with both vectors, the least damped first.

    While a sparse search of a region runs, `on_found` is told each mode that it finds there.
    """

    def announce(values: Complexes) -> None:
        if request.rightmost is None:
            for value in values[request.wants(values, np.zeros(len(values))) & (np.abs(values) > 1e-6)].tolist():
                on_found(value)

    pencil = pencil_of(model)
    answer = solve(Task(pencil, request, progress, announce))
    pairs, doubts = with_exact_zeros(model, answer.findings.pairs), answer.findings.doubts
    if doubts:
        notes.append(Note(f"the search is incomplete; it is unconfirmed in: {listing(doubts)}"))
    if limit := answer.findings.blind_beyond:
        notes.append(Note(f"eigenvalues beyond {limit:g} rad/s were not sought: there they blur with infinite ones"))
    stable = judge(model, pairs, notes, exhaustive=answer.holds_all_unstable and answer.findings.is_conclusive)
    order = np.lexsort((pairs.values.imag, -pairs.values.real, damping_ratio(pairs.values)))
    pairs = pairs[order[request.wants(pairs.values, blur(pairs.values, pairs.errors))[order]]]
    right, left = pairs.right, pairs.left
    right *= pencil.column_scale
    left *= pencil.row_scale
    return Spectrum(
        values=pairs.values,
        kinds=classify(model, pairs.values, right, left),
        residuals=pairs.residuals,
        right=right,
        left=left,
        method=answer.method,
        complete=answer.findings.is_conclusive if request.includes_all_unstable else not doubts,
        stable=stable,
    )


def pencil_of(model: LinearModel) -> Pencil:
    if model.delayed or model.fractional:
        raise InputError("a model with delayed or fractional terms is no pencil: the stability service finds its roots")
    return Pencil(model.E, model.A, model.variables)
