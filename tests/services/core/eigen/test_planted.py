"""The sparse search on planted spectra."""

import os

import numpy as np
import pytest
from scipy.linalg import block_diag

from gridmodes.services.core.base.diagnostics import InputError
from gridmodes.services.core.eigen.modes import find_modes, pencil_of
from gridmodes.services.core.eigen.request import ModeRequest
from gridmodes.services.core.eigen.search import region_search
from gridmodes.services.core.eigen.search.probe import Probe, Refined
from gridmodes.services.core.eigen.search.region_search import RegionSearch
from gridmodes.services.core.eigen.shift_invert import ShiftInvert
from gridmodes.services.participation.factors import state_factors
from tests.services.core.eigen.planted import background, crowd, mode, planted
from tests.services.core.eigen.systems import assert_same_values, modes, system, two_machines

REGION = {"frequency_hz": (0.1, 2.5), "damping_below": 0.05}
seeds = pytest.mark.parametrize("seed", range(int(os.environ.get("GRIDMODES_TEST_SEEDS", "2"))))


def critical(rng, count):
    return [mode(f, z) for f, z in zip(rng.uniform(0.11, 2.4, count), rng.uniform(-0.02, 0.049, count), strict=True)]


def assert_finds(model, expected, tolerance=1e-8, **request):
    found = modes(model, method="sparse", **request)
    assert_same_values(found.values, expected, tolerance)
    assert found.complete
    assert found.residuals.max(initial=0) < 1e-10
    assert found.left @ (model.E @ found.right.T) == pytest.approx(np.eye(len(expected)), abs=1e-5)
    return found


@seeds
@pytest.mark.parametrize("scaling", [0, 8])
def test_triples_and_close_pairs(seed, scaling):
    rng = np.random.default_rng(seed)
    a, b, c, *others = critical(rng, 8)
    wanted = [a, a, a, b, b + 1e-5j, c, c + 1e-5, *others]
    found = assert_finds(planted(rng, wanted + background(rng, 80), scaling=scaling), wanted, **REGION)
    assert len(set(found.values)) == len(set(wanted))


@seeds
def test_clusters_of_every_width(seed):
    rng = np.random.default_rng(seed)
    wanted = [
        centre + width * complex(rng.uniform(0, 1), rng.uniform(0, 1))
        for centre, width in zip(critical(rng, 5), [0, 1e-11, 1e-8, 1e-6, 1e-3], strict=True)
        for _ in range(9)
    ]
    assert_finds(planted(rng, wanted + background(rng, 60)), wanted, **REGION)


@seeds
def test_modes_at_the_edge(seed):
    rng = np.random.default_rng(seed)
    hertz, gap = rng.uniform(0.2, 2.4, 4), 10 ** rng.uniform(-8, -3)
    inside = [mode(hertz[0], 0.05 - gap), mode(0.1 + gap, 0.02), mode(2.5 - gap, 0.01), mode(hertz[1], 0.05)]
    outside = [mode(hertz[0], 0.05 + gap), mode(0.1 - gap, 0.02), mode(2.5 + gap, 0.01)]
    on_the_outline = [mode(hertz[2], 0.05) - 1e-4, *[mode(hertz[3], 0.05) - 1.001e-4] * 2]
    assert_finds(planted(rng, inside + outside + on_the_outline + background(rng, 60)), inside, **REGION)


@seeds
def test_a_count_that_looks_out_for_roots_is_the_same_with_fewer_samples(seed, monkeypatch):
    """Single and multiple modes line the edge on both sides, as closely as 1e-7."""
    rng = np.random.default_rng(seed)
    gaps, copies = rng.choice([-1, 1], 16) * 10 ** rng.uniform(-7, -2, 16), rng.choice([1, 1, 1, 2, 4], 16)
    offsets = np.repeat(gaps - region_search.MARGIN, copies)
    lining = np.repeat([mode(hertz, 0.05) for hertz in rng.uniform(0.2, 2.4, 16)], copies) + offsets
    pencil, samples = pencil_of(planted(rng, [*lining, *background(rng, 60)])), []
    region = ModeRequest(**REGION).region
    for worth_looking in (np.inf, 0):
        monkeypatch.setattr(region_search, "WORTH_LOOKING", worth_looking)
        search = RegionSearch(pencil)
        [box] = search.confirm(region, np.empty(0, complex)).unconfirmed
        assert box.missing == 2 * (offsets > -region_search.MARGIN - 1e-8 * lining.imag).sum()
        samples.append(search._setup.samples.taken)
    assert samples[1] < samples[0]


@seeds
@pytest.mark.parametrize("size", [2, 3])
def test_defective_modes_have_the_factors_of_a_dense_solve(seed, size):
    rng = np.random.default_rng(seed)
    value, *others = critical(rng, 3)
    model = planted(rng, others + background(rng, 30), jordan=[(value, size)])
    found = assert_finds(model, [value] * size + others, **REGION)
    dense = modes(model, method="qz", **REGION)
    assert state_factors(model, found) == pytest.approx(state_factors(model, dense), abs=1e-7)


@seeds
def test_an_empty_request_finds_instability_at_any_frequency(seed):
    rng = np.random.default_rng(seed)
    unstable = [10 ** rng.uniform(-3, 4), mode(10 ** rng.uniform(0.5, 3), -1e-3), mode(0.02, -0.1), mode(1, -0.99)]
    calm = [value for value in background(rng, 60) if not (value.imag and -value.real < 0.1 * abs(value))]
    found = assert_finds(planted(rng, [*unstable, 0.0, mode(40, 1e-3), *calm]), [*unstable, 0], tolerance=1e-6)
    assert found.stable is False


@seeds
def test_a_double_zero_is_stable(seed):
    rng = np.random.default_rng(seed)
    model = planted(rng, list(-(10 ** rng.uniform(-2.5, 2, 100))), jordan=[(0.0, 2)])
    assert assert_finds(model, [0, 0]).stable


@seeds
def test_a_band_with_no_limit_of_damping(seed):
    rng = np.random.default_rng(seed)
    values = np.array([mode(0.6, 0.9999), mode(0.7, 0.9), mode(0.8, -0.9), *background(rng, 60)])
    assert_finds(planted(rng, values), values[np.abs(values.imag / (2 * np.pi) - 0.7) < 0.2], frequency_hz=(0.5, 0.9))


def test_undamped_modes_far_above_the_swings_are_found_and_marginal():
    rng = np.random.default_rng(0)
    values = 1j * rng.uniform(1, 200, 40)
    assert assert_finds(planted(rng, list(values)), values).stable


@seeds
def test_a_few_modes_beside_a_crowd_are_found_without_the_crowd(seed):
    rng = np.random.default_rng(seed)
    values = crowd(rng, 1500, 10)
    search = RegionSearch(pencil_of(planted(rng, values, algebraic=1500)), most_modes=15)
    found = search.within(region := ModeRequest(damping_below=0.05).region)
    assert not found.unconfirmed
    assert_same_values(found.pairs.values[region.holds(found.pairs.values)], values[:10])


@seeds
def test_the_rightmost(seed):
    rng = np.random.default_rng(seed)
    values = np.array([*critical(rng, 4), *background(rng, 60)])
    assert_finds(planted(rng, values), values[np.argsort(-values.real)[:9]], rightmost=9)


@pytest.mark.parametrize(
    "request_", [{}, {"rightmost": 9}, {"damping_below": 1}, {"frequency_hz": (0, 1)}, {"damping_below": -0.1}]
)
@pytest.mark.parametrize("damping", [0, 1])
def test_a_tiny_system_is_searched_too(request_, damping):
    model = system(two_machines(damping))
    assert_finds(model, modes(model, method="qr", **request_).values, **request_)


def test_a_high_index_limits_the_search_and_says_so():
    rng, notes = np.random.default_rng(0), []
    P, Q = (np.linalg.qr(rng.standard_normal((7, 7)))[0] for _ in range(2))
    A, E = block_diag(two_machines(1), np.eye(3)), block_diag(np.eye(4), np.eye(3, k=1))
    found = modes(system(P @ A @ Q, P @ E @ Q), notes, method="sparse")
    assert (list(found.values), found.stable) == ([0], None)
    assert "were not sought" in notes[0].message
    assert modes(system(A, E), method="sparse").stable


def test_one_region_cannot_show_stability():
    assert modes(system(two_machines(1)), method="sparse", **REGION).stable is None


def test_a_hidden_mode_is_reported_with_its_place(monkeypatch):
    rng, hidden, isolate, notes = np.random.default_rng(0), mode(1.234, 0.03), ShiftInvert.isolate, []

    def blind(solver, guess):
        isolated = isolate(solver, guess)
        return isolated if isolated and np.abs(isolated[0].values - hidden).min() > 1e-6 else None

    def stuck(probe, guesses):
        return [Refined(guess, 0.0, is_stuck=True) for guess in guesses]

    monkeypatch.setattr(ShiftInvert, "isolate", blind)
    monkeypatch.setattr(Probe, "refine", stuck)
    found = modes(planted(rng, [hidden, mode(0.5, 0.02), *background(rng, 20)]), notes, method="sparse", **REGION)
    assert (len(found.values), found.complete) == (1, False)
    assert "unconfirmed in: 1.23" in notes[0].message
    assert "(1 not found)" in notes[0].message


def test_modes_are_announced_as_they_are_found_and_the_search_can_be_stopped():
    rng, heard = np.random.default_rng(0), []
    wanted = critical(rng, 5)
    model, request = planted(rng, wanted + background(rng, 20)), ModeRequest(method="sparse", **REGION)
    find_modes(model, request, [], on_found=heard.append)
    assert_same_values(heard, wanted)

    def stop(fraction, activity):
        if activity == "searching":
            raise InputError("stopped")

    with pytest.raises(InputError, match="stopped"):
        find_modes(model, request, [], stop)


@pytest.mark.parametrize("lowest", [0.01, -0.9])
def test_the_rightmost_of_a_crowd_are_found_without_the_crowd(lowest):
    values = np.linspace(lowest, lowest + 0.8, 600)
    search = RegionSearch(pencil_of(planted(np.random.default_rng(0), values)), most_modes=200)
    found = search.rightmost(3)
    assert not found.unconfirmed
    assert np.sort(found.pairs.values.real)[-3:] == pytest.approx(values[-3:])


def test_a_narrow_band_is_counted_beside_a_very_fast_mode():
    A = [[-0.1, 4, 0], [-4, -0.1, 0], [0, 0, -1e11]]
    found = modes(system(A), method="sparse", frequency_hz=(0.1, 2.5), damping_below=0.05)
    assert found.complete
    assert found.values == pytest.approx([-0.1 + 4j])


def test_a_hidden_null_space_of_E_is_not_searched_into_rounding():
    E = [[-2, 1, 1, 0, 1], [0, 1, 0, 1, 0], [0, 0, 0, 0, 0], [0, 1, 0, 0, 1], [2, -1, 0, 0, -1]]
    A = [[0, 4, 2, -2, 3], [2, 1, 1, 0, -1], [-2, 0, -3, 0, 0], [0, 1, -1, -3, 0], [-1, 1, -2, -1, 0]]
    model = system(1e-3 * np.array(A), E)
    assert_same_values(*(modes(model, method=method, rightmost=2).values for method in ("sparse", "qz")))
