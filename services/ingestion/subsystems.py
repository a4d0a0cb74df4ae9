"""Load models that cover the loads of a bus, an owner, a zone, an area or the whole case.

A reader delivers one record that sits on the subsystem. Once the network is known, each load gets its own copy.
"""

from collections.abc import Sequence

from gridmodes.services.core.base.diagnostics import Note
from gridmodes.services.core.grid.case import Case, DeviceRecord
from gridmodes.services.core.grid.subsystems import ANY_ID, Scope, subsystem_model, subsystems_of


def covers_subsystem(record: DeviceRecord) -> bool:
    return record.at.startswith("loads.") and record.name == record.at


def place(at: str) -> str:
    """What a record sits on, in words: a subsystem, a device that has a name or a number of its own, or a bus."""
    kind, _, element = at.partition(".")
    if kind in ("device", "instance"):
        return f"{kind} {element}"
    site, _, load_id = element.partition(":")
    if kind != "loads":
        return f"bus {site}"
    loads = "all loads" if load_id == ANY_ID else f"the loads with the ID {load_id}"
    return loads if site == Scope.ALL else f"{loads} of {site}"


def on_single_loads(case: Case, records: Sequence[DeviceRecord], notes: list[Note]) -> list[DeviceRecord]:
    """The records, with those of subsystems handed to the loads that have no model of their own."""
    wide = {record.at: record for record in records if covers_subsystem(record)}
    if not wide:
        return list(records)
    single = {record.name: record for record in records if not covers_subsystem(record)}
    buses, empty = {bus.number: bus for bus in case.buses}, dict(wide)
    for load in case.loads:
        for name in subsystems_of(load, buses[load.bus]):
            empty.pop(name, None)
        if record := subsystem_model(wide, load, buses[load.bus]):
            single.setdefault(load.name, record)
    notes += (
        Note(f"the model of {place(name)} is left out: the case has no such load", record.origin)
        for name, record in empty.items()
    )
    return list(single.values())
