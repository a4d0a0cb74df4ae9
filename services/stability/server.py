"""StabilityService."""

import math

from scipy import sparse

from gridmodes.db import eigen
from gridmodes.services.core.diagnostics import InputError
from gridmodes.services.core.linear import DelayedTerm, LinearModel
from gridmodes.services.eigen.request import ModeRequest
from gridmodes.services.runtime import host
from gridmodes.services.runtime.stage import Job, stage
from gridmodes.services.stability import roots
from gridmodes.services.stability.fractional.stages import add_heuristic, assess_fractional
from gridmodes.services.stability.guesses import Method
from gridmodes.v1 import stability_pb2 as proto


@stage
def find_roots(request: proto.FindRootsRequest, job: Job) -> None:
    search = request.search
    method = Method(search.method or "auto", request.order if request.HasField("order") else None)
    if search.tuning.ListFields():
        raise InputError("with delays or fractional orders a method takes no setting but order")
    wanted = ModeRequest(
        frequency_hz=(search.band.low_hz, search.band.high_hz) if search.HasField("band") else None,
        damping_below=search.damping_below if search.HasField("damping_below") else None,
        all=search.all,
        rightmost=search.rightmost_count if search.HasField("rightmost_count") else None,
    )
    model = job.load(search.model_id, LinearModel)
    found = roots.find_roots(model, wanted, job.notes, job.progress, method)
    job.keep(found.spectrum)
    job.write(eigen.modes, eigen.mode_rows(found.spectrum))
    job.findings.update(complete=found.spectrum.complete, discretization_error=found.discretization_error)
    if found.spectrum.stable is not None:
        job.findings["stable"] = found.spectrum.stable
    if found.tail.abscissa > -math.inf:
        job.findings["essential_abscissa"] = found.tail.abscissa
    add_heuristic(job, model, found.spectrum)


def warm_up() -> None:
    one = sparse.eye_array(1, format="csc")
    ends = {"B": one[:, :0], "C": one[:0], "D": one[:0, :0]}
    model = LinearModel(E=one, A=0 * one, **ends, variables=("x.1",), delayed=(DelayedTerm("system.d", -one, 1.0),))
    roots.find_roots(model, ModeRequest(rightmost=1), [])


def serve() -> None:
    host.serve(proto, find_roots, assess_fractional, warm_up=warm_up)
