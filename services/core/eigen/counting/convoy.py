"""Shares the marches along some edges among threads, each of which may sample several at once."""

import threading
from collections import Counter
from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from gridmodes.services.core.eigen.counting.argument_principle import (
    MOST_SAMPLES,
    Edge,
    Logarithms,
    March,
    UnresolvedError,
    marches,
)
from gridmodes.services.core.eigen.ritz_values import RitzValues

Lookout: TypeAlias = Callable[[complex], RitzValues]
"""Gives the roots that can be seen from a point that has just been sampled."""

WORTH_SPLITTING = 14  # steps; a new march takes about seven to find its pace
PATIENCE_SECONDS = 0.02  # between an idle thread's looks for work


class Convoy:
    """A thread that has room takes a march that is waiting, or else half of the longest that is under way."""

    def __init__(self, edges: Sequence[Edge], degree: float, lookout: Lookout | None = None) -> None:
        self._lookout = lookout
        self.turns: dict[Edge, float | UnresolvedError] = dict.fromkeys(edges, 0.0)
        self._unfinished = {march: edge for edge in edges for march in marches(edge, degree)}
        self._waiting = list(self._unfinished)
        self._samples = Counter[Edge]()
        self._most_samples = MOST_SAMPLES + degree
        self._changed = threading.Condition()

    def drive(self, logarithms: Logarithms, lanes: int, checkpoint: Callable[[], None]) -> None:
        """Each thread calls this, and it returns when `turns` is final."""
        own: list[March] = []
        while self._unfinished:
            checkpoint()
            with self._changed:
                own = [march for march in own if march in self._unfinished]
                while len(own) < lanes and (march := self._another()):
                    own.append(march)
                if not own:
                    self._changed.wait_for(lambda: not self._unfinished, PATIENCE_SECONDS)
                    continue
            values = logarithms(np.array([march.point for march in own]))
            for march in own:
                if self._lookout and march.is_slow:
                    seen = self._lookout(march.point)
                    march.allow_for(seen.values, seen.errors)
            with self._changed:
                for march, value in zip(own, values.tolist(), strict=True):
                    self._advance(march, value)
                if not self._unfinished:
                    self._changed.notify_all()

    def _another(self) -> March | None:
        if self._waiting:
            return self._waiting.pop(0)
        longest = max(self._unfinished, key=March.steps_left, default=None)
        if longest is None or longest.steps_left() < WORTH_SPLITTING:
            return None
        self._unfinished[half := longest.split()] = self._unfinished[longest]
        return half

    def _advance(self, march: March, value: complex) -> None:
        """After a dead end the edge's other marches go on, since their samples may show what stopped this one."""
        edge = self._unfinished[march]
        self._samples[edge] += 1
        try:
            if self._samples[edge] > self._most_samples:
                raise UnresolvedError(march.point)
            march.take(value)
        except UnresolvedError as unresolved:
            self.turns[edge] = unresolved
            del self._unfinished[march]
        if march.turned is not None:
            del self._unfinished[march]
            if isinstance(so_far := self.turns[edge], float):
                self.turns[edge] = so_far + march.turned
