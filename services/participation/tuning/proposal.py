"""Chooses a loop for a mode, has its controller designed, and checks the closed loop for harm to other modes."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gridmodes.services.core.assembly.model_spec import ModelSpec
from gridmodes.services.core.base.diagnostics import InputError, Note, Progress, StudyError, listing, no_progress
from gridmodes.services.core.devices.controllers.blocks import Washout
from gridmodes.services.core.devices.controllers.controller import Controller
from gridmodes.services.core.eigen.refinement import refine_roots
from gridmodes.services.core.eigen.solver_pool import single_threaded_blas
from gridmodes.services.core.linear.characteristic import Characteristic
from gridmodes.services.core.linear.delays import folded, longest_delay
from gridmodes.services.core.linear.model import LinearModel
from gridmodes.services.core.linear.rational_fit import Modal
from gridmodes.services.core.linear.spectrum import Spectrum, damping_of, damping_ratio, frequency_hz
from gridmodes.services.core.options.criteria import CriteriaSection
from gridmodes.services.core.options.tuning import TuningSection
from gridmodes.services.participation.coupling import Coupling, Ports, ports
from gridmodes.services.participation.tuning import locus
from gridmodes.services.participation.tuning.channels import Feedback
from gridmodes.services.participation.tuning.harm import WATCHED_BEYOND, Effects, compared, lightly_damped, without
from gridmodes.services.participation.tuning.loop import SmallLoop
from gridmodes.services.participation.tuning.optimization import Search, longest_added_delay

LOOPS_TRIED = 3
LEAST_MEASURE = 1e-12
LATENCIES_CHECKED = 6
CEILING = math.tau * 5  # rad/s
MOST_DELAY_PHASE = 20.0  # rad, at the ceiling
PRACTICAL_GAIN = 200.0  # at high frequency: 0.0005 pu of noise then fills a stabilizer's usual range of 0.1 pu


class Check(NamedTuple):
    """The exact closed loop at one latency."""

    latency: float
    value: complex
    effects: Effects


class Proposal(NamedTuple):
    mode: int  # from 0
    residue: complex
    design: Feedback  # its value is the worst of the checks
    reached: bool
    checks: list[Check]

    @property
    def effects(self) -> Effects:
        """At the latency where they are worst."""
        return min((check.effects for check in self.checks), key=_room)

    @property
    def complete(self) -> bool:
        return all(check.effects.complete for check in self.checks)

    @property
    def harmless(self) -> bool:
        return self.complete and not self.effects.harmed.any()


def _room(effects: Effects) -> float:
    return float((damping_ratio(effects.after) - effects.needed).min(initial=1))


def propose(
    model_spec: ModelSpec,
    model: LinearModel,
    spectrum: Spectrum,
    goal: TuningSection,
    notes: list[Note],
    progress: Progress = no_progress,
    criteria: CriteriaSection | None = None,
) -> Proposal | None:
    """The first design on the best-ranked loops that reaches the goal and does no harm, or else the best.

    The `LOOPS_TRIED` loops with the largest joint geometric measure each get their designs, and the closed loop's exact
    roots are found anew for each, across the range of latency. No mode is harmed that ends above both the goal and the
    `criteria`. None if the goal names no mode, and none that was found needs damping.
    """
    if goal.mode is None and not (damping_ratio(spectrum.values[spectrum.values.imag > 0]) < goal.damping).any():
        notes.append(
            Note(f"the tuner proposes nothing: no oscillation that was found is damped below {goal.damping:.2%}")
        )
        return None
    if goal.name.lower() in (controller.name.lower() for controller in model_spec.options.controllers):
        raise InputError.at("name", f"'{goal.name}' is that of a controller of the study; give the new one another")
    mode, floor = _mode(spectrum, goal), max(goal.damping, (criteria or CriteriaSection()).damping)
    progress(0, "finding the open loop's lightly damped modes")
    tuner, tried = _Tuner(model_spec, model, complex(spectrum.values[mode]), goal, floor), list[Proposal]()
    for loop in _loops(model, spectrum, mode, goal, model_spec):
        progress((len(tried) + 1) / (2 * LOOPS_TRIED + 1), f"tuning the loop from {loop.ends.outputs[0]}")
        for design, guesses in tuner.designs(loop):
            checks = [tuner.check(design, latency, guess) for latency, guess in guesses.items()]
            worst = min((check.value for check in checks), key=damping_of)
            tried.append(
                Proposal(mode, loop.residue, design._replace(value=worst), damping_of(worst) >= goal.damping, checks)
            )
            if tried[-1].reached and tried[-1].harmless:
                break
        else:
            continue
        break
    best = max(tried, key=lambda one: (one.harmless, min(damping_of(one.design.value), goal.damping)))
    notes += map(Note, _shortcomings(best, goal, on_grid=model_spec.case is not None))
    return best


def _mode(spectrum: Spectrum, goal: TuningSection) -> int:
    swinging = np.flatnonzero(spectrum.values.imag > 0).tolist()
    mode: int = swinging[0] if goal.mode is None else goal.mode - 1
    if mode not in swinging:
        raise InputError.at(
            "mode", f"{mode + 1} is not among the oscillations found: {listing(k + 1 for k in swinging)}"
        )
    if (spectrum.values == spectrum.values[mode]).sum() > 1:
        raise InputError.at("mode", f"{mode + 1} is a multiple eigenvalue, and one loop can move only one of its modes")
    if (present := damping_of(spectrum.values[mode])) >= goal.damping:
        raise InputError.at(
            "damping", f"of {goal.damping:g} needs no controller: mode {mode + 1} has {present:.4f} already"
        )
    return mode


@dataclass(frozen=True)
class _Loop:
    ends: Ports  # one input and one output
    residue: complex
    characteristic: Characteristic

    def transfer(self, s: complex) -> complex:
        return complex(self.characteristic.transfer(s, self.ends.B, self.ends.C).item() + self.ends.D[0, 0])


def _loops(
    model: LinearModel, spectrum: Spectrum, mode: int, goal: TuningSection, model_spec: ModelSpec
) -> Iterator[_Loop]:
    ends, characteristic = ports(model, goal.act_on, goal.measure, model_spec.matching), Characteristic(model)
    pairs = Coupling(model, spectrum, ends).best_pairs(mode, LOOPS_TRIED)
    if pairs.measures[0] < LEAST_MEASURE:
        raise InputError.at("measure", f"and act_on give no loop that both sees mode {mode + 1} and moves it")
    for column, row, residue, measure in zip(*pairs, strict=True):
        if measure >= LEAST_MEASURE:
            matrices = ends.B[:, [column]], ends.C[[row]], ends.D[[row]][:, [column]]
            yield _Loop(Ports([ends.inputs[column]], [ends.outputs[row]], *matrices), residue, characteristic)


class _Tuner:
    """Designs for the mode at `value`, and their checks."""

    def __init__(
        self, model_spec: ModelSpec, model: LinearModel, value: complex, goal: TuningSection, floor: float
    ) -> None:
        self._model_spec, self._value, self._goal, self._floor = model_spec, value, goal, floor
        if (turn := goal.latency_range[1] * value.imag) > MOST_DELAY_PHASE:
            raise InputError.at("latency", f"is {turn / math.tau:.3g} periods of the mode; the tuner takes up to 3")
        delay = max(longest_delay(folded(model)), goal.latency_range[1] + longest_added_delay(goal, value))
        self._ceiling = max(2 * abs(value), min(CEILING, MOST_DELAY_PHASE / delay)) if delay else math.inf
        self._before = lightly_damped(model, floor + 2 * WATCHED_BEYOND, self._ceiling)

    def designs(self, loop: _Loop) -> Iterator[tuple[Feedback, dict[float, complex]]]:
        """Each with the latencies at which to check it, and where the mode is expected at each."""
        goal, ends, latency = self._goal, loop.ends, round(sum(self._goal.latency_range) / 2, 12)
        bare = Controller(
            name=goal.name,
            input=ends.outputs[0],
            output=ends.inputs[0],
            delay=latency,
            blocks=(Washout(T=goal.washout),),
        )
        if goal.structure == "lead-lag" and not goal.latency and goal.high_frequency_gain is None:
            for design in locus.designs(bare, loop.transfer, self._value, loop.residue, goal.damping, goal.order):
                yield design, {0.0: design.value}
            return
        with single_threaded_blas():
            small = self._small_loop(loop, Washout(T=goal.washout))
            design, dense = Search(bare, small, loop.residue, goal).best(), goal.latencies(51)
            closed = dict(zip(dense, small.closed(design, dense), strict=True))
        weakest, closest = (
            min(dense, key=lambda t: damping_of(closed[t][0])),
            min(dense, key=lambda t: _room(closed[t][1])),
        )
        yield design, {t: closed[t][0] for t in sorted({*goal.latencies(LATENCIES_CHECKED), weakest, closest})}

    def check(self, design: Feedback, latency: float, guess: complex) -> Check:
        options = self._model_spec.options
        options = replace(options, controllers=(*options.controllers, *design.at(latency)))
        model = replace(self._model_spec, options=options).model([])
        refined, after = (
            refine_roots(folded(model), np.array([guess])).values,
            lightly_damped(model, self._floor + WATCHED_BEYOND, self._ceiling),
        )
        if not len(refined):
            raise StudyError(f"the tuned mode is not found near {guess:.4g} in the proposed closed loop")
        value, before = complex(refined[0]), without(self._before.values, self._value)
        return Check(
            latency, value, compared(before, without(after.values, value), self._floor, complete=after.complete)
        )

    def _small_loop(self, loop: _Loop, washout: Washout) -> SmallLoop:
        before, value = self._before, self._value
        others = np.abs(before.values - value) > 1e-6 * abs(value)
        residues = (loop.ends.C @ before.right[others].T).ravel() * (before.left[others] @ loop.ends.B).ravel()
        poles = np.r_[value, before.values[others]]
        known = Modal(poles, (np.r_[loop.residue, residues] * washout.transfer(poles))[:, None, None], np.zeros((1, 1)))
        gain = (self._goal.damping - damping_of(value)) * abs(value) / abs(loop.residue)
        ceiling = self._ceiling if self._ceiling < math.inf else max(CEILING, 10 * abs(value))

        def transfer(s: complex) -> complex:
            return loop.transfer(s) * complex(washout.transfer(np.asarray(s)))

        return SmallLoop.fitted_to(transfer, known, value, gain, ceiling, self._floor)


def _shortcomings(proposal: Proposal, goal: TuningSection, *, on_grid: bool) -> Iterator[str]:
    effects, gain, limit = proposal.effects, proposal.design.high_frequency_gain, goal.high_frequency_gain
    if not proposal.reached:
        advice = "a higher high_frequency_gain or " * bool(limit and gain > 0.98 * limit)
        advice += "a narrower range of latency or " * (len(proposal.checks) > 1)
        yield (
            f"the tuner falls short: its best loop gives mode {proposal.mode + 1} a damping of "
            f"{damping_of(proposal.design.value):.2%}, not {goal.damping:.2%}; try {advice}other signals"
        )
    if (harmed := effects.after[effects.harmed]).size:
        modes = (
            f"{f:.3f} Hz to {ratio:.2%}" for f, ratio in zip(frequency_hz(harmed), damping_ratio(harmed), strict=True)
        )
        yield f"the proposed controller harms other modes: it lowers the damping at {listing(modes)}"
    if on_grid and limit is None and gain > PRACTICAL_GAIN:
        yield (
            f"the proposed controller has a gain of {gain:,.0f} at high frequency, at which noise may saturate what it "
            f"drives; set high_frequency_gain, to {PRACTICAL_GAIN:g} say, for a design within a limit"
        )
    if not proposal.complete:
        yield "the search of the proposed closed loop is incomplete, so harm to other modes is not ruled out"
