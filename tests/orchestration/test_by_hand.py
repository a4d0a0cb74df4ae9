"""The shell examples of the manual, run as they stand."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


def run_examples(page):
    for program in ("grpcurl", "psql"):
        if not shutil.which(program):
            pytest.skip(f"{program} is not installed")
    script = "\n".join(re.findall(r"^```bash\n(.*?)^```", (ROOT / "docs" / page).read_text(), re.DOTALL | re.MULTILINE))
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    shell = ["bash", "-euo", "pipefail", "-c", script]
    result = subprocess.run(shell, cwd=ROOT, env=environment, capture_output=True, text=True)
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


def test_the_queries_of_the_manual_return_rows(run_study, query):
    run_study("name = 'two-area'\n[case]\nexample = 'two-area'\n[modes]\n[participation]")
    statements = re.findall(r"^```sql\n(.*?)^```", (ROOT / "docs/sql.md").read_text(), re.DOTALL | re.MULTILINE)
    assert statements
    for statement in statements:
        assert query(statement.replace("%", "%%")), statement
