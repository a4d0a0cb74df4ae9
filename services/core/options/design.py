"""`[design]`: standard stabilizers, with one set of settings for several scenarios."""

import math
from typing import Annotated, Literal

from msgspec import Meta

from gridmodes.services.core.options import Count, Section, Wire, require
from gridmodes.services.core.options.case import CaseSection

MOST_SCENARIOS = 100


class ScenarioSection(CaseSection, frozen=True):
    """Each key that it gives takes the place of that key in [case]."""

    name: str = ""


class DesignSection(Section, frozen=True):
    """Stabilizers for as few units as bring the modes up to `damping`, in the case and in each scenario."""

    units: Annotated[tuple[str, ...], Meta(min_length=1)] = ("gen.*",)
    model: Literal["IEEEST", "PSS2A", "PSS2B"] = "IEEEST"
    most: Annotated[Count | None, Wire("most_count")] = None
    damping: Annotated[float, Meta(gt=0, le=0.5)] | None = None  # that of [criteria] if absent
    scenarios: Annotated[tuple[ScenarioSection, ...], Meta(max_length=MOST_SCENARIOS), Wire()] = ()
    up_to_hz: Annotated[float, Meta(ge=0.5, le=5)] = 2.5
    washout: Annotated[float, Meta(ge=1, le=30), Wire("washout_s")] = 10.0
    high_frequency_gain: Annotated[float, Meta(ge=1, le=10_000)] = 500.0
    gain_margin_db: Annotated[float, Meta(ge=0, le=20)] = 6.0
    faults: Annotated[bool, Wire()] = True

    def check_file(self) -> None:
        for scenario in self.scenarios:
            require(not (scenario.files and scenario.example), "scenarios", "may give `files` or `example`, not both")
            whole = math.isclose(sum(scenario.load_shares), 1, abs_tol=1e-6)
            require(whole, "scenarios", "must give `loads` as shares that sum to 1")

    @property
    def files(self) -> list[str]:
        return [name for scenario in self.scenarios for name in scenario.files]
