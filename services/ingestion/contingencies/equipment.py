"""Finds a case's elements as a contingency file names them: by their buses and ids."""

import re
from collections import defaultdict
from functools import cached_property
from typing import NamedTuple

from gridmodes.services.core.base import names
from gridmodes.services.core.grid.case import Bus, Case
from gridmodes.services.core.grid.operating_point import OperatingPoint
from gridmodes.services.core.grid.subsystems import EQUIVALENT
from gridmodes.services.ingestion.contingencies.statements import Statement

_NAME = re.compile(r"((branch|gen|load|shunt)\.(\d+(?:-\d+)*):(.*?))(?::w\d)?")


class Element(NamedTuple):
    """A transformer with three windings is one element, on three buses."""

    name: str
    kind: str
    buses: tuple[int, ...]
    id: str

    @property
    def is_stand_in(self) -> bool:
        """Whether it stands for a DC link or the like, which a statement on lines, loads or units does not mean."""
        return bool(EQUIVALENT.match(self.id))


class Equipment:
    def __init__(self, as_read: Case, point: OperatingPoint) -> None:
        self.point = point
        self.buses = {bus.number: bus for case in (as_read, point.case) for bus in case.buses}
        self.elements = list(dict.fromkeys([*_elements(as_read), *_elements(point.case)]))
        self.running = {element.name for element in _elements(point.case)}
        self.running |= {branch.name for branch in point.case.branches}
        self.running |= {f"bus.{bus.number}" for bus in point.case.buses}
        self._at: dict[tuple[str, frozenset[int]], list[Element]] = defaultdict(list)
        for element in self.elements:
            self._at[element.kind, frozenset(element.buses)].append(element)

    def bus(self, statement: Statement) -> int:
        """Take a bus's number, or its name, which may end in its voltage."""
        word = statement.text("a bus")
        if re.fullmatch(r"\d{1,9}", word):
            found = [int(word)] if int(word) in self.buses else []
        else:
            name, kv = parts.groups() if (parts := re.fullmatch(r"(.*\S)\s+(\d+\.?\d*)", word)) else ("", 0)
            at_voltage = [bus for bus in self._named.get(_plain(name), []) if abs(bus.base_kv - float(kv)) < 0.05]
            found = [bus.number for bus in self._named.get(_plain(word)) or at_voltage]
        if len(found) != 1:
            raise statement.error(f"{len(found)} buses are named '{word}'" if found else f"there is no bus '{word}'")
        return found[0]

    def branch(self, statement: Statement) -> tuple[Element, int]:
        """Take `BUS i TO BUS j [TO BUS k] [CIRCUIT c]`, and give the branch with the bus that is named first."""
        buses: list[int] = []
        while not buses or statement.takes("TO"):
            statement.takes("BUS")
            buses.append(self.bus(statement))
        if len(buses) == 1:
            raise statement.not_understood("TO")
        circuit = statement.identifier() if statement.takes("CIRCUIT", "CKT") else "1"
        statement.end()
        return self.find(statement, "branch", buses, circuit), buses[0]

    def find(self, statement: Statement, kind: str, buses: list[int], wanted: str) -> Element:
        there = self.at(kind, buses)
        found = [element for element in there if element.id.upper().partition("#")[0] == wanted]
        name = f"{kind}.{'-'.join(map(str, buses))}:{wanted}"
        if len(found) > 1:
            raise statement.error(f"{name} is ambiguous: the case has {' and '.join(each.name for each in found)}")
        if not found:
            raise statement.error(names.unknown(name, (element.name for element in there), "element").message)
        return found[0]

    def at(self, kind: str, buses: list[int]) -> list[Element]:
        return self._at.get((kind, frozenset(buses)), [])

    @cached_property
    def _named(self) -> dict[str, list[Bus]]:
        named = defaultdict(list)
        for bus in self.buses.values():
            if bus.name.strip():
                named[_plain(bus.name)].append(bus)
        return named


def _plain(name: str) -> str:
    return " ".join(name.upper().split())


def _elements(case: Case) -> list[Element]:
    every = (each.name for table in (case.branches, case.generators, case.loads, case.shunts) for each in table)
    parts = filter(None, map(_NAME.fullmatch, every))
    return [Element(found[1], found[2], tuple(map(int, found[3].split("-"))), found[4]) for found in parts]
