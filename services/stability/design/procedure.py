"""From scenarios to a confirmed design."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from gridmodes.services.core.base import names
from gridmodes.services.core.base.arrays import Reals
from gridmodes.services.core.base.diagnostics import InputError, Progress, listing
from gridmodes.services.core.eigen.solver_pool import single_threaded_blas
from gridmodes.services.core.grid import regions
from gridmodes.services.core.grid.case import DeviceRecord
from gridmodes.services.core.linear.spectrum import damping_ratio
from gridmodes.services.core.options.criteria import CriteriaSection
from gridmodes.services.core.options.design import DesignSection
from gridmodes.services.stability.design import closed_loop
from gridmodes.services.stability.design.closed_loop import Stabilizers
from gridmodes.services.stability.design.confirmation import Confirmation, confirm, critical_mode, with_margins
from gridmodes.services.stability.design.goal import Goal
from gridmodes.services.stability.design.optimization import Tuned, Tuner
from gridmodes.services.stability.design.reduction import BEYOND_TARGET
from gridmodes.services.stability.design.scenarios import PHASE_POINTS, OpenLoop, Scenario
from gridmodes.services.stability.design.selection import Selection
from gridmodes.services.stability.design.stabilizers import Structure, compensation

MOST_UNITS = 40
MOST_CORRECTIONS = 2


@dataclass(frozen=True)
class Stabilizer:
    record: DeviceRecord
    values: Reals  # of the structure's `fields`
    exciter_phase: Reals  # in rad, at `PHASE_HZ`
    phase: Reals  # its own, from the speed


@dataclass(frozen=True)
class Design:
    goal: Goal
    structure: Structure
    named: list[str]  # the running units that `units` fits
    most: int
    before: list[OpenLoop]
    stabilizers: list[Stabilizer]
    after: list[Confirmation]

    @property
    def damping(self) -> float:
        return min(each.damping for each in self.after)

    @cached_property
    def gain_margin_db(self) -> float:
        """The least that is known of any stabilizer in any scenario, for a rise or a fall of its gain."""
        margins = (margin for each in self.after for margin in each.margins.values())
        return min((each.least_gain_margin_db for each in margins if each), default=np.inf)


def design_stabilizers(scenarios: Sequence[Scenario], section: DesignSection, progress: Progress) -> Design:
    """If a full search finds less damping than the reduced scenarios promised, the design aims that much higher."""
    goal = Goal(section.damping or CriteriaSection().damping, section.up_to_hz)
    structure = Structure(section.model, section.washout, section.high_frequency_gain)
    named, homes = _candidates(scenarios, section.units)
    inertias = {unit: scenario.inertias[unit] for unit, scenario in homes.items()}
    units, most, status = list(homes), min(section.most or MOST_UNITS, MOST_UNITS, len(homes)), (0.0, "")

    def tick(*_: object) -> None:
        progress(*status)

    def tell(fraction: float, activity: str) -> None:
        nonlocal status
        status = fraction, activity
        tick()

    @cache
    def phases(unit: int) -> tuple[Reals, Reals]:
        filtered = structure.from_speed(PHASE_POINTS, np.array([inertias[units[unit]]]))[:, 0]
        return homes[units[unit]].exciter_lag(units[unit]), np.unwrap(np.angle(filtered))

    def confirmed(tuned: Tuned) -> Design:
        chosen, values = tuned.stabilizers.units, structure.as_recorded(tuned.stabilizers.settings)
        phase = np.angle(compensation(np.log(values), PHASE_POINTS)[0])
        leads = np.unwrap(phase, axis=0).T
        stabilizers, searched = [], []
        for k, row, lead in sorted(zip(chosen.tolist(), values, leads, strict=True), key=lambda each: each[0]):
            record = structure.record(homes[units[k]].case.library, units[k], inertias[units[k]], row)
            stabilizers.append(Stabilizer(record, row, phases(k)[0], phases(k)[1] + lead))
        for k, scenario in enumerate(scenarios):
            tell(0.7 + 0.3 * k / len(scenarios), f"confirming the design in {scenario.name}")
            expected = _expected(selection.tuner, k, tuned.stabilizers, goal)
            searched.append(confirm(scenario, [each.record for each in stabilizers], goal, expected, tick))
        return Design(goal, structure, named, most, loops, stabilizers, with_margins(searched, tick))

    loops = []
    for k, scenario in enumerate(scenarios):
        tell(0.2 * k / len(scenarios), f"finding the modes of {scenario.name}")
        loops.append(OpenLoop.of(scenario, inertias, structure, goal.damping + BEYOND_TARGET, tick))
    tuner = Tuner(structure, section.gain_margin_db, lambda unit: np.add(*phases(unit)), tick)
    selection = Selection(loops, goal, tuner, lambda activity: tell(0.3, activity))
    with single_threaded_blas():
        tuned = selection.design(most)
    design = confirmed(tuned)
    for _ in range(MOST_CORRECTIONS):
        lacking, lacking_db = goal.damping - design.damping, section.gain_margin_db - design.gain_margin_db
        if not (tuned.passes and design.stabilizers) or max(lacking, lacking_db) <= 0:
            break
        selection.goal = replace(goal, damping=selection.goal.damping + min(1.2 * max(lacking, 0), BEYOND_TARGET / 3))
        tuner.gain_margin_db += 1.2 * max(lacking_db, 0)
        with single_threaded_blas():
            tuned = selection.design(most, tuned.stabilizers)
        design = confirmed(tuned)
    return design


def _candidates(scenarios: Sequence[Scenario], patterns: Sequence[str]) -> tuple[list[str], dict[str, Scenario]]:
    """The units that fit, and for each that can take a stabilizer, the first scenario in which it runs."""
    fitting: list[tuple[str, Scenario]] = []
    for pattern in patterns:
        count = len(fitting)
        for scenario in scenarios:
            with suppress(InputError):
                fitting += [(unit, scenario) for unit in regions.select(scenario.case, [pattern], "gen")]
        if len(fitting) == count:
            raise names.unknown(pattern, [unit.name for unit in scenarios[0].case.generators], "running unit")
    homes: dict[str, Scenario] = {}
    for unit, scenario in fitting:
        if unit not in homes and scenario.can_stabilize(unit):
            homes[unit] = scenario
    named = list(dict.fromkeys(unit for unit, _ in fitting))
    if not homes:
        raise InputError.at("units", f"fits no unit with an exciter that a stabilizer could act on: {listing(named)}")
    return named, homes


def _expected(tuner: Tuner, scenario: int, stabilizers: Stabilizers, goal: Goal) -> float:
    reduction = tuner.reductions[scenario]
    values = closed_loop.all_eigenvalues(reduction, stabilizers)
    critical = critical_mode(values, goal)
    return (
        reduction.open_loop.reach
        if critical is None
        else min(damping_ratio(values)[critical], reduction.open_loop.reach)
    )
