"""The delays at which a system is stable, from the frequencies at which its loop's gain is 1.

A root lies at jω for some delay exactly if an eigenvalue μ of the open loop has |μ(jω)| = 1. It does so at the delays
(arg μ + 2πk) / ω, and each time it crosses to the right if |μ| falls with ω there, and to the left if it rises.
"""

import heapq
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import count, groupby, islice

import numpy as np
from scipy import optimize

from gridmodes.services.core.assembly.model_spec import ModelSpec
from gridmodes.services.core.base import names
from gridmodes.services.core.base.arrays import Complexes, Reals
from gridmodes.services.core.base.diagnostics import InputError, Note, Progress, StudyError, no_progress
from gridmodes.services.core.eigen.roots.search import NOT_DECAYING, find_roots
from gridmodes.services.core.eigen.roots.tail import Tail
from gridmodes.services.core.eigen.solver_pool import single_threaded_blas
from gridmodes.services.core.linear.delays import OpenLoop, folded
from gridmodes.services.core.linear.model import DelayedTerm, LinearModel
from gridmodes.services.core.linear.spectrum import frequency_hz, with_conjugates
from gridmodes.services.stability.loop_gain import Line, loop_gains, resonances, sampled
from gridmodes.services.stability.scans import beyond_scans

MARKER = 0.123456789  # a delay by which the terms that a parameter reaches are recognized
UNITY = 1e-10  # a gain this near to 1 is on neither side of it
MOST_CROSSINGS = 100_000


@dataclass(frozen=True)
class Crossing:
    """Roots are at ±jω when the delay is `first`, and again after each period of ω. At ω = 0 one is, once."""

    omega: float
    first: float
    destabilizing: bool

    def delays(self) -> Iterator[tuple[float, int]]:
        """Each such delay, with the change that it brings to the number of unstable roots."""
        sign = 1 if self.destabilizing else -1
        if not self.omega:
            return iter([(self.first, sign)])
        return ((self.first + turns * math.tau / self.omega, 2 * sign) for turns in count())


@dataclass(frozen=True)
class Margin:
    crossings: list[Crossing]
    intervals: list[tuple[float, float]]  # of stable delays
    safe_gain: float | None  # every gain of a smaller modulus is stable for all delays; None if no gain is
    sought_to: float = math.inf  # the delay beyond which there may be further stable intervals

    @property
    def delay(self) -> float:
        """The least delay that destabilizes."""
        return self.intervals[0][1] if self.intervals and self.intervals[0][0] == 0 else 0.0

    @property
    def omega(self) -> float | None:
        """The frequency at which it does."""
        return next((c.omega for c in self.crossings if c.destabilizing and c.first == self.delay > 0), None)

    def is_stable_at(self, delay: float) -> bool | None:
        return any(low <= delay <= high for low, high in self.intervals) if delay <= self.sought_to else None


def own_delay(model_spec: ModelSpec, parameter: str) -> float | None:
    """The value that the study gives the delay, unless a wildcard fits several."""
    values = model_spec.parameters()
    found = {values[name] for name in model_spec.matching(parameter, values)}
    return found.pop() if len(found) == 1 else None


def unit_loop(model_spec: ModelSpec, parameter: str) -> tuple[LinearModel, list[DelayedTerm], float]:
    """The model, the terms that have this delay, and the gain that was taken out of them if they have just one."""
    values = model_spec.parameters()
    chosen = names.select([parameter], list(values), "parameter", model_spec.matching)
    own_gain = f"{names.owner(chosen[0])}.gain"
    unit = {own_gain: 1.0} if len(chosen) == 1 and own_gain in values and is_delay(chosen[0]) else {}
    model = model_spec.changed({parameter: MARKER} | unit).model([])
    terms = [term for term in model.delayed if term.tau == MARKER]
    if {term.name.lower() for term in terms} != {names.owner(name).lower() for name in chosen} or chosen[len(terms) :]:
        raise InputError(
            f"'{parameter}' is not a delay; name one such as controller.NAME.delay or system.NAME.tau", name=parameter
        )
    return model, terms, values[own_gain] if unit else 1.0


def is_delay(name: str) -> bool:
    """Whether a parameter is the delay of a controller or of a system's term."""
    return name.split(".")[::2] in (["controller", "delay"], ["system", "tau"])


def find_margin(model_spec: ModelSpec, parameter: str, notes: list[Note], progress: Progress = no_progress) -> Margin:
    """The delays at which the system is stable, by a frequency sweep (Gu, Kharitonov and Chen, 2003, chapter 2).

    The unstable roots are counted at zero delay. Each frequency at which the loop's gain crosses 1 is bracketed by
    `sampled` and solved to rounding, and its crossings then change that count. A gain within `UNITY` of 1 is on neither
    side. Delays are in seconds. `safe_gain` is in the units of the delay's own gain, or else a factor on the loop as it
    is.
    """
    model, terms, gain = unit_loop(model_spec, parameter)

    def with_delay(tau: float) -> LinearModel:
        others = (term for term in model.delayed if term.tau != MARKER)
        return folded(replace(model, delayed=(*others, *(replace(t, tau=tau, gain=gain * t.gain) for t in terms))))

    tail = Tail.of(with_delay(MARKER))
    if tail.unstable:
        notes += tail.notes()
        return Margin([], [], None)
    growing, loop = _growing_roots(with_delay(0), progress), OpenLoop(model, terms)
    poles, open_stable = resonances(loop, progress)

    def gains(s: complex) -> Complexes:
        progress(0.6, "following the loop's gain over frequency")
        return loop_gains(loop, s)

    with single_threaded_blas():
        omegas, values = sampled(gains, Line(), poles, 1 / abs(gain) if gain else math.inf)
        omegas, sizes = _with_extrema(lambda omega: np.abs(gains(1j * omega)), omegas, np.abs(values), abs(gain))
        crossings = _crossings(lambda omega: gain * gains(1j * omega), omegas, abs(gain) * sizes)
    safe = _safe_gain(omegas, sizes, poles) if open_stable else None
    intervals, sought_to = _stable_intervals(len(with_conjugates(growing)), crossings)
    hertz = [*frequency_hz(growing), *(crossing.omega / math.tau for crossing in crossings)]
    notes += map(Note, beyond_scans(model.roles, "the range of stable delays", hertz))
    if sought_to < math.inf:
        notes.append(Note(f"stable intervals beyond a delay of {sought_to:.6g} s were not sought"))
    return Margin(crossings, intervals, safe, sought_to)


def _growing_roots(model: LinearModel, progress: Progress) -> Complexes:
    found = find_roots(model, NOT_DECAYING, [], lambda _, activity: progress(0, activity)).spectrum
    if not found.complete:
        raise StudyError("the unstable roots at zero delay cannot be counted, so there is no margin to give")
    return found.values[found.values.real > 0]


def _with_extrema(size: Callable[[float], Reals], omegas: Reals, sizes: Reals, gain: float) -> tuple[Reals, Reals]:
    """Add the exact place of each peak that may be the highest, and of each turn that may just reach a gain of 1."""
    rises = np.diff(sizes, axis=0)
    turning = (rises[1:] * rises[:-1] < 0) & (np.abs(np.diff(rises, axis=0)) > 1e-9 * sizes[1:-1])
    close = (np.abs(gain * sizes[1:-1] - 1) < 0.1) | (sizes[1:-1] > 0.9 * sizes.max(initial=0))
    added = []
    for k, branch in np.argwhere(turning & close).tolist():
        span, sign = omegas[k + 2] - omegas[k], -np.sign(rises[k, branch])
        best = optimize.minimize_scalar(
            lambda t, k=k, branch=branch, span=span, sign=sign: sign * size(omegas[k] + t * span)[branch],
            bounds=(0, 1),
            options={"xatol": 1e-6},
        )
        added.append(omegas[k] + best.x * span)
    merged = np.concatenate([omegas, added])
    order = np.argsort(merged)
    return merged[order], np.vstack([sizes, *map(size, added)])[order]


def _crossings(gains: Callable[[float], Complexes], omegas: Reals, sizes: Reals) -> list[Crossing]:
    found = []
    for branch, excess in enumerate(sizes.T - 1):
        clear = np.flatnonzero(np.abs(excess) > UNITY)
        above = excess[clear] > 0
        for k in np.flatnonzero(above[1:] != above[:-1]):
            low, high = omegas[clear[k : k + 2]]
            omega = optimize.brentq(lambda w, b=branch: abs(gains(w)[b]) - 1, low, high, xtol=1e-15, rtol=1e-14)
            tied = [mu for mu in gains(omega).tolist() if abs(abs(mu) - 1) < 1e-9]  # as in a symmetric system
            mu = sorted(tied, key=np.angle)[branch % len(tied)] if tied else gains(omega)[branch]
            found.append(Crossing(omega, _first_phase(mu, bool(above[k])) / omega, bool(above[k])))
        mu = gains(omegas[0])[branch]
        if clear.size and abs(abs(mu) - 1) < 1e-7 and 0 < np.angle(mu) < 1e-3:
            # A root stays at the origin for every delay, and a second one passes through it.
            found.append(Crossing(0.0, float(np.angle(mu) / omegas[0]), not above[0]))
    return sorted(found, key=lambda crossing: crossing.first)


def _first_phase(mu: complex, destabilizing: bool) -> float:
    """A root that starts on the axis counts as stable: it leaves at once to the right, or returns a period later."""
    if abs(phase := float(np.angle(mu))) < 1e-9:
        return 0.0 if destabilizing else math.tau
    return phase % math.tau


def _safe_gain(omegas: Reals, sizes: Reals, poles: Complexes) -> float:
    """The reciprocal of the loop's highest gain, which has no bound at an integrator or an undamped mode."""
    if not sizes.any():
        return math.inf
    top = int(sizes[:, 0].argmax())
    integrates = top == 0 and sizes[0, 0] > 1.01 * sizes[1, 0]
    undamped = (np.abs(poles[poles.real == 0] - 1j * omegas[top]) < 1e-7 * omegas[top]).any()
    return 0.0 if integrates or undamped else float(1 / sizes[top, 0])


def _stable_intervals(unstable: int, crossings: list[Crossing]) -> tuple[list[tuple[float, float]], float]:
    """Follow the number of unstable roots, until more have crossed than can ever be back at one time.

    The second value is the delay at which it gave up, if it had to.
    """
    intervals, since = [], 0.0
    events = islice(heapq.merge(*(crossing.delays() for crossing in crossings)), MOST_CROSSINGS)
    for delay, changes in groupby(events, key=lambda event: event[0]):
        if unstable == 0 and delay > since:
            intervals.append((since, delay))
        unstable, since = unstable + sum(change for _, change in changes), delay
        if unstable < 0:
            raise StudyError(f"the crossings do not add up at a delay of {delay:.6g} s; a [map] can show that range")
        if unstable > 2 * len(crossings):
            return intervals, math.inf
    if any(crossing.omega for crossing in crossings):
        return intervals, since
    return [*intervals, (since, math.inf)] if unstable == 0 else intervals, math.inf
