"""LinearizationService."""

from gridmodes.db import grid
from gridmodes.services.core import edit, power_flow
from gridmodes.services.core.assembly import ModelOptions, assemble
from gridmodes.services.core.case import Case
from gridmodes.services.core.linearize import linearize as linear_model
from gridmodes.services.core.network import branch_flows
from gridmodes.services.core.operating_point import OperatingPoint
from gridmodes.services.linearization.warm_up import warm_up
from gridmodes.services.runtime import host
from gridmodes.services.runtime.stage import Job, stage
from gridmodes.v1 import linearization_pb2 as proto


@stage
def solve_power_flow(request: proto.SolvePowerFlowRequest, job: Job) -> None:
    job.progress(0, "solving the power flow")
    settings = {setting.name: setting.value for setting in request.settings}
    case = edit.apply(job.load(request.case_id, Case), list(request.outages), settings, job.notes)
    point = power_flow.solve_power_flow(case, job.notes, reactive_limits=not request.ignore_reactive_limits)
    job.keep(point)
    for table, row in grid.case_rows(case, grid.solved_columns(case, point, branch_flows(point))):
        job.write(table, [row])
    generation, demand = (power.real.sum() * case.base_mva for power in (point.generation, point.demand))
    voltages = abs(point.voltage)
    job.findings.update(buses=len(voltages), generation_mw=generation, load_mw=demand)
    job.findings.update(min_voltage=float(voltages.min()), max_voltage=float(voltages.max()))


@stage
def linearize(request: proto.LinearizeRequest, job: Job) -> None:
    job.progress(0, "starting the dynamic models")
    shares = request.loads if request.HasField("loads") else proto.LoadShares(impedance=1)
    options = ModelOptions(
        loads=(shares.impedance, shares.current, shares.power),
        units_without_models="source" if request.units_as_sources else "load",
    )
    model = linear_model(assemble(job.load(request.point_id, OperatingPoint), job.notes, options), job.notes)
    job.keep(options)
    job.keep(model)
    job.findings.update(states=len(model.states), variables=model.size)


def serve() -> None:
    host.serve(proto, solve_power_flow, linearize, warm_up=warm_up)
