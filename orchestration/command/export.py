"""`gridmodes export`."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import quote

import click

from gridmodes.db import views
from gridmodes.db.query import Query, Reader
from gridmodes.orchestration.client import calls
from gridmodes.orchestration.client.reading import RemoteReader
from gridmodes.orchestration.command.options import json_option, study_argument
from gridmodes.orchestration.command.output import answer, echo
from gridmodes.orchestration.report import endings
from gridmodes.orchestration.results.text import counted
from gridmodes.services.core.base.diagnostics import InputError
from gridmodes.v1.study_pb2 import GetStudyRequest

if TYPE_CHECKING:  # --help and completion import every command
    from gridmodes.services.core.linear.model import LinearModel


@click.command()
@study_argument
@click.argument("folder", metavar="FOLDER|FILE.xlsx", type=click.Path(path_type=Path))
@json_option
def export(study_id: int, folder: Path, as_json: bool) -> None:
    """Write a study's matrices in Matrix Market form, and its rows of each view as CSV, or else as a workbook.

    Example: gridmodes export 12 results/
    """
    if folder.suffix.lower() == ".xlsx" and not folder.is_dir():
        _export_workbook(study_id, folder, as_json)
    else:
        _export_folder(study_id, folder, as_json)


def _reader(study_id: int) -> RemoteReader:
    remote = calls.connect()
    calls.require_ended(remote.call(GetStudyRequest(id=study_id)))
    return RemoteReader(remote, study_id)


def _export_workbook(study_id: int, file: Path, as_json: bool) -> None:
    from gridmodes.orchestration.command.workbook import workbook
    from gridmodes.orchestration.report.figure import write

    book = workbook(_reader(study_id))
    write(file, book.content)
    for warning in book.warnings:
        echo(f"warning: {warning}", err=True)
    written = {"study": study_id, "file": str(file), "sheets": book.sheets, "warnings": book.warnings}
    answer(as_json, written, f"Wrote {counted(len(book.sheets), 'sheet')} to {file}")


def _export_folder(study_id: int, folder: Path, as_json: bool) -> None:
    endings.require_folder(folder, "CSV and Matrix Market")
    reader = _reader(study_id)
    model = reader.model()
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder '{folder}': {error.strerror}") from None
    written = list(_write_model(model, folder)) if model else []
    written += [*_write_views(reader, folder), *_write_design(reader, folder)]
    words = f"Wrote {counted(len(written), 'file')} to {folder}" + ("" if model else "; the study has no matrices.")
    answer(as_json, {"study": study_id, "folder": str(folder), "files": written}, words)


def _write_views(reader: Reader, folder: Path) -> Iterator[str]:
    """A view with no rows leaves no file, not even that of an earlier export."""
    for view in views.public_names():
        path = folder / f"{view}.csv"
        with path.open("w+b") as target:
            target.writelines(reader.csv(Query(view, order=views.sort_key(view))))
            target.seek(0)
            target.readline()
            has_rows = bool(target.read(1))
        if has_rows:
            yield path.name
        else:
            path.unlink()


def _write_design(reader: Reader, folder: Path) -> Iterator[str]:
    """A design that needs no stabilizer leaves an empty file. A study with no design leaves any file as it is."""
    if reader.rows("designs", "units"):
        records = (row["record"] for row in reader.rows("design_stabilizers", "record", order="position"))
        (folder / "design.dyr").write_text("".join(f"{record}\n" for record in records), encoding="utf-8")
        yield "design.dyr"


def _write_model(model: "LinearModel", folder: Path) -> Iterator[str]:
    from scipy.io import mmwrite

    matrices = [(name, getattr(model, name), "") for name in "EABCD"]
    matrices += [
        (f"A.{t.name}", t.A, f" adds gain A x(t - tau): tau = {t.tau!r}, gain = {t.gain!r}") for t in model.delayed
    ]
    matrices += [(f"E.{t.name}", t.E, f" adds E D^order x on the left: order = {t.order!r}") for t in model.fractional]
    for stem, matrix, comment in matrices:
        if all(matrix.shape):
            name = f"{quote(stem, safe='')}.mtx"
            with (folder / name).open("wb") as target:
                mmwrite(target, matrix, comment=comment, symmetry="general")
            yield name
    for stem, names in {"variables": model.variables, "inputs": model.inputs, "outputs": model.outputs}.items():
        if names:
            (folder / f"{stem}.txt").write_text("".join(f"{name}\n" for name in names), encoding="utf-8")
            yield f"{stem}.txt"
