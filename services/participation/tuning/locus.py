"""The residue method: lead-lag stages that turn a mode to the left, and a gain from its root locus."""

import math
from collections.abc import Callable, Iterator

import numpy as np
from msgspec import structs
from scipy import optimize

from gridmodes.services.core.devices.controllers.controller import Controller
from gridmodes.services.core.linear.spectrum import damping_of
from gridmodes.services.participation.tuning.channels import Feedback, rounded, stages

STEPS_TO_TARGET = 8  # of the gain, if the mode went on as it starts
MOST_STEPS = 80


def designs(
    bare: Controller,
    open_loop: Callable[[complex], complex],
    value: complex,
    residue: complex,
    target: float,
    order: float,
) -> Iterator[Feedback]:
    """Give `bare` stages and a gain. `open_loop` is the transfer function from its output to its input.

    A small gain K moves the mode by K·residue·H(λ), so the blocks turn that straight to the left. The gain is then
    raised along the exact root locus, until the damping ratio reaches the target or stops rising. There is a design
    for each sign of the gain, and the one that needs less phase comes first.
    """
    wanted = -1 / (residue * bare.transfer(value))
    for sign in sorted((1.0, -1.0), key=lambda sign: abs(np.angle(sign * wanted))):
        blocks = (*bare.blocks, *stages(float(np.angle(sign * wanted)), value.imag, order))
        locus = _Locus(structs.replace(bare, gain=sign, blocks=blocks), open_loop, value, residue)
        gain = locus.gain_for(target)
        yield Feedback(structs.replace(bare, gain=sign * gain, blocks=blocks), locus.root(gain))


class _Locus:
    """The root of 1 = K·shape(s)·open_loop(s) that leaves the open loop's pole `value` as K rises from zero."""

    def __init__(
        self, shape: Controller, open_loop: Callable[[complex], complex], value: complex, residue: complex
    ) -> None:
        self._shape, self._open_loop = shape, open_loop
        self._gain, self._value, self._slope = 0.0, value, residue * complex(shape.transfer(value))

    def gain_for(self, target: float) -> float:
        """The least gain that reaches the target, rounded up; or the best that was found short of it."""
        step = (target - damping_of(self._value)) * abs(self._value) / abs(self._slope) / STEPS_TO_TARGET
        for _ in range(MOST_STEPS):
            gain = rounded(self._gain + step, math.ceil)
            value = self.root(gain)
            move = self._slope * (gain - self._gain)
            if not abs(value - self._value - move) < abs(move) / 2:  # the locus bends, or this is another root
                step /= 2
            elif damping_of(value) >= target:
                return rounded(
                    optimize.brentq(lambda k: damping_of(self.root(k)) - target, self._gain, gain), math.ceil
                )
            elif damping_of(value) < damping_of(self._value) + 1e-5:
                break
            else:
                self._gain, self._value, self._slope = gain, value, (value - self._value) / (gain - self._gain)
                step = max(step, gain / STEPS_TO_TARGET)
        return self._gain

    def root(self, gain: float) -> complex:
        """For a gain near the last that was accepted; NaN if the search fails."""
        move = self._slope * (gain - self._gain)
        if not move:
            return self._value
        guesses = {"x0": self._value + move, "x1": self._value + 0.9 * move}
        found = optimize.root_scalar(lambda s: self._needed(s) - gain, method="secant", xtol=1e-10, **guesses)
        return complex(found.root) if found.converged else complex(np.nan, np.nan)

    def _needed(self, s: complex) -> complex:
        """The gain that makes s a root."""
        return 1 / (complex(self._shape.transfer(s)) * self._open_loop(s))
