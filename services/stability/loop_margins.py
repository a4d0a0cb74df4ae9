"""Gain and phase margins of each loop in turn, with all the others closed.

Let T(s) be the closed-loop response of a controller's output to a signal that is added to that output. If the
controller is multiplied by a complex factor κ, a root lies at jω exactly where κ = 1 + 1 / T(jω). So the gain margins
are the real values of κ that are nearest to 1 on either side, and the phase margin is the least angle of a κ of modulus
1. No loop is opened, so this holds for a system that is unstable without its controller, and one factorization serves
all loops.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import optimize

from gridmodes.services.core.assembly.model_spec import ModelSpec
from gridmodes.services.core.base import names
from gridmodes.services.core.base.arrays import Complexes, Mask, Reals
from gridmodes.services.core.base.diagnostics import InputError
from gridmodes.services.core.base.sparse_lu import SingularMatrixError
from gridmodes.services.core.linear.characteristic import Characteristic
from gridmodes.services.core.linear.model import LinearModel
from gridmodes.services.core.linear.roles import Roles
from gridmodes.services.stability.loop_gain import RESONANT
from gridmodes.services.stability.scans import beyond_scans

LARGEST_CHANGE = 0.3  # of T between two samples
FAINT = 0.01  # a smaller T is not followed closely: it could only give a gain margin above 40 dB
WIDEST = 1e4  # a gain margin beyond this factor, or its reciprocal, counts as infinite
MOST_SAMPLES = 20_000  # that one loop may ask for
MOST_LOOPS = 500

_GRID = np.unique(np.concatenate([np.geomspace(1e-6, 1e6, 37), np.geomspace(0.1, 100, 31), np.geomspace(2, 20, 47)]))


@dataclass(frozen=True)
class LoopMargins:
    """Each margin is infinite, and has no frequency, if no such change destabilizes."""

    gain_margin_db: float
    gain_margin_hz: float | None
    gain_reduction_db: float
    gain_reduction_hz: float | None
    phase_margin_deg: float
    phase_margin_hz: float | None

    @property
    def least_gain_margin_db(self) -> float:
        return min(self.gain_margin_db, self.gain_reduction_db)


def loops_of(spec: ModelSpec, patterns: Sequence[str]) -> dict[str, tuple[str, str]]:
    """The controllers and stabilizers that fit, each with the reference that it adds to, and what it adds.

    Those that the model leaves out, since they have nothing to act on, have no loop.
    """
    acting = {device.name for group in spec.dae([]).layout.groups for device in group.devices}
    controllers = (each for each in spec.options.controllers if each.element in acting)
    known = {each.element: (each.output, f"{each.element}.output") for each in controllers}
    recorded = [record.name for record in spec.case.devices] if spec.case else []
    known |= {name: stabilizer_loop(name) for name in recorded if name.startswith("pss.") and name in acting}
    if not known:
        raise InputError("there is no controller or stabilizer whose margins could be found", key=("loops",))
    chosen = names.select(patterns, list(known), "controller or stabilizer", spec.matching)
    if len(chosen) > MOST_LOOPS:
        raise InputError.at("loops", f"fits {len(chosen):,} loops, and may fit {MOST_LOOPS}")
    return {name: known[name] for name in chosen}


def stabilizer_loop(name: str) -> tuple[str, str]:
    """From the name of the stabilizer, or of its unit."""
    return f"exciter.{name.partition('.')[2]}.vs", f"pss.{name.partition('.')[2]}.vs"


def loop_margins(
    model: LinearModel, loops: Sequence[tuple[str, str]], modes: Complexes, tick: Callable[[], None]
) -> list[LoopMargins | None]:
    """Of a stable model, for each pair of an input and an output. `modes` has those damped below `RESONANT`.

    None for a loop whose response keeps turning, as with a delay in a loop whose gain does not fall off.
    """
    inputs, outputs = ([name.lower() for name in signals] for signals in (model.inputs, model.outputs))
    columns, rows = [inputs.index(fed.lower()) for fed, _ in loops], [outputs.index(read.lower()) for _, read in loops]
    feed, read, direct = model.B[:, columns].toarray(), model.C[rows].tocsr(), model.D[rows][:, columns].diagonal()
    delta = Characteristic(model)

    @cache
    def response(omega: float, loop: int | None = None) -> Complexes:
        tick()
        try:
            factors = delta.factor(1j * omega)
        except SingularMatrixError:
            factors = delta.factor(1j * omega * (1 + 1e-9) + 1e-9)
        some = slice(None) if loop is None else slice(loop, loop + 1)
        return np.asarray((read[some] @ factors.solve(feed[:, some])).diagonal() + direct[some])

    def margins(loop: int) -> LoopMargins:
        return _margins(lambda omega: response(omega, loop).item(), omegas, samples[:, loop])

    omegas, samples, resolved = _sampled(response, modes)
    return [margins(loop) if resolved[loop] else None for loop in range(len(loops))]


def doubts(margins: Mapping[str, LoopMargins | None], roles: Roles) -> Iterator[str]:
    """About the margins of these loops, by name."""
    for name, found in margins.items():
        if found is None:
            yield f"{name} has no gain and phase margins: its loop is not resolved by {MOST_SAMPLES:,} frequencies"
        else:
            hertz = found.gain_margin_hz, found.gain_reduction_hz, found.phase_margin_hz
            yield from beyond_scans(roles, f"a margin of {name}", (each for each in hertz if each is not None))


def _sampled(response: Callable[[float], Complexes], modes: Complexes) -> tuple[Reals, Complexes, Mask]:
    """Rising frequencies, each loop's response in a column, and which loops those resolve."""
    sharp = modes[(modes.imag > 0) & (abs(modes.real) < RESONANT * abs(modes))]
    beside = sharp.imag[:, None] + np.maximum(abs(sharp.real), 1e-8)[:, None] * [-3, -1, -0.3, 0.3, 1, 3]
    omegas = np.unique(np.concatenate([_GRID, beside.ravel()]))
    values = np.array([response(omega) for omega in omegas.tolist()])
    asked = np.zeros(values.shape[1], np.intp)
    while True:
        sizes = np.maximum(np.maximum(abs(values[1:]), abs(values[:-1])), FAINT)
        coarse = (abs(np.diff(values, axis=0)) > LARGEST_CHANGE * sizes) & (np.diff(omegas) > 1e-9 * omegas[1:])[
            :, None
        ]
        asked += coarse.sum(axis=0)
        places = np.flatnonzero(coarse[:, asked < MOST_SAMPLES].any(axis=1)) + 1
        if not places.size:
            return omegas, values, asked < MOST_SAMPLES
        added = np.sqrt(omegas[places - 1] * omegas[places])
        values = np.insert(values, places, [response(omega) for omega in added.tolist()], axis=0)
        omegas = np.insert(omegas, places, added)


def _margins(response: Callable[[float], complex], omegas: Reals, samples: Complexes) -> LoopMargins:
    def least(
        crossing: Callable[[complex], float], margin: Callable[[complex], float], ends: Sequence[tuple[float, complex]]
    ) -> tuple[float, float | None]:
        """The least margin where `crossing` is zero, with its frequency. Only likely crossings are solved for."""
        sides = np.array([crossing(T) for T in samples.tolist()])
        places = np.flatnonzero((sides[1:] > 0) != (sides[:-1] > 0))
        between = samples[places] + np.diff(samples)[places] * sides[places] / -np.diff(sides)[places]
        rough = np.array([margin(T) for T in between.tolist()])
        found = [(margin(T), omega) for omega, T in ends]
        for k in places[(rough < math.inf) & (rough <= 1.1 * rough.min(initial=math.inf) + 1)]:
            omega = optimize.brentq(lambda w: crossing(response(w)), omegas[k], omegas[k + 1], rtol=1e-8, xtol=1e-14)
            found.append((margin(response(omega)), omega))
        value, omega = min(found, default=(math.inf, 0))
        return value, omega / math.tau if value < math.inf else None

    def decibels(T: complex, sign: int) -> float:
        factor = 1 + 1 / T.real if T.real else math.inf
        return 20 * sign * math.log10(factor) if factor > 0 and 1 < factor**sign < WIDEST else math.inf

    ends = [(omega, T) for omega, T in ((0, samples[0]), (math.inf, samples[-1])) if abs(T.imag) < 1e-2 * abs(T.real)]
    return LoopMargins(
        *least(lambda T: T.imag, lambda T: decibels(T, 1), ends),
        *least(lambda T: T.imag, lambda T: decibels(T, -1), ends),
        *least(lambda T: T.real + 0.5, lambda T: abs(math.degrees(np.angle(1 + 1 / T))), []),
    )
