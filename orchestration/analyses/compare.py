"""`[compare]`: the eigenvalue methods side by side."""

from gridmodes.orchestration.analyses.modes import request_for
from gridmodes.orchestration.analyses.registry import Analysis, Need
from gridmodes.orchestration.results.compare import summarize
from gridmodes.orchestration.stages.run import Run
from gridmodes.orchestration.study_file import StudyFile
from gridmodes.services.core.options.modes import CompareSection
from gridmodes.services.runtime.messages import to_message
from gridmodes.v1.eigen_pb2 import CompareMethodsRequest


def compare_methods(run: Run, model_id: int, section: CompareSection, study: StudyFile) -> None:
    search = request_for(model_id, study.modes)
    run.stage(to_message(CompareMethodsRequest, section, search=search), "compare")


COMPARE = Analysis("compare", Need.LINEAR_MODEL, compare_methods, vectors=False, summary=summarize, place=10)
