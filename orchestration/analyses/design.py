"""`[design]`: the models of the scenarios, the design for all of them, and a fault at each unit that it equips."""

from collections.abc import Mapping
from typing import Any

from msgspec import structs

from gridmodes.db.tables import objects, results
from gridmodes.orchestration.analyses.chain import Chain
from gridmodes.orchestration.analyses.registry import Analysis, Need
from gridmodes.orchestration.results.design import summarize
from gridmodes.orchestration.stages import fan_out
from gridmodes.orchestration.stages.batch_run import stored
from gridmodes.orchestration.stages.run import Run
from gridmodes.orchestration.stages.side_run import SideRun
from gridmodes.orchestration.study_file import StudyFile
from gridmodes.services.core.assembly.stabilizer_records import StabilizerRecords
from gridmodes.services.core.base.diagnostics import InputError, StudyError
from gridmodes.services.core.options.case import CaseSection
from gridmodes.services.core.options.criteria import CriteriaSection
from gridmodes.services.core.options.design import DesignSection, ScenarioSection
from gridmodes.services.runtime.messages import to_message
from gridmodes.v1.integration_pb2 import SimulateStabilizerRequest
from gridmodes.v1.stability_pb2 import DesignCase, DesignRequest

_PARTS_OF_THE_CASE = ("bus", "branch", "load", "unit", "model", "device", "controller")
_LONGEST_NAME = 60


def design(run: Run, model_id: int, section: DesignSection, study: StudyFile) -> None:
    told = {warning["message"] for warning in stored(results.warnings_of_study, run.study_id)}
    given = zip(section.scenarios, run.source.data["design"].get("scenarios", ()), strict=True)
    others = [_case(run, study, told, scenario, keys, number) for number, (scenario, keys) in enumerate(given, start=1)]
    cases = [DesignCase(name="the case", model_id=model_id), *others]
    damping = section.damping or (study.criteria or CriteriaSection()).damping
    design_id = run.stage(to_message(DesignRequest, section, cases=cases, damping=damping), "design").id
    if section.faults and (records := stored(objects.load, design_id, StabilizerRecords).records):
        fan_out.stages(run, [SimulateStabilizerRequest(design_id=design_id, unit=r.at) for r in records], "design")


def _case(
    run: Run, study: StudyFile, told: set[str], scenario: ScenarioSection, keys: Mapping[str, Any], number: int
) -> DesignCase:
    """A scenario's linear model, with those of its warnings that the study has not given yet."""
    assert study.case is not None
    name, side = scenario.name or _name(scenario, keys, number), SideRun(run)
    parts = {key: getattr(study, key) for key in _PARTS_OF_THE_CASE}
    try:
        model_id = Chain(side, StudyFile(case=overridden(study.case, scenario, keys), **parts)).model_id
    except InputError as error:
        within = InputError(f"in {name}: {error.message}", error.origin, key=("scenarios", number - 1), name=error.name)
        raise run.source.located(within, "design") from None
    except StudyError as error:
        error.message = f"in {name}: {error.message}"
        raise
    fresh = [warning for warning in side.warnings if warning.message not in told]
    told.update(warning.message for warning in fresh)
    return DesignCase(name=name, model_id=model_id, warnings=fresh)


def overridden(case: CaseSection, scenario: ScenarioSection, keys: Mapping[str, Any]) -> CaseSection:
    """Other files take the place of an example too, and an example that of the files."""
    changed = {key for key in keys if key != "name"} | (
        {"files", "example"} if scenario.files or scenario.example else set()
    )
    return structs.replace(case, **{key: getattr(scenario, key) for key in changed})


def _name(scenario: ScenarioSection, keys: Mapping[str, Any], number: int) -> str:
    what = {"files": ", ".join(scenario.files[:1]), "example": scenario.example}
    what["outages"] = f"{' + '.join(scenario.outages)} out" if scenario.outages else "no outage"
    what |= {"set": "other parameters", "scale": "other powers"}
    words = ", ".join(what.get(key, f"other {key}") for key in keys)
    return f"scenario {number}" + (f" ({words})" if 0 < len(words) <= _LONGEST_NAME else "")


DESIGN = Analysis("design", Need.LINEAR_MODEL, design, summary=summarize, place=8)
