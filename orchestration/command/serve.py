"""`gridmodes serve`."""

import os
from importlib import import_module

import click

from gridmodes.deploy.prefect_server import NO_TELEMETRY
from gridmodes.deploy.stack import ensure_running
from gridmodes.services import SERVICES
from gridmodes.services.runtime import access, logs

DASK = ("dask-scheduler", "dask-worker")


@click.command()
@click.argument("service", type=click.Choice([*SERVICES, *DASK]))
def serve(service: str) -> None:
    """Run one service in the foreground, at the address in GRIDMODES_LISTEN.

    It uses the local stack's token and database unless GRIDMODES_TOKEN and GRIDMODES_DATABASE_URL are both set.

    Example: GRIDMODES_LISTEN=127.0.0.1:50051 gridmodes serve eigen
    """
    if service not in DASK:  # which has certificates of its own
        access.tls_files(access.listen_address()[0])  # a refusal need not wait for the local stack
    if not (os.environ.get("GRIDMODES_TOKEN") and os.environ.get("GRIDMODES_DATABASE_URL")):
        os.environ.update({name: os.environ.get(name) or value for name, value in ensure_running().variables().items()})
    os.environ.update(NO_TELEMETRY)
    logs.configure(service)
    if service in DASK:
        getattr(import_module("gridmodes.orchestration.dask_cluster"), service.replace("dask-", "serve_"))()
    else:
        package = "orchestration" if service == "study" else f"services.{service}"
        import_module(f"gridmodes.{package}.server").serve()
    os._exit(0)  # without waiting for work under way: it has committed nothing, and is retried
