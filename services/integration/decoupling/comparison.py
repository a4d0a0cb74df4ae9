"""A decoupled run, with the exact one beside it."""

import time
from collections.abc import Iterator

import numpy as np

from gridmodes.services.core.base.arrays import Reals
from gridmodes.services.core.base.diagnostics import Note, Progress, StudyError, no_progress
from gridmodes.services.integration.simulation import Simulation
from gridmodes.services.integration.trajectory import Trajectory

_TOO_FAR = 0.05  # of the widest swing among signals of a kind


class TimedRun:
    """A run's chunks, and the processor time that they have taken on all cores."""

    def __init__(self, simulation: Simulation, progress: Progress = no_progress) -> None:
        self.effort, self.seconds, self._chunks = simulation.effort, 0.0, simulation.chunks(progress)

    def take(self) -> Trajectory | None:
        started = time.process_time()
        try:
            return next(self._chunks, None)
        finally:
            self.seconds += time.process_time() - started


class Comparison:
    """The two runs take turns, so that neither is held whole and both meet the same load on the machine."""

    def __init__(self, exact: Simulation, approximate: Simulation, notes: list[Note], progress: Progress) -> None:
        self.exact, self.decoupled = TimedRun(exact, progress), TimedRun(approximate, progress)
        self._notes = notes
        self._ahead: list[Trajectory] = []  # of the exact run
        self.names: list[str] = []
        self._speeds: list[int] = []
        self.errors = self._lowest = self._highest = np.empty(0)

    @property
    def swings(self) -> Reals:
        """By signal: how far apart its extremes lie in the exact run."""
        return np.asarray(self._highest - self._lowest)

    def chunks(self) -> Iterator[Trajectory]:
        """Those of the decoupled run."""
        while chunk := self.decoupled.take():
            if not self.names:
                self.names, self.errors = list(chunk.names), np.zeros(len(chunk.names))
                self._speeds = list(chunk.speeds)
                self._lowest = self._highest = chunk.values[0]
            self._compare(chunk)
            yield chunk
        while self._advance_exact():
            pass
        self._warn()

    def findings(self) -> dict[str, float]:
        if not (speeds := self._speeds):
            return {}
        return {"speed_error": float(self.errors[speeds].max()), "speed_swing": float(self.swings[speeds].max())}

    def _compare(self, chunk: Trajectory) -> None:
        """At the times that both runs have once: a step that is retried adds others, and an event doubles its own."""
        while (not self._ahead or self._ahead[-1].t[-1] <= chunk.t[-1]) and self._advance_exact():
            pass
        if not self._ahead:
            return
        exact = Trajectory.joined(self._ahead)
        first, after = (exact.t.searchsorted(chunk.t, side) for side in ("left", "right"))
        single = after - first == 1
        distances = np.abs(chunk.values[single] - exact.values[first[single]])
        self.errors = np.maximum(self.errors, distances.max(axis=0, initial=0))
        self._ahead = [part for part in self._ahead if part.t[-1] >= chunk.t[-1]]

    def _advance_exact(self) -> bool:
        try:
            chunk = self.exact.take()
        except StudyError as error:
            self._notes.append(Note(f"the comparison is cut short, since the exact run fails: {error}"))
            return False
        if chunk:
            self._ahead.append(chunk)
            self._lowest = np.minimum(self._lowest, chunk.values.min(axis=0))
            self._highest = np.maximum(self._highest, chunk.values.max(axis=0))
        return chunk is not None

    def _warn(self) -> None:
        judged = self._speeds or list(range(len(self.names)))
        worst, swing = judged[self.errors[judged].argmax()], self.swings[judged].max()
        if self.errors[worst] > _TOO_FAR * swing + 1e-8:
            how = f"{self.names[worst]} strays {self.errors[worst]:.3g} from the exact run, in a swing of {swing:.3g}"
            self._notes.append(Note(f"with the delays, {how}; delay fewer entries, or shorten the step"))
