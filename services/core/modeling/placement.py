"""A model with its data, at its place in a system."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from gridmodes.services.core.base.diagnostics import Note, Origin
from gridmodes.services.core.modeling.device import Device
from gridmodes.services.core.modeling.model import Site

NOWHERE: Site[float] = Site(0.0, 0.0, 1.0, 1.0, 1.0, 0.0, 0.0, 1.0)


class Placement(NamedTuple):
    """One device, ready to be assembled."""

    name: str
    model: type[Device]
    parameters: Mapping[str, float]
    links: Mapping[str, str]  # what its templates are filled with: `bus`, `unit` and its text fields
    site: Site[float] = NOWHERE
    origin: Origin | None = None
    sums: Mapping[str, Mapping[str, float]] = {}  # signals of its own that weigh those of many devices
    terminals: Mapping[str, Site[float]] = {}  # by field; the links FIELD and FIELD_bus hold the element and its bus
    ports: frozenset[str] = frozenset()  # its optional ports that another device adds to

    @property
    def inertia(self) -> float:
        """In s. It is 0 for an infinite bus, and for what has no rotor. A shaft's is counted with its machine."""
        return (self.model.role != "shaft" and self.model.inertia_of(self.parameters)) or 0.0

    @property
    def speed(self) -> str:
        """The name of the signal."""
        return f"{self.name}.{self.model.traits.speed}"

    @property
    def mean_speed(self) -> str:
        """The same for all that turns with it, if it has a shaft of several masses."""
        return f"{self.links['shaft']}.omega" if "shaft" in self.links else self.speed

    def __str__(self) -> str:
        return f"{self.name} ({self.model.model})" if self.model.model else self.name


def overruled_by_shaft(machine: str, fields: Iterable[str]) -> list[Note]:
    """Warnings for a machine that has a shaft, on which these fields are set."""
    shaft = machine.replace("gen.", "shaft.", 1)
    return [
        Note(f"{machine}.{field} is set to no effect, since its shaft replaces it: set {shaft}.{field}1 and so on")
        for field in fields
        if field in ("H", "D")
    ]
