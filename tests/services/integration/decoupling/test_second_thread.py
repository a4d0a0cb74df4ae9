"""A refusal must not wait for the work that was started beside it."""

import threading
from concurrent.futures import CancelledError

import pytest

from gridmodes.services.core.base.diagnostics import InputError
from gridmodes.services.integration.decoupling.second_thread import SecondThread


def test_an_error_stops_the_task_under_way_and_drops_the_next():
    reported, tasks = threading.Event(), []

    def long_task():
        for _ in range(10_000):
            second.progress(0.5, "counting")
            threading.Event().wait(1e-3)

    def refuse():
        tasks.extend([second.start(long_task), second.start(long_task)])
        assert reported.wait(60)
        raise InputError("refused")

    with pytest.raises(InputError), SecondThread(lambda *_: reported.set()) as second:
        refuse()
    assert isinstance(tasks[0].exception(), CancelledError)
    assert tasks[1].cancelled()
