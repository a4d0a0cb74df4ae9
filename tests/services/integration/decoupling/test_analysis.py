"""The ranking, the roots, the admissible step and the refusals, against closed forms and dense algebra."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import brentq, newton

from gridmodes.services.core.base.diagnostics import InputError
from gridmodes.services.core.linear.model import DelayedTerm
from gridmodes.services.integration.decoupling import stability
from gridmodes.services.integration.decoupling.speed_errors import speed_errors
from gridmodes.services.integration.request import Fault
from tests.grids import dae_of, small_case
from tests.services.integration.decoupling.cases import COUPLINGS, compared, new_england, planned
from tests.services.integration.runs import MACHINE, run, system

SWING = [[0, 1], [-90, -2]]
MODE = -1 + 1j * np.sqrt(89)
DAMPING = (("x.2", "x.2"),)


def delayed_root(h):
    """Of s² + 2s e^(−sh) + 90."""
    return newton(lambda s: s * s + 2 * s * np.exp(-s * h) + 90, MODE, tol=1e-14)


def entry(found, equation, variable):
    (k,) = np.flatnonzero(found.jacobian.named([(equation, variable)]))
    return k


def test_the_admissible_step_and_the_curve_follow_the_characteristic_equation():
    found = planned(system([], A=SWING), entries=DAMPING, max_error=0.03)
    expected = brentq(lambda h: abs(delayed_root(h) - MODE) / abs(MODE) - 0.03, 0.001, 0.1)
    assert expected * (1 - 2e-3) < found.longest_step <= expected
    assert len(found.curve.points) > 6
    for h, roots in found.curve.points.items():
        assert roots[0] == pytest.approx(delayed_root(h), abs=1e-6)


def test_a_step_that_is_left_open_is_shortened_and_one_that_is_given_is_refused():
    found = planned(system([], A=SWING), entries=DAMPING, max_error=0.005)
    assert found.longest_step / 2 < found.step <= found.longest_step < 0.02
    with pytest.raises(InputError, match=r"0.02 s is above the largest admissible one, 0.0049\d s"):
        planned(system([], A=SWING), entries=DAMPING, max_error=0.005, step=0.02)


@pytest.mark.parametrize("other_root", [-1, 0.5])
@pytest.mark.parametrize("counted", [False, True])
def test_the_admissible_step_ends_where_a_mode_outside_the_band_turns_unstable(counted, other_root, monkeypatch):
    """With the trapezoidal rule, x' = −40 x(t − h) is stable for h < 2/40. A root that grows anyway does not count."""
    if counted:  # as in a large model
        monkeypatch.setattr(stability, "MOST_DENSE_STATES", 0)
    A = np.diag([0, 0, -40.0, other_root])
    A[:2, :2] = SWING
    assert planned(system([], A=A.tolist()), entries=(("x.3", "x.3"),)).longest_step == pytest.approx(0.05, rel=0.04)
    with pytest.raises(InputError, match=r"makes the system unstable: .* grows at .* through x.3 in x.3"):
        planned(system([], A=A.tolist()), entries=(("x.3", "x.3"),), step=0.06)


def test_both_rankings_match_the_state_space_formulas():
    A = np.random.default_rng(3).normal(size=(5, 5)) * [1, 0.1, 0.3, 3, 0.5]
    A[:2, :2] += SWING
    A[3:, 3:] += 20 * np.eye(2)
    E, h = np.diag([1.0, 2, 0.5, 0, 0]), 1e-6
    found = planned(system([], A=A.tolist(), E=E.tolist()), step=h)

    def state_matrix(A):
        return np.linalg.solve(E[:3, :3], A[:3, :3] - A[:3, 3:] @ np.linalg.solve(A[3:, 3:], A[3:, :3]))

    values, right = np.linalg.eig(state_matrix(A))
    k = values.imag.argmax()
    assert found.curve.roots.values == pytest.approx([values[k]])
    v, w = right[:, k], np.linalg.inv(right)[k]
    C = np.vstack([np.eye(3), -np.linalg.solve(A[3:, 3:], A[3:, :3])])
    B = np.linalg.solve(E[:3, :3], np.hstack([np.eye(3), -A[:3, 3:] @ np.linalg.inv(A[3:, 3:])]))
    norm = np.linalg.norm
    for row, column in np.ndindex(5, 5):
        place = entry(found, f"x.{row + 1}", f"x.{column + 1}")
        gco = abs(C[column] @ v * (w @ B[:, row])) / (norm(v) * norm(C[column]) * norm(w) * norm(B[:, row]))
        assert found.ranking.gco[place] == pytest.approx(gco)
        nudged = A.copy()
        nudged[row, column] *= 1 + 1e-5  # a delay multiplies the entry by 1 − λh
        moved = np.abs(np.linalg.eigvals(state_matrix(nudged)) - values[k]).min()
        assert found.ranking.shift[place] == pytest.approx(moved / 1e-5 * h, rel=2e-3)


@pytest.mark.parametrize("measure", ["shift", "gco"])
def test_a_threshold_takes_the_entries_below_it(measure):
    ranking = planned(new_england()).ranking
    threshold = np.quantile(getattr(ranking, measure)[getattr(ranking, measure) > 1e-12], 0.02)
    found = planned(new_england(), threshold=threshold, measure=measure)
    live = found.jacobian.removable & (found.jacobian.values != 0)
    assert found.chosen.any()
    assert np.array_equal(found.chosen, live & (getattr(ranking, measure) < threshold))


def test_identical_units_split_their_multiple_mode():
    A = np.kron(np.eye(3), SWING).tolist()
    found = planned(system([], A=A), entries=(("x.2", "x.2"), ("x.6", "x.6")), max_error=0.05)
    roots = found.curve.points[0.02]
    assert np.sort_complex(roots) == pytest.approx(np.sort_complex([MODE, *[delayed_root(0.02)] * 2]), abs=1e-6)


def test_a_model_with_its_own_delay_is_judged_by_its_delayed_modes():
    dae = system([], A=[[0, 1], [-90, 0]], delayed=[DelayedTerm("system.d", [[0, 0], [0, -2]], 0.1)])
    assert planned(dae).curve.roots.values == pytest.approx([delayed_root(0.1)], rel=1e-3)


def test_a_singular_algebraic_block_is_refused():
    dae = system([], A=[[0, 1, 0], [0, -2, -90], [1, 0, -1]], E=np.diag([1, 1, 0]).tolist())
    with pytest.raises(InputError, match=r"algebraic block singular.* determines x.3; leave out x.3 in x.3"):
        planned(dae, entries=(("x.3", "x.3"),))


def test_a_name_that_fits_no_entry_is_refused_with_those_that_would():
    with pytest.raises(InputError, match=r"no equation of 'coi.omega' depends on 'gen.\*.delta', but only on .*omega"):
        planned(new_england(), entries=(("coi.omega", "gen.*.delta"),))


def test_the_couplings_leave_the_matrix_which_then_falls_into_blocks():
    selection = planned(new_england(), entries=COUPLINGS).selection()
    assert selection.exact.nonzeros - selection.decoupled.nonzeros == 10 + 10 + 10 + 9 * 9  # one unit has no exciter
    assert selection.decoupled.factor_nonzeros < selection.exact.factor_nonzeros - 111
    assert selection.exact.blocks == 1 < selection.decoupled.blocks


def test_the_error_of_a_speed_after_a_fault_is_foreseen():
    """With one machine there is one speed, and the measure is the ratio of two norms that fade as e^(−t)."""
    dae, h = dae_of(small_case(MACHINE + "1 'SEXS' 1 0.1 10 100 0.1 -9 9 /\n"), outputs=["gen.1:1.omega"]), 0.002
    found = planned(dae, entries=(("gen.1:1.eqp", "gen.1:1.efd"),), step=h)
    ratios = []
    for bus in (1, 2, 3):
        dip = Fault(0, f"bus.{bus}", 0.02, x=50)
        exact, delayed = run(dae, dip, until=3, step=h)[0], compared(dae, found, dip, until=3)[0]
        error, swing = (
            np.linalg.norm(np.exp(-exact.t) * x[:, 0]) for x in (delayed.values - exact.values, exact.values - 1)
        )
        ratios.append(error / swing)
    (foreseen,) = speed_errors(found.jacobian, sparse.csr_array(found.chosen[None].astype(float)), h)
    assert foreseen == pytest.approx(max(ratios), rel=0.3)


def test_the_automatic_choice_takes_the_dense_column_of_the_reference():
    found = planned(new_england(), max_error=1e-3)
    assert found.chosen[found.jacobian.named([("gen.*.delta", "coi.omega")])].all()
    assert 0 < found.curve(0.02) <= 1e-3
