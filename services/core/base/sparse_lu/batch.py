"""The factors of sE − A at four values of s at once, with pivots that were chosen beforehand.

A sparse factorization spends its time on finding entries, and not on arithmetic. Four matrices with one pattern and one
order of pivots share that work, and their arithmetic goes into vector instructions. Fixed pivots may be poor at some s,
so a solve can be asked for its backward error.
"""

import math
from typing import Any

import numpy as np

from gridmodes.services.core.base.arrays import Complexes, Reals
from gridmodes.services.core.base.compiled import compiled
from gridmodes.services.core.base.sparse_lu.lanes import (
    LANES,
    load,
    minus_product,
    packed,
    real,
    reciprocal,
    rows_of_lanes,
    store,
    times,
)
from gridmodes.services.core.base.sparse_lu.pattern import Columns, Pattern, Places

_NOTHING = rows_of_lanes(0)


class BatchLU:
    """It serves one thread at a time. Vectors are rows of lanes, in the order of the pattern."""

    def __init__(self, pattern: Pattern) -> None:
        self._pattern, size = pattern, int(pattern.blocks[-1])
        self._lower, self._upper = rows_of_lanes(len(pattern.lower.rows)), rows_of_lanes(len(pattern.upper.rows))
        self._inverses, self._work = rows_of_lanes(size), rows_of_lanes(size)

    def factor(self, shifts: Complexes) -> Complexes:
        """Factor at `LANES` shifts. Gives each log det up to whole turns, which is not finite after a zero pivot."""
        return self._eliminate(shifts, self._upper, _NOTHING)

    def solve(self, x: Reals, *, transposed: bool = False) -> None:
        """Overwrite the right sides with the solutions. The transpose is not conjugated."""
        (_solve_transposed if transposed else _solve)(self._pattern, self._lower, self._upper, self._inverses, x)

    def sample(self, shifts: Complexes, x: Reals) -> Complexes:
        """`factor` and one transposed `solve` in a single pass, which spares storing U. No `solve` can follow it."""
        return self._eliminate(shifts, _NOTHING, x)

    def _eliminate(self, shifts: Complexes, upper: Reals, x: Reals) -> Complexes:
        _factor(self._pattern, packed(shifts[:, None]), self._lower, upper, self._inverses, self._work, x)
        return (0 if self._pattern.sign > 0 else 1j * math.pi) - _log_product(self._inverses)


@compiled
def _factor(pattern: Pattern, s: Reals, lower: Reals, upper: Reals, inverses: Reals, work: Reals, x: Reals) -> None:
    """Column by column, from the left. Each column of U goes into `upper` or, if an x is given, into solving for that.

    `work` holds zeros before and after.
    """
    E, A, (starts, rows, _), U, blocks, _, widths = pattern
    minus_s, zero = minus_product(real(0.0), 1.0, load(s, 0)), real(0.0)
    for block in range(len(blocks) - 1):
        first, end = np.int64(blocks[block]), np.int64(blocks[block + 1])
        for k in range(first, end):
            for p in range(A.starts[k], A.starts[k + 1]):
                store(work, A.rows[p], real(-A.values[p]))
            for p in range(E.starts[k], E.starts[k + 1]):
                store(work, E.rows[p], minus_product(load(work, E.rows[p]), E.values[p], minus_s))
            rest, done = load(x, k) if len(x) else zero, first  # no column of L before `done` is left to subtract
            for p in range(U.starts[k], U.starts[k + 1]):
                j = np.int64(U.rows[p])
                u = load(work, j)
                if j >= done and min(np.int64(widths[j]), k - j) >= 4:
                    _subtract_four(starts, rows, lower, work, j)
                    done = j + 4
                elif j >= done:
                    for q in range(starts[j], starts[j + 1]):
                        store(work, rows[q], minus_product(load(work, rows[q]), load(lower, q), u))
                if len(x):
                    rest = minus_product(rest, u, load(x, j))
                else:
                    store(upper, p, u)
                store(work, j, zero)
            inverse = reciprocal(load(work, k))
            store(inverses, k, inverse)
            store(work, k, zero)
            for q in range(starts[k], starts[k + 1]):
                store(lower, q, times(load(work, rows[q]), inverse))
                store(work, rows[q], zero)
            if len(x):
                store(x, k, times(rest, inverse))
        if len(x) and end > first + 1:
            _solve_lower_transposed(pattern.lower, lower, x, first, end)


@compiled
def _subtract_four(starts: Places, rows: Places, lower: Reals, work: Reals, j: np.int64) -> None:
    """Take four columns of a supernode of L, from column j on, out of `work` in one pass over their common rows."""
    a, b, c, d = np.int64(starts[j]), np.int64(starts[j + 1]), np.int64(starts[j + 2]), np.int64(starts[j + 3])
    ua = load(work, j)
    ub = minus_product(load(work, j + 1), load(lower, a), ua)

    def less_two(i: Any, q: int) -> Any:
        """Entry i of `work` without the first two columns. It is entry q of the second."""
        return minus_product(minus_product(load(work, i), load(lower, a + 1 + q), ua), load(lower, b + q), ub)

    uc = less_two(j + 2, 0)
    ud = minus_product(less_two(j + 3, 1), load(lower, c), uc)
    store(work, j + 1, ub)
    store(work, j + 2, uc)
    store(work, j + 3, ud)
    for q in range(np.int64(starts[j + 4]) - d):
        i = rows[np.uint64(d + q)]
        rest = minus_product(less_two(i, q + 2), load(lower, c + 1 + q), uc)
        store(work, i, minus_product(rest, load(lower, d + q), ud))


@compiled
def _log_product(factors: Reals) -> Complexes:
    products, logarithms = np.ones(LANES, np.complex128), np.zeros(LANES, np.complex128)
    for k in range(len(factors)):
        for lane in range(LANES):
            product = products[lane] * complex(factors[k, lane], factors[k, LANES + lane])
            size = abs(product.real) + abs(product.imag)
            if not 1e-100 < size < 1e100:
                logarithms[lane] += np.log(size)
                product *= 1 / size
            products[lane] = product
    return logarithms + np.log(products)


@compiled
def _solve(pattern: Pattern, lower: Reals, upper: Reals, inverses: Reals, x: Reals) -> None:
    L, U, blocks = pattern.lower, pattern.upper, pattern.blocks
    for block in range(len(blocks) - 2, -1, -1):
        first, end = np.int64(blocks[block]), np.int64(blocks[block + 1])
        for k in range(first, end):
            known = load(x, k)
            for q in range(L.starts[k], L.starts[k + 1]):
                store(x, L.rows[q], minus_product(load(x, L.rows[q]), load(lower, q), known))
        for k in range(end - 1, first - 1, -1):
            known = times(load(x, k), load(inverses, k))
            store(x, k, known)
            for p in range(np.int64(U.starts[k + 1]) - 1, np.int64(U.starts[k]) - 1, -1):
                store(x, U.rows[p], minus_product(load(x, U.rows[p]), load(upper, p), known))


@compiled
def _solve_transposed(pattern: Pattern, lower: Reals, upper: Reals, inverses: Reals, x: Reals) -> None:
    L, U, blocks = pattern.lower, pattern.upper, pattern.blocks
    for block in range(len(blocks) - 1):
        first, end = np.int64(blocks[block]), np.int64(blocks[block + 1])
        for k in range(first, end):
            rest = load(x, k)
            for p in range(U.starts[k], U.starts[k + 1]):
                rest = minus_product(rest, load(upper, p), load(x, U.rows[p]))
            store(x, k, times(rest, load(inverses, k)))
        if end > first + 1:
            _solve_lower_transposed(L, lower, x, first, end)


@compiled
def _solve_lower_transposed(L: Columns, lower: Reals, x: Reals, first: np.int64, end: np.int64) -> None:
    for k in range(end - 1, first - 1, -1):
        rest = load(x, k)
        for q in range(np.int64(L.starts[k + 1]) - 1, np.int64(L.starts[k]) - 1, -1):
            rest = minus_product(rest, load(lower, q), load(x, L.rows[q]))
        store(x, k, rest)


@compiled
def multiply(matrix: Columns, x: Reals, product: Reals) -> None:
    """`product` becomes the transpose of a real matrix times x, in each lane."""
    for k in range(len(product)):
        total = real(0.0)
        for p in range(matrix.starts[k], matrix.starts[k + 1]):
            total = minus_product(total, -matrix.values[p], load(x, matrix.rows[p]))
        store(product, k, total)


@compiled
def add_product(matrix: Columns, x: Reals, sums: Reals) -> None:
    """Add a real matrix times x to `sums`, in each lane. It reads x in order, and so suits a matrix of few rows."""
    for k in range(len(x)):
        for p in range(matrix.starts[k], matrix.starts[k + 1]):
            store(sums, matrix.rows[p], minus_product(load(sums, matrix.rows[p]), -matrix.values[p], load(x, k)))


@compiled
def fill(x: Reals, vector: Reals) -> None:
    """Put the same real vector in every lane."""
    for k in range(len(x)):
        store(x, k, real(vector[k]))


@compiled
def dot(x: Reals, y: Reals) -> Complexes:
    """Σ x y in each lane, with no conjugation."""
    negated, row = real(0.0), np.empty((1, 2 * LANES))
    for k in range(len(x)):
        negated = minus_product(negated, load(x, k), load(y, k))
    store(row, 0, negated)
    return -row[0, :LANES] - 1j * row[0, LANES:]


@compiled
def subtract(x: Reals, factors: Reals, y: Reals) -> None:
    """x ← x − f y, where `factors` is one row that holds each lane's f."""
    for k in range(len(x)):
        store(x, k, minus_product(load(x, k), load(factors, 0), load(y, k)))


def lengths(x: Reals) -> Reals:
    """The 2-norm in each lane."""
    squares = np.einsum("ij,ij->j", x, x)
    return np.asarray(np.sqrt(squares[:LANES] + squares[LANES:]))
