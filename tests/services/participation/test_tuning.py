import tomllib
from dataclasses import replace

import msgspec
import numpy as np
import pytest
from scipy import optimize

from gridmodes.services.core.assembly.assemble import ModelOptions
from gridmodes.services.core.assembly.model_spec import ModelSpec
from gridmodes.services.core.base.diagnostics import InputError
from gridmodes.services.core.devices.controllers.controller import Controller
from gridmodes.services.core.eigen import solve
from gridmodes.services.core.eigen.request import ModeRequest
from gridmodes.services.core.eigen.roots.search import find_roots
from gridmodes.services.core.grid.power_flow import solve_power_flow
from gridmodes.services.core.linear.model import DelayedTerm, FractionalTerm
from gridmodes.services.core.linear.spectrum import damping_ratio
from gridmodes.services.core.options.criteria import CriteriaSection
from gridmodes.services.core.options.tuning import TuningSection
from gridmodes.services.ingestion.formats.matrices.read import checked_system
from gridmodes.services.integration.matrix_pencil import matrix_pencil
from gridmodes.services.integration.request import Change, SimulationRequest
from gridmodes.services.integration.simulation import simulate
from gridmodes.services.participation.tuning.proposal import propose
from tests.services.core.devices.controllers.grids import two_area
from tests.services.core.eigen.systems import modes

LOOP = {"measure": ["y.1"], "act_on": ["u.1"]}


def tuned(plant, notes, criteria=None, **goal):
    model_spec, goal = ModelSpec(plant), TuningSection(**goal)
    model = model_spec.model([], goal.act_on, goal.measure)
    return propose(model_spec, model, find_roots(model, ModeRequest(), []).spectrum, goal, notes, criteria=criteria)


def closed_loop(plant, proposal):
    """The modes with the controller as it is printed."""
    (table,) = tomllib.loads(proposal.design.controller.toml())["controller"]
    options = ModelOptions(controllers=(msgspec.convert(table, Controller),))
    return modes(replace(ModelSpec(plant), options=options).model([]), all=True).values


@pytest.mark.parametrize("degrees", range(0, 360, 40))
def test_any_phase_of_the_residue_is_made_up(degrees):
    angle = np.radians(degrees)
    plant = checked_system([[0.05, 4], [-4, 0.05]], B=[[0], [1]], C=[[np.cos(angle), np.sin(angle)]])
    proposal = tuned(plant, [], **LOOP, damping=0.08)
    values = closed_loop(plant, proposal)
    assert proposal.reached
    assert proposal.harmless
    assert 0.08 <= np.nanmin(damping_ratio(values)) < 0.082
    assert values[0].imag == pytest.approx(4, rel=0.02)


@pytest.mark.parametrize("dense_cost", [0, 1])
def test_a_stabilizer_is_placed_and_tuned_on_a_grid(dense_cost, monkeypatch):
    monkeypatch.setattr(solve, "DENSE_PER_ORDER_CUBED", dense_cost)
    point, notes = solve_power_flow(two_area(), []), []
    proposal = tuned(point, notes, measure=["gen.*.omega"], act_on=["exciter.*.vref"], damping=0.06)
    values = closed_loop(point, proposal)
    assert not notes
    assert values[0] == pytest.approx(proposal.design.value, abs=1e-7)
    assert 0.06 <= damping_ratio(values)[0] < 0.061
    others = values[1:][damping_ratio(values[1:]) < 0.09]
    assert len(others)
    assert proposal.effects.after == pytest.approx(others, abs=1e-7)


def two_swings(second_gain, second_frequency):
    A = [[0, 1, 0, 0], [-16, -0.08, 0, 0], [0, 0, 0, 1], [0, 0, -(second_frequency**2), -0.04 * second_frequency]]
    return checked_system(A, B=[[0], [1], [0], [1]], C=[[0, 1, 0, second_gain]])


def test_harm_to_another_mode_is_found():
    plant, notes = two_swings(-1, 9), []
    proposal = tuned(plant, notes, **LOOP, damping=0.1)
    assert closed_loop(plant, proposal)[0].real > 0
    assert proposal.reached
    assert not proposal.harmless
    assert damping_ratio(proposal.effects.before) == pytest.approx([0.02])
    assert "harms other modes" in notes[0].message


def test_a_zero_beside_the_mode_puts_the_target_out_of_reach():
    plant, notes = two_swings(20, 4.4), []
    proposal = tuned(plant, notes, **LOOP, damping=0.1)
    assert not proposal.reached
    assert np.abs(closed_loop(plant, proposal) - proposal.design.value).min() < 1e-7
    assert "falls short" in notes[0].message


@pytest.mark.parametrize(
    ("plant", "goal", "cause"),
    [
        (two_swings(1, 9), {"damping": 7}, "a ratio"),
        (two_swings(1, 9), {"damping": 0.1, "latency": (0.3, 0.05)}, "least, most"),
        (two_swings(1, 9), {"damping": 0.1, "latency": 9.0}, "periods of the mode"),
        (two_swings(1, 9), {"damping": 0.1, "order": 0.5, "structure": "proportional-retarded"}, "has none"),
        (two_swings(1, 9), {"damping": 0.005, "mode": 1}, "needs no controller"),
        (two_swings(1, 9), {"damping": 0.1, "mode": 3}, "not among"),
        (two_swings(0, 9), {"damping": 0.1, "mode": 2}, "no loop"),
    ],
)
def test_a_hopeless_goal_is_refused(plant, goal, cause):
    with pytest.raises(InputError, match=cause):
        tuned(plant, [], **LOOP, **goal)


@pytest.mark.parametrize("plant", [two_swings(1, 9), checked_system([[-1]], B=[[1]], C=[[1]])])
def test_a_system_that_is_damped_enough_gets_no_proposal(plant):
    assert tuned(plant, notes := [], **LOOP, damping=0.005) is None
    assert "proposes nothing" in notes[0].message


def printed(proposal):
    return [msgspec.convert(table, Controller) for table in tomllib.loads(proposal.design.toml())["controller"]]


def test_a_wide_area_design_holds_from_50_to_300_ms_by_roots_and_by_simulation():
    point, ends = solve_power_flow(two_area(), []), {"measure": ["gen.3:1.omega"], "act_on": ["exciter.1:1.vref"]}
    proposal = tuned(point, notes := [], **ends, damping=0.07, latency=(0.05, 0.3), structure="proportional-retarded")
    assert proposal.reached and proposal.harmless and not notes
    assert [proposal.checks[k].latency for k in (0, -1)] == [0.05, 0.3]
    pulse = tuple(Change(at, {"exciter.2:1.vref": size}, relative=True) for at, size in ((0.1, 0.002), (0.3, -0.002)))
    for check in proposal.checks[0], proposal.checks[3], proposal.checks[-1]:
        late = tuple(msgspec.structs.replace(c, delay=c.delay - 0.175 + check.latency) for c in printed(proposal))
        dae = ModelSpec(point, ModelOptions(controllers=late)).dae([], ["gen.*.omega"])
        run = simulate(dae, SimulationRequest(until=15, step=0.02, events=pulse), [])
        speeds = run.values[run.t > 3]
        estimates = matrix_pencil(run.t[run.t > 3], speeds - speeds.mean(axis=1, keepdims=True)).values
        estimate = estimates[np.abs(estimates - check.value).argmin()]
        assert -check.value.real / abs(check.value) >= 0.07
        assert estimate == pytest.approx(check.value, abs=0.005)


SWING = {"A": [[0, 1], [-16, -0.08]], "B": [[0], [1]], "C": [[0, 1]]}
PLANTS = {
    "plain": ({}, lambda s: 0),
    "delayed": ({"delayed": [DelayedTerm("d", [[0, 0], [0, -0.3]], 0.5)]}, lambda s: 0.3 * s * np.exp(-0.5 * s)),
    "fractional": ({"fractional": [FractionalTerm("f", [[0, 0], [0.1, 0]], 0.5)]}, lambda s: 0.1 * s**0.5),
}


@pytest.mark.parametrize(
    ("plant", "keys"),
    [
        ("delayed", {}),
        ("fractional", {}),
        ("plain", {"order": 0.6, "latency": 0.3}),
        ("delayed", {"latency": (0.2, 0.4), "structure": "two-channel"}),
        ("fractional", {"latency": 0.4, "structure": "proportional-retarded"}),
    ],
)
def test_the_printed_design_solves_the_exact_characteristic_equation(plant, keys):
    terms, extra = PLANTS[plant]
    proposal = tuned(checked_system(**SWING, **terms), [], **LOOP, damping=0.08, **keys)
    assert proposal.reached and proposal.harmless
    channels, (low, high), ratios = printed(proposal), np.broadcast_to(keys.get("latency", 0), 2), []
    assert len(channels) == 1 + ("structure" in keys)
    assert "order" not in keys or channels[0].blocks[-1].order == 0.6
    for more in np.linspace(low - high, high - low, 21) / 2:

        def determinant(s, more=more):
            return s * s + 0.08 * s + 16 + extra(s) - s * np.exp(-s * more) * sum(c.transfer(s) for c in channels)

        root = optimize.newton(determinant, -0.3 + 4j, tol=1e-12)
        ratios.append(-root.real / abs(root))
    assert 0.08 <= min(ratios) < 0.082
    assert -proposal.design.value.real / abs(proposal.design.value) == pytest.approx(min(ratios), abs=1e-6)


def test_the_tuned_delay_supplies_the_phase_that_a_position_signal_lacks():
    """A quarter of a period turns the position into the speed, with the least gain."""
    plant = checked_system(**SWING | {"C": [[1, 0]]})
    design = tuned(plant, [], **LOOP, damping=0.05, structure="proportional-retarded").design
    assert design.added_delay == pytest.approx(np.pi / 8, rel=0.2)
    assert design.high_frequency_gain == pytest.approx(2 * 16 * 0.04, rel=0.15)


def test_a_limit_on_the_gain_is_kept_and_named_when_it_binds():
    proposal = tuned(checked_system(**SWING), notes := [], **LOOP, damping=0.5, high_frequency_gain=0.01)
    assert abs(printed(proposal)[0].transfer(1e9j)) <= 0.01
    assert not proposal.reached
    assert "a higher high_frequency_gain" in notes[0].message


def test_an_impractical_gain_gets_a_warning():
    ends = {"measure": ["gen.3:1.omega"], "act_on": ["exciter.1:1.vref"]}
    proposal = tuned(solve_power_flow(two_area(), []), notes := [], **ends, damping=0.06, order=0.7)
    assert f"a gain of {abs(printed(proposal)[0].transfer(1e20j)):,.0f} at high frequency" in notes[-1].message


@pytest.mark.parametrize(("criterion", "harmless"), [(0.01, True), (0.05, False)])
def test_harm_follows_the_criteria(criterion, harmless):
    """The second swing falls from 2 % to 1.75 %, which is above the target."""
    A = [[0, 1, 0, 0], [-16, -0.008, 0, 0], [0, 0, 0, 1], [0, 0, -81, -0.36]]
    plant = checked_system(A, B=[[0], [1], [0], [1]], C=[[0, 1, 0, -0.6]])
    proposal = tuned(plant, [], CriteriaSection(criterion), **LOOP, damping=0.01)
    assert damping_ratio(proposal.effects.after)[0] == pytest.approx(0.0175, abs=5e-4)
    assert proposal.harmless == harmless


def test_the_name_of_a_present_controller_is_refused_at_once():
    plant = checked_system([[0.05, 4], [-4, 0.05]], B=[[0], [1]], C=[[0, 1]])
    present = Controller(name="Damper", input="y.1", output="u.1", gain=-0.01)
    model_spec = ModelSpec(plant, ModelOptions(controllers=(present,)))
    model = model_spec.model([])
    with pytest.raises(InputError, match="give the new one another"):
        propose(model_spec, model, modes(model), TuningSection(**LOOP, damping=0.08), [])
