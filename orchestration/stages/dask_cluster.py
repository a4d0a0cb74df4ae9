"""The Dask scheduler and workers of a deployment, and the way to them.

Whoever can reach either can run code there, so they always demand a certificate, even on loopback.
"""

import asyncio
import os
import signal
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

import distributed
from dask import config
from prefect_dask.task_runners import DaskTaskRunner

from gridmodes.orchestration.stages.retry import SchedulerLostError
from gridmodes.services.core.base.diagnostics import StudyError
from gridmodes.services.runtime import health, metrics
from gridmodes.services.runtime.access import listen_address
from gridmodes.services.runtime.cores import worker_count
from gridmodes.services.runtime.errors import UnreachableError
from gridmodes.services.runtime.remote import PATIENCE_S

_NO_DASHBOARD = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
_SETTINGS = {
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.scheduler.worker-saturation": 1.0,  # a batch goes to the first worker that is free
    "distributed.worker.profile.enabled": False,  # nobody reads it, and it samples every thread 100 times a second
    "distributed.admin.tick.interval": "500ms",
}


class _Worker(distributed.Worker):  # type: ignore[misc]
    async def close(self, *arguments: Any, **options: Any) -> Any:
        """Without waiting for the batches under way: they go to another worker, or to this one's successor."""
        return await super().close(*arguments, **options | {"executor_wait": False})


@contextmanager
def task_runner() -> Iterator[tuple[DaskTaskRunner, int]]:
    """With how many tasks it runs at a time. Within the block, Dask's ways of losing its scheduler become our errors.

    It cancels the futures. Tornado has no error of its own for a peer that dies just before its TLS handshake.
    """
    address, lanes = _scheduler_address(), 0
    try:
        with DaskTaskRunner(address=address, client_kwargs={"security": _security(), "timeout": PATIENCE_S}) as runner:
            lanes = max(sum(runner.client.nthreads().values()), 1)
            yield runner, lanes
    except (CancelledError, ValueError, OSError) as error:
        if isinstance(error, CancelledError) or "IOStream is not idle" in str(error):
            raise SchedulerLostError("the Dask scheduler went away") from None
        if isinstance(error, OSError) and not lanes:
            raise UnreachableError(f"the Dask scheduler at {address} cannot be reached: {error}") from None
        raise


def serve_scheduler() -> None:
    host, port = listen_address()
    security = _security()
    _run(lambda: distributed.Scheduler(protocol="tls", host=host, port=port, security=security, **_NO_DASHBOARD))


def serve_worker() -> None:
    """Told to listen everywhere, it announces the address that leads to the scheduler. It ends when that does."""
    (host, port), address, security = listen_address(), _scheduler_address(), _security()
    import_module("gridmodes.orchestration.server.flow")  # or the first task would wait for it
    options = {
        "host": None if host == "0.0.0.0" else host,
        "port": port,
        "nthreads": worker_count(),
        "memory_limit": 0,
        **_NO_DASHBOARD,
    }
    _run(lambda: _Worker(address, security=security, **options))


def _run(make: Callable[[], Any]) -> None:
    async def main() -> None:
        async with make() as server:
            for stop in (signal.SIGTERM, signal.SIGINT):
                asyncio.get_running_loop().add_signal_handler(stop, lambda: asyncio.ensure_future(server.close()))
            probed = health.serve()
            await server.finished()
            if probed:
                probed.stop(0)

    metrics.serve()
    with config.set(_SETTINGS):
        asyncio.run(main())


def _scheduler_address() -> str:
    return f"tls://{_required('GRIDMODES_DASK_ADDRESS').removeprefix('tls://')}"


def _security() -> Any:
    folder = Path(_required("GRIDMODES_DASK_CERTIFICATES"))
    files = {"tls_ca_file": folder / "ca.crt"}
    for role in ("client", "scheduler", "worker"):
        files |= {f"tls_{role}_cert": folder / "tls.crt", f"tls_{role}_key": folder / "tls.key"}
    if missing := [file for file in files.values() if not os.access(file, os.R_OK)]:
        raise StudyError(f"Dask needs {missing[0]}, which cannot be read; deploy/make-secrets makes such a folder")
    return distributed.Security(require_encryption=True, **{name: str(file) for name, file in files.items()})


def _required(variable: str) -> str:
    if not (value := os.environ.get(variable)):
        raise StudyError(f"Dask needs {variable} to be set; see docs/deployment.md")
    return value
