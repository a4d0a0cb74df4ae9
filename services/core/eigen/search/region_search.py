"""Every eigenvalue of a sparse pencil in a region, with no shift or count to choose.

The determinant says how many the region holds. The samples that it takes along the outline also show where they are,
roughly, and inverse iteration then makes each one exact. Where some are still lacking, the inside is sampled too.
If that does not help, the part is halved and counted again, until the count and the search agree.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import psutil
from numpy.typing import NDArray

from gridmodes.services.core.base.arrays import Complexes, Indices, Mask, Reals
from gridmodes.services.core.base.diagnostics import InputError, Progress, no_progress
from gridmodes.services.core.eigen import polygons
from gridmodes.services.core.eigen.counting.argument_principle import UnresolvedError, is_clear
from gridmodes.services.core.eigen.counting.horizon import NEAR, Horizon, find_horizon, one_by_one
from gridmodes.services.core.eigen.counting.root_counter import RootCounter
from gridmodes.services.core.eigen.eigenpairs import Eigenpairs
from gridmodes.services.core.eigen.pencil import Pencil
from gridmodes.services.core.eigen.polygons import Polygon
from gridmodes.services.core.eigen.region import Region, right_of
from gridmodes.services.core.eigen.ritz_values import RitzValues, distances_to, upper
from gridmodes.services.core.eigen.search.catalog import Catalog
from gridmodes.services.core.eigen.search.probe import Probe, Setup
from gridmodes.services.core.eigen.search.sighting import Samples
from gridmodes.services.core.eigen.search.sites import sites_in
from gridmodes.services.core.eigen.search_result import SearchResult, UnconfirmedBox
from gridmodes.services.core.eigen.shift_invert import KRYLOV_STEPS
from gridmodes.services.core.eigen.solver_pool import SolverPool
from gridmodes.services.core.linear.spectrum import with_conjugates

# In rad/s, how far the count's outline stands outside the region. It must clear roots on the region's edge, above all
# the zeros of the angle references, which rounding splits. A wider one takes in more modes that nobody asked for.
MARGIN = 1e-4

# When to stop halving. A cell that is given up is reported as unconfirmed, so these trade time against an incomplete
# search, and cannot make a wrong one pass for complete.
SMALLEST_CELL = 1e-3  # as a share of its distance from the origin
FRUITLESS_ROUNDS = 40  # of halving, with no new mode
MOST_CELLS = 64  # that lack something at one time; more are taken for rounding in the count

# Limits of size, beyond which a request is refused.
MOST_MODES = 3000
BYTES_PER_ENTRY = 96  # two complex vectors, held up to three times

# Where and how to look. The count finds what these overlook, so they bear on speed alone.
MOST_DEFLATED = 48
MOST_SHIFTS = 4  # for one guess, before it is taken for a cluster
CLUSTERED = 1e-4  # neighbours nearer than this share of their modulus may look like one from the outline
BLURRED = 1e-3  # a guess that keeps this relative error is no cluster, but the spectrum at large
WORTH_LOOKING = 1e7  # operations in a factorization; below that, a sample costs less than a look at the roots ahead
FEWEST_SITES = 8  # for further samples in a cell
FRUITLESS_SAMPLINGS = 3  # in a row, before a cell is halved
PRECISE = 1e-5  # a sighting with this relative error is kept, to ease later counts
SURPLUS = 60  # modes beyond those asked for, which cost more to find than to count off


class TooManyModesError(InputError):
    """The region holds more modes than the search will take."""


@dataclass
class _Messages:
    """What the threads have to tell, until the calling thread sends it."""

    progress: Progress
    on_found: Callable[[Complexes], None]
    samples: Samples
    found: int = 0
    activity: str = "preparing the search"
    fresh: list[Complexes] = field(default_factory=list)

    def send(self) -> None:
        while self.fresh:
            self.found += len(self.fresh[0])
            self.on_found(self.fresh.pop(0))
        work = self.samples.taken + 10 * self.found  # how much is needed is not known, so the end is only approached
        self.progress(0.95 * work / (work + 600), self.activity)


class RegionSearch:
    """Searches one pencil. What it has found in one region helps in the next, whose result replaces the last.

    `on_found` is told each new eigenvalue soon after it is found. It and `progress` run on the calling thread.
    """

    def __init__(
        self,
        pencil: Pencil,
        progress: Progress = no_progress,
        on_found: Callable[[Complexes], None] = lambda values: None,
        most_modes: int = MOST_MODES,
    ) -> None:
        self._setup = Setup(pencil)
        self._messages = _Messages(progress, on_found, self._setup.samples)
        self._most_modes = min(most_modes, psutil.virtual_memory().available // (BYTES_PER_ENTRY * pencil.size))
        self._catalog, self._rng = Catalog(pencil.size), np.random.default_rng(0)
        self._pool = SolverPool(partial(Probe, self._setup), pencil.size, self._messages.send, self._setup.probe_bytes)
        self._counter = RootCounter(self._pool, pencil.degree)
        (self._horizon,) = self._pool.map(self._find_horizon, [pencil.degree])

    def within(self, region: Region) -> SearchResult:
        """The eigenvalues in a region, which reaches to infinity on the right.

        The result has every pair with Im ≥ 0 that this search has met, also outside the region, and the boxes in which
        the count disagrees. Raises `TooManyModesError` if there is no room for them.
        """
        self._messages.activity = "searching"
        if region.holds(origin := np.zeros(1, complex), MARGIN)[0]:  # the outline must clear the zeros there
            self._pursue(self._catalog.unknown(RitzValues(origin, np.zeros(1))), right_of(-MARGIN).holds)
        return self._result(self._narrowed(self._outline(region)))

    def rightmost(self, count: int) -> SearchResult:
        """The eigenvalues of a half-plane that holds at least `count` modes, or all that there are.

        Its edge starts at the imaginary axis and moves to the left. If the half-plane then holds many more modes than
        were asked for, the edge is moved back by bisection. Each such step only counts roots, which is cheaper than
        finding them.
        """
        abscissa, too_far_right, room = 0.0, self._horizon.modulus / 2, self._most_modes
        self._most_modes = min(room, len(self._catalog.values) + 2 * count + SURPLUS)
        while True:
            try:
                found = self.within(region := right_of(abscissa))
            except TooManyModesError:
                if self._most_modes == room:
                    raise
                abscissa, self._most_modes = self._edge_for(count, abscissa, too_far_right), room
                continue
            enough = region.holds(found.pairs.values, found.pairs.errors).sum() >= count
            if enough or found.unconfirmed or abscissa < -self._horizon.modulus:
                self._most_modes = room
                return found
            self._sight()
            self._pool.map(self._sight_from, [complex(abscissa + MARGIN)])  # slow decays crowd along the real axis
            sighted = self._catalog.sighted().values  # those in the region are false, since its count is met
            seen = np.concatenate([self._catalog.values, sighted[sighted.real < abscissa - MARGIN]])
            reals = np.sort(seen.real)[-count:].tolist()
            beyond = reals[0] - 1e-3 * abs(reals[0]) if len(reals) == count else -100 * abs(abscissa) - 1
            abscissa, too_far_right = min(beyond, abscissa - 0.05 * abs(abscissa) - MARGIN), abscissa

    def confirm(self, region: Region, guesses: Complexes) -> SearchResult:
        """Refine the eigenvalues that another method found, and count whether they are all that the region holds."""
        self._messages.activity = "refining and counting the modes"
        self._pool.map(self._isolate, guesses.tolist())
        outline = self._outline(region)
        self._follow([outline])
        return self._result([outline])

    def _edge_for(self, count: int, low: float, high: float) -> float:
        """An abscissa between these, right of which there are enough eigenvalues for `count` modes, and few more."""
        self._messages.activity = "counting the modes, to narrow the search"
        while high - low > 10 * MARGIN + SMALLEST_CELL * abs(low):
            outline = self._outline(right_of(middle := polygons.between(low, high)))
            self._follow([outline])
            try:
                held = self._counter.missing(outline, np.empty(0, complex))
            except UnresolvedError:
                held = 0  # a search of the wider region is safe
            low, high = (low, middle) if held < 2 * count else (middle, high)
            if 2 * count <= held <= 3 * count + SURPLUS // 4:
                break
        return low

    def _result(self, suspects: list[Polygon]) -> SearchResult:
        unconfirmed = [
            UnconfirmedBox(*polygons.bounds(cell), self._missing(cell)) for cell in suspects if self._missing(cell) != 0
        ]
        return SearchResult(
            self._catalog.eigenpairs(), (*unconfirmed, *self._horizon.unconfirmed), self._horizon.blind_beyond
        )

    def _find_horizon(self, probe: Probe, degree: int) -> Horizon:
        """At a higher index, what the determinant does far out depends on pivots that are chosen there."""
        horizon = find_horizon(probe.log_determinants, degree)
        if horizon.is_proven and horizon.root_count == degree:
            return horizon
        careful = find_horizon(one_by_one(probe.careful.log_determinant), degree)
        if (horizon.modulus, horizon.root_count) != (careful.modulus, careful.root_count):
            self._setup.fixed_within = NEAR[0] / 2
        return careful

    def _narrowed(self, outline: Polygon) -> list[Polygon]:
        """Search ever smaller cells of the outline, until each holds what the count says. Gives those that do not."""
        cells, hopeless, fruitless = [outline], [], 0
        while cells:
            before = len(self._catalog.values)
            lacking, cells = self._lacking(cells, thorough=fruitless >= 2), []
            fruitless = fruitless + 1 if len(self._catalog.values) == before else 0
            for cell in lacking:
                low, high = polygons.bounds(cell)
                small = abs(high - low) < SMALLEST_CELL * max(abs(high), MARGIN)
                noisy = len(lacking) > MOST_CELLS or self._missing(cell) is None
                if small or fruitless > (2 if noisy else FRUITLESS_ROUNDS):
                    hopeless.append(cell)
                else:
                    cells += polygons.halves(cell)
        return self._lacking(hopeless, thorough=True) if hopeless else []

    def _lacking(self, cells: list[Polygon], *, thorough: bool) -> list[Polygon]:
        """Count in each cell, and search those that lack something. Gives those that still do."""
        self._follow(cells)
        cells = [cell for cell in cells if self._missing(cell) != 0]
        lacking = sum(self._missing(cell) or 0 for cell in cells) // 2
        self._require_few(lacking)
        self._catalog.expect(lacking)

        def wanted(values: Complexes, slack: Reals) -> Mask:
            return np.any([polygons.holds(cell, values, slack + 1e-9 * np.abs(values)) for cell in cells], axis=0)

        fruitless = 0
        while cells:  # for as long as further samples help, since halving costs more
            before, seen = len(self._catalog.values), self._sight()
            self._pursue(self._catalog.sighted(), wanted)
            if len(self._catalog.values) == before:
                self._pursue(self._catalog.unknown(seen), wanted)  # the blurred ones too
            fruitless = fruitless + 1 if len(self._catalog.values) == before else 0
            cells = [cell for cell in cells if self._missing(cell) != 0]
            if fruitless == FRUITLESS_SAMPLINGS or not self._sample_inside(cells, self._catalog.unknown(seen)):
                break
        if stubborn := [cell for cell in cells if thorough or self._missing(cell) is None]:
            self._pursue(RitzValues.joined(self._pool.map(self._revisit, stubborn)), wanted)
        return [cell for cell in cells if self._missing(cell) != 0]

    def _sight(self) -> RitzValues:
        """What the new samples show."""
        windows = self._setup.samples.windows()
        seen = RitzValues.joined(self._pool.map(lambda _, window: window.ritz_values(), windows)).distinct()
        self._catalog.sight(seen[seen.errors < PRECISE * np.abs(seen.values)])
        return seen

    def _sight_from(self, probe: Probe, shift: complex) -> None:
        seen = self._look(probe, shift, math.inf, KRYLOV_STEPS)
        self._catalog.sight(seen[seen.errors < 10 * PRECISE * np.abs(seen.values - shift)])

    def _sample_inside(self, cells: list[Polygon], blurred: RitzValues) -> bool:
        """Take samples in each cell that lacks modes. Tells whether there was anywhere to take one."""
        points, sampled = [np.empty(0, complex)], self._setup.samples.points
        for cell in cells:
            if (missing := self._missing(cell) or 0) > 0:
                count = max(missing // 2, FEWEST_SITES)
                points.append(sites_in(cell, count, self._catalog.values, blurred, sampled, self._rng))
        self._pool.map(Probe.log_determinants, batches := _batches(np.concatenate(points)))
        return bool(batches)

    def _pursue(self, rough: RitzValues, wanted: Callable[[Complexes, Reals], Mask]) -> None:
        """Refine rough values, the least damped first. Each is dropped as soon as it is seen not to be `wanted`.

        So a blurred value from a crowd beside the region costs one shift, however many modes it stands for.
        """
        shifts = np.zeros(len(rough), int)
        while (chosen := wanted(rough.values, rough.errors) & (np.abs(rough.values) < self._horizon.modulus)).any():
            order = np.flatnonzero(chosen)[np.argsort(np.angle(rough.values[chosen]))]
            refine = partial(self._refine, rough.values, shifts, wanted)
            outcomes = [outcome for batch in self._pool.map(refine, _batches(order)) for outcome in batch]
            rough = RitzValues.joined([values for values, _ in outcomes])
            shifts = np.array([tried for values, tried in outcomes for _ in range(len(values))], int)

    def _refine(
        self,
        guesses: Complexes,
        shifts: Indices,
        wanted: Callable[[Complexes, Reals], Mask],
        probe: Probe,
        batch: Indices,
    ) -> list[tuple[RitzValues, int]]:
        """Catalog what a batch of guesses leads to. Gives those to try next, with the shifts that each has had."""
        following = []
        for refined, tried in zip(probe.refine(guesses[batch]), (shifts[batch] + 1).tolist(), strict=True):
            rough = RitzValues(upper(np.array([refined.value])), np.array([refined.error]))
            if refined.pair is not None:
                self._add(refined.pair)
            elif not refined.is_stuck and tried < MOST_SHIFTS:
                following.append((self._catalog.unknown(rough), tried))
            elif refined.error < BLURRED * max(abs(refined.value), 1) and wanted(rough.values, rough.errors)[0]:
                guess = complex(rough.values[0])
                if (gap := self._isolate(probe, guess)) < CLUSTERED * max(abs(guess), 1):
                    following.append((self._look(probe, guess + gap, 100 * gap, KRYLOV_STEPS // 2), 0))
        return following

    def _isolate(self, probe: Probe, guess: complex) -> float:
        """Catalog the group at a guess. If it is new, gives the distance to its nearest neighbour."""
        self._pool.checkpoint()
        isolated = probe.careful.isolate(guess)
        return isolated[1] if isolated is not None and self._add(isolated[0]) else math.inf

    def _add(self, group: Eigenpairs) -> int:
        if gained := self._catalog.add(group):
            self._messages.fresh.append(group.values[-gained:])
            self._require_few(0)
        return gained

    def _look(self, probe: Probe, shift: complex, around: float, steps: int) -> RitzValues:
        """What Arnoldi's iteration sees within `around` of a shift, where the known eigenvalues are deflated."""
        seen = probe.careful.arnoldi(shift, self._catalog.nearest(shift, MOST_DEFLATED, around), steps)
        return seen[np.abs(seen.values - shift) <= around]

    def _revisit(self, probe: Probe, cell: Polygon) -> RitzValues:
        """Look around from a cell's middle, or isolate what lies at the point where its count came to a halt."""
        try:
            self._counter.missing(cell, np.empty(0, complex))
        except UnresolvedError as unresolved:
            self._isolate(probe, unresolved.point)
            return RitzValues.joined([])
        return self._look(probe, polygons.middle(cell), math.inf, KRYLOV_STEPS)

    def _missing(self, cell: Polygon) -> int | None:
        try:
            return self._counter.missing(cell, with_conjugates(self._catalog.values))
        except UnresolvedError:
            return None

    def _follow(self, cells: list[Polygon]) -> None:
        """Count along the cells' edges. What has been found or clearly sighted spares samples beside it."""
        sighted = self._catalog.sighted()
        clear = np.all([is_clear(polygons.clearance(cell, sighted.values), sighted.errors) for cell in cells], 0)
        hints = np.concatenate([with_conjugates(self._catalog.values), sighted.values[clear]])

        def lookout(point: complex) -> RitzValues:
            seen = self._setup.samples.seen_from(point)
            return seen[distances_to(hints, seen.values) > 2 * seen.errors + 1e-6]

        self._counter.follow(cells, hints, lookout if self._setup.pencil.work > WORTH_LOOKING else None)

    def _outline(self, region: Region) -> Polygon:
        """It stays out of the rounding around a multiple zero, and has its busiest edges in several pieces."""
        uncertainty = max((pair.errors[0] for pair in self._catalog.nearest(0, MOST_DEFLATED, MARGIN)), default=0)
        return region.outline(max(MARGIN, 10 * uncertainty), self._horizon.modulus, Probe.lanes * self._pool.size // 2)

    def _require_few(self, more: int) -> None:
        if (count := len(self._catalog.values) + more) > self._most_modes:
            raise TooManyModesError(
                f"the region holds {count:,} modes or more, and the sparse search has room for {self._most_modes:,}. "
                "Narrow frequency_hz, or lower damping_below"
            )


def _batches(items: NDArray[Any]) -> list[NDArray[Any]]:
    return [items[start : start + Probe.lanes] for start in range(0, len(items), Probe.lanes)]
