"""The system under simulation, as events leave it."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from msgspec import structs

from gridmodes.services.core import edit
from gridmodes.services.core.arrays import Indices, Mask
from gridmodes.services.core.case import Branch, Case, Shunt
from gridmodes.services.core.dae.groups import Placement
from gridmodes.services.core.dae.retuning import retuned
from gridmodes.services.core.dae.system import Dae
from gridmodes.services.core.devices.static import VoltageSource
from gridmodes.services.core.diagnostics import InputError, Note
from gridmodes.services.core.modeling.equations import VARIABLES, Kind
from gridmodes.services.core.network import JUMPER_X
from gridmodes.services.core.symbolic.calculus import symbols
from gridmodes.services.integration import topology
from gridmodes.services.integration.request import Change, Event, Fault, Trip

_NETWORK_FIELDS = {"branch": ("r", "x", "b", "tap_from", "tap_to", "shift_deg"), "shunt": ("g_mw", "b_mvar")}


class Configuration(NamedTuple):
    """What holds from one event to the next."""

    dae: Dae
    frozen: Mask  # by variable: those of what is disconnected or dead
    island: Indices  # by bus
    dead: Mask  # by bus: cut off from every source


class Plant:
    """Holds the values `z`. An event may replace both the model and `z`."""

    def __init__(self, dae: Dae, notes: list[Note]) -> None:
        self.dae, self.z, self._notes = dae, dae.z.copy(), notes
        self._case = dae.layout.backbone.case
        self._faults: list[tuple[int, complex]] = []
        self._tripped: list[str] = []  # a name stands here once for each trip that holds it open
        self._disturbed = False
        layout = dae.layout
        offsets = {key: dae.z[port] - dae.z[layout.input_place(key)] for key, port in layout.ports.items()}
        self._driven = {key for key, offset in offsets.items() if abs(offset) > 1e-6}

    def begin(self, event: Event) -> None:
        match event:
            case Fault():
                self._faults += self._short_circuits(event)
            case Trip():
                self._tripped += self._switched(event)
            case Change():
                for pattern, value in event.values.items():
                    self._change(pattern, value, event.relative)
        self._disturbed |= not isinstance(event, Change)

    def end(self, event: Fault | Trip) -> None:
        if isinstance(event, Fault):
            for fault in self._short_circuits(event):
                self._faults.remove(fault)
        else:
            for name in self._switched(event):
                self._tripped.remove(name)

    def configure(self) -> Configuration:
        """The equations that hold now. Brings the switches and meters in `z` into line with them."""
        frozen = self._open_switches()
        if self._case is None:
            return Configuration(self.dae, frozen, np.empty(0, np.intp), np.empty(0, bool))
        case = self._in_service(self._case)
        Y = topology.faulted_admittance(case, self._faults)
        island = topology.islands(Y)
        dead = ~np.isin(island, island[[self.bus_of(source) for source in self.sources()]])
        voltages = np.flatnonzero(np.repeat(dead, 2))
        frozen[voltages], self.z[voltages] = True, 0.0
        if not self._disturbed:
            return Configuration(self.dae, frozen, island, dead)
        topology.adjust_meters(self.dae, case, self.z)
        return Configuration(topology.rewired(self.dae, Y, frozen), frozen, island, dead)

    def sources(self) -> Iterator[Placement]:
        """The connected units that can hold up a voltage: those that have an angle of their own, or are ideal."""
        tripped = set(self._tripped)
        for group in self.dae.layout.groups:
            if group.model is VoltageSource or (group.model.role == "gen" and "delta" in group.members):
                yield from (device for device in group.devices if device.name not in tripped)

    def bus_of(self, device: Placement) -> int:
        return self.dae.layout.place(f"bus.{device.links['bus']}.v_re") // 2

    def _grid(self, what: str) -> Case:
        if self._case is None:
            raise InputError(f"a system of matrices has nothing to {what}")
        return self._case

    def _short_circuits(self, fault: Fault) -> list[tuple[int, complex]]:
        buses = {f"bus.{bus.number}": bus.number for bus in self._grid("fault").buses}
        impedance = complex(fault.r, fault.x) or 1j * JUMPER_X
        return [(buses[name], 1 / impedance) for name in edit.find(fault.bus, list(buses), "energized bus")]

    def _switched(self, trip: Trip) -> list[str]:
        case = self._grid("trip")
        known = [element.name for element in _passive(case)]
        for group in self.dae.layout.groups:
            if any(x.name == "connected" for x in symbols(term.value for term in group.equations.contributions)):
                known += [device.name for device in group.devices]
        found = edit.find(trip.element, known, "branch, shunt, load or unit in service")
        if np.isfinite(trip.until) and (units := [name for name in found if name.startswith("gen.")]):
            raise InputError(f"{units[0]} cannot be connected again, since it would have to be synchronized")
        return found

    def _in_service(self, case: Case) -> Case:
        out = set(self._tripped)
        branches = tuple(structs.replace(b, in_service=False) if b.name in out else b for b in case.branches)
        return structs.replace(case, branches=branches, shunts=tuple(s for s in case.shunts if s.name not in out))

    def _open_switches(self) -> Mask:
        """Disconnect the tripped devices and their controls, and mark their variables."""
        frozen, out = np.zeros(self.dae.size, bool), set(self._tripped)
        for group, places in self.dae.layout.places.items():
            off = np.array([d.name in out or f"gen.{d.links.get('unit')}" in out for d in group.devices])
            for symbol, kind in group.equations.kinds.items():
                if kind in VARIABLES:
                    frozen[places[symbol]] = off
                elif kind == Kind.SITE and symbol.name == "connected":
                    self.z[places[symbol]] = ~off
        return frozen

    def _change(self, pattern: str, value: float, relative: bool) -> None:
        layout, network, parameters = self.dae.layout, self._network_values(), self._parameters()
        known = network | parameters | {name: self.z[layout.input_place(name.lower())] for name in layout.inputs}
        found = edit.find(pattern, list(known), "reference or parameter")
        new = {name: float(known[name]) * relative + value for name in found}
        for name in new.keys() - network.keys() - parameters.keys():
            if name.lower() in self._driven and not relative:
                raise InputError(f"{name} is driven by another device; set that one's reference, or use `add`")
            self.z[layout.input_place(name.lower())] = new[name]
        if settings := _among(new, network):
            self._case, self._disturbed = edit.apply(self._grid("set"), (), settings, self._notes), True
        if settings := _among(new, parameters):
            self.dae = retuned(self.dae, self.z, settings, self._notes)
            self.z = self.dae.z.copy()

    def _network_values(self) -> dict[str, float]:
        elements = _passive(self._case) if self._case else []
        fields = ((element, field) for element in elements for field in _NETWORK_FIELDS[element.name.split(".")[0]])
        return {f"{element.name}.{field}": getattr(element, field) for element, field in fields}

    def _parameters(self) -> dict[str, float]:
        devices = (device for group in self.dae.layout.groups for device in group.devices)
        own = (device for device in devices if not device.name.startswith("branch."))
        return {f"{device.name}.{key}": value for device in own for key, value in device.parameters.items()}


def _passive(case: Case) -> list[Branch | Shunt]:
    return [*case.branches, *case.shunts]


def _among(values: Mapping[str, float], wanted: Mapping[str, float]) -> dict[str, float]:
    return {name: value for name, value in values.items() if name in wanted}


class Instant(NamedTuple):
    t: float
    ending: list[Fault | Trip]
    beginning: list[Event]

    def apply(self, plant: Plant) -> None:
        for ended in self.ending:
            plant.end(ended)
        for event in self.beginning:
            try:
                plant.begin(event)
            except InputError as error:
                raise InputError(f"the event at {event.at:g} s: {error.message}") from None


def schedule(dae: Dae, events: Sequence[Event]) -> list[Instant]:
    """The events by time. They are tried out on a copy, so that a wrong one is refused before the run."""
    instants: dict[float, Instant] = {}
    for event in events:
        instants.setdefault(event.at, Instant(event.at, [], [])).beginning.append(event)
        if not isinstance(event, Change) and np.isfinite(event.until):
            instants.setdefault(event.until, Instant(event.until, [], [])).ending.append(event)
    ordered, trial = [instants[t] for t in sorted(instants)], Plant(dae, [])
    for instant in ordered:
        instant.apply(trial)
    return ordered
