"""The delayed part of a model: the few signals that it acts through, and what it does at high frequency."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, optimize, sparse

from gridmodes.services.core.arrays import Complexes, Indices, Reals, Sparse
from gridmodes.services.core.characteristic import Characteristic
from gridmodes.services.core.diagnostics import InputError, Note
from gridmodes.services.core.linear import DelayedTerm, LinearModel
from gridmodes.services.core.sparse_lu import SingularMatrixError

MOST_SIGNALS = 1000
FAR, FARTHER = 1e7, 1e9  # rad/s, beyond every mode
NEGLIGIBLE_GAIN = 1e-6
PHASE_TRIALS = 200


def folded(model: LinearModel) -> LinearModel:
    """The same system, in which every delayed term that is left delays something, and no order is 1."""
    instant = (term.gain * term.A for term in model.delayed if term.tau == 0)
    delayed = tuple(term for term in model.delayed if term.tau and term.gain and term.A.count_nonzero())
    E = sum((term.E for term in model.fractional if term.order == 1), model.E)
    fractional = tuple(term for term in model.fractional if term.order != 1 and term.E.count_nonzero())
    return replace(model, E=E, A=sparse.csc_array(sum(instant, model.A)), delayed=delayed, fractional=fractional)


def longest_delay(model: LinearModel) -> float:
    return max((term.tau for term in model.delayed), default=0.0)


@dataclass(frozen=True)
class Ports:
    """Delayed matrices as products `feed @ read`, through as few signals as their ranks allow."""

    feed: Sparse  # a column for each signal
    read: Sparse  # a row for each
    term: Indices  # to which each belongs

    @staticmethod
    def of(terms: Sequence[DelayedTerm], size: int) -> "Ports":
        """The terms' gains are left out."""
        factors = [_low_rank(sparse.csc_array(term.A)) for term in terms]
        ranks = [feed.shape[1] for feed, _ in factors]
        if sum(ranks) > MOST_SIGNALS:
            raise InputError(f"{sum(ranks):,} signals are delayed, and the limit is {MOST_SIGNALS:,}")
        return Ports(
            sparse.hstack([sparse.csc_array((size, 0)), *(feed for feed, _ in factors)], "csc"),
            sparse.vstack([sparse.csr_array((0, size)), *(read for _, read in factors)], "csr"),
            np.repeat(np.arange(len(terms)), ranks),
        )


def _low_rank(matrix: Sparse) -> tuple[Sparse, Sparse]:
    """Some of its columns, and the weights that make all of them from those."""
    rows, columns = (np.unique(places) for places in matrix.nonzero())
    pick = sparse.eye_array(matrix.shape[1], format="csr")[columns]
    if not 1 < len(columns) <= 2 * MOST_SIGNALS:
        return matrix[:, columns], pick
    block = matrix[:, columns].tocsr()[rows].toarray()
    block /= np.abs(block).max(axis=1, keepdims=True)
    sizes = np.abs(block).max(axis=0)
    triangle, order = linalg.qr(block / sizes, mode="r", pivoting=True)
    rank = int((np.abs(np.diag(triangle)) > 1e-14 * len(columns)).sum())
    weights = (
        linalg.solve_triangular(triangle[:rank, :rank], triangle[:rank]) * sizes[order] / sizes[order[:rank], None]
    )
    return matrix[:, columns[order[:rank]]], sparse.csr_array(weights) @ pick[order]


class OpenLoop:
    """What returns to some delayed terms of what they send, if their delays are taken out and the rest stays."""

    def __init__(self, model: LinearModel, opened: Sequence[DelayedTerm]) -> None:
        self.rest = folded(replace(model, delayed=tuple(t for t in model.delayed if all(t is not o for o in opened))))
        self._ports = Ports.of(opened, model.size)
        self._gains = np.array([term.gain for term in opened])[self._ports.term]
        self.delays: Reals = np.array([term.tau for term in opened])[self._ports.term]
        self._characteristic = Characteristic(self.rest)

    def at(self, s: complex) -> Complexes:
        """The matrix L(s), for which det Δ(s) = det Δ_rest(s) · det(I − L(s) e^(−sτ))."""
        if not len(self._gains):
            return np.zeros((0, 0), complex)
        return np.asarray(self._characteristic.transfer(s, self._ports.feed, self._ports.read) * self._gains)


@dataclass(frozen=True)
class Tail:
    """Where the roots go as their frequency grows without bound.

    Their real parts tend to `abscissa`: −∞ in a retarded system, a number in a neutral one, +∞ in an advanced one.
    """

    abscissa: float = -math.inf

    @staticmethod
    def of(model: LinearModel) -> "Tail":
        if not model.delayed:
            return Tail()
        loop = OpenLoop(model, model.delayed)
        try:
            far, farther = loop.at(FAR), loop.at(FARTHER)
        except SingularMatrixError:
            return Tail(math.inf)  # only a delayed value is determined, so the present depends on the future
        before, after = (_largest_gain(matrix, loop.delays, 0) for matrix in (far, farther))
        if after < max(NEGLIGIBLE_GAIN, 0.9 * before):
            return Tail()
        if after > 1.1 * before:
            return Tail(math.inf)
        limit = farther + (farther - far) * FAR / (FARTHER - FAR)
        return Tail(chain_abscissa(limit, loop.delays))

    @property
    def unstable(self) -> bool:
        return self.abscissa > -1e-9

    def notes(self) -> list[Note]:
        if self.abscissa == -math.inf:
            return []
        if self.abscissa == math.inf:
            return [
                Note(
                    "the system is of advanced type: a present value depends on the derivative of a delayed one. "
                    "It has infinitely many roots ever further to the right, and is unstable for every delay"
                )
            ]
        outcome = "so it is unstable for every delay" if self.unstable else "and no decay is faster than that"
        return [
            Note(
                "the system is of neutral type: a delayed signal returns to itself with no lag between. It has "
                f"infinitely many roots with real parts up to {self.abscissa:.6g} 1/s, {outcome}"
            )
        ]


def chain_abscissa(feedthrough: Complexes, delays: Reals) -> float:
    """The largest real part at which det(I − feedthrough e^(−sτ)) vanishes, or does if the delays change a little."""
    if (gain := _largest_gain(feedthrough, delays, 0)) < NEGLIGIBLE_GAIN:
        return -math.inf
    low, high = sorted(math.log(gain) / delay for delay in (delays.min(), delays.max()))
    if high - low < 1e-12:
        return float(high)
    low, high = max(low, -300 / delays.max()) - 1e-6, high + 1e-6
    if _largest_gain(feedthrough, delays, low) < 1:
        return float(low)
    return float(optimize.brentq(lambda real: _largest_gain(feedthrough, delays, real) - 1, low, high))


def _largest_gain(matrix: Complexes, delays: Reals, real: float) -> float:
    """The spectral radius of `matrix` e^(−sτ) along a vertical line, on which unlike delays take any phases."""
    distinct, which = np.unique(delays, return_inverse=True)
    trials = 1 if len(distinct) == 1 else max(4, min(PHASE_TRIALS, 10**6 // len(delays) ** 3))
    phases = np.random.default_rng(0).uniform(0, math.tau, (trials, len(distinct)))
    phases[: trials // 2 + 1] = math.pi * np.round(phases[: trials // 2 + 1] / math.pi)  # the worst is often real
    phases[0] = 0
    return float(np.abs(np.linalg.eigvals(matrix * np.exp(1j * phases[:, None, which] - real * delays))).max())
