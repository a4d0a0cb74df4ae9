"""Names the device that leads a mode."""

from gridmodes.services.core.base.names import owner
from gridmodes.services.core.linear.model import LinearModel
from gridmodes.services.core.linear.spectrum import Spectrum


def leader(model: LinearModel, spectrum: Spectrum, mode: int) -> str:
    """The device whose state takes the largest part in a mode."""
    return owner(model.variables[int(abs(spectrum.right[mode] * (spectrum.left[mode] @ model.E)).argmax())])
