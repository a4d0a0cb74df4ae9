"""The calling side of StudyService: sends a study with its files, and follows it to its end."""

import os
import time
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path

from gridmodes.deploy.home import Home
from gridmodes.orchestration.client.endpoints import Endpoints, chosen
from gridmodes.orchestration.results.text import printable
from gridmodes.orchestration.results.warning_kinds import notes_of
from gridmodes.orchestration.stages.retry import retried
from gridmodes.orchestration.study_file import STORED
from gridmodes.orchestration.study_file.source import MAX_STUDY_BYTES, Source, decode
from gridmodes.services.core.base.diagnostics import InputError, StudyError
from gridmodes.services.core.base.inputs import read_file
from gridmodes.services.runtime.errors import BAD_INPUT, UnavailableError, UnreachableError
from gridmodes.services.runtime.remote import MAX_MESSAGE_BYTES, PATIENCE_S, Remote
from gridmodes.v1 import study_pb2 as proto
from gridmodes.v1.ingestion_pb2 import UploadFileRequest

_UNFINISHED = (proto.STUDY_STATUS_QUEUED, proto.STUDY_STATUS_RUNNING)
_RESTART_S = 3
_PIECE_BYTES = 1 << 20
_RETRY_DELAYS_S = (0.2, 0.5, 1, 1, 2, 2, 4, 4, 8, 8, 15, 15)


def connect(reach: Endpoints | None = None) -> Remote:
    """The services of a stack, by default the chosen one. A deployed one must answer at once."""
    reach = reach or chosen()
    remote = Remote(reach.addresses, reach.token, reach.authority)
    if not reach.home:
        try:
            remote.probe("study")
        except UnavailableError as error:
            address = reach.addresses["study"]
            source = " (GRIDMODES_STUDY_ADDRESS)" * (address == os.environ.get("GRIDMODES_STUDY_ADDRESS"))
            raise UnreachableError(f"the stack at {address}{source} cannot be reached: {error}") from None
    return remote


def read_study(file: Path) -> Source:
    return Source(decode(read_file(file, MAX_STUDY_BYTES, piped=True)), printable(str(file)))


def read_inputs(source: Source, folder: Path, at_hand: Mapping[str, bytes] | None = None) -> dict[str, bytes]:
    """Check a study file, and read the files that it names, but for those at hand."""
    contents = dict(at_hand or {})
    for name in source.parse_new().files:
        try:
            if not (name.startswith(STORED) or name in contents):
                contents[name] = read_file(folder / name)
        except InputError as error:
            raise source.located(InputError(error.message, name=name), "case") from None
    return contents


def submit(remote: Remote, source: Source, contents: Mapping[str, bytes], *, fresh: bool = False) -> int:
    """Queue a study, and return its id."""
    request = proto.CreateStudyRequest(
        study=source.text, file_name=source.file_name, fresh=fresh, request_id=str(uuid.uuid4())
    )

    def send() -> proto.Study:
        del request.files[:]
        for name, content in contents.items():
            request.files.append(_sent(remote, name, content))
        if request.ByteSize() > MAX_MESSAGE_BYTES:
            raise InputError(f"a study for a remote stack may have {MAX_MESSAGE_BYTES >> 20} MiB of files")
        study: proto.Study = remote.call(request)
        return study

    return retried(send, UnavailableError, _RETRY_DELAYS_S).id


def _sent(remote: Remote, name: str, content: bytes) -> proto.StudyInput:
    """A file goes ahead in pieces where it can, and otherwise with the study."""
    if not remote.reaches("ingestion"):
        return proto.StudyInput(name=name, content=content)
    pieces = (content[start : start + _PIECE_BYTES] for start in range(0, len(content), _PIECE_BYTES))
    rest = (UploadFileRequest(content=piece) for piece in pieces)
    return proto.StudyInput(name=name, sha256=remote.upload(UploadFileRequest(name=Path(name).name), rest).sha256)


def follow(
    remote: Remote, study_id: int, watcher: Callable[[proto.Study], object], home: Home | None = None
) -> proto.Study:
    """Wait for a study's end, telling `watcher` of its progress. `home` is that of a local stack."""

    def watch() -> proto.Study:
        try:
            for study in remote.stream(proto.WatchStudyRequest(id=study_id)):
                if study.status not in _UNFINISHED:
                    return study  # type: ignore[no-any-return]
                watcher(study)
            raise UnavailableError("the study service stopped")
        except UnavailableError:
            if home and _has_stopped(remote, home):
                raise UnreachableError("the local stack was stopped") from None
            raise

    try:
        return retried(watch, UnavailableError, _RETRY_DELAYS_S)
    except UnavailableError as error:
        later = f"Study {study_id} resumes when the stack is back; then see: gridmodes show {study_id}"
        raise UnreachableError(f"{error}. {later}") from None


def _has_stopped(remote: Remote, home: Home) -> bool:
    """Wait until the orchestrator answers again, or the supervisor has been gone for longer than a restart takes."""
    started = last_seen = time.monotonic()
    while (now := time.monotonic()) < started + PATIENCE_S:
        with suppress(UnavailableError):
            remote.probe("study")
            break
        if home.supervised():
            last_seen = now
        elif now > last_seen + _RESTART_S:
            return True
        time.sleep(0.2)
    return False


def run(
    remote: Remote,
    source: Source,
    contents: Mapping[str, bytes],
    *,
    fresh: bool = False,
    watcher: Callable[[proto.Study], object] = lambda _: None,
    home: Home | None = None,
) -> proto.Study:
    """Run a study to its end. An interrupt cancels it."""
    return attend(remote, submit(remote, source, contents, fresh=fresh), watcher, home)


def attend(remote: Remote, study_id: int, watcher: Callable[[proto.Study], object], home: Home | None) -> proto.Study:
    """As `follow`, but an interrupt cancels the study."""
    try:
        return follow(remote, study_id, watcher, home)
    except KeyboardInterrupt:
        cancelled: proto.Study = remote.call(proto.CancelStudyRequest(id=study_id))
        return cancelled


def failure_of(study: proto.Study) -> type[StudyError]:
    """The error to raise for a study that is not done."""
    return InputError if study.error_reason == BAD_INPUT else StudyError


def require_ended(study: proto.Study) -> None:
    if study.status in _UNFINISHED:
        raise StudyError(f"study {study.id} is still {status_of(study)}")


def status_of(study: proto.Study) -> str:
    return proto.StudyStatus.Name(study.status).removeprefix("STUDY_STATUS_").lower()


def warnings_of(study: proto.Study) -> list[str]:
    return list(map(str, notes_of(study)))


def newest(remote: Remote, parent_id: int = 0) -> Iterator[proto.Study]:
    """The variants of that sweep, or else the studies that are no variants."""
    request = proto.ListStudiesRequest(page_size=500, parent_id=parent_id)
    while True:
        page = remote.call(request)
        yield from page.studies
        if not page.next_page_token:
            return
        request.page_token = page.next_page_token
