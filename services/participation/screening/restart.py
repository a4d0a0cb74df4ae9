"""A variant's pencil, from the base case's assembled model where that is possible.

Most of the time that a model takes goes into naming and joining its devices. A variant that changes only the network
and the powers has the same devices, so it is enough to start them again at its own power flow.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from gridmodes.services.core.assembly.linearize import linearize, linearize_as_assembled
from gridmodes.services.core.assembly.model_spec import ModelSpec
from gridmodes.services.core.assembly.network import PhasorNetwork, network_of
from gridmodes.services.core.base.arrays import Complexes, Indices, Mask, Reals, Sparse
from gridmodes.services.core.base.diagnostics import Note
from gridmodes.services.core.base.matrices import padded
from gridmodes.services.core.dae.function import Jacobian
from gridmodes.services.core.dae.groups import Group
from gridmodes.services.core.dae.initialization import initialize
from gridmodes.services.core.dae.system import Dae
from gridmodes.services.core.grid.admittance import admittance_matrix, positions, real_form, with_step_ups
from gridmodes.services.core.grid.case import Branch, Case, Shunt
from gridmodes.services.core.grid.operating_point import OperatingPoint
from gridmodes.services.core.linear.model import LinearModel
from gridmodes.services.core.modeling.model import Site

_UNIT_DATA = ("bus", "base_mva", "r_source", "x_source")  # what a device takes from its unit, besides the power


class _UnlikeError(Exception):
    """The variant has to be assembled anew."""


def pencil_of(dae: Dae) -> LinearModel:
    """It has the modes of the linear model, and a zero for each state that the linear model would leave out.

    An entry that is zero only at this power flow keeps its place, so that variants have the base case's pattern.
    """
    if not isinstance(network_of(dae), PhasorNetwork):
        return linearize(dae, [])
    return replace(linearize_as_assembled(dae), A=dae.f.jacobian(dae.size)(dae.z))


class Restart:
    def __init__(self, base: ModelSpec) -> None:
        assert isinstance(base.system, OperatingPoint)
        self._options, self._point, self._dae = base.options, with_step_ups(base.system), base.dae([])
        self.pencil = pencil_of(self._dae)
        self.islands = int(self._point.island.max())

    def pencil_at(self, variant: ModelSpec, notes: list[Note]) -> LinearModel:
        try:
            return self._restarted(variant, notes)
        except _UnlikeError:
            return pencil_of(variant.dae(notes))

    def _restarted(self, variant: ModelSpec, notes: list[Note]) -> LinearModel:
        """A bus that is cut off keeps its voltage, on a shunt of its own, until its variables are removed."""
        assert isinstance(variant.system, OperatingPoint)
        dae, old, network = self._dae, self._point, network_of(self._dae)
        _require(isinstance(network, PhasorNetwork) and variant.options == self._options)
        _require(variant.system.case.devices == old.case.devices)
        point = with_step_ups(variant.system)
        live = self._places_of(point.case)
        dead = np.ones(len(old.voltage), np.bool_)
        dead[live] = False
        voltage = old.voltage.copy()
        voltage[live] = point.voltage
        change = self._network_change(point.case, live, dead)

        z = dae.z.copy()
        z[: 2 * len(voltage)] = voltage.view(np.float64)
        z[self._port_inputs] = 0  # as before any start
        self._set_powers(z, self._powers(point, dead))
        function = replace(dae.f, linear=(dae.f.linear + padded(change, dae.f.linear.shape)).tocsr())
        vars(function)["program"] = dae.f.program  # the same terms need not be linked again
        initialize(replace(dae, z=z, f=function), notes)
        A = sparse.csc_array(self._jacobian(z) + padded(change, self.pencil.A.shape))
        _require(bool(np.isfinite(A.data).all()))
        return self._without(replace(self.pencil, A=A), dead) if dead.any() else replace(self.pencil, A=A)

    def _places_of(self, case: Case) -> Indices:
        """Of the variant's buses among the base case's."""
        buses, numbers = self._point.case.buses, self._bus_places
        places = [numbers.get(bus.number, 0) for bus in case.buses]
        _require(tuple(map(buses.__getitem__, places)) == case.buses)
        return np.array(places)

    def _network_change(self, case: Case, live: Indices, dead: Mask) -> Sparse:
        """What the variant adds to the network's equations. No instrument may measure what has changed."""
        old, size = self._point, len(dead)
        branches = {branch.name: branch for branch in case.branches} if self._metered else {}
        _require(all(branches.get(branch.name) == branch for branch in self._metered))
        shunts = {shunt.name: shunt for shunt in case.shunts}
        _require(all(shunts.get(shunt.name) == shunt for shunt in self._modelled_shunts))
        new, cut = admittance_matrix(case).tocoo(), np.flatnonzero(dead)
        own = (self._admittance @ old.voltage)[cut] / old.voltage[cut]
        places = (np.r_[live[new.row], cut], np.r_[live[new.col], cut])
        change = sparse.csc_array((np.r_[new.data, own], places), (size, size)) - self._admittance
        _require(not self._measured_buses[change.nonzero()[0]].any())
        return -real_form(change)

    def _powers(self, point: OperatingPoint, dead: Mask) -> Complexes:
        """What each element of the base case injects. One that is cut off injects what it did."""
        old, powers = self._point.case, self._base_powers.copy()
        places = [self._element_places.get(name, -1) for name in _elements(point.case)]
        _require(-1 not in places)
        lost = np.delete(self._element_buses, places)
        _require(bool(dead[lost].all()))
        for unit, place in zip(point.case.generators, places, strict=False):
            was = old.generators[place]
            _require(unit is was or all(getattr(unit, field) == getattr(was, field) for field in _UNIT_DATA))
        powers[places] = _injections(point)
        return powers

    def _set_powers(self, z: Reals, powers: Complexes) -> None:
        for group, (rows, elements, shares) in self._sites.items():
            constants, own = np.array(list(group.constants.values())), shares * powers[elements]
            constants[rows], constants[rows + 1] = own.real, own.imag
            _require(group.admits(constants))
            z[[self._dae.layout.places[group][symbol] for symbol in group.constants]] = constants

    def _without(self, model: LinearModel, dead: Mask) -> LinearModel:
        """Without all that hangs on the dead buses, if none of it reaches a live one."""
        parts = self._parts
        by_bus = parts[: 2 * len(dead)].reshape(-1, 2)
        _require(not np.isin(by_bus[~dead], by_bus[dead]).any())
        kept = np.flatnonzero(~np.isin(parts, by_bus[dead]))
        E, A = (sparse.csc_array(matrix[:, kept][kept]) for matrix in (model.E, model.A))
        variables = tuple(map(model.variables.__getitem__, kept.tolist()))
        return replace(model, E=E, A=A, B=model.B[kept], C=model.C[:, kept], variables=variables)

    @cached_property
    def _jacobian(self) -> Jacobian:
        return self._dae.f.jacobian(self._dae.size)

    @cached_property
    def _parts(self) -> Indices:
        """A label for each variable, shared by those that anything but the network's branches ties together."""
        dae, buses = self._dae, 2 * len(self._point.voltage)
        linear = dae.f.linear.tocsr()
        linear = sparse.vstack([sparse.csr_array((buses, linear.shape[1])), linear[buses:]]).tocsr()
        ties = replace(dae.f, linear=linear).jacobian(dae.size, dae.E).constant
        graph = sparse.csc_array((np.ones(ties.nnz), ties.indices, ties.indptr), ties.shape)
        return np.asarray(connected_components(graph, directed=False)[1])

    @cached_property
    def _sites(self) -> dict[Group, tuple[Indices, Indices, Reals]]:
        """Where a group's constants hold an active power, whose power that is for each device, and what share."""
        at = {record.name: record.at for record in self._point.case.devices}
        powers, sites = self._base_powers, {}
        for group in self._dae.layout.groups:
            names = [[at.get(d.name, d.name), *map(d.links.__getitem__, d.terminals)] for d in group.devices]
            elements = np.array([[self._element_places.get(name, -1) for name in own] for own in names]).T
            rows, constants = len(Site._fields) * np.arange(len(elements)), np.array(list(group.constants.values()))
            own, whole = constants[rows] + 1j * constants[rows + 1], powers[elements]
            shares = np.divide(own, whole, out=np.ones_like(own), where=whole != 0).real
            _require(np.allclose(shares * whole, own, rtol=1e-12, atol=1e-15))
            _require(not any(d.model.traits.share and not d.site.p for d in group.devices))
            sites[group] = rows, elements, shares
        return sites

    @cached_property
    def _base_powers(self) -> Complexes:
        return np.append(_injections(self._point), 0)  # the last is for devices that sit on no such element

    @cached_property
    def _element_places(self) -> dict[str, int]:
        return {name: k for k, name in enumerate(_elements(self._point.case))}

    @cached_property
    def _element_buses(self) -> Indices:
        case = self._point.case
        return positions(case, (e.bus for table in (case.generators, case.loads, case.shunts) for e in table))

    @cached_property
    def _bus_places(self) -> dict[int, int]:
        return {bus.number: k for k, bus in enumerate(self._point.case.buses)}

    @cached_property
    def _admittance(self) -> Sparse:
        return admittance_matrix(self._point.case)

    @cached_property
    def _port_inputs(self) -> list[int]:
        return [self._dae.layout.input_place(key) for key in self._dae.layout.ports]

    @cached_property
    def _devices(self) -> set[str]:
        return {device.name for group in self._dae.layout.groups for device in group.devices}

    @cached_property
    def _metered(self) -> list[Branch]:
        return [branch for branch in self._point.case.branches if branch.name in self._devices]

    @cached_property
    def _modelled_shunts(self) -> list[Shunt]:
        return [shunt for shunt in self._point.case.shunts if shunt.name in self._devices]

    @cached_property
    def _measured_buses(self) -> Mask:
        """Those whose current or frequency is a signal. It depends on the admittances there."""
        signals = (relation.name.split(".") for relation in self._dae.layout.relations)
        measured = np.zeros(len(self._point.voltage), np.bool_)
        measured[[self._bus_places[int(parts[1])] for parts in signals if parts[0] == "bus"]] = True
        return measured


def _elements(case: Case) -> list[str]:
    return [element.name for table in (case.generators, case.loads, case.shunts) for element in table]


def _injections(point: OperatingPoint) -> Complexes:
    case = point.case
    sizes = abs(point.voltage[positions(case, (shunt.bus for shunt in case.shunts))])
    shunts = np.array([complex(-shunt.g_mw, shunt.b_mvar) for shunt in case.shunts], complex)
    return np.concatenate([point.generation, -point.demand, shunts * sizes**2 / case.base_mva])


def _require(is_alike: bool) -> None:
    if not is_alike:
        raise _UnlikeError
