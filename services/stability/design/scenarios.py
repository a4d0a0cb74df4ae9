"""A scenario as its units' stabilizers see it: the signals that they read and feed, and the modes that they move."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from gridmodes.services.core.assembly.model_spec import ModelSpec
from gridmodes.services.core.base.arrays import Complexes, Indices, Reals, Sparse
from gridmodes.services.core.base.diagnostics import Progress
from gridmodes.services.core.base.matrices import picking
from gridmodes.services.core.devices.machines.gencls import Gencls
from gridmodes.services.core.eigen.roots.search import find_roots
from gridmodes.services.core.grid.case import Case
from gridmodes.services.core.grid.inertia import unit_inertias
from gridmodes.services.core.grid.operating_point import OperatingPoint
from gridmodes.services.core.linear.characteristic import Characteristic
from gridmodes.services.core.linear.model import LinearModel
from gridmodes.services.core.linear.spectrum import Spectrum
from gridmodes.services.stability.design.goal import critical_modes
from gridmodes.services.stability.design.stabilizers import Structure

PHASE_HZ = np.geomspace(0.1, 3, 30)
PHASE_POINTS = np.asarray(2j * np.pi * PHASE_HZ, complex)


@dataclass(frozen=True)
class Scenario:
    name: str
    spec: ModelSpec

    @property
    def case(self) -> Case:
        assert isinstance(self.spec.system, OperatingPoint)
        return self.spec.system.case

    @cached_property
    def models(self) -> dict[str, str]:
        """The model of each device on a running unit, by its name."""
        running = {unit.name for unit in self.case.generators}
        return {record.name: record.model for record in self.case.devices if record.at in running}

    @cached_property
    def inertias(self) -> dict[str, float]:
        """Of the running machines that have a rotor, each with its shaft."""
        found = unit_inertias(self.case, lambda model: model.role == "gen")
        return {unit: inertia for unit, inertia in found.items() if inertia and unit in self.models}

    @cached_property
    def model(self) -> LinearModel:
        """From each exciter's stabilizer input, to the machines' signals and their present stabilizers' outputs."""
        wound = (unit for unit in self.inertias if self.models[unit] != Gencls.model)  # a classical one has no field
        if not (excited := [unit for unit in wound if part_of(unit, "exciter") in self.models]):
            return self.spec.model([])
        present = ["pss.*.vs"] * any(part_of(unit, "pss") in self.models for unit in excited)
        return self.spec.model([], ["exciter.*.vs"], ["gen.*.omega", "gen.*.pe", "gen.*.te", *present])

    def can_stabilize(self, unit: str) -> bool:
        return unit in self.inertias and f"{part_of(unit, 'exciter')}.vs" in self.model.inputs

    def feed(self, units: Sequence[str]) -> Sparse:
        """A column for each unit, which is empty if the unit does not run here."""
        return self.model.B @ _by_name(self.model.inputs, [f"{part_of(unit, 'exciter')}.vs" for unit in units]).T

    def read(self, units: Sequence[str], role: str, signal: str) -> Sparse:
        return _by_name(self.model.outputs, [f"{part_of(unit, role)}.{signal}" for unit in units]) @ self.model.C

    def exciter_lag(self, unit: str) -> Reals:
        """The phase of GEP(s) at `PHASE_HZ`, in rad: from the stabilizer's output to torque, with every rotor held."""
        model, roles = self.model, self.model.roles
        turning = [*roles.speeds_among(model.variables), *roles.angles_among(model.variables)]
        held = np.intersect1d(turning, model.states)  # a converter's speed or angle may be algebraic
        feed, read = self.feed([unit]), self.read([unit], "gen", "te")
        rows, columns = (np.setdiff1d(np.arange(model.size), gone) for gone in (model.E[:, held].nonzero()[0], held))
        delta = Characteristic(_part(model, rows, columns))
        gains = [delta.transfer(2j * np.pi * hertz, feed[rows], read[:, columns]).item() for hertz in PHASE_HZ]
        return np.unwrap(np.angle(gains))


@dataclass(frozen=True)
class OpenLoop:
    """A scenario's critical modes. Each array has a row for each mode, and a column for each candidate unit."""

    scenario: Scenario
    units: Sequence[str]
    inertia: Reals
    structure: Structure
    reach: float  # the damping ratio below which `values` has every mode
    spectrum: Spectrum  # without its vectors
    values: Complexes
    moved: Complexes  # how the stabilizer's input to the exciter excites the mode
    seen: Complexes  # how the mode shows behind a new stabilizer's input filter
    present: Complexes  # and in the output of the stabilizer that the unit has now
    _columns: dict[int, Complexes] = field(default_factory=dict)  # of `responses`, for every candidate's signals

    @classmethod
    def of(
        cls,
        scenario: Scenario,
        inertias: dict[str, float],
        structure: Structure,
        reach: float,
        progress: Progress,
    ) -> "OpenLoop":
        units, inertia, model = list(inertias), np.array(list(inertias.values())), scenario.model
        spectrum = find_roots(model, critical_modes(reach), [], progress).spectrum
        moving = spectrum.values != 0  # a washout hides the free angle, and any drift of the common speed
        values, right, left = spectrum.values[moving], spectrum.right[moving], spectrum.left[moving]
        speed, power, present = (right @ read.T for read in _signals(scenario, units))
        of_speed, of_power = structure.filters(values, inertia)
        bare = replace(spectrum, right=spectrum.right[:, :0].copy(), left=spectrum.left[:, :0].copy())
        moved, seen = left @ scenario.feed(units), of_speed * speed + of_power * power
        return cls(scenario, units, inertia, structure, reach, bare, values, moved, seen, present)

    def responses(self, chosen: Indices, points: Complexes, likely: Sequence[int] = ()) -> Complexes:
        """At each point, the matrix from these units' exciters to their filtered inputs and present outputs.

        The points must be the same at each call. The factorizations cost most, so they serve the `likely` units too.
        """
        if not self._columns.keys() >= set(chosen.tolist()):
            fresh = sorted({*chosen.tolist(), *likely} - self._columns.keys())
            feed = self.scenario.feed([self.units[k] for k in fresh])
            read = sparse.vstack(_signals(self.scenario, self.units), "csr")
            delta = Characteristic(self.scenario.model)
            speed, power, present = np.split(np.array([delta.transfer(s, feed, read) for s in points.tolist()]), 3, 1)
            of_speed, of_power = self.structure.filters(points, self.inertia)
            signals = np.hstack([of_speed[..., None] * speed + of_power[..., None] * power, present])
            self._columns.update(zip(fresh, np.moveaxis(signals, 2, 0), strict=True))
        rows = np.concatenate([chosen, len(self.units) + chosen])
        return np.stack([self._columns[k][:, rows] for k in chosen.tolist()], axis=2)


def part_of(unit: str, role: str) -> str:
    """The name of a unit's exciter or stabilizer."""
    return f"{role}.{unit.partition('.')[2]}"


def _signals(scenario: Scenario, units: Sequence[str]) -> list[Sparse]:
    return [scenario.read(units, *signal) for signal in (("gen", "omega"), ("gen", "pe"), ("pss", "vs"))]


def _by_name(known: Sequence[str], wanted: Sequence[str]) -> Sparse:
    places = {name: k for k, name in enumerate(known)}
    return picking(np.array([places.get(name, -1) for name in wanted], np.intp), len(known))


def _part(model: LinearModel, rows: Indices, columns: Indices) -> LinearModel:
    def cut(matrix: Sparse) -> Sparse:
        return sparse.csc_array(matrix[rows][:, columns])

    return replace(
        model,
        E=cut(model.E),
        A=cut(model.A),
        variables=tuple(model.variables[k] for k in columns),
        delayed=tuple(replace(term, A=cut(term.A)) for term in model.delayed),
        fractional=tuple(replace(term, E=cut(term.E)) for term in model.fractional),
    )
