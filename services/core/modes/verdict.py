"""What a set of eigenvalues says about stability."""

from dataclasses import replace

import numpy as np

from gridmodes.services.core.diagnostics import Note, listing
from gridmodes.services.core.linear import LinearModel
from gridmodes.services.core.spectral.eigenpairs import Eigenpairs, blur
from gridmodes.services.core.spectrum import frequency_hz

ROUGH = 1e-4  # a relative error that is worth a warning
GRID_RESOLUTION = 1e-8  # 1/s: a grid's matrices are no more exact than its power flow, and this is a rate of years


def with_exact_zeros(model: LinearModel, pairs: Eigenpairs) -> Eigenpairs:
    """Set to zero each real part, and each eigenvalue, that cannot be told from zero."""
    floor = 0.0 if model.rotations is None else GRID_RESOLUTION
    reach = np.maximum(blur(pairs.values, pairs.errors), floor)
    values = pairs.values.copy()
    values.real[np.abs(values.real) <= reach] = 0
    values[np.abs(pairs.values) <= reach] = 0
    return replace(pairs, values=values)


def judge(model: LinearModel, pairs: Eigenpairs, notes: list[Note], *, exhaustive: bool) -> bool | None:
    """Whether the system is stable. Only an `exhaustive` set, one that lacks no unstable eigenvalue, can say yes."""
    values = pairs.values
    if (undamped := values[(values.real == 0) & (values.imag > 0)]).size:
        rates = listing(f"{hertz:.4g} Hz" for hertz in np.sort(frequency_hz(undamped)))
        notes.append(Note(f"marginal: the modes at {rates} neither grow nor decay, and are counted as stable"))
    free_angles = 1 if model.rotations is None else model.rotations.shape[1]
    if (drifts := int((values == 0).sum()) - free_angles) > 0:
        notes.append(
            Note(
                f"marginal: {drifts} zero eigenvalue(s) besides the angle reference, counted as stable. Something "
                "drifts with nothing to restore it, as the frequency does with no governor and no damping"
            )
        )
    rough = pairs.errors > ROUGH * (1 + np.abs(values))
    if rough.any():
        named = listing(f"{value:.5g}" for value in np.unique(values[rough]))
        notes.append(Note(f"ill-conditioned: rounding alone may move {named} by up to {pairs.errors.max():.1g}"))
    undecided = rough & (np.abs(values.real) < pairs.errors) & (values != 0)
    if (values.real[~undecided] > 0).any():
        return False
    return True if exhaustive and not undecided.any() else None
