"""Solves the power flow that a request asks for, and stores it for the views."""

from collections.abc import Mapping

from gridmodes.db.tables import doubts, grid, grid_changes, grid_strength
from gridmodes.services.core.grid import power_flow
from gridmodes.services.core.grid.admittance import branch_flows
from gridmodes.services.core.grid.operating_point import OperatingPoint
from gridmodes.services.core.grid.power_flow.doubts import doubts_in
from gridmodes.services.core.grid.power_flow.stored_state import departures
from gridmodes.services.core.grid.strength import plant_strengths
from gridmodes.services.runtime.changed_cases import ChangedCase
from gridmodes.services.runtime.job import Job


def store_power_flow(job: Job, changed: ChangedCase, *, as_changes: bool) -> OperatingPoint:
    """The rows hold only what differs from the case as read, which must be the result's parent.

    With `as_changes` they lack the flows too, which the views then compute from the voltages.
    """
    base, case = changed.base, changed.case
    try:
        point = changed.solve(job.notes)
    except power_flow.NoPowerFlowError:
        job.findings.update(base.loss(case)._asdict(), power_flow_solved=0)
        raise
    job.notes.extend(departures(base, case, point))
    job.findings.update(base.loss(case, point)._asdict())
    _store_balance(job, point)
    _store_controls(job, point)
    _store_doubts(job)
    if plants := plant_strengths(point, job.notes):
        job.write("grid_strengths", [grid_strength.row(plants)])
    _store_elements(job, changed, point, as_changes=as_changes)
    generation, demand = (power.real.sum() * case.base_mva for power in (point.generation, point.demand))
    voltages = abs(point.voltage)
    job.findings.update(buses=len(voltages), generation_mw=generation, load_mw=demand)
    job.findings.update(min_voltage=float(voltages.min()), max_voltage=float(voltages.max()))
    return point


def store_parameters(
    job: Job, changed: ChangedCase, *, as_changes: bool, others: Mapping[str, float] | None = None
) -> None:
    """Those of the dynamic models, if they are not the case's own. Changes may bring `others`, of controllers."""
    case, as_read = changed.case, changed.as_read
    if as_changes and (others or case.devices != as_read.devices):
        job.write(grid.parameters, [grid_changes.parameter_patch(case, as_read, others or {})])
    elif case.devices != as_read.devices:
        job.write(grid.parameters, [grid.device_parameter_row(case)])


def _store_elements(job: Job, changed: ChangedCase, point: OperatingPoint, *, as_changes: bool) -> None:
    case, as_read = changed.case, changed.as_read
    shown = power_flow.as_adjusted(case, point.case) if point.adjustments else case
    solved = grid.solved_columns(case, point, branch_flows(point))
    keep_flows = not as_changes or bool(changed.section.controls)
    for table, row in grid_changes.changed_rows(shown, as_read, solved, keep_flows=keep_flows):
        job.write(table, [row])


def _store_balance(job: Job, point: OperatingPoint) -> None:
    if uptakes := power_flow.uptakes(point):
        job.write(grid.balance, [grid.balance_row(uptakes)])
        job.findings["taken_up_mw"] = sum(uptake.taken_up_mw for uptake in uptakes)
    if lacking := [note.mw for note in job.notes if isinstance(note, power_flow.Shortfall)]:
        job.findings["shortfall_mw"] = sum(lacking)


def _store_controls(job: Job, point: OperatingPoint) -> None:
    if adjustments := point.adjustments:
        job.write(grid.controls, [grid.control_row(adjustments)])
        job.findings["controls_moved"] = sum(each.after != each.before for each in adjustments)
        job.findings["controls_outside"] = sum(each.status != "in band" for each in adjustments)


def _store_doubts(job: Job) -> None:
    found = doubts_in(job.notes)
    job.findings["doubts"] = len(found)
    if found:
        job.write("doubts", doubts.rows(found))
