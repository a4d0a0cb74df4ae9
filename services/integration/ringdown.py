"""Estimates modes from a window of a simulated trajectory."""

import numpy as np

from gridmodes.services.core.base.arrays import Reals
from gridmodes.services.core.base.diagnostics import InputError, Note
from gridmodes.services.integration.matrix_pencil import FEWEST_POINTS, POINTS, USUAL_LENGTH, Estimate, matrix_pencil
from gridmodes.services.integration.request import Change, SimulationRequest
from gridmodes.services.integration.trajectory import Trajectory

_POOR_FIT = 0.05


def usual_window(request: SimulationRequest) -> tuple[float, float]:
    """It starts a little after the last event, when the fastest and least linear motion is over."""
    ends = [event.until for event in request.events if not isinstance(event, Change)]
    last = max((t for t in (*ends, *(event.at for event in request.events)) if t < request.until), default=0.0)
    start = last + min(1.0, (request.until - last) / 10) * bool(request.events)
    return start, min(start + USUAL_LENGTH, request.until)


class Ringdown:
    """Keeps a bounded number of points from a window of a trajectory: of the speeds, if any are recorded."""

    def __init__(self, request: SimulationRequest, window: tuple[float, float]) -> None:
        self._start, self._end = window
        if not 0 <= self._start < self._end <= request.until:
            raise InputError.at("estimate_modes", f"needs a start and a later end between 0 and {request.until:g} s")
        self._times: list[float] = []
        self._rows: list[Reals] = []
        self._alike = False

    def add(self, chunk: Trajectory) -> None:
        columns, self._alike = np.array(chunk.speeds or range(len(chunk.names))), bool(chunk.speeds)
        spacing = (self._end - self._start) / (3 * POINTS)
        for t, row in zip(chunk.t.tolist(), chunk.values, strict=True):
            if self._start <= t <= self._end and (not self._times or t >= self._times[-1] + spacing):
                self._times.append(t)
                self._rows.append(row[columns])

    def estimate(self, notes: list[Note]) -> Estimate | None:
        t, signals = np.array(self._times), np.array(self._rows)
        span = f"between {self._start:g} and {self._end:g} s"
        if len(t) < FEWEST_POINTS:
            notes.append(Note(f"no modes are estimated: there are only {len(t)} points {span}"))
            return None
        swing = np.ptp(signals, axis=0)
        moving = swing > 1e-9 * np.abs(signals).max(axis=0)
        if not moving.any():
            notes.append(Note(f"no modes are estimated: nothing that is recorded moves {span}"))
            return None
        found = matrix_pencil(t, _swings(signals[:, moving]) if self._alike else signals[:, moving] / swing[moving])
        if not found.misfit < _POOR_FIT:
            how = f"{100 * found.misfit:.0f} % of the motion {span}"
            notes.append(Note(f"the estimated modes are doubtful, since they leave {how} unexplained"))
        return found


def _swings(speeds: Reals) -> Reals:
    """The speeds about their mean, and that mean, each at full scale: a drift of the frequency would drown the rest."""
    common = speeds.mean(axis=1, keepdims=True)
    floor = 1e-3 * np.ptp(speeds, axis=0).max()
    return np.hstack([part / max(np.ptp(part, axis=0).max(), floor) for part in (speeds - common, common)])
