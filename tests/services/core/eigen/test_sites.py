"""Where the search takes further samples."""

import numpy as np

from gridmodes.services.core.eigen.ritz_values import RitzValues, distances_to
from gridmodes.services.core.eigen.search.sites import sites_in

CELL = (-1 + 0j, 5 + 0j, 5 + 10j, -1 + 10j)
EDGE = -1 + 1j * np.linspace(0, 10, 500)


def test_sites_are_the_sharpest_estimates_in_the_cell_and_points_away_from_all_samples():
    rng = np.random.default_rng(0)
    known = -0.95 + 1j * rng.uniform(4, 6, 30)
    blurred = RitzValues(np.array([-3 + 5j, *(-0.9 + 1j * np.linspace(4, 6, 9))]), np.linspace(1e-3, 1e-2, 10))
    sites = sites_in(CELL, 4, known, blurred, EDGE, rng)
    assert sites[:8].tolist() == blurred.values[1:9].tolist()
    assert len(gaps := sites[8:]) == 4
    assert distances_to(np.concatenate([EDGE, known]), gaps).min() > 0.2
    assert ((gaps.real <= 0) & (np.abs(gaps.imag - 5) <= 1)).all()


def test_a_cell_with_nothing_in_sight_has_no_site():
    assert not len(sites_in(CELL, 4, np.array([-7 + 1j]), RitzValues.joined([]), EDGE, np.random.default_rng(0)))
