"""The shell examples of the manual, run as they stand."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from gridmodes.orchestration.study_file.source import Source
from gridmodes.services.core.assembly.model_spec import ModelSpec
from gridmodes.services.ingestion.contingencies.read import read_contingencies
from gridmodes.services.ingestion.read import read_case
from tests.prerequisites import absent
from tests.public_data import shared
from tests.services.core.eigen.systems import modes
from tests.services.core.grid.networks import changed

ROOT = Path(__file__).resolve().parents[3]
WECC240 = {"wecc.raw": "240busWECC_2018_PSS32_fixed_shunts.raw", "wecc.dyr": "240busWECC_2018_PSS.dyr"}


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / "docs" / page).read_text(), re.DOTALL | re.MULTILINE)


def run_examples(page, folder=ROOT, needs=("grpcurl", "psql")):
    for program in needs:
        if not shutil.which(program):
            absent(program)
    return run_script("\n".join(blocks(page, "bash")), folder)


def run_script(script, folder):
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    shell = ["bash", "-euo", "pipefail", "-c", script]
    result = subprocess.run(shell, cwd=folder, env=environment, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    return result.stdout


def test_grpcurl_psql_and_prefect_do_the_main_job(query, eventually):
    printed = run_examples("grpc.md")
    assert "gridmodes.v1.StudyService.WatchStudy" in printed
    assert "STUDY_STATUS_DONE" in printed
    [by_study] = re.findall(r"^1\|(0\.5\d+)\|", printed, re.MULTILINE)
    by_stages = re.search(r'"frequency_?[hH]z": ([\d.]+)', printed)[1]
    assert float(by_stages) == pytest.approx(float(by_study), abs=1e-9)
    assert '"variable": "gen.3:1.' in printed
    triggered = re.search(r"UUID: (\S+)", printed)[1]
    eventually(lambda: query("select 1 from studies where flow_run_id = %s and status = 'done'", triggered))


def test_prefect_starts_a_sweep_of_every_branch(query, eventually):
    triggered = re.search(r"UUID: (\S+)", run_examples("sweeps.md", needs=()))[1]
    done = "select id from studies where flow_run_id = %s and parent_id is null and status = 'done'"
    [sweep] = eventually(lambda: query(done, triggered))
    outages = query("select outage as name from contingencies where study_id = %s order by 1", sweep["id"])
    assert outages == query("select name from branches where study_id = %s order by 1", sweep["id"]) != []


def test_the_queries_of_the_manual_return_rows(run_study, query):
    run_study("name = 'two-area'\n[case]\nexample = 'two-area'\n[modes]\n[participation]")
    run_study("[case]\nexample = 'two-area'\n[participation]\n[sweep]\noutages = ['branch.7-8:1']")
    statements = blocks("sql.md", "sql")
    assert statements
    for statement in statements:
        assert query(statement.replace("%", "%%")), statement


def test_the_tutorial_prints_what_it_shows(query, tmp_path):
    printed = run_examples("tutorial.md", tmp_path, needs=())
    assert [shown for shown in blocks("tutorial.md", "text") if shown not in printed] == []
    assert "gain = 4.0" in printed
    assert "<figure" in (tmp_path / "confirm.html").read_text()
    estimate, *_ = query(
        "select damping, mode_damping from estimated_modes where mode_frequency_hz < 0.7"
        " and study_id = (select max(id) from studies where name = 'confirm') order by share desc"
    )
    assert estimate["damping"] == pytest.approx(estimate["mode_damping"], abs=0.005)
    rows = query(
        "select outage, damping from contingencies"
        " where study_id = (select max(id) from studies where name = 'outages' and parent_id is null)"
    )
    damping = {row["outage"]: row["damping"] for row in rows}
    assert min(damping[f"branch.{tie}:{circuit}"] for tie in ("7-8", "8-9") for circuit in (1, 2)) > 0.08
    assert damping["branch.2-6:1"] == pytest.approx(0.051, abs=5e-4)
    assert damping["branch.1-5:1"] < 0


def test_the_tutorial_of_a_public_case_holds(stack, tmp_path):
    """Its quick steps are run. The sweeps and the design take minutes, so only their worst outage is solved."""
    page = "public-case-tutorial.md"
    for name, file in WECC240.items():
        assert f"/{file}) | `{name}` |" in (ROOT / "docs" / page).read_text()
        shutil.copy(shared(f"data/cases/wecc240/{file}"), tmp_path / name)
    script = re.sub(r"gridmodes study (outages|design).toml", "", "\n".join(blocks(page, "bash")[:5]))
    printed = run_script(script, tmp_path).splitlines()
    checked, named, swept, transferred, designed, _ = blocks(page, "text")
    assert [line for line in (checked + named + transferred).splitlines() if line not in printed] == []

    def read(*names):
        return [(name, (tmp_path / name).read_bytes()) for name in names]

    def least_damping(case, outages):
        values = modes(ModelSpec(changed(case, outages)).model([]), frequency_hz=(0.1, 2.5), damping_below=0.06).values
        return f"{100 * (-values.real / abs(values)).min():.2f} %"

    sweep, design = (Source((tmp_path / name).read_text()).parse_new() for name in ("outages.toml", "design.toml"))
    before = read_case(read(*sweep.case.files), [])
    listed = read_contingencies(read("south.con"), before, changed(before), [])
    assert f"Sweep of {len(listed)} variants" in swept
    outages = {outage for scenario in design.design.scenarios for outage in scenario.outages}
    assert outages <= set(re.findall(r"branch\S+", swept)) <= {each.outages[0] for each in listed}
    (tmp_path / "design.dyr").write_text(designed.split("\n\n")[-1])
    after = read_case(read(*design.case.files, "design.dyr"), [])
    worst = design.design.scenarios[0]
    without, with_design = (least_damping(case, worst.outages) for case in (before, after))
    assert re.search(rf"{worst.outages[0]} .* {without} ", swept)
    assert re.search(rf"{worst.name} +{without} +{with_design} ", designed)
