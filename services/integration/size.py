"""How many steps and values a run will have, so that one that cannot end, or cannot be stored, is refused early."""

from collections.abc import Sequence

from gridmodes.services.core.assembly.network import network_of
from gridmodes.services.core.base import names
from gridmodes.services.core.base.diagnostics import InputError
from gridmodes.services.core.dae.system import Dae
from gridmodes.services.core.devices.meters import BranchMeter
from gridmodes.services.core.grid.case import Case
from gridmodes.services.core.options.simulation import LONGEST_GRID_STEP, MOST_STEPS
from gridmodes.services.integration.noise import Noise
from gridmodes.services.integration.request import SimulationRequest
from gridmodes.services.integration.resolution import longest_controlled_step

MOST_STORED = 200_000_000  # values of one trajectory
VALUE_BYTES = 8.5  # with their share of the pages and indexes, and if they do not compress

_SWINGING_STEP, _SWINGING_S = 0.005, 20  # of a grid after an event: its usual step, and for how long
_BUS_SIGNALS = ("v", "angle", "p", "q")
_TRIAL_STEPS = 8_000
_HOPELESS = 100  # times the steps that a run may have


class Size:
    """Of one run. Making it refuses a run with too many steps."""

    def __init__(self, dae: Dae, request: SimulationRequest) -> None:
        self._request, self._signals = request, len(dae.output_names)
        self._is_grid = network_of(dae) is not None
        interval = Noise(dae, dae.z).shortest_interval()
        self._longest_step = request.step or min(longest_controlled_step(dae, request.until), interval)
        self._trial = 0, 0.0  # the steps taken, and the time reached, when the pace was last judged
        for step, cause in ((interval, "a noise `interval`"), (self._longest_step, "its longest step")):
            if (steps := request.until / step) > MOST_STEPS:
                raise InputError.at(
                    "until", f"needs {steps:.3g} steps, with {cause} of {step:g} s, and a run may have {MOST_STEPS:,}"
                )

    def expected_bytes(self) -> float:
        """Of the stored trajectory. With no `step`, it rests on the steps that grids usually take."""
        request, steps = self._request, self._request.until / self._longest_step
        if self._is_grid and not request.step:
            starts = sorted(event.at for event in request.events if event.at < request.until)
            spans = zip(starts, [*starts[1:], request.until], strict=False)
            swinging = sum(min(end - start, _SWINGING_S) for start, end in spans)
            steps += swinging * max(1 / _SWINGING_STEP - 1 / self._longest_step, 0)
        return VALUE_BYTES * steps * (self._signals + 1)

    def check_storable(self, steps: int = 0, t: float = 0) -> None:
        """Refuse a run that has come so far, if it would store too much even with the longest steps from here on."""
        least = steps + (self._request.until - t) / self._longest_step
        _limit_values(self._signals, least, 1.1 if steps else 1)

    def check_pace(self, steps: int, t: float) -> None:
        """Refuse a run whose steps have stopped growing, and are far too short for it ever to end."""
        earlier_steps, earlier_t = self._trial
        if steps < max(2 * earlier_steps, _TRIAL_STEPS / 2):
            return
        self._trial = steps, t
        step = (t - earlier_t) / (steps - earlier_steps)
        is_steady = earlier_steps and step < 1.5 * earlier_t / earlier_steps
        if is_steady and self._request.until - t > step * _HOPELESS * MOST_STEPS:
            raise InputError.at(
                "until",
                f"cannot be reached: by {t:.6g} s the steps are still {step:.2g} s long, and a run may have "
                f"{MOST_STEPS:,} of them",
            )


def check_network_signals(case: Case, record: Sequence[str], request: SimulationRequest) -> None:
    """Refuse a record whose buses and branches alone are too much. Making their meters would take far longer."""
    times = request.until / (request.step or LONGEST_GRID_STEP)
    if times * (len(case.buses) * len(_BUS_SIGNALS) + len(case.branches) * len(BranchMeter.signals)) > MOST_STORED:
        known = [f"bus.{bus.number}.{signal}" for bus in case.buses for signal in _BUS_SIGNALS]
        known += [f"{branch.name}.{signal}" for branch in case.branches for signal in BranchMeter.signals]
        _limit_values(
            len({name for pattern in record if "*" in pattern for name in names.matching(pattern, known)}), times
        )


def _limit_values(signals: int, times: float, leeway: float = 1) -> None:
    if signals * times > leeway * MOST_STORED:
        raise InputError.at(
            "record",
            f"asks for at least {signals * times:,.0f} values, {signals:,} signals at {times:,.0f} times, and "
            f"{MOST_STORED:,} may be stored; name fewer signals",
        )
