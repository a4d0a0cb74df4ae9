"""What a model declares itself to be, so that no analysis need guess it from a name."""

from collections.abc import Collection
from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Traits:
    """The texts name signals or fields of the model itself, and are empty where it has none."""

    forms_grid: bool = False  # it holds up a voltage, so that an island lives on it
    synchronous: bool = False  # a machine: it takes up imbalances, and sets the buses' frequencies
    converter: bool = False  # power electronics or their controls, whose modes may be faster than any rotor's
    compensator: bool = False  # a converter that gives reactive power alone, and so is no inverter plant
    electromagnetic: bool = False  # it is valid at the frequencies of a dynamic network
    controls_voltage: bool = False  # it is part of a unit's control of voltage or reactive power
    governs: bool = False  # it moves a unit's power with the frequency, by the model's `droop_of`
    rating: str = ""  # the field for the MW on which that droop is given. With the value 0 it is on the unit's base
    angle: str = ""  # the signal for its voltage's angle in the network's frame, in rad
    speed: str = ""  # the signal for its speed, in pu
    inertia: str = ""  # the field for its inertia constant, in s. With the value 0 it is an infinite bus
    reactance: str = ""  # the field for its transient reactance, if that is not the unit's source reactance
    share: str = ""  # the field for the part of a load's power that it draws, beside that load's own model
    band_hz: tuple[float, float] | None = None  # to which the model is confined, as that of a scan is
    declared: bool = True  # False for those that `by_convention` gives

    @property
    def sets_frequency(self) -> bool:
        """A machine or a grid-forming converter: it takes up imbalances, and its speed spreads to the buses."""
        return self.synchronous or (self.forms_grid and self.converter and bool(self.speed))


GRID_FORMING = Traits(forms_grid=True, converter=True, governs=True, angle="delta", speed="omega")
"""Those of a converter that forms the grid, and shares power by a droop of its own."""


def by_convention(role: str, fields: Collection[str]) -> Traits:
    """The traits of a model that declares none, as plug-ins for the first release do.

    Such a source forms the grid if it turns out to have a `delta`, and is otherwise a converter.
    """
    if role == "gen":
        return Traits(forms_grid=True, angle="delta", speed="omega", inertia="H" * ("H" in fields), declared=False)
    converter = role in ("inverter", "plant")
    return Traits(converter=converter, controls_voltage=converter or role in ("exciter", "pss"), declared=False)
