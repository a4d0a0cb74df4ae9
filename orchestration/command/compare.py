"""The command that compares the eigenvalue methods."""

import json
from pathlib import Path

import click

from gridmodes.orchestration import client
from gridmodes.orchestration.command.output import FILE, json_option
from gridmodes.orchestration.command.study import case_study, fresh_option, run
from gridmodes.orchestration.study_file.source import Source
from gridmodes.orchestration.text import printable


@click.command()
@click.argument("case", metavar="CASE|STUDY.toml", type=FILE)
@click.argument("dynamics", metavar="[DYR]", type=FILE, nargs=-1)
@click.option("--method", "methods", multiple=True, help="A method to try; repeat it for more. All by default.")
@click.option("--time-limit", type=click.FloatRange(0, min_open=True), help="Seconds for each method; 60 by default.")
@fresh_option
@json_option
def compare(
    case: Path,
    dynamics: tuple[Path, ...],
    methods: tuple[str, ...],
    time_limit: float | None,
    fresh: bool,
    as_json: bool,
) -> None:
    """Try each eigenvalue method on a case, or on the [modes] of a study file.

    Example: gridmodes compare examples/two-area.toml
    """
    section = f"\n[compare]\nmethods = {json.dumps([printable(name) for name in methods], ensure_ascii=False)}\n"
    if time_limit:
        section += f"time_limit = {time_limit}\n"
    if case.suffix.lower() != ".toml":
        run(*case_study([case, *dynamics], section), fresh, as_json)
        return
    source = client.read_study(case)
    if dynamics:
        raise click.UsageError("a study file names its own files")
    if not source.parse().compare:
        source = Source(source.text + section, source.file_name)
    elif methods or time_limit:
        raise click.UsageError("the study file has a [compare] section: set methods and time_limit there")
    run(source, client.read_inputs(source, case.parent), fresh, as_json)
