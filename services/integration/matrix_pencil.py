"""Fits damped sinusoids to many signals together, by the matrix pencil method (Hua and Sarkar, 1990)."""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.interpolate import CubicSpline

from gridmodes.services.core.base.arrays import Complexes, Reals

USUAL_LENGTH = 20.0  # s, of the window that is fitted
POINTS = 400  # evenly spaced, that are fitted
FEWEST_POINTS = 30
_MOST_COMPONENTS = 10
_MOST_TERMS = 40
_NOISE = 1e-4  # of the largest singular value
_LEAST_SHARE = 2e-3


class Estimate(NamedTuple):
    values: Complexes  # one of each conjugate pair, the strongest first
    shares: Reals  # of the energy of all terms, those that do not oscillate included
    misfit: float  # the norm of what the terms leave unexplained, over that of the signals


def matrix_pencil(t: Reals, signals: Reals, *, above_noise: float = 0) -> Estimate:
    """Fit y(t) = Σ a e^(λt), with the same λ for all signals. `signals` has a row for each of the rising times `t`.

    The signals' principal components are resampled at even steps Δt into a Hankel matrix. Its right singular vectors
    above the share `_NOISE` span the terms, and shifting them by one sample has the eigenvalues e^(λΔt). The result has
    the λ that ring within the window and carry more than `_LEAST_SHARE` of the energy. For noisy signals, a
    singular value must also be `above_noise` times the median one.
    """
    left, strengths, _ = np.linalg.svd(signals - signals.mean(axis=0), full_matrices=False)
    components = (left * strengths)[:, :_MOST_COMPONENTS]
    even, spacing = np.linspace(t[0], t[-1], min(len(t), POINTS), retstep=True)
    width = len(even) // 2
    hankel = sliding_window_view(CubicSpline(t, components)(even), width, axis=0).reshape(-1, width)
    _, strengths, right = np.linalg.svd(hankel, full_matrices=False)
    least = max(_NOISE * strengths[0], above_noise * np.median(strengths))
    basis = right[: min(int((strengths > least).sum()), _MOST_TERMS, width - 1)].T
    poles = np.linalg.eigvals(np.linalg.lstsq(basis[:-1], basis[1:])[0]).astype(complex)
    values = np.log(poles[poles != 0]) / spacing

    terms = np.exp((t[:, None] - np.where(values.real > 0, t[-1], t[0])) * values)  # none exceeds 1
    amplitudes = np.linalg.lstsq(terms, components)[0]
    misfit = float(np.linalg.norm(terms @ amplitudes - components) / np.linalg.norm(components))
    energy = np.linalg.norm(terms - terms.mean(axis=0), axis=0) ** 2 * np.linalg.norm(amplitudes, axis=1) ** 2
    shares = 2 * energy / energy.sum()
    ringing = (values.imag * (t[-1] - t[0]) > math.pi) & (values.imag * spacing < 3) & (shares > _LEAST_SHARE)
    order = np.flatnonzero(ringing)[np.argsort(-shares[ringing])]
    return Estimate(values[order], shares[order], misfit)
