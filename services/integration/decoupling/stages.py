"""The stage `Decouple`, and the decoupled runs of `Simulate`."""

import math
from collections.abc import Iterator

import numpy as np

from gridmodes.db.bulk import Row, complex_columns
from gridmodes.services.core.dae.system import Dae
from gridmodes.services.core.options.decoupling import DecouplingSection
from gridmodes.services.integration.decoupling.comparison import Comparison
from gridmodes.services.integration.decoupling.plan import Plan, plan
from gridmodes.services.integration.decoupling.selection import Selection
from gridmodes.services.integration.decoupling.stepper import decoupled
from gridmodes.services.integration.request import SimulationRequest
from gridmodes.services.integration.simulation import Simulation
from gridmodes.services.integration.start import started
from gridmodes.services.integration.trajectory import Trajectory
from gridmodes.services.runtime.messages import from_message
from gridmodes.services.runtime.model_specs import load_model_spec
from gridmodes.services.runtime.stage import Job, stage
from gridmodes.v1 import integration_pb2 as proto

_CHUNK = 50_000  # entries in a stored row


@stage
def decouple(request: proto.DecoupleRequest, job: Job) -> None:
    wanted = from_message(DecouplingSection, request)
    job.progress(0, "starting the dynamic models")
    spec = load_model_spec(job, request.model_id)
    found = plan(spec.dae([]) if spec.case else started(spec, (), ()), wanted, job.notes, job.progress)
    selection = found.selection()
    job.keep(selection)
    job.write("jacobian_entries", _entry_rows(found))
    job.write("decoupling_steps", _step_rows(found))
    job.write("decoupling_modes", [_mode_row(found)])
    job.findings.update(
        jacobian_nonzeros=selection.exact.nonzeros,
        decoupled_nonzeros=selection.decoupled.nonzeros,
        max_step_s=found.longest_step,
        decoupling_step_s=found.step,
        kept_modes=len(found.curve.roots.values),
        mode_shift=found.curve(found.step),
    )


def decoupled_run(
    request: proto.SimulateRequest, job: Job, dae: Dae, wanted: SimulationRequest
) -> tuple[Simulation, Iterator[Trajectory]]:
    """The run, and its chunks. After the last of them the comparison is stored, if it is asked for."""
    selection = job.load(request.decoupling_id, Selection)
    run = decoupled(dae, wanted, selection, job.notes)
    if not request.compare:
        return run, run.chunks(job.progress)
    return run, _compared(job, selection, Comparison(Simulation(dae, wanted, []), run, job.notes, job.progress))


def _compared(job: Job, selection: Selection, comparison: Comparison) -> Iterator[Trajectory]:
    yield from comparison.chunks()
    runs = ("exact", selection.exact, comparison.exact), ("decoupled", selection.decoupled, comparison.decoupled)
    for name, sparsity, run in runs:
        work = {"steps": run.effort.steps, "newton_iterations": run.effort.solves, "seconds": run.seconds}
        work |= {"factorizations": run.effort.factorizations}
        job.write("decoupling_runs", [{"run": name, **work, **sparsity._asdict()}])
    errors = {"variable": comparison.names, "error": comparison.errors, "swing": comparison.swings}
    job.write("decoupling_errors", [errors])
    job.findings.update(comparison.findings())


def _entry_rows(found: Plan) -> Iterator[Row]:
    jacobian, variables = found.jacobian, np.array(found.jacobian.variables, object)
    columns = {
        "row_index": jacobian.rows + 1,
        "column_index": jacobian.columns + 1,
        "equation": variables[jacobian.rows],
        "variable": variables[jacobian.columns],
        "value": jacobian.values,
        "delayed": found.chosen,
        **vars(found.ranking),
    }
    for first in range(0, len(jacobian), _CHUNK):
        yield {"chunk": first} | {name: values[first : first + _CHUNK] for name, values in columns.items()}


def _step_rows(found: Plan) -> Iterator[Row]:
    for step in sorted(found.curve.points):
        error = found.curve(step)
        yield {
            "step_s": step,
            "error": error if math.isfinite(error) else None,
            "first_order": found.curve.first_order(step),
            "admissible": step <= found.longest_step,
        }


def _mode_row(found: Plan) -> Row:
    roots, row = found.curve.roots, dict[str, object]()
    kinds = {
        "": roots.values,
        "first_order_": roots.first_order(found.step),
        "delayed_": found.curve.points[found.step],
    }
    for prefix, values in kinds.items():
        row |= complex_columns(values, prefix + "{}")
    return row
