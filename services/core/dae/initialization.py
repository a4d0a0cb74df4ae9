"""Finds the states and set points at which every device is at rest on the linear part's start."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from gridmodes.services.core.base.arrays import Indices, Reals
from gridmodes.services.core.base.diagnostics import Note, StudyError
from gridmodes.services.core.base.sparse_lu import SparseLU
from gridmodes.services.core.dae import device_start
from gridmodes.services.core.dae.device_start import AT_REST, ROUNDING, SOLVED
from gridmodes.services.core.dae.groups import Group
from gridmodes.services.core.dae.joint_start import start_jointly
from gridmodes.services.core.dae.start_order import start_order, summing_ports
from gridmodes.services.core.dae.system import Dae
from gridmodes.services.core.modeling.equations import Kind
from gridmodes.services.core.symbolic.expression import Expr, Symbol
from gridmodes.services.core.symbolic.program import evaluate

_MOST_PASSES = 8  # round a loop: more than the longest chain of controls on one unit


def initialize(dae: Dae, notes: list[Note]) -> None:
    """Fill in `dae.z`, each group after those that it needs, and check that the whole is at rest."""
    layout, start = dae.layout, _Start(dae)
    notes += (note for group in layout.groups for note in device_start.extreme_parameters(group))
    for step in start_order(dae):
        if step.is_loop:
            start.untie(step.groups)
        if step.reads_relations:
            start.solve_relations()
        for group in step.groups:
            notes += (Note(f"{d}: {text}", d.origin) for text in group.equations.warnings for d in group.devices)
            values = start.values(group, guessed=not step.is_loop)
            if error := device_start.solve(group, values):
                raise error
            device_start.widen_limits(group, values, notes)
            notes += device_start.unmet_expectations(group, values)
            start.keep(group, values)
    start.solve_relations()
    dae.z[layout.size + layout.port_inputs] = -dae.f(dae.z)[layout.fed[layout.port_inputs]]
    _check_rest(dae)


class _Start:
    """Carries values between `dae.z` and the groups."""

    def __init__(self, dae: Dae) -> None:
        self._dae, self._summing = dae, summing_ports(dae.layout)
        self._added: dict[tuple[Group, int], tuple[Indices, Reals]] = {}  # each contribution to a sum, so far
        self._published: dict[Group, dict[Expr, dict[int, int]]] = {group: {} for group in dae.layout.groups}
        for place, member in dae.layout.promoted.items():
            self._published[member.group].setdefault(member.value, {})[place] = member.column

    def values(self, group: Group, *, guessed: bool) -> dict[Symbol, Reals]:
        layout, z = self._dae.layout, self._dae.z
        values = {symbol: z[place] for symbol, place in layout.places[group].items()}
        if guessed:
            device_start.guess(group, values)
        return values

    def keep(self, group: Group, values: dict[Symbol, Reals]) -> None:
        """Write a group's start, with the signals that it publishes and what it adds to others' inputs."""
        layout, z = self._dae.layout, self._dae.z
        for symbol in group.equations.of_kind(*SOLVED, Kind.SLACK):
            z[layout.places[group][symbol]] = values[symbol]
        for value, columns in self._published[group].items():
            z[list(columns)] = np.nan_to_num(evaluate([value], values)[0, list(columns.values())])
        for k, (target, value) in enumerate(group.equations.contributions):
            rows = layout.rows(group, target)
            if (summed := self._summing[rows]).any():
                places, added = rows[summed], np.nan_to_num(evaluate([value], values)[0, summed])
                is_new, self._added[group, k] = (group, k) not in self._added, (places, added)
                if is_new and len(self._added) > 1:
                    np.add.at(z, places, added)
                else:  # the sums start from zero, and are made again when a pass round a loop revises a term
                    z[self._summing] = 0
                    np.add.at(z, *map(np.concatenate, zip(*self._added.values(), strict=True)))

    def solve_relations(self) -> None:
        layout, z = self._dae.layout, self._dae.z
        if layout.relations:
            z[layout.relation_rows] -= self._relations.solve(self._dae.f.linear[layout.relation_rows] @ z)

    def untie(self, loop: Sequence[Group]) -> None:
        """Start groups that need one another.

        Most such loops join different devices of each group, and passes round them come to an end. A true loop is
        solved jointly, from the models' first guesses.
        """
        z = self._dae.z
        before = z.copy(), dict(self._added)
        for _ in range(_MOST_PASSES):
            last = z.copy()
            if self._pass(loop, solving=True) and np.allclose(z, last, rtol=0, atol=1e-13):
                return
        z[:], self._added = before
        for _ in loop:
            self._pass(loop, solving=False)
        start_jointly(self._dae, loop)
        for group, values in [(group, self.values(group, guessed=False)) for group in loop]:
            self.keep(group, values)

    def _pass(self, loop: Sequence[Group], *, solving: bool) -> bool:
        """Start each group from its guesses, and tell whether all came to rest."""
        rested = True
        for group in loop:
            self.solve_relations()
            values = self.values(group, guessed=True)
            if solving and device_start.solve(group, values):
                rested, values = False, self.values(group, guessed=True)
            self.keep(group, {x: np.nan_to_num(value, posinf=np.inf) for x, value in values.items()})
        return rested

    @cached_property
    def _relations(self) -> SparseLU:
        rows = self._dae.layout.relation_rows
        return SparseLU(self._dae.f.linear[rows][:, rows].tocsc())


def _check_rest(dae: Dae) -> None:
    errors = np.nan_to_num(np.abs(dae.f(dae.z)), nan=np.inf)
    if errors.max(initial=0) > AT_REST:
        errors -= ROUNDING * np.nan_to_num(abs(dae.f.jacobian(dae.size)(dae.z)).sum(axis=1))
    if errors.max(initial=0) > AT_REST:
        worst = dae.variables[int(errors.argmax())]
        raise StudyError(f"the model does not start at rest: the equation of {worst} misses by {errors.max():.3g}")
