"""Outlasts the restart of a service or of the database."""

import time
from collections.abc import Callable, Sequence
from typing import TypeVar

from gridmodes.services.core.base.settings import RETRYING
from gridmodes.services.runtime.errors import UnavailableError, UnreachableError

T = TypeVar("T")

RETRY_DELAYS_S = tuple((RETRYING.given() or 30) * 2**k / 63 for k in range(6))  # each twice the last


class SchedulerLostError(UnavailableError):
    """Dask's scheduler has gone, and the batches with it. They must be sent again."""


def retried(
    action: Callable[[], T], on: type[ConnectionError] = ConnectionError, delays_s: Sequence[float] = RETRY_DELAYS_S
) -> T:
    """Repeat an action while a service or the database is away, but not once one has been waited for in vain."""
    for delay in delays_s:
        try:
            return action()
        except UnreachableError:
            raise
        except on:
            time.sleep(delay)
    return action()
