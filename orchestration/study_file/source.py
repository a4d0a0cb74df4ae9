"""Reads the text of a study file, and points errors at its lines."""

import codecs
import re
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import PurePosixPath
from typing import Any

import msgspec

from gridmodes.orchestration.study_file import StudyFile
from gridmodes.orchestration.study_file.characters import MISLEADING, UNSTORABLE, described
from gridmodes.orchestration.study_file.complaints import explained, respelt
from gridmodes.orchestration.study_file.effort import check_effort
from gridmodes.orchestration.study_file.values import NUMBERS_BY_NAME, fault_of
from gridmodes.services.core.base.diagnostics import InputError, KeyPath, Origin, dotted
from gridmodes.services.core.base.toml_lines import key_lines
from gridmodes.services.core.modeling.text.outline import MOST_MODELS, check
from gridmodes.services.core.modeling.text.source import TextModel
from gridmodes.services.core.options import Section

MAX_STUDY_BYTES = 4 << 20
GENERATED = "<generated>"
"""The file name of a study that was written for its user, to whom its lines mean nothing."""


def decode(content: bytes) -> str:
    """A study file's text, however an editor has saved it."""
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", errors="replace")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")


@dataclass(frozen=True)
class Source:
    text: str
    file_name: str = "study file"

    @property
    def stem(self) -> str:
        """The name of a study that gives itself none."""
        return (self.file_name not in (Source.file_name, GENERATED) and PurePosixPath(self.file_name).stem) or "study"

    def parse(self) -> StudyFile:
        """The study, or an `InputError` with the line and the cause."""
        if not self.data:
            message = "the study is empty: it needs a [case] or a [system]. `gridmodes init` writes one to start from"
            raise InputError(message, self.origin())
        for path, value in _leaves(self.data):
            if fault := fault_of(path, value):
                raise InputError(fault, self.origin(*path))
        study = self._converted()
        for key, section in msgspec.structs.asdict(study).items():
            try:
                if isinstance(section, Section):
                    section.check_file()
            except InputError as error:
                raise self.located(error.about(key), key) from None
        for index, model in enumerate(study.model[:MOST_MODELS]):
            check(TextModel.of(model), index, None if self.file_name == GENERATED else self.file_name, self._toml)
        return study

    def parse_new(self) -> StudyFile:
        """As `parse`, for a study that is to be run, and so must be within the limits of size."""
        study = self.parse()
        try:
            check_effort(study)
        except InputError as error:
            raise InputError(error.message, self.origin(*error.key)) from None
        return study

    def _converted(self) -> StudyFile:
        with suppress(msgspec.ValidationError):
            return msgspec.convert(self.data, StudyFile)
        self._respell_choices()
        try:
            return msgspec.convert(self.data, StudyFile)
        except msgspec.ValidationError as error:
            message, path = explained(error, self.data)
            raise InputError(message, self.origin(*path)) from None

    def origin(self, *path: str | int) -> Origin | None:
        """The line of a key, or of the nearest table around it that is there."""
        if self.file_name == GENERATED:
            return None
        lines = (self._lines.get(path[:length]) for length in range(len(path), 0, -1))
        return Origin(self.file_name, next(filter(None, lines), 0))

    def located(self, error: InputError, section: str) -> InputError:
        """The error of this section's stage, at the line of its key and name unless it has an origin already.

        A name is looked for beneath the key, and then anywhere: one stage may read what several sections say.
        """
        path = (section, *error.key)
        if error.key and path[:2] not in self._lines and error.key[0] in self.data:
            path = error.key
        leaves = _leaves(self.data) if error.name else ()
        named = [at for at, value in leaves if error.name.lower() in (str(value).lower(), str(at[-1]).lower())]
        places = [*(at for at in named if at[: len(path)] == path), *named, path]
        return InputError(error.message, error.origin or self.origin(*places[0]), key=places[0], name=error.name)

    @contextmanager
    def locating(self, section: str) -> Iterator[None]:
        """Bad input within the block is `located` in this section."""
        try:
            yield
        except InputError as error:
            raise self.located(error, section) from None

    @cached_property
    def data(self) -> dict[str, Any]:
        """The file's tables, unchecked."""
        if len(self.text.encode(errors="replace")) > MAX_STUDY_BYTES:
            raise InputError(
                f"a study file may have {MAX_STUDY_BYTES >> 20} MiB; put matrices in files", Origin(self.file_name)
            )
        if found := UNSTORABLE.search(self._toml):
            line = self._toml.count("\n", 0, found.start()) + 1
            raise InputError(f"the text holds {described(found[0])}", Origin(self.file_name, line))
        try:
            _flatten_settings(data := tomllib.loads(self._toml))
            return data
        except RecursionError:
            raise InputError("its lists or tables are nested too deeply", Origin(self.file_name)) from None
        except ValueError as error:
            raise self._syntax_error(str(error)) from None

    def _syntax_error(self, complaint: str) -> InputError:
        cause, _, place = complaint.partition(" (at ")
        line = len(self._toml.splitlines())
        if found := re.match(r"line (\d+), column (\d+)", place):
            line, column = int(found[1]), int(found[2])
            if odd := MISLEADING.match(self._toml.split("\n")[line - 1], column - 1):
                cause = f"column {column} holds {described(odd[0])}"
        return InputError(f"this is not valid TOML: {cause}", Origin(self.file_name, line))

    def _respell_choices(self) -> None:
        """Give each choice, such as "POWER", the letter case that its key's type has."""
        for path, value in list(_leaves(self.data)):
            if isinstance(value, str):
                table: Any = self.data
                for step in path[:-1]:
                    table = table[step]
                table[path[-1]] = respelt(value, path, self.data)

    @cached_property
    def _toml(self) -> str:
        return re.sub(r"\r\n?", "\n", self.text.removeprefix("\ufeff"))

    @cached_property
    def _lines(self) -> dict[KeyPath, int]:
        return key_lines(self._toml)


def _flatten_settings(data: Any) -> None:
    """TOML reads `set = { system.d.tau = 1 }` as nested tables. Make it the one name that was meant."""
    for key, value in data.items() if isinstance(data, dict) else enumerate(data):
        if key in NUMBERS_BY_NAME and isinstance(value, dict):
            data[key] = {dotted(path): number for path, number in _leaves(value)}
        elif isinstance(value, dict | list):
            _flatten_settings(value)


def _leaves(data: Any) -> Iterator[tuple[KeyPath, Any]]:
    pending: list[tuple[KeyPath, Any]] = [((), data)]
    while pending:
        path, value = pending.pop()
        if isinstance(value, dict | list):
            items = value.items() if isinstance(value, dict) else enumerate(value)
            pending += reversed([((*path, key), item) for key, item in items])
        else:
            yield path, value
