"""`[modes]`: the search for eigenvalues or roots."""

from gridmodes.orchestration.analyses.registry import Analysis, Need
from gridmodes.orchestration.results.modes import summarize
from gridmodes.orchestration.stages.run import Run
from gridmodes.services.core.eigen.request import CRITICAL_DAMPING
from gridmodes.services.core.options.criteria import CriteriaSection
from gridmodes.services.core.options.modes import ModesSection
from gridmodes.services.runtime.messages import to_message
from gridmodes.v1.eigen_pb2 import FindModesRequest
from gridmodes.v1.stability_pb2 import FindRootsRequest

DISCRETIZATIONS = ("chebyshev", "pade")


def find_modes(
    run: Run,
    model_id: int,
    section: ModesSection | None,
    criteria: CriteriaSection | None = None,
    *,
    lean: bool = False,
) -> int:
    """A pencil's eigenvalues, or else the roots of a model with delayed or fractional terms.

    With `lean`, no later stage is expected to need the eigenvectors.
    """
    request, order = request_for(model_id, section, criteria), section.order if section else None
    if order or request.method in DISCRETIZATIONS or run.findings.keys() & {"delayed_terms", "fractional_terms"}:
        return run.stage(FindRootsRequest(search=request, order=order), "modes").id
    request.context.lean = lean
    return run.stage(request, "modes").id


def request_for(
    model_id: int, section: ModesSection | None, criteria: CriteriaSection | None = None
) -> FindModesRequest:
    """Criteria that the default search reaches anyway leave the request as it is, so that its result is reused."""
    reach = criteria.damping if criteria and criteria.damping > CRITICAL_DAMPING else None
    return to_message(FindModesRequest, section or ModesSection(), model_id=model_id, critical_damping=reach)


MODES = Analysis("modes", Need.SPECTRUM, vectors=False, summary=summarize, place=20)
