"""Simulations with entries delayed."""

import numpy as np
import pytest

from gridmodes.services.core.linear.model import DelayedTerm, FractionalTerm
from gridmodes.services.integration.matrix_pencil import matrix_pencil
from gridmodes.services.integration.request import Change, Fault, Trip
from tests.grids import dae_of, public_case, small_case
from tests.public_data import shared
from tests.services.integration.decoupling.cases import COUPLINGS, compared, new_england, planned
from tests.services.integration.runs import MACHINE, run, system
from tests.services.integration.test_public_cases import FAULTED_BUS

FAULT = Fault(1, "bus.6", 1.08), Trip(1.08, "branch.5-6:1")


def test_it_follows_the_recurrence_of_the_delayed_trapezoidal_rule():
    A, D, h = np.array([[0, 1], [-90, 0]]), np.array([[0, 0], [0, -2]]), 0.02
    dae = system([1, 0], A=(A + D).tolist())
    trajectory, _, _ = compared(dae, planned(dae, entries=(("x.2", "x.2"),), max_error=0.05), until=1)
    points = [np.array([1.0, 0])] * 2
    for _ in range(50):
        known = points[-1] + h / 2 * (A @ points[-1] + D @ (points[-1] + points[-2]))
        points.append(np.linalg.solve(np.eye(2) - h / 2 * A, known))
    assert trajectory.values == pytest.approx(np.array(points[1:]), abs=1e-6)


def test_with_nothing_selected_the_run_is_the_exact_one():
    found = planned(new_england())
    trajectory, comparison, _ = compared(new_england(), found, *FAULT, until=3)
    assert np.array_equal(trajectory.values, run(new_england(), *FAULT, until=3, step=0.02)[0].values)
    assert (comparison.errors == 0).all()
    assert found.longest_step == np.inf


@pytest.mark.parametrize("events", [FAULT, (Trip(1, "load.39:1"),), (Trip(1, "gen.32:1"),)])
def test_the_error_on_the_39_bus_system_shrinks_with_the_step(events):
    found = planned(new_england(), entries=COUPLINGS)
    runs = [compared(new_england(), found, *events, until=8, step=step) for step in (0.04, 0.02, 0.01)]
    errors = np.array([comparison.findings()["speed_error"] for _, comparison, _ in runs])
    assert errors[:-1] / errors[1:] == pytest.approx(2, rel=0.2)
    assert errors[1] < 2e-5
    exact = run(new_england(), *events, until=8, step=0.02)[0]
    assert errors[1] == np.abs(exact.values - runs[1][0].values).max()


def test_the_predicted_shift_of_a_mode_is_the_one_measured():
    """The entries are nonlinear ones: what the field winding reads of the terminal voltage and the rotor angle."""
    dae, h = dae_of(small_case(MACHINE + "1 'SEXS' 1 0.1 10 100 0.1 -9 9 /\n"), outputs=["gen.1:1.omega"]), 0.01
    found = planned(dae, entries=(("gen.1:1.eq*", "bus.*"), ("gen.1:1.eq*", "gen.*.delta")), step=h, max_error=0.05)
    kick = Change(0.1, {"gen.1:1.pm": 1e-3}, relative=True), Change(0.2, {"gen.1:1.pm": -1e-3}, relative=True)
    delayed, exact = (
        matrix_pencil(trajectory.t[trajectory.t > 1], trajectory.values[trajectory.t > 1]).values[0]
        for trajectory in (compared(dae, found, *kick, until=5)[0], run(dae, *kick, until=5, step=h)[0])
    )
    k = np.abs(found.curve.roots.values - exact).argmin()
    predicted = found.curve.points[h][k] - found.curve.roots.values[k]
    assert abs(predicted) > 1e-3
    assert delayed - exact == pytest.approx(predicted, rel=0.03)


def test_the_predicted_shift_of_the_39_bus_inter_area_mode_is_the_one_measured():
    dae, dip, h = new_england(), Fault(0.2, "bus.6", 0.28, x=2), 0.02
    found = planned(dae, entries=COUPLINGS)
    k = np.abs(found.curve.roots.values - 0.6j * np.pi * 2).argmin()
    mode = found.curve.roots.values[k]
    delayed, exact = (
        min(matrix_pencil(part.t[part.t > 3], part.values[part.t > 3]).values, key=lambda value: abs(value - mode))
        for part in (compared(dae, found, dip, until=19)[0], run(dae, dip, until=19, step=h)[0])
    )
    assert abs(delayed - exact) > 1e-4
    assert delayed - exact == pytest.approx(found.curve.points[h][k] - mode, rel=0.05)


@pytest.mark.parametrize(
    "term",
    [
        {"delayed": [DelayedTerm("system.d", [[0, 0], [0, -0.5]], 0.05)]},
        {"fractional": [FractionalTerm("system.f", [[0, 0], [0.5, 0]], 0.6)]},
    ],
    ids=["delayed", "fractional"],
)
def test_a_model_with_a_memory_of_its_own_rings_at_the_predicted_root(term):
    dae, h = system([1, 0], A=[[0, 1], [-90, -1]], **term), 0.004
    found = planned(dae, entries=(("x.2", "x.2"),), step=h)
    delayed, exact = (
        matrix_pencil(part.t[part.t > 1], part.values[part.t > 1]).values[0]
        for part in (compared(dae, found, until=4)[0], run(dae, until=4, step=h)[0])
    )
    assert delayed - exact == pytest.approx(found.curve.points[h][0] - found.curve.roots.values[0], rel=0.05)


def test_the_delays_outlast_a_step_that_renumbers_the_variables():
    found = planned(new_england(), entries=COUPLINGS)
    events = Change(0.5, {"exciter.*.TR": 0.02}), *FAULT
    _, comparison, _ = compared(new_england(), found, *events, until=4)
    assert comparison.exact.effort.nonzeros - comparison.decoupled.effort.nonzeros == 111
    assert 0 < comparison.findings()["speed_error"] < 2e-5


def test_a_chain_of_delayed_algebraic_variables_is_consistent_from_the_start():
    A = np.diag([0.0, -2, *[-1] * 8]) + np.diag([0, 0, *[1] * 7], -1)
    A[0, 1], A[1, 0], A[2, 0] = 1, -90, 1
    dae = system([1, *[0] * 9], A=A.tolist(), E=np.diag([1, 1, *[0] * 8]).tolist())
    found = planned(dae, entries=tuple((f"x.{k + 1}", f"x.{k}") for k in range(3, 10)))
    trajectory, _, warnings = compared(dae, found, until=1)
    assert trajectory["x.10"] == pytest.approx(np.r_[[1] * 7, trajectory["x.1"][:-7]], abs=1e-5)
    assert "x.10 strays" in warnings


# Far from these faults some units swing little, while their voltage regulators or converters act in full.
TRYING = {"activsg200": [35, 196], "wecc240": [2402]}


@pytest.mark.parametrize("name", sorted(FAULTED_BUS.keys() - {"activsg2000", "nordic44"}))
def test_max_error_alone_thins_a_public_case_and_keeps_its_speeds(name):
    files = [path.name for path in shared(f"data/cases/{name}").iterdir() if "gencls" not in path.name]
    dae = dae_of(public_case(*(f"cases/{name}/{file}" for file in files)), outputs=["gen.*.omega"])
    found = planned(dae, max_error=5e-4, step=0.02)
    assert found.curve(0.02) <= 5e-4
    assert found.longest_step >= 0.02
    for bus in [FAULTED_BUS[name], *TRYING.get(name, [])]:
        _, comparison, _ = compared(dae, found, Fault(1, f"bus.{bus}", 1.08), until=6)
        assert comparison.decoupled.effort.nonzeros <= 0.98 * comparison.exact.effort.nonzeros
        assert (comparison.errors <= 0.05 * comparison.swings).all()
