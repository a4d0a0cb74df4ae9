"""The base case's modes that the screen follows one by one, and the points at which it looks for any others."""

import math
from dataclasses import dataclass

import numpy as np

from gridmodes.services.core.base.arrays import Complexes, Reals
from gridmodes.services.core.base.diagnostics import Progress, StudyError
from gridmodes.services.core.base.stored import stored
from gridmodes.services.core.eigen.modes import find_modes
from gridmodes.services.core.eigen.outline import STANDOFF
from gridmodes.services.core.eigen.request import ModeRequest
from gridmodes.services.core.linear.characteristic import Characteristic
from gridmodes.services.core.linear.model import LinearModel
from gridmodes.services.core.linear.spectrum import ModeKind, Scope, Spectrum, damping_ratio
from gridmodes.services.participation.tracking import Shapes, shapes_of

LEVEL_STEP = 0.005  # of damping, between the rays along which variants are checked
GAP = 0.045  # of damping, between the base case's ray and the modes that are not watched
OUTER_GAP = 0.02  # the same outside the band, where only a mode that comes to grow matters
LISTED = 0.1  # the damping up to which the modes of the band are watched anyway, so that variants list them
MOST_WATCHED = 400
EDGE = 1.2  # a mode within this ratio of the band may well move into it
MOST_DAMPING = 0.6


class UnfitError(StudyError):
    """This study's variants cannot be screened, and are all searched."""


@stored("Watch")
@dataclass(frozen=True, kw_only=True)
class Watch:
    """Every mode of the base case that is damped below a limit, at any frequency. Zeros are left out."""

    damping: float  # the limit in the band that the study searches
    outer_damping: float  # and elsewhere
    level: float  # the damping of the ray along which a variant like the base case is checked
    values: Complexes
    kinds: tuple[ModeKind, ...]
    right: Complexes  # a row for each mode, over the states
    dual: Complexes  # w E, such that each row times its right vector is 1


def watch_for(model: LinearModel, pencil: LinearModel, spectrum: Spectrum, progress: Progress) -> Watch:
    """From the base case's model and the modes that its study found, for the `pencil` that the screen works on."""
    scope = spectrum.scope
    if model.delayed or model.fractional:
        raise UnfitError("the model has delayed or fractional terms")
    if model.roles.scanned:
        raise UnfitError("a unit is known only within the band of its scan")
    if scope.rightmost or scope.least_share:
        raise UnfitError("[modes] asks for `rightmost` or `involving`")
    level = level_of(spectrum.values, scope, LEVEL_STEP)
    if level + GAP > MOST_DAMPING:
        raise UnfitError("the base case has no mode that is poorly damped enough to rank by")
    damping = max(level + GAP, min(scope.damping_below or 1, LISTED))
    outer = min(max(level + OUTER_GAP, GAP + OUTER_GAP), damping)
    wide = find_modes(model, ModeRequest(damping_below=damping), [], progress)
    if not wide.complete or wide.stable is None:
        raise UnfitError("the search for the base case's modes at all frequencies is incomplete")
    shapes = shapes_of(model, wide)
    hertz = shapes.values.imag / math.tau
    beside = (hertz >= scope.from_hz / EDGE) & (hertz <= scope.to_hz * EDGE)
    shapes = shapes.only(beside | (damping_ratio(shapes.values) < outer))
    if len(shapes.values) > MOST_WATCHED:
        raise UnfitError(f"the base case has more than {MOST_WATCHED} modes damped below {100 * damping:g} %")
    right, dual = (shapes.right, shapes.dual) if pencil is model else _carried_over(shapes, pencil)
    return Watch(
        damping=damping,
        outer_damping=outer,
        level=level,
        values=shapes.values,
        kinds=tuple(wide.kinds[k - 1] for k in shapes.modes),
        right=right,
        dual=dual,
    )


def _carried_over(shapes: Shapes, pencil: LinearModel) -> tuple[Complexes, Complexes]:
    """The vectors of the same modes in a pencil that has further states, by a step of inverse iteration."""
    delta, states = Characteristic(pencil), pencil.states
    _, ours, theirs = np.intersect1d(shapes.states, [pencil.variables[k] for k in states], return_indices=True)
    right, dual = np.zeros((2, len(shapes.values), pencil.size), complex)
    right[:, states[theirs]], dual[:, states[theirs]] = shapes.right[:, ours], shapes.dual[:, ours]
    for k, value in enumerate(shapes.values):
        lu = delta.factor(value * (1 + STANDOFF))
        v, w = lu.solve(pencil.E @ right[k]), pencil.E.T @ lu.solve(dual[k], transposed=True)
        right[k] = v / np.linalg.norm(v)
        dual[k] = w / (w @ right[k])
    return right[:, states].copy(), dual[:, states].copy()


def in_band(values: Complexes, scope: Scope) -> Reals:
    """The damping of each oscillation in the band that was searched, and infinity for the other modes."""
    hertz = values.imag / math.tau
    inside = (hertz > 0) & (hertz >= scope.from_hz) & (hertz <= scope.to_hz)
    return np.where(inside, damping_ratio(values), np.inf)


def level_of(values: Complexes, scope: Scope, margin: float = 0.0) -> float:
    """The damping below which no mode may be missed: that of the least damped, if the search reaches so far."""
    reach = 1.0 if scope.damping_below is None else scope.damping_below
    least = min(in_band(values, scope).min(initial=np.inf) + margin, reach)
    return round(max(math.ceil(least / LEVEL_STEP - 1e-9), 1) * LEVEL_STEP, 9)


def on_ray(modulus: float, damping: float) -> complex:
    return modulus * complex(-damping, math.sqrt(1 - damping**2))
