"""IntegrationService."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

import grpc
import numpy as np
from google.protobuf.empty_pb2 import Empty

from gridmodes.db import space
from gridmodes.db.connection import driver, transaction
from gridmodes.db.disk import in_words
from gridmodes.db.tables import integration as tables
from gridmodes.services.core.base import names
from gridmodes.services.core.base.diagnostics import InputError, Note, StudyError, listing, no_progress
from gridmodes.services.core.dae.system import Dae
from gridmodes.services.integration.clearing import critical_clearing
from gridmodes.services.integration.decoupling.stages import decoupled_run
from gridmodes.services.integration.messages import request_of
from gridmodes.services.integration.ringdown import Ringdown, usual_window
from gridmodes.services.integration.simulation import Simulation
from gridmodes.services.integration.size import Size, check_network_signals
from gridmodes.services.integration.start import started
from gridmodes.services.integration.trajectory import Trajectory
from gridmodes.services.integration.warm_up import warm_up
from gridmodes.services.runtime import host
from gridmodes.services.runtime.model_specs import load_model_spec
from gridmodes.services.runtime.stage import Job, stage
from gridmodes.v1 import integration_pb2 as proto
from gridmodes.v1.stage_pb2 import Warning as WarningMessage

_MESSAGE_VALUES = 250_000  # well within the 4 MiB that gRPC clients accept by default


@stage
def simulate(request: proto.SimulateRequest, job: Job) -> None:
    wanted, dae = request_of(request.scenario), _model(job, request.scenario, request.record, stored=True)
    size = _storable(job, Size(dae, wanted))
    window = (request.ringdown.start_s, request.ringdown.end_s)
    ringdown = Ringdown(wanted, window if any(window) else usual_window(wanted))
    if request.HasField("decoupling_id"):
        run, chunks = decoupled_run(request, job, dae, wanted)
    else:
        run = Simulation(dae, wanted, job.notes)
        chunks = run.chunks(job.progress)
    try:
        for chunk in _stored(job, chunks, size):
            if request.HasField("ringdown"):
                ringdown.add(chunk)
    finally:
        job.findings.update(run.findings())
        job.write("loss_responses", ({"position": k, **r._asdict()} for k, r in enumerate(run.frequency.responses())))
        if request.HasField("decoupling_id"):
            del job.findings["jacobian_nonzeros"]  # the decoupling has given it, before and after
    if request.HasField("ringdown") and (found := ringdown.estimate(job.notes)):
        job.write(tables.estimates, tables.estimate_rows(found.values, found.shares))
        job.findings["estimate_misfit"] = found.misfit


def check_simulation(request: proto.CheckSimulationRequest) -> Empty:
    with transaction() as connection:
        job = Job(connection, no_progress)
        _storable(job, Size(_model(job, request.scenario, request.record, stored=True), request_of(request.scenario)))
    return Empty()


@stage
def find_clearing_time(request: proto.FindClearingTimeRequest, job: Job) -> None:
    wanted, dae = request_of(request.scenario), _model(job, request.scenario, ())
    Size(dae, wanted)
    survived, lost = critical_clearing(dae, wanted, job.progress)
    if math.isfinite(lost):
        job.findings["critical_clearing_s"] = survived
    else:
        job.notes.append(Note(f"no critical clearing time is found: the grid survives a fault of {survived:g} s"))


def stream_simulation(
    request: proto.StreamSimulationRequest, context: grpc.ServicerContext
) -> Iterator[proto.TrajectoryChunk]:
    wanted, notes, told = request_of(request.scenario), list[Note](), 0
    with transaction() as connection:
        job = Job(connection, no_progress)
        dae = _model(job, request.scenario, request.record)
    Size(dae, wanted)
    notes += job.notes
    for message in _messages(Simulation(dae, wanted, notes).chunks(host.heeding(context))):
        message.warnings.extend(WarningMessage(message=note.message) for note in notes[told:])
        told = len(notes)
        yield message


def read_trajectory(request: proto.ReadTrajectoryRequest) -> Iterator[proto.TrajectoryChunk]:
    with transaction() as connection:
        recorded = tables.recorded(connection, request.trajectory_id)
        variables = names.select(request.variables or ["*"], recorded, "recorded signal")
        chunks = tables.read_chunks(connection, request.trajectory_id, variables)
        yield from _messages(Trajectory(variables, *chunk) for chunk in chunks)


def _model(job: Job, scenario: proto.Scenario, record: Sequence[str], *, stored: bool = False) -> Dae:
    job.progress(0, "starting the dynamic models")
    spec = load_model_spec(job, scenario.model_id)
    if spec.case and stored:
        check_network_signals(spec.case, record, request_of(scenario))
    if spec.case and (relays := spec.case.protection):
        counts = listing((f"{model} ({count:,})" for model, count in Counter(r.model for r in relays).items()), most=40)
        message = f"protection and metering records will not act in a simulation: {counts}"
        job.notes.append(Note(message, relays[0].origin))
    return started(spec, list(scenario.x0), list(record))


def _storable(job: Job, size: Size) -> Size:
    size.check_storable()
    if room := space.shortage(driver(job.connection), expected := size.expected_bytes()):
        remedy = "name fewer signals, or free space with `gridmodes delete` or `gridmodes prune`"
        raise InputError.at("record", f"would store about {in_words(expected)}, and {room}; {remedy}")
    return size


def _stored(job: Job, chunks: Iterable[Trajectory], size: Size) -> Iterator[Trajectory]:
    """Write each chunk as it passes, and at last each signal's extremes, also those of a run that fails."""
    count, extremes, failure = 0, None, None
    try:
        for chunk in chunks:
            job.write(tables.times, [{"chunk": count, "t": chunk.t}])
            job.write(tables.samples, tables.sample_rows(count, chunk.names, chunk.values))
            values = chunk.values if extremes is None else np.vstack([extremes, chunk.values])
            count, extremes = count + len(chunk.t), np.array([values[0], values[-1], values.min(0), values.max(0)])
            size.check_pace(count, chunk.t[-1])
            size.check_storable(count, chunk.t[-1])
            yield chunk
    except StudyError as error:
        failure = error
    if extremes is not None:
        job.write(tables.signals, tables.signal_rows(chunk.names, extremes))
    if failure:
        raise failure


def _messages(chunks: Iterable[Trajectory]) -> Iterator[proto.TrajectoryChunk]:
    for number, chunk in enumerate(chunks):
        rows = max(_MESSAGE_VALUES // len(chunk.names), 1)
        for first in range(0, len(chunk.t), rows):
            yield proto.TrajectoryChunk(
                variables=() if number or first else chunk.names,
                times_s=chunk.t[first : first + rows].tolist(),
                values=chunk.values[first : first + rows].ravel().tolist(),
            )


def serve() -> None:
    host.serve(proto, warm_up=warm_up)
