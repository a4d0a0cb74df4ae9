"""StabilityService."""

import math

from scipy import sparse

from gridmodes.services.core.base.diagnostics import InputError
from gridmodes.services.core.eigen.request import ModeRequest
from gridmodes.services.core.eigen.roots import search as roots
from gridmodes.services.core.eigen.roots.guesses import Method
from gridmodes.services.core.linear.model import DelayedTerm, LinearModel
from gridmodes.services.core.options.modes import ModesSection
from gridmodes.services.runtime import host
from gridmodes.services.runtime.messages import from_message
from gridmodes.services.runtime.modes import modes_wanted, narrowing, store_spectrum
from gridmodes.services.runtime.stage import Job, stage
from gridmodes.services.stability.fractional.stages import add_heuristic
from gridmodes.v1 import stability_pb2 as proto


@stage
def find_roots(request: proto.FindRootsRequest, job: Job) -> None:
    search = request.search
    method = Method(search.method or "auto", from_message(ModesSection, request).order)
    if search.settings.ListFields():
        raise InputError("with delays or fractional orders a method takes no setting but order")
    wanted, model = modes_wanted(search), job.load(search.model_id, LinearModel)
    narrowed = narrowing(job, search, model)
    found = roots.find_roots(model, wanted, job.notes, job.progress, method)
    spectrum = narrowed(roots.with_verdict(model, found.spectrum, job.notes, job.progress))
    store_spectrum(job, model, spectrum)
    job.findings["discretization_error"] = found.discretization_error
    if found.tail.abscissa > -math.inf:
        job.findings["essential_abscissa"] = found.tail.abscissa
    add_heuristic(job, model, spectrum)


def warm_up() -> None:
    one = sparse.eye_array(1, format="csc")
    ends = {"B": one[:, :0], "C": one[:0], "D": one[:0, :0]}
    model = LinearModel(E=one, A=0 * one, **ends, variables=("x.1",), delayed=(DelayedTerm("system.d", -one, 1.0),))
    roots.find_roots(model, ModeRequest(rightmost=1), [])


def serve() -> None:
    host.serve(proto, warm_up=warm_up)
