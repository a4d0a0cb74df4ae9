"""`python -m gridmodes` is the `gridmodes` command."""

from gridmodes.orchestration.command import main

main(prog_name="gridmodes")
