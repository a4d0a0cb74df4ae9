"""The power flow: Newton's method inside a search for the reactive limits that bind."""

from dataclasses import replace

import numpy as np
from msgspec import structs

from gridmodes.services.core.arrays import Complexes, Indices
from gridmodes.services.core.case import BusKind, Case
from gridmodes.services.core.diagnostics import Note, StudyError
from gridmodes.services.core.network import admittance_matrix, column, positions
from gridmodes.services.core.operating_point import OperatingPoint
from gridmodes.services.core.power_flow.doubts import LOW_VOLTAGE, doubts, past_their_peak
from gridmodes.services.core.power_flow.islands import energized
from gridmodes.services.core.power_flow.limits import Solution, enforce_limits
from gridmodes.services.core.power_flow.newton import DivergenceError, Grid
from gridmodes.services.core.power_flow.plants import Plants, find_plants, unit_outputs
from gridmodes.services.core.power_flow.starts import starts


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
    notes.extend(doubts(point, plants.bus[solution.hunting]))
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


def _best_solution(case: Case, island: Indices, grid: Grid, plants: Plants) -> Solution:
    """The first solution with ordinary angles and voltages, or else the one that comes nearest to that."""
    solutions: list[Solution] = []
    mismatches = []
    for start, state in starts(case, island, grid, plants):
        try:
            solutions.append(enforce_limits(grid, plants, start, state))
        except DivergenceError as failure:
            mismatches.append(failure.mismatch)
        else:
            if _soundness(case, solutions[-1].voltage) > (True, LOW_VOLTAGE):
                return solutions[-1]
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
    return not len(past_their_peak(case, voltage)), float(abs(voltage).min())
