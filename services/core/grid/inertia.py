"""The inertia constants of a case's units."""

from collections.abc import Callable

from gridmodes.services.core.grid.case import Case
from gridmodes.services.core.modeling.device import Device


def unit_inertias(case: Case, counts: Callable[[type[Device]], bool]) -> dict[str, float | None]:
    """By unit, of those whose model `counts`, as `Device.inertia_of` gives them. A shaft's replaces its machine's."""
    kinds = {name: case.library.find(name) for name in {record.model for record in case.devices}}
    models = {name: kind for name, kind in kinds.items() if kind and counts(kind)}
    own = {r.at: models[r.model].inertia_of(r.parameters) for r in case.devices if r.model in models}
    return own | {unit: inertia for unit, inertia in shaft_inertias(case).items() if own.get(unit)}


def shaft_inertias(case: Case) -> dict[str, float]:
    """By unit, of the shafts that declare one."""
    shafts = (record for record in case.devices if record.name.startswith("shaft."))
    return {r.at: inertia for r in shafts if (inertia := case.library.require(r.model).inertia_of(r.parameters))}
