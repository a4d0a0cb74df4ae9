"""ParticipationService."""

from gridmodes.db import participation as tables
from gridmodes.db.connection import transaction
from gridmodes.services.core.diagnostics import NotFoundError
from gridmodes.services.core.linear import LinearModel
from gridmodes.services.core.spectrum import Spectrum
from gridmodes.services.participation.factors import mode_shapes, state_factors
from gridmodes.services.runtime import host, paging
from gridmodes.services.runtime.stage import Job, stage
from gridmodes.v1 import participation_pb2 as proto


@stage
def compute_participation(request: proto.ComputeParticipationRequest, job: Job) -> None:
    job.progress(0, "computing the participation factors")
    spectrum, model = job.load(request.spectrum_id, Spectrum), job.load(request.spectrum_id, LinearModel)
    states = [model.variables[index] for index in model.states]
    factors = state_factors(model, spectrum)
    job.write(tables.factors, tables.factor_rows("state", states, factors))
    job.write(tables.leaders, tables.leader_rows(states, factors))
    job.write(tables.shapes, tables.shape_rows(states, mode_shapes(model, spectrum)))


def list_factors(request: proto.ListFactorsRequest) -> proto.ListFactorsResponse:
    size, skip = paging.page(request)
    with transaction() as connection:
        rows = tables.list_factors(connection, request.participation_id, request.mode, size + 1, skip)
    if not rows:
        raise NotFoundError(f"result {request.participation_id} holds no factors of mode {request.mode}")
    factors = [proto.Factor(**row) for row in rows[:size]]
    return proto.ListFactorsResponse(factors=factors, next_page_token=str(skip + size) if rows[size:] else "")


def serve() -> None:
    host.serve(proto, compute_participation, list_factors)
