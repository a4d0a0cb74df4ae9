"""The command that lists everything doubtful in a case."""

import json
import sys
from pathlib import Path

import click

from gridmodes.orchestration import client
from gridmodes.orchestration.command import display
from gridmodes.orchestration.command.output import FILE, echo, echo_json, json_option
from gridmodes.orchestration.command.study import wait_for
from gridmodes.orchestration.study_file.source import Source
from gridmodes.orchestration.text import counted, printable
from gridmodes.services.core.diagnostics import Note, Origin
from gridmodes.services.runtime.errors import BAD_INPUT
from gridmodes.v1 import study_pb2 as proto


@click.command()
@click.argument("case", type=FILE)
@click.argument("dynamics", metavar="[DYR]", type=FILE, nargs=-1)
@json_option
def check(case: Path, dynamics: tuple[Path, ...], as_json: bool) -> None:
    """List everything doubtful in a case's data, its power flow and the start of its models.

    Example: gridmodes check kundur.raw kundur.dyr
    """
    contents = {printable(str(path)): client.read_file(path) for path in (case, *dynamics)}
    name = f"check of {printable(case.stem)}"
    study = furthest = _run(name, contents, "error")
    if study.error_reason == BAD_INPUT and "unknown_models" in study.error:
        furthest = _run(name, contents, "skip")  # to list the rest as well
    errors = list(dict.fromkeys(ended.error for ended in (study, furthest) if ended.error))
    order = {file: position for position, file in enumerate(contents)}
    found = sorted(furthest.warnings, key=lambda warning: (order.get(warning.file, len(order)), warning.line))
    warnings = [str(Note(w.message, Origin(w.file, w.line) if w.file else None)) for w in found]
    if as_json:
        echo_json(display.brief(study) | {"error": "\n".join(errors) or None, "warnings": warnings})
    else:
        echo("\n".join([*warnings, f"{counted(len(warnings), 'warning')}, {counted(len(errors), 'error')}."]))
    for error in errors:
        echo(f"error: {error}", err=True)
    if study.status != proto.STUDY_STATUS_DONE:
        sys.exit(2 if study.error_reason == BAD_INPUT else 1)


def _run(name: str, contents: dict[str, bytes], unknown_models: str) -> proto.Study:
    title, files = (json.dumps(value, ensure_ascii=False) for value in (name, list(contents)))
    text = f'name = {title}\n\n[case]\nfiles = {files}\nunknown_models = "{unknown_models}"\n\n[check]\n'
    return wait_for(Source(text), contents, fresh=False)
