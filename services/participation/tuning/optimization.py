"""Finds the weakest controller of a structure that meets the target at every latency, and harms no other mode."""

import cmath
import math
from dataclasses import dataclass

import numpy as np
from msgspec import structs
from scipy import optimize

from gridmodes.services.core.base.arrays import Reals
from gridmodes.services.core.devices.controllers.controller import Controller
from gridmodes.services.core.linear.spectrum import damping_of, damping_ratio
from gridmodes.services.core.options.tuning import TuningSection
from gridmodes.services.participation.tuning.channels import Feedback, rounded, stages
from gridmodes.services.participation.tuning.loop import SmallLoop

SPARE = 1e-4  # of damping ratio, for the small model's error
_RANGES = {
    "strength": (math.log(0.05), math.log(10)),  # the logarithm of the gain, over that which the residue calls for
    "phase": (-math.radians(165), math.radians(165)),  # that the stages supply
    "centre": (math.log(0.3), math.log(6)),  # the logarithm of the frequency at which they do, over the mode's
    "mix": (0.0, math.pi),  # the prompt and the retarded gain are as its cosine and its sine
    "turn": (0.1, 1.1 * math.pi),  # the added delay, in radians of the mode
}
_VARIED = {
    "lead-lag": ("strength", "phase", "centre"),
    "proportional-retarded": ("strength", "mix", "turn"),
    "two-channel": ("strength", "phase", "mix", "turn"),
}


def longest_added_delay(goal: TuningSection, value: complex) -> float:
    return _RANGES["turn"][1] / value.imag if "turn" in _VARIED[goal.structure] else 0.0


@dataclass(frozen=True)
class Search:
    """`bare` has the loop's ends, the washout and the middle latency. `residue` is the mode's, without the washout."""

    bare: Controller
    loop: SmallLoop
    residue: complex
    goal: TuningSection

    def best(self) -> Feedback:
        """By differential evolution, which needs no gradient and no good start, and then by Nelder and Mead.

        The search looks at the ends and the middle of the range of latency. If its result fails in between, the worst
        latency joins them, and the search goes on.
        """
        bounds = [_RANGES[name] for name in _VARIED[self.goal.structure]]
        latencies, dense = self.goal.latencies(3), self.goal.latencies(41)
        found = optimize.differential_evolution(
            self._cost, bounds, (latencies,), popsize=8, maxiter=18, tol=0, polish=False, rng=0
        ).x
        for _ in range(4):
            options = {"maxfev": 150, "xatol": 2e-3, "fatol": 2e-3}
            found = optimize.minimize(self._cost, found, (latencies,), "Nelder-Mead", bounds=bounds, options=options).x
            found = self._trimmed(found, latencies)
            worst = max(dense, key=lambda latency: self._cost(found, [latency]))
            if self._cost(found, [worst]) <= self._cost(found, latencies) + 0.01:
                break
            latencies.append(worst)
        return self._design(found)

    def _trimmed(self, x: Reals, latencies: list[float]) -> Reals:
        """With no more strength than it needs, which is the first variable."""
        for step in 0.2 * 0.5 ** np.arange(7):
            x = min(x, x - step * np.eye(len(x))[0], key=lambda tried: self._cost(tried, latencies))
        return x

    def _cost(self, x: Reals, latencies: list[float]) -> float:
        """Harm weighs most, then a miss of the target, and last the gain at the controller's peak."""
        design = self._design(x)
        closed = self.loop.closed(design, latencies)
        miss = self.goal.damping + SPARE - min(damping_of(value) for value, _ in closed)
        harm = max((effects.needed + SPARE - damping_ratio(effects.after)).max(initial=0) for _, effects in closed)
        peak = max(design.high_frequency_gain, sum(abs(channel.gain) for channel in design.channels))
        return float(math.log(peak) + (miss > 0) * (5 + 1e3 * miss) + (harm > 0) * (5 + 1e4 * harm))

    def _design(self, x: Reals) -> Feedback:
        """With its numbers as they will be printed, and the sign that moves the mode to the left."""
        given = dict.fromkeys(_RANGES, 0.0) | dict(zip(_VARIED[self.goal.structure], x.tolist(), strict=True))
        value, goal = complex(self.loop.modes[0]), self.goal
        blocks = (*self.bare.blocks, *stages(given["phase"], value.imag * math.exp(given["centre"]), goal.order))
        shape, added = structs.replace(self.bare, blocks=blocks), rounded(given["turn"] / value.imag)
        prompt, late = math.cos(given["mix"]), math.sin(given["mix"])
        slope = self.residue * complex(shape.transfer(value)) * (prompt + late * cmath.exp(-value * added))
        gain = math.exp(given["strength"]) * (goal.damping - damping_of(value)) * abs(value) / abs(slope)
        amplified = (abs(prompt) + abs(late)) * Feedback(shape, value).high_frequency_gain
        gain = math.copysign(min(gain, (goal.high_frequency_gain or math.inf) / amplified), -slope.real)
        first = structs.replace(shape, gain=rounded(gain * prompt, math.trunc))
        if not added:
            return Feedback(first, value)
        name, delay = f"{shape.name}-retarded", round(shape.delay + added, 12)
        return Feedback(
            first, value, structs.replace(shape, name=name, gain=rounded(gain * late, math.trunc), delay=delay)
        )
