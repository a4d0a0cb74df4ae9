"""Compares two stored studies."""

import uuid
from collections.abc import Callable

from gridmodes.orchestration.client import calls
from gridmodes.orchestration.client.endpoints import Endpoints
from gridmodes.v1 import study_pb2 as proto


def diff(
    stack: Endpoints, before: int, after: int, watcher: Callable[[proto.Study], object] = lambda _: None
) -> proto.Study:
    """The study that holds the comparison, once it is done. An interrupt cancels it."""
    remote = calls.connect(stack)
    queued = remote.call(proto.DiffStudiesRequest(before_id=before, after_id=after, request_id=str(uuid.uuid4())))
    ended = calls.attend(remote, queued.id, watcher, stack.home)
    if ended.status != proto.STUDY_STATUS_DONE:
        raise calls.failure_of(ended)(ended.error or "the diff was cancelled")
    return ended
