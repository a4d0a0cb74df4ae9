"""`[diff]`."""

from gridmodes.db.connection import Connection
from gridmodes.db.tables import results, studies
from gridmodes.orchestration.analyses.linear_model import linearize
from gridmodes.orchestration.analyses.modes import find_modes
from gridmodes.orchestration.analyses.registry import Analysis, Need
from gridmodes.orchestration.results.diff import summarize
from gridmodes.orchestration.stages.batch_run import stored
from gridmodes.orchestration.stages.run import Run
from gridmodes.orchestration.study_file import StudyFile
from gridmodes.services.core.base.diagnostics import InputError
from gridmodes.services.core.options.diff import DiffSection
from gridmodes.v1.eigen_pb2 import FindModesRequest
from gridmodes.v1.participation_pb2 import DiffSpectraRequest
from gridmodes.v1.stability_pb2 import FindRootsRequest


def spectrum_of(connection: Connection, study_id: int) -> int:
    """The result that holds a stored study's modes."""
    status, steps = studies.status_of(connection, study_id), results.of_study(connection, study_id)
    if assessed := steps.get("AssessVariant"):
        findings = results.load_remarks(connection, assessed)[1]
        if "screened" in findings:
            raise InputError(f"study {study_id} was only screened: to compare its modes, run its `spec` as a study")
        if "complete" in findings:
            return assessed
    if found := steps.get("FindModes") or steps.get("FindRoots"):
        return found
    advice = "ask for them, as with [modes]" if status == "done" else f"its status is {status}"
    raise InputError(f"study {study_id} has no modes to compare: {advice}")


def diff(run: Run, source_id: int, section: DiffSection, study: StudyFile) -> int:
    with run.source.locating("diff"):
        before = stored(spectrum_of, section.before)
        after = stored(spectrum_of, section.after) if section.after else None
    after = after or run.latest.get(FindModesRequest) or run.latest.get(FindRootsRequest)
    after = after or find_modes(run, linearize(run, source_id, study), study.modes, study.criteria)
    return run.stage(DiffSpectraRequest(spectrum_id=after, before_id=before), "diff").id


DIFF = Analysis("diff", Need.POWER_FLOW, diff, summary=summarize, place=5)
