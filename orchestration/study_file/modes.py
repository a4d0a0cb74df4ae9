"""`[modes]`: which eigenvalues to find, and how."""

from typing import Annotated

from msgspec import Meta

from gridmodes.orchestration.study_file.section import Section


class ModesSection(Section, frozen=True):
    frequency_hz: tuple[float, float] | None = None
    damping_below: float | None = None
    all: bool = False
    rightmost: Annotated[int, Meta(ge=1, le=10**9)] | None = None
    method: str = "auto"
