"""Worker processes, with which one service uses every core: its threads would only queue for the interpreter.

They are forked from a copy of the service that is made once it is warm and before it has threads or connections. So
one is ready in milliseconds, and shares the service's memory. Idle ones end after a while.
"""

import gc
import logging
import os
import signal
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection
from typing import Any, NoReturn, TypeAlias

from threadpoolctl import threadpool_limits

from gridmodes.services.core.diagnostics import StudyError
from gridmodes.services.runtime.cores import worker_count
from gridmodes.services.runtime.errors import CancelledError, UnavailableError, describe

Tell: TypeAlias = Callable[[Any], None]
Work: TypeAlias = Callable[[Any, Tell, threading.Event], Any]
"""Takes a task, a function that passes news to the service, and an event that is set when the work is to stop."""

IDLE_S = 30
_POLL_S = 0.1

log = logging.getLogger(__name__)


class Workers:
    def __init__(self, work: Work) -> None:
        """Fork the process from which the workers are forked. Call it before any thread is started."""
        self._places = threading.BoundedSemaphore(worker_count())
        self._idle: list[Connection] = []
        self._lock = threading.Lock()
        self._sweeper: threading.Timer | None = None
        self._nursery, theirs = socket.socketpair()
        gc.freeze()  # or each worker's first collection would copy the pages that it shares
        if os.fork() == 0:
            self._nursery.close()
            _run_and_exit(lambda: _breed(theirs, work))
        theirs.close()

    def run(self, task: object, tell: Tell, cancelled: threading.Event) -> Any:
        """What the work returns in a worker, or raises there."""
        with self._places, self._worker() as worker:
            try:
                worker.send(task)
                while (answer := _receive(worker, cancelled))[0] == "news":
                    tell(answer[1])
            except (EOFError, OSError):
                raise UnavailableError("a worker process ended in the middle of its work") from None
        if answer[0] == "error":
            raise answer[1]
        return answer[1]

    @contextmanager
    def _worker(self) -> Iterator[Connection]:
        with self._lock:
            worker = self._idle.pop() if self._idle else self._new_worker()
        try:
            yield worker
        except BaseException:
            worker.close()  # at which it stops
            raise
        with self._lock:
            self._idle.append(worker)
            if not self._sweeper:
                self._sweeper = threading.Timer(IDLE_S, self._dismiss_idle)
                self._sweeper.daemon = True
                self._sweeper.start()

    def _new_worker(self) -> Connection:
        ours, theirs = socket.socketpair()
        with ours, theirs:
            try:
                socket.send_fds(self._nursery, [b"."], [theirs.fileno()])
            except OSError:
                os.kill(os.getpid(), signal.SIGTERM)  # only a new start gives a process that is safe to fork
                raise UnavailableError("the service has lost the parent of its workers, and stops") from None
            return Connection(ours.detach())

    def _dismiss_idle(self) -> None:
        with self._lock:
            self._sweeper = None
            while self._idle:
                self._idle.pop().close()


def _receive(worker: Connection, cancelled: threading.Event) -> tuple[str, Any]:
    while not cancelled.is_set():
        if worker.poll(_POLL_S):
            return worker.recv()  # type: ignore[no-any-return]
    raise CancelledError


def _breed(service: socket.socket, work: Work) -> None:
    """Fork a worker for each socket that the service sends, until the service ends."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    threadpool_limits(1)
    while descriptors := socket.recv_fds(service, 1, 1)[1]:
        if os.fork() == 0:
            service.close()
            signal.signal(signal.SIGCHLD, signal.SIG_DFL)
            _run_and_exit(lambda: _serve(Connection(descriptors[0]), work))
        os.close(descriptors[0])


def _serve(service: Connection, work: Work) -> None:
    """Do one task after another. A service that no longer listens has cancelled the task, or has ended."""
    cancelled = threading.Event()

    def send(kind: str, content: object) -> None:
        try:
            service.send((kind, content))
        except OSError:
            cancelled.set()

    with suppress(EOFError, OSError, CancelledError):
        while not cancelled.is_set():
            task = service.recv()
            try:
                send("result", work(task, lambda news: send("news", news), cancelled))
            except (StudyError, ConnectionError) as error:
                send("error", error)
            except Exception as error:  # it may hold what cannot be sent
                send("error", StudyError(describe(error)))


def _run_and_exit(main: Callable[[], None]) -> NoReturn:
    """A forked process must not return into the code of the one that it was forked from."""
    try:
        main()
    except Exception:
        log.exception("a worker process failed")
    finally:
        os._exit(0)
