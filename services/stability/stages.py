"""The stages of `[margin]`: the delay margin, and the gain and phase margins."""

import math
from dataclasses import asdict

from gridmodes.services.core.base.diagnostics import Note
from gridmodes.services.core.eigen.request import ModeRequest
from gridmodes.services.core.eigen.roots.search import find_roots
from gridmodes.services.core.eigen.solver_pool import single_threaded_blas
from gridmodes.services.core.linear.spectrum import frequency_hz
from gridmodes.services.runtime.model_specs import load_model_spec
from gridmodes.services.runtime.stage import Job, stage
from gridmodes.services.stability import margin
from gridmodes.services.stability.loop_gain import RESONANT
from gridmodes.services.stability.loop_margins import doubts, loop_margins, loops_of
from gridmodes.services.stability.scans import beyond_scans
from gridmodes.v1 import stability_pb2 as proto

NO_SCENARIO = -1


@stage
def find_margin(request: proto.FindMarginRequest, job: Job) -> None:
    model_spec = load_model_spec(job, request.model_id)
    found = margin.find_margin(model_spec, request.parameter, job.notes, job.progress)
    intervals = (
        {"place": k, "parameter": request.parameter, "from_s": low, "to_s": high}
        for k, (low, high) in enumerate(found.intervals, 1)
    )
    crossings = (
        {"place": k, "omega": c.omega, "first_s": c.first, "destabilizing": c.destabilizing}
        for k, c in enumerate(found.crossings, 1)
    )
    job.write("stable_delays", intervals)
    job.write("delay_crossings", crossings)
    job.findings["delay_margin_s"] = found.delay
    if found.sought_to < math.inf:
        job.findings["searched_delay_to_s"] = found.sought_to
    if found.omega is not None:
        job.findings["crossing_frequency_hz"] = found.omega / math.tau
    if found.safe_gain is not None:
        job.findings["delay_independent_gain"] = found.safe_gain
    if (own := margin.own_delay(model_spec, request.parameter)) and (stable := found.is_stable_at(own)) is not None:
        job.findings.update(own_delay_s=own, own_delay_stable=stable)


@stage
def find_loop_margins(request: proto.FindLoopMarginsRequest, job: Job) -> None:
    """The search for growing modes also finds the sharp resonances, up to 10 Hz, around which to sample closely."""
    spec = load_model_spec(job, request.model_id)
    loops = loops_of(spec, request.loops or ["*"])
    model = spec.model([], [fed for fed, _ in loops.values()], [read for _, read in loops.values()])
    spectrum = find_roots(model, ModeRequest(critical_damping=RESONANT, critical_to_hz=10), [], job.progress).spectrum
    if spectrum.stable is None:
        job.notes.append(Note("there are no gain and phase margins, since the search cannot tell whether a mode grows"))
    elif not spectrum.stable:
        job.findings["loops_stable"] = False
        growing = frequency_hz(spectrum.values[spectrum.values.real > 0])
        job.notes += map(Note, beyond_scans(model.roles, "the lack of any margin", growing))
    else:
        with single_threaded_blas():
            found = loop_margins(model, list(loops.values()), spectrum.values, lambda: job.progress(1, "sampling"))
        margins = dict(zip(loops, found, strict=True))
        job.notes += map(Note, doubts(margins, model.roles))
        rows = ({"scenario": NO_SCENARIO, "name": name, **asdict(each)} for name, each in margins.items() if each)
        job.write("loop_margins", rows)
        if len(resolved := list(filter(None, found))) == len(found):
            job.findings.update(
                loops_stable=True,
                gain_margin_db=min(each.least_gain_margin_db for each in resolved),
                phase_margin_deg=min(each.phase_margin_deg for each in resolved),
            )
