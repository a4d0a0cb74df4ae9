"""Pairs the modes of two models, and divides each one's move among the changes.

A change's part is the mean of its effect when it is made first and when it is made last. With two changes the parts add
up to the whole. With more, what three or more do only together is left as the remainder.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gridmodes.services.core.base.arrays import Complexes
from gridmodes.services.core.base.diagnostics import Note, Progress, StudyError, listing, no_progress
from gridmodes.services.core.base.sparse_lu import SingularMatrixError
from gridmodes.services.core.linear.characteristic import Characteristic
from gridmodes.services.core.linear.spectrum import damping_of
from gridmodes.services.participation.diff.changes import Change, Data, Key, changes_between, mixed
from gridmodes.services.participation.movement import counterpart, unlisted_counterparts
from gridmodes.services.participation.tracking import Shapes, match

MOST_FOLLOWED = 50  # of the pairs, the least damped
UNKNOWN = complex(np.nan, np.nan)


@dataclass(frozen=True)
class Pair:
    """One mode in two studies. It has no row where a search did not list it, and no value where it does not exist."""

    rows: tuple[int | None, int | None]  # in the shapes before and after
    before: complex
    after: complex
    similarity: float | None = None

    @property
    def least_damping(self) -> float:
        return min(damping_of(value) for value in (self.before, self.after) if not np.isnan(value))


class Comparison(NamedTuple):
    pairs: list[Pair]  # the least damped first
    changes: list[Change]
    first: Complexes  # a row for each change, with each pair's mode when only that change is made
    last: Complexes  # the same, when all but that change are made


def compare(
    data: tuple[Data, Data], shapes: tuple[Shapes, Shapes], notes: list[Note], progress: Progress = no_progress
) -> Comparison:
    pairs = sorted(_pairs(*shapes, notes), key=lambda pair: pair.least_damping)
    changes = changes_between(*data)
    every = frozenset(key for change in changes for key in change.keys)
    followed = [k for k, pair in enumerate(pairs) if not np.isnan(pair.after - pair.before)]
    known = {frozenset[Key](): np.array([p.before for p in pairs]), every: np.array([p.after for p in pairs])}

    def modes_with(keys: frozenset[Key], side: int) -> Complexes:
        """Each is sought from the nearer study, and else from the other."""
        if keys not in known:
            progress(len(known) / (2 * len(changes) + 2), "making the changes one by one")
            known[keys] = np.full(len(pairs), UNKNOWN)
            try:
                other = Characteristic(mixed(*data, keys).model([]))
            except (StudyError, SingularMatrixError):
                return known[keys]
            for k in followed[:MOST_FOLLOWED]:
                starts = ((shapes[s], row) for s in (side, 1 - side) if (row := pairs[k].rows[s]) is not None)
                known[keys][k] = next(filter(None, (counterpart(*start, other) for start in starts)), UNKNOWN)
        return known[keys]

    first = np.array([modes_with(frozenset(change.keys), 0) for change in changes]).reshape(len(changes), len(pairs))
    last = np.array([modes_with(every - set(change.keys), 1) for change in changes]).reshape(first.shape)
    lost = np.isnan(first + last)[:, followed[:MOST_FOLLOWED]].any(axis=1)
    if lost.any():
        names = listing(change.name for change, is_lost in zip(changes, lost, strict=True) if is_lost)
        notes.append(Note(f"with {names} alone, or alone left out, the case or a mode is lost: see the remainders"))
    if followed[MOST_FOLLOWED:] and changes[1:]:
        notes.append(Note(f"only the moves of the {MOST_FOLLOWED} least damped modes are divided among the changes"))
    return Comparison(pairs, changes, first, last)


def _pairs(before: Shapes, after: Shapes, notes: list[Note]) -> Iterator[Pair]:
    """A mode that only one search lists is sought in the other model."""
    ours, theirs, similarity = match(before, after)
    for i, k, alike in zip(ours.tolist(), theirs.tolist(), similarity.tolist(), strict=True):
        yield Pair((i, k), before.values[i], after.values[k], alike)
    for row, value in _lone(before, ours.tolist(), after, "first", notes).items():
        yield Pair((row, None), before.values[row], value)
    for row, value in _lone(after, theirs.tolist(), before, "second", notes).items():
        yield Pair((None, row), value, after.values[row])


def _lone(own: Shapes, paired: list[int], other: Shapes, study: str, notes: list[Note]) -> dict[int, complex]:
    """Each unpaired mode's value in the other model. Only one that comes or goes with a unit is sure to have none."""
    rows, lost = np.delete(np.arange(len(own.values)), paired).tolist(), own.lost_in(other)
    found = unlisted_counterparts(own, (row for row in rows[:MOST_FOLLOWED] if not lost[row]), other)
    if unmatched := [own.modes[row] for row in rows if not (lost[row] or row in found)]:
        notes.append(
            Note(
                f"these modes of the {study} study are matched to none of the other, but may only have moved too far "
                f"or changed their shape too much to be followed: {listing(unmatched)}"
            )
        )
    return {row: found.get(row, UNKNOWN) for row in rows}
