"""Steps in which the chosen entries read the values of the step before."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np
from scipy import sparse

from gridmodes.services.core.base.arrays import Indices, Mask, Reals
from gridmodes.services.core.base.diagnostics import InputError, Note
from gridmodes.services.core.dae.function import Terms, VectorFunction
from gridmodes.services.core.dae.system import Dae
from gridmodes.services.core.symbolic.calculus import substitute, symbols
from gridmodes.services.core.symbolic.expression import Expr, Symbol
from gridmodes.services.integration.decoupling.selection import Selection
from gridmodes.services.integration.request import SimulationRequest
from gridmodes.services.integration.simulation import Simulation
from gridmodes.services.integration.solvers import TOLERANCE, Effort
from gridmodes.services.integration.stepper import Stepper

_MOST_SETTLINGS = 50

_Redirect = Callable[[Indices, Indices], Indices]
"""For pairs of an equation and a place in `z`, where that equation is to read it."""


def decoupled(dae: Dae, request: SimulationRequest, selection: Selection, notes: list[Note]) -> Simulation:
    """A run that takes such steps, or an exact one if nothing is selected."""
    if not selection.equations:
        return Simulation(dae, request, notes)
    if request.step is None:
        raise InputError("a decoupled simulation needs a fixed `step`, which is the delay")
    if request.step > selection.longest_step:
        longest = selection.longest_step
        raise InputError(f"a `step` of {request.step:g} s is above the largest admissible one, {longest:.3g} s")
    return Simulation(dae, request, notes, partial(DelayedStepper, selection))


class DelayedStepper(Stepper):
    """It works on a copy of `z`, beyond whose end lie the delayed variables' values at the last point."""

    def __init__(
        self,
        selection: Selection,
        dae: Dae,
        frozen: Mask,
        z: Reals,
        method: str,
        effort: Effort,
        earlier: Stepper | None,
    ) -> None:
        rows, columns = _numbered(dae, selection)
        algebraic = abs(dae.E).sum(axis=1) == 0, abs(dae.E).sum(axis=0) == 0
        self._chained = bool((algebraic[0][rows] & algebraic[1][columns]).any())
        self._sources = np.unique(columns)
        delayed = _with_delayed_entries(dae, rows, columns, self._sources)
        self._shared, self._given = z, slice(dae.size, len(z) if dae.fractions else dae.layout.changing)
        super().__init__(delayed, frozen, np.concatenate([z, z[self._sources]]), method, effort, earlier)
        self._late = self._z[len(z) :]

    def make_consistent(self) -> bool:
        """At an event no time passes, so the delayed values jump with the others, in as many passes as that takes."""
        for _ in range(_MOST_SETTLINGS):
            before = self._x.copy()
            if not super().make_consistent():
                return False
            if not self._chained or np.allclose(before, self._x, 10 * TOLERANCE, 10 * TOLERANCE):
                self._shared[: len(self._x)] = self._x
                return True
        return False

    def attempt(self, h: float) -> bool:
        self._z[self._given] = self._shared[self._given]
        self._late[:] = self.latest[self._sources]
        converged = super().attempt(h)
        self._shared[: len(self._x)] = self._x
        return converged

    def _begin(self) -> None:
        self._late[:] = self._x[self._sources]
        super()._begin()

    def _solve(self, tolerance: float) -> bool:
        self._late[:] = self.latest[self._sources]
        return super()._solve(tolerance)


def _numbered(dae: Dae, selection: Selection) -> tuple[Indices, Indices]:
    """The rows and columns of those entries whose variables the model still has."""
    number = {name: k for k, name in enumerate(dae.variables)}
    rows, columns = (
        np.array([number.get(name, -1) for name in names], np.intp)
        for names in (selection.equations, selection.variables)
    )
    present = (rows >= 0) & (columns >= 0)
    return rows[present], columns[present]


def _with_delayed_entries(dae: Dae, rows: Indices, columns: Indices, sources: Indices) -> Dae:
    """The model in which these entries read from beyond the end of `z`, where `sources` lie once more."""
    length = len(dae.z)
    keys = np.append(np.sort(rows * length + columns), dae.size * length)
    touched = np.isin(np.arange(dae.size), rows)

    def redirect(equations: Indices, places: Indices) -> Indices:
        asked = equations.astype(np.intp) * length + places
        late = keys[keys.searchsorted(asked)] == asked
        return np.where(late, length + sources.searchsorted(places), places)

    entries = dae.f.linear.tocoo()
    shape = dae.size, length + len(sources)
    linear = sparse.csr_array((entries.data, (entries.row, redirect(entries.row, entries.col))), shape)
    terms = [_redirected(terms, redirect, touched) for terms in dae.f.terms]
    return replace(dae, f=VectorFunction(linear, terms), z=np.concatenate([dae.z, dae.z[sources]]))


def _redirected(terms: Terms, redirect: _Redirect, touched: Mask) -> Terms:
    """Each expression gets a symbol of its own for what it reads late, in any device of the group."""
    values, places, changing = list(terms.values), dict(terms.places), list(terms.changing)
    for k in np.flatnonzero(touched[terms.rows].any(axis=1)).tolist():
        read = {symbol: redirect(terms.rows[k], terms.places[symbol]) for symbol in _read(values[k], terms.changing)}
        late = {symbol: place != terms.places[symbol] for symbol, place in read.items()}
        values[k], twins = _with_twins(values[k], tuple(symbol for symbol in read if late[symbol].any()))
        places |= {twin: read[symbol] for symbol, twin in twins.items()}
        changing += [twin for symbol, twin in twins.items() if not late[symbol].all()]
    return Terms(tuple(values), terms.rows, places, tuple(changing))


@lru_cache(maxsize=16384)
def _read(value: Expr, changing: tuple[Symbol, ...]) -> list[Symbol]:
    used = symbols([value])
    return [symbol for symbol in changing if symbol in used]


@lru_cache(maxsize=16384)
def _with_twins(value: Expr, late: tuple[Symbol, ...]) -> tuple[Expr, dict[Symbol, Symbol]]:
    twins = {symbol: Symbol(symbol.name) for symbol in late}
    return substitute(value, twins), twins
