"""Sorts devices into groups that share their equations."""

from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, count, groupby
from operator import attrgetter
from string import Formatter
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from gridmodes.services.core.base.arrays import Mask, Reals
from gridmodes.services.core.base.diagnostics import InputError
from gridmodes.services.core.base.names import owner
from gridmodes.services.core.linear.fractional_schemes import Scheme
from gridmodes.services.core.modeling.blocks import Diagram
from gridmodes.services.core.modeling.device import Device
from gridmodes.services.core.modeling.equations import Equations, Kind
from gridmodes.services.core.modeling.placement import Placement
from gridmodes.services.core.modeling.traits import Traits
from gridmodes.services.core.symbolic.expression import Expr, Symbol, decide
from gridmodes.services.core.symbolic.program import evaluate


@dataclass(eq=False)
class Group:
    """Devices of one model whose parameters take the same path through its definition."""

    equations: Equations
    devices: list[Placement]
    constants: dict[Symbol, Reals]  # parameters and site data, by device
    path: "_Variant | None" = None
    _filled: dict[str, list[str]] = field(default_factory=dict)
    _links: dict[str, list[str | int]] = field(default_factory=dict)

    @property
    def model(self) -> type[Device]:
        return self.devices[0].model

    @cached_property
    def columns(self) -> dict[str, int]:
        """Each device's position, by its name in lower case."""
        return dict(zip([device.name.lower() for device in self.devices], count()))

    @cached_property
    def members(self) -> dict[str, tuple[str, Expr]]:
        """All that can be read from these devices, by its name in lower case: its spelling and its value."""
        kinds = (Kind.PARAMETER, Kind.SETPOINT, Kind.INPUT, Kind.STATE, Kind.ALGEBRAIC)
        named: dict[str, Expr] = {symbol.name: symbol for kind in kinds for symbol in self.equations.of_kind(kind)}
        named |= {f"{x.name}.rate": self.equations.right_sides[x] for x in self.equations.of_kind(Kind.STATE)}
        return {name.lower(): (name, value) for name, value in (named | self.equations.published).items()}

    @cached_property
    def traits(self) -> Traits:
        """The model's, held against the signals that its equations have."""
        traits = self.model.traits
        absent = {key for key in ("angle", "speed") if getattr(traits, key).lower() not in {"", *self.members}}
        if absent and traits.declared:
            raise TypeError(f"{self.model.__name__} has no signal for the {min(absent)} that its traits name")
        if "angle" in absent:
            traits = replace(traits, angle="", forms_grid=False, converter=True)
        return replace(traits, speed="") if "speed" in absent else traits

    def admits(self, constants: Reals) -> bool:
        """Whether its devices would keep their equations with these constants, of which each device has a column."""
        return self.path is not None and bool(self.path.fits(constants).all())

    def fill(self, template: str) -> list[str]:
        """The name that a template stands for in each device, in lower case."""
        if template not in self._filled:
            parts = list(Formatter().parse(template))
            form = "".join(text.replace("%", "%%") + ("%s" if key else "") for text, key, _, _ in parts)
            links = [self._linked(key) for _, key, _, _ in parts if key]
            values = zip(*links, strict=True) if links else [()] * len(self.devices)
            self._filled[template] = [(form % own).lower() for own in values]
        return self._filled[template]

    def _linked(self, key: str) -> list[str | int]:
        if key not in self._links:
            self._links[key] = [device.links.get(key) or _link(device, key) for device in self.devices]
        return self._links[key]


def _link(device: Placement, key: str) -> str | int:
    if key in device.links:
        return device.links[key]
    if key not in device.parameters:
        raise InputError(f"{device} needs a {key} to work on", device.origin)
    return abs(int(device.parameters[key]))


def grouped(devices: Iterable[Placement], scheme: Scheme | None = None) -> list[Group]:
    """With a scheme, fractional derivatives are written out for a simulation."""
    alike: dict[tuple[type[Device], frozenset[str]], list[Placement]] = {}
    for device in devices:
        alike.setdefault((device.model, device.ports), []).append(device)
    return [group for members in alike.values() for group in _groups(members, scheme)]


def wired(devices: Iterable[Placement]) -> list[Group]:
    """The groups of a whole system, in which each device has the ports that are fed and the devices it finds."""
    groups = grouped(device._replace(ports=frozenset()) if device.ports else device for device in devices)
    offered = {port.lower(): port for group in groups for port in group.equations.ports}
    present = {name: group.equations.ports for group in groups for name in group.columns}
    fed: dict[str, set[str]] = {}
    for group in groups:
        for template in group.equations.sought:
            for device, name in zip(group.devices, group.fill(template), strict=True):
                if name in present:
                    fed.setdefault(device.name.lower(), set()).add(template)
                elif (port := offered.get(name[len(owner(name)) + 1 :])) and port in present.get(owner(name), ()):
                    fed.setdefault(device.name.lower(), set()).add(template)
                    fed.setdefault(owner(name), set()).add(port)
        targets = (target for target, _ in group.equations.contributions if not target.startswith("bus."))
        for key in chain.from_iterable(map(group.fill, targets)):
            if port := offered.get(key[len(owner(key)) + 1 :]):
                fed.setdefault(owner(key), set()).add(port)
    return [group for _, alike in groupby(groups, attrgetter("model")) for group in _with_ports(list(alike), fed)]


def _with_ports(groups: list[Group], fed: Mapping[str, Set[str]]) -> list[Group]:
    """One model's groups, sorted anew if any device has a port that is fed."""
    if all(group.columns.keys().isdisjoint(fed.keys()) for group in groups):
        return groups
    placed = (device for group in groups for device in group.devices)
    return grouped(device._replace(ports=frozenset(fed.get(device.name.lower(), ()))) for device in placed)


class _Variant(NamedTuple):
    """The equations on one path through a model's definition, with each `if` on that path and its outcome."""

    equations: Equations
    constants: list[Symbol]
    conditions: tuple[Expr, ...]
    outcomes: Mask

    def fits(self, table: Reals) -> Mask:
        """Which devices take this path. Each is a column of values for the constants."""
        taken = evaluate(self.conditions, dict(zip(self.constants, table, strict=True))) != 0
        return np.asarray((self.outcomes == taken.T).all(axis=1))


_known: WeakKeyDictionary[type[Device], dict[tuple[Scheme | None, frozenset[str]], list[_Variant]]] = (
    WeakKeyDictionary()
)


def _groups(devices: Sequence[Placement], scheme: Scheme | None) -> Iterator[Group]:
    """In the order of their first devices. A path is traced once, when the first device takes it."""
    model, ports = devices[0].model, devices[0].ports
    names = [parameter.name for parameter in model.fields if not parameter.text]
    table = _constants(devices, names)
    variants = _known.setdefault(model, {}).setdefault((scheme, ports), [])
    found = [(variant, variant.fits(table)) for variant in variants]
    left = np.ones(len(devices), dtype=bool)
    while left.any():
        first = int(left.argmax())
        if not any(fits[first] for _, fits in found):
            variants.append(
                traced := _trace(model, names, table[:, first], Diagram(scheme, devices[0].terminals, ports))
            )
            found.append((traced, traced.fits(table)))
        variant, fits = next(pair for pair in found if pair[1][first])
        chosen = np.flatnonzero(left & fits)
        left[chosen] = False
        constants = dict(zip(variant.constants, table[:, chosen], strict=True))
        yield Group(variant.equations, [devices[i] for i in chosen.tolist()], constants, variant)


def _constants(devices: Sequence[Placement], names: Sequence[str]) -> Reals:
    """A column for each device: the data of its site and of its further terminals, and then these parameters."""
    own = ((device.site, *device.terminals.values(), map(device.parameters.__getitem__, names)) for device in devices)
    return np.fromiter(chain.from_iterable(chain.from_iterable(own)), float).reshape(len(devices), -1).T


def _trace(model: type[Device], names: Sequence[str], constants: Reals, diagram: Diagram) -> _Variant:
    """The path of one device, whose constants are its site data and then its parameters."""
    parameters = {name: diagram.symbol(name, Kind.PARAMETER) for name in names}
    values = dict(zip(diagram.constants(), constants[:, None], strict=True))
    path: dict[Expr, bool] = {}

    def follow(condition: Expr) -> bool:
        try:
            path[condition] = bool(evaluate([condition], values)[0, 0])
        except KeyError as error:
            raise TypeError(f"{model.__name__} has an `if` on the signal {error.args[0].name}; use `where`") from None
        return path[condition]

    token = decide.set(follow)
    try:
        model(parameters).define(diagram)
        if not (model.traits.electromagnetic or model.traits.forms_grid):
            diagram.ease_injections()
    finally:
        decide.reset(token)
    return _Variant(diagram.finish(), list(values), tuple(path), np.fromiter(path.values(), bool))
