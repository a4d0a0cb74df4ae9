"""How a command runs a study: with its progress, its findings and an exit status."""

import sys

from gridmodes.orchestration import client, reach
from gridmodes.orchestration.command import display
from gridmodes.orchestration.command.output import echo
from gridmodes.orchestration.study_file.source import Source
from gridmodes.services.runtime.errors import BAD_INPUT
from gridmodes.v1 import study_pb2 as proto


def run(source: Source, contents: dict[str, bytes], fresh: bool, as_json: bool) -> None:
    ended = wait_for(source, contents, fresh)
    display.print_study(ended, as_json)
    exit_unless_done(ended)


def wait_for(source: Source, contents: dict[str, bytes], fresh: bool = False) -> proto.Study:
    """Run a study to its end, showing its progress. An interrupt cancels it."""
    remote = client.connect(stack := reach.chosen())
    with display.ProgressLine() as progress:
        return client.run(remote, source, contents, fresh=fresh, watcher=progress.show, home=stack.home)


def exit_unless_done(study: proto.Study) -> None:
    if study.status != proto.STUDY_STATUS_DONE:
        echo(f"error: {study.error or 'the study was cancelled'}", err=True)
        sys.exit(2 if study.error_reason == BAD_INPUT else 1)
