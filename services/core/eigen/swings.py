"""Who swings against whom in a mode of the rotors, and which modes some devices take part in."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gridmodes.services.core.base.arrays import Complexes, Indices, Reals
from gridmodes.services.core.base.diagnostics import Note
from gridmodes.services.core.base.names import owner
from gridmodes.services.core.eigen.kinds import rotor_shares, state_shares
from gridmodes.services.core.linear.model import LinearModel
from gridmodes.services.core.linear.spectrum import ModeKind, Spectrum, damping_ratio

NO_AREA = -1  # of a coherent group, in a case that has one area
MINORITY = 0.25  # of its area, or of its side: a smaller part that swings the other way does not split an area
LEAST_PLANT_SHARE = 0.01  # of its side


class Swing(NamedTuple):
    """The areas on each side of an inter-area mode, and the plants on each side of that or a local one.

    A share is a part of the participation of all rotor speeds, and so of the swing's kinetic energy.
    """

    mode: int
    side: Indices
    area: Indices
    share: Reals
    plant_side: Indices
    plant_unit: list[str]  # the plant's unit with the largest share
    plant_share: Reals


def swings(model: LinearModel, spectrum: Spectrum) -> Iterator[Swing]:
    modes = np.flatnonzero([kind in (ModeKind.INTER_AREA, ModeKind.LOCAL) for kind in spectrum.kinds])
    if not len(modes):
        return
    names = [model.variables[k] for k in model.states]
    speeds = model.roles.speeds_among(names)
    units = [owner(names[k]) for k in speeds]
    plant_of = np.unique([str(model.plants.get(unit, unit)) for unit in units], return_inverse=True)[1]
    areas, area_of = np.unique([model.areas.get(unit, 0) for unit in units], return_inverse=True)
    by_rotor = rotor_shares(model)
    turning = np.unique(by_rotor.indices)
    of_speeds = state_shares(model, spectrum.values, spectrum.right, spectrum.left, model.states[turning])
    all_shares = of_speeds[modes] @ by_rotor[:, turning].T
    shapes = spectrum.right[np.ix_(modes, model.states[speeds])]
    for mode, weights, shape in zip(modes.tolist(), all_shares, shapes, strict=True):
        shares = weights / weights.sum()
        against = opposed(shape, shares)
        by_area = _by_side(area_of, against, shares)
        if spectrum.kinds[mode] != ModeKind.INTER_AREA:
            by_area[:] = 0
        area_sides, places, area_shares = _listed(_whole_areas(by_area), 0)
        by_plant = _by_side(plant_of, against, shares)
        plant_sides, plants, plant_shares = _listed(by_plant, LEAST_PLANT_SHARE * by_plant.sum(axis=1, keepdims=True))
        rising = np.lexsort((shares, plant_of))
        leaders = [units[k] for k in rising[plant_of[rising].searchsorted(plants, "right") - 1]]
        numbers = areas[places] if len(areas) > 1 else np.full(len(places), NO_AREA)
        yield Swing(mode + 1, area_sides, numbers, area_shares, plant_sides, leaders, plant_shares)


def opposed(shape: Complexes, shares: Reals) -> Indices:
    """1 for each rotor that swings against the side with the larger share, and 0 for the others.

    The axis is the line in the complex plane along which the phases lie best, each weighted by its share.
    """
    phases = np.angle(shape)
    axis = np.angle(shares @ np.exp(2j * phases)) / 2
    behind = np.cos(phases - axis) < 0
    return np.asarray(behind if shares[behind].sum() <= shares[~behind].sum() else ~behind, np.intp)


def _by_side(group_of: Indices, against: Indices, shares: Reals) -> Reals:
    """A row for each side, and a column for each group."""
    sums = np.zeros((2, group_of.max() + 1))
    np.add.at(sums, (against, group_of), shares)
    return sums


def _whole_areas(shares: Reals) -> Reals:
    totals = shares.sum(axis=0)
    slight = shares < MINORITY * np.minimum(totals, shares.sum(axis=1, keepdims=True))
    return np.where(slight, 0, np.where(slight[::-1], totals, shares))


def _listed(shares: Reals, above: Reals | float) -> tuple[Indices, Indices, Reals]:
    """The side, group and share of each entry above a limit."""
    rows, groups = np.nonzero(shares > above)
    return 1 - 2 * rows, groups, shares[rows, groups]


def involving(
    model: LinearModel, spectrum: Spectrum, devices: Collection[str], least_share: float, notes: list[Note]
) -> Spectrum:
    """Only the modes in whose participation these devices, or states, have this share together."""
    names = (model.variables[k] for k in model.states)
    theirs = np.array([name in devices or owner(name) in devices for name in names], bool)
    kept = state_shares(model, spectrum.values, spectrum.right, spectrum.left)[:, theirs].sum(axis=1) >= least_share
    if len(others := damping_ratio(spectrum.values[~kept & (spectrum.values != 0)])):
        least = f"{100 * others.min():.2f} %"
        notes.append(Note(f"`involving` leaves out {len(others):,} of the modes found; their least damping is {least}"))
    return replace(
        spectrum,
        values=spectrum.values[kept],
        kinds=tuple(spectrum.kinds[k] for k in np.flatnonzero(kept)),
        residuals=spectrum.residuals[kept],
        right=spectrum.right[kept],
        left=spectrum.left[kept],
        scope=replace(spectrum.scope, least_share=least_share),
    )
