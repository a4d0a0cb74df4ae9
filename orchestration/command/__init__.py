"""The `gridmodes` command. It is a thin client: its modules import nothing heavy until they need it."""

import click

from gridmodes.orchestration.command import serve, stack


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="gridmodes")
def main() -> None:
    """Power-system stability studies: critical modes, their causes and their cures."""


main.add_command(serve.serve)
main.add_command(stack.up)
main.add_command(stack.down)
main.add_command(stack.status)
main.add_command(stack.env)
