"""A thread for work that need not wait its turn, since a large model's setting up leaves all cores but one idle."""

import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from typing import Self, TypeVar

from gridmodes.services.core.base.diagnostics import Progress

Result = TypeVar("Result")


class SecondThread:
    """Runs its tasks in order. Leaving the context stops the one under way at its next call of `progress`."""

    def __init__(self, progress: Progress) -> None:
        self._progress, self._lock, self._stopped = progress, threading.Lock(), False
        self._thread = ThreadPoolExecutor(1)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stopped = True
        self._thread.shutdown(cancel_futures=True)

    def start(self, task: Callable[[], Result]) -> Future[Result]:
        return self._thread.submit(task)

    def progress(self, fraction: float, activity: str) -> None:
        """Both threads report through this."""
        if self._stopped:
            raise CancelledError
        with self._lock:
            self._progress(fraction, activity)
