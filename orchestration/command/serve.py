"""`gridmodes serve`."""

import click

from gridmodes.services import SERVICES


@click.command()
@click.argument("service", type=click.Choice(SERVICES))
def serve(service: str) -> None:
    """Run one service in the foreground."""
    from gridmodes.services.runtime import host

    host.run()
