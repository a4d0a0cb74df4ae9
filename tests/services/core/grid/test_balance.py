"""Who takes up the power that a change unbalances. The small grids are lossless, so that the shares are plain sums."""

import numpy as np
import pytest
from msgspec import structs
from pytest import approx

from gridmodes.services.core.assembly.model_spec import ModelSpec
from gridmodes.services.core.grid import edit
from gridmodes.services.core.grid.case import DeviceRecord
from gridmodes.services.core.grid.power_flow import BaseCase, Shortfall, solve_power_flow, uptakes
from gridmodes.services.core.grid.power_flow.doubts import doubts_in
from gridmodes.services.core.grid.power_flow.sharing import machine_weights
from gridmodes.services.participation.sensitivity import sensitivities
from tests.grids import dae_of, device_response, small_case
from tests.services.core.devices.controllers.grids import two_area
from tests.services.core.eigen.systems import modes
from tests.services.core.grid.networks import changed, grid, imbalance, line, load, unit

RULES = ["auto", "headroom", "governors", "inertia", "swing"]


def record(role, bus, model, **parameters):
    return DeviceRecord(name=f"{role}.{bus}:1", model=model, at=f"gen.{bus}:1", parameters=parameters)


def star(swing_limit=120.0):
    """Four units give 100 MW each. Those on buses 1 to 3 are machines, with 20, 60 and 120 MW of room."""
    limits, sizes = (swing_limit, 160, 220, 500), (100, 200, 300, 500)
    units = tuple(
        unit(bus, p_mw=100, p_min_mw=10 * bus, p_max_mw=limit, base_mva=size)
        for bus, (limit, size) in enumerate(zip(limits, sizes, strict=True), 1)
    )
    records = (
        *(record("gen", bus, "GENCLS", H=H, D=0) for bus, H in ((1, 2), (2, 4), (3, 2))),
        *(record("governor", bus, "TGOV1", R=R) for bus, R in ((2, 0.05), (3, 0.025))),
    )
    case = grid("sgggl", *(line(bus, 5, 0.02) for bus in range(1, 5)), load(5, 400))
    return structs.replace(case, generators=units, devices=records)


def powers(point):
    return point.generation.real * point.case.base_mva


@pytest.mark.parametrize(
    ("balance", "more", "expected"),
    [
        ("swing", 80, [180, 100, 100]),
        ("auto", 15, [115, 100, 100]),
        ("auto", 80, [120, 120, 140]),
        ("auto", -120, [10, 84, 86]),
        ("headroom", 80, [108, 124, 148]),
        ("headroom", -120, [55, 60, 65]),
        ("governors", 80, [100, 120, 160]),
        ("governors", 170, [100, 150, 220]),
        ("governors", 190, [110, 160, 220]),
        ("inertia", 80, [110, 140, 130]),
        ("inertia", 140, [120, 160, 160]),
    ],
)
def test_each_rule_shares_within_the_limits(balance, more, expected):
    notes = []
    point = changed(star(), settings={"load.5:1.p_mw": 400 + more}, balance=balance, notes=notes)
    assert powers(point) == approx([*expected, 100], abs=1e-9)
    moved = {f"gen.{bus}:1": p - 100 for bus, p in enumerate(expected, 1) if p != 100}
    assert {uptake.name: uptake.taken_up_mw for uptake in uptakes(point)} == approx(moved)
    assert any("no governor" in note.message for note in notes) == (more == 190)


@pytest.mark.parametrize("balance", RULES[:-1])
def test_what_no_unit_has_room_for_is_named(balance):
    notes = []
    assert powers(changed(star(), settings={"load.5:1.p_mw": 630}, balance=balance, notes=notes)) == approx(
        [150, 160, 220, 100]
    )
    assert [note.mw for note in notes if isinstance(note, Shortfall)] == approx([30])
    assert "gen.1:1 gives 150.0 MW, outside 10 to 120" in notes[-1].message


@pytest.mark.parametrize("balance", RULES)
def test_a_swing_unit_beyond_its_limit_stays_there_while_nothing_is_unbalanced(balance):
    case = star(swing_limit=70)
    assert (changed(case, balance=balance).voltage == solve_power_flow(case, []).voltage).all()
    assert powers(changed(case, settings={"branch.1-5:1.x": 0.03}, balance=balance)) == approx([100] * 4)


def test_a_swing_unit_beyond_its_limit_comes_back_but_goes_no_further():
    case = star(swing_limit=70)
    assert powers(changed(case, settings={"load.5:1.p_mw": 430})) == approx([100, 110, 120, 100])
    assert powers(changed(case, settings={"load.5:1.p_mw": 390})) == approx([90, 100, 100, 100])


def test_a_unit_keeps_the_power_that_the_study_gives_it():
    assert powers(changed(star(), settings={"GEN.2:1.p": 0.3}, balance="headroom")) == approx([110, 30, 160, 100])
    assert powers(changed(star(), factors={"gen.2:*": 0.3}, balance="headroom")) == approx([110, 30, 160, 100])


def test_units_that_are_all_scaled_still_share():
    assert powers(changed(star(), factors={"*": 1.1}, balance="headroom")) == approx([110] * 4)
    assert powers(changed(star(), factors={"*": 1.3})) == approx([120, 132.5, 137.5, 130])


def test_with_no_dynamic_data_every_unit_shares():
    point = changed(structs.replace(star(), devices=()), settings={"load.5:1.p_mw": 460}, balance="headroom")
    assert powers(point) == approx([102, 106, 112, 140])


def test_each_island_balances_itself():
    case = grid("sgsg", line(1, 2), line(3, 4), unit(2), unit(4), load(2, 30), load(4, 30))
    case = structs.replace(case, generators=tuple(unit(bus, p_mw=15, p_max_mw=100) for bus in range(1, 5)))
    point = changed(case, settings={"load.2:1.p_mw": 50, "load.4:1.p_mw": 20}, balance="headroom")
    assert powers(point) == approx([25, 25, 10, 10])


def test_a_case_that_only_its_change_makes_solvable():
    notes = []
    case = grid("sl", line(1, 2, 0.5), load(2, 160))
    assert abs(changed(case, factors={"load.*": 0.5}, balance="headroom", notes=notes).voltage[1]) == approx(0.8**0.5)
    assert "the unchanged case has no power flow" in notes[0].message


@pytest.mark.parametrize("seed", range(10))
def test_lossy_grids_balance_in_proportion_and_agree_with_a_plain_power_flow(seed):
    rng = np.random.default_rng(seed)
    lines = [line(bus, int(rng.integers(1, bus)), rng.uniform(0.02, 0.08), r=0.02) for bus in [*range(2, 11)] * 2]
    case = grid("s" + "g" * 4 + "l" * 5, *lines, *(load(bus, 40, 10) for bus in range(6, 11)))
    limits = rng.uniform(70, 150, 5)
    case = structs.replace(case, generators=tuple(unit(k, p_mw=40, p_max_mw=p) for k, p in enumerate(limits, 1)))
    before = powers(solve_power_flow(case, []))
    point = changed(case, factors={"load.*": 1.3}, balance="headroom")
    shares = (powers(point) - before) / (limits - before)
    assert shares[1:] == approx([60 / sum(limits - before)] * 4, abs=1e-10)
    assert shares[0] > shares[1] + 1e-3  # the swing unit takes the further losses too
    assert imbalance(point) < 1e-12
    assert solve_power_flow(point.case, []).voltage == approx(point.voltage, abs=1e-12)


def test_auto_changes_nothing_that_the_swing_bus_has_room_for():
    case = edit.apply(two_area(), ["branch.7-8:1"], {"load.7:1.p": 10.0}, [])
    point, plain = BaseCase(two_area()).solve(case, []), solve_power_flow(case, [])
    assert point.voltage == approx(plain.voltage, abs=1e-12)
    assert point.generation == approx(plain.generation, abs=1e-11)


@pytest.mark.parametrize("balance", RULES)
@pytest.mark.parametrize("heavier", [{}, {"load.7:1.p": 12.5}], ids=["as stored", "swing unit at its limit"])
def test_sensitivities_are_those_of_finite_changes(balance, heavier):
    units = tuple(structs.replace(unit, p_max_mw=900, p_min_mw=0) for unit in two_area().generators)
    case = structs.replace(two_area(), generators=units)

    def spectrum(point):
        return modes(ModelSpec(point).model([]), frequency_hz=(0.3, 2.5), damping_below=0.3)

    model_spec = ModelSpec(changed(case, settings=heavier, balance=balance))
    found = spectrum(model_spec.system)
    slopes = sensitivities(model_spec, model_spec.model([]), found, ["load.9:1.p", "gen.2:1.p", "gen.4:1.H"], [])
    for name, value, slope in zip(slopes.parameters, slopes.values, slopes.slopes.T, strict=True):
        shifts = []
        for step in (1e-3, 2e-3):
            point = changed(case, settings=heavier | {name: value + step}, balance=balance)
            assert model_spec.changed({name: value + step}).system.voltage == approx(point.voltage, abs=1e-10)
            moved = spectrum(point).values
            shifts.append(moved[np.abs(moved - found.values[:, None]).argmin(axis=1)] - found.values)
        assert slope == approx((4 * shifts[0] - shifts[1]) / 2e-3, abs=1e-4 * abs(slope).max())


def test_a_case_with_no_governor_is_not_told_that_its_governors_are_full():
    notes = []
    changed(structs.replace(star(), devices=()), settings={"load.5:1.p_mw": 410}, balance="governors", notes=notes)
    assert any(note.message.endswith("no running unit has both a governor and room for them") for note in notes)


@pytest.mark.parametrize(
    ("balance", "more", "first_base", "expected", "doubted"),
    [
        ("headroom", 100, 150, [125, 175], []),
        ("headroom", 200, 150, [150, 250], []),
        ("headroom", 300, 150, [150 + 50 * 9849 / 9799, 250 + 50 * 9749 / 9799], ["gen.1:1", "gen.2:1"]),
        ("auto", 100, 150, [200, 100], ["gen.1:1"]),
        ("auto", 100, 90, [200, 100], []),
    ],
)
def test_the_base_is_the_rating_of_a_unit_with_no_limit_unless_it_is_a_placeholder(
    balance, more, first_base, expected, doubted
):
    units = (unit(1, p_mw=100, base_mva=first_base), unit(2, p_mw=100, base_mva=250))
    case = structs.replace(grid("sgl", line(1, 3, 0.02), line(2, 3, 0.02), load(3, 200)), generators=units)
    notes = []
    assert powers(changed(case, settings={"load.3:1.p_mw": 200 + more}, balance=balance, notes=notes)) == approx(
        expected
    )
    assert [doubt.element for doubt in doubts_in(notes)] == doubted


def test_the_swing_unit_of_the_two_areas_cannot_make_up_a_lost_unit_unmarked():
    notes = []
    changed(two_area(), ["gen.1:1"], notes=notes)
    assert any(doubt.element == "gen.3:1" and "base of 900 MVA" in doubt.message for doubt in doubts_in(notes))


@pytest.mark.parametrize("rating", [0, 170])
def test_a_governor_weighs_as_much_as_its_turbine_answers_a_lasting_change_of_speed(rating):
    case = small_case(f"1 GENCLS 1 4 0 /\n1 TGOV1D 1 0.05 0.4 1.1 0.1 2.1 7.3 0 0 0 {rating} /")
    gain = device_response(dae_of(case), "governor.1:1", "gen.1:1.omega", "gen.1:1.pm", 0)
    assert machine_weights(case, "governors")[0] == pytest.approx(-200 * gain)
