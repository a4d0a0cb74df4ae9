"""Starting, breaking and stopping a stack. A start is dear, so the tests share one home."""

import json
import os
import signal
import subprocess
import sys
import urllib.request
from pathlib import Path

import psutil
import psycopg
import pytest
from msgspec.structs import replace

from gridmodes.deploy import processes
from gridmodes.deploy.health import status_of
from gridmodes.deploy.home import Home, State
from gridmodes.deploy.stack import stop
from gridmodes.services import SERVICES


def parts(status):
    return status["services"] + status["infrastructure"]


def column(status, key):
    return {part["name"]: part[key] for part in parts(status)}


def everything_in(status):
    supervisor = psutil.Process(status["supervisor_pid"])
    return [processes.identify(process.pid) for process in (supervisor, *supervisor.children())]


def test_two_commands_at_once_start_one_stack_beside_another(site, stack, home):
    commands = [site.spawn("up", "--json") for _ in range(2)]
    outputs, errors = zip(*(command.communicate() for command in commands), strict=True)
    assert all(outputs), errors
    first, second = map(json.loads, outputs)
    assert first == second
    assert [service["name"] for service in first["services"]] == list(SERVICES)
    assert all(column(first, "healthy").values())
    assert not set(column(first, "address").values()) & set(stack.addresses.values())
    assert first["database_url"] != stack.database_url
    assert all(service.healthy for service in status_of(home).services)


def test_killed_processes_come_back_at_their_addresses_and_run_a_study(site):
    before = site.json("up")
    with psycopg.connect(before["database_url"]) as connection:
        connection.execute("CREATE TABLE kept AS SELECT 42 AS answer")
    killed = {name: pid for name, pid in column(before, "pid").items() if name in ("postgres", "prefect", "eigen")}
    for pid in killed.values():
        os.kill(pid, signal.SIGKILL)
    assert processes.wait_until(lambda: not any(map(psutil.pid_exists, killed.values())), 30)
    assert processes.wait_until(lambda: not site.home.state().ready, 30)

    after = site.json("up", "--ui")
    assert all(column(after, "healthy").values())
    assert column(after, "address") == column(before, "address")
    assert {name for name, pid in column(after, "pid").items() if pid != column(before, "pid")[name]} == set(killed)
    with psycopg.connect(before["database_url"]) as connection:
        assert connection.execute("SELECT answer FROM kept").fetchall() == [(42,)]
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    page = urllib.request.Request(after["prefect_url"].removesuffix("api"), headers={"Accept": "text/html"})
    assert b"<title>Prefect" in direct.open(page).read()

    (site.venv / "study.toml").write_text('[case]\nexample = "two-area"\n[modes]\n[participation]\n')
    assert site.json("study", "study.toml")["status"] == "done"
    modes = site.json("sql", "SELECT frequency_hz FROM modes")
    assert any(0.4 < mode["frequency_hz"] < 0.7 for mode in modes)  # the textbook's inter-area mode


def test_changed_code_restarts_the_stack(site):
    old = everything_in(site.json("up"))
    with (site.packages / "gridmodes/services/eigen/server.py").open("a") as source:
        source.write("\nprint('the next release')\n")
    assert all(column(site.json("up"), "healthy").values())
    assert "the next release" in site.home.log("eigen").read_text()
    assert not any(map(processes.alive, old))


def test_a_killed_supervisor_is_replaced_on_another_database_and_down_ends_it_all(site, database_url):
    before = site.json("up")
    old = everything_in(before)
    os.kill(before["supervisor_pid"], signal.SIGKILL)
    assert processes.wait_until(lambda: not site.home.supervised(), 30)

    status = site.json("up", GRIDMODES_DATABASE_URL=database_url, GRIDMODES_TLS_CERT="of another stack")
    assert not any(map(processes.alive, old))
    assert all(column(status, "healthy").values())
    assert column(status, "address") == column(before, "address")
    assert status["database_url"] == database_url
    with psycopg.connect(database_url) as connection:
        assert connection.execute("SELECT count(*) FROM studies").fetchone() == (0,)

    running = everything_in(status)
    assert site.json("down") == {"stopped": True}
    assert not any(map(processes.alive, running))
    assert not Path(column(status, "address")["postgres"]).exists()
    assert site.json("status")["services"] == []
    assert site.json("down") == {"stopped": False}


def test_a_database_that_cannot_be_reached_is_named_without_its_password(site, tmp_path):
    errors = site.failure("up", GRIDMODES_DATABASE_URL=f"postgresql://me:hunter2@/grid?host={tmp_path}")
    assert "the database cannot be reached" in errors
    assert "hunter2" not in errors + site.home.log("supervisor").read_text()
    assert not site.json("status")["running"]


def test_a_server_that_cannot_start_gives_the_cause_from_its_log(site):
    site.failure("up", GRIDMODES_DATABASE_URL="postgresql://me:%zz@/grid")  # leaves a cluster, and no stack
    settings = site.home.postgres / "postgresql.auto.conf"
    settings.write_text("wal_level = plenty\n")
    errors = site.failure("up")
    settings.write_text("")
    assert "postgres exited" in errors
    assert "configuration file" in errors
    assert str(site.home.log("postgres")) in errors


@pytest.mark.parametrize("change", [{"boot": "an earlier boot"}, {"seconds_after_boot": 0.5}])
def test_a_stale_record_never_signals_the_process_that_now_has_its_number(tmp_path, change):
    home = Home(tmp_path)
    home.create()
    with subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE, start_new_session=True) as stranger:
        stale = replace(processes.identify(stranger.pid), **change)
        home.publish(State(str(home.path), supervisor=stale, processes={"eigen": stale, "postgres": stale}, ready=True))
        assert not stop(home)
        stranger.communicate(b"\n")
    assert stranger.returncode == 0
