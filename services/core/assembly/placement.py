"""Decides which device stands for each element of a solved case."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from gridmodes.services.core.assembly.partners import connected_controllers, without_absent_partners
from gridmodes.services.core.assembly.terminals import Sites, in_service, with_loads_shared, with_terminals
from gridmodes.services.core.base.diagnostics import InputError, Note, listing
from gridmodes.services.core.base.stored import stored
from gridmodes.services.core.devices.controllers.controller import Controller
from gridmodes.services.core.devices.controllers.device import controller_placements
from gridmodes.services.core.devices.machines.gencls import Gencls
from gridmodes.services.core.devices.machines.shaft import Shaft
from gridmodes.services.core.devices.static import NegativeLoad, VoltageSource, ZipLoad
from gridmodes.services.core.devices.wide_area import WideAreaControl
from gridmodes.services.core.grid.admittance import buses_of_kind, positions
from gridmodes.services.core.grid.case import BusKind, Case, DeviceRecord, Generator, Load
from gridmodes.services.core.grid.operating_point import OperatingPoint
from gridmodes.services.core.modeling.model import Site
from gridmodes.services.core.modeling.placement import Placement


@stored("ModelOptions")
@dataclass(frozen=True)
class ModelOptions:
    loads: tuple[float, float, float] = (1.0, 0.0, 0.0)  # shares of constant impedance, current and power
    units_without_models: Literal["load", "source"] = "load"
    controllers: tuple[Controller, ...] = ()
    angle_reference: Literal["nominal", "coi"] = "nominal"  # at whose speed the network's frame turns
    network: tuple[str, ...] = ()  # patterns of the areas, zones, buses and branches that have states
    network_slowness: float = 1.0  # multiplies their L and C; toward 0 they become the phasor network

    def __post_init__(self) -> None:
        if not math.isclose(sum(self.loads), 1, abs_tol=1e-6):
            raise InputError(f"the shares of the loads must sum to 1, not to {sum(self.loads):g}")


def placements(point: OperatingPoint, options: ModelOptions, notes: list[Note]) -> list[Placement]:
    """The devices of all that is energized. Records of stopped units are passed over."""
    sites = _sites(point)
    placed = [_recorded(point.case, record, *sites[record.at]) for record in in_service(point, sites, notes)]
    placed, modelled = with_terminals(list(without_absent_partners(point.case, placed, notes)), sites)
    bare = [unit for unit in point.case.generators if unit.name not in modelled]
    if len(bare) > 1:
        notes.append(_total_without_models(bare, point))
    placed += _stand_ins(bare, point, sites, options, notes)
    _check_sources(point, placed)
    placed = _with_shafts(placed)
    placed += list(_agents(point.case, placed))
    placed += controller_placements(connected_controllers(options.controllers, point.removed, notes))
    shares = _shares(options.loads)
    loads = [load for load in point.case.loads if load.name not in modelled]
    if options.loads != ModelOptions.loads and (own := [e.name for e in point.case.loads if e.name in modelled]):
        notes.append(Note(f"the study's load model does not apply to loads with models of their own: {listing(own)}"))
    if mixed := [load for load in loads if _varies(load)]:
        message = "the power flow's constant-current and impedance parts give way to the study's load model in "
        notes.append(Note(message + listing(load.name for load in mixed), mixed[0].origin))
    placed += (Placement(load.name, ZipLoad, shares, *sites[load.name], load.origin) for load in loads)
    return with_loads_shared(placed)


def _sites(point: OperatingPoint) -> Sites:
    """The links and site data of each element that a device can sit on. The buses are left out if none may name one."""
    case = point.case
    buses = case.buses if any(record.links or record.at.startswith("bus.") for record in case.devices) else ()
    mva, omega = case.base_mva, 2 * math.pi * case.frequency_hz
    idle = Site(0.0, 0.0, mva, mva, omega, 0.0, 0.0, 1.0)
    rest = idle[2:]
    sites = {f"bus.{bus.number}": ({"bus": str(bus.number)}, idle) for bus in buses}
    for load, s in zip(case.loads, point.demand.tolist(), strict=True):
        links = {"bus": str(load.bus), "load": load.name.removeprefix("load.")}
        sites[load.name] = links, Site(-s.real, -s.imag, *rest)
    for unit, s in zip(case.generators, point.generation.tolist(), strict=True):
        links = {"bus": str(unit.bus), "unit": unit.name.removeprefix("gen.")}
        sites[unit.name] = links, Site(s.real, s.imag, unit.base_mva, mva, omega, unit.r_source, unit.x_source, 1.0)
    scales = abs(point.voltage[positions(case, (shunt.bus for shunt in case.shunts))]) ** 2 / mva
    for shunt, scale in zip(case.shunts, scales.tolist(), strict=True):
        sites[shunt.name] = {"bus": str(shunt.bus)}, Site(-shunt.g_mw * scale, shunt.b_mvar * scale, *rest)
    return sites


def _recorded(case: Case, record: DeviceRecord, links: dict[str, str], site: Site[float]) -> Placement:
    model = case.library.require(record.model, record.origin)
    return Placement(record.name, model, record.parameters, links | record.links, site, record.origin)


def _with_shafts(placed: list[Placement]) -> list[Placement]:
    """Each machine with a shaft takes the inertia of all its masses, by which the centres of inertia weigh it."""
    shafts = {f"gen.{device.links['unit']}": device for device in placed if device.model is Shaft}

    def carried(machine: Placement) -> Placement:
        if not (machine.inertia and machine.model.traits.synchronous):
            return machine
        shaft = shafts[machine.name]
        inertia = {machine.model.traits.inertia: Shaft.inertia_of(shaft.parameters)}
        return machine._replace(
            parameters={**machine.parameters, **inertia}, links={**machine.links, "shaft": shaft.name}
        )

    return [carried(device) if device.name in shafts else device for device in placed] if shafts else placed


def _agents(case: Case, placed: Sequence[Placement]) -> Iterator[Placement]:
    for model in sorted({device.model for device in placed}, key=lambda model: model.model):
        if issubclass(model, WideAreaControl):
            yield from model.agents([device for device in placed if device.model is model], case, placed)


def _varies(load: Load) -> bool:
    return any((load.p_current_mw, load.q_current_mvar, load.p_impedance_mw, load.q_impedance_mvar))


def _shares(shares: Sequence[float]) -> dict[str, float]:
    return dict(zip((field.name for field in ZipLoad.fields), (*shares, *shares), strict=True))


def _total_without_models(units: Sequence[Generator], point: OperatingPoint) -> Note:
    """What the notes on the single units add up to. Units that draw power count for nothing."""
    powers = (point.generation.real * point.case.base_mva).tolist()
    mw = {unit.name: max(power, 0.0) for unit, power in zip(point.case.generators, powers, strict=True)}
    bare = sum(mw[unit.name] for unit in units)
    percent = 100 * bare / sum(mw.values()) if bare else 0.0
    total = f"{bare:,.0f} MW, {percent:.{0 if percent >= 10 else 1}f} % of generation"
    return Note(f"{len(units):,} running units have no machine model: together they give {total}")


def _stand_ins(
    units: Sequence[Generator], point: OperatingPoint, sites: Sites, options: ModelOptions, notes: list[Note]
) -> Iterator[Placement]:
    """Devices for the running units that have no machine record."""
    swing = {point.case.buses[k].number for k in np.flatnonzero(buses_of_kind(point.case, BusKind.SWING))}
    held: set[int] = set()
    for unit in units:
        links, site = sites[unit.name]
        device = Placement(unit.name, NegativeLoad, _shares(options.loads), links, site, unit.origin)
        if options.units_without_models == "load":
            outcome = "it becomes a negative load"
        elif unit.bus in held:
            device, outcome = device._replace(parameters=_shares((0, 0, 1))), "it holds its power"
        elif unit.bus in swing:
            stiff = site._replace(r_source=0.0, x_source=0.0)
            device = device._replace(model=Gencls, parameters={"H": 0.0, "D": 0.0}, site=stiff)
            outcome = "it holds its voltage and angle, as an infinite bus"
        else:
            device, outcome = device._replace(model=VoltageSource), "it holds its voltage and power"
        held.add(unit.bus)
        power = site.p * site.system_mva
        notes.append(Note(f"{unit.name} ({power:.1f} MW) has no machine model; {outcome}", unit.origin))
        yield device


def _check_sources(point: OperatingPoint, units: Sequence[Placement]) -> None:
    hosts = positions(point.case, (int(unit.links["bus"]) for unit in units if unit.model.role == "gen"))
    if unfed := [point.case.buses[k] for k in np.flatnonzero(~np.isin(point.island, point.island[hosts]))]:
        raise InputError(
            f"no running unit has a dynamic model in the island of bus {listing(bus.number for bus in unfed)}; "
            'add its dynamic data (a DYR file), or set units_without_models = "source"',
            unfed[0].origin,
        )
