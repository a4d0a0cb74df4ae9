"""`[participation]`: which variables take part in each mode."""

from gridmodes.orchestration.run import Run
from gridmodes.orchestration.study_file.participation import ParticipationSection
from gridmodes.v1.participation_pb2 import ComputeParticipationRequest


def compute(run: Run, spectrum_id: int, section: ParticipationSection) -> int:
    return run.stage(ComputeParticipationRequest(spectrum_id=spectrum_id), "participation").id
