"""How the modes show in outputs and answer to inputs: factors, observability, controllability and residues."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import LinearOperator

from gridmodes.services.core.base import names
from gridmodes.services.core.base.arrays import Complexes, Indices, Reals, Sparse
from gridmodes.services.core.base.diagnostics import Note, listing
from gridmodes.services.core.linear.model import LinearModel
from gridmodes.services.core.linear.spectrum import Spectrum, repeated
from gridmodes.services.participation.state_space import StateSpace, row_norms

ROUNDING = 1e-8


class Ports(NamedTuple):
    """Some of a model's inputs and outputs, with their parts of its matrices."""

    inputs: list[str]
    outputs: list[str]
    B: Sparse
    C: Sparse
    D: Sparse


def ports(
    model: LinearModel, inputs: Sequence[str], outputs: Sequence[str], matcher: names.Matcher = names.matching
) -> Ports:
    """Those that fit these patterns."""

    def chosen(patterns: Sequence[str], known: Sequence[str], what: str) -> tuple[list[str], list[int]]:
        found, place = names.select(patterns, known, what, matcher), {name: k for k, name in enumerate(known)}
        return found, [place[name] for name in found]

    (fed, columns), (read, rows) = chosen(inputs, model.inputs, "input"), chosen(outputs, model.outputs, "signal")
    return Ports(fed, read, model.B[:, columns], model.C[rows], model.D[rows][:, columns])


class Pairs(NamedTuple):
    """Loops from an output to an input, the best for one mode first."""

    inputs: Indices
    outputs: Indices
    residues: Complexes
    measures: Reals


@dataclass(frozen=True)
class Coupling:
    """Modal observability C v and controllability w B, whose product is the residue of C Δ(s)⁻¹ B at a mode.

    The geometric measures are those of Hamdan and Elabdalla (Electric Power Systems Research 15, 1988). Each array has
    a row for each mode, and a column for each input or output.
    """

    model: LinearModel
    spectrum: Spectrum
    ports: Ports

    def output_factors(self, state_factors: Complexes, *, normalized: bool = False) -> Complexes:
        """C·Π, where C leads from the states alone. If `normalized`, each of its rows is scaled to a norm of 1."""
        factors: Complexes = self._space.outputs(self.ports.C).matmat(state_factors.T).T
        return factors * _reciprocal(self._output_norms) if normalized else factors

    @cached_property
    def observability(self) -> Complexes:
        """C v, where the largest state in v is 1."""
        return np.asarray(self.ports.C @ self.spectrum.right.T).T / self._scale

    @cached_property
    def controllability(self) -> Complexes:
        """w B, scaled so that its product with the observability is the residue."""
        return np.asarray(self.spectrum.left @ self.ports.B) * self._scale

    @cached_property
    def output_measures(self) -> Reals:
        """The geometric observability: the cosine of the angle between an output's row and the mode."""
        vectors = self.spectrum.right[:, self.model.states] / self._scale
        return self._projected(self.observability, vectors) * _reciprocal(self._output_norms)

    @cached_property
    def input_measures(self) -> Reals:
        """The geometric controllability, likewise."""
        vectors = (self.spectrum.left @ self.model.mass[:, self.model.states]) * self._scale
        return self._projected(self.controllability, vectors) * _reciprocal(
            _norms(self._space.inputs(self.ports.B).T, self.ports.B.T)
        )

    def best_pairs(self, mode: int, most: int) -> Pairs:
        """By the joint measure, the product of the two geometric ones.

        The modes of a multiple eigenvalue share its residue equally, as they do its factors.
        """
        seen, moved = self.output_measures[mode], self.input_measures[mode]
        rows, columns = np.argsort(-seen, kind="stable")[:most], np.argsort(-moved, kind="stable")[:most]
        # The r-th output has r·c pairs at least as good as its pair with the c-th input.
        r, c = np.nonzero(np.outer(np.arange(1, len(rows) + 1), np.arange(1, len(columns) + 1)) <= most)
        order = np.argsort(-seen[rows[r]] * moved[columns[c]], kind="stable")[:most]
        outputs, inputs = rows[r[order]], columns[c[order]]
        alike = self.spectrum.values == self.spectrum.values[mode]
        residues = (self.observability[alike][:, outputs] * self.controllability[alike][:, inputs]).mean(axis=0)
        if self.spectrum.values[mode].imag == 0:
            residues.imag = 0
        return Pairs(inputs, outputs, residues, seen[outputs] * moved[inputs])

    def doubts(self) -> list[Note]:
        constant = [self.ports.outputs[k] for k in np.flatnonzero(abs(self.ports.C).sum(axis=1) == 0)]
        message = f"no mode moves {listing(constant)}; for the effect of a parameter, use [sensitivity]"
        return [Note(message)] if constant else []

    @cached_property
    def _space(self) -> StateSpace:
        return StateSpace(self.model)

    @cached_property
    def _output_norms(self) -> Reals:
        return _norms(self._space.outputs(self.ports.C), self.ports.C)

    @cached_property
    def _scale(self) -> Complexes:
        states = self.spectrum.right[:, self.model.states]
        return np.take_along_axis(states, np.abs(states).argmax(axis=1, keepdims=True), axis=1)

    def _projected(self, products: Complexes, vectors: Complexes) -> Reals:
        """The moduli that the products would have with vectors of norm 1, or with an orthonormal basis of several."""
        lengths: Reals = np.abs(products) / np.linalg.norm(vectors, axis=1, keepdims=True)
        for modes in repeated(self.spectrum.values):
            triangle = linalg.qr(vectors[modes].T, mode="economic")[1]
            lengths[modes] = np.linalg.norm(linalg.lstsq(triangle.T, products[modes])[0], axis=0)
        return lengths


def _norms(reduced: LinearOperator, given: Sparse) -> Reals:
    """Zero for a row of which only rounding is left, as of the power injected at a bus that has nothing on it."""
    norms = row_norms(reduced)
    return np.where(norms > ROUNDING * abs(given).sum(axis=1), norms, 0.0)


def _reciprocal(norms: Reals) -> Reals:
    """Zero for a signal that has nothing to do with the states."""
    return np.divide(1, norms, out=np.zeros(len(norms)), where=norms > 0)
