import contextlib
import tomllib
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gridmodes import examples
from gridmodes.orchestration.study_file.lines import key_lines
from gridmodes.orchestration.study_file.source import Source, decode
from gridmodes.services.core.diagnostics import InputError, Origin

CASE = '[case]\nexample = "two-area"\n'
CONTROLLER = CASE + "[[controller]]\nname = 'c'\ninput = 'a'\noutput = 'b'\n"

AWKWARD = """\
a = '''x
[not.a.table]
'''  # b = 1
"c.d" = 1979-05-27 07:32:00.5
[t . 'u']
v = [  # ]
  1.5, { w = "]\\"", x.y = [] },
  [2],
]
[[list]]
[[list]]
k = true
[list.inner]
m = 1
"""


def test_lines_are_found_through_strings_comments_and_nesting():
    assert tomllib.loads(AWKWARD)["list"][1]["inner"] == {"m": 1}
    lines = key_lines(AWKWARD)
    assert {path: line for path, line in lines.items() if line in (1, 2, 3, 4)} == {("a",): 1, ("c.d",): 4}
    assert lines["t", "u", "v", 1, "x", "y"] == 7
    assert lines["t", "u", "v", 2, 0] == 8
    assert (lines["list", 0], lines["list", 1, "k"], lines["list", 1, "inner", "m"]) == (10, 12, 14)


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        (
            CASE + "\n[modes]\n\ndamping_bellow = 0.05",
            6,
            "unknown key 'damping_bellow' in modes; did you mean 'damping_below'?",
        ),
        (CASE + "[mode]", 3, "did you mean 'modes'?"),
        (CASE + "zzzz = 1", 3, "the keys are: files, example"),
        (
            "[system]\nA = [[1]]\ndelayed = [\n{ name = 'd', A = [[1]], tau = 1 },\n{ gian = 1 }]",
            5,
            "did you mean 'gain'?",
        ),
        ("[system]\na = [[1]]", 2, "did you mean 'A'?"),
        ("\n[system]\nE = [[1]]", 2, "system needs the key 'A'"),
        ("[system]\nA = [[1],\n[true]]", 3, "system.A[2][1]: expected a number, got true or false"),
        ("[system]\nA = [[1],\n[nan]]", 3, "is not a number"),
        (CASE + "loads = 'powr'", 3, "'powr' is not one of 'current', 'impedance', 'power'"),
        (CONTROLLER + "blocks = [{ type = 'leadlag' }]", 7, "'lead_lag'"),
        (CONTROLLER + "blocks = [{ type = 'lead_lag', T1 = 1, T22 = 1 }]", 7, "did you mean 'T2'?"),
        (CASE + "set = { 'gen.1:1.H' = 'six' }", 3, "case.set: expected a number, got a string"),
        (CASE + "loads = [0.5, 0.2, 0.2]", 3, "sum to 1"),
        (CASE + "files = ['a.raw']", 3, "not both"),
        (CASE + "[system]\nA = [[1]]", 3, "not both"),
        ("name = 'x'", 0, "is needed"),
        (CASE + "loads = impedance", 3, "not valid TOML"),
        (CASE + "outages = [", 3, "not valid TOML"),
        ("a = " + "[" * 5000, 0, "nested too deeply"),
    ],
    ids=lambda value: str(value)[-30:],
)
def test_a_fault_is_named_with_its_line(text, line, words):
    with pytest.raises(InputError) as raised:
        Source(text, "s.toml").parse()
    assert words in raised.value.message
    assert raised.value.origin == Origin("s.toml", line)


@pytest.mark.parametrize("loads", ["'current'", "[0, 1, 0]", "{ current = 1 }"])
def test_loads_are_a_word_a_list_or_a_table(loads):
    assert Source(f"{CASE}loads = {loads}").parse().case.load_shares == (0, 1, 0)


def test_a_setting_may_be_written_with_dotted_keys():
    assert Source(CASE + "set.exciter.'1:1'.KA = 5").parse().case.set == {"exciter.1:1.KA": 5}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_file_reads_alike_however_it_was_saved(encoding):
    content = f'name = "Zürich"\n{CASE}'.replace("\n", "\r\n").encode(encoding)
    assert Source(decode(content)).parse().name == "Zürich"


EXAMPLES = [path.read_text() for path in sorted(Path(examples.__file__).parent.glob("*.toml"))]


def test_every_example_is_valid():
    assert all(Source(text).parse().name for text in EXAMPLES)


@settings(max_examples=300, derandomize=True, deadline=None)
@given(
    st.sampled_from([*EXAMPLES, AWKWARD]), st.floats(0, 1), st.integers(0, 5), st.text("[]{}=,.\"'#\n\\ a1", max_size=3)
)
def test_a_damaged_file_is_read_or_refused(text, where, cut, insert):
    start = int(where * len(text))
    with contextlib.suppress(InputError):
        study = Source(text[:start] + insert + text[start + cut :]).parse()
        assert study.case or study.system


def test_an_empty_section_is_about_the_only_loop_or_every_branch():
    loop = "[[controller]]\ninput = 'a'\noutput = 'b'\n"
    two = f"[case]\nexample = 'smib'\n{loop}name = 'c'\n{loop}name = 'd'\ngain = -3\n"
    study = Source(f"{two}delay = 0.4\n[margin]\n[map]\n[sweep]").parse()
    assert (study.margin.parameter, study.sweep.contingencies) == ("controller.d.delay", ["branch.*"])
    spans = [(axis.parameter, axis.start, axis.stop) for axis in study.map.axes]
    assert spans == [("controller.d.delay", 0, 0.8), ("controller.d.gain", -6, 6)]
    with pytest.raises(InputError, match=r"line 12: .*needs `parameter`"):
        Source(f"{two}[margin]").parse()
    with pytest.raises(InputError, match=r"line 3: .*needs a \[case\]"):
        Source("[system]\nA = [[1]]\n[sweep]").parse()
