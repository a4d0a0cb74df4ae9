"""Runs the `gridmodes` command in a copy of this process, so that the services hold their libraries in memory once.

The process that is copied must have no thread and no connection, and must never have called gRPC.
"""

import gc
import os
import runpy
import signal
import sys
import traceback
from collections.abc import Mapping
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import IO, NoReturn

SHARED = ("grpc", "numba", "scipy.interpolate", "scipy.optimize", "scipy.sparse.linalg", "sqlalchemy")


class Fork:
    """Like a `Popen` that leads its own session and writes to `log`."""

    def __init__(self, arguments: list[str], environment: Mapping[str, str], log: IO[bytes]) -> None:
        for library in SHARED:
            import_module(library)
        gc.freeze()  # or each copy's first collection would write to the pages that it shares
        self._code: int | None = None
        self.pid = os.fork()
        if not self.pid:
            _become(arguments, environment, log)

    def poll(self) -> int | None:
        return self._reap(os.WNOHANG)

    def wait(self) -> int | None:
        return self._reap(0)

    def _reap(self, options: int) -> int | None:
        if self._code is None and (ended := os.waitpid(self.pid, options))[0]:
            self._code = os.waitstatus_to_exitcode(ended[1])
        return self._code


def _become(arguments: list[str], environment: Mapping[str, str], log: IO[bytes]) -> NoReturn:
    code = 1
    try:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        os.setsid()
        for stream in (sys.stdout, sys.stderr):
            os.dup2(log.fileno(), stream.fileno())
        os.closerange(3, max(map(int, os.listdir("/dev/fd"))) + 1)  # noqa: PTH208
        with suppress(OSError):
            Path("/proc/self/comm").write_text(arguments[-1])  # its name in `top`
        os.environ.clear()
        os.environ.update(environment)
        sys.argv[1:] = arguments
        runpy.run_module("gridmodes", run_name="__main__")
    except SystemExit as ending:
        code = int(ending.code or 0)
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(code)
