"""Runs a gRPC server until it is told to stop."""

import os
import signal
from concurrent.futures import ThreadPoolExecutor

import grpc
from grpc_health.v1 import health, health_pb2_grpc


def run() -> None:
    server = grpc.server(ThreadPoolExecutor(4))
    health_pb2_grpc.add_HealthServicer_to_server(health.HealthServicer(), server)
    server.add_insecure_port(os.environ["GRIDMODES_LISTEN"])
    signal.signal(signal.SIGTERM, lambda *_: server.stop(2))
    server.start()
    server.wait_for_termination()
