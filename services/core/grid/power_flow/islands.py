"""The part of a case that is energized, and its islands."""

from collections.abc import Iterable, Mapping
from itertools import compress
from typing import TypeVar

import numpy as np
from msgspec import structs

from gridmodes.services.core.base.arrays import Indices, Mask
from gridmodes.services.core.base.diagnostics import InputError, Note, Origin, listing
from gridmodes.services.core.grid.admittance import buses_of_kind, column, islands_of, load_hosts
from gridmodes.services.core.grid.case import BusKind, Case, Generator, Load, Shunt
from gridmodes.services.core.grid.power_flow.errors import NoPowerFlowError
from gridmodes.services.core.grid.power_flow.sharing import drawn_mw, synchronous
from gridmodes.services.core.grid.power_flow.swing import swing_buses, unit_hosts, with_sources, with_swing_units

_OnBus = TypeVar("_OnBus", Generator, Load, Shunt)


def energized(
    case: Case, notes: list[Note], *, drop_islands: bool = False, former: Mapping[int, int] | None = None
) -> tuple[Case, Indices]:
    """The case without what is out of service or dead, and each bus's island.

    Every island that is left has a swing bus with a running unit. `former` gives the island of each bus that was fed
    before the outages: what these cut off is dropped. Other power that no swing bus can reach is refused, unless
    `drop_islands` is set.
    """
    first = case.buses[0].origin
    case = with_sources(case, notes)
    isolated = buses_of_kind(case, BusKind.ISOLATED)
    _note_stranded(case, {case.buses[i].number for i in np.flatnonzero(isolated)}, notes)
    case = _part(case, ~isolated)
    island = islands_of(case)
    before = np.array([former.get(bus.number, -1) for bus in case.buses] if former else [-1] * len(island), np.intp)
    main, severed = _after_split(case, island, before)
    if severed.any():
        _report_cut_off(_part(case, severed), notes, refuse=False)
        case, island = _part(case, ~severed), island[~severed]
    case = with_swing_units(case, island, sorted(set(main) - set(island[swing_buses(case)].tolist())), notes)
    fed = np.isin(island, island[swing_buses(case)])
    if not fed.any():
        if former:
            raise NoPowerFlowError("the outages leave no running unit to supply the grid")
        raise InputError("the case has no swing bus with a running generator", first and Origin(first.file))
    if not fed.all():
        _report_cut_off(_part(case, ~fed), notes, refuse=not drop_islands)
        case = _part(case, fed)
    return case, np.unique(island[fed], return_inverse=True)[1]


def islands_by_bus(case: Case) -> dict[int, int]:
    """The island of each bus that a swing bus feeds, by the bus's number."""
    try:
        case, island = energized(case, [], drop_islands=True)
    except InputError:
        return {}
    return dict(zip((bus.number for bus in case.buses), island.tolist(), strict=True))


def _after_split(case: Case, island: Indices, before: Indices) -> tuple[list[int], Mask]:
    """The part that lives on of each former island, and the buses that are cut off from it.

    That part is the one whose units can supply the most load; then the one with a swing bus; then the largest. Where
    it has a swing bus of its own, so may others, and those with load live on too.
    """
    if not (before >= 0).any():
        return [], np.zeros(len(island), np.bool_)
    count, hosts = island.max() + 1, unit_hosts(case)
    part_of_unit, on_swing = island[hosts], swing_buses(case)[hosts]
    has_unit, has_swing = (np.bincount(parts, minlength=count) > 0 for parts in (part_of_unit, part_of_unit[on_swing]))
    most = np.maximum(column(case.generators, "p_max_mw"), column(case.generators, "p_mw"))
    capacity = np.bincount(part_of_unit, most * (on_swing | synchronous(case)), count)
    part_of_load = island[load_hosts(case)]
    demand = np.bincount(part_of_load, np.maximum([drawn_mw(load) for load in case.loads], 0), count)
    merit = list(zip(np.minimum(demand, capacity), has_swing, np.bincount(island), strict=True))
    main, alive = [], np.zeros(count, np.bool_)
    for label in np.unique(before[before >= 0]):
        parts = np.unique(island[before == label])
        if len(parts := parts[has_unit[parts]]):
            main.append(best := int(max(parts, key=merit.__getitem__)))
            alive[parts] = has_swing[best] & has_swing[parts] & (demand[parts] > 0)
            alive[best] = True
    return main, (before >= 0) & ~alive[island]


def _part(case: Case, chosen: Mask) -> Case:
    """These buses, with what is in service on them."""
    buses = tuple(compress(case.buses, chosen.tolist()))
    kept = {bus.number for bus in buses}

    def running(elements: Iterable[_OnBus]) -> tuple[_OnBus, ...]:
        return tuple(element for element in elements if element.in_service and element.bus in kept)

    return structs.replace(
        case,
        buses=buses,
        branches=tuple(b for b in case.branches if b.in_service and b.from_bus in kept and b.to_bus in kept),
        generators=running(case.generators),
        loads=running(case.loads),
        shunts=running(case.shunts),
    )


def _note_stranded(case: Case, isolated: set[int], notes: list[Note]) -> None:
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


def _report_cut_off(part: Case, notes: list[Note], *, refuse: bool) -> None:
    numbers = listing(bus.number for bus in part.buses)
    subject = f"bus {numbers} is" if len(part.buses) == 1 else f"buses {numbers} are"
    drawn = [*map(drawn_mw, part.loads), *(-unit.p_mw for unit in part.generators)]
    load, generation = sum(p for p in drawn if p > 0), sum(-p for p in drawn if p < 0)
    power, origin = f"{load:g} MW of load and {generation:g} MW of generation", part.buses[0].origin
    if not (load or generation):
        notes.append(Note(f"{subject} cut off, with no active power, and left out", origin))
    elif refuse:
        raise InputError(
            f"{subject} cut off from every swing bus, in an island with {power}; reconnect the island, give it a swing "
            'bus, or leave it out with islands = "drop" in a study file\'s [case]',
            origin,
        )
    else:
        notes.append(Note(f"{subject} cut off and left out, with {power} as scheduled", origin))
