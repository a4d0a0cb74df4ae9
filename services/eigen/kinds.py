"""What kind of mode each eigenvalue is."""

from gridmodes.services.core.arrays import Complexes
from gridmodes.services.core.linear import LinearModel
from gridmodes.services.core.spectrum import ModeKind


def classify(model: LinearModel, values: Complexes, right: Complexes, left: Complexes) -> tuple[ModeKind, ...]:
    """The kind of each mode. A grid has as many references as free angles; in bare matrices every zero is one."""
    references = len(values) if model.rotations is None else model.rotations.shape[1]
    kinds = []
    for value in values:
        if value == 0:
            kinds.append(ModeKind.REFERENCE if references > 0 else ModeKind.ZERO)
            references -= 1
        else:
            kinds.append(ModeKind.OSCILLATORY if value.imag else ModeKind.REAL)
    return tuple(kinds)
