"""The critical clearing time, and modes from a trajectory."""

import math

import numpy as np
import pytest
from msgspec import structs

from gridmodes.services.core.base.diagnostics import InputError
from gridmodes.services.core.grid import edit
from gridmodes.services.integration.clearing import RESOLUTION, critical_clearing
from gridmodes.services.integration.matrix_pencil import matrix_pencil
from gridmodes.services.integration.request import Change, Fault, SimulationRequest, Trip
from gridmodes.services.integration.ringdown import Ringdown, usual_window
from gridmodes.services.integration.trajectory import Trajectory
from tests.grids import dae_of, distance, eigenvalues, value
from tests.services.integration.runs import example, run


def one_machine():
    """With no damping, and both circuits in service."""
    case = edit.apply(example("smib"), [], {"gen.1:1.D": 0}, [])
    branches = tuple(structs.replace(branch, in_service=True) for branch in case.branches)
    return dae_of(structs.replace(case, branches=branches))


@pytest.mark.parametrize(("opens_a_circuit", "first_try"), [(False, 0.4), (True, 0.02)])
def test_the_clearing_time_meets_the_equal_area_criterion(opens_a_circuit, first_try):
    dae, p = one_machine(), 0.9
    start = value(dae, "gen.1:1.delta") - value(dae, "gen.3:1.delta")
    peak = value(dae, "gen.1:1.e") * value(dae, "gen.3:1.e") / (0.45 + (0.5 if opens_a_circuit else 0.5 * 0.93 / 1.43))
    last = math.pi - math.asin(p / peak)
    critical = math.acos(p / peak * (last - start) + math.cos(last))
    exact = math.sqrt(4 * 3.5 * (critical - start) / (120 * math.pi * p))

    events = (Fault(0.1, "bus.2", 0.1 + first_try, x=0), *[Trip(0.1 + first_try, "branch.2-3:2")] * opens_a_circuit)
    survived, lost = critical_clearing(dae, SimulationRequest(until=2.5, step=0.004, events=events))
    assert survived - 2e-4 < exact < lost + 2e-4
    assert lost - survived <= RESOLUTION


def test_a_harmless_fault_has_no_clearing_time():
    request = SimulationRequest(until=2, step=0.02, events=(Fault(0, "bus.2", 0.1, x=10),))
    assert critical_clearing(one_machine(), request) == (1, math.inf)
    with pytest.raises(InputError, match="exactly one fault"):
        critical_clearing(one_machine(), SimulationRequest(until=2))


@pytest.mark.parametrize("seed", range(5))
def test_planted_modes_are_recovered_from_uneven_samples(seed):
    rng = np.random.default_rng(seed)
    planted = rng.uniform(-0.4, 0.05, 3) + 1j * (np.array([2, 5, 8]) + rng.uniform(0, 2, 3))
    t = np.cumsum(rng.uniform(0.005, 0.03, 800))
    signals = (np.exp(np.outer(t, planted)) @ (rng.normal(size=(3, 6, 2)) @ [1, 1j])).real + rng.normal(size=6)
    found = matrix_pencil(t, signals)
    assert len(found.values) == 3
    assert distance(planted, found.values) < 1e-4
    assert found.misfit < 1e-3


@pytest.mark.parametrize("step", [0.005, None])
def test_a_small_disturbance_rings_at_the_eigenvalues(step):
    dae = dae_of(example("two-area"), outputs=["gen.*.omega"])
    kick = tuple(Change(t, {"gen.1:1.pm": size}, relative=True) for t, size in ((0, 0.001), (0.2, -0.001)))
    request = SimulationRequest(until=15, step=step, events=kick)
    ringdown, notes = Ringdown(request, usual_window(request)), []
    ringdown.add(run(dae, *kick, until=15, step=step)[0])
    swings = [found for found in ringdown.estimate(notes).values if found.imag > 2]
    assert len(swings) >= 2
    assert distance(swings, eigenvalues(dae)) < 0.05
    assert distance([min(swings, key=abs)], eigenvalues(dae)) < 2e-3
    assert not notes


@pytest.mark.parametrize(
    ("signal", "warning"),
    [(np.ones(500), "nothing that is recorded moves"), (np.random.default_rng(0).normal(size=500), "doubtful")],
)
def test_a_trajectory_with_no_modes_in_it_gets_a_warning(signal, warning):
    ringdown, notes = Ringdown(SimulationRequest(until=5), (0, 5)), []
    ringdown.add(Trajectory(["x.1"], np.linspace(0, 5, 500), signal[:, None]))
    ringdown.estimate(notes)
    assert warning in notes[0].message
