import signal
import subprocess
import sys

from gridmodes.deploy.child import MOST_MISSED_PROBES, Child
from gridmodes.deploy.processes import wait_until


def test_a_process_that_keeps_failing_is_retried_and_explained_by_its_latest_error(tmp_path):
    scripts = iter(["raise OSError('disk full')", "print('starting'); import no_such_solver", "input()"])

    def spawn(log):
        command = [sys.executable, "-Ic", next(scripts)]
        return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=log, stderr=log, start_new_session=True)

    child = Child("eigen", tmp_path / "eigen.log", spawn, probe=lambda: child.failed_starts == 2)

    def tended_until(condition):
        return wait_until(lambda: child.tend() or condition(), 60)

    assert tended_until(lambda: child.failed_starts == 2)
    assert child.failure.startswith("eigen exited with status 1: ModuleNotFoundError: No module named 'no_such_solver'")
    assert tended_until(lambda: child.ready)
    assert not child.failure
    child.process.communicate(b"\n")


def test_a_process_that_stops_answering_is_replaced_but_not_one_that_is_slow_now_and_then(tmp_path, monkeypatch):
    def spawn(log):
        return subprocess.Popen(["sleep", "600"], stdout=log, start_new_session=True)

    monkeypatch.setattr("gridmodes.deploy.child.PROBE_INTERVAL_S", 0)
    answers = [True, *[False] * (MOST_MISSED_PROBES - 1)] * 2 + [False]
    child = Child("eigen", tmp_path / "eigen.log", spawn, probe=lambda: answers.pop(0))
    child.start()
    first = child.process
    while answers:
        assert first.poll() is None
        child.tend()
    assert first.poll() == -signal.SIGKILL
    child.tend()
    assert child.process.poll() is None
    child.bury(child.process, "was ended by the test")
