"""The commands that help to write study files and commands. None of them needs the stack."""

import json
import os
import shlex
from pathlib import Path
from string import Template

import click
from click.shell_completion import get_completion_class

from gridmodes import examples
from gridmodes.orchestration import client
from gridmodes.orchestration.command.output import FILE, echo, echo_json, json_option
from gridmodes.orchestration.study_file.schema import json_schema
from gridmodes.orchestration.text import printable
from gridmodes.services.core.diagnostics import InputError


@click.command()
@click.argument("case", type=FILE)
@click.argument("dynamics", metavar="[DYR]", type=FILE, nargs=-1)
@click.option("--output", "-o", metavar="STUDY.toml", type=FILE, help="By default the case's name, in this folder.")
@json_option
def init(case: Path, dynamics: tuple[Path, ...], output: Path | None, as_json: bool) -> None:
    """Write a commented study file to start from. CASE is a file, or the name of a bundled example.

    Example: gridmodes init kundur.raw kundur.dyr
    """
    output = output or Path(f"{case.stem}.toml")
    if str(case).lower() in examples.names() and not (case.is_file() or dynamics):
        source, dynamic = f"example = {_toml(str(case).lower())}", True
    else:
        paths = [case, *(dynamics or _dyr_beside(case))]
        dynamic = any([_has_machines(path) for path in paths])  # noqa: C419  (each must be readable)
        folder = output.parent.resolve()
        source = f"files = {_toml([os.path.relpath(path.parent.resolve() / path.name, folder) for path in paths])}"
    template = Template(Path(__file__).with_name("template.toml").read_text(encoding="utf-8"))
    _create(
        output, template.substitute(name=_toml(printable(case.stem)), source=source, switch="" if dynamic else "# ")
    )
    if as_json:
        echo_json({"file": str(output)})
    else:
        doubt = "" if dynamic else " It asks for the power flow alone, since no dynamic data came with the case."
        echo(f"Wrote {output}.{doubt} Run it with: gridmodes study {shlex.quote(str(output))}")


def _dyr_beside(case: Path) -> list[Path]:
    if case.suffix.lower() not in (".raw", ".rawx"):
        return []
    return [path for path in (case.with_suffix(".dyr"), case.with_suffix(".DYR")) if path.is_file()][:1]


def _has_machines(path: Path) -> bool:
    return b"Syn.con" in client.read_file(path) or path.suffix.lower() in (".dyr", ".grid")


def _toml(value: str | list[str]) -> str:
    return json.dumps(value, ensure_ascii=False)


def _create(path: Path, text: str) -> None:
    try:
        with path.open("x", encoding="utf-8", errors="replace") as file:
            file.write(text)
    except FileExistsError:
        raise InputError(f"'{path}' is there already; name another file with --output") from None
    except OSError as error:
        raise InputError(f"cannot write '{path}': {error.strerror}") from None


@click.command()
@json_option
def schema(as_json: bool) -> None:
    """Print the JSON Schema of study files, for an editor to complete and check them.

    Example: gridmodes schema > study.schema.json
    """
    click.echo(json.dumps(json_schema(), indent=None if as_json else 2))


@click.command()
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
@click.pass_context
def completion(context: click.Context, shell: str) -> None:
    """Print the script with which a shell completes commands, options and files.

    Example: eval "$(gridmodes completion bash)"
    """
    completer = get_completion_class(shell)
    assert completer
    click.echo(completer(context.find_root().command, {}, "gridmodes", "_GRIDMODES_COMPLETE").source())
