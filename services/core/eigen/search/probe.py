"""What a thread of the search can ask of a pencil, at four points at once."""

import cmath
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from gridmodes.services.core.base.arrays import Complexes, Reals
from gridmodes.services.core.base.sparse_lu.batch import BatchLU, add_product, dot, fill, lengths, multiply, subtract
from gridmodes.services.core.base.sparse_lu.lanes import LANES, packed, rows_of_lanes, unpacked
from gridmodes.services.core.base.sparse_lu.pattern import Columns, Pattern
from gridmodes.services.core.eigen.eigenpairs import Eigenpairs, assessed_pairs
from gridmodes.services.core.eigen.pencil import Pencil
from gridmodes.services.core.eigen.search.sighting import SKETCH, Samples
from gridmodes.services.core.eigen.shift_invert import GAP, STANDOFF, ShiftInvert

# Of a solve with the fixed pivots. Beyond it, the sample is taken again with pivots that are chosen for its point.
MOST_BACKWARD_ERROR = 1e-10
NEAR_ZERO = 0.1  # rad/s: there x nears a null vector of A, and x A y is no measure of the rounding in it
SWEEPS = 3  # of inverse iteration at one shift
SETTLED = 1e-14  # the relative residual at which the sweeps have done their work
SOUND = 1e-13  # a larger residual after that is the fault of the fixed pivots
ALONE = 1e-3  # an eigenvalue is simple if a sweep shrinks all else by this against it


class Setup:
    """What the probes of one pencil share. Its vectors and matrices are in the order of the fixed pivots."""

    def __init__(self, pencil: Pencil) -> None:
        self.pencil, self.samples = pencil, Samples()
        self.fixed_within = np.inf  # the modulus of s up to which the fixed pivots are tried
        order, size, rng = pencil.elimination(), pencil.size, np.random.default_rng(0)
        self.rows, self.columns = order.rows, order.columns
        E, A = (matrix[:, self.columns][self.rows] for matrix in (pencil.E, pencil.A))
        self.pattern = Pattern.of(E, A, order)
        self.probe_bytes = 16 * LANES * (order.lower.nnz + order.upper.nnz + 7 * size)
        self.E_transposed = Columns.of(E.T)
        self.starts = rng.standard_normal((3, size))  # for a right vector, a left one, and a second right one
        # A sample solves x (sE − A) = rhs. The sketch adds each entry of x E to one of its own, and two more entries
        # give x (sE − A) y for a random y.
        self.rhs: Reals = self.starts[1] @ E
        states, y = np.flatnonzero(np.diff(E.indptr)), self.starts[0]
        spread = sparse.csr_array((y[states], (rng.permutation(len(states)) % SKETCH, states)), (SKETCH, size))
        self.sketcher = sparse.vstack([spread @ E.T, sparse.csr_array(np.array([E @ y, A @ y]))], format="csc")
        self.sketcher_columns = Columns.of(self.sketcher)
        self.checksum, self.usual_entry = float(y @ self.rhs), float(np.std(A @ y))


@dataclass(frozen=True)
class Refined:
    """Where inverse iteration at a guess has led."""

    value: complex
    error: float
    pair: Eigenpairs | None = None  # if it has converged to a simple eigenvalue
    is_stuck: bool = False  # if a nearer shift would not help, as at a multiple eigenvalue


class Probe:
    """It owns factors, so each thread needs its own. What fixed pivots cannot do, it leaves to `careful`."""

    lanes = LANES

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._lu = BatchLU(setup.pattern)
        self._vectors = [rows_of_lanes(setup.pencil.size) for _ in range(4)]

    @cached_property
    def careful(self) -> ShiftInvert:
        """A solver that chooses its pivots as it goes."""
        return ShiftInvert(self._setup.pencil)

    def log_determinant(self, s: complex) -> complex:
        return complex(self.log_determinants(np.array([s], complex))[0])

    def log_determinants(self, points: Complexes) -> Complexes:
        """log det(sE − A) up to whole turns, at `LANES` points or fewer. Each leaves a sketch among the samples."""
        setup, values = self._setup, np.empty(len(points), complex)
        if (sound := np.abs(points) <= setup.fixed_within).any():
            x, sums = self._vectors[0], rows_of_lanes(SKETCH + 2)
            fill(x, setup.rhs)
            values = self._lu.sample(np.resize(points, LANES), x)[: len(points)]
            add_product(setup.sketcher_columns, x, sums)
            sketches = unpacked(sums)[: len(points)]
            with np.errstate(all="ignore"):
                terms = np.array([points * sketches[:, -2], -sketches[:, -1], np.full(len(points), -setup.checksum)])
                sizes = np.abs(terms).sum(axis=0)
                if (slow := np.abs(points) < NEAR_ZERO).any():
                    sizes += slow * lengths(x)[: len(points)] * setup.usual_entry
                sound &= np.abs(terms.sum(axis=0)) < MOST_BACKWARD_ERROR * sizes
            sound &= np.isfinite(values)
        for lane, s in enumerate(points.tolist()):
            if sound[lane]:
                setup.samples.add(s, sketches[lane, :SKETCH])
            else:
                values[lane] = self._careful_sample(s)
        return values

    def refine(self, guesses: Complexes) -> list[Refined]:
        """Inverse iteration on both sides at `LANES` guesses or fewer, and the Rayleigh quotient after it."""
        setup, (right, left, before, spare) = self._setup, self._vectors
        points = np.resize(guesses, LANES)
        standoffs = STANDOFF * np.maximum(np.abs(points), 1)
        shifts = np.where(np.abs(points.imag) < GAP * standoffs, points.real, points).astype(complex) + standoffs
        with np.errstate(all="ignore"):
            self._lu.factor(shifts)
            self._iterate(setup.starts[1], left, spare, SWEEPS, transposed=True)
            self._iterate(setup.starts[0], right, before, SWEEPS)
            dual = rows_of_lanes(len(left))
            multiply(setup.pattern.E, left, dual)
            offsets = dot(dual, before) / dot(dual, right)  # σ − λ
            changes = np.maximum(_change(before, offsets, right), _change(spare, offsets, left))
            self._iterate(setup.starts[2], spare, before, 1)  # a second vector shows how near the next eigenvalue is
            _deflate(spare, right, dual)
            multiply(setup.E_transposed, spare, before)
            self._lu.solve(before)
            _deflate(before, right, dual)
            rates = np.abs(offsets) * lengths(before) / lengths(spare)
            errors = np.abs(offsets) * np.minimum(changes, 1)
        outcomes = []
        for lane, guess in enumerate(guesses.tolist()):
            value, error, offset = complex(shifts[lane] - offsets[lane]), float(errors[lane]), abs(offsets[lane])
            if not (cmath.isfinite(value) and np.isfinite(error)) or abs(guess) > setup.fixed_within:
                outcomes.append(Refined(guess, standoffs[lane], is_stuck=True))
            elif error < SETTLED * max(abs(value), 1) and rates[lane] < ALONE:
                pair = self._pair(value, lane, offset / max(rates[lane], 1e-16))
                outcomes.append(Refined(value, error, pair, is_stuck=pair is None))
            else:
                near_enough = (2 if rates[lane] < ALONE else 2 * GAP) * standoffs[lane]
                outcomes.append(Refined(value, error, is_stuck=offset < near_enough))
        return outcomes

    def _iterate(self, start: Reals, last: Reals, before: Reals, sweeps: int, *, transposed: bool = False) -> None:
        """Apply (σE − A)⁻¹ E, or its counterpart for left vectors, so often. The last two vectors are kept."""
        E = self._setup.pattern.E if transposed else self._setup.E_transposed
        source, target = (before, last) if sweeps % 2 else (last, before)
        fill(source, start)
        for _ in range(sweeps):
            multiply(E, source, target)
            self._lu.solve(target, transposed=transposed)
            source, target = target, source

    def _pair(self, value: complex, lane: int, gap: float) -> Eigenpairs | None:
        setup, sign = self._setup, -1 if value.imag < 0 else 1
        right, left = np.empty((2, 1, setup.pencil.size), complex)
        for vector, places, x in zip((right, left), (setup.columns, setup.rows), self._vectors, strict=False):
            vector[0, places] = x[:, lane] + sign * 1j * x[:, LANES + lane]
        values = np.array([complex(value.real, sign * value.imag)])
        pair = assessed_pairs(setup.pencil, values, right, left, np.empty(0, complex))
        return pair if len(pair) and pair.residuals[0] < SOUND and GAP * pair.errors[0] < gap else None

    def _careful_sample(self, s: complex) -> complex:
        setup, value = self._setup, self.careful.log_determinant(s)
        if cmath.isfinite(value):
            rhs = np.empty(setup.pencil.size, complex)
            rhs[setup.columns] = setup.rhs
            setup.samples.add(s, (setup.sketcher @ self.careful.left_response(rhs)[setup.rows])[:SKETCH])
        return value


def _deflate(x: Reals, right: Reals, dual: Reals) -> None:
    """Take the eigenvector's part out of x."""
    subtract(x, packed((dot(dual, x) / dot(dual, right))[:, None]), right)


def _change(before: Reals, offsets: Complexes, after: Reals) -> Reals:
    """By what share the last sweep changed a vector, apart from its growth by 1 / (σ − λ). Overwrites `before`."""
    length = lengths(before)
    subtract(before, packed(offsets[:, None]), after)
    return np.asarray(lengths(before) / length)
