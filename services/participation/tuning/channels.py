"""What the tuner proposes: one or two channels from a signal to a reference, and the stages in them."""

import math
from collections.abc import Callable
from typing import NamedTuple

from msgspec import structs

from gridmodes.services.core.devices.controllers.blocks import Block, LeadLag
from gridmodes.services.core.devices.controllers.controller import Controller

MOST_PER_STAGE = math.radians(55)  # at order 1
NEGLIGIBLE = math.radians(3)
DIGITS = 3


class Feedback(NamedTuple):
    """The delay of `controller` is the latency. A `retarded` channel has the same blocks, and a delay on top of it."""

    controller: Controller
    value: complex  # where it puts the mode
    retarded: Controller | None = None

    @property
    def channels(self) -> tuple[Controller, ...]:
        return (self.controller, self.retarded) if self.retarded else (self.controller,)

    @property
    def added_delay(self) -> float | None:
        return round(self.retarded.delay - self.controller.delay, 12) if self.retarded else None

    @property
    def high_frequency_gain(self) -> float:
        """The most that the channels together amplify noise, far above the corners of their stages."""
        stages = (block.T1 / block.T2 for block in self.controller.blocks if isinstance(block, LeadLag))
        return sum(abs(channel.gain) for channel in self.channels) * math.prod(stages)

    def at(self, latency: float) -> tuple[Controller, ...]:
        """The channels when their signal arrives this late."""
        return tuple(structs.replace(c, delay=latency + (c.delay - self.controller.delay)) for c in self.channels)

    def toml(self) -> str:
        return "\n\n".join(channel.toml() for channel in self.channels)


def stages(phase: float, omega: float, order: float = 1.0) -> list[Block]:
    """Equal lead-lag stages of this order, which together supply the phase, each with its peak at `omega`.

    With T1 = a / ω^γ and T2 = 1 / (a ω^γ), a stage's phase at ω is 2 arg(1 + a e^(jγπ/2)) − γπ/2.
    """
    if abs(phase) <= NEGLIGIBLE:
        return []
    count, quarter = math.ceil(abs(phase) / (MOST_PER_STAGE * order)), order * math.pi / 2
    half = (phase / count + quarter) / 2
    spread, scale = math.sin(half) / math.sin(quarter - half), omega**order
    return [LeadLag(T1=rounded(spread / scale), T2=rounded(1 / spread / scale), order=order)] * count


def rounded(number: float, how: Callable[[float], int] = round) -> float:
    """To the `DIGITS` that are printed."""
    if not number:
        return 0.0
    places = DIGITS - 1 - math.floor(math.log10(abs(number)))
    return round(float(how(number * 10.0**places)) / 10.0**places, places)
