"""What all the points of a map share, worked out once."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from msgspec import structs

from gridmodes.services.core.assembly.model_spec import ModelSpec
from gridmodes.services.core.base import names
from gridmodes.services.core.base.arrays import Complexes, Reals
from gridmodes.services.core.base.diagnostics import InputError, Note, Progress, StudyError, no_progress
from gridmodes.services.core.base.sparse_lu import SingularMatrixError
from gridmodes.services.core.base.stored import stored
from gridmodes.services.core.devices.controllers.controller import Controller, is_controller
from gridmodes.services.core.eigen.dense import eigenvalues
from gridmodes.services.core.eigen.pencil import Pencil
from gridmodes.services.core.eigen.reduction import eliminate_algebra, reduce_model
from gridmodes.services.core.eigen.request import SWING_BAND, ModeRequest
from gridmodes.services.core.eigen.roots.guesses import LARGEST_DENSE, Method
from gridmodes.services.core.eigen.roots.search import AUTO, find_roots
from gridmodes.services.core.eigen.solver_pool import single_threaded_blas
from gridmodes.services.core.grid import edit
from gridmodes.services.core.linear.characteristic import Characteristic
from gridmodes.services.core.linear.delays import DelayedSignals, longest_delay
from gridmodes.services.core.linear.model import LinearModel
from gridmodes.services.core.linear.reduced_model import IrreducibleError, ReducedModel
from gridmodes.services.core.linear.spectrum import damping_ratio
from gridmodes.services.core.options.stability import MOST_MAP_POINTS
from gridmodes.services.stability.maps.grid import Axis
from gridmodes.services.stability.maps.loop import Channel
from gridmodes.services.stability.margin import is_delay

LARGEST_WHOLE = 150  # states; a larger open loop is reduced
MOST_REDUCED_SIGNALS = 6
SLICE_SECONDS, MOST_SLICES = 0.7, 2000
MOST_PHASE = 100.0  # rad: the |sτ| up to which a long delay's own roots count in the damping
GENERIC = (0.382, 0.618)  # how far along the axes a point is at which nothing special happens


@stored("MapPlan", lambda fields: fields | {"open_loop": fields.get("plant")})
@dataclass(frozen=True)
class MapPlan:
    x: Axis
    y: Axis
    parameters: tuple[tuple[str, ...], tuple[str, ...]]  # what the axes' names stand for
    references: int  # zeros that are there at every point
    ceiling: float  # the |s| up to which damping counts
    method: Method
    states: int  # of what is solved at each point
    open_loop: ReducedModel | None = None  # None if the model is made anew at each point
    channels: tuple[Channel, ...] = ()

    @property
    def size(self) -> int:
        return self.x.points * self.y.points

    @property
    def slices(self) -> list[range]:
        """The places of the grid, in stretches that each take about a second. A crash loses no more than those."""
        seconds = (3e-4 if self.open_loop else 2e-2) + 4e-9 * self.states**3
        length = math.ceil(self.size / min(math.ceil(self.size * seconds / SLICE_SECONDS), MOST_SLICES))
        return [range(start, min(start + length, self.size)) for start in range(0, self.size, length)]

    def settings(self, x: float, y: float) -> dict[str, float]:
        return dict.fromkeys(self.parameters[0], x) | dict.fromkeys(self.parameters[1], y)


def plan_map(
    model_spec: ModelSpec,
    x: Axis,
    y: Axis,
    notes: list[Note],
    progress: Progress = no_progress,
    method: Method = AUTO,
    up_to_hz: float | None = None,
) -> MapPlan:
    """Check a map's axes, and choose how its points are judged.

    If both axes change only controllers or delayed terms, the rest of the system is made once, as a `ReducedModel`, and
    each point costs one small eigenproblem. Else the model is made anew at each point. Damping counts up to `up_to_hz`.
    """
    if x.points * y.points > MOST_MAP_POINTS:
        raise InputError(f"the map has {x.points * y.points:,} points, and the limit is {MOST_MAP_POINTS:,}")
    if up_to_hz is not None and not 0 < up_to_hz < math.inf:
        raise InputError.at("up_to_hz", f"must be a positive number, not {up_to_hz:g}")
    known = list(model_spec.parameters())
    first, second = (_parameters(model_spec, axis, known, notes) for axis in (x, y))
    if shared := set(first) & set(second):
        raise InputError(f"both axes of the map set '{min(shared)}'", name=min(shared))
    plan = MapPlan(x, y, (first, second), 0, math.inf, method, 0)
    model = _generic_model(model_spec, plan)
    for unit, low, high in model.roles.scanned:
        message = (
            f"the map counts modes of every frequency, also outside the scan of {unit} from {low:g} to {high:g} Hz"
        )
        notes.append(Note(f"{message}, so a point may rest on the fit alone: find the modes of one that matters"))
    ceiling = math.tau * up_to_hz if up_to_hz else _ceiling(model, plan)
    plan = replace(plan, references=_references(model), ceiling=ceiling, states=len(model.states))
    if method != AUTO or not all(map(is_in_a_channel, first + second)):
        return plan
    try:
        with single_threaded_blas():
            return _with_loop(plan, model_spec, progress)
    except IrreducibleError:
        notes.append(Note("no small model was confirmed to stand for the grid, so each point of the map took a search"))
    except (SingularMatrixError, InputError):
        pass  # only the closed loop is a regular system
    return plan


def _parameters(model_spec: ModelSpec, axis: Axis, known: Sequence[str], notes: list[Note]) -> tuple[str, ...]:
    """A range that is wrong at both ends is refused. Where it is so at one, its points there will fail."""
    chosen = tuple(edit.find(axis.parameter, known, "parameter", model_spec.case))
    if axis.start < 0 and any(map(is_delay, chosen)):
        raise InputError(
            f"'{axis.parameter}' is a delay and must not be negative, but its range starts at {axis.start:g}",
            name=axis.parameter,
        )
    refusals = []
    for value in (axis.start, (axis.start + axis.stop) / 2, axis.stop):
        try:
            model_spec.changed({axis.parameter: value}, notes)
        except InputError as error:
            refusals.append(error)
        except StudyError:
            return chosen
        else:
            return chosen
    raise refusals[0]


def _generic_model(model_spec: ModelSpec, plan: MapPlan) -> LinearModel:
    x, y = (
        axis.start + share * (axis.stop - axis.start) for axis, share in zip((plan.x, plan.y), GENERIC, strict=True)
    )
    with suppress(StudyError):
        return model_spec.changed(plan.settings(x, y)).model([])
    return model_spec.model([])


def _references(model: LinearModel) -> int:
    """Bare matrices do not say which zeros are angle references. Those that no parameter moves are taken to be."""
    if model.rotations is not None:
        return int(model.rotations.shape[1])
    if not Characteristic(model).has_zero_root:
        return 0
    with suppress(StudyError):
        return int((find_roots(model, ModeRequest(), []).spectrum.values == 0).sum())
    return 0


def _ceiling(model: LinearModel, plan: MapPlan) -> float:
    """A delay's roots are ever less damped as they get faster, so damping is judged up to a frequency."""
    varied = (
        axis.stop for axis, chosen in zip((plan.x, plan.y), plan.parameters, strict=True) if any(map(is_delay, chosen))
    )
    if not (delay := max([longest_delay(model), *varied])):
        return math.inf
    usual = min(SWING_BAND.high, MOST_PHASE / delay)
    if model.rotations is None and len(model.states) <= LARGEST_DENSE:
        with suppress(StudyError), single_threaded_blas():
            values = eigenvalues(Pencil(model.E, model.A))
            if (ringing := values[values.imag > 0]).size:
                return max(usual, 1.5 * float(abs(ringing[damping_ratio(ringing).argmin()])))
    return usual


def is_in_a_channel(name: str) -> bool:
    return is_controller(name) or (name.startswith("system.") and not name.endswith(".order"))


def _with_loop(plan: MapPlan, model_spec: ModelSpec, progress: Progress) -> MapPlan:
    """Take out of the model every delay, and each controller that the map changes.

    Such a controller is replaced by a bare delay, whose term in the model marks where it reads and feeds.
    """
    varied = {names.owner(name) for name in plan.parameters[0] + plan.parameters[1]}
    opened = {c.element: c for c in model_spec.options.controllers if c.element in varied}
    bare = tuple(
        structs.replace(c, gain=1.0, delay=1.0, blocks=()) if c.element in opened else c
        for c in model_spec.options.controllers
    )
    model = ModelSpec(model_spec.system, replace(model_spec.options, controllers=bare)).model([])
    signals, channels = open_channels(model, opened)
    ends = signals.feed, signals.read
    if model.fractional or not opened.keys() <= {channel.name for channel in channels}:
        return plan
    if len(model.states) > LARGEST_WHOLE and 0 < len(channels) <= MOST_REDUCED_SIGNALS:
        corners = [plan.settings(x, y) for x in _ends_and_middle(plan.x) for y in _ends_and_middle(plan.y)]
        try:
            open_loop = reduce_model(
                replace(model, delayed=()), *ends, plan.ceiling, lambda s: _strength(channels, corners, s), progress
            )
        except IrreducibleError:
            if len(model.states) > LARGEST_DENSE:
                raise
            open_loop = eliminate_algebra(model, *ends)
    elif len(model.states) <= LARGEST_DENSE:
        open_loop = eliminate_algebra(model, *ends)
    else:
        return plan
    return replace(plan, open_loop=open_loop, channels=channels, states=len(open_loop.A))


def open_channels(model: LinearModel, controllers: dict[str, Controller]) -> tuple[DelayedSignals, tuple[Channel, ...]]:
    """A channel for each delayed signal. It has the delay, gain and blocks of its controller, if that is given."""
    signals = DelayedSignals.of(model.delayed, model.size)
    channels = (
        Channel(term.name, c.delay, c.gain, c.blocks)
        if (c := controllers.get(term.name))
        else Channel(term.name, term.tau, term.gain)
        for term in (model.delayed[k] for k in signals.term)
    )
    return signals, tuple(channels)


def _ends_and_middle(axis: Axis) -> list[float]:
    return [axis.start, (axis.start + axis.stop) / 2, axis.stop]


def _strength(channels: Sequence[Channel], corners: Sequence[dict[str, float]], s: Complexes) -> Reals:
    """The most that a channel amplifies at each s, anywhere on the map."""
    largest = np.zeros(len(s))
    for settings in corners:
        with suppress(InputError):
            for channel in (channel.changed(settings) for channel in channels):
                growth = np.exp(np.minimum(-s.real * channel.delay, 10))
                largest = np.maximum(largest, np.abs(channel.gain * channel.shape(s)) * growth)
    return largest
