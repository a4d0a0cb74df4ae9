"""The stage of `[redispatch]`."""

from collections.abc import Iterator

from gridmodes.db.bulk import Row
from gridmodes.services.core.base.diagnostics import Note
from gridmodes.services.core.grid.operating_point import OperatingPoint
from gridmodes.services.core.grid.power_flow.swing import unit_hosts
from gridmodes.services.core.linear.model import LinearModel
from gridmodes.services.core.linear.spectrum import Spectrum, damping_ratio, frequency_hz
from gridmodes.services.core.options.criteria import CriteriaSection
from gridmodes.services.core.options.transfer import RedispatchSection
from gridmodes.services.participation.redispatch import Advice, advise
from gridmodes.services.runtime.messages import from_message
from gridmodes.services.runtime.model_specs import load_model_spec
from gridmodes.services.runtime.stage import Job, stage
from gridmodes.v1 import participation_pb2 as proto


@stage
def advise_redispatch(request: proto.AdviseRedispatchRequest, job: Job) -> None:
    section, criteria = from_message(RedispatchSection, request), from_message(CriteriaSection, request)
    spectrum, model = job.load(request.spectrum_id, Spectrum), job.load(request.spectrum_id, LinearModel)
    model_spec = load_model_spec(job, request.spectrum_id)
    advice = advise(model_spec, model, spectrum, section, criteria, job.notes, job.progress)
    best, before = advice.best, damping_ratio(spectrum.values)
    assert isinstance(model_spec.system, OperatingPoint)
    job.write("redispatched_units", _unit_rows(model_spec.system, advice))
    modes = zip(best.origins.tolist(), frequency_hz(best.spectrum.values[best.modes]), best.damping, strict=True)
    rows = (
        {
            "place": k,
            "mode": mode or None,
            "frequency_hz": hertz,
            "damping_before": before[mode - 1] if mode else None,
            "damping": now,
        }
        for k, (mode, hertz, now) in enumerate(modes)
    )
    job.write("redispatched_modes", rows)
    job.findings.update(redispatch_mw=best.moved_mw, redispatch_passes=not best.shortfall)
    if best.modes.size:
        job.findings["redispatch_damping"] = float(best.damping.min())
    if best.shortfall:
        job.notes.append(
            Note(f"no redispatch of these units was found that gives {100 * criteria.damping:g} % of damping")
        )


def _unit_rows(point: OperatingPoint, advice: Advice) -> Iterator[Row]:
    case = point.case
    for k, (unit, host) in enumerate(zip(case.generators, unit_hosts(case).tolist(), strict=True)):
        if (setting := advice.settings.get(f"{unit.name}.p_mw")) is not None:
            powers = {"before_mw": point.generation[k].real * case.base_mva, "change_mw": advice.best.change[k]}
            yield {"name": unit.name, "area": case.buses[host].area, "set_mw": setting, **powers}
