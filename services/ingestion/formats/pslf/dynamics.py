"""The entries of a DYD file as records of the library's models, on the bases of the case's units."""

import math
from collections import defaultdict
from collections.abc import Iterator

from msgspec import structs

from gridmodes.services.core.base.diagnostics import InputError, Note, Origin, listing
from gridmodes.services.core.grid.case import Case, DeviceRecord, Generator
from gridmodes.services.core.grid.no_limit import NO_LIMIT
from gridmodes.services.core.grid.records import device_record, unknown_record
from gridmodes.services.core.modeling.device import Device
from gridmodes.services.core.modeling.library import Library
from gridmodes.services.ingestion.errors import refused_together
from gridmodes.services.ingestion.field_map import FieldMap
from gridmodes.services.ingestion.formats.pslf.dyd import Dyd, Entry
from gridmodes.services.ingestion.formats.pslf.form import Form, Values
from gridmodes.services.ingestion.formats.pslf.forms import FORMS, PLANT_UNITS
from gridmodes.services.ingestion.formats.pslf.loads import SCOPES, load_record

_LINKS = {"M": "second_id", "CKT": "ck"}  # the fields that name something, and their places in a record's key
_BUSES = ("second_bus", "from_bus", "to_bus")


def with_machine_data(case: Case, dyd: Dyd, library: Library) -> Case:
    """PSLF takes a machine's base and its stator's impedance from its dynamic record, and not from the network."""
    units = {unit.name: unit for unit in case.generators}

    def take(entry: Entry) -> None:
        form, name = FORMS.get(entry.model), f"gen.{entry.site}"
        if form and name in units and (model := library.find(form.model)) and model.role == "gen":
            units[name] = _rated(units[name], entry.values(form, []), is_classical=form.model == "GENCLS")

    first = {unit.name: unit for unit in reversed(case.generators)}  # of two units with one name
    units |= first
    with refused_together() as errors:
        errors.each(take, dyd.entries)
    return structs.replace(case, generators=tuple(units[u.name] if first[u.name] is u else u for u in case.generators))


def _rated(unit: Generator, values: Values, is_classical: bool) -> Generator:
    base_mva = values.get("mva") or unit.base_mva
    scale = base_mva / unit.base_mva
    return structs.replace(
        unit,
        base_mva=base_mva,
        r_source=values.get("ra", unit.r_source * scale),
        x_source=values["lppd"] if is_classical and "lppd" in values else unit.x_source * scale,
        r_step_up=unit.r_step_up * scale,
        x_step_up=unit.x_step_up * scale,
    )


def dyd_records(case: Case, dyd: Dyd, library: Library, notes: list[Note]) -> list[DeviceRecord]:
    """One of an unknown model is kept without its values, so that all can be reported together."""
    reader = _Reader(case, library, notes)
    entries = [entry for entry in dyd.entries if entry.model in SCOPES or entry.key.integer("bus") not in dyd.netted]
    if dyd.netted:
        message = f"the units of netted buses get no models from this file: {listing(dyd.netted)}"
        notes.append(Note(message, next(iter(dyd.netted.values()))))
    with refused_together() as errors:
        records = errors.each(lambda entry: list(reader.records(entry)), entries)
    notes += (Note(f"{doubt}: {listing(units)}", origin) for doubt, (origin, units) in reader.doubts.items())
    return [record for found in records for record in found]


class _Reader:
    def __init__(self, case: Case, library: Library, notes: list[Note]) -> None:
        self._library, self._notes = library, notes
        self._bases = defaultdict(lambda: case.base_mva, {u.name: u.base_mva for u in reversed(case.generators)})
        self.doubts: dict[str, tuple[Origin, list[str]]] = {}  # with the first record and the units of each

    def records(self, entry: Entry) -> Iterator[DeviceRecord]:
        if entry.model in SCOPES:
            yield load_record(entry, self._library, self._notes)
            return
        form, at = FORMS.get(entry.model), f"gen.{entry.site}"
        if not form or not (model := self._library.find(form.model)):
            namesake = self._library.find(entry.model)
            yield unknown_record(f"{'PSLF ' if namesake else ''}{entry.model.upper()}", at, entry.origin)
            return
        values = form.completed(entry.values(form, self._notes))
        if math.isclose(values.get("mvab", 0), self._bases[at], rel_tol=1e-4):
            values["mvab"] = 0
        if lacking := next((name for name, needed in form.needs.items() if values[name] != needed), None):
            yield unknown_record(f"{entry.model.upper()} with {lacking}", at, entry.origin)
            return
        self._note_doubts(entry, form, values)
        values |= {name: float(max(entry.key.integer(name, 0), 0)) for name in _BUSES}
        values = form.on_machine_base(values | form.derive(values), self._size(entry, values))
        record = self._record(entry, form, model, values)
        if form.model == "PLNTBU1":
            yield from self._plant(entry, record, values)
        else:
            yield record
        if values.get("rcomp") or values.get("xcomp"):  # PSLF subtracts the drop that IEEE's compensator adds
            impedance = {"RC": -values["rcomp"], "XC": -values["xcomp"]}
            yield device_record(self._library.require("IEEEVC"), at, impedance, entry.origin)

    def _plant(self, entry: Entry, record: DeviceRecord, values: Values) -> Iterator[DeviceRecord]:
        """The control of several units sits on a bus, and each unit has a record that passes its orders on."""
        bus = abs(entry.key.integer("bus"))
        yield structs.replace(record, name=f"device.{record.model}_{bus}", at=f"bus.{bus}")
        limits = {"Wmax": NO_LIMIT, "Wmin": -NO_LIMIT, "Pmax": NO_LIMIT, "Pmin": -NO_LIMIT}
        for unit_bus, unit_id, kw, kz, tw in ([values[name] for name in unit] for unit in PLANT_UNITS):
            if unit_bus % 1 or unit_id % 1 or (unit_bus and not unit_id):
                rule = "each unit that it steers takes a bus, an ID that is a number, kw, kz and tw"
                raise InputError(f"{entry.subject} names the unit {unit_bus:g}:{unit_id:g}, but {rule}", entry.origin)
            if unit_bus:
                at, given = f"gen.{unit_bus:.0f}:{unit_id:.0f}", {"PLANT": bus, "Tw": tw, "Kw": kw, "Kz": kz}
                yield device_record(self._library.require("REAX4BU1"), at, given | limits, entry.origin)

    def _note_doubts(self, entry: Entry, form: Form, values: Values) -> None:
        unused = [name for name, neutral in form.ignores.items() if _matters(values[name], neutral)]
        doubts = [f"{name} of {entry.model} is not used, since {form.model} has nothing like it" for name in unused]
        if not (form.confirmed or entry.is_labelled):
            doubts.append(f"the order of {entry.model}'s values is not confirmed, so check its stored parameters")
        if values.get("rcomp") or values.get("xcomp"):
            doubts.append("the sign of rcomp and xcomp is not confirmed, and a negative xcomp is taken to give a droop")
        for doubt in doubts:
            self.doubts.setdefault(doubt, (entry.origin, []))[1].append(f"gen.{entry.site}")

    def _size(self, entry: Entry, values: Values) -> float:
        """A turbine's rating on its machine's base. With none stated it is the bases of its one or two machines."""
        base = self._bases[f"gen.{entry.site}"]
        second = self._bases.get(f"gen.{values['second_bus']:.0f}:{entry.key.identifier('second_id')}", 0)
        return (values.get("mwcap") or values.get("mvab") or base + second) / base

    def _record(self, entry: Entry, form: Form, model: type[Device], values: Values) -> DeviceRecord:
        values = {"mwcap": 0.0} | values
        places = {field.name: form.renamed.get(field.name, field.name.lower()) for field in model.fields}
        field_map = FieldMap({name: place for name, place in places.items() if place in values})
        record = field_map.record(
            self._library, form.model, f"gen.{entry.site}", lambda at, _: values[at], entry.origin
        )
        links = {name: entry.key.identifier(_LINKS[name]) for name in record.links if name in _LINKS}
        return structs.replace(record, links=record.links | links)


def _matters(value: float, neutral: float) -> bool:
    """A limit whose neutral value is large is out of the way from 99 on."""
    return abs(value) < 99 if neutral >= 99 else value != neutral
