"""Gives devices new parameters while they run."""

from collections.abc import Mapping, Sequence

import numpy as np

from gridmodes.services.core.base import names
from gridmodes.services.core.base.arrays import Reals
from gridmodes.services.core.base.diagnostics import InputError, Note
from gridmodes.services.core.dae.device_start import start_alone
from gridmodes.services.core.dae.groups import Group, grouped
from gridmodes.services.core.dae.linear_part import LinearPart
from gridmodes.services.core.dae.system import Dae, join
from gridmodes.services.core.linear.fractional_schemes import Scheme
from gridmodes.services.core.modeling.equations import INPUTS, VARIABLES, Kind
from gridmodes.services.core.modeling.placement import Placement, overruled_by_shaft

_CARRIED = (*VARIABLES, *INPUTS, Kind.DELAYED, Kind.HELD, Kind.SLACK)


def retuned(dae: Dae, z: Reals, settings: Mapping[str, float], notes: list[Note], scheme: Scheme | None = None) -> Dae:
    """The model with these parameters, which starts from the values `z`.

    A new value can add states or remove them, as a gain or time constant that leaves zero does. A new one starts at
    rest on its present input.
    """
    changes: dict[str, dict[str, float]] = {}
    for name, value in settings.items():
        owner = names.owner(name)
        changes.setdefault(owner, {})[name[len(owner) + 1 :]] = value
    groups: list[Group] = []
    for group in dae.layout.groups:
        if changes.keys().isdisjoint(device.name for device in group.devices):
            groups.append(group)
        else:
            groups += grouped((_with(device, changes.get(device.name, {}), notes) for device in group.devices), scheme)
    return rejoined(dae, z, dae.layout.linear_part, groups)


def rejoined(dae: Dae, z: Reals, linear_part: LinearPart, groups: Sequence[Group]) -> Dae:
    """A model of these parts, which takes over from `z` all that `dae` has too."""
    new = join(linear_part, groups, dae.output_names)
    _carry_over(dae, z, new)
    return new


def _with(device: Placement, values: Mapping[str, float], notes: list[Note]) -> Placement:
    if not values:
        return device
    parameters = {**device.parameters, **values}
    if problems := device.model.problems(parameters):
        raise InputError(f"{device}: {'; '.join(problems)}")
    known = device.model.doubts(device.parameters)
    notes += [Note(f"{device}, once set: {doubt}") for doubt in device.model.doubts(parameters) if doubt not in known]
    notes += overruled_by_shaft(device.name, values) if "shaft" in device.links else []
    return device._replace(parameters=parameters)


def _carry_over(old: Dae, z: Reals, new: Dae) -> None:
    """Start `new` from the values that `old` has in `z`, matched by name."""
    variables = dict(zip(old.variables, z.tolist(), strict=False))
    new.z[: new.size] = [variables.get(name, start) for name, start in zip(new.variables, new.z.tolist(), strict=False)]
    values = {
        (device.name, symbol.name): value
        for group, places in old.layout.places.items()
        for symbol in group.equations.of_kind(*_CARRIED)
        for device, value in zip(group.devices, z[places[symbol]].tolist(), strict=True)
    }
    fresh: list[tuple[Group, int, set[str]]] = []
    for group, places in new.layout.places.items():
        carried = group.equations.of_kind(*_CARRIED)
        for column, device in enumerate(group.devices):
            new.z[[places[x][column] for x in carried]] = [values.get((device.name, x.name), 0.0) for x in carried]
            if missing := {x.name for x in carried if (device.name, x.name) not in values}:
                fresh.append((group, column, missing))
    inputs = dict(zip(old.layout.inputs, z[old.size :].tolist(), strict=False))
    for place, (name, fed) in enumerate(zip(new.layout.inputs, new.layout.fed, strict=True), start=new.size):
        new.z[place] = inputs.get(name, new.z[fed])
    for group, column, missing in fresh:
        own = {symbol: where[column] for symbol, where in new.layout.places[group].items()}
        present = {symbol: np.array([new.z[k]]) for symbol, k in own.items()}
        for symbol, value in start_alone(group.equations, missing, present).items():
            new.z[own[symbol]] = value[0]
