"""EigenService."""

from scipy import sparse

from gridmodes.db import eigen as tables
from gridmodes.db import objects
from gridmodes.db.connection import transaction
from gridmodes.services.core.linear import LinearModel
from gridmodes.services.core.spectrum import Spectrum
from gridmodes.services.eigen import search
from gridmodes.services.runtime import host, paging
from gridmodes.services.runtime.stage import Job, stage
from gridmodes.v1 import eigen_pb2 as proto


@stage
def find_modes(request: proto.FindModesRequest, job: Job) -> None:
    wanted = search.ModeRequest(
        frequency_hz=(request.band.low_hz, request.band.high_hz) if request.HasField("band") else None,
        damping_below=request.damping_below if request.HasField("damping_below") else None,
        all=request.all,
        rightmost=request.rightmost_count if request.HasField("rightmost_count") else None,
        method=request.method or "auto",
    )
    spectrum = search.find_modes(job.load(request.model_id, LinearModel), wanted, job.notes, job.progress)
    job.keep(spectrum)
    job.write(tables.modes, tables.mode_rows(spectrum))
    job.findings["complete"] = spectrum.complete
    if spectrum.stable is not None:
        job.findings["stable"] = spectrum.stable


def list_modes(request: proto.ListModesRequest) -> proto.ListModesResponse:
    size, skip = paging.page(request)
    with transaction() as connection:
        rows = tables.list_modes(connection, objects.holder(connection, request.spectrum_id, Spectrum), size + 1, skip)
    modes = [proto.Mode(**row) for row in rows[:size]]
    return proto.ListModesResponse(modes=modes, next_page_token=str(skip + size) if rows[size:] else "")


def warm_up() -> None:
    one, oscillator = sparse.eye_array(2, format="csc"), sparse.csc_array([[0.0, 1.0], [-25.0, -0.1]])
    model = LinearModel(E=one, A=oscillator, B=one[:, :0], C=one[:0], D=one[:0, :0], variables=("x.1", "x.2"))
    search.find_modes(model, search.ModeRequest(), [])


def serve() -> None:
    host.serve(proto, find_modes, list_modes, warm_up=warm_up)
