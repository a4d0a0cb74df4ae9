"""Checks of the dynamic records against the models and the network."""

from collections.abc import Sequence
from functools import partial

from gridmodes.services.core.base.diagnostics import InputError, Note
from gridmodes.services.core.grid.case import Case, DeviceRecord
from gridmodes.services.core.modeling.library import Library
from gridmodes.services.ingestion.errors import refused_together
from gridmodes.services.ingestion.named_equipment import on_equipment
from gridmodes.services.ingestion.subsystems import covers_subsystem, on_single_loads, place
from gridmodes.services.ingestion.unknown_models import of_known_models


def checked_devices(
    case: Case, records: Sequence[DeviceRecord], notes: list[Note], *, unknown_models: str | Sequence[str]
) -> tuple[DeviceRecord, ...]:
    """The records that can be used, each on one element. Each of the others is refused, or left out with a note."""
    known = of_known_models(records, case.library, unknown_models, notes)
    known = list(on_equipment(case, known, notes))
    hosts = {record.at for record in known}
    running = dict.fromkeys(hosts.intersection(f"bus.{bus.number}" for bus in case.buses), True)
    for elements in (case.generators, case.loads, case.shunts, case.branches):
        running |= {element.name: element.in_service for element in elements if element.name in hosts}
    running |= {record.at: True for record in known if covers_subsystem(record)}
    kept: dict[str, DeviceRecord] = {}
    for record in known:
        if record.at not in running:
            notes.append(Note(f"{record.model} is left out: the case has no {record.at}", record.origin))
            continue
        if earlier := kept.get(record.name):
            message = f"{record.model} replaces the {earlier.model} of {earlier.origin} as {_called(record)}"
            notes.append(Note(message, record.origin))
        kept[record.name] = record
    with refused_together() as errors:
        errors.each(
            partial(_check, library=case.library, notes=notes),
            (record for record in kept.values() if running[record.at]),
        )
    return tuple(on_single_loads(case, _with_machines(kept, running, notes), notes))


def _called(record: DeviceRecord) -> str:
    return f"the model of {place(record.at)}" if covers_subsystem(record) else record.name


def _check(record: DeviceRecord, library: Library, notes: list[Note]) -> None:
    model = library.require(record.model)
    subject = f"{_called(record)} ({record.model})"
    if problems := model.problems(record.parameters):
        raise InputError(f"{subject}: {'; '.join(problems)}", record.origin)
    if not (covers_subsystem(record) or model.can_sit_on(record.at)):
        raise InputError(f"{record.model} cannot sit on {record.at}", record.origin)
    notes += (Note(f"{subject}: {doubt}", record.origin) for doubt in model.doubts(record.parameters))


def _with_machines(records: dict[str, DeviceRecord], running: dict[str, bool], notes: list[Note]) -> list[DeviceRecord]:
    """Without the controls of units that have no machine to control."""
    kept = []
    for record in records.values():
        if not record.at.startswith("gen.") or record.at in records:
            kept.append(record)
        elif running[record.at]:
            notes.append(Note(f"{record.model} is left out: {record.at} has no machine model", record.origin))
    return kept
