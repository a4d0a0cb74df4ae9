"""What Compose and Kubernetes run, as plain processes on loopback. Only Prefect's server is the local stack's."""

import os
import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import psycopg
import pytest

from gridmodes import Client
from gridmodes.db import migrate
from gridmodes.deploy import processes

MAKE_SECRETS = Path(__file__).parents[2] / "deploy/make-secrets"
SERVICES = ("ingestion", "linearization", "eigen", "participation", "study")
PROCESSES = {name: name for name in (*SERVICES, "dask-scheduler")} | {
    "eigen-2": "eigen",
    "worker-1": "dask-worker",
    "worker-2": "dask-worker",
}
SWEEP = "[case]\nexample = 'two-area'\n[modes]\n[sweep]\noutages = 'branches'\nparameter = 'gen.1:1.H'\nvalues = [5, 7]"


def free_ports(names):
    with ExitStack() as sockets:
        return {name: sockets.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1] for name in names}


@pytest.fixture
def topology(stack, database_url, tmp_path):
    """The address of the orchestrator, which serves TLS. Each process logs to `tmp_path`."""
    migrate.upgrade(database_url)
    subprocess.run([MAKE_SECRETS, secrets := tmp_path / "secrets"], check=True, capture_output=True)
    ports = free_ports(PROCESSES)
    variables = {
        **os.environ,
        **stack.variables(),
        **{f"GRIDMODES_{name.upper()}_ADDRESS": f"127.0.0.1:{ports[name]}" for name in SERVICES},
        "GRIDMODES_EIGEN_ADDRESS": f"ipv4:127.0.0.1:{ports['eigen']},127.0.0.1:{ports['eigen-2']}",
        "GRIDMODES_DASK_ADDRESS": f"127.0.0.1:{ports['dask-scheduler']}",
        "GRIDMODES_DASK_CERTIFICATES": str(secrets),
        "GRIDMODES_DATABASE_URL": database_url,
        "GRIDMODES_WORKERS": "1",
        "no_proxy": "127.0.0.1",
    }
    with ExitStack() as running:
        for name, service in PROCESSES.items():
            log = running.enter_context((tmp_path / f"{name}.log").open("wb"))
            command = [sys.executable, "-m", "gridmodes", "serve", service]
            own = variables | {"GRIDMODES_LISTEN": f"127.0.0.1:{ports[name]}"}
            if name == "study":
                own |= {"GRIDMODES_TLS_CERT": str(secrets / "tls.crt"), "GRIDMODES_TLS_KEY": str(secrets / "tls.key")}
            process = subprocess.Popen(command, env=own, stdout=log, stderr=log, start_new_session=True)
            running.callback(process.wait)
            running.callback(processes.kill_group, process.pid)
        for name, port in ports.items():
            assert processes.wait_until(lambda port=port: listens(port), 200), processes.cause_in(
                tmp_path / f"{name}.log"
            )
        yield f"localhost:{ports['study']}"


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def test_a_sweep_on_dask_and_replicas_gives_the_results_of_the_local_one(
    topology, stack, database_url, run_study, query, tmp_path
):
    subprocess.run([MAKE_SECRETS, tmp_path / "foreign"], check=True, capture_output=True)
    with pytest.raises(ConnectionError, match="CERTIFICATE_VERIFY_FAILED"):
        Client(topology, token=stack.token, ca_file=tmp_path / "foreign/ca.crt")
    study = Client(topology, token=stack.token, ca_file=tmp_path / "secrets/ca.crt", database_url=database_url).run(
        SWEEP
    )
    assert study.model().A.shape[0] == study.findings["variables"]
    ranking = "select status, damping from contingencies where study_id = %s order by position"
    with psycopg.connect(database_url) as connection:
        found = connection.execute(ranking, [study.id]).fetchall()
    expected = query(ranking, run_study(SWEEP).id)
    assert len(found) == 24
    assert found == [(row["status"], pytest.approx(row["damping"])) for row in expected]
    for name in ("eigen", "eigen-2", "worker-1", "worker-2"):
        sign = "FindModes" if name.startswith("eigen") else "Finished in state Completed"
        assert sign in (tmp_path / f"{name}.log").read_text(), f"{name} did no work"
    assert "0.0.0.0" not in (tmp_path / "worker-1.log").read_text()
