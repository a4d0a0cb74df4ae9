"""Holds each release to the public surface of those before it, and the manual to that surface."""

import re
from pathlib import Path

import pytest

from tests.surface.listing import REQUIRED, surface

ROOT = Path(__file__).parents[2]
PROMISED = set(Path(__file__).with_name("promised.txt").read_text(encoding="utf-8").splitlines())
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.fixture(scope="module")
def offered(stack):
    return set(surface())


def test_no_promise_is_broken(offered):
    assert sorted(line for line in PROMISED - offered if not line.endswith(REQUIRED)) == []


def test_nothing_more_is_demanded_of_old_callers(offered):
    demands = (line.removesuffix(REQUIRED) for line in offered - PROMISED if line.endswith(REQUIRED))
    assert [demand for demand in demands if re.sub(r"[ .][^ .]+$", "", demand) in PROMISED] == []


def test_what_is_new_is_listed(offered):
    assert sorted(offered - PROMISED) == [], "add these lines to tests/surface/promised.txt"


def test_the_manual_names_every_command_flag_key_view_call_and_method(offered):
    code = " ".join(text for page in PAGES for text in re.findall(r"(?s)```.*?```|`[^`\n]+`", page.read_text()))
    named = set(re.findall(r"-*\w[\w/-]*", code))
    lines = (line for line in offered if re.fullmatch(r"(command|key|view|python|deployment) \S+( -\S+)?|rpc .*", line))
    last = {re.findall(r"-*\w[\w/-]*", line.partition(" takes ")[0])[-1]: line for line in lines}
    assert sorted(line for name, line in last.items() if name not in named) == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_each_link_of_the_manual_leads_somewhere(page):
    def anchors(target):
        headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
        return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}

    prose = re.sub(r"(?s)```.*?```", "", page.read_text())
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / file if file else page
        assert target.exists() and (not anchor or anchor in anchors(target)), f"{file}#{anchor}"
