"""Every bundled study runs to its end. The tests of each analysis check their figures."""

import re
from pathlib import Path

import pytest

import gridmodes
from tests.public_data import shared

EXAMPLES = sorted((Path(__file__).parents[2] / "examples").glob("*.toml"))


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_it_runs(path, stack, query):
    for file in re.findall(r'"[./]*shared/([^"]+)"', path.read_text()):
        shared(file)
    study = gridmodes.Client().run(path)
    [row] = query("select status, error from studies where id = %s", study.id)
    assert row == {"status": "done", "error": None}
    assert not query("select 1 from findings where study_id = %s and name = 'complete' and value = 0", study.id)
