"""The system under simulation, as events leave it."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from msgspec import structs

from gridmodes.services.core.assembly.dynamic_network import DynamicNetwork
from gridmodes.services.core.assembly.dynamic_network.circuit import FAULT
from gridmodes.services.core.assembly.instruments import GridInstruments
from gridmodes.services.core.assembly.network import Network, network_of
from gridmodes.services.core.base.arrays import Indices, Mask
from gridmodes.services.core.base.diagnostics import InputError, Note
from gridmodes.services.core.dae.retuning import rejoined, retuned
from gridmodes.services.core.dae.system import Dae
from gridmodes.services.core.grid import edit
from gridmodes.services.core.grid.admittance import JUMPER_X, islands_of
from gridmodes.services.core.grid.case import Branch, Case, Shunt
from gridmodes.services.core.linear.fractional_schemes import Scheme
from gridmodes.services.core.modeling.equations import VARIABLES, Kind
from gridmodes.services.core.modeling.placement import Placement
from gridmodes.services.core.symbolic.calculus import symbols
from gridmodes.services.integration import topology
from gridmodes.services.integration.line_faults import faulted, line_of, tap_of
from gridmodes.services.integration.request import Change, Event, Fault, LineFault, Trip

_NETWORK_FIELDS = {"branch": ("r", "x", "b", "tap_from", "tap_to", "shift_deg"), "shunt": ("g_mw", "b_mvar")}


class Configuration(NamedTuple):
    """What holds from one event to the next."""

    dae: Dae
    frozen: Mask  # by variable: those of what is disconnected or dead
    island: Indices  # by bus
    dead: Mask  # by bus: cut off from every source


class SimulatedSystem:
    """Holds the values `z`. An event may replace both the model and `z`."""

    def __init__(self, dae: Dae, notes: list[Note], scheme: Scheme | None = None) -> None:
        self._scheme = scheme
        self.dae, self.z, self._notes = dae, dae.z.copy(), notes
        self.network = network_of(dae)
        self._case = self.network.case if self.network else None
        self._faults: list[Shunt] = []
        self._line_faults: dict[str, LineFault] = {}  # by line
        self._tripped = Counter[str]()  # how many trips hold each element open
        self._disturbed = False
        layout = dae.layout
        offsets = {key: dae.z[port] - dae.z[layout.input_place(key)] for key, port in layout.ports.items()}
        self._driven = {key for key, offset in offsets.items() if abs(offset) > 1e-6}

    def begin(self, event: Event) -> None:
        match event:
            case LineFault():
                line = line_of(self._grid("fault"), event)
                if self._line_faults.setdefault(line.name, event) is not event:
                    raise InputError(f"{line.name} has another fault at that time")
                if self._is_dynamic(line) and line.x <= 0:
                    raise InputError(f"{line.name} has no inductance to divide: put the fault at one of its buses")
            case Fault():
                self._faults += self._short_circuits(event)
            case Trip():
                self._tripped += Counter(self._switched(event))
            case Change():
                for pattern, value in event.values.items():
                    self._change(pattern, value, event.relative)
        self._disturbed = True
        self._grow()

    def end(self, event: Fault | Trip) -> None:
        if isinstance(event, LineFault):
            del self._line_faults[line_of(self._grid("fault"), event).name]
        elif isinstance(event, Fault):
            for fault in self._short_circuits(event):
                self._faults.remove(fault)
        else:
            self._tripped -= Counter(self._switched(event))
        self._grow()

    def configure(self) -> Configuration:
        """The equations that hold now. Brings the switches and meters in `z` into line with them."""
        frozen = self._open_switches()
        if self.network is None or self._case is None:
            return Configuration(self.dae, frozen, np.empty(0, np.intp), np.empty(0, bool))
        case = self._in_service(self._case)
        island = islands_of(case)
        dead = ~np.isin(island, island[[self.network.bus_of(source) for source in self.sources()]])
        vanished = self.network.variables_at(dead)
        frozen[vanished], self.z[vanished] = True, 0.0
        if not self._disturbed:
            return Configuration(self.dae, frozen, island, dead)
        switched = topology.rewired(self.dae, self._wiring(self.network, case), self.z, frozen)
        return Configuration(switched, frozen, island, dead)

    def running(self) -> list[Placement]:
        return [device for group in self.dae.layout.groups for device in group.devices if not self._is_off(device)]

    def sources(self) -> Iterator[Placement]:
        """The connected units that can hold up a voltage."""
        for group in self.dae.layout.groups:
            if group.traits.forms_grid:
                yield from (device for device in group.devices if not self._is_off(device))

    def _wiring(self, network: Network, case: Case) -> topology.Wiring:
        if not isinstance(network, DynamicNetwork):
            return topology.Wiring(*network.switched(case), GridInstruments(case, self.running()))
        now = self._circuit(network, case)
        return topology.Wiring(now.E, now.A, now.instruments)

    def _circuit(self, network: DynamicNetwork, case: Case) -> DynamicNetwork:
        faults = self._line_faults
        taps = {line.name: tap_of(line, faults[line.name]) for line in case.branches if line.name in faults}
        return network.after(case, self.running(), taps)

    def _grow(self) -> None:
        """Give the model any further variables that a dynamic network now needs, such as a fault's current."""
        if isinstance(self.network, DynamicNetwork) and self._case:
            now = self._circuit(self.network, self._in_service(self._case))
            if len(now.variables) > len(self.network.variables):
                self.network = replace(now, instruments=self.network.instruments)
                self.dae = rejoined(self.dae, self.z, self.network, self.dae.layout.groups)
                self.z = self.dae.z.copy()

    def _is_dynamic(self, branch: Branch) -> bool:
        return isinstance(self.network, DynamicNetwork) and branch.name in self.network.extent.branches

    def _grid(self, what: str) -> Case:
        if self._case is None:
            raise InputError(f"a system of matrices has nothing to {what}")
        return self._case

    def _short_circuits(self, fault: Fault) -> list[Shunt]:
        case = self._grid("fault")
        buses = {f"bus.{bus.number}": bus.number for bus in case.buses}
        y = case.base_mva / (complex(fault.r, fault.x) or 1j * JUMPER_X)
        found = edit.find(fault.element, list(buses), "energized bus", case)
        return [Shunt(name=FAULT, bus=buses[name], g_mw=y.real, b_mvar=y.imag) for name in found]

    def _switched(self, trip: Trip) -> list[str]:
        case = self._grid("trip")
        known = [element.name for element in _passive(case)]
        for group in self.dae.layout.groups:
            if any(x.name.endswith("connected") for x in symbols(term.value for term in group.equations.contributions)):
                known += [device.name for device in group.devices]
                known += [device.links[field] for device in group.devices for field in device.terminals]
        found = edit.find(trip.element, known, "branch, shunt, load or unit in service", case)
        if np.isfinite(trip.until) and (units := [name for name in found if name.startswith("gen.")]):
            raise InputError(f"{units[0]} cannot be connected again, since it would have to be synchronized")
        return found

    def _in_service(self, case: Case) -> Case:
        closed = (branch for branch in case.branches if branch.name not in self._tripped)
        faults = self._line_faults
        branches = tuple(
            faulted(b, faults[b.name]) if b.name in faults and not self._is_dynamic(b) else b for b in closed
        )
        shunts = (*(shunt for shunt in case.shunts if shunt.name not in self._tripped), *self._faults)
        return structs.replace(case, branches=branches, shunts=shunts)

    def _is_off(self, device: Placement) -> bool:
        """Whether it is tripped, or belongs to a unit or load that is."""
        if not self._tripped:
            return False
        hosts = f"gen.{device.links.get('unit')}", f"load.{device.links.get('load')}"
        return not self._tripped.keys().isdisjoint((device.name, *hosts))

    def _open_switches(self) -> Mask:
        """Disconnect the tripped devices and their controls, and mark their variables. A terminal opens alone."""
        frozen = np.zeros(self.dae.size, bool)
        for group, places in self.dae.layout.places.items():
            off = np.array([self._is_off(device) for device in group.devices])
            for symbol, kind in group.equations.kinds.items():
                if kind in VARIABLES:
                    frozen[places[symbol]] = off
                elif kind == Kind.SITE and symbol.name == "connected":
                    self.z[places[symbol]] = ~off
                elif kind == Kind.SITE and (field := symbol.name.removesuffix(".connected")) != symbol.name:
                    self.z[places[symbol]] = ~off & [d.links[field] not in self._tripped for d in group.devices]
        return frozen

    def _change(self, pattern: str, value: float, relative: bool) -> None:
        layout, network, parameters = self.dae.layout, self._network_values(), self._parameters()
        known = network | parameters | {name: self.z[layout.input_place(name.lower())] for name in layout.inputs}
        found = edit.find(pattern, list(known), "reference or parameter", self._case)
        new = {name: float(known[name]) * relative + value for name in found}
        for name in new.keys() - network.keys() - parameters.keys():
            if name.lower() in self._driven and not relative:
                raise InputError(f"{name} is driven by another device; set that one's reference, or use `add`")
            self.z[layout.input_place(name.lower())] = new[name]
        if settings := _among(new, network):
            self._case = edit.apply(self._grid("set"), (), settings, self._notes)
        if settings := _among(new, parameters):
            self.dae = retuned(self.dae, self.z, settings, self._notes, self._scheme)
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
