"""`[margin]` and `[map]`: how stability depends on a delay, and on any two parameters."""

import math
from typing import Annotated

from msgspec import Meta, field

from gridmodes.orchestration.study_file.section import Count, Section, require


class MarginSection(Section, frozen=True):
    """The least delay that destabilizes, and every stable interval of delay."""

    parameter: str


class Axis(Section, frozen=True):
    """Evenly spaced values of a parameter, with both ends."""

    parameter: str
    start: float = field(name="from")
    stop: float = field(name="to")
    points: Annotated[int, Meta(ge=2, le=10**9)] = 41

    def __post_init__(self) -> None:
        require(math.isfinite(self.stop - self.start), "to", "and `from` must be finite")
        require(self.start < self.stop, "to", "must be greater than `from`, or the range is empty")


class MapSection(Section, frozen=True):
    """Stability and damping over a grid of two parameters."""

    x: Axis
    y: Axis
    sigma: Annotated[float, Meta(ge=0, le=1e6)] | None = None
    zeta: Annotated[float, Meta(ge=0, lt=1)] | None = None
    up_to_hz: Annotated[float, Meta(gt=0)] | None = None
    method: str = "auto"
    order: Count | None = None
