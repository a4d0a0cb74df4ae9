"""A variant's power flow, stored as what differs from its case as read. The views put the two together.

A column that is null is the case's own. The flows on the branches are computed from the voltages.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from operator import attrgetter
from typing import Any

import numpy as np

from gridmodes.db.bulk import Row
from gridmodes.db.schema import Table
from gridmodes.db.tables import grid
from gridmodes.services.core.grid.admittance import column
from gridmodes.services.core.grid.case import Case


def changed_rows(
    case: Case, as_read: Case, solved: Mapping[Table, Row], *, keep_flows: bool
) -> Iterator[tuple[Table, Row]]:
    """The rows of a solved case. The flows must be kept if the branches that are shown may not give them."""
    results = {table: dict(row) for table, row in solved.items()}
    if not keep_flows:
        results[grid.branches] = {"base_mva": case.base_mva}
    running = column(case.loads, "in_service")
    for result, field in (("solved_mw", "p_mw"), ("solved_mvar", "q_mvar")):
        if np.allclose(results[grid.loads][result], running * column(case.loads, field), rtol=1e-14, atol=0):
            del results[grid.loads][result]
    for table in grid.ELEMENTS:
        elements = getattr(case, table.name)
        fields = _changed_fields(elements, getattr(as_read, table.name), grid.fields_of(table, elements))
        yield table, {name: list(map(attrgetter(name), elements)) for name in fields} | results.get(table, {})
    yield grid.regions, grid.region_row(case, solved)


def _changed_fields(elements: Sequence[Any], before: Sequence[Any], fields: list[str]) -> list[str]:
    if len(elements) != len(before):
        return fields
    pairs = [(new, old) for new, old in zip(elements, before, strict=True) if new is not old]
    return [name for name in fields if any(getattr(new, name) != getattr(old, name) for new, old in pairs)]


def parameter_patch(case: Case, as_read: Case, others: Mapping[str, float]) -> Row:
    """The dynamic models' parameters that are new or changed, as NaN those that are gone, and those of controllers."""
    new, old = ({device.name: device for device in each.devices} for each in (case, as_read))
    entries = {name: (name.partition(".")[0], value) for name, value in others.items()}
    for name in dict.fromkeys([*old, *new]):
        if (after := new.get(name)) != (before := old.get(name)):
            had, has = (
                {f"{name}.{key}": (device.model, value) for key, value in device.parameters.items()} if device else {}
                for device in (before, after)
            )
            entries |= {key: ("", math.nan) for key in had if key not in has}
            entries |= {key: entry for key, entry in has.items() if entry != had.get(key)}
    models, values = ([entry[k] for entry in entries.values()] for k in (0, 1))
    return {"name": list(entries), "model": models, "value": values, "is_patch": True}
