"""A case's elements as tables: as they were read, and again as changed and solved by a power flow."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import count, repeat
from operator import attrgetter
from typing import Any

import numpy as np
import sqlalchemy as sa

from gridmodes.db.bulk import Row
from gridmodes.db.schema import FLAGS, INTEGERS, REALS, TEXTS, result_table
from gridmodes.services.core.base.arrays import Complexes, Reals
from gridmodes.services.core.grid.admittance import branch_ends, column, positions
from gridmodes.services.core.grid.case import Case
from gridmodes.services.core.grid.operating_point import Adjustment, OperatingPoint, Uptake
from gridmodes.services.core.grid.regions import regions as regions_of


def _reals(names: str) -> dict[str, Any]:
    return dict.fromkeys(names.split(), REALS)


# A column that is named after a field of the element holds that field. The others are results of the power flow.
buses = result_table(
    "buses", number=INTEGERS, name=TEXTS, kind=TEXTS, area=INTEGERS, zone=INTEGERS,
    **_reals("base_kv solved_v solved_angle_deg"),
)  # fmt: skip
branches = result_table(
    "branches", name=TEXTS, from_bus=INTEGERS, to_bus=INTEGERS, is_transformer=FLAGS, in_service=FLAGS,
    base_mva=sa.Double,  # only where the flows are left to the view
    **_reals("r x b g_from b_from g_to b_to tap_from tap_to shift_deg rating_mva from_mw from_mvar to_mw to_mvar"),
)  # fmt: skip
generators = result_table(
    "generators", name=TEXTS, bus=INTEGERS, regulated_bus=INTEGERS, in_service=FLAGS,
    **_reals("base_mva r_source x_source p_mw v_set p_min_mw p_max_mw q_min_mvar q_max_mvar solved_mw solved_mvar"),
)  # fmt: skip
loads = result_table(
    "loads", name=TEXTS, bus=INTEGERS, in_service=FLAGS,
    **_reals("p_mw q_mvar p_current_mw q_current_mvar p_impedance_mw q_impedance_mvar solved_mw solved_mvar"),
)  # fmt: skip
shunts = result_table("shunts", name=TEXTS, bus=INTEGERS, in_service=FLAGS, **_reals("g_mw b_mvar"))
balance = result_table("balance", name=TEXTS, **_reals("scheduled_mw taken_up_mw"))
regions = result_table("regions", kind=TEXTS, number=INTEGERS, name=TEXTS, **_reals("generation_mw load_mw export_mw"))
controls = result_table(
    "controls", name=TEXTS, setting=TEXTS, holds=TEXTS, status=TEXTS, **_reals("before after value band_low band_high")
)
parameters = result_table("parameters", name=TEXTS, model=TEXTS, value=REALS, is_patch=sa.Boolean)

ELEMENTS = (buses, branches, generators, loads, shunts)


def element_rows(case: Case) -> Iterator[tuple[sa.Table, Row]]:
    """The one row of each table of elements."""
    for table in ELEMENTS:
        elements = getattr(case, table.name)
        yield table, {name: list(map(attrgetter(name), elements)) for name in fields_of(table, elements)}
    yield regions, region_row(case, None)


def fields_of(table: sa.Table, elements: Sequence[Any]) -> list[str]:
    return [name for name in elements[0].__struct_fields__ if name in table.c] if elements else []


def region_row(case: Case, solved: Mapping[sa.Table, Row] | None) -> Row:
    every = regions_of(case)
    row: dict[str, Any] = {field: [getattr(region, field) for region in every] for field in ("kind", "number", "name")}
    if solved:
        sums = {kind: _sums_by(kind, case, solved) for kind in ("area", "zone")}
        row |= {name: [sums[r.kind][name].get(r.number, 0.0) for r in every] for name in sums["area"]}
    return row


def _sums_by(kind: str, case: Case, solved: Mapping[sa.Table, Row]) -> dict[str, dict[int, float]]:
    """The solved powers of each area or zone, by its number."""

    def summed(numbers: Reals, powers: Reals) -> dict[int, float]:
        distinct, place = np.unique(numbers.astype(int), return_inverse=True)
        return dict(zip(distinct.tolist(), np.bincount(place, powers).tolist(), strict=True))

    home, own = column(case.buses, kind), column(case.loads, kind)
    of_units, of_loads = (home[positions(case, (e.bus for e in table))] for table in (case.generators, case.loads))
    start, end = (home[ends] for ends in branch_ends(case))
    crossing = solved[branches]["from_mw"] * (start != end)
    return {
        "generation_mw": summed(of_units, solved[generators]["solved_mw"]),
        "load_mw": summed(np.where(own > 0, own, of_loads), solved[loads]["solved_mw"]),
        "export_mw": summed(np.r_[start, end], np.r_[crossing, -crossing]),
    }


def balance_row(uptakes: Sequence[Uptake]) -> Row:
    return {field: [getattr(uptake, field) for uptake in uptakes] for field in Uptake._fields}


def control_row(adjustments: Sequence[Adjustment]) -> Row:
    return dict(zip(Adjustment._fields, map(list, zip(*adjustments, strict=True)), strict=True))


def device_parameter_row(case: Case) -> Row:
    """For the parameters of a case's dynamic models. A power flow that has no such row has those of its case."""
    return {
        "name": [f"{device.name}.{name}" for device in case.devices for name in device.parameters],
        "model": [device.model for device in case.devices for _ in device.parameters],
        "value": [value for device in case.devices for value in device.parameters.values()],
    }


def parameter_row(values: Mapping[str, float]) -> Row:
    """For parameters of controllers and systems, whose model is the first part of their name."""
    return {"name": list(values), "model": [name.split(".")[0] for name in values], "value": list(values.values())}


def solved_columns(case: Case, point: OperatingPoint, flows: Iterable[Complexes]) -> dict[sa.Table, Row]:
    """The power flow's results for every element of `case`, zero where it is not energized.

    `flows` holds the power that enters each energized branch at its from end, and at its to end.
    """
    live = point.case

    def power(prefix: str, values: Complexes) -> dict[str, Any]:
        return {f"{prefix}_mw": values.real * case.base_mva, f"{prefix}_mvar": values.imag * case.base_mva}

    [voltage] = _spread([point.voltage], live.buses, case.buses, "number")
    at_from, at_to = _spread(flows, live.branches, case.branches, "name")
    return {
        buses: {"solved_v": abs(voltage), "solved_angle_deg": np.angle(voltage, deg=True)},
        branches: power("from", at_from) | power("to", at_to),
        generators: power("solved", *_spread([point.generation], live.generators, case.generators, "name")),
        loads: power("solved", *_spread([point.demand], live.loads, case.loads, "name")),
    }


def _spread(rows: Iterable[Complexes], some: Sequence[Any], every: Sequence[Any], key: str) -> list[Complexes]:
    """Values of `some` elements, in the places that those have among `every` one."""
    if some == every:
        return list(rows)
    position = dict(zip(map(attrgetter(key), some), count()))
    places = np.fromiter(map(position.get, map(attrgetter(key), every), repeat(-1)), np.intp)
    return [np.append(row, 0)[places] for row in rows]
