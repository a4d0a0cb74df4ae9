"""The base of every device model."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from enum import IntEnum
from typing import TYPE_CHECKING, ClassVar

from gridmodes.services.core.modeling.parameters import Parameter
from gridmodes.services.core.modeling.traits import Traits, by_convention
from gridmodes.services.core.symbolic.expression import Expr

if TYPE_CHECKING:
    from gridmodes.services.core.modeling.blocks import Diagram


class Stage(IntEnum):
    """Plug-ins for the first release may set a `stage`. It is ignored: devices start in the order that they need."""

    NETWORK, METER, STABILIZER, REGULATOR, PLANT, CONTROLLER = range(6)


class Device(ABC):
    """A model: its fields in DYR order, and one method that draws its block diagram.

    A subclass that sets `model` can be named in a case. Its docstring opens its entry in the reference page.
    """

    model: ClassVar[str] = ""
    role: ClassVar[str] = "device"  # the first part of its name when it sits on a unit: `exciter.102:1`
    stage: ClassVar[Stage] = Stage.NETWORK
    traits: ClassVar[Traits] = Traits(declared=False)
    checked_against: ClassVar[str] = ""  # the outside reference that tests hold it to, if one exists
    fields: ClassVar[tuple[Parameter, ...]] = ()

    def __init_subclass__(cls) -> None:
        cls.fields = (*cls.fields, *(field for field in vars(cls).values() if isinstance(field, Parameter)))
        if len({field.name.lower() for field in cls.fields}) < len(cls.fields):
            raise TypeError(f"two fields of {cls.__name__} differ in letter case at most")
        names = {field.name for field in cls.fields}
        if not cls.traits.declared:
            cls.traits = by_convention(cls.role, names)
        absent = {cls.traits.inertia, cls.traits.reactance, cls.traits.rating, cls.traits.share} - names - {""}
        if absent and cls.model and "traits" in vars(cls):
            raise TypeError(f"the traits of {cls.__name__} name the field {min(absent)}, which it lacks")

    def __init__(self, values: Mapping[str, Expr]) -> None:
        self.values = values

    @abstractmethod
    def define(self, m: Diagram) -> None:
        """Write the equations. An `if` may test parameters: each outcome becomes a variant of its own."""

    @classmethod
    def can_sit_on(cls, element: str) -> bool:
        """A load's model sits on a load, and any other on a unit or a bus."""
        return element.startswith("load." if cls.role == "load" or cls.traits.share else ("gen.", "bus."))

    @classmethod
    def inertia_of(cls, parameters: Mapping[str, float]) -> float | None:
        """The inertia constant in s, on the unit's base: 0 for an infinite bus, and None for what has no rotor."""
        return parameters.get(cls.traits.inertia)

    @classmethod
    def droop_of(cls, parameters: Mapping[str, float]) -> float:
        """The permanent droop of a model that `governs`. It is zero for an isochronous one, which has no `pref`."""
        return 0.0

    @classmethod
    def impedance_of(cls, parameters: Mapping[str, float], source: complex) -> complex:
        """What a model that forms the grid holds its voltage behind in a short circuit, given the unit's `source`."""
        return complex(source.real, parameters.get("Xdpp") or parameters.get(cls.traits.reactance) or source.imag)

    @classmethod
    def problems(cls, parameters: Mapping[str, float]) -> list[str]:
        """Why no model can be built from these values."""
        return [
            problem
            for field in cls.fields
            if (value := parameters.get(field.name)) is not None
            and (field.choices or value > field.most or not (1e-9 < value < 1e9 or (value == 0 and not field.positive)))
            and (problem := field.problem(value))  # which the ordinary values, nearly all of a large case's, are spared
        ]

    @classmethod
    def doubts(cls, parameters: Mapping[str, float]) -> list[str]:
        """What is unphysical in these values, although it can be computed."""
        return []
