"""`[case]`: reading a grid and its power flow."""

from collections.abc import Iterator

from gridmodes import examples
from gridmodes.orchestration.analyses.registry import Analysis, Need
from gridmodes.orchestration.results import controls, grid
from gridmodes.orchestration.results.outcome import Outcome
from gridmodes.orchestration.stages.run import Run
from gridmodes.orchestration.study_file import StudyFile
from gridmodes.orchestration.study_file.device import DeviceSection
from gridmodes.services.core.devices.controllers.controller import is_controller
from gridmodes.services.core.options.case import CaseSection
from gridmodes.services.core.options.projects import Projects
from gridmodes.services.runtime.messages import to_message
from gridmodes.v1.ingestion_pb2 import DeviceScan, ReadCaseRequest
from gridmodes.v1.linearization_pb2 import Device, SolvePowerFlowRequest


def read_case(run: Run, case: CaseSection, study: StudyFile) -> int:
    files = [run.files[name] for name in case.files or (path.name for path in examples.files(case.example))]
    scans = [to_message(DeviceScan, scan, file=run.files[one.files[0]]) for one in study.device if (scan := one.scan)]
    request = to_message(ReadCaseRequest, case, files=files, models=study.model, scans=scans)
    return run.stage(request, "case").id


def solve_power_flow(run: Run, case_id: int, case: CaseSection, study: StudyFile) -> int:
    return run.stage(request_for(case_id, case, study), "case").id


def request_for(case_id: int, case: CaseSection, study: StudyFile) -> SolvePowerFlowRequest:
    settings = {name: value for name, value in case.set.items() if not is_controller(name)}
    projects = Projects(study.bus, study.branch, study.load, study.unit)
    added = {"devices": map(_device, study.device), "projects": projects if projects != Projects() else None}
    return to_message(SolvePowerFlowRequest, case, case_id=case_id, settings=settings, **added)


def _device(device: DeviceSection) -> Device:
    return to_message(Device, device, parameters=device.numbers, links=device.texts)


def _summarize(outcome: Outcome) -> Iterator[str]:
    yield from grid.summarize(outcome)
    yield from controls.summarize(outcome)


CASE = Analysis("case", Need.POWER_FLOW, vectors=False, summary=_summarize, place=90)
