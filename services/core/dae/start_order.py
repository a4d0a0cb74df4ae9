"""The order in which devices start, which follows from what reads and feeds what."""

from collections.abc import Iterator
from graphlib import TopologicalSorter
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from gridmodes.services.core.base.arrays import Indices, Mask, Sparse
from gridmodes.services.core.dae.device_start import SOLVED
from gridmodes.services.core.dae.groups import Group
from gridmodes.services.core.dae.layout import Layout
from gridmodes.services.core.dae.system import Dae
from gridmodes.services.core.modeling.equations import Kind


class Step(NamedTuple):
    """One group, or all the groups of a loop, in which each needs the others' start."""

    groups: list[Group]
    is_loop: bool
    reads_relations: bool


def summing_ports(layout: Layout) -> Mask:
    """The places in `z` that start at the sum of what devices add to them, unlike a set point, which is solved for."""
    summing = np.zeros(layout.length, bool)
    summing[layout.fed[layout.port_inputs]] = True
    for group, places in layout.places.items():
        for symbol in group.equations.of_kind(Kind.SETPOINT):
            summing[places[symbol]] = False
    return summing


def start_order(dae: Dae) -> Iterator[Step]:
    """A device starts after those whose signals it reads, and after those that add to its inputs.

    To drive a set point is to read it. The loops are the strongly connected components of these needs.
    """
    groups, needs = dae.layout.groups, _needs(dae)
    count, step_of = connected_components(needs, connection="strong")
    needing, needed = (step_of[nodes] for nodes in needs.coords)
    loops, readers = set(needing[needing == needed].tolist()), set(needing[needs.col >= len(groups)].tolist())
    members: dict[int, list[Group]] = {}
    for group, step in zip(groups, step_of.tolist(), strict=False):
        members.setdefault(step, []).append(group)
    sorter = TopologicalSorter[int](dict.fromkeys([*members, *range(count)], ()))
    for later, earlier in zip(needing[needing != needed].tolist(), needed[needing != needed].tolist(), strict=True):
        sorter.add(later, earlier)
    return (Step(members[step], step in loops, step in readers) for step in sorter.static_order() if step in members)


def _needs(dae: Dae) -> Sparse:
    """A graph with a node for each group and then each relation, and an edge to each node that it needs."""
    layout, count = dae.layout, len(dae.layout.groups)
    owner, summing = _owners(layout), summing_ports(layout)
    relations = dae.f.linear[layout.relation_rows].tocoo()
    edges = [np.array([count + relations.row, owner[relations.col]])]
    for node, (group, places) in enumerate(layout.places.items()):
        read = {k for symbol in group.equations.of_kind(Kind.READING) for k in np.unique(owner[places[symbol]])}
        rows = (layout.rows(group, target) for target, _ in group.equations.contributions)
        fed = {k for row in rows for k in np.unique(owner[row[summing[row]]])}
        edges.append(np.array([*((node, k) for k in read), *((k, node) for k in fed)], np.intp).reshape(-1, 2).T)
    pairs = np.hstack(edges)
    pairs = pairs[:, (pairs >= 0).all(axis=0)]
    return sparse.coo_array((np.ones(pairs.shape[1]), tuple(pairs)), (count + len(layout.relations),) * 2)


def _owners(layout: Layout) -> Indices:
    """The node whose start gives each place in `z` its value, or −1 for a value that is known beforehand."""
    owner, node = np.full(layout.length, -1), {group: k for k, group in enumerate(layout.groups)}
    owner[layout.relation_rows] = len(node) + np.arange(len(layout.relations))
    owner[list(layout.promoted)] = [node[member.group] for member in layout.promoted.values()]
    for group, places in layout.places.items():
        for symbol in group.equations.of_kind(*SOLVED, Kind.INPUT):
            owner[places[symbol]] = node[group]
    return owner
