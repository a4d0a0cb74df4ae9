"""Solves an energized case: Newton's method inside a search for the reactive limits that bind, from several starts."""

from cmath import rect
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from math import radians
from typing import NamedTuple

import numpy as np
from msgspec import structs

from gridmodes.services.core.base.arrays import Complexes, Indices, Reals
from gridmodes.services.core.base.diagnostics import Note
from gridmodes.services.core.grid.admittance import admittance_matrix, column, load_hosts, once_per_case
from gridmodes.services.core.grid.case import Case
from gridmodes.services.core.grid.operating_point import Dispatch, OperatingPoint
from gridmodes.services.core.grid.power_flow.continuation import in_steps
from gridmodes.services.core.grid.power_flow.dispatch import NEGLIGIBLE_MW
from gridmodes.services.core.grid.power_flow.doubts import LOW_VOLTAGE, doubts, past_their_peak
from gridmodes.services.core.grid.power_flow.errors import NoPowerFlowError
from gridmodes.services.core.grid.power_flow.limits import Solution, enforce_limits
from gridmodes.services.core.grid.power_flow.newton import DivergenceError, Grid, Response
from gridmodes.services.core.grid.power_flow.pv_buses import PvBuses, find_pv_buses, unit_outputs
from gridmodes.services.core.grid.power_flow.sharing import Sharing
from gridmodes.services.core.grid.power_flow.starts import starts
from gridmodes.services.core.grid.power_flow.swing import swing_buses, unit_hosts


class Shortfall(Note, frozen=True):
    """The warning that the units lack the room to take up this many MW."""

    mw: float = 0.0


class _Former(NamedTuple):
    """The solution before a change, on the buses that are left. A new bus has its stored voltage."""

    voltage: Complexes
    state: Indices
    reactive: Reals  # the generation of each bus


def solve_energized(
    case: Case,
    island: Indices,
    notes: list[Note],
    *,
    reactive_limits: bool,
    dispatch: Dispatch | None = None,
    before: OperatingPoint | None = None,
    near: bool = False,
    patient: bool = True,
) -> OperatingPoint:
    """With no `dispatch`, the swing buses take the slack.

    `before` is the solution from which the case was changed. It is the first start if the change is `near` to it, and
    otherwise the last resort. Unless it is `patient`, the search gives up before its slow remedies.
    """
    grid, pv, sharing = _posed(case, island, notes, reactive_limits, dispatch)
    with np.errstate(all="ignore"):
        solution = _best_solution(case, island, grid, pv, before, near, patient)
    needed, active = grid.needed(solution.voltage), column(case.generators, "p_mw") / case.base_mva
    if sharing and dispatch:
        taken, _, beyond = sharing.by_unit((needed - pv.scheduled).real)
        active = sharing.start + taken
        notes.extend(_sharing_notes(case, dispatch, sharing, beyond))
        case = _with_powers(case, active)
    v, parts = abs(solution.voltage[load_hosts(case)]), _load_parts(case)
    point = OperatingPoint(
        case=case,
        voltage=solution.voltage,
        island=island,
        generation=unit_outputs(case, needed, active, limited=reactive_limits),
        demand=parts[0] + parts[1] * v + parts[2] * v**2,
        reactive_limits=reactive_limits,
        dispatch=dispatch,
    )
    notes.extend(doubts(point, pv.bus[solution.hunting]))
    return point


def linearized(point: OperatingPoint) -> Response:
    """The power flow about a solution, with the reactive limits that bind there."""
    grid, pv, _ = _posed(point.case, point.island, [], point.reactive_limits, point.dispatch)
    state = pv.binding_state(grid.needed(point.voltage).imag)
    return Response(grid, pv.schedule(state), point.voltage)


def _posed(
    case: Case, island: Indices, notes: list[Note], reactive_limits: bool, dispatch: Dispatch | None
) -> tuple[Grid, PvBuses, Sharing | None]:
    pv = find_pv_buses(case, island, notes, limited=reactive_limits)
    sharing = Sharing(case, island, dispatch) if dispatch and dispatch.balance != "swing" else None
    if sharing:
        pv = replace(pv, scheduled=sharing.summed(sharing.start) + 1j * pv.scheduled.imag)
    demand = np.zeros((3, len(case.buses)), np.complex128)
    np.add.at(demand.T, load_hosts(case), _load_parts(case).T)
    with np.errstate(all="ignore"):
        return Grid(admittance_matrix(case).tocoo(), swing_buses(case), demand, sharing), pv, sharing


@once_per_case
def _load_parts(case: Case) -> Complexes:
    parts = [
        column(case.loads, f"p{part}_mw") + 1j * column(case.loads, f"q{part}_mvar")
        for part in ("", "_current", "_impedance")
    ]
    return np.array(parts, np.complex128) / case.base_mva


def _with_powers(case: Case, active: Reals) -> Case:
    """The case with these powers for the units off its swing buses."""
    powers = active * case.base_mva
    moved = ~swing_buses(case)[unit_hosts(case)] & (abs(powers - column(case.generators, "p_mw")) > 1e-10)
    units = list(case.generators)
    for k in np.flatnonzero(moved):
        units[k] = structs.replace(units[k], p_mw=float(powers[k]))
    return structs.replace(case, generators=tuple(units))


def _sharing_notes(case: Case, dispatch: Dispatch, sharing: Sharing, beyond: Reals) -> Iterator[Note]:
    for mw in (beyond * case.base_mva).tolist():
        if abs(mw) > NEGLIGIBLE_MW:
            task = (
                f"raise their output by the last {mw:,.1f}" if mw > 0 else f"lower their output by the last {-mw:,.1f}"
            )
            yield Shortfall(
                f"the units have no room to {task} MW, which takes the swing bus beyond its limit", None, mw
            )
    if (others := sharing.unweighted * case.base_mva) > NEGLIGIBLE_MW:
        model = "governor" if dispatch.balance == "governors" else "machine model"
        cause = f"no running unit has both a {model} and room for them"
        yield Note(f"{others:,.1f} MW are left to units with no {model}, since {cause}")


def _best_solution(
    case: Case, island: Indices, grid: Grid, pv: PvBuses, before: OperatingPoint | None, near: bool, patient: bool
) -> Solution:
    """The first solution with ordinary angles and voltages, or else the one that comes nearest to that."""
    solutions: list[Solution] = []
    mismatches: list[Complexes] = []
    reach = ""
    first = [_former(case, pv, before)[:2]] if before and near else []
    for start, state in chain(first, starts(case, island, grid, pv)):
        try:
            solutions.append(enforce_limits(grid, pv, start, state, patient=patient))
        except DivergenceError as failure:
            mismatches.append(failure.mismatch)
        else:
            if _soundness(case, solutions[-1].voltage) > (True, LOW_VOLTAGE):
                return solutions[-1]
    if before and patient:
        solution, done = in_steps(grid, pv, *_former(case, pv, before))
        solutions += [solution] if solution else []
        reach = f"; in steps, only the first {100 * done:.0f} % of the change is solved" if done else ""
    if solutions:
        return max(solutions, key=lambda solution: _soundness(case, solution.voltage))
    mismatch = min(mismatches, key=lambda mismatch: np.abs(mismatch).max()) * case.base_mva
    worst = int(np.abs(mismatch).argmax())
    raise NoPowerFlowError(
        f"the power flow does not converge, and may have no solution: the worst mismatch is at bus "
        f"{case.buses[worst].number}, {mismatch[worst].real:.4g} MW and {mismatch[worst].imag:.4g} Mvar{reach}",
        case.buses[worst].origin,
    )


def _former(case: Case, pv: PvBuses, before: OperatingPoint) -> _Former:
    known = dict(zip((bus.number for bus in before.case.buses), before.voltage.tolist(), strict=True))
    voltage = np.array([known.get(bus.number) or rect(bus.v or 1, radians(bus.angle_deg)) for bus in case.buses])
    output = dict(zip((unit.name for unit in before.case.generators), before.generation.tolist(), strict=True))
    generation = np.zeros(len(voltage), np.complex128)
    np.add.at(generation, unit_hosts(case), [output.get(unit.name, 0) for unit in case.generators])
    state = replace(pv, q_stored=generation.imag[pv.bus]).stored_state(np.abs(voltage))
    return _Former(voltage, state, generation.imag)


def _soundness(case: Case, voltage: Complexes) -> tuple[bool, float]:
    return not len(past_their_peak(case, voltage)), float(abs(voltage).min())
