"""DYR files: `BUS 'MODEL' ID values… /`, over any number of lines."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

from gridmodes.services.core import devices
from gridmodes.services.core.case import DeviceRecord
from gridmodes.services.core.diagnostics import InputError, Note, Origin
from gridmodes.services.ingestion.faults import refused_together
from gridmodes.services.ingestion.text import identifier, shown, split_fields, split_lines, to_number, unquote

_USER_MODELS = ("USRMDL", "USRLOD", "USRBUS", "USRMSC", "USRDCL", "USRFCT", "USRSWS")
_USER_HEADING = 7  # the model's name, two codes, and the counts of its ICONs, CONs, states and variables
_LATER_NAMES = {"REGCAU1": "REGCA1", "REECAU1": "REECA1", "REECBU1": "REECB1", "REPCAU1": "REPCA1", "TGOV1DU": "TGOV1D"}
"""Models that PSS/E first shipped as user models."""


@dataclass(frozen=True)
class _Entry:
    fields: list[str]
    lines: list[int]  # of each field
    file: str

    def origin(self, position: int = 0) -> Origin:
        return Origin(self.file, self.lines[position])


def read_dyr(name: str, text: str, notes: list[Note]) -> list[DeviceRecord]:
    """The file's records. One of an unknown model is kept without its values, so that all can be reported together."""
    with refused_together() as faults:
        records = faults.each(partial(_read_entry, notes=notes), _entries(name, text))
    return [record for record in records if record]


def _read_entry(entry: _Entry, notes: list[Note]) -> DeviceRecord | None:
    bus = to_number(entry.fields[0])
    model = unquote(entry.fields[1]).upper() if len(entry.fields) > 1 else ""
    start = shown(" ".join(entry.fields[:3]))
    if bus is None and not any(devices.find(unquote(field)) for field in entry.fields):
        notes.append(Note(f"the record {start} is not PSS/E's, and is ignored", entry.origin()))
        return None
    if bus is None or bus % 1 or not model or to_number(model) is not None:
        raise InputError(f"a record starts with a bus number and a model's name, not {start}", entry.origin())
    return _record(entry, abs(int(bus)), model)


def _entries(name: str, text: str) -> Iterator[_Entry]:
    entry = _Entry([], [], name)
    for number, line in enumerate(split_lines(name, text), 1):
        fields, closed = split_fields(line)
        entry.fields.extend(fields)
        entry.lines.extend([number] * len(fields))
        if closed and entry.fields:
            yield entry
            entry = _Entry([], [], name)
    if entry.fields and entry.fields not in (["Q"], ["q"], ["0"]):
        raise InputError("the file is truncated: this record has no closing slash", entry.origin())


def _record(entry: _Entry, bus: int, model_name: str) -> DeviceRecord:
    unit = f"{bus}:{identifier(entry.fields[2] if len(entry.fields) > 2 else '')}"
    values = entry.fields[3:]
    if model_name in _USER_MODELS and values:
        user_model = unquote(values[0]).upper()
        model_name = _LATER_NAMES.get(user_model, f"{model_name} {user_model}")
        values = values[_USER_HEADING:]
    model = devices.find(model_name)
    if model is None:
        return DeviceRecord(
            name=f"gen.{unit}", model=model_name, at=f"gen.{unit}", parameters={}, origin=entry.origin()
        )
    fields = [field for field in model.fields if field.dyr]
    if len(values) != len(fields):
        message = f"{model.model} at bus {bus} takes {len(fields)} values, but this record has {len(values)}"
        raise InputError(message, entry.origin())
    parameters = {field.name: float(field.default or 0) for field in model.fields if not (field.dyr or field.text)}
    links = {}
    for position, (field, value) in enumerate(zip(fields, values, strict=True), len(entry.fields) - len(values)):
        if field.text:
            links[field.name] = identifier(value)
        elif (number := to_number(value)) is not None:
            parameters[field.name] = number
        else:
            message = f"{field.name} of {model.model} at bus {bus} must be a finite number, not {shown(value)}"
            raise InputError(message, entry.origin(position))
    return DeviceRecord(
        name=f"{model.role}.{unit}",
        model=model.model,
        at=f"load.{unit}" if model.role == "load" else f"gen.{unit}",
        parameters=parameters,
        links=links,
        origin=entry.origin(),
    )
