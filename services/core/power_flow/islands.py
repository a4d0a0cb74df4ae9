"""The part of a case that is energized, and its islands."""

from collections.abc import Iterable
from typing import TypeVar

import numpy as np
from msgspec import structs

from gridmodes.services.core.arrays import Indices
from gridmodes.services.core.case import Bus, BusKind, Case, Generator, Load, Shunt
from gridmodes.services.core.diagnostics import InputError, Note, Origin, listing
from gridmodes.services.core.network import branch_ends, components, positions

_OnBus = TypeVar("_OnBus", Generator, Load, Shunt)


def energized(case: Case, notes: list[Note]) -> tuple[Case, Indices]:
    """The case without what is out of service or dead, and each bus's island.

    Every island that is left has a swing bus with a running unit. Power that no swing bus can reach is refused.
    """
    first = case.buses[0].origin
    _note_isolated(case, notes)
    case = _on_buses(case, [bus for bus in case.buses if bus.kind != BusKind.ISOLATED])
    case = _with_swing_units(case, notes)
    island = components(len(case.buses), *branch_ends(case))
    fed = np.isin(island, island[[bus.kind == BusKind.SWING for bus in case.buses]])
    if not fed.any():
        raise InputError("the case has no swing bus with a running generator", first and Origin(first.file))
    if not fed.all():
        _report_cut_off(_on_buses(case, [case.buses[i] for i in np.flatnonzero(~fed)]), notes)
        case = _on_buses(case, [case.buses[i] for i in np.flatnonzero(fed)])
    return case, np.unique(island[fed], return_inverse=True)[1]


def _on_buses(case: Case, buses: list[Bus]) -> Case:
    """These buses, with what is in service on them."""
    kept = {bus.number for bus in buses}

    def running(elements: Iterable[_OnBus]) -> tuple[_OnBus, ...]:
        return tuple(element for element in elements if element.in_service and element.bus in kept)

    return structs.replace(
        case,
        buses=tuple(buses),
        branches=tuple(b for b in case.branches if b.in_service and b.from_bus in kept and b.to_bus in kept),
        generators=running(case.generators),
        loads=running(case.loads),
        shunts=running(case.shunts),
    )


def _note_isolated(case: Case, notes: list[Note]) -> None:
    isolated = {bus.number for bus in case.buses if bus.kind == BusKind.ISOLATED}
    if not isolated:
        return
    on_buses: tuple[Generator | Load, ...] = (*case.generators, *case.loads)
    stranded = [
        *(b for b in case.branches if b.in_service and (b.from_bus in isolated or b.to_bus in isolated)),
        *(element for element in on_buses if element.in_service and element.bus in isolated),
    ]
    if stranded:
        names = listing(element.name for element in stranded)
        notes.append(Note(f"left out, being on a bus that is marked as isolated: {names}", stranded[0].origin))


def _with_swing_units(case: Case, notes: list[Note]) -> Case:
    """Move the duty of a swing bus that has no running unit to the largest unit of its island."""
    supplied = {unit.bus for unit in case.generators}
    idle = [i for i, bus in enumerate(case.buses) if bus.kind == BusKind.SWING and bus.number not in supplied]
    if not idle:
        return case
    buses = list(case.buses)
    island = components(len(buses), *branch_ends(case))
    hosts = positions(case, (unit.bus for unit in case.generators))
    for i in idle:
        buses[i] = structs.replace(buses[i], kind=BusKind.LOAD)
    for i in idle:
        candidates = np.flatnonzero(island[hosts] == island[i])
        outcome = "it is an ordinary bus"
        if len(candidates) and all(buses[host].kind != BusKind.SWING for host in hosts[candidates]):
            largest = max(candidates, key=lambda k: (case.generators[k].base_mva, case.generators[k].p_mw))
            buses[hosts[largest]] = structs.replace(buses[hosts[largest]], kind=BusKind.SWING)
            outcome = f"bus {case.generators[largest].bus}, with the largest unit, takes its place"
        notes.append(Note(f"swing bus {buses[i].number} has no running generator: {outcome}", buses[i].origin))
    return structs.replace(case, buses=tuple(buses))


def _report_cut_off(part: Case, notes: list[Note]) -> None:
    numbers = listing(bus.number for bus in part.buses)
    subject = f"bus {numbers} is" if len(part.buses) == 1 else f"buses {numbers} are"
    drawn = [load.p_mw + load.p_current_mw + load.p_impedance_mw for load in part.loads]
    drawn += [-unit.p_mw for unit in part.generators]
    load, generation = sum(p for p in drawn if p > 0), sum(-p for p in drawn if p < 0)
    if load or generation:
        raise InputError(
            f"{subject} cut off from every swing bus, in an island with {load:g} MW of load and {generation:g} MW of "
            "generation; reconnect the island, give it a swing bus, or take it out of service",
            part.buses[0].origin,
        )
    notes.append(Note(f"{subject} cut off, with no active power, and left out", part.buses[0].origin))
