"""The assembled model, E x' = f(z), and how it is put together."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gridmodes.services.core.base import names
from gridmodes.services.core.base.arrays import Indices, Reals, Sparse
from gridmodes.services.core.base.matrices import padded
from gridmodes.services.core.dae.function import Terms, VectorFunction
from gridmodes.services.core.dae.groups import Group, grouped
from gridmodes.services.core.dae.layout import Directory, Layout, Member, readings, signal_names
from gridmodes.services.core.dae.linear_part import LinearPart, Relation
from gridmodes.services.core.modeling.equations import CHANGING, Kind
from gridmodes.services.core.symbolic.expression import Expr, Symbol
from gridmodes.services.core.symbolic.program import evaluate


class DelayLine(NamedTuple):
    """`z[past]` is to hold the value that the variable `source` had `seconds` ago."""

    device: str
    source: int
    past: int
    seconds: float


class FractionLine(NamedTuple):
    """The derivative of this order of the variable `source`, as `equations.Fraction` has it."""

    device: str
    row: int
    source: int
    order: float
    memory: tuple[int, ...]


@dataclass(frozen=True, kw_only=True)
class Dae:
    """E x' = f(z), where x is the first `size` entries of z; `layout` says what lies where."""

    layout: Layout
    z: Reals  # the start
    E: Sparse
    f: VectorFunction
    bounded: Indices  # the states that stop at limits
    bounds: VectorFunction  # their lower limits, then their upper ones
    angles: Indices  # the states that turn with the network's angles
    phasors: Indices  # the devices' states that turn likewise: a row for each phasor, with its two parts
    delays: Sequence[DelayLine]
    fractions: Sequence[FractionLine]
    output_names: Sequence[str]
    outputs: VectorFunction

    @property
    def size(self) -> int:
        return self.layout.size

    @property
    def variables(self) -> Sequence[str]:
        return self.layout.variables


def build(linear_part: LinearPart, groups: Sequence[Group], outputs: Sequence[str] = ()) -> Dae:
    """Join devices to a linear part. `z` holds that part's start and the constants; `initialize` finds the rest."""
    return join(linear_part, groups, _selected(outputs, linear_part, groups))


def join(linear_part: LinearPart, groups: Sequence[Group], output_names: Sequence[str]) -> Dae:
    """The same, for outputs that are given by their full names."""
    layout = Layout(linear_part, *_instrumented(linear_part, groups, output_names), output_names)
    z = np.zeros(layout.length)
    z[: len(linear_part.start)] = linear_part.start
    for group, places in layout.places.items():
        for symbol, values in group.constants.items():
            z[places[symbol]] = values

    if len(layout.storages):
        z[layout.storages] = linear_part.E.diagonal()[linear_part.turning[:, 0]]

    E = _derivatives(layout)
    bounded, bounds = _bounds(layout)
    angles = np.sort(_joined(places[x] for group, places in layout.places.items() for x in group.equations.angles))
    phasors = _phasors(layout)
    terms = [*_device_terms(layout), *_member_terms(layout, layout.promoted), *_frame_terms(layout, angles, phasors)]
    return Dae(
        layout=layout,
        z=z,
        E=E + padded(linear_part.E, E.shape),
        f=VectorFunction(_linear_part(layout), terms),
        bounded=bounded,
        bounds=bounds,
        angles=angles,
        phasors=phasors,
        delays=list(_delay_lines(layout)),
        fractions=list(_fraction_lines(layout)),
        output_names=output_names,
        outputs=observer(layout, output_names),
    )


def observer(layout: Layout, signals: Sequence[str]) -> VectorFunction:
    """The function that gives these signals."""
    members = {row: layout.directory.find(name.lower()) for row, name in enumerate(signals)}
    delayed = {member.name for member in layout.promoted.values() if member.is_delayed}
    computed = {row: m for row, m in members.items() if m and not m.is_stored and m.name not in delayed}
    stored = [row for row in members if row not in computed]
    places = [layout.place(signals[row].lower()) for row in stored]
    linear = sparse.csr_array((np.ones(len(stored)), (stored, places)), (len(signals), layout.length))
    return VectorFunction(linear, _member_terms(layout, computed))


def _selected(patterns: Sequence[str], linear_part: LinearPart, groups: Sequence[Group]) -> list[str]:
    chosen: dict[str, None] = {}
    for pattern in patterns:
        prefix = names.owner(pattern.lower()).partition("*")[0]
        found = names.matching(pattern, signal_names(linear_part, groups, prefix))
        found = found or names.matching(pattern, linear_part.instruments.aliases())
        found = found or linear_part.matching(pattern, signal_names(linear_part, groups))
        if not found:
            raise names.unknown(pattern, signal_names(linear_part, groups), "signal")
        chosen.update(dict.fromkeys(found))
    return list(chosen)


def _instrumented(
    linear_part: LinearPart, groups: Sequence[Group], outputs: Sequence[str]
) -> tuple[list[Group], list[Relation]]:
    """The groups, with the meters and relations for whatever is read and no device has."""
    all_groups, relations = list(groups), dict[str, Relation]()
    directory, own, known = Directory(groups), linear_part.places, set(map(str.lower, linear_part.inputs))
    wanted = readings(groups, (), own) | dict.fromkeys(name.lower() for name in (*outputs, linear_part.frame) if name)
    while missing := [key for key in wanted if not (key in own or key in known or directory.find(key))]:
        provided = list(linear_part.instruments.provide(missing))
        meters = grouped(item for item in provided if not isinstance(item, Relation))
        fresh = {item.name.lower(): item for item in provided if isinstance(item, Relation)}
        all_groups += meters
        relations |= fresh
        known.update(missing, fresh)
        wanted = readings(meters, fresh.values(), own)
    return all_groups, list(relations.values())


def _derivatives(layout: Layout) -> Sparse:
    """The devices' part of E."""
    rows, columns, signs = [], [], []
    for group, places in layout.places.items():
        equations = group.equations
        own = [(x, x, 1) for x in equations.of_kind(Kind.STATE) if x not in equations.fractions]
        for row, column, sign in (*own, *((x, y, -1) for x, y in equations.leaning.items())):
            rows.append(places[row])
            columns.append(places[column])
            signs.append(np.full(len(group.devices), sign))
    return sparse.csc_array((_joined(signs).astype(float), (_joined(rows), _joined(columns))), (layout.size,) * 2)


def _linear_part(layout: Layout) -> Sparse:
    A, B = sparse.coo_array(layout.linear_part.A), sparse.coo_array(layout.linear_part.B)
    ports, added = layout.fed[layout.port_inputs], np.array([*layout.ports.values(), *layout.promoted], np.intp)
    entries: list[tuple[int, int, float]] = []
    for row, relation in enumerate(layout.relations, start=len(layout.linear_part.variables)):
        entries += [(row, layout.place(name.lower()), weight) for name, weight in relation.weights.items()]
    rows, columns, weights = np.array(entries).reshape(-1, 3).T
    rows = _joined([A.row, B.row, added, ports, rows])
    columns = _joined([A.col, layout.fed[B.col], added, layout.size + layout.port_inputs, columns])
    weights = np.concatenate([A.data, B.data, -np.ones(len(added)), np.ones(len(ports)), weights])
    return sparse.csr_array((weights, (rows, columns)), (layout.size, layout.length))


def _terms(
    layout: Layout, group: Group, rows: Sequence[tuple[Expr, Indices]], columns: Sequence[int] | None = None
) -> Terms:
    """The terms of a group's devices, or of those in `columns`."""
    places = layout.places[group]
    if columns is not None:
        chosen = np.array(columns)
        places = {symbol: place[chosen] for symbol, place in places.items()}
    values = tuple(value for value, _ in rows)
    return Terms(values, np.array([row for _, row in rows]), places, tuple(group.equations.of_kind(*CHANGING)))


def _device_terms(layout: Layout) -> Iterable[Terms]:
    for group, places in layout.places.items():
        rows = [(side, places[variable]) for variable, side in group.equations.right_sides.items()]
        rows += [(value, layout.rows(group, target)) for target, value in group.equations.contributions]
        if rows:
            yield _terms(layout, group, rows)


def _phasors(layout: Layout) -> Indices:
    pairs = [(places[x.re], places[x.im]) for group, places in layout.places.items() for x in group.equations.phasors]
    return np.column_stack([_joined(re for re, _ in pairs), _joined(im for _, im in pairs)])


def _frame_terms(layout: Layout, angles: Indices, phasors: Indices) -> Iterable[Terms]:
    """Every angle and phasor falls behind by what the frame gains on the nominal speed."""
    linear_part = layout.linear_part
    if linear_part.frame:
        speed, re, im, place = Symbol(linear_part.frame), Symbol("re"), Symbol("im"), layout.place(linear_part.frame)
        turn = (1 - speed) * linear_part.omega_base
        yield Terms((turn,), angles[None], {speed: np.full(len(angles), place)}, (speed,))
        if len(phasors):
            places = {speed: np.full(len(phasors), place), re: phasors[:, 0], im: phasors[:, 1]}
            yield Terms((-turn * im, turn * re), phasors.T, places, (speed, re, im))
        if len(own := linear_part.turning):
            size = Symbol("storage")
            places = {speed: np.full(len(own), place), re: own[:, 0], im: own[:, 1], size: layout.storages}
            yield Terms((-turn * size * im, turn * size * re), own.T, places, (speed, re, im))


def _member_terms(layout: Layout, members: dict[int, Member]) -> list[Terms]:
    """Terms that put each member's value in its row."""
    alike: dict[tuple[Group, Expr], dict[int, int]] = {}
    for row, member in members.items():
        alike.setdefault((member.group, member.value), {})[row] = member.column
    return [
        _terms(layout, group, [(value, np.array(list(columns)))], list(columns.values()))
        for (group, value), columns in alike.items()
    ]


def _bounds(layout: Layout) -> tuple[Indices, VectorFunction]:
    bounded = _joined(places[state] for group, places in layout.places.items() for state in group.equations.bounds)
    number = np.zeros(layout.size, dtype=np.intp)
    number[bounded] = np.arange(len(bounded))
    terms = []
    for group, places in layout.places.items():
        rows = [
            (bound, number[places[state]] + side * len(bounded))
            for state, pair in group.equations.bounds.items()
            for side, bound in enumerate(pair)
        ]
        if rows:
            terms.append(_terms(layout, group, rows))
    return bounded, VectorFunction(sparse.csr_array((2 * len(bounded), layout.length)), terms)


def _delay_lines(layout: Layout) -> Iterable[DelayLine]:
    for group, places in layout.places.items():
        for past, (source, seconds) in group.equations.delays.items():
            [lengths] = evaluate([seconds], group.constants)
            for k, device in enumerate(group.devices):
                yield DelayLine(device.name, int(places[source][k]), int(places[past][k]), float(lengths[k]))


def _fraction_lines(layout: Layout) -> Iterable[FractionLine]:
    for group, places in layout.places.items():
        for row, (source, order, memory) in group.equations.fractions.items():
            [orders] = evaluate([order], group.constants)
            for k, device in enumerate(group.devices):
                own = tuple(int(places[symbol][k]) for symbol in memory)
                yield FractionLine(device.name, int(places[row][k]), int(places[source][k]), float(orders[k]), own)


def _joined(parts: Iterable[Reals | Indices]) -> Indices:
    return np.concatenate([np.empty(0, np.intp), *parts], dtype=np.intp, casting="unsafe")
