"""The admittances of branches and shunts, and the flows on branches."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import wraps
from operator import attrgetter
from typing import Any, TypeVar

import numpy as np
from msgspec import structs
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from gridmodes.services.core.base.arrays import Complexes, Indices, Mask, Reals, Sparse
from gridmodes.services.core.grid.case import Branch, Bus, BusKind, Case
from gridmodes.services.core.grid.operating_point import OperatingPoint

JUMPER_X = 1e-6
"""The reactance that stands in for a branch with next to no impedance."""
LEAST_IMPEDANCE = 1e-8
"""Beside a smaller one, the rest of the network is lost in rounding."""

_Array = TypeVar("_Array", bound=NDArray[Any])


def once_per_case(compute: Callable[[Case], _Array]) -> Callable[[Case], _Array]:
    """Keep an array with its case, which never changes. Gathering it from the records costs more than most uses."""

    @wraps(compute)
    def kept(case: Case) -> _Array:
        known: dict[str, _Array] = case.__dict__
        if (name := compute.__name__) not in known:
            known[name] = compute(case)
            known[name].flags.writeable = False
        return known[name]

    return kept


def column(elements: Iterable[object], field: str) -> Reals:
    """One field of each element."""
    return np.fromiter(map(attrgetter(field), elements), np.float64)


def positions(case: Case, numbers: Iterable[int]) -> Indices:
    """Where the buses with these numbers stand in `case.buses`."""
    (known, places), wanted = _sorted_buses(case), np.fromiter(numbers, np.intp)
    found = known.searchsorted(wanted, "right") - 1
    if (absent := wanted[known[found] != wanted]).size:
        raise KeyError(int(absent[0]))
    return np.asarray(places[found])


@once_per_case
def _sorted_buses(case: Case) -> Indices:
    """A row of the buses' numbers in rising order, and a row of their positions."""
    numbers = np.array([bus.number for bus in case.buses], np.intp)
    order = np.argsort(numbers, kind="stable")
    return np.array([numbers[order], order])


def buses_of_kind(case: Case, kind: BusKind) -> Mask:
    return np.equal(_bus_kinds(case), list(BusKind).index(kind))


@once_per_case
def _bus_kinds(case: Case) -> Indices:
    codes = {kind: code for code, kind in enumerate(BusKind)}
    return np.array([codes[bus.kind] for bus in case.buses], np.intp)


@once_per_case
def branch_ends(case: Case) -> Indices:
    """A row with the position of each branch's from bus, and a row with that of its to bus."""
    numbers = [branch.from_bus for branch in case.branches] + [branch.to_bus for branch in case.branches]
    return positions(case, numbers).reshape(2, -1)


@once_per_case
def load_hosts(case: Case) -> Indices:
    """The position of each load's bus."""
    return positions(case, (load.bus for load in case.loads))


def components(size: int, start: Indices, end: Indices) -> Indices:
    """Label the groups of buses that these connections join."""
    graph = sparse.coo_array((np.ones(len(start)), (start, end)), shape=(size, size))
    return np.asarray(connected_components(graph, directed=False)[1], np.intp)


@once_per_case
def islands_of(case: Case) -> Indices:
    """Each bus's island."""
    return components(len(case.buses), *branch_ends(case))


def phasors(magnitude: Reals, angle: Reals) -> Complexes:
    return np.asarray(magnitude * np.exp(1j * angle), np.complex128)


@once_per_case
def series_impedances(case: Case) -> Complexes:
    impedance = column(case.branches, "r") + 1j * column(case.branches, "x")
    return np.where(abs(impedance) < LEAST_IMPEDANCE, 1j * JUMPER_X, impedance)


@once_per_case
def branch_admittances(case: Case) -> Complexes:
    """The rows yff, yft, ytf and ytt, so that i_from = yff v_from + yft v_to. Zero for a branch out of service.

    With y = 1 / (r + jx) and n = tap_from · tap_to · exp(j shift): yft = −y / conj(n), ytf = −y / n, and
    yff = (y + jb / 2) / tap_from² + g_from + j b_from, as ytt is for the other end.
    """
    fields = ("b", "g_from", "b_from", "g_to", "b_to", "tap_from", "tap_to", "shift_deg", "in_service")
    b, g_from, b_from, g_to, b_to, tap_from, tap_to, shift, closed = (column(case.branches, name) for name in fields)
    series = 1 / series_impedances(case)
    ratio = phasors(tap_from * tap_to, np.radians(shift))
    yff = (series + 0.5j * b) / tap_from**2 + g_from + 1j * b_from
    ytt = (series + 0.5j * b) / tap_to**2 + g_to + 1j * b_to
    return np.asarray(closed * np.array([yff, -series / ratio.conj(), -series / ratio, ytt]))


def admittance_matrix(case: Case) -> Sparse:
    """The bus admittance matrix of the branches and shunts, without loads. Its whole diagonal is stored."""
    size = len(case.buses)
    start, end = branch_ends(case)
    shunts = [shunt for shunt in case.shunts if shunt.in_service]
    to_ground = np.zeros(size, np.complex128)
    admittances = (column(shunts, "g_mw") + 1j * column(shunts, "b_mvar")) / case.base_mva
    np.add.at(to_ground, positions(case, (shunt.bus for shunt in shunts)), admittances)
    rows = np.concatenate([start, start, end, end, np.arange(size)]).astype(np.int32)
    columns = np.concatenate([start, end, start, end, np.arange(size)]).astype(np.int32)
    values = np.concatenate([*branch_admittances(case), to_ground])
    return sparse.csc_array((values, (rows, columns)), shape=(size, size))


def real_form(matrix: Sparse) -> Sparse:
    """The real matrix that acts alike on vectors whose real and imaginary parts stand side by side."""
    entries = matrix.tocoo()
    re, im, row, column = entries.data.real, entries.data.imag, 2 * entries.row, 2 * entries.col
    places = np.concatenate([row, row, row + 1, row + 1]), np.concatenate([column, column + 1, column, column + 1])
    real = sparse.csc_array((np.concatenate([re, -im, im, re]), places), [2 * size for size in matrix.shape])
    real.eliminate_zeros()
    return real


def branch_flows(point: OperatingPoint) -> tuple[Complexes, Complexes]:
    """The power that enters each branch at its from bus and at its to bus, per unit."""
    v_from, v_to = (point.voltage[end] for end in branch_ends(point.case))
    yff, yft, ytf, ytt = branch_admittances(point.case)
    return v_from * np.conj(yff * v_from + yft * v_to), v_to * np.conj(ytf * v_from + ytt * v_to)


def with_step_ups(point: OperatingPoint) -> OperatingPoint:
    """The same solution, with each step-up transformer of a generator's record as a branch to a new terminal bus.

    The power flow has such a unit's power at the grid's bus; its machine stands behind the transformer.
    The new buses and branches come last, so every element keeps its position.
    """
    case = point.case
    behind = [i for i, unit in enumerate(case.generators) if unit.has_step_up]
    if not behind:
        return point
    units, generation = list(case.generators), point.generation.copy()
    hosts = positions(case, (units[i].bus for i in behind))
    first = max(bus.number for bus in case.buses) + 1
    buses, branches, voltages = [], [], []
    for number, (i, host) in enumerate(zip(behind, hosts, strict=True), first):
        unit = units[i]
        impedance = complex(unit.r_step_up, unit.x_step_up) * case.base_mva / unit.base_mva
        inner = point.voltage[host] / unit.tap_step_up
        current = np.conj(generation[i] / inner)
        voltages.append(inner + impedance * current)
        generation[i] = voltages[-1] * np.conj(current)
        site = case.buses[host]
        buses.append(Bus(number=number, name=unit.name, area=site.area, zone=site.zone, origin=unit.origin))
        branches.append(
            Branch(
                name=f"branch.{unit.bus}-{number}:1",
                from_bus=unit.bus,
                to_bus=number,
                r=impedance.real,
                x=impedance.imag,
                tap_from=unit.tap_step_up,
                is_transformer=True,
                origin=unit.origin,
            )
        )
        units[i] = structs.replace(unit, bus=number, r_step_up=0.0, x_step_up=0.0, tap_step_up=1.0)
    return replace(
        point,
        case=structs.replace(
            case, buses=(*case.buses, *buses), branches=(*case.branches, *branches), generators=tuple(units)
        ),
        voltage=np.concatenate([point.voltage, voltages]),
        island=np.concatenate([point.island, point.island[hosts]]),
        generation=generation,
    )
