"""The modes of a reduced scenario with stabilizers, and how the settings move them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gridmodes.services.core.base.arrays import Complexes, Indices, Reals
from gridmodes.services.stability.design.reduction import ReducedScenario

AT_REST = 1e-3  # rad/s: a slower root of a reduced scenario is what the fit leaves of a washout's zero


class Stabilizers(NamedTuple):
    units: Indices  # among the candidates
    settings: Reals  # a row for each

    def without(self, place: int) -> "Stabilizers":
        return Stabilizers(np.delete(self.units, place), np.delete(self.settings, place, axis=0))


@dataclass(frozen=True)
class Modes:
    """With Im ≥ 0. The other arrays are as in `OpenLoop`, so that `moved` × `seen` is each unit's own residue."""

    values: Complexes
    moved: Complexes
    seen: Complexes
    present: Complexes


def state_matrix(reduction: ReducedScenario, stabilizers: Stabilizers) -> Reals:
    """The scenario's states, then those of each unit's first lead-lag, of its second, and so on."""
    units, values = stabilizers.units, np.exp(stabilizers.settings)
    order, count = len(reduction.A), len(units)
    size = order + count * (values.shape[1] // 2)
    A, signal = np.zeros((size, size)), np.zeros((count, size))
    A[:order, :order], signal[:, :order] = reduction.A, reduction.seen[units]
    for stage, (lead, lag) in enumerate(zip(values.T[1::2], values.T[2::2], strict=True)):
        first = order + stage * count
        own = np.eye(count, size, first)
        A[first : first + count] = (signal - own) / lag[:, None]
        signal = own + (lead / lag)[:, None] * (signal - own)
    signal *= values[:, :1]
    signal[:, :order] -= reduction.present[units]
    A[:order] += reduction.B[:, units] @ signal
    return A


def eigenvalues(reduction: ReducedScenario, stabilizers: Stabilizers) -> Complexes:
    values = np.linalg.eigvals(state_matrix(reduction, stabilizers)).astype(complex)
    return values[(values.imag >= 0) & (abs(values) > AT_REST)]


def all_eigenvalues(reduction: ReducedScenario, stabilizers: Stabilizers) -> Complexes:
    """With the modes that the stabilizers cannot move."""
    return np.concatenate([eigenvalues(reduction, stabilizers), reduction.open_loop.values[reduction.fixed]])


def modes(reduction: ReducedScenario, stabilizers: Stabilizers, units: Indices | slice) -> Modes:
    """With the residues of these candidates. Adding δK(s) to a unit's stabilizer moves λ by its residue × δK(λ)."""
    values, right = np.linalg.eig(state_matrix(reduction, stabilizers))
    order, wanted = len(reduction.A), (values.imag >= 0) & (abs(values) > AT_REST)
    moved = np.linalg.solve(right, np.pad(reduction.B[:, units], ((0, len(values) - order), (0, 0))))[wanted]
    shapes = right[:order, wanted].T
    return Modes(
        values[wanted].astype(complex), moved, shapes @ reduction.seen[units].T, shapes @ reduction.present[units].T
    )
