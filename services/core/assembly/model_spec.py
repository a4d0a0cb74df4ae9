"""What a model is made from, so that it can be made again with other values of its parameters."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from msgspec import structs

from gridmodes.services.core.assembly.assemble import ModelOptions, assemble, assemble_system
from gridmodes.services.core.assembly.linearize import linearize
from gridmodes.services.core.base import names
from gridmodes.services.core.base.diagnostics import InputError, Note
from gridmodes.services.core.base.stored import stored
from gridmodes.services.core.dae.system import Dae
from gridmodes.services.core.devices.controllers.controller import is_controller, parameter_values, retuned
from gridmodes.services.core.devices.controllers.device import controller_placements
from gridmodes.services.core.grid import edit, regions
from gridmodes.services.core.grid.case import Case, DeviceRecord
from gridmodes.services.core.grid.operating_point import OperatingPoint
from gridmodes.services.core.grid.power_flow import solve_again
from gridmodes.services.core.linear.model import LinearModel


@stored("OpenSystem")
@dataclass(frozen=True)
class OpenSystem:
    """A system of matrices without its controllers, as it is stored beside the model that has them."""

    model: LinearModel


@dataclass(frozen=True)
class ModelSpec:
    """A solved case or a system of matrices, with the study's controllers."""

    system: OperatingPoint | LinearModel
    options: ModelOptions = ModelOptions()  # noqa: RUF009  (it is frozen)

    @property
    def case(self) -> Case | None:
        """None for a system of matrices."""
        return None if isinstance(self.system, LinearModel) else self.system.case

    def matching(self, pattern: str, known: Iterable[str]) -> list[str]:
        """The names that fit a pattern, which may start with an area or zone of the case."""
        return regions.matching(self.case, pattern, known)

    def parameters(self) -> dict[str, float]:
        """Every parameter's value, by its name."""
        system = self.system
        own = system.parameters() if isinstance(system, LinearModel) else edit.parameter_values(system.case)
        return own | parameter_values(self.options.controllers)

    def changed(self, settings: Mapping[str, float], notes: list[Note] | None = None) -> "ModelSpec":
        """With these values, whose names may hold wildcards. The power flow is solved again if they bear on it."""
        options = replace(self.options, controllers=retuned(self.options.controllers, settings))
        system, rest = self.system, {name: value for name, value in settings.items() if not is_controller(name)}
        if not rest:
            return ModelSpec(system, options)
        if isinstance(system, LinearModel):
            return ModelSpec(_changed_system(system, rest), options)
        case = edit.apply(system.case, (), rest, [] if notes is None else notes)
        return ModelSpec(solve_again(system, case, edit.held_units(case, rest)), options)

    def with_devices(self, records: Sequence[DeviceRecord]) -> "ModelSpec":
        """With these controls, each in place of any of its name. They must have no bearing on the power flow."""
        if isinstance(self.system, LinearModel):
            raise InputError("a system of matrices takes no device")
        devices = {record.name: record for record in (*self.system.case.devices, *records)}
        case = structs.replace(self.system.case, devices=tuple(devices.values()))
        return ModelSpec(replace(self.system, case=case), self.options)

    def dae(self, notes: list[Note], outputs: Sequence[str] = ()) -> Dae:
        if isinstance(self.system, LinearModel):
            return assemble_system(self.system, notes, controller_placements(self.options.controllers), outputs)
        return assemble(self.system, notes, self.options, outputs)

    def model(self, notes: list[Note], inputs: Sequence[str] = (), outputs: Sequence[str] = ()) -> LinearModel:
        """The linear model between the signals that fit these patterns. A system of matrices keeps its own too."""
        if isinstance(self.system, LinearModel):
            inputs = [*(["u.*"] if self.system.inputs else []), *inputs]
            outputs = [*(["y.*"] if self.system.outputs else []), *outputs]
        return linearize(self.dae(notes, outputs), notes, inputs)


def _changed_system(model: LinearModel, settings: Mapping[str, float]) -> LinearModel:
    values = model.parameters()
    for pattern, value in settings.items():
        for name in names.select([pattern], list(values), "parameter"):
            senseless = (name.endswith(".tau") and value < 0) or (name.endswith(".order") and not 0 < value <= 2)
            if senseless or not math.isfinite(value):
                raise InputError(f"{name} cannot be set to {value:g}")
            values[name] = value
    return replace(
        model,
        delayed=tuple(replace(t, tau=values[f"{t.name}.tau"], gain=values[f"{t.name}.gain"]) for t in model.delayed),
        fractional=tuple(replace(term, order=values[f"{term.name}.order"]) for term in model.fractional),
    )
