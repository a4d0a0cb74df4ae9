"""The linear model of a case or of a system of matrices, with its controllers and the signals that a study names."""

from msgspec import structs

from gridmodes.orchestration.analyses.registry import Analysis, Need, asked
from gridmodes.orchestration.stages.run import Run
from gridmodes.orchestration.study_file import StudyFile
from gridmodes.orchestration.study_file.controller import ControllerSection
from gridmodes.services.core.devices.controllers.controller import is_controller
from gridmodes.services.runtime.messages import to_message
from gridmodes.v1 import linearization_pb2 as proto


def linearize(run: Run, source_id: int, study: StudyFile) -> int:
    """From the case's operating point, or from the system as it was read."""
    request = request_for(source_id, study)
    return run.stage(request, "case" if study.case else "system").id if request else source_id


def request_for(source_id: int, study: StudyFile) -> proto.LinearizeRequest | None:
    """None for a system that is its own linear model."""
    named = [section for analysis, section in asked(study) if analysis.signals]
    shared = {
        "controllers": list(map(_controller, study.controller)),
        "inputs": [pattern for section in named for pattern in section.inputs],
        "outputs": [pattern for section in named for pattern in section.outputs],
    }
    if case := study.case:
        settings = {name: value for name, value in case.set.items() if is_controller(name)}
        return to_message(
            proto.LinearizeRequest, case, point_id=source_id, loads=case.load_shares, settings=settings, **shared
        )
    if study.system and (study.system.set or any(shared.values())):
        return to_message(proto.LinearizeRequest, study.system, system_id=source_id, **shared)
    return None


def _controller(section: ControllerSection) -> proto.Controller:
    blocks = [proto.Block(type=block.kind, fields=structs.asdict(block)) for block in section.blocks]
    return to_message(proto.Controller, section, blocks=blocks)


CHECK = Analysis("check", Need.POWER_FLOW, vectors=False)
