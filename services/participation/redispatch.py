"""The redispatch that mends poorly damped modes with the fewest MW, by successive linear programs.

Each takes the slopes of the modes' damping from the adjoint, at the dispatch that the last one gave. Every dispatch is
solved in full: its power flow, its linear model and a search for its modes.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog

from gridmodes.services.core.assembly.model_spec import ModelSpec
from gridmodes.services.core.base.arrays import Complexes, Indices, Mask, Reals
from gridmodes.services.core.base.diagnostics import InputError, Note, Progress, StudyError, no_progress
from gridmodes.services.core.eigen.judgement import judge
from gridmodes.services.core.eigen.modes import find_modes
from gridmodes.services.core.eigen.request import CRITICAL_DAMPING, ModeRequest
from gridmodes.services.core.grid.operating_point import OperatingPoint
from gridmodes.services.core.grid.power_flow.swing import unit_hosts
from gridmodes.services.core.grid.transfer import power_limits, units_of
from gridmodes.services.core.linear.model import LinearModel
from gridmodes.services.core.linear.spectrum import Spectrum, damping_ratio
from gridmodes.services.core.options.criteria import CriteriaSection
from gridmodes.services.core.options.transfer import RedispatchSection
from gridmodes.services.participation.adjoint import Adjoint, NoAdjointError
from gridmodes.services.participation.tracking import match, shapes_of

ROUNDS = 8
CLEARANCE = 2e-5  # of damping: what is aimed at beyond the criterion
NEAR_ENOUGH = 0.01  # a dispatch that passes is final if the next program saves less than this share of its MW
WATCHED = 0.03  # of damping: the modes up to so far above the criterion are kept from falling below it
HARMLESS = 1e-3  # of damping: what a failing mode that is not to be mended may lose
NOTABLE_SAG = 0.02  # pu
SHORTFALL_COST = 1e5  # of a unit of damping ratio, in multiples of the units' whole headroom


@dataclass(frozen=True)
class Solved:
    """A dispatch, solved in full."""

    change: Reals  # MW by unit
    model_spec: ModelSpec
    model: LinearModel
    spectrum: Spectrum
    modes: Indices  # the oscillations' rows in the spectrum
    origins: Indices  # their numbers in the study's own spectrum, or 0
    floors: Reals  # the damping that each must have
    lowest_voltage: float
    fault: str  # what else rules it out

    @property
    def damping(self) -> Reals:
        return damping_ratio(self.spectrum.values[self.modes])

    @property
    def shortfall(self) -> float:
        return float(np.max(self.floors - self.damping, initial=0))

    @property
    def moved_mw(self) -> float:
        return float(self.change[self.change > 0].sum())


class Advice(NamedTuple):
    best: Solved
    settings: dict[str, float]  # for `set`


def advise(
    model_spec: ModelSpec,
    model: LinearModel,
    spectrum: Spectrum,
    section: RedispatchSection,
    criteria: CriteriaSection,
    notes: list[Note],
    progress: Progress = no_progress,
) -> Advice:
    """The cheapest dispatch that was found to pass, or else the one that comes nearest."""
    problem = _Problem(model_spec, model, spectrum, section, criteria)
    tried = [problem.solved(np.zeros(len(problem.point.generation)))]
    latest, reach, solves = tried[0], 1.0, 1
    while tried[0].shortfall and solves <= ROUNDS:
        progress(solves / (ROUNDS + 1), f"trying redispatch {solves}")
        change = latest.change + reach * (problem.cheapest(latest) - latest.change)
        saves = change[change > 0].sum() < (1 - NEAR_ENOUGH) * latest.moved_mw
        if np.allclose(change, latest.change, rtol=0, atol=1e-3) or not (latest.shortfall or saves):
            break
        solves += 1
        try:
            solved = problem.solved(change)
        except StudyError:
            reach /= 2
            continue
        if solved.fault and not tried[0].fault:
            notes.append(Note(f"a redispatch was cut short, since with it {solved.fault}"))
            reach /= 2
        elif latest.shortfall and solved.shortfall > latest.shortfall:
            reach /= 2
        else:
            tried.append(latest := solved)
            reach = min(2 * reach, 1)
    best = min(tried, key=lambda solved: (solved.shortfall, solved.moved_mw))
    if not best.spectrum.complete:
        notes.append(Note("the search that confirms the redispatch is incomplete"))
    before, after = (solved.lowest_voltage for solved in (tried[0], best))
    if after < before - NOTABLE_SAG and not criteria.voltage:
        notes.append(Note(f"the redispatch takes the lowest voltage to {after:.3f} pu; [criteria] can limit that"))
    if best.fault:
        notes.append(Note(f"the redispatch does not mend this: {best.fault}"))
    return Advice(best, problem.settings(best.change))


class _Problem:
    def __init__(
        self,
        model_spec: ModelSpec,
        model: LinearModel,
        spectrum: Spectrum,
        section: RedispatchSection,
        criteria: CriteriaSection,
    ) -> None:
        if not isinstance(point := model_spec.system, OperatingPoint) or model.delayed or model.fractional:
            raise InputError("a redispatch needs a [case] with no delays or fractional orders")
        if section.mode and not (section.mode <= len(spectrum.values) and spectrum.values[section.mode - 1].imag):
            raise InputError.at("mode", "is not among the oscillations found")
        self.point, self._model_spec, self._model = point, model_spec, model
        self._shapes, self._spectrum = shapes_of(model, spectrum), spectrum
        self._mode, self._criteria = section.mode, criteria
        self._request = ModeRequest(critical_damping=min(max(CRITICAL_DAMPING, criteria.damping + WATCHED), 1))
        case, chosen = point.case, units_of(point.case, section.units, "units")
        output, (low, high) = point.generation.real * case.base_mva, power_limits(point)
        home = point.island[hosts := unit_hosts(case)]
        areas = np.array([case.buses[host].area for host in hosts.tolist()]) * (home.max() + 1) + home
        groups = areas if section.by == "area" else np.arange(len(hosts))
        members: Mask = (groups[:, None] == np.unique(groups[chosen])) & chosen[:, None]
        rooms = np.maximum(high - output, 0), np.minimum(low - output, 0)
        self._moves = np.hstack([members * room[:, None] for room in rooms])
        """A column for each unit or area at its upper limit, and then one for each at its lower."""
        self._islands = home == np.unique(home)[:, None]

    def settings(self, change: Reals) -> dict[str, float]:
        units = zip(self.point.case.generators, change.tolist(), strict=True)
        return {f"{unit.name}.p_mw": unit.p_mw + more for unit, more in units if abs(more) > 1e-6}

    def solved(self, change: Reals) -> Solved:
        model_spec = self._model_spec.changed(self.settings(change))
        model = model_spec.model([]) if change.any() else self._model
        spectrum = find_modes(model, self._request, [])
        shapes, origins = shapes_of(model, spectrum), np.zeros(len(spectrum.values), np.intp)
        ours, theirs, _ = match(self._shapes, shapes)
        origins[shapes.modes[theirs] - 1] = self._shapes.modes[ours]
        modes = np.flatnonzero(spectrum.values.imag > 0)
        floors = np.full(len(modes), self._criteria.damping)
        if self._mode:
            spared = (origins[modes] > 0) & (origins[modes] != self._mode)
            before = damping_ratio(self._spectrum.values[origins[modes][spared] - 1])
            floors[spared] = np.where(before < floors[spared], before - HARMLESS, floors[spared])
        assert isinstance(model_spec.system, OperatingPoint)
        v, drifts = abs(model_spec.system.voltage), ((spectrum.values.imag == 0) & (spectrum.values.real > 0)).any()
        findings = {"min_voltage": float(v.min()), "max_voltage": float(v.max()), "stable": float(not drifts)}
        fault = " and ".join(judge(self._criteria, findings, None).violations.values())
        return Solved(change, model_spec, model, spectrum, modes, origins[modes], floors, float(v.min()), fault)

    def cheapest(self, at: Solved) -> Reals:
        """The change of each unit from the study's dispatch, by the slopes at this one.

        The unknowns are the shares of `_moves`, and the worst shortfall of damping, which is zero if it can be.
        """
        watched = at.damping < at.floors + WATCHED
        if not (modes := at.modes[watched]).size:
            return at.change
        values, spectrum, moves = at.spectrum.values[modes], at.spectrum, self._moves
        try:
            adjoint = Adjoint(at.model_spec, at.model, values, spectrum.right[modes], spectrum.left[modes])
        except NoAdjointError as error:
            raise StudyError(f"no redispatch can be worked out, since {error}") from None
        slopes = _damping_slopes(values, adjoint.by_redispatch()).T
        spare = (at.damping - at.floors)[watched] - CLEARANCE - slopes @ at.change
        raised = np.maximum(moves, 0).sum(axis=0)
        found = linprog(
            np.r_[raised, SHORTFALL_COST * max(raised.sum(), 1)],
            A_ub=np.c_[-slopes @ moves, -np.ones(len(modes))] * 1e3,
            b_ub=spare * 1e3,
            A_eq=np.c_[self._islands @ moves, np.zeros(len(self._islands))],
            b_eq=np.zeros(len(self._islands)),
            bounds=[(0, 1)] * moves.shape[1] + [(0, None)],
        )
        if not found.success:
            raise StudyError(f"the linear program of the redispatch failed: {found.message}")
        return np.asarray(moves @ found.x[:-1])


def _damping_slopes(values: Complexes, slopes: Complexes) -> Reals:
    return np.asarray(values.imag * (values.real * slopes.imag - values.imag * slopes.real) / abs(values) ** 3)
