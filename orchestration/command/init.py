"""`gridmodes init`."""

import os
import shlex
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from gridmodes.orchestration.client import calls
from gridmodes.orchestration.client.reading import RemoteReader
from gridmodes.orchestration.command.check import checked
from gridmodes.orchestration.command.options import FILE, case_argument, frequency_option, json_option, skip_option
from gridmodes.orchestration.command.output import answer, echo
from gridmodes.orchestration.command.subject import Subject, case_of, system_of
from gridmodes.orchestration.results.text import counted, printable
from gridmodes.services.core.base.diagnostics import InputError
from gridmodes.v1 import study_pb2 as proto

_MATRICES = "AEBCD"
_DYNAMICS = {".raw": ".dyr", ".rawx": ".dyr", ".epc": ".dyd"}


@click.command()
@case_argument
@click.option("--output", "-o", metavar="STUDY.toml", type=FILE, help="By default the case's name, in this folder.")
@skip_option
@frequency_option
@json_option
def init(
    paths: tuple[Path, ...], output: Path | None, skip_unknown: bool, frequency_hz: float | None, as_json: bool
) -> None:
    """Write a commented study file to start from.

    CASE is a network's file, the name of a bundled example, or a file of matrices. It is checked first, so that the
    file's suggestions name its own machines and branches.

    Example: gridmodes init kundur.raw kundur.dyr
    """
    from gridmodes.orchestration.command.starter import starter
    from gridmodes.orchestration.report.results import Results

    matrices = _matrices(paths)
    subject = system_of(matrices) if matrices else case_of([*paths, *_dynamics_beside(paths)])
    subject = subject.with_options(skip_unknown, frequency_hz)
    output = output or Path(f"{subject.name}.toml")
    if output.exists():
        raise InputError(f"'{output}' is there already; name another file with --output")
    strict, study = checked(subject)
    if study.status == proto.STUDY_STATUS_CANCELLED:
        raise click.Abort
    if not study.findings:  # it could not even be read
        raise calls.failure_of(study)(study.error)
    keys = _seen_from(output.parent, subject) | ({} if study is strict else {"unknown_models": "skip"})
    results = Results(study, RemoteReader(calls.connect(), study.id))
    _create(output, starter(results, subject.name, subject.section, keys))
    warnings = list(_doubts(strict, study))
    for warning in warnings:
        echo(f"warning: {warning}", err=True)
    words = f"Wrote {output}. Run it with: gridmodes study {shlex.quote(str(output))}"
    answer(as_json, {"file": str(output), "warnings": warnings}, words)


def _doubts(strict: proto.Study, study: proto.Study) -> Iterator[str]:
    if study is not strict:
        yield f"{strict.error.partition('. To go on')[0]}. The file skips them."
    if study.error:
        yield f"as it stands, the study fails: {study.error}"
    elif "states" not in study.findings:
        yield "no dynamic data came with the case, so the file asks for the power flow alone"
    if study.warnings:
        yield f"the check gave {counted(len(study.warnings), 'warning')}; see: gridmodes show {study.id}"


def _dynamics_beside(paths: Sequence[Path]) -> list[Path]:
    """For a RAW or EPC file given alone, the DYR or DYD file of the same name."""
    ending = "" if paths[1:] else _DYNAMICS.get(paths[0].suffix.lower(), "")
    endings = (ending, ending.upper()) if ending else ()
    return [path for path in map(paths[0].with_suffix, endings) if path.is_file()][:1]


def _matrices(paths: Sequence[Path]) -> dict[str, Path]:
    """The file of each matrix, if these files hold a system and no grid."""
    first = paths[0]
    if first.suffix.lower() == ".mat" and not paths[1:]:
        from scipy.io import whosmat

        with suppress(Exception):  # the service that reads the file says what is wrong with it
            held = {name.upper() for name, *_ in whosmat(first)}
            return {letter: first for letter in _MATRICES if letter in held and "A" in held}
    if any(path.suffix.lower() != ".mtx" for path in paths):
        return {}
    beside = [path for letter in _MATRICES if (path := first.with_stem(letter)).is_file()]
    if not paths[1:] and first not in beside:
        return {"A": first}
    named = {path.stem[-1:].upper(): path for path in (paths if paths[1:] else beside)}
    if "A" not in named or not named.keys() <= set(_MATRICES) or len(named) < len(paths):
        raise InputError("each matrix's file must end in its letter, as in A.mtx and E.mtx, and one must be A")
    return {letter: named[letter] for letter in _MATRICES if letter in named}


def _seen_from(folder: Path, subject: Subject) -> dict[str, Any]:
    """The subject's keys, with each file named from this folder."""

    def relative(value: Any) -> Any:
        if isinstance(value, list):
            return [*map(relative, value)]
        if value not in subject.contents or Path(value).is_absolute():
            return value
        path = Path(value)
        return printable(os.path.relpath(path.parent.resolve() / path.name, folder.resolve()))

    return {key: relative(value) for key, value in subject.keys.items()}


def _create(path: Path, text: str) -> None:
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        raise InputError(f"cannot write '{path}': {error.strerror}") from None
