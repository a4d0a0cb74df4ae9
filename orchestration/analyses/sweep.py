"""`[sweep]`: a child study for each variant, and the tracks of the modes through them."""

from collections.abc import Sequence
from functools import partial
from itertools import groupby
from typing import Any, NamedTuple

from gridmodes.db.tables import objects, sweeps
from gridmodes.orchestration.analyses.chain import run_analyses
from gridmodes.orchestration.analyses.registry import Analysis, Need
from gridmodes.orchestration.analyses.screening import Shortcut, assess, shortcut_for, worth_searching
from gridmodes.orchestration.analyses.sweep_space import run_within_space
from gridmodes.orchestration.analyses.variants import Variant, factors_of, multiplied, variants_of
from gridmodes.orchestration.results.sweep import summarize
from gridmodes.orchestration.results.text import counted
from gridmodes.orchestration.stages.batch_run import Assignment, BatchRun, stored
from gridmodes.orchestration.stages.fan_out import spread
from gridmodes.orchestration.stages.run import Run
from gridmodes.orchestration.study_file import StudyFile
from gridmodes.orchestration.study_file.source import Source
from gridmodes.orchestration.study_file.sweep import SweepSection
from gridmodes.services.core.base.diagnostics import NoSpaceError
from gridmodes.services.core.grid.contingency import Contingencies, Contingency
from gridmodes.services.core.options.criteria import CriteriaSection
from gridmodes.services.runtime import errors
from gridmodes.v1.ingestion_pb2 import ReadContingenciesRequest
from gridmodes.v1.linearization_pb2 import FindNamesRequest, FindNamesResponse, Names
from gridmodes.v1.participation_pb2 import SpectrumChain, TrackModesRequest
from gridmodes.v1.stage_pb2 import StageResult

_ELEMENTS = ("load.", "gen.", "*")  # how the patterns start that name no area or zone


class Plan(NamedTuple):
    variants: list[Variant]
    factors: dict[str, float]  # that a level multiplies


def run_variants(run: Run, _point_id: int, sweep: SweepSection, study: StudyFile, plan: Plan) -> None:
    """Do for each variant what has been done for the study. After an interruption, only for those still due."""
    if not stored(sweeps.count, run.study_id)[1]:
        tables = run.source.data
        if "complete" in run.findings and study.is_bare_sweep:
            tables = tables | {"modes": {}}
        if sweep.parameter:  # a controller's are known only once it has been attached
            latest = stored(sweeps.latest_of, run.study_id)
            run.ask(FindNamesRequest(result_id=latest, parameters=[sweep.parameter]), "sweep")
        variants, factors = plan
        children = [
            sweeps.Child(
                v.label, v.study_file(tables, factors), v.outage, v.level if v.value is None else v.value, v.level
            )
            for v in variants
        ]
        stored(sweeps.create, run.study_id, children)
    source = StageResult(
        id=stored(sweeps.source_of, run.study_id), findings={"devices": run.findings.get("devices", 0)}
    )
    shortcut = shortcut_for(run, study)
    run_within_space(run, stored(sweeps.unfinished, run.study_id), partial(_run_children, run, source, shortcut))
    if shortcut and shortcut.screen_id:
        criterion = (study.criteria or CriteriaSection()).damping
        chosen = stored(sweeps.reopen, worth_searching(stored(sweeps.ranked, run.study_id), criterion))
        _run_children(run, source, Shortcut(shortcut.base_id), chosen)
    _track_modes(run)
    stored(sweeps.drop_values, run.study_id)


def _plan(run: Run, result_id: int, sweep: SweepSection, study: StudyFile) -> Plan:
    """A name that fits nothing, or a sweep that is too large, is refused here, before the base study's analyses."""
    own = study.case.scale if study.case else {}
    listed = _read_contingencies(run, result_id, sweep.files) if sweep.files else ()
    changed = {name: [name] for contingency in listed for name in contingency.factors}
    regions = [name for name in own if (sweep.scale or changed) and not name.lower().startswith(_ELEMENTS)]
    patterns = [name for entry in sweep.entries for name in ([entry] if isinstance(entry, str) else entry)]
    request = FindNamesRequest(result_id=result_id, elements=patterns, scaled=[*sweep.scaled, *regions])
    found = run.ask(request, "sweep") if patterns or request.scaled else FindNamesResponse()
    with run.source.locating("sweep"):
        scaled = _fitting(request.scaled, found.scaled)
        swept, own_of_changed = {pattern: scaled[pattern] for pattern in sweep.scaled}, factors_of(changed, own, scaled)
        listed = tuple(multiplied(contingency, own_of_changed) for contingency in listed)
        variants = variants_of(sweep, _fitting(patterns, found.elements), listed, set[str]().union(*swept.values()))
    return Plan(variants, factors_of(swept, own, scaled))


def _read_contingencies(run: Run, point_id: int, files: Sequence[str]) -> tuple[Contingency, ...]:
    request = ReadContingenciesRequest(point_id=point_id, files=[run.files[name] for name in dict.fromkeys(files)])
    found: Contingencies = stored(objects.load, run.stage(request, "sweep").id, Contingencies)
    return found.listed


def _fitting(patterns: Sequence[str], found: Sequence[Names]) -> dict[str, Sequence[str]]:
    return {pattern: fits.names for pattern, fits in zip(patterns, found, strict=True)}


def _progress(study_id: int) -> tuple[float, str]:
    ended, count = stored(sweeps.count, study_id)
    return ended / max(count, 1), f"{ended:,} of {counted(count, 'variant')}"


def _run_children(run: Run, source: StageResult, shortcut: Shortcut | None, children: Sequence[int]) -> None:
    spread(run, partial(_run_child, source, shortcut), children, "sweep", partial(_progress, run.study_id))


def _run_child(source: StageResult, shortcut: Shortcut | None, assignment: Assignment, child_id: int) -> None:
    advance = partial(stored, sweeps.advance, child_id, assignment.study.attempts)
    if (spec := advance("running")) is None:
        return
    try:
        with BatchRun(assignment, child_id, source) as batch_run:
            study = Source(spec).parse()
            if not (shortcut and assess(batch_run, source.id, study, shortcut)):
                run_analyses(batch_run, study)
    except (errors.UnreachableError, errors.SettingsError, NoSpaceError):
        raise  # it is no fault of this variant, and the others would fare no better
    except Exception as error:
        advance("failed", errors.describe(error), errors.reason(error))
    else:
        advance("done")


def _track_modes(run: Run) -> None:
    """Each outage's variants form a chain, in the order of their values. With a parameter, so do each level's."""
    base_id, children = stored(sweeps.spectra, run.study_id)
    if base_id and children:
        apart = [child for child in children if not child.is_assessed]
        chains = [_chain(list(chain)) for _, chain in groupby(apart, lambda child: (child.outage, child.level))]
        assessed = _chain([child for child in children if child.is_assessed])
        run.stage(TrackModesRequest(base_id=base_id, chains=chains, assessed=assessed), "sweep")


def _chain(children: Sequence[Any]) -> SpectrumChain:
    return SpectrumChain(spectrum_ids=[c.spectrum_id for c in children], positions=[c.position for c in children])


SWEEP = Analysis("sweep", Need.POWER_FLOW, run_variants, plan=_plan, summary=summarize, place=100)
