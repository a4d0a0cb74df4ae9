"""The participation service's call for the tuner."""

import numpy as np

from gridmodes.db.bulk import Row, complex_columns
from gridmodes.services.core.linear.model import LinearModel
from gridmodes.services.core.linear.spectrum import Spectrum, damping_of, damping_ratio
from gridmodes.services.core.options.criteria import CriteriaSection
from gridmodes.services.core.options.tuning import TuningSection
from gridmodes.services.participation.tuning.proposal import Check, propose
from gridmodes.services.runtime.messages import from_message
from gridmodes.services.runtime.model_specs import load_model_spec
from gridmodes.services.runtime.stage import Job, stage
from gridmodes.v1 import participation_pb2 as proto


@stage
def tune_controller(request: proto.TuneControllerRequest, job: Job) -> None:
    goal, model_spec = from_message(TuningSection, request), load_model_spec(job, request.spectrum_id)
    criteria = CriteriaSection(request.criteria_damping) if request.HasField("criteria_damping") else None
    spectrum, model = job.load(request.spectrum_id, Spectrum), job.load(request.spectrum_id, LinearModel)
    if (proposal := propose(model_spec, model, spectrum, goal, job.notes, job.progress, criteria)) is None:
        return
    design, effects = proposal.design, proposal.effects
    row = {
        "mode": proposal.mode + 1,
        "reached": proposal.reached,
        "harmless": proposal.harmless,
        "input": design.controller.input,
        "output": design.controller.output,
        "gain": design.controller.gain,
        "controller": design.toml(),
        "structure": goal.structure,
        "retarded_gain": design.retarded.gain if design.retarded else None,
        "added_delay_s": design.added_delay,
        "high_frequency_gain": design.high_frequency_gain,
    }
    before = complex_columns(spectrum.values[proposal.mode], "before_{}")
    modes = before | complex_columns(design.value) | complex_columns(proposal.residue, "residue_{}")
    others = complex_columns(effects.after) | complex_columns(effects.before, "before_{}")
    job.write("proposals", [row | modes])
    job.write("effects", [others | {"harmed": effects.harmed}])
    job.write("tuned_latencies", map(_latency_row, proposal.checks))
    job.findings["tuned_damping"] = damping_of(design.value)


def _latency_row(check: Check) -> Row:
    others = damping_ratio(check.effects.after)
    return complex_columns(check.value) | {
        "latency_s": check.latency,
        "other_damping": float(np.min(others)) if others.size else None,
        "harmless": check.effects.complete and not check.effects.harmed.any(),
    }
