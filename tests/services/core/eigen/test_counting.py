"""The argument principle on polynomials whose roots lie where they are hardest to count."""

import os

import numpy as np
import pytest

from gridmodes.services.core.eigen.counting.argument_principle import UnresolvedError, edges, turn

BOX = (-0.5 + 1j, 1e6 + 1j, 1e6 + 15j, -0.5 + 15j)


def count_roots(logarithm, polygon, degree):
    return round(sum(turn(logarithm, edge, degree) for edge in edges(polygon)) / np.pi)


def logarithm_of(roots):
    def logarithm(s):
        total = np.log(s - roots).sum()
        return complex(total.real, total.imag % (2 * np.pi))

    return logarithm


@pytest.mark.parametrize("seed", range(10 * int(os.environ.get("GRIDMODES_TEST_SEEDS", "2"))))
def test_multiple_roots_beside_an_edge_are_not_aliased(seed):
    rng = np.random.default_rng(seed)
    crowd = -0.6 - rng.exponential(2, 500 * (seed % 3)) + 1j * rng.uniform(0, 20, 500 * (seed % 3))
    offsets = rng.choice([-1, 1], 4) * 10 ** rng.uniform(-7, -1, 4)
    close = np.repeat(-0.5 + offsets + 1j * rng.uniform(1, 15, 4), [2, 2, 4, 1])
    roots = np.concatenate([crowd, close])
    counted = count_roots(logarithm_of(np.concatenate([roots, roots.conj()])), BOX, 2 * len(roots))
    assert counted == 2 * (close.real > -0.5).sum()


def test_multiple_roots_beside_a_corner_are_not_aliased():
    rng = np.random.default_rng(0)
    for _ in range(150):
        offsets = rng.choice([-1, 1], 3) * 10 ** rng.uniform(-7, -1, 3)
        roots = np.repeat(BOX[0] + offsets + 1j * 10 ** rng.uniform(-5, 0, 3), rng.choice([1, 2, 4, 6], 3))
        counted = count_roots(logarithm_of(np.concatenate([roots, roots.conj()])), BOX, 2 * len(roots))
        assert counted == 2 * (roots.real > -0.5).sum()


def test_a_polygon_on_the_real_axis_counts_real_roots_once():
    roots = np.array([-1, 0, 3, 1 + 2j, 1 - 2j])
    assert count_roots(logarithm_of(roots), (-0.1, 10, 10 + 10j, -0.1 + 10j), 5) == 4


def test_delay_equation():
    """s + e^(−s) has the roots −0.318 ± 1.337j and −2.062 ± 7.589j, and the next are further left."""
    assert count_roots(lambda s: np.log(s + np.exp(-s)), (-2.3, 50, 50 + 50j, -2.3 + 50j), 50) == 4


def test_a_root_on_the_edge_is_pointed_out():
    with pytest.raises(UnresolvedError) as caught:
        count_roots(logarithm_of(np.array([-0.5 + 7j])), BOX, 1)
    assert caught.value.point == pytest.approx(-0.5 + 7j)


def test_an_edge_that_comes_from_afar_does_not_leap_over_the_roots():
    roots = np.array([-7 + 4j, -30 + 5j, -2 + 1j, -100])
    strip = (-1e7 + 3j, 1e7 + 3j, 1e7 + 6j, -1e7 + 6j)
    assert count_roots(logarithm_of(np.concatenate([roots, roots[:3].conj()])), strip, 7) == 4
