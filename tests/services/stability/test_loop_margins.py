"""Gain and phase margins, against closed forms and against the eigenvalues of the changed loop."""

import math

import numpy as np
import pytest
from scipy import optimize, sparse

from gridmodes.services.core.assembly.assemble import ModelOptions
from gridmodes.services.core.assembly.model_spec import ModelSpec
from gridmodes.services.core.base.diagnostics import InputError
from gridmodes.services.core.devices.controllers.controller import Controller
from gridmodes.services.core.linear.model import LinearModel
from gridmodes.services.core.linear.roles import Roles
from gridmodes.services.stability.loop_margins import doubts, loop_margins, loops_of


def closed(A, B, C, *controllers):
    A, B, C = (sparse.csc_array(np.array(matrix, float)) for matrix in (A, B, C))
    names = {
        key: tuple(f"{letter}.{k + 1}" for k in range(count))
        for key, letter, count in (
            ("variables", "x", A.shape[0]),
            ("inputs", "u", B.shape[1]),
            ("outputs", "y", C.shape[0]),
        )
    }
    E, D = sparse.eye_array(A.shape[0], format="csc"), sparse.csc_array((C.shape[0], B.shape[1]))
    return ModelSpec(LinearModel(E=E, A=A, B=B, C=C, D=D, **names), ModelOptions(controllers=controllers))


def feedback(gain, delay=0.0, k=1):
    return Controller(name=f"c{k}", input=f"y.{k}", output=f"u.{k}", gain=gain, delay=delay)


def margins(spec, modes=()):
    loops = list(loops_of(spec, ["*"]).values())
    return loop_margins(spec.model([], *zip(*loops, strict=True)), loops, np.array(modes, complex), lambda: None)


def test_three_lags():
    """4 / (1 + s)³ turns by 180° at √3 rad/s, where its gain is a half."""
    (found,) = margins(closed([[-1, 1, 0], [0, -1, 1], [0, 0, -1]], [[0], [0], [1]], [[1, 0, 0]], feedback(-4)))
    crossover = math.sqrt(4 ** (2 / 3) - 1)
    assert (found.gain_margin_db, found.gain_margin_hz) == pytest.approx((20 * math.log10(2), 3**0.5 / math.tau))
    assert found.phase_margin_deg == pytest.approx(180 - 3 * math.degrees(math.atan(crossover)))
    assert found.phase_margin_hz == pytest.approx(crossover / math.tau)
    assert (found.gain_reduction_db, found.gain_reduction_hz) == (math.inf, None)


def test_an_unstable_system_behind_a_delay_needs_a_gain_between_two_limits():
    """x' = x − 3 x(t − 0.2) has a root at 0 with a gain of 1, and one at jω where atan ω = 0.2 ω."""
    (found,) = margins(closed([[1]], [[1]], [[1]], feedback(-3, 0.2)))
    omega = optimize.brentq(lambda w: math.atan(w) - 0.2 * w, 1, 10)
    assert (found.gain_reduction_db, found.gain_reduction_hz) == pytest.approx((20 * math.log10(3), 0))
    assert found.gain_margin_db == pytest.approx(20 * math.log10(math.hypot(1, omega) / 3))
    assert found.phase_margin_deg == pytest.approx(math.degrees(math.atan(8**0.5) - 0.2 * 8**0.5))


def test_an_integrator_has_no_limit_on_its_gain():
    (found,) = margins(closed([[0]], [[1]], [[1]], feedback(-2)))
    assert (found.gain_margin_db, found.gain_reduction_db) == (math.inf, math.inf)
    assert found.phase_margin_deg == pytest.approx(90)


@pytest.mark.parametrize("seed", range(4))
def test_each_of_two_loops_turns_unstable_at_its_margin_and_no_sooner(seed):
    rng = np.random.default_rng(seed)
    A, B, C = rng.normal(size=(6, 6)) * 3, rng.normal(size=(6, 2)), rng.normal(size=(2, 6))
    A -= (np.linalg.eigvals(A + B @ C).real.max() + 0.05) * np.eye(6)
    found = margins(closed(A, B, C, feedback(1), feedback(1, k=2)), np.linalg.eigvals(A + B @ C))

    def abscissa(k, factor):
        return np.linalg.eigvals(A + B @ np.diag(np.where(np.arange(2) == k, factor, 1)) @ C).real.max()

    for k, each in enumerate(found):
        limits = each.gain_margin_db * math.log(10) / 20, -each.gain_reduction_db * math.log(10) / 20
        for limit in limits:
            assert max(abscissa(k, math.exp(x)) for x in np.linspace(0, 0.999 * np.clip(limit, -4, 4), 60)) < 0
            assert math.isinf(limit) or abscissa(k, math.exp(limit)) == pytest.approx(0, abs=1e-6)
        if each.phase_margin_deg < math.inf:
            assert abscissa(k, np.exp(1j * math.radians(each.phase_margin_deg))) == pytest.approx(0, abs=1e-6)


def test_a_loop_that_keeps_turning_is_named_and_leaves_the_other_its_margins(monkeypatch):
    """Behind its delay, the first has a gain of a half up to 1e6 rad/s. The second is an integrator."""
    monkeypatch.setattr("gridmodes.services.stability.loop_margins.MOST_SAMPLES", 300)
    found = margins(closed(np.diag([-1e6, 0]), np.diag([1e6, 1]), np.eye(2), feedback(-0.5, 1), feedback(-2, k=2)))
    assert (found[0], found[1].phase_margin_deg) == (None, pytest.approx(90))
    (doubt,) = doubts(dict(zip("ab", found, strict=True)), Roles())
    assert doubt.startswith("a has no gain and phase margins")


@pytest.mark.parametrize(("low", "named"), [(0.1, []), (1, ["a margin of a is decided at 0.318 Hz"])])
def test_a_margin_outside_a_scan_is_doubted(low, named):
    """2 / s has a gain of 1 at 1 / π Hz."""
    (found,) = margins(closed([[0]], [[1]], [[1]], feedback(-2)))
    assert [each.split(",")[0] for each in doubts({"a": found}, Roles(scanned=(("gen.1:1", low, 500),)))] == named


def test_a_name_that_is_no_loop_is_refused():
    with pytest.raises(InputError, match=r"no controller or stabilizer named 'controller\.c2'"):
        loops_of(closed([[0]], [[1]], [[1]], feedback(-2)), ["controller.c2"])
