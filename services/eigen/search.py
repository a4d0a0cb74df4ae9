"""From a linear model and a request to a spectrum."""

import numpy as np

from gridmodes.services.core.diagnostics import InputError, Note, Progress, no_progress
from gridmodes.services.core.linear import LinearModel
from gridmodes.services.core.names import unknown
from gridmodes.services.core.spectral.dense import solve_qr, solve_qz
from gridmodes.services.core.spectral.pencil import Pencil
from gridmodes.services.core.spectral.region import RIGHT_HALF_PLANE
from gridmodes.services.core.spectrum import Spectrum, damping_ratio
from gridmodes.services.eigen.kinds import classify
from gridmodes.services.eigen.request import ModeRequest
from gridmodes.services.eigen.verdict import judge, with_exact_zeros

__all__ = ["ModeRequest", "find_modes"]

METHODS = {"qr": solve_qr, "qz": solve_qz}


def find_modes(
    model: LinearModel, request: ModeRequest, notes: list[Note], progress: Progress = no_progress
) -> Spectrum:
    """The modes that `request` asks for, with both vectors, the least damped first."""
    if model.delayed or model.fractional:
        raise InputError("a model with delayed or fractional terms is no pencil: the stability service finds its roots")
    method = "qr" if request.method == "auto" else request.method
    if method not in METHODS:
        raise unknown(method, ["auto", *METHODS], "method")
    pencil = Pencil(model.E, model.A, model.variables)
    progress(0.0, "solving for every eigenvalue")
    whole = METHODS[method](pencil)
    pairs = whole.eigenpairs(request.near(whole.values) | RIGHT_HALF_PLANE.holds(whole.values, 1e-3))
    pairs = with_exact_zeros(model, pairs)
    stable = judge(model, pairs, notes, exhaustive=True)
    pairs = pairs[request.wants(pairs.values, pairs.errors)]
    pairs = pairs[np.lexsort((pairs.values.imag, -pairs.values.real, damping_ratio(pairs.values)))]
    right, left = pairs.right * pencil.column_scale, pairs.left * pencil.row_scale
    return Spectrum(
        values=pairs.values,
        kinds=classify(model, pairs.values, right, left),
        residuals=pairs.residuals,
        right=right,
        left=left,
        method=method,
        complete=True,
        stable=stable,
    )
