"""From a solved case, or a system of matrices, to its dynamic model."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np
from msgspec import structs
from scipy import sparse

from gridmodes.services.core.assembly.dynamic_network import DynamicNetwork
from gridmodes.services.core.assembly.dynamic_network.devices import on_network, slow_models
from gridmodes.services.core.assembly.dynamic_network.extent import extent_of
from gridmodes.services.core.assembly.network import Network, PhasorNetwork
from gridmodes.services.core.assembly.placement import ModelOptions, placements
from gridmodes.services.core.assembly.spanning import spanning_islands
from gridmodes.services.core.base.diagnostics import InputError, Note, listing
from gridmodes.services.core.dae.groups import Group, wired
from gridmodes.services.core.dae.initialization import initialize
from gridmodes.services.core.dae.linear_part import LinearPart, Relation
from gridmodes.services.core.dae.system import Dae, build
from gridmodes.services.core.grid.admittance import with_step_ups
from gridmodes.services.core.grid.case import Case
from gridmodes.services.core.grid.operating_point import OperatingPoint
from gridmodes.services.core.linear.model import LinearModel
from gridmodes.services.core.modeling.equations import INPUTS
from gridmodes.services.core.modeling.placement import Placement

__all__ = ["ModelOptions", "assemble", "assemble_system"]


def assemble(
    point: OperatingPoint,
    notes: list[Note],
    options: ModelOptions,
    outputs: Sequence[str] = (),
    kind: type[Network] = PhasorNetwork,
) -> Dae:
    """The grid's model, at rest on its power flow. `outputs` are patterns of the signals to observe."""
    point = with_step_ups(point)
    placed = placements(point, options, notes)
    parts, slowness = options.network, options.network_slowness
    extent = extent_of(point.case, parts, slowness, notes, point.removed) if parts else None
    groups = _connected(wired([on_network(device, extent) for device in placed] if extent else placed), notes)
    devices = [device for group in groups for device in group.devices]
    passive = _without_modelled_shunts(point.case, devices)
    if extent:
        network: Network = DynamicNetwork.of(passive, point.voltage, devices, extent)
        notes += slow_models(groups)
    else:
        network = kind.of(passive, point.voltage, devices)
    if options.angle_reference == "coi":
        _refuse_fixed_angles(groups)
        network = replace(network, frame="coi.omega", omega_base=2 * np.pi * point.case.frequency_hz)
    dae = build(network, groups, outputs)
    numbers = (bus.number for bus in point.case.buses)
    notes += spanning_islands(dae.layout, dict(zip(numbers, point.island.tolist(), strict=True)))
    initialize(dae, notes)
    return dae


def assemble_system(
    model: LinearModel, notes: list[Note], devices: Sequence[Placement] = (), outputs: Sequence[str] = ()
) -> Dae:
    """A system of matrices with devices attached, at rest at zero."""
    linear_part = LinearPart(
        variables=model.variables,
        start=np.zeros(model.size),
        E=model.E,
        A=model.A,
        B=model.B,
        inputs=model.inputs,
        delayed=model.delayed,
        fractional=model.fractional,
        instruments=_SystemOutputs(model),
    )
    dae = build(linear_part, wired(devices), outputs)
    initialize(dae, notes)
    return dae


def _without_modelled_shunts(case: Case, devices: Sequence[Placement]) -> Case:
    modelled = {device.name for device in devices}
    passive = tuple(shunt for shunt in case.shunts if shunt.name not in modelled)
    return case if passive == case.shunts else structs.replace(case, shunts=passive)


def _refuse_fixed_angles(groups: Sequence[Group]) -> None:
    units = [device for group in groups if group.traits.inertia for device in group.devices]
    if fixed := [unit.name for unit in units if not unit.inertia]:
        raise InputError.at(
            "angle_reference", f'cannot be "coi": the infinite bus {listing(fixed)} is the reference already'
        )
    if not units:
        raise InputError.at("angle_reference", 'cannot be "coi": no running unit has inertia')


def _connected(groups: list[Group], notes: list[Note]) -> list[Group]:
    """The groups without those controls of a unit that have nothing to act on, such as a GENCLS's exciter."""
    inputs = {
        name + ending
        for group in groups
        for ending in (f".{symbol.name.lower()}" for symbol in group.equations.of_kind(*INPUTS))
        for name in group.columns
    }
    idle = {
        device.name: Note(f"{device} is left out: there is no {key} for it to act on", device.origin)
        for group in groups
        for target, _ in group.equations.contributions
        if "{unit}" in target
        for device, key in zip(group.devices, group.fill(target), strict=True)
        if key not in inputs
    }
    if not idle:
        return groups
    notes += idle.values()
    return _connected(wired(device for group in groups for device in group.devices if device.name not in idle), notes)


class _SystemOutputs:
    """y = C x + D u."""

    def __init__(self, model: LinearModel) -> None:
        self._model = model

    def names(self, prefix: str = "") -> Sequence[str]:
        return self._model.outputs

    def aliases(self) -> Sequence[str]:
        return ()

    def provide(self, wanted: Collection[str]) -> Iterator[Relation]:
        model, keys = self._model, set(wanted)
        signals, weights = (*model.variables, *model.inputs), sparse.hstack([model.C, model.D], "csr")
        for row, name in enumerate(model.outputs):
            if name.lower() in keys:
                terms = weights[[row]]
                yield Relation(
                    name, {name: -1.0} | dict(zip((signals[k] for k in terms.indices), terms.data, strict=True))
                )
