"""The power flow's controls, against closed forms and on public cases."""

import math

import numpy as np
import pytest
from msgspec import structs

from gridmodes.services.core.assembly.model_spec import ModelSpec
from gridmodes.services.core.grid import edit
from gridmodes.services.core.grid.admittance import branch_flows
from gridmodes.services.core.grid.case import Area, Shunt
from gridmodes.services.core.grid.controls import (
    ImpedanceCorrection,
    ShuntBlock,
    ShuntControl,
    ShuntMode,
    TapControl,
    TapMode,
)
from gridmodes.services.core.grid.power_flow import BaseCase, solve_power_flow
from gridmodes.services.core.grid.power_flow.adjustment.moves import Planner
from gridmodes.services.core.grid.power_flow.adjustment.regulators import regulators, shunt_levels
from gridmodes.services.ingestion.read import read_case
from tests.public_data import shared
from tests.services.core.grid.networks import grid, imbalance, line, load, unit

ALL = ("taps", "shunts", "interchange")
RATIOS = np.linspace(0.9, 1.1, 33)


def tap(low, high, mode=TapMode.VOLTAGE, **fields):
    return TapControl(**{"bus": 2} | fields, mode=mode, enabled=True, band_low=low, band_high=high)


def feeder(*controls, q=50):
    """A source at 1 pu, and transformers of x = 0.1 to a load of reactive power alone."""
    branches = (structs.replace(line(1, 2, control=c), name=f"branch.1-2:{k}") for k, c in enumerate(controls, 1))
    return grid("sl", *branches, load(2, q=q))


def fed_voltage(ratio, x=0.1, q=0.5):
    """From V (E − V) = q x, with E = 1 / ratio."""
    return (1 / ratio + math.sqrt(1 / ratio**2 - 4 * q * x)) / 2


def with_shunts(case, *controls, bus=2):
    shunts = (Shunt(name=f"shunt.{bus}:SW{k}", bus=bus, control=c) for k, c in enumerate(controls, 1))
    return structs.replace(case, shunts=tuple(shunts))


def switched(mode, low, high, *blocks, **fields):
    return ShuntControl(mode=mode, band_low=low, band_high=high, blocks=tuple(ShuntBlock(*b) for b in blocks), **fields)


def solved(case, controls=ALL):
    notes = []
    point = solve_power_flow(case, notes, controls=controls)
    assert imbalance(point) < 1e-9
    return point, " ".join(note.message for note in notes if "is named" not in note.message)


def test_a_tap_stops_at_the_first_position_within_its_band():
    point, warnings = solved(feeder(tap(0.99, 1.01)))
    ratio = max(ratio for ratio in RATIOS if fed_voltage(ratio) >= 0.99)
    (move,) = point.adjustments
    assert (move.before, move.after, move.value) == pytest.approx((1, ratio, fed_voltage(ratio)), abs=1e-9)
    assert (move.status, warnings) == ("in band", "")


@pytest.mark.parametrize(
    ("control", "controls"), [(tap(0.99, 1.01), ()), (tap(0.99, 1.01), ("shunts",)), (tap(0.9, 1), ALL)]
)
def test_a_tap_stays_if_it_is_not_named_or_within_its_band(control, controls):
    assert abs(solved(feeder(control), controls)[0].voltage[1]) == pytest.approx(fed_voltage(1), abs=1e-12)


def test_a_tap_ends_at_its_limit_with_a_warning():
    point, warnings = solved(feeder(tap(1.1, 1.2)))
    assert abs(point.voltage[1]) == pytest.approx(fed_voltage(0.9))
    assert "end of their ranges: branch.1-2:1" in warnings


def test_a_tap_whose_band_lies_between_two_positions_is_locked_at_the_nearer():
    point, warnings = solved(feeder(tap(1.0, 1.0005)))
    assert point.case.branches[0].tap_from == pytest.approx(min(RATIOS, key=lambda r: abs(fed_voltage(r) - 1.00025)))
    assert point.adjustments[0].status == "hunting"
    assert "would hunt: branch.1-2:1" in warnings


def test_a_tap_is_blocked_at_the_last_position_that_has_a_solution():
    """It is to lower the voltage below the nose of the curve, which lies at E² = 4 q x."""
    point, warnings = solved(feeder(tap(0.3, 0.4), q=230))
    ratio = max(ratio for ratio in RATIOS if 1 / ratio**2 > 4 * 2.3 * 0.1)
    (move,) = point.adjustments
    assert (move.after, move.value) == pytest.approx((ratio, fed_voltage(ratio, q=2.3)))
    assert move.status == "blocked"
    assert "no solution if they move on: branch.1-2:1" in warnings


def test_a_tap_that_keeps_turning_back_is_locked():
    """What it measures jumps across its band whenever it moves, as it does where a unit meets a reactive limit."""
    case = feeder(tap(0.99, 1.01))
    planner, ratios = Planner(regulators(case, np.zeros(2, int), ALL, (), [])), [np.ones(1)]
    for voltage in (0.985, 1.015) * 4:
        ratios.append(planner.next_settings(ratios[-1], np.array([voltage]), lambda _: -np.ones(1), 1))
        planner.record(*ratios[-2:])
    assert np.concatenate(ratios) == pytest.approx([1, 0.99375, 1, 0.99375, 1, 1, 1, 1, 1])
    assert planner.status(0, 1, 0.985, -1) == "hunting"


def test_taps_in_parallel_stay_together():
    point, _ = solved(feeder(tap(1.02, 1.04), tap(1.02, 1.04), q=100))
    first, second = (branch.tap_from for branch in point.case.branches)
    assert abs(first - second) <= 0.00626
    assert 1.02 <= abs(point.voltage[1]) <= 1.04


def test_a_tap_does_not_fight_a_unit():
    point, warnings = solved(grid("sg", line(1, 2, control=tap(1.02, 1.04)), unit(2)))
    assert (point.case.branches[0].tap_from, point.adjustments[0].status) == (1, "no effect")
    assert "unable to move" in warnings


def test_line_drop_compensation_holds_the_voltage_beyond_a_feeder():
    control = tap(1, 1, positions=0, x_compensation=0.05)
    point, _ = solved(grid("sll", line(1, 2, control=control), line(2, 3, 0.05), load(3, 40, 30)))
    assert abs(point.voltage[2]) == pytest.approx(1, abs=1e-7)


def test_a_tap_holds_a_reactive_flow():
    """Between two buses at 1 pu, Q = (1 / t² − 1 / t) / x."""
    point, _ = solved(grid("sg", line(1, 2, control=tap(40, 60, TapMode.REACTIVE_POWER)), unit(2)))
    assert point.case.branches[0].tap_from == pytest.approx(max(t for t in RATIOS if 1 / t**2 - 1 / t >= 0.04))


@pytest.mark.parametrize("growth", [0, 0.02])
def test_a_phase_shifter_holds_its_flow_with_its_impedance_corrected(growth):
    """Between two swing buses at one angle, P = −sin(shift) / x."""
    table = ImpedanceCorrection(by_angle=True, positions=(-30, 0), real=(1 + 30 * growth, 1), imaginary=(0, 0))
    control = tap(150, 170, TapMode.ACTIVE_POWER, least=-30, greatest=30, positions=61, correction=table)
    flows = {-degrees: math.sin(math.radians(degrees)) / (0.1 * (1 + growth * degrees)) for degrees in range(31)}
    shift = max(shift for shift, flow in flows.items() if flow >= 1.5)
    case = grid("ss", line(1, 2, control=control))
    from_set = BaseCase(case, controls=ALL).solve(edit.apply(case, [], {"branch.*.shift_deg": -4}, []), [])
    for point in (solved(case)[0], from_set):
        assert point.case.branches[0].shift_deg == pytest.approx(shift)
        assert branch_flows(point)[0][0].real == pytest.approx(flows[shift], abs=1e-9)


def test_a_table_on_a_pair_of_windings_scales_that_pair_alone():
    table = ImpedanceCorrection(by_angle=False, positions=(0.9, 1), real=(2, 1), imaginary=(0, 0), on_pair=True)
    arms = [line(1, 4, 0.04, control=tap(1.2, 1.3, correction=table)), line(2, 4, 0.06), line(3, 4, 0.09)]
    arms = [structs.replace(arm, name=f"branch.1-2-3:1:w{k}") for k, arm in enumerate(arms, 1)]
    x1, x2, x3 = (arm.x for arm in solved(grid("slll", *arms, load(2, q=10)))[0].case.branches)
    assert (x1 + x2, x2 + x3, x3 + x1) == pytest.approx((0.2, 0.15, 0.13))


def test_a_discrete_shunt_takes_the_fewest_steps():
    """With no load, V = 1 / (1 − b x)."""
    case = with_shunts(feeder(None, q=0), switched(ShuntMode.DISCRETE, 1.035, 1.06, (1, -20), (2, 10), (3, 25)))
    point, _ = solved(case)
    assert (point.case.shunts[0].b_mvar, abs(point.voltage[1])) == pytest.approx((45, 1 / (1 - 0.045)))


def test_blocks_switch_in_their_order_or_in_any_combination():
    blocks = ((1, -20), (2, 10), (1, 25), (1, 99, False))
    assert list(shunt_levels(switched(ShuntMode.DISCRETE, 1, 1, *blocks))) == [-20, 0, 10, 20, 45]
    free = switched(ShuntMode.DISCRETE, 1, 1, *blocks, in_order=False)
    assert list(shunt_levels(free)) == [-20, -10, 0, 5, 10, 15, 20, 25, 35, 45]


@pytest.mark.parametrize(("most", "shares"), [(100, (0.25, 0.75)), (40, None)])
def test_continuous_shunts_share_what_holds_their_voltage(most, shares):
    """From V (1 − V) / x + b V² = q."""
    total = 100 * (0.5 - 1.02 * (1 - 1.02) / 0.1) / 1.02**2
    controls = (switched(ShuntMode.CONTINUOUS, 1.02, 1.02, (1, most), reactive_share=share) for share in (25, 75))
    point, _ = solved(with_shunts(feeder(None), *controls))
    settings = [shunt.b_mvar for shunt in point.case.shunts]
    assert sum(settings) == pytest.approx(total, abs=1e-4)
    assert settings == pytest.approx(np.multiply(total, shares), abs=1e-4) if shares else max(settings) <= most


def test_a_shunt_relieves_a_unit():
    case = grid("sg", line(1, 2), unit(2, q_min_mvar=0, q_max_mvar=100), load(2, q=85))
    point, _ = solved(with_shunts(case, switched(ShuntMode.UNIT_OUTPUT, 0.2, 0.5, (5, 20))))
    assert (point.case.shunts[0].b_mvar, point.generation[1].imag) == pytest.approx((40, 0.45))


def test_a_shunt_rescues_a_case_that_has_no_solution_without_it():
    case = grid("sg", line(1, 2), unit(2, q_max_mvar=10), load(2, q=300))
    case = structs.replace(case, branches=(*case.branches, line(2, 3, 0.01)), buses=grid("sgl").buses)
    point, _ = solved(with_shunts(case, switched(ShuntMode.CONTINUOUS, 1.03, 1.03, (1, 400)), bus=3))
    assert abs(point.voltage[2]) == pytest.approx(1.03, abs=1e-7)


def two_areas(export_mw, p_max_mw=500):
    """Lossless. Area 2 has 80 MW of load, a slack unit on bus 2, and another unit on bus 3."""
    units = unit(2, p_mw=50, p_max_mw=p_max_mw), unit(3, p_mw=30, p_max_mw=300)
    case = grid("sgg", line(1, 2), line(2, 3), *units, load(1, 200), load(3, 80))
    areas = (
        Area(number=1, swing_bus=1, export_mw=-export_mw),
        Area(number=2, swing_bus=2, export_mw=export_mw, tolerance_mw=5),
    )
    return structs.replace(
        case, areas=areas, buses=tuple(structs.replace(b, area=min(b.number, 2)) for b in case.buses)
    )


@pytest.mark.parametrize(
    ("export", "most", "power", "status"),
    [(60, 500, 110, "in band"), (4, 500, 50, "in band"), (60, 90, 90, "at limit")],
)
def test_an_area_slack_meets_the_schedule_within_its_limits(export, most, power, status):
    point, _ = solved(two_areas(export, most))
    assert point.generation.real * 100 == pytest.approx([250 - power, power, 30], abs=1e-4)
    assert [(move.name, move.status) for move in point.adjustments] == [("area.2", status)]


@pytest.mark.parametrize("balance", ["auto", "headroom", "swing"])
def test_an_area_makes_up_its_own_change_under_any_balance(balance):
    case = two_areas(60)
    point = BaseCase(case, controls=ALL).solve(edit.scaled(case, {"load.3:1": 2}), [], balance=balance)
    assert point.generation.real[0] * 100 == pytest.approx(140, abs=1e-4)


def test_after_a_change_the_controls_set_out_from_the_unchanged_solution():
    """Half the load would be within the band at the stored ratio, and is so at the adjusted one too."""
    case = feeder(tap(0.97, 1.03))
    base = BaseCase(case, controls=ALL)
    point = base.solve(edit.scaled(case, {"load.*": 0.5}), [])
    assert point.case.branches[0].tap_from == base.point.case.branches[0].tap_from < 1


def test_controls_are_frozen_for_sensitivities():
    point, _ = solved(with_shunts(feeder(None), switched(ShuntMode.CONTINUOUS, 1, 1, (1, 100))))
    nudged = ModelSpec(point).changed({"load.2:1.q": 0.6}).system
    assert nudged.case.shunts == point.case.shunts
    assert abs(nudged.voltage[1]) < 0.99


@pytest.mark.parametrize(("name", "outside"), [("cases/nordic44/N44_BC.raw", 0), ("pslf/ieee300.raw", 2)])
def test_public_cases_stay_as_solved_and_return_from_taps_of_one(name, outside):
    case = read_case([(name, shared(f"data/{name}").read_bytes())], [])
    assert np.array_equal(solve_power_flow(case, [], controls=["taps"]).voltage, solve_power_flow(case, []).voltage)
    reset = (structs.replace(b, tap_from=1.0) if b.control and b.control.enabled else b for b in case.branches)
    point, _ = solved(structs.replace(case, branches=tuple(reset)), ["taps"])
    v = {bus.number: abs(v) for bus, v in zip(point.case.buses, point.voltage, strict=True)}
    taps = [b for b in point.case.branches if b.control and b.control.enabled and b.control.mode == TapMode.VOLTAGE]
    low = [b for b in taps if not b.control.band_low - 1e-4 <= v[b.control.bus] <= b.control.band_high + 1e-4]
    assert len(low) == outside
    assert [b.tap_from for b in low] == pytest.approx([b.control.least for b in low])
    assert any(b.tap_from != 1 for b in taps)
