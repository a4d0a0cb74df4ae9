"""`gridmodes.Client`: studies from Python."""

import html
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from gridmodes.db import reader, views
from gridmodes.db.query import Is, Query
from gridmodes.orchestration.client import calls, diffs, endpoints
from gridmodes.orchestration.client.reading import RemoteReader
from gridmodes.orchestration.report import endings, page, sections
from gridmodes.orchestration.report.figure import Figure, write
from gridmodes.orchestration.report.results import Results
from gridmodes.orchestration.results.text import counted, printable_lines
from gridmodes.orchestration.study_file.objects import from_objects
from gridmodes.orchestration.study_file.source import Source
from gridmodes.services.core.base import names
from gridmodes.services.core.base.diagnostics import InputError
from gridmodes.services.core.linear.model import LinearModel
from gridmodes.v1 import study_pb2 as proto


class Client:
    """Runs studies, and reads their results.

    With no arguments it uses the same stack as the command, by default the local one. Otherwise `address` is an
    orchestrator's `host:port`, `ca_file` the certificate that turns TLS on, and `database_url` serves `sql` alone.
    """

    def __init__(
        self,
        address: str | None = None,
        *,
        token: str | None = None,
        database_url: str | None = None,
        ca_file: str | os.PathLike[str] | None = None,
    ) -> None:
        self._elsewhere = None
        if address is None:
            if token or database_url or ca_file:
                raise InputError("token, database_url and ca_file are for a remote stack: give its address too")
            return
        if not token:
            raise InputError("a remote stack needs its token")
        self._elsewhere = endpoints.deployed(address, token, ca_file, database_url)
        calls.connect(self._elsewhere)

    def run(self, study: str | os.PathLike[str] | Mapping[str, Any], *, fresh: bool = False) -> "Study":
        """Run a study to its end: a .toml file, the text of one, or its sections as a dictionary.

        A failure raises `InputError` or `StudyError`. An interrupt cancels the study.
        """
        source, contents = _read(study)
        stack = self._reach()
        ended = calls.run(calls.connect(stack), source, contents, fresh=fresh, home=stack.home)
        if ended.status != proto.STUDY_STATUS_DONE:
            raise calls.failure_of(ended)(f"study {ended.id}: {ended.error or 'it was cancelled'}")
        return Study(self, ended)

    def study(self, study_id: int) -> "Study":
        """A stored study, whatever became of it."""
        return Study(self, calls.connect(self._reach()).call(proto.GetStudyRequest(id=int(study_id))))

    def diff(self, before: "Study | int", after: "Study | int") -> "Study":
        """A study of what changed between two, with the tables `diff_changes`, `diff_modes` and `diff_moves`."""
        first, second = (study.id if isinstance(study, Study) else int(study) for study in (before, after))
        return Study(self, diffs.diff(self._reach(), first, second))

    def report(self, studies: "Iterable[Study | int]", file: str | os.PathLike[str]) -> None:
        """Write one HTML page for several studies: a table of their passes and failures, and then each one's report."""
        endings.require_page(Path(file))
        named = (study if isinstance(study, Study) else self.study(study) for study in studies)
        if not (distinct := {study.id: study for study in named}):
            raise InputError("a report needs at least one study")
        write(Path(file), page.html([study._results() for study in distinct.values()]).encode())

    def sql(self, query: str) -> pd.DataFrame:
        """The rows of one read-only statement on the views."""
        with reader.read_only(self._reach().reader_url) as connection:
            return reader.run_sql(connection, query).frame()

    def _reach(self) -> endpoints.Endpoints:
        """The local stack is looked up each time, since a notebook may outlive it."""
        return self._elsewhere or endpoints.chosen()


class Study:
    """A stored study, as it was when `Client.run` or `Client.study` returned it."""

    def __init__(self, owner: Client, stored: proto.Study) -> None:
        self._client, self._stored = owner, stored
        self.id: int = stored.id
        """The number under which it is stored."""
        self.name: str = stored.name
        """The name from its study file."""
        self.status: str = calls.status_of(stored)
        """One of queued, running, done, failed and cancelled."""
        self.error: str | None = stored.error or None
        """Why it failed."""
        self.findings: dict[str, float] = dict(sorted(stored.findings.items()))
        """The single numbers that it found, by name."""
        self.warnings: list[str] = calls.warnings_of(stored)
        """What it skipped, assumed, changed or found doubtful."""

    def __repr__(self) -> str:
        """The findings, as the command prints them."""
        heading = f"Study {self.id} ({self.name}): {self.status}."
        warned = f"See .warnings for {counted(len(self.warnings), 'warning')}." if self.warnings else ""
        return printable_lines("\n\n".join(filter(None, [heading, self.error, self._stored.summary, warned])))

    def _repr_html_(self) -> str:
        """For a notebook, which would otherwise wrap the tables' lines."""
        heading, _, rest = html.escape(repr(self)).partition("\n\n")
        return f'<strong>{heading}</strong><pre style="white-space: pre; overflow-x: auto">{rest}</pre>'

    def table(self, view: str, /, **matching: object) -> pd.DataFrame:
        """The study's rows of an SQL view. Each keyword gives a column's value, or a list of them.

        Text is matched as names are: in any letter case, with `*` as a wildcard.
        """
        views.require_public(view)
        query = Query(view, where={column: Is.typed(value) for column, value in matching.items()})
        return self._reader().read(query).frame().drop(columns="study_id", errors="ignore")

    def trajectories(self, *signals: str) -> pd.DataFrame:
        """A column for each recorded signal, or for those that fit these names, by the time `t`.

        The time of an event appears twice: before it, and after it.
        """
        recorded = sorted(self.table("signals").variable)
        if not recorded:
            raise InputError(f"study {self.id} has no trajectories: ask for some with [simulation]")
        chosen = names.select(signals, recorded, "recorded signal") if signals else recorded
        samples = self._reader().frame("samples", "point", "t", "variable", "value", variable=chosen)
        wide = samples.pivot(index=["point", "t"], columns="variable", values="value")
        return wide.sort_index().droplevel("point").rename_axis(columns=None).reindex(columns=chosen)

    def model(self) -> LinearModel:
        """The linear model, with SciPy's sparse arrays `E`, `A`, `B`, `C` and `D`."""
        if (model := self._reader().model()) is None:
            raise InputError(f"study {self.id} has no linear model: ask for one, as with [modes]")
        return model

    def figures(self, mode: int | None = None) -> dict[str, Figure]:
        """The report's figures, by name. Those of one mode show the least damped, unless another is given."""
        return sections.figures(self._results(), mode)

    def report(self, file: str | os.PathLike[str]) -> None:
        """Write the report: one HTML page that needs nothing else."""
        self._client.report([self], file)

    def _results(self) -> Results:
        calls.require_ended(self._stored)
        return Results(self._stored, self._reader())

    def _reader(self) -> RemoteReader:
        return RemoteReader(calls.connect(self._client._reach()), self.id)


def _read(study: str | os.PathLike[str] | Mapping[str, Any]) -> tuple[Source, dict[str, bytes]]:
    if isinstance(study, Mapping):
        source, made = from_objects(study)
        return source, calls.read_inputs(source, Path(), made)
    if isinstance(study, str) and ("\n" in study or ("=" in study and not study.lower().endswith(".toml"))):
        return Source(study), calls.read_inputs(Source(study), Path())
    source = calls.read_study(Path(study))
    return source, calls.read_inputs(source, Path(study).parent)
