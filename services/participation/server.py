"""ParticipationService."""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import chain, count, islice

import numpy as np

from gridmodes.db.bulk import Row
from gridmodes.db.connection import transaction
from gridmodes.db.tables import coupling as signals
from gridmodes.db.tables import objects, sweeps
from gridmodes.db.tables import participation as tables
from gridmodes.services.core.base.arrays import Complexes
from gridmodes.services.core.base.diagnostics import InputError, NotFoundError, no_progress
from gridmodes.services.core.eigen.solver_pool import single_threaded_blas
from gridmodes.services.core.linear.model import LinearModel
from gridmodes.services.core.linear.spectrum import Spectrum, damping_of
from gridmodes.services.core.options.sensitivity import ResponseSection
from gridmodes.services.participation.conditioning import conditioning
from gridmodes.services.participation.coupling import Coupling, ports
from gridmodes.services.participation.factors import mode_shapes, state_factors
from gridmodes.services.participation.response import frequencies, frequency_response
from gridmodes.services.participation.sensitivity import sensitivities
from gridmodes.services.participation.state_space import StateSpace
from gridmodes.services.participation.tracking import Shapes, follow, shapes_of
from gridmodes.services.participation.trails import NEW_TRACK, Trail, trail_of
from gridmodes.services.runtime import host, paging
from gridmodes.services.runtime.messages import from_message
from gridmodes.services.runtime.model_specs import load_model_spec, matcher_of
from gridmodes.services.runtime.stage import Job, stage
from gridmodes.v1 import participation_pb2 as proto

LOOPS_KEPT = 1000
_READERS = 2  # threads, each with a connection


@stage
def compute_participation(request: proto.ComputeParticipationRequest, job: Job) -> None:
    job.progress(0, "computing the participation factors")
    spectrum, model = job.load(request.spectrum_id, Spectrum), job.load(request.spectrum_id, LinearModel)
    states, remembered = ([model.variables[k] for k in places] for places in (model.states, model.remembered))
    factors = state_factors(model, spectrum)
    job.write(tables.factors, tables.factor_rows(remembered, factors))
    job.write(tables.leaders, tables.leader_rows(remembered, factors))
    job.write(tables.shapes, tables.shape_rows(states, model.roles.speeds_among(states), mode_shapes(model, spectrum)))
    job.write(tables.conditions, [conditioning(model, spectrum, factors, job.notes)._asdict()])
    if request.infinite:
        job.write(
            tables.infinite_factors, [{"variable": model.variables, "factor": StateSpace(model).infinite_factors()}]
        )
    if request.inputs or request.outputs:
        ends = ports(model, request.inputs, request.outputs, matcher_of(job, request.spectrum_id))
        coupling = Coupling(model, spectrum, ends)
        job.findings.update(
            participation_inputs=len(coupling.ports.inputs), participation_outputs=len(coupling.ports.outputs)
        )
        if len(factors):
            _write_coupling(
                job, coupling, factors[:, np.isin(model.remembered, model.states)], normalize=request.normalize
            )


def _write_coupling(job: Job, coupling: Coupling, factors: Complexes, *, normalize: bool) -> None:
    inputs, outputs = coupling.ports.inputs, coupling.ports.outputs
    job.write("signal_names", [{"inputs": inputs, "outputs": outputs}])
    if outputs:
        job.notes += coupling.doubts()
        seen = coupling.output_factors(factors, normalized=normalize)
        measures = coupling.output_measures if normalize or inputs else None  # they take a solve for each output
        rows = signals.mode_rows(coupling.observability, measure=measures, factor_re=seen.real, factor_im=seen.imag)
        job.write("seen", rows)
    if inputs:
        job.progress(0.5, "ranking the inputs and outputs")
        job.write("moved", signals.mode_rows(coupling.controllability, measure=coupling.input_measures))
    if inputs and outputs:
        job.write("loops", (_loops(coupling, mode) for mode in range(len(factors))))


def _loops(coupling: Coupling, mode: int) -> Row:
    pairs = coupling.best_pairs(mode, LOOPS_KEPT)
    ends = {"mode": mode + 1, "input": pairs.inputs, "output": pairs.outputs}
    return ends | {"re": pairs.residues.real, "im": pairs.residues.imag, "measure": pairs.measures}


@stage
def compute_sensitivities(request: proto.ComputeSensitivitiesRequest, job: Job) -> None:
    spectrum, model = job.load(request.spectrum_id, Spectrum), job.load(request.spectrum_id, LinearModel)
    model_spec = load_model_spec(job, request.spectrum_id)
    found = sensitivities(model_spec, model, spectrum, request.parameters, job.notes, job.progress)
    job.write("nudged", [{"parameter": found.parameters, "value": found.values}])
    rows = (
        {"mode": mode + 1, "mode_re": value.real, "mode_im": value.imag, "re": row.real, "im": row.imag}
        for mode, value, row in zip(found.modes, spectrum.values[found.modes], found.slopes, strict=True)
    )
    job.write("slopes", rows)
    job.findings["sensitivity_parameters"] = len(found.parameters)


@stage
def compute_response(request: proto.ComputeResponseRequest, job: Job) -> None:
    section = from_message(ResponseSection, request)
    hertz = frequencies(*section.frequency_hz, section.points)
    model = job.load(request.model_id, LinearModel)
    ends = ports(model, section.inputs, section.outputs, matcher_of(job, request.model_id))
    response = frequency_response(model, ends, hertz, job.notes, job.progress)
    job.write("responses", signals.response_rows(ends.inputs, ends.outputs, hertz, response))
    job.findings["response_points"] = len(hertz)


@stage
def track_modes(request: proto.TrackModesRequest, job: Job) -> None:
    chains = [*request.chains, request.assessed]
    positions = [position for each in chains for position in each.positions]
    if len(set(positions)) < len(positions) or any(len(c.positions) != len(c.spectrum_ids) for c in chains):
        raise InputError("each spectrum needs a position of its own")
    spectrum = job.load(request.base_id, Spectrum)
    base, new_tracks = shapes_of(job.load(request.base_id, LinearModel), spectrum), count(len(spectrum.values) + 1)
    shapes = _shapes_read_ahead([spectrum_id for each in request.chains for spectrum_id in each.spectrum_ids])
    steps = (step for c in request.chains for step in follow(base, islice(shapes, len(c.positions)), new_tracks))
    assessed = (objects.load(job.connection, result_id, Trail) for result_id in request.assessed.spectrum_ids)
    rows: list[Row] = []
    moves: list[Row] = []
    with single_threaded_blas():
        for position, trail in zip(positions, chain((trail_of(base, step) for step in steps), assessed), strict=True):
            job.progress(len(rows) / len(positions), "tracking the modes")
            tracks = [next(new_tracks) if track == NEW_TRACK else track for track in trail.tracks]
            rows.append({"position": position, "mode": trail.modes, "track": tracks, "similarity": trail.similarity})
            if move := trail.move:
                before, after = _described("base_", move.base_mode, move.before), _described("", move.mode, move.after)
                moves.append({"position": position, **before, **after})
    job.write(sweeps.tracks, rows)
    job.write(sweeps.moved_modes, moves)


def _described(prefix: str, mode: int | None, value: complex) -> Row:
    return {
        f"{prefix}mode": mode,
        f"{prefix}frequency_hz": value.imag / math.tau,
        f"{prefix}damping": damping_of(value),
    }


def _shapes_read_ahead(spectrum_ids: Iterable[int]) -> Iterator[Shapes]:
    """Reading takes far longer than matching, and no other work of the sweep is left to fill the cores."""

    def read(spectrum_id: int) -> Shapes:
        with transaction() as connection:
            reader = Job(connection, no_progress)
            return shapes_of(reader.load(spectrum_id, LinearModel), reader.load(spectrum_id, Spectrum))

    with ThreadPoolExecutor(_READERS) as readers:
        ahead = deque[Future[Shapes]]()
        for spectrum_id in spectrum_ids:
            ahead.append(readers.submit(read, spectrum_id))
            if len(ahead) > _READERS:
                yield ahead.popleft().result()
        yield from (future.result() for future in ahead)


def list_factors(request: proto.ListFactorsRequest) -> proto.ListFactorsResponse:
    size, skip = paging.page(request)
    with transaction() as connection:
        rows = tables.list_factors(connection, request.participation_id, request.mode, size + 1, skip)
    if not rows:
        raise NotFoundError(f"result {request.participation_id} holds no factors of mode {request.mode}")
    factors = [proto.Factor(**row) for row in rows[:size]]
    return proto.ListFactorsResponse(factors=factors, next_page_token=str(skip + size) if rows[size:] else "")


def serve() -> None:
    host.serve(proto)
