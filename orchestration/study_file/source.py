"""Reads the text of a study file, and points errors at its lines."""

import codecs
import math
import re
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import PurePosixPath
from typing import Any

import msgspec

from gridmodes.orchestration.study_file import StudyFile
from gridmodes.orchestration.study_file.lines import KeyPath, key_lines
from gridmodes.orchestration.study_file.section import NUMBERS_BY_NAME
from gridmodes.services.core.diagnostics import InputError, Origin, listing

MAX_STUDY_BYTES = 4 << 20

_TOML_WORDS = {
    "`object`": "a table",
    "`array`": "a list",
    "`str`": "a string",
    "`float`": "a number",
    "`int`": "an integer",
    "`bool`": "true or false",
}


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
        return (self.file_name != Source.file_name and PurePosixPath(self.file_name).stem) or "study"

    def parse(self) -> StudyFile:
        """The study, or an `InputError` with the line and the cause."""
        for path, value in _leaves(self.data):
            if isinstance(value, float) and math.isnan(value):
                raise InputError(f"{_dotted(path)} is not a number", self.origin(*path))
        try:
            return msgspec.convert(self.data, StudyFile)
        except msgspec.ValidationError as error:
            raise self._explained(str(error)) from None

    def origin(self, *path: str | int) -> Origin:
        """The line of a key, or of the nearest table around it that is there."""
        lines = (self._lines.get(path[:length]) for length in range(len(path), 0, -1))
        return Origin(self.file_name, next(filter(None, lines), 0))

    def blame(self, message: str, section: str) -> Origin:
        """The line that holds a name which the message quotes, or a key of the section that it starts with."""
        quoted = re.findall(r"(?<!\w)'([^']+)'", message.lower())[:1]
        for path, value in _leaves(self.data):
            if str(value).lower() in quoted or str(path[-1]).lower() in quoted:
                return self.origin(*path)
        return self.origin(section, message.partition(" ")[0])

    @cached_property
    def data(self) -> dict[str, Any]:
        """The file's tables, unchecked."""
        if len(self.text.encode(errors="replace")) > MAX_STUDY_BYTES:
            raise InputError(
                f"a study file may have {MAX_STUDY_BYTES >> 20} MiB; put matrices in files", Origin(self.file_name)
            )
        try:
            _flatten_settings(data := tomllib.loads(self._toml))
            return data
        except RecursionError:
            raise InputError("its lists or tables are nested too deeply", Origin(self.file_name)) from None
        except ValueError as error:
            cause, _, place = str(error).partition(" (at ")
            line = int(found[1]) if (found := re.match(r"line (\d+)", place)) else len(self._toml.splitlines())
            raise InputError(f"this is not valid TOML: {cause}", Origin(self.file_name, line)) from None

    @cached_property
    def _toml(self) -> str:
        return re.sub(r"\r\n?", "\n", self.text.removeprefix("\ufeff"))

    @cached_property
    def _lines(self) -> dict[KeyPath, int]:
        return key_lines(self._toml)

    def _explained(self, complaint: str) -> InputError:
        cause, _, where = complaint.rpartition(" - at `$") if " - at `$" in complaint else (complaint, "", "")
        where = where.partition("[...]")[0]  # msgspec does not tell which key of a dictionary
        path: KeyPath = tuple(name or int(index) for name, index in re.findall(r"\.(\w+)|\[(\d+)\]", where))
        if found := re.fullmatch(r"Object contains unknown field `(.*)`", cause, re.DOTALL):
            within = f" in {_dotted(path)}" if path else ""
            return InputError(
                f"unknown key '{found[1]}'{within}; {_hint(found[1], path, self.data)}", self.origin(*path, found[1])
            )
        if found := re.fullmatch(r"Object missing required field `(.*)`", cause):
            return InputError(f"{_dotted(path)} needs the key '{found[1]}'", self.origin(*path))
        if found := re.fullmatch(r"Invalid (?:enum )?value (.*)", cause):
            choices = _choices(path, self.data)
            cause = f"{found[1]} is not one of {listing(choices, 20)}" if choices else cause
        key = re.findall(r"^`(\w+)` ", cause)
        if not key:
            cause = _in_toml_words(cause)
        return InputError(f"{_dotted(path)}: {cause}" if path else cause, self.origin(*path, *key))


def _flatten_settings(data: Any) -> None:
    """TOML reads `set = { system.d.tau = 1 }` as nested tables. Make it the one name that was meant."""
    for key, value in data.items() if isinstance(data, dict) else enumerate(data):
        if key in NUMBERS_BY_NAME and isinstance(value, dict):
            data[key] = {_dotted(path): number for path, number in _leaves(value)}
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


def _dotted(path: KeyPath) -> str:
    return "".join(f".{step}" if isinstance(step, str) else f"[{step + 1}]" for step in path).removeprefix(".")


def _in_toml_words(cause: str) -> str:
    cause = cause.replace(" | null", "").replace(" | ", "` or `").replace("Expected", "expected")
    return re.sub("|".join(_TOML_WORDS), lambda word: _TOML_WORDS[word[0]], cause)


def _types_at(path: KeyPath, data: Any) -> list[Any]:
    """What msgspec accepts at this place. Of a tagged union, the member that the data chooses, if it does."""
    from msgspec.inspect import type_info

    def plain(kind: Any) -> list[Any]:
        inner = getattr(kind, "types", None) or ([kind.type] if hasattr(kind, "type") else [])
        return [each for member in inner for each in plain(member)] or [kind]

    kinds: list[Any] = [type_info(StudyFile)]
    for step in path:
        data = data[step]
        fields = [field.type for kind in kinds for field in getattr(kind, "fields", ()) if field.encode_name == step]
        items = [kind.item_type for kind in kinds if hasattr(kind, "item_type")]
        kinds = [each for kind in fields or items for each in plain(kind)]
        if isinstance(data, dict):
            kinds = [
                kind for kind in kinds if getattr(kind, "tag", None) and data.get(kind.tag_field) == kind.tag
            ] or kinds
    return kinds


def _choices(path: KeyPath, data: Any) -> list[str]:
    """The words that may stand at this place: those of a `Literal`, or the tags of a union."""
    words = [value for kind in _types_at(path, data) for value in getattr(kind, "values", ())]
    tags = [kind.tag for kind in _types_at(path[:-1], data) if getattr(kind, "tag", None)]
    return [repr(word) for word in words or tags]


def _hint(key: str, path: KeyPath, data: Any) -> str:
    import difflib

    fields = (field for kind in _types_at(path, data) for field in getattr(kind, "fields", ()))
    known = {field.encode_name.lower(): field.encode_name for field in fields}
    if nearest := difflib.get_close_matches(key.lower(), known, n=1, cutoff=0.5):
        return f"did you mean '{known[nearest[0]]}'?"
    return f"the keys are: {listing(known.values(), 30) or 'none'}"
