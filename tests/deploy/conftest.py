"""A second stack, beside the session's, that these tests may break."""

import json
import os
import subprocess
import sys

import pytest

from gridmodes.deploy.home import Home
from gridmodes.deploy.stack import stop


class Site:
    """The command, aimed at one home."""

    def __init__(self, path):
        self.home = Home(path)

    def spawn(self, *arguments, **variables):
        return subprocess.Popen(
            [sys.executable, "-m", "gridmodes", *map(str, arguments)],
            env=os.environ | {"GRIDMODES_HOME": str(self.home.path)} | variables,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )

    def json(self, *arguments, **variables):
        command = self.spawn(*arguments, "--json", **variables)
        output, errors = command.communicate()
        assert command.returncode == 0, errors
        return json.loads(output)

    def failure(self, *arguments, **variables):
        command = self.spawn(*arguments, **variables)
        _, errors = command.communicate()
        assert command.returncode == 1
        assert "Traceback" not in errors
        return errors


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """A home whose path is too long for a socket, has spaces and quotes, and lies in a private folder."""
    site = Site(tmp_path_factory.mktemp("site") / ("Zoë's studies, 100% " + "long " * 25) / "home")
    yield site
    stop(site.home)
