"""`[simulation]`: the run in time, the critical clearing time, and the modes that the trajectory shows."""

from collections.abc import Iterator

from gridmodes.orchestration.analyses.fractional import approximation
from gridmodes.orchestration.analyses.registry import Analysis, Need
from gridmodes.orchestration.results.simulation import summarize
from gridmodes.orchestration.stages.run import Run
from gridmodes.orchestration.study_file import StudyFile
from gridmodes.services.core.options.simulation import EventSection, SimulationSection
from gridmodes.services.runtime.messages import to_message
from gridmodes.v1 import integration_pb2 as proto

USUAL_FAULT_X = 1e-4
_SLOW_BUSES = 1000  # of a case whose other analyses are worth sparing


def simulate(
    run: Run, model_id: int, section: SimulationSection, study: StudyFile, decoupling_id: int | None = None
) -> None:
    scenario = _scenario(model_id, section, study)
    if section.fractional == "caputo":
        scenario.caputo = True
    elif section.fractional or (study.case and study.fractional):
        scenario.oustaloup.CopyFrom(approximation(study.fractional))
        scenario.oustaloup.method = section.fractional or scenario.oustaloup.method
    request = to_message(proto.SimulateRequest, section, scenario=scenario, decoupling_id=decoupling_id)
    request.compare = bool(study.decoupling and study.decoupling.compare)
    if isinstance(section.estimate_modes, tuple):
        request.ringdown.start_s, request.ringdown.end_s = section.estimate_modes
    elif section.estimate_modes:
        request.ringdown.SetInParent()
    run.stage(request, "simulation")
    if section.critical_clearing:
        run.stage(proto.FindClearingTimeRequest(scenario=scenario), "simulation")


def _scenario(model_id: int, section: SimulationSection, study: StudyFile) -> proto.Scenario:
    events = [message for event in section.events for message in _events(event)]
    x0 = study.system.x0 if study.system else None
    return to_message(proto.Scenario, section, model_id=model_id, events=events, x0=x0)


def _check_size(run: Run, model_id: int, section: SimulationSection, study: StudyFile) -> None:
    """A simulation refuses itself if it is too large, but that would be after the study's other analyses."""
    has_others = study.sections.keys() - {"case", "simulation", "sweep"}
    if has_others and not run.context.bulk and run.findings.get("buses", 0) >= _SLOW_BUSES:
        request = proto.CheckSimulationRequest(scenario=_scenario(model_id, section, study), record=section.record)
        run.ask(request, "simulation")


def _events(event: EventSection) -> Iterator[proto.Event]:
    x = USUAL_FAULT_X if event.x is None and event.r is None else event.x
    if event.fault and event.is_line_fault:
        fault = proto.LineFault(
            line=event.fault, distance=event.share_of_line, r=event.r or 0, x=x or 0, reclose_s=event.reclose
        )
        yield proto.Event(at_s=event.at, until_s=event.until, line_fault=fault)
    elif event.fault:
        yield proto.Event(
            at_s=event.at, until_s=event.until, fault=proto.Fault(bus=event.fault, r=event.r or 0, x=x or 0)
        )
    if event.trip:
        yield proto.Event(at_s=event.at, until_s=event.until, trip=event.trip)
    for name, value in (event.set or event.add).items():
        yield proto.Event(at_s=event.at, change=proto.Change(name=name, value=value, relative=bool(event.add)))


def _unless_decoupled(run: Run, model_id: int, section: SimulationSection, study: StudyFile) -> None:
    """A `[decoupling]` runs the simulation itself."""
    if not study.decoupling:
        simulate(run, model_id, section, study)


SIMULATION = Analysis(
    "simulation", Need.LINEAR_MODEL, _unless_decoupled, plan=_check_size, vectors=False, summary=summarize, place=80
)
