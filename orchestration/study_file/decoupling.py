"""`[decoupling]`: the one-step-delay approximation."""

from typing import Literal

from gridmodes.orchestration.study_file.section import Section, require


class EntriesSection(Section, frozen=True):
    """Entries of the Jacobian, by the names of their row and their column."""

    equation: str = "*"
    variable: str = "*"


class DecouplingSection(Section, frozen=True):
    """The one-step-delay approximation: which entries read the step before, and how far that moves the modes."""

    max_error: float | None = None
    step: float | None = None
    entries: tuple[EntriesSection, ...] = ()
    threshold: float | None = None
    measure: Literal["shift", "gco"] | None = None
    damping_below: float | None = None
    compare: bool = True

    def __post_init__(self) -> None:
        require(self.max_error is None or 0 <= self.max_error <= 1, "max_error", "must be a ratio from 0 to 1")
        require(self.step is None or self.step > 0, "step", "must be positive")
        require(self.threshold is None or self.threshold >= 0, "threshold", "must not be negative")
        require(self.threshold is not None or not self.measure, "measure", "needs a `threshold`")
        require(self.damping_below is None or 0 < self.damping_below <= 1, "damping_below", "must be from 0 to 1")
