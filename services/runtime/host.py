"""Runs one service: its calls behind the token, health and reflection beside them, until it is told to stop."""

import hmac
import inspect
import logging
import os
import signal
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import grpc
from google.protobuf import message_factory
from google.protobuf.descriptor import MethodDescriptor, ServiceDescriptor
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection

from gridmodes.services.core.diagnostics import InputError, StudyError
from gridmodes.services.runtime.errors import to_status
from gridmodes.services.runtime.remote import MAX_MESSAGE_BYTES, is_loopback
from gridmodes.services.runtime.stage import start_workers

MOST_CALLS = 256  # at a time; most of them only wait
GRACE_S = 2

log = logging.getLogger(__name__)


def serve(proto: Any, *handlers: Callable[..., Any], warm_up: Callable[[], object] | None = None) -> None:
    """Serve the service of a generated module. `find_modes` handles `FindModes`, and so on for each of its calls.

    A handler takes the request, and the gRPC context if it has a second parameter. The port opens after `warm_up`.
    """
    [service] = proto.DESCRIPTOR.services_by_name.values()
    listen = os.environ.get("GRIDMODES_LISTEN", "127.0.0.1:0")
    credentials = _credentials(listen)
    if warm_up:
        warm_up()
    start_workers()
    named = {handler.__name__.title().replace("_", ""): handler for handler in handlers}
    server = build(service, named, os.environ["GRIDMODES_TOKEN"])
    try:
        port = server.add_secure_port(listen, credentials) if credentials else server.add_insecure_port(listen)
    except RuntimeError:
        raise StudyError(f"cannot listen on {listen}: the address is in use or not valid") from None
    for stop in (signal.SIGTERM, signal.SIGINT):
        signal.signal(stop, lambda *_: server.stop(GRACE_S))
    server.start()
    log.info("%s listens on %s:%d", service.name, listen.rpartition(":")[0], port)
    server.wait_for_termination()


def build(service: ServiceDescriptor, handlers: Mapping[str, Callable[..., Any]], token: str) -> grpc.Server:
    options = (("grpc.max_receive_message_length", MAX_MESSAGE_BYTES), ("grpc.so_reuseport", 0))
    server = grpc.server(ThreadPoolExecutor(MOST_CALLS), options=options, maximum_concurrent_rpcs=MOST_CALLS)
    calls = {method.name: _call(method, handlers[method.name], token) for method in service.methods}
    server.add_generic_rpc_handlers([grpc.method_handlers_generic_handler(service.full_name, calls)])
    checker = health.HealthServicer()
    checker.set(service.full_name, health_pb2.HealthCheckResponse.SERVING)
    health_pb2_grpc.add_HealthServicer_to_server(checker, server)
    reflection.enable_server_reflection([service.full_name, health.SERVICE_NAME, reflection.SERVICE_NAME], server)
    return server


def _call(method: MethodDescriptor, handler: Callable[..., Any], token: str) -> Any:
    arity = len(inspect.signature(handler, follow_wrapped=False).parameters)

    def answer(request: Any, context: grpc.ServicerContext) -> Any:
        with _guarded(context, token):
            return handler(*(request, context)[:arity])

    def answer_stream(request: Any, context: grpc.ServicerContext) -> Iterator[Any]:
        with _guarded(context, token):
            yield from handler(*(request, context)[:arity])

    shape = "_".join("stream" if streams else "unary" for streams in (method.client_streaming, method.server_streaming))
    return getattr(grpc, f"{shape}_rpc_method_handler")(
        answer_stream if method.server_streaming else answer,
        message_factory.GetMessageClass(method.input_type).FromString,
        message_factory.GetMessageClass(method.output_type).SerializeToString,
    )


@contextmanager
def _guarded(context: grpc.ServicerContext, token: str) -> Iterator[None]:
    offered = str(dict(context.invocation_metadata()).get("authorization", ""))
    if not hmac.compare_digest(offered.encode(), f"Bearer {token}".encode()):
        context.abort(
            grpc.StatusCode.UNAUTHENTICATED, "send the header `authorization: Bearer TOKEN`; see `gridmodes env`"
        )
    try:
        yield
    except grpc.RpcError:
        raise  # the caller has gone
    except Exception as error:
        context.abort_with_status(to_status(error))


def _credentials(listen: str) -> grpc.ServerCredentials | None:
    """TLS, if it is set up. Without it only loopback is allowed."""
    if (key := os.environ.get("GRIDMODES_TLS_KEY")) and (certificate := os.environ.get("GRIDMODES_TLS_CERT")):
        return grpc.ssl_server_credentials([(Path(key).read_bytes(), Path(certificate).read_bytes())])
    if is_loopback(listen):
        return None
    raise InputError(f"'{listen}' is not on loopback, so it needs TLS: set GRIDMODES_TLS_CERT and GRIDMODES_TLS_KEY")
