"""Takes in a study: checks its file, and stores it with the files that it names."""

import platform
from collections import Counter
from functools import cache
from importlib.metadata import version
from pathlib import PurePosixPath

from gridmodes import examples
from gridmodes.db import space
from gridmodes.db.connection import Connection, driver
from gridmodes.db.tables import criteria, files, studies
from gridmodes.orchestration.study_file import STORED, StudyFile
from gridmodes.orchestration.study_file.source import Source
from gridmodes.services.core.base.diagnostics import InputError
from gridmodes.services.runtime.errors import BAD_INPUT, BusyError
from gridmodes.v1.study_pb2 import CreateStudyRequest, StudyInput

MOST_UNFINISHED = 1000
LEAST_ROOM = 4_000_000  # bytes: a small study with its run in Prefect


def admit(connection: Connection, request: CreateStudyRequest, **values: object) -> int:
    """Queue the study, and return its id. If the queue is full, this raises and the transaction must not commit."""
    source = Source(request.study, request.file_name or Source.file_name)
    study = source.parse_new()
    space.require(driver(connection), LEAST_ROOM)
    with source.locating("case" if study.case else "system"):
        named = _gather(connection, study, {file.name: file for file in request.files})
    study_id = studies.create(
        connection,
        named,
        name=(study.name or source.stem)[:200],
        spec=source.text,
        file_name=source.file_name,
        fresh=request.fresh,
        versions=_versions(),
        request_id=request.request_id[:200] or None,
        **values,
    )
    if study.criteria:
        criteria.save(connection, study_id, study.criteria)
    if study_id in list(studies.unfinished(connection))[MOST_UNFINISHED:]:
        raise BusyError(f"{MOST_UNFINISHED:,} studies are queued or running already; try again later")
    return study_id


def refuse(connection: Connection, request: CreateStudyRequest, error: InputError, **values: object) -> int:
    """Store a study that could not be admitted, for a caller who is not there to be told."""
    study = {"name": "study", "spec": request.study, "file_name": Source.file_name, "request_id": request.request_id}
    study_id = studies.create(connection, {}, **study, **values)
    studies.finish(connection, study_id, "failed", error=str(error), error_reason=BAD_INPUT)
    return study_id


@cache
def _versions() -> str:
    packages = (f"{name} {version(name)}" for name in ("gridmodes", "numpy", "scipy", "numba", "nbklu"))
    return ", ".join([*packages, f"Python {platform.python_version()}"])


def _gather(connection: Connection, study: StudyFile, sent: dict[str, StudyInput]) -> dict[str, tuple[str, str]]:
    """The name and hash of each file. A name keeps its folder only where two would be alike without."""
    cases = (study.case, *(study.design.scenarios if study.design else ()))
    paths = [path for case in cases if case and case.example for path in examples.files(case.example)]
    named = {path.name: (path.name, files.save(connection, path.name, path.read_bytes())) for path in paths}
    short = Counter(PurePosixPath(reference).name for reference in study.files)
    for reference in study.files:
        name = PurePosixPath(reference).name if short[PurePosixPath(reference).name] == 1 else reference
        if reference.startswith(STORED):
            sha256 = reference.removeprefix(STORED).lower()
            name = files.name_of(connection, sha256)
        elif reference not in sent:
            raise InputError(
                f"the file '{reference}' was not sent with the study; name a stored one as {STORED}HASH", name=reference
            )
        elif sent[reference].HasField("sha256"):
            files.name_of(connection, sha256 := sent[reference].sha256.lower())
        else:
            sha256 = files.save(connection, name, sent[reference].content)
        named[reference] = (name, sha256)
    return named
