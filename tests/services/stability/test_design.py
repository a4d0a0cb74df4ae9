"""Designs, each judged by the dense eigenvalues of the case that is read back with the exported records."""

import json
import math
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from msgspec import structs

from gridmodes.services.core.assembly.added_devices import AddedDevice, with_devices
from gridmodes.services.core.assembly.assemble import ModelOptions
from gridmodes.services.core.assembly.model_spec import ModelSpec
from gridmodes.services.core.base.diagnostics import InputError, no_progress
from gridmodes.services.core.devices.controllers.controller import Controller
from gridmodes.services.core.eigen.request import ModeRequest
from gridmodes.services.core.eigen.roots.search import find_roots
from gridmodes.services.core.grid import edit
from gridmodes.services.core.grid.power_flow import solve_power_flow
from gridmodes.services.core.linear.spectrum import damping_ratio
from gridmodes.services.core.options.design import DesignSection
from gridmodes.services.ingestion.read import read_case
from gridmodes.services.stability.design import closed_loop
from gridmodes.services.stability.design.closed_loop import Stabilizers
from gridmodes.services.stability.design.confirmation import confirm
from gridmodes.services.stability.design.goal import Goal
from gridmodes.services.stability.design.limits import limit_of
from gridmodes.services.stability.design.optimization import Condition, Tuner
from gridmodes.services.stability.design.procedure import design_stabilizers
from gridmodes.services.stability.design.reduction import reduced_scenario
from gridmodes.services.stability.design.scenarios import PHASE_HZ, OpenLoop, Scenario
from gridmodes.services.stability.design.stabilizers import Structure, dyr_line, high_frequency_gains
from gridmodes.services.stability.loop_margins import loops_of
from tests.grids import dae_of, distance, eigenvalues, small_case
from tests.public_data import shared
from tests.services.core.devices.converters import converted

EXAMPLES = Path(__file__).parents[3] / "examples"
TWO_AREA = [(name, (EXAMPLES / name).read_bytes()) for name in ("two-area.raw", "two-area.dyr")]
FAST = {"exciter.*.KA": 100, "exciter.*.TE": 0.05, "exciter.*.KF": 0}
OLD = "1 'IEEEST' 1  1 0 0 0 0 0 0 0 0.1 0.05 0 0 5 5 3 0.1 -0.1 0 0 /\n"
SETTINGS = np.log([[8, 0.2, 0.03, 0.1, 0.04, 0.05, 0.06], [3, 0.3, 0.05, 0.15, 0.02, 0.1, 0.05]])


def two_area(dyr="", outages=()):
    return edit.apply(read_case([*TWO_AREA, *[("more.dyr", dyr.encode())] * bool(dyr)], []), outages, FAST, [])


def scenario(case, *controllers):
    return Scenario("a case", ModelSpec(solve_power_flow(case, []), ModelOptions(controllers=controllers)))


def designed(cases, **keys):
    return design_stabilizers([scenario(case) for case in cases], DesignSection(**keys), no_progress)


def dyr_of(design):
    return "".join(f"{dyr_line(each.record)}\n" for each in design.stabilizers)


def least_damping(case):
    values = eigenvalues(dae_of(case))
    assert values.real.max() < 1e-4
    return damping_ratio(values[(values.imag >= 0.2 * np.pi) & (values.imag <= 5 * np.pi)]).min()


@cache
def reduced(model):
    """For gen.1:1, whose own stabilizer is to be replaced, and gen.3:1."""
    whole, structure = scenario(two_area(OLD)), Structure(model, 10, 500)
    loop = OpenLoop.of(whole, whole.inertias, structure, 0.13, no_progress)
    stabilizers = Stabilizers(np.array([0, 2]), SETTINGS[:, : 1 + 2 * structure.stages])
    return reduced_scenario(loop, stabilizers.units, Goal(0.1, 2.5)), stabilizers


@pytest.mark.parametrize("model", ["IEEEST", "PSS2A", "PSS2B"])
def test_a_reduced_scenario_has_the_critical_modes_of_the_whole_case(model):
    reduction, stabilizers = reduced(model)
    loop, library = reduction.open_loop, two_area().library
    records = (
        loop.structure.record(library, loop.units[k], loop.inertia[k], np.exp(row))
        for k, row in zip(*stabilizers, strict=True)
    )
    exact = eigenvalues(dae_of(two_area(OLD + "\n".join(map(dyr_line, records)))))
    exact = exact[(exact.imag > 1) & (damping_ratio(exact) < 0.2)]
    assert distance(exact, closed_loop.eigenvalues(reduction, stabilizers)) < 2e-3
    assert distance(exact, loop.values) > 0.1


@pytest.mark.parametrize("power", [2, 8])
def test_the_gradient_is_that_of_the_cost(power):
    reduction, stabilizers = reduced("PSS2B")
    reduction = type(reduction)(
        **vars(reduction) | {"goal": Goal(0.4, 1.05, 0.1)}
    )  # a local mode lies where the demand tapers
    tuner = Tuner(reduction.open_loop.structure, 6, lambda unit: -PHASE_HZ, lambda: None, [reduction])
    conditions, step = [Condition(0), Condition(0, 0, 30)], np.random.default_rng(power).normal(size=SETTINGS.shape)
    costs = [
        tuner.cost(stabilizers._replace(settings=SETTINGS + h * step), conditions, power) for h in (-1e-5, 0, 1e-5)
    ]
    assert (costs[1][1] * step).sum() == pytest.approx((costs[2][0] - costs[0][0]) / 2e-5, rel=1e-5)


def test_gep_is_that_of_the_textbook():
    """With its rotor held, a machine whose field is all but a pure integrator lags by 90°, and its exciter by more."""
    machine = "1 'GENROU' 1  500 0.0001 0.4 0.0001 4 0 1.8 1.7 0.3 1.69 0.29999 0.2 0 0 /"
    lag = scenario(small_case(f"{machine}\n1 'SEXS' 1  1 1 1 0.2 -9 9 /")).exciter_lag("gen.1:1")
    assert np.degrees(lag) == pytest.approx(-90 - np.degrees(np.arctan(0.2 * math.tau * PHASE_HZ)), abs=1)


def test_one_design_holds_in_each_scenario_within_its_limits():
    outages = [(), ["branch.7-8:1"]]
    design = designed(
        [two_area(OLD, each) for each in outages], damping=0.1, high_frequency_gain=150, gain_margin_db=12
    )
    assert limit_of(design, 12) is None
    assert high_frequency_gains(np.log([each.values for each in design.stabilizers])).max() <= 150
    for each, after in zip(outages, design.after, strict=True):
        case = two_area(OLD + dyr_of(design), each)
        assert 0.1 <= least_damping(case) == pytest.approx(after.damping, abs=1e-8)
    decibels, unit = min((margins.gain_margin_db, unit) for unit, margins in after.margins.items())
    gain = next(each.values[0] for each in design.stabilizers if each.record.at == unit)
    for change, grows in ((-0.02, False), (0.02, True)):
        raised = edit.apply(case, [], {f"pss{unit[3:]}.KS": gain * 10 ** ((decibels + change) / 20)}, [])
        assert (eigenvalues(dae_of(raised)).real.max() > 1e-4) == grows


@pytest.mark.parametrize(
    ("keys", "outages", "kind"),
    [
        ({"most": 1}, (), "most"),
        ({"units": ("area.1",)}, (), "candidates"),
        ({}, ("exciter.3:1", "exciter.4:1"), "no exciter"),
    ],
)
def test_a_target_out_of_reach_gives_the_best_design_and_its_limit(keys, outages, kind):
    design = designed([two_area(outages=outages)], damping=0.15, **keys)
    assert limit_of(design, 6).kind == kind
    assert ("also leaves a gain margin" in limit_of(design, 6).cause) == (design.gain_margin_db < 6)
    assert least_damping(two_area(dyr_of(design), outages)) == pytest.approx(design.damping, abs=1e-8)
    assert damping_ratio(design.before[0].values).min() < design.damping < 0.15


def test_a_case_that_meets_the_target_gets_no_stabilizer():
    case = read_case(TWO_AREA, [])
    design = designed([case], damping=0.01)
    assert (design.stabilizers, design.damping) == ([], pytest.approx(least_damping(case)))


def test_units_with_no_exciter_are_refused():
    with pytest.raises(InputError, match=r"fits no unit with an exciter .*gen\.1:1"):
        designed([two_area(outages=["exciter.1:1"])], units=("gen.1:1",))


def test_a_delayed_controller_elsewhere_is_part_of_the_plant():
    remote = Controller(name="remote", input="gen.1:1.omega", output="exciter.3:1.vref", gain=2, delay=0.2)
    design = design_stabilizers([scenario(two_area(), remote)], DesignSection(damping=0.06), no_progress)
    model = scenario(two_area(dyr_of(design)), remote).spec.model([])
    roots = find_roots(model, ModeRequest((0.1, 2.5), 0.12), []).spectrum.values
    assert 0.06 <= damping_ratio(roots).min() == pytest.approx(design.damping)


def test_andes_finds_the_same_modes_with_a_design_for_kundur():
    """`benchmarks/design.py andes` prints such records and modes. These come from ANDES 2.0."""
    reference = json.loads((Path(__file__).parent / "kundur_design.json").read_text())
    files = [(name, shared(f"data/cases/kundur/{name}").read_bytes()) for name in ("kundur.raw", "kundur_full.dyr")]
    whole = scenario(read_case(files, []))
    structure, library = Structure("IEEEST", 10, 500), whole.case.library
    records = [structure.record(library, unit, 1, np.array(values)) for unit, values in reference["settings"].items()]
    assert list(map(dyr_line, records)) == reference["records"]
    theirs = np.array(reference["modes"]) @ [1, 1j]
    assert distance(theirs, eigenvalues(whole.spec.with_devices(records).dae([]))) < 1e-5
    assert distance(theirs, eigenvalues(whole.spec.dae([]))) > 0.1


@pytest.mark.parametrize("model", ["REGFMB1", "GFM_DROOP"])
def test_gep_is_found_beside_a_converter_whose_angle_or_speed_is_no_state(model):
    meter = Controller(name="meter", input="gen.4:1.omega", output="exciter.3:1.vref", gain=1e-9)
    lag = scenario(converted(two_area(), model, "gen.4:1"), meter).exciter_lag("gen.1:1")
    assert np.degrees(lag - scenario(two_area()).exciter_lag("gen.1:1")) == pytest.approx(0, abs=5)


def test_a_shaft_gives_its_machine_s_inertia():
    shaft = AddedDevice("shaft", "SHAFT", "gen.1:1", {"H1": 2, "H2": 1, "K1": 30, "generator": 2, "shares1": 1})
    assert scenario(with_devices(two_area(), [shaft], [])).inertias["gen.1:1"] == 3


def test_a_stabilizer_on_a_classical_machine_has_no_loop():
    classical = AddedDevice("classical", "GENCLS", "gen.1:1", {"H": 5, "D": 1})
    case = with_devices(two_area(f"{OLD}3{OLD[1:]}"), [classical], [])
    assert list(loops_of(scenario(case).spec, ["*"])) == ["pss.3:1"]
    alone = scenario(with_devices(two_area(OLD), [classical], []))
    assert [alone.can_stabilize(unit) for unit in ("gen.1:1", "gen.2:1")] == [False, True]


def test_a_design_that_drives_an_undamped_shaft_says_so():
    """Many settings meet the target, and rounding decides which the tuning ends at. These are some that do harm."""
    shaft = {"H1": 0.09, "H2": 3.38, "H3": 0.03, "K1": 19.3, "K2": 2.8, "generator": 2, "shares1": 1}
    machine = "1 'GENROU' 1 8 0.03 0.4 0.05 3.5 0 1.8 1.7 0.3 0.55 0.25 0.2 0 0 /\n1 'SEXS' 1 1 1 200 0.02 -6 6 /\n"

    def case(dyr):
        grid = small_case(machine + dyr)
        unit = structs.replace(grid.generators[0], v_set=1, r_source=0, x_source=0.25)
        line = structs.replace(grid.branches[0], x=0.2, b=0)
        parts = {"buses": grid.buses[:2], "branches": (line,), "generators": (unit, grid.generators[1]), "loads": ()}
        grid = structs.replace(grid, frequency_hz=50, **parts)
        return with_devices(grid, [AddedDevice("shaft", "SHAFT", "gen.1:1", shaft)], [])

    design = designed([case("")], damping=0.1)
    record = design.structure.record(case("").library, "gen.1:1", 3.5, np.array([5, 0.076, 0.023, 0.076, 0.023]))
    design = replace(design, after=[confirm(design.before[0].scenario, [record], design.goal, 0.1, no_progress)])
    before, after = (eigenvalues(dae_of(case(dyr))) for dyr in ("", f"{dyr_line(record)}\n"))
    assert before[before.imag > 100].real.max() < 0 < after[after.imag > 100].real.max()
    assert limit_of(design, 6).kind == "fast mode"
