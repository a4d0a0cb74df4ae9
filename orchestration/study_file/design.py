"""The steps from a bad mode to its cure: `[sensitivity]`, `[response]` and `[tuning]`."""

from typing import Annotated

from msgspec import Meta

from gridmodes.orchestration.study_file.section import Count, Section

Patterns = Annotated[tuple[str, ...], Meta(min_length=1)]


class SensitivitySection(Section, frozen=True):
    """How each mode moves when these parameters do."""

    parameters: Patterns


class ResponseSection(Section, frozen=True):
    """The frequency response from each reference in `inputs` to each signal in `outputs`."""

    inputs: Patterns
    outputs: Patterns
    frequency_hz: tuple[float, float] | None = None
    points: Count | None = None


class TuningSection(Section, frozen=True):
    """Propose a controller, from a signal in `measure` to a reference in `act_on`, that gives a mode this damping."""

    measure: Patterns
    act_on: Patterns
    damping: float
    mode: Count | None = None
    washout: float | None = None
    name: str = ""

    @property
    def inputs(self) -> tuple[str, ...]:
        return self.act_on

    @property
    def outputs(self) -> tuple[str, ...]:
        return self.measure
