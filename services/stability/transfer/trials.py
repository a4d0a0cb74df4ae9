"""Judges a case at any transfer, as a study at that transfer would be judged."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace

import numpy as np

from gridmodes.services.core.assembly.model_spec import ModelSpec
from gridmodes.services.core.assembly.placement import ModelOptions
from gridmodes.services.core.base.diagnostics import Note, StudyError
from gridmodes.services.core.eigen.judgement import judge
from gridmodes.services.core.eigen.modes import find_modes
from gridmodes.services.core.eigen.request import CRITICAL_DAMPING, ModeRequest
from gridmodes.services.core.eigen.roots import search as roots
from gridmodes.services.core.grid.operating_point import OperatingPoint
from gridmodes.services.core.grid.power_flow import NoPowerFlowError
from gridmodes.services.core.grid.power_flow.doubts import Doubt, DoubtKind, doubts_in
from gridmodes.services.core.grid.transfer import interface_mw
from gridmodes.services.core.linear.model import LinearModel
from gridmodes.services.core.linear.roles import Roles
from gridmodes.services.core.linear.spectrum import Spectrum, damping_ratio, frequency_hz
from gridmodes.services.core.options.criteria import CriteriaSection
from gridmodes.services.stability.leader import leader
from gridmodes.services.stability.transfer.search import Trial

BEYOND_CRITERION = 0.03  # of damping: the modes that are about to fail must be seen too
_GRAVE = (DoubtKind.LOW_VOLTAGE, DoubtKind.HIGH_VOLTAGE, DoubtKind.ANGLE, DoubtKind.ACTIVE_POWER)


@dataclass
class Trials:
    """Of the grid as it is, or under one outage. With no `options` there are no dynamics to judge."""

    solve: Callable[[float, list[Note]], OperatingPoint]
    sending: Collection[int]
    options: ModelOptions | None
    criteria: CriteriaSection
    band_hz: tuple[float, float] | None = None
    tell: Callable[[float], None] = lambda _: None
    searched: dict[float, Trial] = field(default_factory=dict)
    gaps: set[str] = field(default_factory=set)
    roles: Roles = field(default_factory=Roles)  # of the last model
    _flows: dict[float, tuple[Trial, OperatingPoint | None, list[Doubt]]] = field(default_factory=dict)

    def flow(self, mw: float) -> Trial:
        if mw not in self._flows:
            self.tell(mw)
            self._flows[mw] = self._solved(mw)
        return self._flows[mw][0]

    def full(self, mw: float) -> Trial:
        if mw not in self.searched:
            trial, point = self.flow(mw), self._flows[mw][1]
            if trial.passes and point and self.options:
                self.tell(mw)
                trial = self._with_modes(trial, ModelSpec(point, self.options))
            self.searched[mw] = trial
        return self.searched[mw]

    def _solved(self, mw: float) -> tuple[Trial, OperatingPoint | None, list[Doubt]]:
        """A doubt about the operating point counts as a violation, unless it is there with no transfer too."""
        notes: list[Note] = []
        try:
            point = self.solve(mw, notes)
        except NoPowerFlowError:
            return Trial(mw, "power flow", "there is no power flow"), None, []
        v, doubts = abs(point.voltage), [doubt for doubt in doubts_in(notes) if doubt.kind in _GRAVE]
        low, high = float(v.min()), float(v.max())
        trial = Trial(mw, interface_mw=interface_mw(point, self.sending), min_voltage=low, max_voltage=high)
        for kind, cause in judge(self.criteria, {"min_voltage": low, "max_voltage": high}, None).violations.items():
            bus = point.case.buses[v.argmin() if kind == "low voltage" else v.argmax()]
            return replace(trial, limited_by=kind, cause=cause, element=f"bus.{bus.number}"), point, doubts
        old = {doubt[:2] for doubt in (self._flows[0][2] if mw else doubts)}
        if new := [doubt for doubt in doubts if doubt[:2] not in old]:
            trial = replace(trial, limited_by="doubt", cause=new[0].message, element=new[0].element)
        if not mw:
            self.gaps.update(f"the operating point is doubtful already: {doubt.message}" for doubt in doubts[:1])
        return trial, point, doubts

    def _with_modes(self, trial: Trial, model_spec: ModelSpec) -> Trial:
        try:
            model = model_spec.model([])
        except StudyError as error:
            return replace(trial, limited_by="start", cause=error.message)
        self.roles = model.roles
        reach = min(max(CRITICAL_DAMPING, self.criteria.damping + BEYOND_CRITERION), 1)
        request = ModeRequest(self.band_hz, reach) if self.band_hz else ModeRequest(critical_damping=reach)
        spectrum = _spectrum(model, request)
        findings = {"complete": float(spectrum.complete), **spectrum.scope.findings()}
        findings |= {} if spectrum.stable is None else {"stable": float(spectrum.stable)}
        trial = replace(trial, margin=reach - self.criteria.damping)
        if (modes := np.flatnonzero((spectrum.values.imag > 0) | (spectrum.values.real > 0))).size:
            k = modes[damping_ratio(spectrum.values[modes]).argmin()]
            damping, hertz = float(damping_ratio(spectrum.values[k])), float(frequency_hz(spectrum.values[k]))
            trial = replace(trial, frequency_hz=hertz, damping=damping, margin=damping - self.criteria.damping)
            trial = replace(trial, element=leader(model, spectrum, int(k)))
        violations, gaps = judge(self.criteria, findings, trial.damping)
        self.gaps.update(gaps)
        if not violations:
            return trial
        if "damping" in violations and trial.frequency_hz:
            cause = f"the {trial.frequency_hz:.3f} Hz mode is damped below {100 * self.criteria.damping:g} %"
            return replace(trial, limited_by="damping", cause=cause)
        return replace(trial, limited_by="stability", cause=next(iter(violations.values())))


def _spectrum(model: LinearModel, request: ModeRequest) -> Spectrum:
    if not (model.delayed or model.fractional):
        return find_modes(model, request, [])
    return roots.with_verdict(model, roots.find_roots(model, request, []).spectrum, [])
