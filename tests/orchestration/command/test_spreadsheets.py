"""Results as workbooks, CSV and wide tables."""

import csv
import io

import openpyxl
import pandas as pd
import pytest
from click.testing import CliRunner

from gridmodes.db import views
from gridmodes.orchestration.command import main, workbook
from gridmodes.services.core.base.diagnostics import InputError

NAME = "=1+1\x1b[2J<b>"
SHOWN = r"=1+1\x1b[2J<b>"


@pytest.fixture(scope="module")
def study(client):
    run = {"until": 0.2, "record": ["gen.*.omega", "bus.7.v"], "events": [{"at": 0.1, "trip": "branch.7-8:1"}]}
    return client.run({"name": NAME, "case": {"example": "two-area"}, "modes": {}, "simulation": run})


def command(*arguments):
    result = CliRunner().invoke(main, list(map(str, arguments)))
    assert result.exit_code == 0, result.output
    return result


def test_a_workbook_and_a_folder_have_the_views_with_rows_and_no_other(study, query, tmp_path):
    (tmp_path / "tunings.csv").write_text("from an earlier export")
    command("export", study.id, tmp_path / "s.XLSX")
    command("export", study.id, tmp_path)
    book = openpyxl.load_workbook(tmp_path / "s.XLSX")
    counts = {
        view: query(f"select count(*) from {view} where {views.columns(view)[0]} = %s", study.id)[0]["count"]
        for view in views.public_names()
    }
    filled = {view: count for view, count in counts.items() if count}
    assert {sheet.title: sheet.max_row - 1 for sheet in book} == filled != counts
    assert {path.stem for path in tmp_path.glob("*.csv")} == filled.keys()
    assert (book["studies"]["B2"].value, book["studies"]["B2"].data_type) == (SHOWN, "s")
    headings, *modes = book["modes"].values
    assert [row[headings.index("re")] for row in modes] == pytest.approx(list(study.table("modes").re), rel=1e-14)


def test_what_a_sheet_cannot_hold_is_marked(study, tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "MOST_ROWS", 11)
    monkeypatch.setattr(workbook, "MOST_LETTERS", 100)
    assert "warning: the sheet samples is cut off" in command("export", study.id, tmp_path / "s.xlsx").stderr
    book = openpyxl.load_workbook(tmp_path / "s.xlsx")
    assert "cut off" in book["samples"]["A12"].value and book["samples"].max_row == 12
    assert book["buses"]["B12"].value == 11
    assert book["studies"]["G2"].value.endswith("[cut off]")


def test_sql_as_csv(study):
    statement = f"select name, -0.1::float8 as x, null as y, E'a,\\n\"b' as z from studies where id = {study.id}"
    printed = command("sql", statement, "--csv").stdout
    assert list(csv.reader(io.StringIO(printed))) == [["name", "x", "y", "z"], [f"'{SHOWN}", "-0.1", "", 'a,\n"b']]


def test_trajectories_have_a_column_for_each_signal(study):
    wide, samples = study.trajectories(), study.table("samples", variable="bus.7.v").sort_values("point")
    assert list(wide) == ["bus.7.v", *(f"gen.{bus}:1.omega" for bus in (1, 2, 3, 4))]
    assert (list(wide.index), list(wide["bus.7.v"])) == (list(samples.t), list(samples.value))
    assert wide.index.duplicated().sum() == 1
    assert list(study.trajectories("GEN.3*", "bus.*")) == ["gen.3:1.omega", "bus.7.v"]
    with pytest.raises(InputError, match=r"no recorded signal named 'bus\.8\.v'"):
        study.trajectories("bus.8.v")


def test_a_notebook_shows_the_summary_as_text(study):
    shown = study._repr_html_()
    assert "STABLE" in shown and "&lt;b&gt;" in shown and "<b>" not in shown


def test_exported_rows_are_sorted_and_an_event_keeps_its_before_and_after(study, tmp_path):
    command("export", study.id, tmp_path)
    tables = {view: pd.read_csv(tmp_path / f"{view}.csv") for view in ("branches", "parameters", "samples")}
    assert list(tables["branches"].name) == sorted(tables["branches"].name)
    assert list(tables["parameters"].name) == sorted(tables["parameters"].name)
    voltage = tables["samples"].query("variable == 'bus.7.v'")
    assert list(voltage.point) == list(range(len(voltage)))
