"""Runs a study's analyses, each after the stages that it needs."""

from functools import cached_property
from inspect import signature

from gridmodes.orchestration.analyses import grid, linear_model, modes, system
from gridmodes.orchestration.analyses.registry import Need, asked
from gridmodes.orchestration.stages.run import Run
from gridmodes.orchestration.study_file import StudyFile


class Chain:
    """The results that a study's analyses share. An analysis that tries other cases makes one for each."""

    def __init__(self, run: Run, study: StudyFile) -> None:
        self._run, self._study = run, study
        if study.case:
            self.source_id = grid.solve_power_flow(run, grid.read_case(run, study.case, study), study.case, study)
        elif study.system:
            self.source_id = system.read_system(run, study.system)

    @cached_property
    def model_id(self) -> int:
        return linear_model.linearize(self._run, self.source_id, self._study)

    @cached_property
    def spectrum_id(self) -> int:
        study, is_variant = self._study, self._run.context.bulk  # whose modes are tracked by their shapes
        lean = not (is_variant or any(analysis.vectors for analysis, _ in asked(study)))
        return modes.find_modes(self._run, self.model_id, study.modes, study.criteria, lean=lean)

    def id_of(self, need: Need) -> int:
        if need is Need.POWER_FLOW:
            return self.source_id
        return self.model_id if need is Need.LINEAR_MODEL else self.spectrum_id


def run_analyses(run: Run, study: StudyFile) -> None:
    """Dynamics that the study file itself gives are always started; those of a case's files, by a check or a sweep.

    Criteria ask for the modes of whatever dynamics there are.
    """
    chain = Chain(run, study)
    plans = {
        analysis.key: analysis.plan(run, chain.id_of(analysis.needs), section, study)
        for analysis, section in sorted(asked(study), key=lambda asked: asked[0].needs.value)
        if analysis.plan
    }
    starts = study.check or study.sweep or study.criteria
    if study.system or study.device or study.controller or (starts and run.findings["devices"]):
        chain.id_of(Need.SPECTRUM if study.is_bare_sweep or study.criteria else Need.LINEAR_MODEL)
    for analysis, section in asked(study):
        arguments = run, chain.id_of(analysis.needs), section, study, plans.get(analysis.key)
        if analysis.run:
            analysis.run(*arguments[: len(signature(analysis.run).parameters)])
