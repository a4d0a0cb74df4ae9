"""What kind of mode each eigenvalue is."""

import math

import numpy as np
from scipy import sparse

from gridmodes.services.core.base.arrays import Complexes, Indices, Reals, Sparse
from gridmodes.services.core.base.names import owner
from gridmodes.services.core.linear.model import LinearModel
from gridmodes.services.core.linear.spectrum import ModeKind

SWING_SHARE = 0.12  # of a mode's participation, in the speeds and in the angles alike; a pure swing has half in each
TORSIONAL_RATIO = 0.4  # of the springs' participation to the network's; a mode that the two share equally has 0.5
FASTEST_SWING_HZ = 2.5  # of a converter that swings as a machine does
INTER_AREA_HZ = 1.0
ONE_PLANT_SHARE = 0.8
LEAST_LOCAL_HZ = 0.7  # a slower swing of many plants spans a region, though a file may call all of it one area
ONE_AREA_SHARE = 0.9
LITTLE_SWING = 1 / 3  # of the largest swing of a rotor in the mode's own area
IN_STEP = 0.9  # the length of the mean of an area's phases, weighted by participation


def classify(model: LinearModel, values: Complexes, right: Complexes, left: Complexes) -> tuple[ModeKind, ...]:
    """The kind of each mode. A grid has as many references as free angles; in bare matrices every zero is one."""
    references = len(values) if model.rotations is None else model.rotations.shape[1]
    rotors = _Rotors(model)
    kinds = []
    for value, shares, shape in zip(values.tolist(), state_shares(model, values, right, left), right, strict=True):
        if value == 0:
            kinds.append(ModeKind.REFERENCE if references > 0 else ModeKind.ZERO)
            references -= 1
        elif not value.imag:
            kinds.append(ModeKind.REAL)
        else:
            kinds.append(ModeKind.OSCILLATORY if model.rotations is None else rotors.kind(value, shares, shape))
    return tuple(kinds)


def has_converters(model: LinearModel) -> bool:
    """Whether a grid has a converter, or a control of one, with states."""
    converters = set(model.roles.converters) if model.rotations is not None else None
    return bool(converters and any(owner(model.variables[k]) in converters for k in model.states))


def state_shares(
    model: LinearModel, values: Complexes, right: Complexes, left: Complexes, states: Indices | None = None
) -> Reals:
    """The moduli of each mode's participation factors, scaled to sum to 1 over these `states`, or else over all."""
    states = model.states if states is None else states
    E, sizes = model.E[:, states].T, np.empty((len(values), len(states)))
    for value in np.unique(values):  # one by one, since a large grid's factors would fill gigabytes
        modes = np.flatnonzero(values == value)
        sizes[modes] = np.abs(sum((E @ left[k]) * right[k].take(states) for k in modes))
    totals = sizes.sum(axis=1, keepdims=True)
    sizes /= np.where(totals, totals, 1)  # a model of fractional orders alone has no E
    return sizes


def rotor_shares(model: LinearModel) -> Sparse:
    """The map from the shares of the states to those of the units' speeds, to which a shaft's masses count."""
    names = [model.variables[k] for k in model.states]
    speeds, masses = model.roles.speeds_among(names), model.roles.shafts_among(names, "omega")
    rotor = {names[k].split(".")[1]: number for number, k in enumerate(speeds)}
    rotors = [*range(len(speeds)), *(rotor[names[k].split(".")[1]] for k in masses)]
    return sparse.csr_array((np.ones(len(rotors)), (rotors, [*speeds, *masses])), (len(speeds), len(names)))


class _Rotors:
    def __init__(self, model: LinearModel) -> None:
        names, roles = [model.variables[k] for k in model.states], model.roles
        self._speeds = np.array(roles.speeds_among(names), np.intp)
        self._angles = np.array(roles.angles_among(names), np.intp)
        self._by_rotor, self._twists = rotor_shares(model), roles.shafts_among(names, "twist")
        self._converters = np.array(roles.converters_among(names), np.intp)
        self._circuits = np.setdiff1d(roles.circuits_among(names), self._converters).astype(np.intp)
        self._speed_variables = model.states[self._speeds]
        units = [owner(names[k]) for k in self._speeds]
        plants = [str(model.plants.get(unit, unit.split(":")[0])) for unit in units]
        self._plants = np.unique(plants, return_inverse=True)[1]
        self._areas = np.unique([model.areas.get(unit, 0) for unit in units], return_inverse=True)[1]

    def kind(self, value: complex, shares: Reals, shape: Complexes) -> ModeKind:
        """Rotors swing if both their speeds and their angles take part. A slow and wide swing is inter-area.

        Any other mode is a shaft's if springs take part, or else it goes by what takes the largest part.
        """
        speeds, hz = self._by_rotor @ shares, value.imag / math.tau
        network, converters = shares[self._circuits].sum(), shares[self._converters].sum()
        if shares[self._twists].sum() >= max(SWING_SHARE, TORSIONAL_RATIO * network):
            return ModeKind.TORSIONAL
        swings = min(speeds.sum(), shares[self._angles].sum()) >= SWING_SHARE
        if converters >= max(network, 1 - network - converters) and not (swings and hz < FASTEST_SWING_HZ):
            return ModeKind.CONVERTER
        if not swings:
            return ModeKind.NETWORK if network >= 1 - network - converters else ModeKind.CONTROL
        widespread = np.bincount(self._plants, speeds).max() < ONE_PLANT_SHARE * speeds.sum()
        if not widespread or hz >= INTER_AREA_HZ or (hz >= LEAST_LOCAL_HZ and self._within_one_area(speeds, shape)):
            return ModeKind.LOCAL
        return ModeKind.INTER_AREA

    def _within_one_area(self, speeds: Reals, shape: Complexes) -> bool:
        """Whether one area's rotors swing against each other, and little else moves.

        A light area that swings against a heavy one also has nearly all of the participation, but its rotors keep step.
        """
        by_area = np.bincount(self._areas, speeds)
        if len(by_area) == 1 or by_area.max() < ONE_AREA_SHARE * speeds.sum():
            return False
        inside, swings = self._areas == by_area.argmax(), shape[self._speed_variables]
        in_step = abs(np.average(np.exp(1j * np.angle(swings[inside])), weights=speeds[inside])) >= IN_STEP
        return not in_step and bool(abs(swings[~inside]).max() <= LITTLE_SWING * abs(swings[inside]).max())
