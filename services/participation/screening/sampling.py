"""A pencil sE − A that is factored at many points, four at a time."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gridmodes.services.core.base.arrays import Complexes, Indices, Mask, Reals, Sparse
from gridmodes.services.core.base.compiled import compiled
from gridmodes.services.core.base.sparse_lu import SparseLU
from gridmodes.services.core.base.sparse_lu.batch import BatchLU
from gridmodes.services.core.base.sparse_lu.lanes import (
    LANES,
    load,
    minus_product,
    packed,
    real,
    rows_of_lanes,
    store,
    times,
)
from gridmodes.services.core.base.sparse_lu.pattern import Pattern
from gridmodes.services.core.linear.model import LinearModel

FAST = 100.0  # rad/s: the points beyond this share one order of pivots, and the slower ones another
PIVOTED_AT = {False: 1e-3j, True: 1e4j}
PIVOT_TOLERANCE = 0.1
BACKWARD_ERROR = 1e-8  # of a trial solve, beyond which a point gets pivots of its own


class _Batch(NamedTuple):
    """Room for factors in one order of pivots. Each pencil that uses it first writes its entries into `pattern`."""

    lu: BatchLU
    pattern: Pattern
    E_entries: Indices  # where the pattern's entries lie among the frame's
    A_entries: Indices
    rows: Indices  # where the frame's equations lie in the order
    columns: Indices  # and its variables


class _Frame:
    """The places of one model's entries, and pivots for them. Pencils whose entries lie among these share it."""

    def __init__(self, model: LinearModel) -> None:
        parts = model.A.tocoo(), model.E.tocoo()  # a sum would drop the zeros that hold the place of a variant's entry
        values, coordinates = np.r_[parts[0].data, 1j * parts[1].data], np.hstack([part.coords for part in parts])
        self.both = sparse.csc_array((values, tuple(coordinates.astype(np.int32))), model.A.shape)  # A + jE
        self.size = model.size
        self.lanes, self.spare = rows_of_lanes(self.size), rows_of_lanes(self.size)
        self.trial = np.random.default_rng(0).uniform(1, 2, self.size)
        self._rows, self._columns = (np.asarray(each, np.int64) for each in self.both.tocoo().coords)
        self._keys = self._columns * self.size + self._rows
        self._batches: dict[bool, _Batch] = {}

    def entries_of(self, model: LinearModel, places: Indices) -> Complexes | None:
        """Those of A + jE for a model whose variables lie at these places, or None if they do not all fit.

        The frame's other variables keep their entries among themselves, as a block apart.
        """
        if (places < 0).any():
            return None
        is_apart = np.ones(self.size, np.bool_)
        is_apart[places] = False
        entries = np.where(is_apart[self._rows] & is_apart[self._columns], self.both.data, 0)
        for matrix, part in ((model.A.tocoo(), entries.real), (model.E.tocoo(), entries.imag)):
            keys = places[matrix.col] * self.size + places[matrix.row]
            found = np.searchsorted(self._keys, keys).clip(max=len(self._keys) - 1)
            if (self._keys[found] != keys).any():
                return None
            part += np.bincount(found, matrix.data, len(part))
        return None if entries.imag[self.both.data.imag == 0].any() else entries

    def matrix(self, entries: Complexes | Reals | Indices) -> Sparse:
        return sparse.csc_array((entries, self.both.indices, self.both.indptr), self.both.shape)

    def pivoted(self, entries: Complexes, s: complex) -> SparseLU:
        return SparseLU(self.matrix(complex(s) * entries.imag - entries.real), PIVOT_TOLERANCE)

    def batch(self, is_fast: bool) -> _Batch:
        if is_fast not in self._batches:
            order = self.pivoted(self.both.data, PIVOTED_AT[is_fast]).elimination()
            A = self.matrix(np.arange(self.both.nnz) + 1.0)[:, order.columns][order.rows]  # each entry's number, from 1
            E = A.copy()
            E.data[self.both.data.imag[A.data.astype(np.intp) - 1] == 0] = 0
            E.eliminate_zeros()
            pattern = Pattern.of(E, A, order)
            in_E, in_A = (part.values.astype(np.intp) - 1 for part in (pattern.E, pattern.A))
            rows, columns = np.argsort(order.rows), np.argsort(order.columns)
            self._batches[is_fast] = _Batch(BatchLU(pattern), pattern, in_E, in_A, rows, columns)
        return self._batches[is_fast]


class Sampler:
    """It keeps the determinant of every point that it has been at.

    It solves at the last points, until it or another on the same `base` is factored again.
    """

    def __init__(self, model: LinearModel, base: "Sampler | None" = None, places: Indices | None = None) -> None:
        """It uses the pivots of a `base` if its entries lie among that one's, with its variables at these `places`.

        The base's other variables then stay as a block apart, whose determinant is divided out.
        """
        self._model = model
        self._batch: _Batch
        self._own: dict[int, SparseLU] = {}  # by lane
        self._logs: dict[complex, complex] = {}
        if base and places is not None and (entries := base._frame.entries_of(model, places)) is not None:
            self._lay_out(base._frame, places, entries)
        else:
            self._stand_alone()

    def factor(self, points: Sequence[complex]) -> None:
        """At up to `LANES` points. The last one fills the lanes that are left."""
        shifts = np.array([*points, *[points[-1]] * (LANES - len(points))], complex)
        self._batch = batch = self._frame.batch(bool(abs(shifts).max() > FAST))
        _load_entries(self._entries, batch.E_entries, batch.A_entries, batch.pattern)
        logs, self._own = batch.lu.factor(shifts), {}
        sound = self._are_sound(shifts)
        if not sound.any() and len(self._apart):  # a pivot of the base's has joined the block apart to the rest
            self._stand_alone()
            self.factor(points)
            return
        for lane in np.flatnonzero(~sound).tolist():
            is_repeated = lane >= len(points) and lane - 1 in self._own
            self._own[lane] = self._own[lane - 1] if is_repeated else self._frame.pivoted(self._entries, shifts[lane])
            logs[lane] = self._own[lane].log_determinant()
        phases, sizes = np.linalg.slogdet(shifts[:, None, None] * self._apart.imag - self._apart.real)
        self._logs.update(zip(points, (logs - sizes - np.log(phases)).tolist(), strict=False))

    def solve(
        self, rows: Complexes, picks: Indices, given: Indices, wanted: Indices, *, transposed: bool = False
    ) -> Complexes:
        """Each lane solves for the rows that it picks, which hold the `given` entries of the right sides.

        `picks` has a column for each lane. Gives the `wanted` variables, by lane and then by pick.
        """
        batch, lanes, given, wanted = self._batch, self._frame.lanes, self._places[given], self._places[wanted]
        into, out_of = (batch.columns, batch.rows) if transposed else (batch.rows, batch.columns)
        into, out_of, solutions = into[given], out_of[wanted], np.empty((LANES, len(picks), len(wanted)), complex)
        for step, some in enumerate(picks):
            _spread(rows, some, into, lanes)
            batch.lu.solve(lanes, transposed=transposed)
            _collect(lanes, out_of, solutions, step)
        for lane, own in self._own.items():
            rhs = np.zeros((len(picks), len(lanes)), complex)
            rhs[:, given] = rows[picks[:, lane]]
            own.solve_rows(rhs, transposed=transposed)
            solutions[lane] = rhs[:, wanted]
        return solutions

    def solve_all(self, rows: Complexes, *, transposed: bool = False) -> Complexes:
        """Any number of whole right sides, after `factor` at one point."""
        every = np.arange(rows.shape[1])
        picks = np.minimum(np.arange(0, len(rows), LANES)[:, None] + np.arange(LANES), len(rows) - 1)
        solutions = self.solve(np.ascontiguousarray(rows), picks, every, every, transposed=transposed)
        return solutions.swapaxes(0, 1).reshape(-1, len(every))[: len(rows)]

    def log_determinants(self, points: Sequence[complex]) -> Complexes:
        for batch in batches([s for s in points if s not in self._logs]):
            self.factor(batch)
        return np.array([self._logs[s] for s in points])

    def _stand_alone(self) -> None:
        frame = _Frame(self._model)
        self._lay_out(frame, np.arange(frame.size), frame.both.data)

    def _lay_out(self, frame: _Frame, places: Indices, entries: Complexes) -> None:
        self._frame, self._places, self._entries = frame, places, entries
        others, trial = np.delete(np.arange(frame.size), places), frame.trial.copy()
        self._apart, trial[others] = frame.matrix(entries)[:, others][others].toarray(), 0
        parts = entries.imag, entries.real
        self._products = np.array([frame.matrix(part) @ trial for part in (*parts, *map(abs, parts))])

    def _are_sound(self, shifts: Complexes) -> Mask:
        """Whether a trial solve leaves next to no residual, against the sizes of each equation's terms."""
        batch, x, residuals, s = self._batch, self._frame.lanes, self._frame.spare, packed(shifts[:, None])
        _right_sides(s, self._products, batch.rows, x, residuals)
        batch.lu.solve(x)
        _subtract_products(batch.pattern, s, x, residuals)
        return _are_small(residuals, batch.rows, np.abs(shifts), self._products[2:])


def batches(points: Sequence[complex]) -> Iterator[list[complex]]:
    """As many as are factored at once, which are all slow or all fast."""
    for is_fast in (False, True):
        alike = [s for s in points if (abs(s) > FAST) == is_fast]
        yield from (alike[start : start + LANES] for start in range(0, len(alike), LANES))


@compiled
def _load_entries(entries: Complexes, in_E: Indices, in_A: Indices, pattern: Pattern) -> None:
    for p in range(len(in_E)):
        pattern.E.values[p] = entries[in_E[p]].imag
    for p in range(len(in_A)):
        pattern.A.values[p] = entries[in_A[p]].real


@compiled
def _spread(rows: Complexes, picks: Indices, places: Indices, lanes: Reals) -> None:
    for k in range(len(lanes)):
        store(lanes, k, real(0.0))
    for k in range(len(places)):
        for lane in range(LANES):
            value = rows[picks[lane], k]
            lanes[places[k], lane], lanes[places[k], LANES + lane] = value.real, value.imag


@compiled
def _collect(lanes: Reals, places: Indices, solutions: Complexes, step: int) -> None:
    for k in range(len(places)):
        for lane in range(LANES):
            solutions[lane, step, k] = complex(lanes[places[k], lane], lanes[places[k], LANES + lane])


@compiled
def _right_sides(s: Reals, products: Reals, rows: Indices, x: Reals, copy: Reals) -> None:
    """(sE − A) t in each lane, from E t and A t."""
    for k in range(len(rows)):
        side = minus_product(real(-products[1, k]), -products[0, k], load(s, 0))
        store(x, rows[k], side)
        store(copy, rows[k], side)


@compiled
def _subtract_products(pattern: Pattern, s: Reals, x: Reals, sides: Reals) -> None:
    """Take (sE − A) x from the right sides."""
    E, A = pattern.E, pattern.A
    for k in range(len(x)):
        known = load(x, k)
        for p in range(A.starts[k], A.starts[k + 1]):
            store(sides, A.rows[p], minus_product(load(sides, A.rows[p]), -A.values[p], known))
        for p in range(E.starts[k], E.starts[k + 1]):
            store(sides, E.rows[p], minus_product(load(sides, E.rows[p]), E.values[p], times(load(s, 0), known)))


@compiled
def _are_small(residuals: Reals, rows: Indices, moduli: Reals, sizes: Reals) -> Mask:
    small = np.ones(LANES, np.bool_)
    for k in range(len(rows)):
        for lane in range(LANES):
            size = abs(residuals[rows[k], lane]) + abs(residuals[rows[k], LANES + lane])
            small[lane] &= size <= BACKWARD_ERROR * (moduli[lane] * sizes[0, k] + sizes[1, k])
    return small
