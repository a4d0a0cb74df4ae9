"""Where every quantity lies in the one vector `z`: variables, then inputs, then delayed values, then constants."""

from collections.abc import Container, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, count, filterfalse
from typing import NamedTuple

import numpy as np

from gridmodes.services.core.base import names
from gridmodes.services.core.base.arrays import Indices
from gridmodes.services.core.base.diagnostics import InputError
from gridmodes.services.core.dae.groups import Group
from gridmodes.services.core.dae.linear_part import LinearPart, Relation
from gridmodes.services.core.modeling.equations import INPUTS, VARIABLES, Kind
from gridmodes.services.core.symbolic.calculus import symbols
from gridmodes.services.core.symbolic.expression import Expr, Symbol


class Member(NamedTuple):
    """A signal or parameter of one device."""

    group: Group
    column: int
    spelling: str
    value: Expr

    @property
    def name(self) -> str:
        return f"{self.group.devices[self.column].name}.{self.spelling}"

    @property
    def is_stored(self) -> bool:
        """Whether it has a place in `z` of its own accord, unlike an expression."""
        kinds = self.group.equations.kinds
        return isinstance(self.value, Symbol) and kinds[self.value] not in (Kind.READING, Kind.DELAYED)

    @property
    def is_delayed(self) -> bool:
        """Whether a delayed value enters it with no variable in between."""
        delays = self.group.equations.delays
        return bool(delays) and any(symbol in delays for symbol in symbols([self.value]))


class Directory:
    """Finds the devices' members by name."""

    def __init__(self, groups: Iterable[Group]) -> None:
        self._groups: dict[str, list[Group]] = {}  # by the name of a member that they have
        for group in groups:
            for name in group.members:
                self._groups.setdefault(name, []).append(group)

    def find(self, key: str) -> Member | None:
        owner = names.owner(key)
        name = key[len(owner) + 1 :]
        for group in self._groups.get(name, ()):
            if owner in group.columns:
                return Member(group, group.columns[owner], *group.members[name])
        return None


class Layout:
    """Gives each quantity its place, and so joins the devices. Equation k belongs to variable k.

    An input that a device adds to gets a variable, its port, for the sum. So does an expression that another device
    reads, and an output right behind a delay, since the linear model has no delayed term in its outputs. All other
    algebra stays inside the devices. Keys are names in lower case.
    """

    def __init__(
        self,
        linear_part: LinearPart,
        groups: Sequence[Group],
        relations: Sequence[Relation],
        outputs: Sequence[str] = (),
    ) -> None:
        self.linear_part, self.groups, self.relations = linear_part, groups, relations
        self.directory = Directory(groups)
        self._rows: dict[tuple[Group, str], Indices] = {}
        self.places: dict[Group, dict[Symbol, Indices]] = {group: {} for group in groups}
        self.variables = [*linear_part.variables, *(relation.name for relation in relations)]
        self.relation_rows = slice(len(linear_part.variables), len(self.variables))
        self.inputs = list(linear_part.inputs)
        for group in groups:
            self._enlist(group, VARIABLES, self.variables)
            self._enlist(group, INPUTS, self.inputs)
        first = len(linear_part.variables)
        self._variable = linear_part.places.copy()
        self._variable.update(zip(map(str.lower, self.variables[first:]), count(first)))
        self._input = dict(zip(map(str.lower, self.inputs), count()))
        self.ports = {key: self._add_port(key) for key in self._fed_inputs()}
        self.port_inputs = np.array([self._input[key] for key in self.ports], np.intp)  # their places among the inputs
        self.promoted = {self._add_variable(member.name): member for member in self._read_expressions(outputs)}

        self.size = len(self.variables)
        self.fed = self.size + np.arange(len(self.inputs))  # by input: where its device reads it
        self.fed[self.port_inputs] = list(self.ports.values())
        self.length = self.size + len(self.inputs)
        self._allot(Kind.DELAYED)
        self.changing = self.length
        self._allot(Kind.HELD, Kind.SLACK, Kind.PARAMETER, Kind.SITE)
        self.storages = self.length + np.arange(len(linear_part.turning) if linear_part.frame else 0)  # their L or C
        self.length += len(self.storages)
        self._connect()

    def place(self, key: str) -> int:
        """Where a variable, input or parameter is read."""
        if key in self._variable:
            return self._variable[key]
        if key in self._input:
            return int(self.fed[self._input[key]])
        member = self.directory.find(key)
        if member is None or not isinstance(member.value, Symbol):
            raise names.unknown(key, self.signals(), "signal")
        return int(self.places[member.group][member.value][member.column])

    def input_place(self, key: str) -> int:
        """Where an input is set."""
        if key not in self._input:
            raise names.unknown(key, self.inputs, "input")
        return self.size + self._input[key]

    def row(self, key: str) -> int:
        """The equation that a contribution to this name joins."""
        if key in self.ports:
            return self.ports[key]
        if key in self.linear_part.places:
            return self.linear_part.places[key]
        raise names.unknown(key, self.inputs, "input")

    def signals(self) -> list[str]:
        return list(signal_names(self.linear_part, self.groups))

    def _enlist(self, group: Group, kinds: tuple[Kind, ...], listed: list[str]) -> None:
        own = group.equations.of_kind(*kinds)
        for k, symbol in enumerate(own):
            self.places[group][symbol] = len(listed) + k + len(own) * np.arange(len(group.devices))
        endings = [f".{symbol.name}" for symbol in own]
        listed += [name + ending for name in [device.name for device in group.devices] for ending in endings]

    def _add_variable(self, name: str) -> int:
        self._variable[name.lower()] = len(self.variables)
        self.variables.append(name)
        return len(self.variables) - 1

    def _add_port(self, key: str) -> int:
        name, member = self.inputs[self._input[key]], self.directory.find(key)
        return self._add_variable(f"{name}_order" if member and not member.is_stored else name)

    def _fed_inputs(self) -> dict[str, None]:
        templates = ((group, term.target) for group in self.groups for term in group.equations.contributions)
        targets = chain.from_iterable(group.fill(template) for group, template in templates)
        return dict.fromkeys(filter(self._input.__contains__, targets))

    def _read_expressions(self, outputs: Sequence[str]) -> list[Member]:
        keys = readings(self.groups, self.relations, self._variable)
        if any(group.equations.delays for group in self.groups):
            members = filter(None, (self.directory.find(name.lower()) for name in outputs))
            keys |= dict.fromkeys(member.name.lower() for member in members if member.is_delayed)
        unplaced = (key for key in keys if key not in self._variable)
        return [member for key in unplaced if (member := self.directory.find(key)) and not member.is_stored]

    def _allot(self, *kinds: Kind) -> None:
        for group in self.groups:
            for symbol in group.equations.of_kind(*kinds):
                self.places[group][symbol] = self.length + np.arange(len(group.devices))
                self.length += len(group.devices)

    def _connect(self) -> None:
        for group, places in self.places.items():
            for symbol in group.equations.of_kind(*INPUTS):
                places[symbol] = self.fed[places[symbol]]
        for group, places in self.places.items():
            for symbol in group.equations.of_kind(Kind.READING):
                places[symbol] = self._each(group, symbol.name, reading=True)

    def rows(self, group: Group, template: str) -> Indices:
        """The equation that each device's contribution joins."""
        if (group, template) not in self._rows:
            self._rows[group, template] = self._each(group, template, reading=False)
        return self._rows[group, template]

    def _each(self, group: Group, template: str, *, reading: bool) -> Indices:
        for known in [self._variable] if reading else [self.ports, self.linear_part.places]:
            with suppress(KeyError):  # nearly always, one of them has all
                return np.fromiter(map(known.__getitem__, group.fill(template)), np.intp)
        found: list[int] = []
        try:
            found.extend(map(self.place if reading else self.row, group.fill(template)))
        except InputError as error:
            device = group.devices[len(found)]
            raise error.about(device, device.origin) from None
        return np.array(found)


def readings(groups: Iterable[Group], relations: Iterable[Relation], known: Container[str]) -> dict[str, None]:
    """The keys of all that devices and relations read, in a fixed order, without those that are `known`."""
    templates = ((group, symbol.name) for group in groups for symbol in group.equations.of_kind(Kind.READING))
    weighed = (name.lower() for relation in relations for name in relation.weights)
    keys = chain(*(group.fill(template) for group, template in templates), weighed)
    return dict.fromkeys(filterfalse(known.__contains__, keys))


def signal_names(linear_part: LinearPart, groups: Iterable[Group], prefix: str = "") -> Iterator[str]:
    """Every name that can be read. Devices whose names cannot begin with `prefix` are passed over, for speed."""
    yield from (*linear_part.variables, *linear_part.inputs, *linear_part.instruments.names(prefix))
    for group in groups:
        spellings = [spelling for spelling, _ in group.members.values()]
        fitting = (device.name for device in group.devices if device.name.lower().startswith(prefix))
        yield from (f"{name}.{spelling}" for name in fitting for spelling in spellings)
