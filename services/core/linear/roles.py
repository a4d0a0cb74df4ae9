"""What a grid's devices declare themselves to be, for the analyses that have only matrices and names."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, Self

from gridmodes.services.core.base.names import owner


@dataclass(frozen=True)
class Roles:
    speeds: tuple[str, ...] = ()  # the units' signals, such as `gen.102:1.omega`; not each need be a variable
    angles: tuple[str, ...] = ()
    converters: tuple[str, ...] = ()  # devices, such as `inverter.102:1`
    voltage_controls: tuple[str, ...] = ()
    circuits: tuple[str, ...] = ()  # the variables of a dynamic network's inductors and capacitors, stators included
    shafts: tuple[str, ...] = ()  # devices, such as `shaft.102:1`
    scanned: tuple[tuple[str, float, float], ...] = ()  # units that are known only from one frequency to another
    nominal_hz: float = 0.0  # 0 if unknown

    def circuits_among(self, names: Sequence[str]) -> list[int]:
        return _among(names, self.circuits)

    def converters_among(self, names: Sequence[str]) -> list[int]:
        return _among(map(owner, names), self.converters)

    def shafts_among(self, names: Sequence[str], kind: Literal["omega", "twist"]) -> list[int]:
        """The speeds of the masses but the generator's, or the angles of the springs."""
        return _among((name.rstrip("0123456789") for name in names), [f"{shaft}.{kind}" for shaft in self.shafts])

    def speeds_among(self, names: Sequence[str]) -> list[int]:
        return _among(names, self.speeds)

    def angles_among(self, names: Sequence[str]) -> list[int]:
        return _among(names, self.angles)

    @classmethod
    def by_convention(cls, variables: Sequence[str]) -> Self:
        """For a model that carries none: one that the first release stored, or a system of matrices."""
        of_units = [name for name in variables if name.startswith("gen.")]
        speeds, angles = (tuple(name for name in of_units if name.endswith(end)) for end in (".omega", ".delta"))
        sources = {owner(name) for name in variables if name.startswith(("gen.", "inverter.", "plant."))}
        return cls(speeds, angles, tuple(sorted(sources - set(map(owner, angles)))))


def _among(names: Iterable[str], wanted: Sequence[str]) -> list[int]:
    keys = set(wanted)
    return [k for k, name in enumerate(names) if name in keys] if keys else []
