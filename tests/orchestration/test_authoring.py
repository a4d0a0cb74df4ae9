"""`init`, the schema, completion and the examples in `--help`."""

import json
import re
import shlex
import tomllib
from pathlib import Path

import click
import pytest
from click.testing import CliRunner
from jsonschema import Draft202012Validator

from gridmodes.orchestration.command import COMMANDS, main
from gridmodes.orchestration.study_file.schema import json_schema
from gridmodes.orchestration.study_file.source import Source

ROOT = Path(__file__).parents[2]


def call(*arguments, status=0, **variables):
    result = CliRunner().invoke(main, arguments, env=variables, prog_name="gridmodes")
    assert result.exit_code == status, result.output
    return result.output


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_init_writes_a_study_that_runs_and_overwrites_none(folder, run_study):
    call("init", "two-area")
    assert run_study((folder / "two-area.toml").read_text()).findings["stable"] == 1
    assert "there already" in call("init", "two-area", status=2)
    assert "cannot read" in call("init", "missing.raw", status=2)


def test_every_suggestion_of_init_is_a_valid_setting(folder):
    call("init", "two-area")
    text = re.sub(r"^# (?=\[|\w+ = )", "", (folder / "two-area.toml").read_text(), flags=re.MULTILINE)
    study = Source(text).parse()
    assert study.controller and study.map and study.sweep and study.case.outages


def test_init_names_files_from_where_the_study_lies(folder):
    (folder / "studies").mkdir()
    for name in ('a "$b".raw', 'a "$b".dyr', "alone.raw"):
        (folder / name).touch()
    call("init", 'a "$b".raw', "-o", "studies/s.toml")
    study = Source((folder / "studies/s.toml").read_text()).parse()
    assert study.files == ['../a "$b".raw', '../a "$b".dyr'] and study.modes
    assert "power flow alone" in call("init", "alone.raw")
    assert not Source((folder / "alone.toml").read_text()).parse().needs_dynamics


def test_the_published_schema_is_current():
    published = json.loads((ROOT / "docs/study.schema.json").read_text())
    assert published == json.loads(call("schema")), "run: ./run gridmodes schema > docs/study.schema.json"
    Draft202012Validator.check_schema(published)


@pytest.mark.parametrize("example", sorted((ROOT / "examples").glob("*.toml")), ids=lambda path: path.stem)
def test_the_schema_accepts_each_example(example):
    Draft202012Validator(json_schema()).validate(tomllib.loads(example.read_text()))


@pytest.mark.parametrize(
    ("rest", "valid"),
    [
        ("set = { exciter.'1:1'.KA = 50, 'gen.1:1.H' = 3 }", True),
        ("set = { 'gen.1:1.H' = 'three' }", False),
        ("loads = 'constant'", False),
        ("[mode]", False),
        ("[system]\nA = [[1]]", False),
        ("[modes]\nrightmost = 0", False),
        ("[[controller]]\nname = 'c'\ninput = 'a'\noutput = 'b'\nblocks = [{ type = 'washout', T1 = 1 }]", False),
    ],
)
def test_the_schema_tells_right_from_wrong(rest, valid):
    study = tomllib.loads(f"[case]\nexample = 'smib'\n{rest}")
    assert Draft202012Validator(json_schema()).is_valid(study) == valid


@pytest.mark.parametrize("name", COMMANDS)
def test_each_help_has_an_example_that_the_command_accepts(name):
    command = main.get_command(None, name)
    assert "Example:" in call(name, "--help")
    words = re.search(rf"Example: .*?gridmodes {name}\b(.*?)(\)\"| [>|].*)?$", command.help, re.MULTILINE)[1]
    given, left_over, _ = command.make_parser(click.Context(command)).parse_args(shlex.split(words))
    assert not left_over
    assert all(isinstance(given[p.name], str | tuple | list) for p in command.params if p.required)


@pytest.mark.parametrize(
    ("typed", "offer"), [("rep", "plain,report"), ("study --fr", "plain,--fresh"), ("study tw", "file,tw")]
)
def test_completion(typed, offer):
    assert "_GRIDMODES_COMPLETE=bash_complete" in call("completion", "bash")
    place = {"COMP_WORDS": f"gridmodes {typed}", "COMP_CWORD": str(len(typed.split()))}
    assert call(_GRIDMODES_COMPLETE="bash_complete", **place).split() == [offer]
