"""Chooses the units: adds those whose own residues promise most, and then drops each that the others can do without."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from gridmodes.services.core.base.arrays import Indices, Reals
from gridmodes.services.core.eigen.solver_pool import SolverPool
from gridmodes.services.stability.design import closed_loop
from gridmodes.services.stability.design.closed_loop import Stabilizers
from gridmodes.services.stability.design.goal import Goal
from gridmodes.services.stability.design.optimization import CUSHION, Tuned, Tuner
from gridmodes.services.stability.design.reduction import reduced_scenario
from gridmodes.services.stability.design.scenarios import OpenLoop
from gridmodes.services.stability.design.stabilizers import compensation

WORTHWHILE = 0.02  # the share of the total shortfall that a further unit must remove
MOST_IDLE = 2  # so many units in a row may fail to do so
KEPT_PROMISE = 0.7  # if a unit gives this share of what the residues promised, no other is tried
MOST_NEEDED = 3
SAMPLED_AHEAD = 12
NEARLY = 0.5  # points: a design that lacks no more is tuned for its worst mode alone, before a unit is added
NEARBY = 2.0  # points: a mode with no more to spare counts when units are ranked, since a unit may harm it


@dataclass
class Selection:
    loops: Sequence[OpenLoop]
    goal: Goal
    tuner: Tuner
    tell: Callable[[str], None]

    def design(self, most: int, start: Stabilizers | None = None) -> Tuned:
        """The fewest stabilizers that were found to meet the goal, or else the best of up to `most`."""
        start = start or Stabilizers(np.empty(0, np.intp), self.tuner.structure.starts()[:0])
        self.reduce_for(start.units)
        best = latest = self._tuned(start)
        idle = 0
        while not latest.passes and len(latest.stabilizers.units) < most and idle < MOST_IDLE:
            self.tell(f"choosing and tuning stabilizer {len(latest.stabilizers.units) + 1}")
            if not (tried := list(self._extensions(latest))):
                break
            latest = min(tried, key=lambda each: (not each.passes, each.total))
            helps = latest.passes or latest.total < (1 - WORTHWHILE) * best.total
            best, idle = (latest, 0) if helps else (best, idle + 1)
        return self.finished(self._pruned(best) if best.passes else best, latest.stabilizers.units)

    def reduce_for(self, units: Indices, likely: Sequence[int] = ()) -> None:
        pool = SolverPool(lambda: None, self.loops[0].scenario.model.size, self.tuner.tick)
        self.tuner.reductions = pool.map(lambda _, loop: reduced_scenario(loop, units, self.goal, likely), self.loops)

    def finished(self, design: Tuned, tried: Indices) -> Tuned:
        """With the least effort that meets the goal; or else with the best worst mode, and the gain margins kept.

        Settings that were tuned as the units came one by one may be a local optimum, so a near miss gets a fresh start.
        So does a design that leaves a mode growing, with all the units that were `tried`.
        """
        self.tell("refining the settings")
        final = self.tuner.tuned(design.stabilizers, power=2 if design.passes else 8, steps=40, thorough=True)
        if design.passes and not final.passes:
            return design
        grows = any(
            closed_loop.all_eigenvalues(each, final.stabilizers).real.max(initial=0) > 0
            for each in self.tuner.reductions
        )
        units = tried if grows else final.stabilizers.units
        if not final.passes and (grows or final.worst < NEARBY) and len(units) > 1:
            self.tell("tuning the stabilizers once more, from the textbook's settings")
            anew = self.tuner.tuned(self.tuner.textbook(units), power=8, steps=40, thorough=True)
            return min(final, anew, key=lambda each: each.worst)
        return final

    def _tuned(self, start: Stabilizers) -> Tuned:
        found = self.tuner.tuned(start)
        return self.tuner.tuned(found.stabilizers, power=8) if not found.passes and found.worst < NEARLY else found

    def _extensions(self, design: Tuned) -> Iterator[Tuned]:
        """Designs with one more unit. Residues hold to first order only, so each promise is put to the test.

        The candidates are the two that promise most for all modes together, and the one that moves the worst mode most.
        """
        (units, settings), (lacking, effects) = design.stabilizers, self._effects(design.stabilizers)
        if not lacking.size:
            return
        effects[:, units], starts, worst = 0, self.tuner.structure.starts(), lacking.argmax()
        left = np.sqrt((np.maximum(lacking[:, None, None] - effects, 0) ** 2).sum(axis=0))
        now = float(np.linalg.norm(np.maximum(lacking, 0)))
        ranked = np.lexsort((-effects[worst].max(axis=1), left.min(axis=1).round(3))).tolist()
        trials = {unit: left[unit] for unit in ranked[:2] if left[unit].min() < now * (1 - 1e-4)}
        if effects[worst].max() > 0.01 * lacking[worst]:
            unit = int(effects[worst].max(axis=1).argmax())
            trials = dict(list(trials.items())[:1]) | {unit: abs(lacking[worst] / 2 - effects[worst, unit])} | trials
        if trials:
            self.reduce_for(np.append(units, list(trials)), ranked[:SAMPLED_AHEAD])
        for unit, misses in trials.items():
            enough = np.flatnonzero(misses <= misses.min() + 0.1 * abs(now - misses.min()))
            start = starts[enough[np.lexsort((misses[enough], starts[enough, 0]))[0]]]
            yield (trial := self._tuned(Stabilizers(np.append(units, unit), np.vstack([settings, start]))))
            if trial.passes or now - trial.total > KEPT_PROMISE * max(now - left.min(), WORTHWHILE * now):
                return

    def _effects(self, stabilizers: Stabilizers) -> tuple[Reals, Reals]:
        """The shortfall of each critical mode of all scenarios, and the points that it gains by candidate and start."""
        lacking, effects = [], []
        for reduction in self.tuner.reductions:
            modes, loop = closed_loop.modes(reduction, stabilizers, slice(None)), reduction.open_loop
            values, moved, seen, present = (
                np.concatenate([getattr(modes, name), getattr(loop, name)[reduction.fixed]])
                for name in ("values", "moved", "seen", "present")
            )
            short = 100 * reduction.goal.shortfalls(values) + CUSHION
            near = (short > -NEARBY) & (values.imag > 0)
            gains = compensation(self.tuner.structure.starts(), values[near])[0]
            moves = moved[near, :, None] * (seen[near, :, None] * gains[:, None] - present[near, :, None])
            lacking.append(short[near])
            effects.append((-100 * moves.real / abs(values[near, None, None])).astype(np.float32))
        return np.concatenate(lacking), np.concatenate(effects)

    def _pruned(self, design: Tuned) -> Tuned:
        """The units that are missed least are tried first, until `MOST_NEEDED` in a row prove to be needed."""
        needed: set[int] = set()
        while len(needed) < MOST_NEEDED and len(units := design.stabilizers.units) > max(len(needed), 1):
            self.tell(f"trying to do with {len(units) - 1} of the stabilizers")
            fewer = {unit: design.stabilizers.without(k) for k, unit in enumerate(units.tolist()) if unit not in needed}
            for unit in sorted(fewer, key=lambda unit: self.tuner.missing(fewer[unit]))[: MOST_NEEDED - len(needed)]:
                if (trial := self._tuned(fewer[unit])).passes:
                    design = trial
                    break
                needed.add(unit)
        return design
