"""Which buses take the slack."""

from collections.abc import Sequence

import numpy as np
from msgspec import structs

from gridmodes.services.core.base.arrays import Indices, Mask
from gridmodes.services.core.base.diagnostics import Note
from gridmodes.services.core.grid.admittance import buses_of_kind, once_per_case, positions
from gridmodes.services.core.grid.case import BusKind, Case, DeviceRecord, Generator


def swing_buses(case: Case) -> Mask:
    return buses_of_kind(case, BusKind.SWING)


@once_per_case
def unit_hosts(case: Case) -> Indices:
    """The position of each unit's bus."""
    return positions(case, (unit.bus for unit in case.generators))


def _bare_swing_buses(case: Case) -> list[int]:
    """The positions of those that have no unit."""
    supplied = {unit.bus for unit in case.generators}
    return [i for i in np.flatnonzero(swing_buses(case)).tolist() if case.buses[i].number not in supplied]


def with_sources(case: Case, notes: list[Note]) -> Case:
    """The case with an ideal source on each connected swing bus that has no generator record, as in PSS/E."""
    bare = [case.buses[i] for i in _bare_swing_buses(case)]
    if case.matpower_rules or not bare:
        return case
    connected = {end for branch in case.branches if branch.in_service for end in (branch.from_bus, branch.to_bus)}
    units, records = [], []
    for bus in (bus for bus in bare if bus.number in connected):
        name, v, origin = f"gen.{bus.number}:source", bus.v if bus.v > 0 else 1.0, bus.origin
        units.append(Generator(name=name, bus=bus.number, v_set=v, base_mva=case.base_mva, x_source=0, origin=origin))
        records.append(DeviceRecord(name=name, model="GENCLS", at=name, parameters={"H": 0.0, "D": 0.0}, origin=origin))
        message = f"swing bus {bus.number} has no generator, and is taken as an infinite bus at {v:g} pu: {name}"
        notes.append(Note(message, origin))
    return structs.replace(case, generators=(*case.generators, *units), devices=(*case.devices, *records))


def with_swing_units(case: Case, island: Indices, orphaned: Sequence[int], notes: list[Note]) -> Case:
    """Move the duty of a swing bus with no running unit to another bus, and give the `orphaned` islands a swing bus."""
    idle = _bare_swing_buses(case)
    if not idle and not orphaned:
        return case
    buses, hosts = list(case.buses), unit_hosts(case)
    for i in idle:
        buses[i] = structs.replace(buses[i], kind=BusKind.LOAD)

    def successor(label: int, *, first: bool) -> str | None:
        units = np.flatnonzero(island[hosts] == label)
        if not len(units) or any(buses[host].kind == BusKind.SWING for host in hosts[units]):
            return None
        if first and (regulating := [host for host in hosts[units] if buses[host].kind == BusKind.GENERATOR]):
            host, reason = min(regulating), "the first that holds a voltage"
        else:
            largest = max(units, key=lambda k: (case.generators[k].base_mva, case.generators[k].p_mw))
            host, reason = hosts[largest], "with the largest unit"
        buses[host] = structs.replace(buses[host], kind=BusKind.SWING)
        return f"bus {buses[host].number}, {reason}, takes its place"

    for i in idle:
        outcome = successor(island[i], first=case.matpower_rules) or "it is an ordinary bus"
        notes.append(Note(f"swing bus {buses[i].number} has no running generator: {outcome}", buses[i].origin))
    for label in orphaned:
        if change := successor(label, first=False):
            notes.append(Note(f"the outages cut off the swing bus: {change}"))
    return structs.replace(case, buses=tuple(buses))
