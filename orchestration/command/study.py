"""The commands that run a study."""

import json
import sys
from pathlib import Path

import click

from gridmodes.orchestration import client
from gridmodes.orchestration.command import display
from gridmodes.orchestration.command.output import FILE, echo, json_option
from gridmodes.orchestration.study_file.source import Source
from gridmodes.orchestration.text import printable
from gridmodes.services.runtime.errors import BAD_INPUT
from gridmodes.v1 import study_pb2 as proto

fresh_option = click.option("--fresh", is_flag=True, help="Recompute stages whose results are stored.")


@click.command()
@click.argument("file", metavar="STUDY.toml", type=FILE)
@fresh_option
@json_option
def study(file: Path, fresh: bool, as_json: bool) -> None:
    """Run a study file and print its findings.

    Example: gridmodes study examples/two-area.toml
    """
    source = client.read_study(file)
    run(source, client.read_inputs(source, file.parent), fresh, as_json)


@click.command()
@click.argument("case", type=FILE)
@click.argument("dynamics", metavar="[DYR]", type=FILE, nargs=-1)
@fresh_option
@json_option
def modes(case: Path, dynamics: tuple[Path, ...], fresh: bool, as_json: bool) -> None:
    """Find a case's critical modes and their participation factors.

    Example: gridmodes modes kundur.raw kundur.dyr
    """
    run(*case_study([case, *dynamics], "\n[modes]\n\n[participation]\n"), fresh, as_json)


def case_study(paths: list[Path], sections: str) -> tuple[Source, dict[str, bytes]]:
    """A study of these case files with these further sections, and the files' contents."""
    contents = {printable(str(path)): client.read_file(path) for path in paths}
    name, files = (json.dumps(value, ensure_ascii=False) for value in (printable(paths[0].stem), list(contents)))
    return Source(f"name = {name}\n\n[case]\nfiles = {files}\n{sections}"), contents


def wait_for(source: Source, contents: dict[str, bytes], fresh: bool) -> proto.Study:
    """Run a study to its end, showing its progress. An interrupt cancels it."""
    remote = client.connect()
    with display.ProgressLine() as progress:
        return client.run(remote, source, contents, fresh=fresh, watcher=progress.show)


def run(source: Source, contents: dict[str, bytes], fresh: bool, as_json: bool) -> None:
    ended = wait_for(source, contents, fresh)
    display.print_study(ended, as_json)
    if ended.status != proto.STUDY_STATUS_DONE:
        echo(f"error: {ended.error or 'the study was cancelled'}", err=True)
        sys.exit(2 if ended.error_reason == BAD_INPUT else 1)
