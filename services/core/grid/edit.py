"""Changes to a case that a study asks for: outages, and new values of parameters."""

import math
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from msgspec import structs

from gridmodes.services.core.base import names
from gridmodes.services.core.base.diagnostics import InputError, Note, listing
from gridmodes.services.core.base.inputs import SIZE_RULE, is_absurd
from gridmodes.services.core.grid import regions
from gridmodes.services.core.grid.case import POSITIVE_FIELDS, BusKind, Case, DeviceRecord
from gridmodes.services.core.grid.inertia import shaft_inertias
from gridmodes.services.core.grid.records import terminals_of
from gridmodes.services.core.modeling.library import Library
from gridmodes.services.core.modeling.placement import overruled_by_shaft

_STATIC: dict[str, tuple[str, ...]] = {
    "branches": ("r", "x", "b", "tap_from", "tap_to", "shift_deg"),
    "generators": ("p_mw", "q_mvar", "v_set", "q_max_mvar", "q_min_mvar", "base_mva", "r_source", "x_source"),
    "loads": ("p_mw", "q_mvar", "p_current_mw", "q_current_mvar", "p_impedance_mw", "q_impedance_mvar"),
    "shunts": ("g_mw", "b_mvar"),
}
"""The fields that can be set. A power also goes by its name without the unit, and is then per unit."""

_LIMITS = ("q_max_mvar", "q_min_mvar")
_SCALED = {"loads": _STATIC["loads"], "generators": ("p_mw",)}
_REFERENCES = (".vref", ".pref", ".qref")
_BRANCH = re.compile(r"branch\.([\d*]+)-([\d*]+)(:.*)", re.IGNORECASE)


def apply(case: Case, outages: Sequence[str], settings: Mapping[str, float], notes: list[Note]) -> Case:
    """The case with these elements out of service and these parameters set. Of two settings, the later holds."""
    if settings:
        case = _with_settings(case, settings, notes)
    return _with_outages(case, outages, notes) if outages else case


def scaled(case: Case, factors: Mapping[str, float]) -> Case:
    """The case with these loads' power, and these units' active power, multiplied. Of two factors, the later holds."""
    if not factors:
        return case
    known = [element.name for table in _SCALED for element in getattr(case, table)]
    factor_of: dict[str, float] = {}
    for pattern, factor in factors.items():
        if not 0 <= factor < math.inf:
            raise InputError(f"'{pattern}' cannot be scaled by {factor:g}", name=pattern)
        if is_absurd(factor):
            raise InputError(f"'{pattern}' cannot be scaled by {factor:g}: a factor must {SIZE_RULE}", name=pattern)
        factor_of |= dict.fromkeys(find(pattern, known, "load or unit", case), factor)

    def multiplied(element: Any, fields: Sequence[str]) -> Any:
        factor = factor_of.get(element.name, 1)
        return structs.replace(element, **{field: factor * getattr(element, field) for field in fields})

    tables = {table: tuple(multiplied(e, fields) for e in getattr(case, table)) for table, fields in _SCALED.items()}
    return structs.replace(case, **tables)


def held_units(case: Case, settings: Collection[str], factors: Collection[str] = ()) -> set[str]:
    """The units whose active power these patterns set or scale. Scaling all the running units singles out none."""
    units = [unit.name for unit in case.generators if unit.in_service]
    multiplied = {name for pattern in factors for name in regions.matching(case, pattern, units)}
    powers = [f"{name}.{field}" for name in units for field in ("p", "p_mw")]
    patterns = (pattern for pattern in settings if pattern.lower().endswith(("p", "w", "*")))
    given = {name.rpartition(".")[0] for pattern in patterns for name in regions.matching(case, pattern, powers)}
    return given if len(multiplied) == len(units) else given | multiplied


def running(case: Case) -> list[str]:
    """The names of all that an outage can take out of an energized case."""
    elements = [element.name for table in _STATIC for element in getattr(case, table)]
    controls = [record.name for record in case.devices if not record.name.startswith(("gen.", "load.", "shunt."))]
    return [*elements, *controls, *(f"bus.{bus.number}" for bus in case.buses)]


def parameter_values(case: Case) -> dict[str, float]:
    """All that can be set, by name."""
    values = {}
    for name, (table, index, field, scale) in _places(case):
        element = getattr(case, table)[index]
        values[name] = element.parameters[field] if table == "devices" else getattr(element, field) / scale
    return values


def same_grid(one: Case, other: Case) -> bool:
    """Whether two cases differ in their dynamic data alone."""
    return all(getattr(one, table) == getattr(other, table) for table in ("buses", *_STATIC))


def find(pattern: str, known: Sequence[str], what: str, case: Case | None = None) -> list[str]:
    """The names that fit a pattern, where a branch may be named from either end. Refuses one that fits none.

    With a `case`, the pattern may start with one of its areas or zones.
    """
    if pattern in known:
        return [pattern]
    spellings = [pattern]
    if branch := _BRANCH.fullmatch(pattern):
        spellings.append(f"branch.{branch[2]}-{branch[1]}{branch[3]}")
    if pattern.lower().startswith("branch."):
        spellings.append(f"{pattern}:w*")  # all windings of a three-winding transformer
    found = dict.fromkeys(name for spelling in spellings for name in regions.matching(case, spelling, known))
    if not found:
        raise names.unknown(pattern, known, what)
    return list(found)


def _with_outages(case: Case, outages: Sequence[str], notes: list[Note]) -> Case:
    running = {element.name: element.in_service for table in _STATIC for element in getattr(case, table)}
    running |= {f"bus.{bus.number}": bus.kind != BusKind.ISOLATED for bus in case.buses}
    controls = {record.name for record in case.devices} - running.keys()
    known = [*running, *sorted(controls)]
    out: set[str] = set()
    for pattern in outages:
        found = find(pattern, known, "element", case)
        if not any(running.get(name, True) for name in found):
            notes.append(Note(f"the outage of {pattern} changes nothing: it is out of service already"))
        out.update(found)
    out |= _joined_to(out, case, running, notes)
    tables: dict[str, Any] = {
        table: tuple(structs.replace(e, in_service=False) if e.name in out else e for e in getattr(case, table))
        for table in _STATIC
    }
    return structs.replace(
        case,
        buses=tuple(structs.replace(b, kind=BusKind.ISOLATED) if f"bus.{b.number}" in out else b for b in case.buses),
        devices=tuple(record for record in case.devices if not (record.name in out and record.name in controls)),
        **tables,
    )


def _joined_to(out: set[str], case: Case, running: Mapping[str, bool], notes: list[Note]) -> set[str]:
    """A device with several terminals goes out of service as a whole, with the units and loads that it stands for."""
    joined: set[str] = set()
    for record in case.devices:
        ends = [end for name in terminals_of(record, case.library) for end in names.matching(name, running)]
        whole = {record.name, *(end for end in ends if not end.startswith("bus."))}
        buses = (f"bus.{end.partition('.')[2].partition(':')[0]}" for end in (record.at, *ends))
        if ends and not out.isdisjoint((*whole, *buses)) and (others := whole - out):
            notes.append(
                Note(f"the outage takes out all of {record.name} ({record.model}): also {listing(sorted(others))}")
            )
            joined |= others
    return joined


def _with_settings(case: Case, settings: Mapping[str, float], notes: list[Note]) -> Case:
    places = dict(_places(case))
    known = list(places)
    changes: dict[tuple[str, int], dict[str, float]] = {}
    for pattern, value in settings.items():
        if not math.isfinite(value):
            raise InputError(f"{pattern} cannot be set to {value}", name=pattern)
        if pattern.lower().endswith(_REFERENCES) and not regions.matching(case, pattern, known):
            advice = "set the unit's v_set or p, or change the reference in an event of a simulation"
            raise InputError(
                f"'{pattern}' is no parameter of the case, since the power flow decides it: {advice}", name=pattern
            )
        for name in [pattern] if pattern in places else find(pattern, known, "parameter", case):
            table, index, field, scale = places[name]
            if table != "devices":
                _require_sound(name, field, value)
            changes.setdefault((table, index), {})[field] = float(value) * scale
    notes.extend(_overruled(case, changes))
    tables = {table: list(getattr(case, table)) for table, _ in changes}
    for (table, index), values in changes.items():
        old = tables[table][index]
        new = _retuned(old, values, case.library, notes) if table == "devices" else structs.replace(old, **values)
        tables[table][index] = new
    return structs.replace(case, **{table: tuple(elements) for table, elements in tables.items()})


def _require_sound(name: str, field: str, value: float) -> None:
    if field in POSITIVE_FIELDS and value <= 0:
        raise InputError(f"{name} must be positive, and cannot be set to {value:g}")
    if is_absurd(value) and field not in _LIMITS:
        raise InputError(f"{name} must {SIZE_RULE}, and cannot be set to {value:g}")


def _overruled(case: Case, changes: Mapping[tuple[str, int], Mapping[str, float]]) -> Iterator[Note]:
    """Notes on the settings that a shaft, or a result of the power flow, will replace."""
    kinds, shafts = {bus.number: bus.kind for bus in case.buses}, shaft_inertias(case)
    for (table, index), values in changes.items():
        if table == "devices" and case.devices[index].name in shafts:
            yield from overruled_by_shaft(case.devices[index].name, values)
        elif table == "generators":
            unit = case.generators[index]
            if "p_mw" in values and kinds[unit.bus] == BusKind.SWING:
                yield Note(f"{unit.name}.p is set, but the power flow decides the power of a swing bus")
            if "q_mvar" in values and kinds[unit.bus] != BusKind.LOAD:
                yield Note(f"{unit.name}.q is set, but the unit holds a voltage: set v_set, or q_min and q_max")


def _places(case: Case) -> Iterator[tuple[str, tuple[str, int, str, float]]]:
    """Each parameter's name, with its table, row, field and scale."""
    for table, fields in _STATIC.items():
        spellings = {field: (field, 1.0) for field in fields}
        spellings |= {f.rpartition("_")[0]: (f, case.base_mva) for f in fields if f.endswith(("_mw", "_mvar"))}
        for index, element in enumerate(getattr(case, table)):
            for spelling, (field, scale) in spellings.items():
                yield f"{element.name}.{spelling}", (table, index, field, scale)
    for index, record in enumerate(case.devices):
        for field in record.parameters:
            yield f"{record.name}.{field}", ("devices", index, field, 1.0)


def _retuned(record: DeviceRecord, values: dict[str, float], library: Library, notes: list[Note]) -> DeviceRecord:
    parameters = record.parameters | values
    if model := library.find(record.model):
        subject = f"{record.name} ({record.model}), as the study sets it"
        if problems := model.problems(parameters):
            raise InputError(f"{subject}: {'; '.join(problems)}")
        known = model.doubts(record.parameters)
        notes.extend(Note(f"{subject}: {doubt}") for doubt in model.doubts(parameters) if doubt not in known)
    return structs.replace(record, parameters=parameters)
