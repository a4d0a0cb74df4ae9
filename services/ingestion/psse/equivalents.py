"""DC links, FACTS devices and induction machines, as the loads, sources and branches that stand in for them.

Each equivalent is stated in a note.
"""

import math
from collections.abc import Iterator
from typing import TypeAlias

from gridmodes.services.core.case import Branch, Bus, Generator, Load
from gridmodes.services.core.diagnostics import Note
from gridmodes.services.ingestion.draft import Draft
from gridmodes.services.ingestion.psse.layout import Tables
from gridmodes.services.ingestion.text import Record

CONVERTER_Q_PER_P = 0.5  # of a multi-terminal converter
MOTOR_Q_PER_P = 0.5

_Element: TypeAlias = Load | Generator | Branch


class _NoEquivalentError(Exception):
    """The device is left out, for the reason given."""


def add_equivalents(draft: Draft, tables: Tables, notes: list[Note]) -> None:
    for table, switch, prefix, model in (
        ("twotermdc", "mdc", "DC", _Equivalent.two_terminal),
        ("vscdc", "mdc", "VSC", _Equivalent.voltage_source_link),
        ("ntermdc", "mdc", "MTDC", _Equivalent.multi_terminal),
        ("facts", "mode", "FACTS", _Equivalent.facts),
        ("indmach", "stat", "IM", _Equivalent.induction_machine),
    ):
        for count, record in enumerate(tables[table], 1):
            if not record.integer(switch, 0 if table in ("twotermdc", "ntermdc") else 1):
                continue
            subject = f"the {record.kind} record '{record.text('name') or record.text('imid')}'"
            try:
                elements = list(model(_Equivalent(draft, tables, record, f"{prefix}{count}")))
            except _NoEquivalentError as reason:
                notes.append(Note(f"{subject} is left out: {reason}", record.origin))
            else:
                parts = "; ".join(_add(draft, element) for element in elements)
                notes.append(Note(f"{subject} is replaced by an equivalent with no dynamics: {parts}", record.origin))


def _add(draft: Draft, element: _Element) -> str:
    """Add an element, and describe it."""
    if isinstance(element, Load):
        draft.loads.append(element)
        return f"{element.name} draws {element.p_mw:.1f} MW and {element.q_mvar:.1f} Mvar"
    if isinstance(element, Branch):
        draft.branches.append(element)
        return f"{element.name} has the impedance {element.r:g} + {element.x:g}j"
    draft.add_regulating_unit(element)
    return f"{element.name} gives {element.p_mw:.1f} MW and holds {element.v_set:g} pu"


class _Equivalent:
    """The elements for one record. DC quantities are in kV, kA, ohms and MW."""

    def __init__(self, draft: Draft, tables: Tables, record: Record, label: str) -> None:
        self._draft, self._tables, self._record, self._label = draft, tables, record, label

    def two_terminal(self) -> Iterator[_Element]:
        """The scheduled flow. SETVL is in amperes (MDC 2), or in MW: at the rectifier, or if negative the inverter."""
        record = self._record
        r, compounding, setting = record.real("rdc", 0.0), record.real("rcomp", 0.0), record.real("setvl")
        scheduled = record.positive("vschd")
        if record.integer("mdc") == 2:
            current = abs(setting) / 1000
        else:
            current = _current(abs(setting), scheduled, (r if setting > 0 else 0) - compounding)
        v_inverter = scheduled - compounding * current
        yield self._bridge("r", v_inverter + r * current, current)
        yield self._bridge("i", v_inverter, current)

    def _bridge(self, end: str, v_dc: float, current: float) -> Load:
        """A line-commutated converter at its stored tap and voltage, with its firing angle kept in its range."""
        record, sign = self._record, 1 if end == "r" else -1
        bus, bridges = self._bus(record, f"ip{end}"), record.positive(f"nb{end}", 1)
        r, x = record.real(f"rc{end}", 0.0), record.real(f"xc{end}", 0.0)
        ratio = record.positive(f"tr{end}", 1.0) / record.positive(f"tap{end}", 1.0)
        no_load = 3 * math.sqrt(2) / math.pi * max(bus.v, 0.5) * record.positive(f"ebas{end}") * ratio
        commutation = 3 * x * current / math.pi
        inner = v_dc / bridges + sign * 2 * r * current
        if inner <= abs(commutation):
            raise _NoEquivalentError("its converters cannot carry the scheduled current")
        lowest, highest = (math.radians(record.real(f"{name}{end}", 0.0)) for name in ("anmn", "anmx"))
        angle = max(min(math.acos(min((inner + commutation) / no_load, 1)), highest or math.pi), lowest)
        fall = (inner - commutation) / (inner + commutation)
        overlap = math.acos(max(min(math.cos(angle) * fall, 1), -1)) - angle
        tangent = math.tan(angle)
        if overlap > 1e-6:
            first, last = 2 * angle, 2 * (angle + overlap)
            tangent = (2 * overlap + math.sin(first) - math.sin(last)) / (math.cos(first) - math.cos(last))
        power = bridges * inner * current
        return self._load(bus, sign * power, power * tangent, end.upper())

    def voltage_source_link(self) -> Iterator[_Element]:
        """One converter (TYPE 2) feeds DCSET MW to its bus; the other (TYPE 1) holds DCSET kV and covers the losses."""
        record = self._record
        ends = {record.integer(f"type{end}", 0): end for end in "12"}
        if ends.keys() != {1, 2}:
            raise _NoEquivalentError("it needs one converter that holds the DC voltage, and one that holds the power")
        v_dc, fed, r = record.positive(f"dcset{ends[1]}"), record.real(f"dcset{ends[2]}"), record.real("rdc", 0.0)
        current = fed / v_dc
        for _ in range(5):
            current = _current(fed + self._converter_loss(ends[2], current), v_dc, -r)
        yield self._converter(ends[2], fed)
        yield self._converter(ends[1], -v_dc * current - self._converter_loss(ends[1], current))

    def _converter_loss(self, end: str, current: float) -> float:
        fixed, per_ampere, least = (self._record.real(f"{name}{end}", 0.0) for name in ("aloss", "bloss", "minloss"))
        return max(fixed + per_ampere * 1000 * abs(current), least) / 1000

    def _converter(self, end: str, fed: float) -> _Element:
        record = self._record
        bus, setting = self._bus(record, f"ibus{end}"), record.real(f"acset{end}", 1.0)
        if record.integer(f"mode{end}", 1) == 1:
            limits = record.real(f"minq{end}", -9999.0), record.real(f"maxq{end}", 9999.0)
            return self._source(bus, fed, record.positive(f"acset{end}", 1.0), limits, f"vsreg{end}")
        if not 1e-6 < abs(setting) <= 1:
            raise record.error(f"acset{end}", f"must be a power factor, not {setting:g}")
        return self._load(bus, -fed, -fed * math.sqrt(1 - setting**2) / setting, "-" + end)

    def multi_terminal(self) -> Iterator[_Element]:
        """Lossless: each converter takes its setting, and those that hold the DC voltage take the balance."""
        link = self._record
        converters = [record for record in self._tables["ntermdcconv"] if record.text("name") == link.text("name")]
        buses = [self._bus(record, "ib") for record in converters]
        holders = {link.integer("vconv", 0), link.integer("vconvn", 0)}
        voltages = [abs(c.real("setvl")) for c, bus in zip(converters, buses, strict=True) if bus.number in holders]
        if not voltages:
            raise _NoEquivalentError("none of its converters holds the DC voltage")
        scale = voltages[0] / 1000 if link.integer("mdc") == 2 else 1.0
        powers = [
            None if b.number in holders else scale * c.real("setvl") for c, b in zip(converters, buses, strict=True)
        ]
        balance = -sum(filter(None, powers)) / len(voltages)
        for count, (bus, setting) in enumerate(zip(buses, powers, strict=True), 1):
            power = balance if setting is None else setting
            yield self._load(bus, power, CONVERTER_Q_PER_P * abs(power), f"-{count}")

    def facts(self) -> Iterator[_Element]:
        """The shunt part holds a voltage. By MODE, the series part holds a flow, is bypassed, or is an impedance."""
        record = self._record
        bus, mode, rating = self._bus(record, "ibus"), record.integer("mode", 1), abs(record.real("shmx", 9999.0))
        if record.integer("jbus", 0):
            end = self._bus(record, "jbus")
            if mode == 1:
                p, q = record.real("pdes", 0.0), record.real("qdes", 0.0)
                yield self._load(bus, p, 0.0, "S")
                yield self._load(end, -p, -q, "T")
            elif mode in (2, 3):
                r, x = (record.real(name, 0.0) if mode == 3 else 0.0 for name in ("set1", "set2"))
                name = f"branch.{bus.number}-{end.number}:{self._label}"
                yield Branch(name=name, from_bus=bus.number, to_bus=end.number, r=r, x=x, origin=record.origin)
            else:
                raise _NoEquivalentError(f"a series element in mode {mode} has no equivalent")
        if rating or not record.integer("jbus", 0):
            yield self._source(bus, 0.0, record.positive("vset", 1.0), (-rating, rating), "fcreg")

    def induction_machine(self) -> Iterator[_Element]:
        power = self._record.real("pset", 0.0)
        yield self._load(self._bus(self._record, "ibus"), power, MOTOR_Q_PER_P * abs(power), "")

    def _bus(self, record: Record, field: str) -> Bus:
        number = abs(record.integer(field))
        if number not in self._draft.buses:
            raise _NoEquivalentError(f"its bus {number} is not defined")
        return self._draft.buses[number]

    def _load(self, bus: Bus, p: float, q: float, suffix: str) -> Load:
        name = f"load.{bus.number}:{self._label}{suffix}"
        return Load(name=name, bus=bus.number, p_mw=p, q_mvar=q, origin=self._record.origin)

    def _source(self, bus: Bus, p: float, v: float, limits: tuple[float, float], remote: str) -> Generator:
        return Generator(
            name=f"gen.{bus.number}:{self._label}",
            bus=bus.number,
            p_mw=p,
            q_min_mvar=limits[0],
            q_max_mvar=limits[1],
            v_set=v,
            regulated_bus=self._record.integer(remote, 0),
            base_mva=self._draft.base_mva,
            origin=self._record.origin,
        )


def _current(power: float, voltage: float, resistance: float) -> float:
    """The root of power = (voltage + resistance · i) · i that is nearer to zero."""
    discriminant = voltage**2 + 4 * resistance * power
    if discriminant < 0:
        raise _NoEquivalentError("its DC line cannot carry the scheduled power")
    return 2 * power / (voltage + math.sqrt(discriminant))
