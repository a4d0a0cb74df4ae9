"""From a model and a request to the ranking, the selection and its admissible step."""

import math
from concurrent.futures import Future
from dataclasses import dataclass
from functools import partial

import numpy as np

from gridmodes.services.core.base.arrays import Mask
from gridmodes.services.core.base.diagnostics import InputError, Note, Progress, StudyError, no_progress
from gridmodes.services.core.dae.system import Dae
from gridmodes.services.core.eigen.pencil import Pencil
from gridmodes.services.core.eigen.solver_pool import single_threaded_blas
from gridmodes.services.core.linear.fractional_schemes import Oustaloup
from gridmodes.services.core.options.decoupling import DecouplingSection
from gridmodes.services.integration.decoupling.admissible import ErrorCurve, longest_stable
from gridmodes.services.integration.decoupling.chooser import Chooser
from gridmodes.services.integration.decoupling.jacobian import Jacobian
from gridmodes.services.integration.decoupling.modes import HUGE_STATES, MOST_DENSE_STATES, find_modes
from gridmodes.services.integration.decoupling.ranking import Ranking, rank
from gridmodes.services.integration.decoupling.roots import Roots
from gridmodes.services.integration.decoupling.second_thread import SecondThread
from gridmodes.services.integration.decoupling.selection import Selection
from gridmodes.services.integration.decoupling.singularity import refuse_singular
from gridmodes.services.integration.decoupling.stability import Stability
from gridmodes.services.integration.fractions import written_out
from gridmodes.services.integration.index import with_index_one

_USUAL_STEP = 0.02  # s
_MOST_ROUNDS = 20
_LONGEST_STEP = 1.0  # s: where the search for the admissible one ends
_REACH = 4  # in a huge model it ends at so many times the step
_FOLLOWED_ENTRIES = 100_000  # times the modes that are followed exactly: it bounds the work
_FEWEST_FOLLOWED = 4


@dataclass(frozen=True, kw_only=True)
class Plan:
    jacobian: Jacobian
    ranking: Ranking
    chosen: Mask  # by entry
    curve: ErrorCurve
    step: float
    longest_step: float

    def selection(self) -> Selection:
        jacobian = self.jacobian
        equations, variables = (
            tuple(jacobian.variables[k] for k in index[self.chosen].tolist())
            for index in (jacobian.rows, jacobian.columns)
        )
        before, after = (jacobian.sparsity(chosen, self.step) for chosen in (np.zeros_like(self.chosen), self.chosen))
        return Selection(equations, variables, self.longest_step, before, after)


def plan(dae: Dae, request: DecouplingSection, notes: list[Note], progress: Progress = no_progress) -> Plan:
    """Rank the Jacobian's entries, choose those to delay by one step, and find the longest admissible step.

    Delaying the entries D by h turns the modes into the roots of det(sE − A − (e^(−sh) − 1) D). A step is admissible if
    no mode that is to be kept moves by more than the request's `max_error` of its modulus, and no root turns unstable.
    Refuses a selection that is singular or unstable, and a step that is asked for but not admissible.
    """
    if dae.fractions or dae.layout.linear_part.fractional:
        notes.append(Note("the decoupling is judged on the usual Oustaloup approximation of the fractional orders"))
    with single_threaded_blas(), SecondThread(progress) as second:
        return _Planner(written_out(with_index_one(dae), Oustaloup()), request, notes, second).plan()


class _Planner:
    def __init__(self, dae: Dae, request: DecouplingSection, notes: list[Note], second: SecondThread) -> None:
        self._request, self._step, self._notes = request, request.step or _USUAL_STEP, notes
        self._second, self._progress = second, second.progress
        self._jacobian = jacobian = Jacobian(dae)
        self._named = jacobian.named((entry.equation, entry.variable) for entry in request.entries)
        refuse_singular(jacobian, self._named)
        self._pencil = Pencil(*jacobian.exact)
        self._watched, self._kept = find_modes(
            self._pencil, request.damping_below, notes, self._within(0, "finding the modes"), watch=request.automatic
        )
        self._modes = self._watched if self._kept.all() else self._watched[self._kept]
        if not len(self._modes) and (request.automatic or request.entries or request.threshold is not None):
            raise InputError(
                "no mode is found by which to judge the delays; raise `damping_below`, if the model has any"
            )
        self._stability = Stability(jacobian, notes, self._within(0.5, "checking the delayed system's stability"))

    def plan(self) -> Plan:
        request = self._request
        self._progress(0.4, "ranking the Jacobian's entries")
        ranking = self._second.start(partial(rank, self._jacobian, self._pencil, self._modes, self._step))
        chosen, curve = self._automatic() if request.automatic else self._as_asked(ranking)
        longest = self._longest_step(chosen, curve) if chosen.any() else math.inf
        step = min(self._step, _rounded_down(longest)) if request.step is None else self._step
        curve(step)
        return Plan(
            jacobian=self._jacobian,
            ranking=ranking.result(),
            chosen=chosen,
            curve=curve,
            step=step,
            longest_step=longest,
        )

    def _automatic(self) -> tuple[Mask, ErrorCurve]:
        """Choose to first order, and choose again with less until the true roots agree."""
        max_error = self._request.tolerated
        chooser = Chooser(self._jacobian, self._watched, self._kept, self._step, max_error)
        budget = 0.95 * max_error
        for _ in range(_MOST_ROUNDS):
            self._progress(0.5, "choosing the entries to delay")
            chosen = chooser.choose(budget)
            curve = self._curve(chosen)
            if not chosen.any():
                return chosen, curve
            if (error := curve(self._step)) > max_error:
                budget *= max(0.85 * max_error / error, 0.1)
            elif len(roots := self._stability.new_roots(chosen, self._step)):
                chooser.forbid(self._stability.culprits(chosen, roots))
                budget *= 0.9
            else:
                return chosen, curve
        raise StudyError(f"no stable selection is found at a step of {self._step:g} s; shorten it, or lower max_error")

    def _as_asked(self, ranking: Future[Ranking]) -> tuple[Mask, ErrorCurve]:
        request, jacobian, chosen = self._request, self._jacobian, self._named
        if request.threshold is not None:
            measure = ranking.result().gco if request.measure == "gco" else ranking.result().shift
            chosen = chosen | (measure < request.threshold) & jacobian.removable & (jacobian.values != 0)
            refuse_singular(jacobian, chosen)
        return chosen, self._curve(chosen)

    def _longest_step(self, chosen: Mask, curve: ErrorCurve) -> float:
        request, step, states = self._request, self._step, self._jacobian.states
        furthest = _REACH * step if states > HUGE_STATES else max(_LONGEST_STEP, step)
        longest = curve.longest_step(request.tolerated, step, furthest)
        if request.step is None and longest > 0:
            step = min(step, longest)
        halvings = 7 if states <= MOST_DENSE_STATES // 5 else 3 if states <= HUGE_STATES else 1
        holds = partial(self._stability.holds, chosen)
        stable = self._second.start(partial(longest_stable, holds, step, longest, halvings))
        if not request.automatic:
            self._refuse_unstable(chosen, step)
        if step > longest:
            raise InputError(
                f"a `step` of {step:g} s is above the largest admissible one, {longest:.3g} s: the delays would shift "
                f"a mode by {curve(step):.3g} of its modulus, and max_error is {request.tolerated:g}"
            )
        longest = stable.result()
        if states > HUGE_STATES and longest == furthest:
            self._notes.append(
                Note(f"in a model of this size no step beyond {longest:g} s is tried; give one to try it")
            )
        return longest

    def _refuse_unstable(self, chosen: Mask, step: float) -> None:
        if len(roots := self._stability.new_roots(chosen, step)):
            half = roots.values[0] * step / 2
            root = np.log((1 + half) / (1 - half)) / step
            blamed = self._jacobian.describe(self._stability.culprits(chosen, roots))
            raise InputError(
                f"delaying these entries by a step of {step:g} s makes the system unstable: a root of "
                f"{abs(root.imag) / math.tau:.3g} Hz grows at {root.real:.3g}/s, chiefly through {blamed}"
            )

    def _curve(self, chosen: Mask) -> ErrorCurve:
        jacobian = self._jacobian
        followed = max(_FOLLOWED_ENTRIES // len(jacobian), _FEWEST_FOLLOWED)
        roots = Roots(jacobian.exact, jacobian.part(chosen), self._modes, by_series=jacobian.states > MOST_DENSE_STATES)
        return ErrorCurve(roots, followed, self._progress)

    def _within(self, start: float, activity: str) -> Progress:
        return lambda fraction, _: self._progress(start + 0.4 * fraction, activity)


def _rounded_down(step: float) -> float:
    """To one digit."""
    if not math.isfinite(step):
        return step
    unit = 10.0 ** math.floor(math.log10(step))
    return float(f"{math.floor(step / unit) * unit:.1g}")
