"""Install conda-forge packages into a prefix: `python conda_prefix.py PREFIX SPEC...`."""

import asyncio
import os
import sys
from collections.abc import Sequence
from pathlib import Path

import rattler


def install(prefix: Path, specs: Sequence[str]) -> None:
    """Make `prefix` hold `specs` and what they need. Downloads are cached beside it."""

    async def solve_and_link() -> None:
        cache = prefix.parent / "downloads"
        records = await rattler.solve(
            ["conda-forge"],
            specs,
            gateway=rattler.Gateway(cache_dir=cache / "index"),
            virtual_packages=rattler.VirtualPackage.detect(),
        )
        await rattler.install(records, prefix, cache_dir=cache / "packages", show_progress=False)

    asyncio.run(solve_and_link())


if __name__ == "__main__":
    install(Path(sys.argv[1]), sys.argv[2:])
    os._exit(0)  # the installer's threads can crash an interpreter that is shutting down
