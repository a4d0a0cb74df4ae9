"""Vector functions of `z`, with their sparse Jacobians."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gridmodes.services.core.base.arrays import Indices, Reals, Sparse
from gridmodes.services.core.symbolic.calculus import gradients
from gridmodes.services.core.symbolic.expression import Expr, Symbol
from gridmodes.services.core.symbolic.program import Program, Tape, link, record, run


class Terms(NamedTuple):
    """Expressions that are evaluated for each device of a group, and added to rows."""

    values: tuple[Expr, ...]
    rows: Indices  # a row for each expression, a column for each device
    places: Mapping[Symbol, Indices]
    changing: tuple[Symbol, ...]  # the symbols that are not constants


@dataclass(frozen=True)
class Jacobian:
    """A sparse matrix function of `z` with a fixed pattern.

    Its data is `constant.data` plus what `program` adds to it. The program needs one spare place at the end.
    """

    constant: Sparse
    program: Program

    def __call__(self, z: Reals) -> Sparse:
        data = np.append(self.constant.data, 0.0)
        run(self.program, z, data)
        return sparse.csc_array((data[:-1], self.constant.indices, self.constant.indptr), self.constant.shape)


@dataclass(frozen=True)
class VectorFunction:
    """`linear @ z` plus the devices' terms."""

    linear: Sparse  # CSR
    terms: Sequence[Terms]

    @cached_property
    def program(self) -> Program:
        return link([_bound(record(terms.values), terms.places, terms.rows) for terms in self.terms])

    def __call__(self, z: Reals) -> Reals:
        sums: Reals = self.linear @ z
        run(self.program, z, sums)
        return sums

    def jacobian(self, columns: int, also: Sparse | None = None) -> Jacobian:
        """The derivative by the first `columns` entries of `z`. Its pattern takes in that of `also`."""
        height, linear = self.linear.shape[0], self.linear.tocoo()
        derived = [_derivatives(terms.values, terms.changing) for terms in self.terms]
        places = [
            np.array([[terms.rows[k] for k, _ in entries], [terms.places[symbol] for _, symbol in entries]], np.int64)
            for terms, (_, entries) in zip(self.terms, derived, strict=True)
        ]
        fixed = [matrix.tocoo().coords for matrix in (linear, also) if matrix is not None]
        coordinates = np.concatenate([*fixed, *(place.reshape(2, -1) for place in places)], axis=1, dtype=np.int32)
        data = np.pad(linear.data.astype(float), (0, coordinates.shape[1] - linear.nnz))
        width = coordinates[1].max(initial=columns) + 1
        constant = sparse.csc_array((data, tuple(coordinates)), (height, width))[:, :columns]
        pattern = np.repeat(np.arange(columns) * height, np.diff(constant.indptr)) + constant.indices
        parts = zip(self.terms, derived, (column * height + row for row, column in places), strict=True)
        tapes = [_bound(tape, terms.places, pattern.searchsorted(key)) for terms, (tape, _), key in parts if key.size]
        return Jacobian(constant, link(tapes))


def _bound(tape: Tape, places: Mapping[Symbol, Indices], results: Indices) -> tuple[Tape, Indices]:
    return tape, np.vstack([*(places[symbol] for symbol in tape.loads), results])


@lru_cache(maxsize=2048)
def _derivatives(values: tuple[Expr, ...], symbols: tuple[Symbol, ...]) -> tuple[Tape, list[tuple[int, Symbol]]]:
    """The tape of all derivatives that are not zero, and which each is."""
    entries = {
        (k, symbol): derivative
        for k, gradient in enumerate(gradients(values, symbols))
        for symbol, derivative in gradient.items()
        if derivative.value != 0
    }
    return record(tuple(entries.values())), list(entries)
