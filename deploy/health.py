"""Asking each part of a stack whether it is well."""

import grpc
import psycopg
from grpc_health.v1 import health_pb2
from msgspec import Struct

from gridmodes.db.provision import connect
from gridmodes.deploy import prefect_server
from gridmodes.deploy.home import Home, State
from gridmodes.deploy.processes import alive


class Part(Struct, frozen=True):
    name: str
    address: str
    pid: int | None
    healthy: bool
    metrics_url: str | None = None


class Status(Struct, frozen=True):
    """What `gridmodes status --json` prints."""

    home: str
    running: bool = False
    services: list[Part] = []
    infrastructure: list[Part] = []
    supervisor_pid: int | None = None
    database_url: str | None = None
    prefect_url: str | None = None


def serving(address: str) -> bool:
    with grpc.insecure_channel(address, [("grpc.enable_http_proxy", 0)]) as channel:
        check: grpc.UnaryUnaryMultiCallable[bytes, bytes] = channel.unary_unary("/grpc.health.v1.Health/Check")
        try:
            answer = check(b"", timeout=5)
        except grpc.RpcError:
            return False
    return health_pb2.HealthCheckResponse.FromString(answer).status == health_pb2.HealthCheckResponse.SERVING


def accepts_connections(database_url: str) -> bool:
    try:
        connect(database_url).close()
    except psycopg.OperationalError:
        return False
    return True


def _metrics_url(state: State, service: str) -> str | None:
    port = state.ports.get(f"{service} metrics")
    return f"http://127.0.0.1:{port}/metrics" if port else None


def status_of(home: Home) -> Status:
    """Probe what runs in `home`, which may have outlived its supervisor. Nothing is started."""
    state = home.state()
    pids = {name: process.pid for name, process in state.processes.items() if alive(process)}
    supervisor = state.supervisor.pid if state.supervisor and home.supervised() else None
    stack = state.stack
    if not stack or not (pids or supervisor):
        return Status(state.home, supervisor_pid=supervisor)
    services = [
        Part(name, address, pids.get(name), serving(address), _metrics_url(state, name))
        for name, address in stack.addresses.items()
    ]
    infrastructure = [
        Part("postgres", state.socket_folder, pids.get("postgres"), accepts_connections(stack.database_url)),
        Part("prefect", stack.prefect_url, pids.get("prefect"), prefect_server.healthy(stack.prefect_url)),
    ]
    return Status(state.home, True, services, infrastructure, supervisor, stack.database_url, stack.prefect_url)
