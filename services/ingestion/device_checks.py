"""Checks of the dynamic records against the models and the network."""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial

from gridmodes.services.core import devices
from gridmodes.services.core.case import Case, DeviceRecord
from gridmodes.services.core.diagnostics import InputError, Note, listing
from gridmodes.services.ingestion.faults import refused_together


def checked_devices(
    case: Case, records: Sequence[DeviceRecord], notes: list[Note], *, skip_unknown: bool
) -> tuple[DeviceRecord, ...]:
    """The records that can be used. Each of the others is refused, or left out with a note."""
    known = _of_known_models(records, notes, skip_unknown=skip_unknown)
    running = {f"bus.{bus.number}": True for bus in case.buses}
    for elements in (case.generators, case.loads, case.shunts, case.branches):
        running |= {element.name: element.in_service for element in elements}
    kept: dict[str, DeviceRecord] = {}
    for record in known:
        if record.at not in running:
            notes.append(Note(f"{record.model} is left out: the case has no {record.at}", record.origin))
            continue
        if earlier := kept.get(record.name):
            message = f"{record.model} replaces the {earlier.model} of {earlier.origin} as {record.name}"
            notes.append(Note(message, record.origin))
        kept[record.name] = record
    with refused_together() as faults:
        faults.each(partial(_check, notes=notes), (record for record in kept.values() if running[record.at]))
    return tuple(_with_machines(kept, running, notes))


def _of_known_models(records: Sequence[DeviceRecord], notes: list[Note], *, skip_unknown: bool) -> list[DeviceRecord]:
    known: list[DeviceRecord] = []
    unknown: dict[str, list[DeviceRecord]] = defaultdict(list)
    for record in records:
        (known if devices.find(record.model) else unknown[record.model]).append(record)
    reports = [f"{model} at {listing(map(_place, found))}" for model, found in unknown.items()]
    origins = [found[0].origin for found in unknown.values()]
    if unknown and not skip_unknown:
        advice = 'To go on without them, set unknown_models = "skip"'
        raise InputError(f"unknown models: {'; '.join(reports)}. {advice}", origins[0])
    notes += (Note(f"an unknown model is left out: {text}", at) for text, at in zip(reports, origins, strict=True))
    return known


def _place(record: DeviceRecord) -> str:
    bus = record.at.partition(".")[2].partition(":")[0]
    return f"bus {bus} (line {record.origin.line})" if record.origin else f"bus {bus}"


def _check(record: DeviceRecord, notes: list[Note]) -> None:
    model = devices.find(record.model)
    assert model is not None
    subject = f"{record.name} ({record.model})"
    if problems := model.problems(record.parameters):
        raise InputError(f"{subject}: {'; '.join(problems)}", record.origin)
    if not model.can_sit_on(record.at):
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
