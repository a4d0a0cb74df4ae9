"""The model from which a run starts, with the signals that it records."""

import math
from collections.abc import Sequence
from dataclasses import replace

from gridmodes.services.core.assembly.model_spec import ModelSpec
from gridmodes.services.core.assembly.roles import roles_of
from gridmodes.services.core.base.diagnostics import InputError
from gridmodes.services.core.dae.system import Dae, observer
from gridmodes.services.core.linear.model import LinearModel


def started(model_spec: ModelSpec, x0: Sequence[float], record: Sequence[str]) -> Dae:
    """The model at its start. Its warnings were given when it was linearized."""
    system = model_spec.system
    if not isinstance(system, LinearModel):
        if x0:
            raise InputError("x0 is for a system of matrices; a case starts from its power flow", key=("system", "x0"))
        return model_spec.dae([], record) if record else _with_usual_signals(model_spec)
    if x0 and (len(x0) != system.size or not all(map(math.isfinite, x0))):
        raise InputError(
            f"'x0' needs a finite value for each of the {system.size} variables, and has {len(x0)} values",
            key=("system", "x0"),
        )
    dae = model_spec.dae([], record or ["x.*", *["y.*"] * bool(system.outputs)])
    dae.z[: len(x0)] = x0
    return dae


def _with_usual_signals(model_spec: ModelSpec) -> Dae:
    """The units' speeds and angles, and the buses' voltages."""
    dae = model_spec.dae([], ["bus.*.v"])
    roles = roles_of(dae)
    signals = [*roles.speeds, *roles.angles, *dae.output_names]
    return replace(dae, output_names=signals, outputs=observer(dae.layout, signals))
