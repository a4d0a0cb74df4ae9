"""Repeats a run that another program has recorded, and measures how far the two lie apart."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from gridmodes.services.core.assembly import ModelOptions, assemble
from gridmodes.services.core.power_flow import solve_power_flow
from gridmodes.services.ingestion.read import read_case
from gridmodes.services.integration.request import SimulationRequest
from gridmodes.services.integration.simulation import simulate
from tests.public_data import shared

DEGREES = math.pi / 180


@dataclass(frozen=True)
class Column:
    """`scale · column + offset` is to match `signal`, less the signal `minus` if one is named."""

    number: int | str  # counted from 1, which is time; or its heading
    signal: str
    tolerance: float
    scale: float = 1.0
    offset: float = 0.0
    minus: str | None = None


@dataclass(frozen=True, kw_only=True)
class Trace:
    folder: str  # under the public data; the files' names are relative to it
    files: tuple[str, ...]  # the network, and its dynamic data
    csv: str
    events: tuple
    columns: tuple[Column, ...]
    dyr: str = ""  # further records, or all of them if `files` has no DYR
    edit: Callable | None = None  # from the case as read to the case as simulated
    options: ModelOptions = field(default_factory=ModelOptions)
    step: float = 0.005  # of our run
    spacing: float | None = None  # of the recorded times, if it is not `step`
    until: float | None = None  # the end of the record, if absent


def errors(trace: Trace) -> Mapping[Column, float]:
    """The largest absolute error of each column."""
    folder, notes = shared(f"data/{trace.folder}"), []
    files = [(name, (folder / name).read_bytes()) for name in trace.files]
    case = read_case(files + [("further.dyr", trace.dyr.encode())] * bool(trace.dyr), notes)
    point = solve_power_flow(trace.edit(case) if trace.edit else case, notes)
    signals = [name for column in trace.columns for name in (column.signal, column.minus) if name]
    t, recorded = _read(folder / trace.csv, trace.spacing or trace.step, trace.until or math.inf)
    request = SimulationRequest(until=t[-1], step=trace.step, events=trace.events)
    run = simulate(assemble(point, notes, trace.options, signals), request, notes)
    rows = run.t.searchsorted(t - 1e-9)  # at an event, the value before it
    assert np.abs(run.t[rows] - t).max() < 1e-9, "the recorded times are not multiples of the step"

    def error(column):
        ours = run[column.signal] - (run[column.minus] if column.minus else 0)
        return np.abs(ours[rows] - (column.scale * recorded[column.number] + column.offset)).max()

    return {column: error(column) for column in trace.columns}


def _read(path, spacing, until):
    """The times, each once and rounded to the spacing, and the columns by number and by heading."""
    lines = [line.strip().rstrip(",").split(",") for line in path.read_text("utf-8-sig").splitlines() if line.strip()]
    numeric = [line[0].strip().lstrip("-.")[:1].isdigit() for line in lines]
    table = np.array(lines[numeric.index(True) :], dtype=float)
    t, first = np.unique(np.round(table[:, 0] / spacing) * spacing, return_index=True)
    kept = (t >= 0) & (t <= until)
    columns = table[first[kept]].T
    headings = {} if numeric[0] else dict(zip(lines[0], columns, strict=False))
    return t[kept], dict(enumerate(columns, start=1)) | headings
