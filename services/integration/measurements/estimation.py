"""The modes in a noisy recording."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from gridmodes.services.core.base.arrays import Reals
from gridmodes.services.core.base.diagnostics import Note
from gridmodes.services.core.linear.recording import Recording
from gridmodes.services.integration.matrix_pencil import FEWEST_POINTS, POINTS, USUAL_LENGTH, Estimate, matrix_pencil

_ABOVE_NOISE = 3.0  # times the median singular value, which noise alone seldom exceeds
_CLEANEST = 1e-3  # of a signal's swing: the least noise that it is credited with
_SETTLING = 1.0  # s
_POOR_FIT = 0.5  # noise counts in the misfit, so it is far more than a simulation's


def usual_window(recording: Recording) -> tuple[float, float]:
    """It starts a second after the steepest change, when the disturbance itself is over."""
    t = np.linspace(recording.t[0], recording.t[-1], len(recording.t))
    signals = uniform_filter1d(_weighed(_at(t, recording)), max(round(0.2 / (t[1] - t[0])), 1), axis=0)
    steepest = t[np.linalg.norm(np.diff(signals, axis=0), axis=1).argmax()]
    start = float(min(steepest + _SETTLING, t[0] + 0.75 * (t[-1] - t[0])))
    return start, min(start + USUAL_LENGTH, float(t[-1]))


def estimate_modes(recording: Recording, window: tuple[float, float], notes: list[Note]) -> Estimate | None:
    """The matrix pencil method, with only those terms that stand out from the noise.

    Neighbouring samples are averaged down to at most `POINTS`. That lowers the noise, and moves no pole. Each signal
    counts in proportion to how far its swing exceeds its own noise.
    """
    inside = recording.t[(recording.t >= window[0]) & (recording.t <= window[1])]
    span = f"between {window[0]:g} and {window[1]:g} s"
    if len(np.unique(inside)) < FEWEST_POINTS:
        notes.append(Note(f"no modes are estimated from the measurements: they have only {len(inside)} rows {span}"))
        return None
    t, together = np.linspace(inside[0], inside[-1], len(inside)), -(-len(inside) // POINTS)
    signals = _weighed(_at(t, recording))
    if not signals.shape[1]:
        notes.append(Note(f"no modes are estimated from the measurements: none of them moves {span}"))
        return None

    def averaged(values: Reals) -> Reals:
        return np.asarray(values[: len(t) // together * together].reshape(-1, together, *values.shape[1:]).mean(axis=1))

    found = matrix_pencil(averaged(t), averaged(signals), above_noise=_ABOVE_NOISE)
    if len(found.values) and not found.misfit < _POOR_FIT:
        how = f"{100 * found.misfit:.0f} % of the motion {span}"
        notes.append(Note(f"the modes of the measurements are doubtful, since they leave {how} unexplained"))
    return found


def _at(t: Reals, recording: Recording) -> Reals:
    return np.column_stack([np.interp(t, recording.t, column) for column in recording.values.T])


def _weighed(signals: Reals) -> Reals:
    """Those that move, each over its noise. Second differences of white noise have six times its variance."""
    signals = signals[:, np.ptp(signals, axis=0) > 1e-9 * np.abs(signals).max(axis=0)]
    noise = np.diff(signals, 2, axis=0).std(axis=0) / np.sqrt(6) if len(signals) > 2 else 0
    return np.asarray(signals / np.maximum(noise, _CLEANEST * np.ptp(signals, axis=0)))
