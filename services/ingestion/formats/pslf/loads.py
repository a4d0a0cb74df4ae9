"""PSLF's static load model, for a load, a zone, an area or the whole case."""

from gridmodes.services.core.base.diagnostics import InputError, Note
from gridmodes.services.core.grid.case import DeviceRecord
from gridmodes.services.core.grid.records import device_record
from gridmodes.services.core.grid.subsystems import ANY_ID, Scope, Subsystem
from gridmodes.services.core.modeling.library import Library
from gridmodes.services.ingestion.formats.pslf.dyd import Entry
from gridmodes.services.ingestion.formats.pslf.form import Form, Values

SCOPES = {"blwscc": Scope.BUS, "zlwscc": Scope.ZONE, "alwscc": Scope.AREA, "wlwscc": Scope.ALL}

_WSCC = Form("ZIP", "p1 q1 p2 q2 p3 q3 | p4 q4 lpd lqd vmin")


def load_record(entry: Entry, library: Library, notes: list[Note]) -> DeviceRecord:
    """P goes as (p1·V² + p2·V + p3)(1 + lpd·Δf), or with a p4 or q4 as p1·V² + p2·V + p3 + p4·(1 + lpd·Δf)."""
    values, scope = _WSCC.completed(entry.values(_WSCC, notes)), SCOPES[entry.model]
    load_id = entry.key.text("id").strip("*") if scope == Scope.BUS else ""
    at = Subsystem(scope, abs(entry.key.integer("bus")), entry.key.identifier("id") if load_id else ANY_ID).name
    (p, p_slope), (q, q_slope) = (_shares(entry, values, power, notes) for power in "pq")
    if values["vmin"]:
        notes.append(Note(f"{entry.model}: vmin is not used, and the loads fade below 0.7 and 0.5 pu", entry.origin))
    if not (p_slope or q_slope):
        shares = dict(zip(("PZ", "PI", "PP", "QZ", "QI", "QP"), (*p, *q), strict=True))
        return device_record(library.require("ZIP"), at, shares, entry.origin, at)
    weights = {f"a{k}": weight for k, weight in enumerate((*p, *q, p_slope, q_slope), 1)}
    exponents = {f"n{k}": float(exponent) for k, exponent in enumerate((2, 1, 0) * 2, 1)}
    return device_record(library.require("IEELBL"), at, weights | exponents, entry.origin, at)


def _shares(entry: Entry, values: Values, power: str, notes: list[Note]) -> tuple[list[float], float]:
    """Those of constant impedance, current and power, and the whole load's change with the frequency."""
    impedance, current, constant, apart = (values[f"{power}{k}"] for k in "1234")
    total, names = impedance + current + constant + apart, f"{power}1 to {power}4"
    if total < 1e-6:
        raise InputError(f"{names} of this {entry.model} record sum to {total:g}, and not to 1", entry.origin)
    if abs(total - 1) > 0.001:
        notes.append(Note(f"{entry.model}: {names} sum to {total:g}; only their proportions count", entry.origin))
    slope = values[f"l{power}d"] * (apart / total if values["p4"] or values["q4"] else 1)
    if slope and apart and (impedance or current):
        message = f"{entry.model}: the part that follows the frequency is spread over the whole load"
        notes.append(Note(f"{message}, which holds only near 1 pu", entry.origin))
    return [impedance / total, current / total, (constant + apart) / total], slope
