"""Judges a design on a scenario's whole model, built anew from the very records that are exported."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from gridmodes.services.core.base.arrays import Complexes
from gridmodes.services.core.base.diagnostics import Progress
from gridmodes.services.core.eigen.roots.search import find_roots
from gridmodes.services.core.eigen.solver_pool import SolverPool
from gridmodes.services.core.grid.case import DeviceRecord
from gridmodes.services.core.linear.model import LinearModel
from gridmodes.services.core.linear.spectrum import Spectrum, damping_ratio
from gridmodes.services.stability.design.goal import Goal, critical_modes
from gridmodes.services.stability.design.scenarios import Scenario
from gridmodes.services.stability.leader import leader
from gridmodes.services.stability.loop_gain import RESONANT
from gridmodes.services.stability.loop_margins import LoopMargins, loop_margins, stabilizer_loop

BEYOND = 0.005  # how far past the expected least damping a search reaches
FARTHEST = 0.9


@dataclass(frozen=True)
class Confirmation:
    model: LinearModel
    units: list[str]  # those of the design that run here
    values: Complexes  # the modes that were found, the least damped first
    leaders: list[str]
    critical: int | None  # the least damped of those that grow or lie in the band
    complete: bool
    stable: bool | None
    margins: dict[str, LoopMargins | None] = field(default_factory=dict)  # by unit; None where not resolved

    @property
    def damping(self) -> float:
        return FARTHEST if self.critical is None else float(damping_ratio(self.values)[self.critical])


def critical_mode(values: Complexes, goal: Goal) -> int | None:
    counted = np.flatnonzero(goal.in_band(values) | (values.real > 0))
    return int(counted[damping_ratio(values[counted]).argmin()]) if counted.size else None


def confirm(
    scenario: Scenario, records: Sequence[DeviceRecord], goal: Goal, expected: float, progress: Progress
) -> Confirmation:
    """`expected` is the least damping that the reduced scenario gave. It only decides how far the search reaches."""
    fitted = [record for record in records if scenario.can_stabilize(record.at)]
    loops = [stabilizer_loop(record.name) for record in fitted]
    model = scenario.spec.with_devices(fitted).model([], [fed for fed, _ in loops], [read for _, read in loops])
    spectrum = _with_critical_mode(model, goal, max(expected + BEYOND, RESONANT), progress)
    moving = np.flatnonzero(spectrum.values)
    values, leaders = spectrum.values[moving], [leader(model, spectrum, mode) for mode in moving.tolist()]
    units = [record.at for record in fitted]
    return Confirmation(model, units, values, leaders, critical_mode(values, goal), spectrum.complete, spectrum.stable)


def with_margins(confirmations: Sequence[Confirmation], tick: Callable[[], None]) -> list[Confirmation]:
    """Those of each stabilizer, in each scenario that is stable."""
    pool = SolverPool(lambda: None, confirmations[0].model.size, tick)

    def completed(_: None, each: Confirmation) -> Confirmation:
        if not (each.stable and each.units):
            return each
        margins = loop_margins(each.model, list(map(stabilizer_loop, each.units)), each.values, pool.checkpoint)
        return replace(each, margins=dict(zip(each.units, margins, strict=True)))

    return pool.map(completed, confirmations)


def _with_critical_mode(model: LinearModel, goal: Goal, reach: float, progress: Progress) -> Spectrum:
    while True:
        spectrum = find_roots(model, critical_modes(min(reach, FARTHEST)), [], progress).spectrum
        if reach >= FARTHEST or critical_mode(spectrum.values, goal) is not None:
            return spectrum
        reach *= 1.5
