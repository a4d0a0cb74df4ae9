"""The power flow: Newton's method inside a search for the reactive limits that bind."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from msgspec import structs
from scipy import sparse

from gridmodes.services.core.arrays import Complexes, Indices, Mask, Reals
from gridmodes.services.core.case import BusKind, Case
from gridmodes.services.core.diagnostics import Note, StudyError, listing
from gridmodes.services.core.network import (
    JUMPER_X,
    admittance_matrix,
    branch_ends,
    column,
    phasors,
    positions,
    series_impedances,
)
from gridmodes.services.core.operating_point import OperatingPoint
from gridmodes.services.core.power_flow.islands import energized
from gridmodes.services.core.power_flow.newton import DivergenceError, Grid, newton
from gridmodes.services.core.power_flow.plants import Plants, find_plants, unit_outputs
from gridmodes.services.core.sparse_lu import SingularMatrixError, SparseLU

MAX_RELEASES = 4  # a plant that has left a limit this often stays on it the next time
LOW_VOLTAGE = 0.75  # a solution below this may be on the lower half of the nose curve
HIGH_VOLTAGE = 1.25


@dataclass(frozen=True)
class _Solution:
    voltage: Complexes
    hunting: Mask  # by plant: held at a limit that it would leave, and return to, for ever


def solve_power_flow(case: Case, notes: list[Note], *, reactive_limits: bool = True) -> OperatingPoint:
    """Solve the energized part of a case to rounding, with taps and shunts as stored."""
    case, island = energized(case, notes)
    plants = find_plants(case, island, notes, limited=reactive_limits)
    hosts = positions(case, (load.bus for load in case.loads))
    parts = _load_parts(case)
    demand = np.zeros((3, len(case.buses)), np.complex128)
    np.add.at(demand.T, hosts, parts.T)
    swing = np.array([bus.kind == BusKind.SWING for bus in case.buses])
    with np.errstate(all="ignore"):
        grid = Grid(admittance_matrix(case).tocoo(), swing, demand)
        solution = _best_solution(case, island, grid, plants)
    v = abs(solution.voltage[hosts])
    point = OperatingPoint(
        case=case,
        voltage=solution.voltage,
        island=island,
        generation=unit_outputs(case, grid.needed(solution.voltage), limited=reactive_limits),
        demand=parts[0] + parts[1] * v + parts[2] * v**2,
        reactive_limits=reactive_limits,
    )
    notes.extend(_doubts(point, plants.bus[solution.hunting]))
    return point


def solve_again(point: OperatingPoint, case: Case) -> OperatingPoint:
    """Solve a point's case with some values changed, starting from that point's voltages and reactive limits."""
    stored = zip(case.buses, abs(point.voltage).tolist(), np.angle(point.voltage, deg=True).tolist(), strict=True)
    buses = tuple(structs.replace(bus, v=v, angle_deg=angle) for bus, v, angle in stored)
    solved = zip(case.generators, point.case.generators, (point.generation.imag * case.base_mva).tolist(), strict=True)
    units = tuple(structs.replace(unit, q_mvar=q) if unit.q_mvar == old.q_mvar else unit for unit, old, q in solved)
    start = structs.replace(case, buses=buses, generators=units)
    return replace(solve_power_flow(start, [], reactive_limits=point.reactive_limits), case=case)


def _load_parts(case: Case) -> Complexes:
    parts = [
        column(case.loads, f"p{part}_mw") + 1j * column(case.loads, f"q{part}_mvar")
        for part in ("", "_current", "_impedance")
    ]
    return np.array(parts, np.complex128) / case.base_mva


def _best_solution(case: Case, island: Indices, grid: Grid, plants: Plants) -> _Solution:
    """The first solution with ordinary angles and voltages, or else the one that comes nearest to that."""
    solutions, mismatches = [], []
    for start, state in _starts(case, island, grid, plants):
        try:
            solutions.append(_enforce_limits(grid, plants, start, state))
        except DivergenceError as failure:
            mismatches.append(failure.mismatch)
        else:
            if _soundness(case, solutions[-1].voltage) > (True, LOW_VOLTAGE):
                break
    if solutions:
        return max(solutions, key=lambda solution: _soundness(case, solution.voltage))
    mismatch = min(mismatches, key=lambda mismatch: abs(mismatch).max()) * case.base_mva
    worst = int(abs(mismatch).argmax())
    raise StudyError(
        f"the power flow does not converge, and may have no solution: the worst mismatch is at bus "
        f"{case.buses[worst].number}, {mismatch[worst].real:.4g} MW and {mismatch[worst].imag:.4g} Mvar",
        case.buses[worst].origin,
    )


def _soundness(case: Case, voltage: Complexes) -> tuple[bool, float]:
    return not len(_past_their_peak(case, voltage)), float(abs(voltage).min())


def _past_their_peak(case: Case, voltage: Complexes) -> Indices:
    """The branches with more than 90° across their impedance."""
    start, end = branch_ends(case)
    across = np.angle(voltage[start] / voltage[end]) - np.radians(column(case.branches, "shift_deg"))
    return np.flatnonzero(np.cos(across) < 0)


def _starts(case: Case, island: Indices, grid: Grid, plants: Plants) -> Iterator[tuple[Complexes, Indices]]:
    """Voltages and limit states to start from: the stored ones, then ones that owe nothing to them."""
    v, angle = column(case.buses, "v"), np.radians(column(case.buses, "angle_deg"))
    yield phasors(np.where(v > 0.1, v, 1.0), angle), plants.stored_state(v)
    level = np.ones(len(v))
    level[plants.bus] = plants.v_set
    yield phasors(level, _linear_angles(case, island, grid, plants)), plants.unlimited_state()


def _linear_angles(case: Case, island: Indices, grid: Grid, plants: Plants) -> Reals:
    """The angles of a lossless linear power flow, in which each island's surplus is spread over its loads."""
    size, (start, end) = len(island), branch_ends(case)
    strength = 1 / abs(series_impedances(case))
    load = grid.demand.real.sum(axis=0)
    power = plants.scheduled.real - load
    weight = np.maximum(load, 0) + 1e-9
    losses = np.clip(np.bincount(island, power) / np.bincount(island, weight), 0, 0.1)
    power -= weight * losses[island]
    shifted = strength * np.radians(column(case.branches, "shift_deg"))
    power += np.bincount(start, shifted, size) - np.bincount(end, shifted, size)
    links = sparse.coo_array((strength, (start, end)), shape=(size, size))
    links = links + links.T
    laplacian = sparse.diags_array(links.sum(axis=1)) - links
    matrix = sparse.diags_array(1.0 * ~grid.swing) @ laplacian + sparse.diags_array(1.0 * grid.swing)
    try:
        return SparseLU(matrix.tocsc()).solve(np.where(grid.swing, np.radians(column(case.buses, "angle_deg")), power))
    except SingularMatrixError:  # impedances so unlike that the large are lost in rounding
        return np.zeros(size)


def _enforce_limits(grid: Grid, plants: Plants, start: Complexes, state: Indices) -> _Solution:
    """Solve, and move plants onto and off their limits until none wants to move."""
    voltage = newton(grid, plants.schedule(state), start)
    releases = np.zeros(len(state), np.intp)
    while True:
        q = grid.needed(voltage).imag
        wanted = plants.next_state(state, np.abs(voltage), q)
        hunting = (state != 0) & (wanted == 0) & (releases >= MAX_RELEASES)
        moving = np.flatnonzero((wanted != state) & ~hunting)
        if not len(moving):
            return _Solution(voltage, hunting)
        excess = np.maximum(q[plants.bus] - plants.q_max, plants.q_min - q[plants.bus])
        voltage, moved = _move(grid, plants, voltage, state, wanted, moving[np.argsort(-excess[moving])])
        releases += (state != 0) & (moved == 0)
        state = moved


def _move(
    grid: Grid, plants: Plants, voltage: Complexes, state: Indices, wanted: Indices, moving: Indices
) -> tuple[Complexes, Indices]:
    """Solve with the `moving` plants in their wanted states, or if that fails with only the first of them."""
    while True:
        moved = state.copy()
        moved[moving] = wanted[moving]
        try:
            return newton(grid, plants.schedule(moved), voltage), moved
        except DivergenceError:
            if len(moving) == 1:
                raise
            moving = moving[: max(len(moving) // 4, 1)]


def _doubts(point: OperatingPoint, hunting: Indices) -> Iterator[Note]:
    case = point.case
    if jumpers := [branch for branch in case.branches if branch.r == branch.x == 0]:
        names = listing(branch.name for branch in jumpers)
        yield Note(f"a reactance of {JUMPER_X:g} pu stands in for the zero impedance of {names}", jumpers[0].origin)
    for bus in (case.buses[i] for i in hunting):
        message = f"the units on bus {bus.number} are held at a reactive limit that they kept leaving and reaching"
        yield Note(message, bus.origin)
    v = abs(point.voltage)
    if len(odd := np.flatnonzero((v < LOW_VOLTAGE) | (v > HIGH_VOLTAGE))):
        voltages = listing(f"bus {case.buses[i].number} at {v[i]:.3f} pu" for i in odd)
        yield Note(f"the power flow has abnormal voltages: {voltages}", case.buses[odd[0]].origin)
    if strained := [case.branches[i] for i in _past_their_peak(case, point.voltage)]:
        names = listing(branch.name for branch in strained)
        yield Note(f"the power flow has more than 90 degrees across {names}", strained[0].origin)
    swing = {bus.number for bus in case.buses if bus.kind == BusKind.SWING}
    for unit, output in zip(case.generators, (point.generation * case.base_mva).tolist(), strict=True):
        if unit.bus in swing:
            for value, low, high, measure in (
                (output.real, unit.p_min_mw, unit.p_max_mw, "MW"),
                (output.imag, unit.q_min_mvar, unit.q_max_mvar, "Mvar"),
            ):
                if low < high and not low - 0.5 <= value <= high + 0.5:
                    message = f"the swing unit {unit.name} gives {value:.1f} {measure}, outside {low:g} to {high:g}"
                    yield Note(message, unit.origin)
