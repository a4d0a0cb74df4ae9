"""The short-circuit ratio of each inverter plant.

Z is the bus impedance matrix of the branches' series impedances and ratios, with each source of voltage behind its own
impedance. As in a classical short-circuit calculation, loads, shunts and line charging are left out, and the voltage is
1 pu. Plant i, of rating Sᵢ, has the ratio 1 / (|Zᵢᵢ| Sᵢ). With its neighbours it has 1 / Σⱼ |Zᵢⱼ| Sⱼ, over itself and
the plants that follow the grid. That is the ratio with interaction factors of NERC's guideline "Integrating
Inverter-Based Resources into Low Short Circuit Strength Systems" (2017).
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gridmodes.services.core.base.arrays import Complexes, Indices, Reals, Sparse
from gridmodes.services.core.base.diagnostics import Note, listing
from gridmodes.services.core.base.sparse_lu import SingularMatrixError, SparseLU
from gridmodes.services.core.grid.admittance import (
    JUMPER_X,
    LEAST_IMPEDANCE,
    branch_ends,
    column,
    phasors,
    series_impedances,
)
from gridmodes.services.core.grid.case import Case, DeviceRecord, Generator
from gridmodes.services.core.grid.operating_point import OperatingPoint
from gridmodes.services.core.grid.power_flow.swing import swing_buses, unit_hosts
from gridmodes.services.core.modeling.device import Device

WEAK = 3.0
"""Below this ratio a grid is called weak."""
_BLOCK = 2_000_000  # entries of Z that are held at a time
_WITH_PHASOR_MODEL = (
    "which phasor models do not show; "
    'confirm the result with the model GFL or a vendor\'s scan, and network = "dynamic"'
)
_WITH_DETAILED_MODEL = "which its detailed model shows only if the network around it is dynamic"


class Strength(NamedTuple):
    """Of the grid at one inverter plant, without the plant itself."""

    name: str
    bus: int
    forms_grid: bool
    rating_mva: float
    short_circuit_mva: float
    scr: float
    scr_with_neighbours: float

    @property
    def is_weak(self) -> bool:
        """A plant that forms the grid needs no strong one."""
        return not self.forms_grid and self.scr_with_neighbours < WEAK


def plant_strengths(point: OperatingPoint, notes: list[Note]) -> list[Strength]:
    """Of each running inverter plant, the weakest first. It costs one factorization, and a solve for each plant."""
    case = point.case
    kinds = {name: case.library.find(name) for name in {record.model for record in case.devices}}
    if not (plant_models := {name for name, kind in kinds.items() if kind and _is_plant(kind)}):
        return []
    sources = {r.at: (kind, r) for r in case.devices if (kind := kinds[r.model]) and kind.role == "gen"}
    models = {k: sources[unit.name] for k, unit in enumerate(case.generators) if unit.name in sources}
    plants = np.array([k for k, (_, record) in models.items() if record.model in plant_models], np.intp)
    if not len(plants):
        return []
    hosts, ratings = unit_hosts(case), column(case.generators, "base_mva")[plants] / case.base_mva
    admittances = _source_admittances(point, models, hosts)
    forming = admittances[plants] != 0
    try:
        level, shared = _fault_levels(point, hosts, admittances, plants, np.where(forming, 0, ratings))
    except SingularMatrixError:
        notes.append(Note("the grid's strength is not given: its series reactances cancel each other"))
        return []
    scr, with_neighbours = level / ratings, level / (shared + forming * ratings)
    units = [case.generators[k] for k in plants]
    columns = zip(units, forming.tolist(), level.tolist(), scr.tolist(), with_neighbours.tolist(), strict=True)
    found = [Strength(u.name, u.bus, forms, u.base_mva, s * case.base_mva, *ratios) for u, forms, s, *ratios in columns]
    found.sort(key=lambda plant: (plant.scr_with_neighbours, plant.name))
    weak = [plant for plant in found if plant.is_weak]
    notes += _warning([p for p in weak if not sources[p.name][0].traits.electromagnetic], _WITH_PHASOR_MODEL)
    notes += _warning([p for p in weak if sources[p.name][0].traits.electromagnetic], _WITH_DETAILED_MODEL)
    return found


def _is_plant(model: type[Device]) -> bool:
    """A source that declares no traits is a machine if it has an inertia, and otherwise a converter."""
    traits = model.traits
    return (
        model.role == "gen" and not traits.compensator and (traits.converter or not (traits.declared or traits.inertia))
    )


def _source_admittances(
    point: OperatingPoint, models: Mapping[int, tuple[type[Device], DeviceRecord]], hosts: Indices
) -> Complexes:
    """By unit, on the system's base. In an island with no other source, a swing unit with no model is an ideal one."""
    case = point.case
    admittances = np.zeros(len(hosts), np.complex128)
    for k, (model, record) in models.items():
        if model.traits.forms_grid and (model.traits.declared or model.traits.inertia):
            unit = case.generators[k]
            admittances[k] = _admittance(case, unit, model.impedance_of(record.parameters, _source_impedance(unit)))
    island = point.island[hosts]
    for k in np.flatnonzero(swing_buses(case)[hosts] & ~np.isin(island, island[admittances != 0])).tolist():
        admittances[k] = 0 if k in models else _admittance(case, case.generators[k], 0)
    return admittances


def _source_impedance(unit: Generator) -> complex:
    return complex(unit.r_source, unit.x_source)


def _admittance(case: Case, unit: Generator, impedance: complex) -> complex:
    """Of a source behind this impedance on its own base, and behind the step-up transformer of its record."""
    step_up = complex(unit.r_step_up, unit.x_step_up)
    total = (impedance + step_up) * (unit.tap_step_up**2 if step_up else 1) * case.base_mva / unit.base_mva
    return 1 / (total if abs(total) > LEAST_IMPEDANCE else 1j * JUMPER_X)


def _fault_levels(
    point: OperatingPoint, hosts: Indices, admittances: Complexes, plants: Indices, following: Reals
) -> tuple[Reals, Reals]:
    """For each plant i, 1 / |Zᵢᵢ| without its own admittance, and Σⱼ |Zᵢⱼ / Zᵢᵢ| `following`ⱼ.

    Its own admittance does not alter those ratios. With no other source in its island, its level is zero.
    """
    size, buses, island = len(point.case.buses), hosts[plants], point.island[hosts]
    others = np.bincount(island, admittances != 0)[island[plants]] - (admittances[plants] != 0)
    to_ground = np.where(np.isin(point.island, island[admittances != 0]), 0, 1 + 0j)  # keeps a dead island solvable
    np.add.at(to_ground, hosts, admittances)
    factors = SparseLU(_series_admittances(point.case, to_ground))
    own, shared = np.empty(len(plants), np.complex128), np.empty(len(plants))
    for block in np.array_split(np.arange(len(plants)), min(len(plants), 1 + len(plants) * size // _BLOCK)):
        rows, diagonal = np.zeros((len(block), size), np.complex128), (np.arange(len(block)), buses[block])
        rows[diagonal] = 1
        factors.solve_rows(rows)
        own[block] = rows[diagonal]
        shared[block] = abs(rows[:, buses]) @ following / abs(own[block])
    return np.where(others > 0, abs(1 / own - admittances[plants]), 0), shared


def _series_admittances(case: Case, to_ground: Complexes) -> Sparse:
    """The bus admittance matrix of the branches' series parts, and of these admittances."""
    (start, end), diagonal, y = branch_ends(case), np.arange(len(to_ground)), 1 / series_impedances(case)
    tap_from, tap_to, shift = (column(case.branches, field) for field in ("tap_from", "tap_to", "shift_deg"))
    ratio = phasors(tap_from * tap_to, np.radians(shift))
    values = np.concatenate([y / tap_from**2, -y / ratio.conj(), -y / ratio, y / tap_to**2, to_ground])
    places = np.concatenate([start, start, end, end, diagonal]), np.concatenate([start, end, start, end, diagonal])
    return sparse.csc_array((values, places), shape=(len(diagonal),) * 2)


def _warning(weak: list[Strength], advice: str) -> Iterator[Note]:
    if weak:
        named = (f"{p.name} (SCR {p.scr:.2f}, and {p.scr_with_neighbours:.2f} with its neighbours)" for p in weak)
        yield Note(
            f"the grid is weak at {listing(named, most=5)}: below a short-circuit ratio of about {WEAK:g}, a plant's "
            f"phase-locked loop and current control can oscillate with the network, {advice}"
        )
