"""Which lines a mode fills first, and how much damping each actuator can add before it runs out of headroom."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gridmodes.services.core.assembly.model_spec import ModelSpec
from gridmodes.services.core.base import names
from gridmodes.services.core.base.arrays import Complexes, Reals
from gridmodes.services.core.base.diagnostics import InputError, Note, Progress, listing, no_progress
from gridmodes.services.core.eigen.refinement import refine_roots
from gridmodes.services.core.grid.admittance import branch_flows, column
from gridmodes.services.core.grid.case import Generator
from gridmodes.services.core.grid.no_limit import NO_LIMIT
from gridmodes.services.core.grid.operating_point import OperatingPoint
from gridmodes.services.core.linear.characteristic import Characteristic
from gridmodes.services.core.linear.delays import folded
from gridmodes.services.core.linear.spectrum import Spectrum

MOST_MODES = 10
MOST_LINES = 100
BESIDE = 1e-4  # of a mode's modulus: how far to either side of it the forced response is taken
INPUTS_AT_ONCE = 64


class Line(NamedTuple):
    """A branch in the largest swing of a mode that the ratings allow."""

    branch: str
    flow_mva: float
    rating_mva: float | None
    swing_mw: float
    swing_mva: float
    share: float | None  # of its spare capacity


class Actuator(NamedTuple):
    input: str
    unit: str | None
    headroom: float | None  # of its unit, in MW or Mvar
    amplitude: float  # the largest of the input
    limited_by: str | None
    added_damping: float


class Ranking(NamedTuple):
    mode: int  # from 0
    lines: list[Line]
    actuators: list[Actuator]


def rankings(
    model_spec: ModelSpec,
    spectrum: Spectrum,
    inputs: Sequence[str],
    notes: list[Note],
    progress: Progress = no_progress,
) -> Iterator[Ranking]:
    """For each of the least damped oscillations, with the best first in both lists.

    The mode x = Re(a v e^(λt)) may grow until a line's swing uses up its spare capacity, which fixes a. An input of
    amplitude U in the best phase lowers a at the rate |wB| U, so it adds the damping ratio |wB| U / (a |λ|) to that
    swing. U is as large as its unit's headroom and the lines' spare capacity allow.
    """
    if not isinstance(point := model_spec.system, OperatingPoint):
        raise InputError.at("headroom", "needs a [case], since a system of matrices has no ratings")
    if not point.case.branches:
        raise InputError.at("headroom", "needs a case with branches")
    grid = _Grid(model_spec, point, inputs, notes)
    swinging = np.flatnonzero(spectrum.values.imag > 0).tolist()
    if swinging[MOST_MODES:]:
        notes.append(Note(f"headroom is ranked for the {MOST_MODES} least damped oscillations alone"))
    for k, mode in enumerate(swinging[:MOST_MODES]):
        progress(k / MOST_MODES, "ranking by headroom")
        value = spectrum.values[mode]
        pairs = refine_roots(grid.model, np.array([value]))
        if (spectrum.values == value).sum() > 1 or len(pairs) != 1:
            notes.append(Note(f"mode {mode + 1} is not ranked by headroom: it has no shape of its own"))
        elif ranked := grid.ranked(complex(pairs.values[0]), pairs.right[0], pairs.left[0]):
            yield Ranking(mode, *ranked)
        else:
            notes.append(Note(f"mode {mode + 1} is not ranked by headroom: it moves no line's power"))


class _Grid:
    """The model with the powers of the branches and units as its outputs, and what each has to spare."""

    def __init__(self, model_spec: ModelSpec, point: OperatingPoint, inputs: Sequence[str], notes: list[Note]) -> None:
        self._point, case = point, point.case
        machines = [model for d in case.devices if d.name.startswith("gen.") and (model := case.library.find(d.model))]
        outputs = ["branch.*.p", "branch.*.q", *["gen.*.p", "gen.*.q"] * bool(inputs and machines)]
        outputs += ["gen.*.pm"] * bool(inputs and any(model.traits.synchronous for model in machines))
        self.model = folded(model_spec.model([], inputs, outputs))
        self._characteristic, self._row = Characteristic(self.model), {n: k for k, n in enumerate(self.model.outputs)}
        self._p, self._q = ([self._row[f"{branch.name}.{power}"] for branch in case.branches] for power in "pq")
        self._flows = case.base_mva * np.abs(branch_flows(point)).max(axis=0)  # at the end where each is larger
        self._ratings = column(case.branches, "rating_mva")
        self._spare = np.where(self._ratings > self._flows, self._ratings - self._flows, math.inf)
        units = {unit.name: k for k, unit in enumerate(case.generators)}
        self._unit_of = units | {device.name: units[device.at] for device in case.devices if device.at in units}
        if full := [b.name for b, flow in zip(case.branches, self._flows, strict=True) if 0 < b.rating_mva <= flow]:
            notes.append(Note(f"the ranking by headroom leaves out what is overloaded already: {listing(full)}"))
        if np.isinf(self._spare).all():
            basis = f"lines rank by their swing alone, of which the largest is taken as {case.base_mva:g} MVA"
            notes.append(Note(f"no branch has a rating with capacity to spare, so {basis}"))

    def ranked(self, value: complex, right: Complexes, left: Complexes) -> tuple[list[Line], list[Actuator]] | None:
        case, seen = self._point.case, self.model.C @ right
        swings = self._swings(seen)
        if swings.max() < 1e-9 * np.abs(right).max():
            return None
        rated = (swings / self._spare).max() > 1e-9 * swings.max() / self._spare.min()
        size = 1 / (swings / self._spare).max() if rated else case.base_mva / swings.max()
        shares = np.where(np.isfinite(self._spare), size * swings / self._spare, -1)
        lines = [
            Line(
                case.branches[k].name,
                self._flows[k],
                self._ratings[k] or None,
                size * case.base_mva * abs(seen[self._p[k]]),
                size * swings[k],
                shares[k] if shares[k] >= 0 else None,
            )
            for k in np.lexsort((-swings, -shares))[:MOST_LINES]
        ]
        authority = np.abs(left @ self.model.B) / (size * abs(value))
        actuators = map(self._actuator, self.model.inputs, self._forced(value), authority.tolist())
        return lines, sorted(actuators, key=lambda one: (one.limited_by is None, -one.added_damping))

    def _swings(self, seen: Complexes) -> Reals:
        """In MVA. It bounds the swing of each branch's apparent power."""
        return np.asarray(self._point.case.base_mva * np.hypot(np.abs(seen[self._p]), np.abs(seen[self._q])))

    def _forced(self, value: complex) -> Iterator[Complexes]:
        """For each input, the outputs' response at the mode without the mode's own term, which is odd about it."""
        model = self.model
        for first in range(0, len(model.inputs), INPUTS_AT_ONCE):
            B, D = (matrix[:, first : first + INPUTS_AT_ONCE] for matrix in (model.B, model.D))
            one, other = (self._characteristic.transfer(value * (1 + side), B, model.C) for side in (BESIDE, -BESIDE))
            yield from ((one + other) / 2 + D.toarray()).T

    def _actuator(self, name: str, forced: Complexes, authority: float) -> Actuator:
        case, use = self._point.case, self._swings(forced) / self._spare
        limits = {case.branches[use.argmax()].name: 1 / use.max()} if use.max() > 0 else {}
        unit, headroom = None, None
        if (k := self._unit_of.get(names.owner(name))) is not None and f"{case.generators[k].name}.p" in self._row:
            generator, unit = case.generators[k], case.generators[k].name
            active, reactive = (case.base_mva * abs(forced[self._row[f"{unit}.{power}"]]) for power in "pq")
            if f"{unit}.pm" in self._row:
                active = generator.base_mva * abs(forced[self._row[f"{unit}.pm"]])
            is_active = name.startswith("governor.") or (not name.startswith("exciter.") and active > reactive)
            room = _headroom(generator, case.base_mva * complex(self._point.generation[k]))[not is_active]
            if (moved := active if is_active else reactive) and room < math.inf:
                headroom, limits[f"{unit}.{'p' if is_active else 'q'}"] = room, room / moved
        if not limits:
            return Actuator(name, unit, None, math.nan, None, math.nan)
        limit = min(limits, key=limits.__getitem__)
        return Actuator(name, unit, headroom, limits[limit], limit, authority * limits[limit])


def _headroom(unit: Generator, power: complex) -> tuple[float, float]:
    """How far its active and its reactive power can swing either way. Where no limit is stated, its MVA base is one."""
    base = unit.base_mva if abs(power) <= unit.base_mva else math.inf  # beyond it, the base is a placeholder
    stated = unit.p_min_mw < unit.p_max_mw < NO_LIMIT
    lowest = unit.p_min_mw if unit.p_min_mw > -NO_LIMIT and stated else 0 if power.real >= 0 else -base
    circle = math.sqrt(base**2 - power.real**2)
    high = unit.q_max_mvar if unit.q_max_mvar < NO_LIMIT else circle
    low = unit.q_min_mvar if unit.q_min_mvar > -NO_LIMIT else -circle
    active = min((unit.p_max_mw if stated else base) - power.real, power.real - lowest)
    return max(active, 0), max(min(high - power.imag, power.imag - low), 0)
