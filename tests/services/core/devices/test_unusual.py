"""Declared traits, further terminals, optional ports and named parts."""

import math
from dataclasses import replace

import numpy as np
import pytest
from msgspec import structs

from gridmodes.services.core.assembly.linearize import linearize
from gridmodes.services.core.assembly.model_spec import ModelSpec
from gridmodes.services.core.assembly.placement import ModelOptions
from gridmodes.services.core.base.diagnostics import InputError
from gridmodes.services.core.eigen.kinds import classify, has_converters
from gridmodes.services.core.grid.case import Branch, Bus, BusKind, Generator, Load
from gridmodes.services.core.grid.power_flow import solve_power_flow
from gridmodes.services.core.grid.records import device_record
from gridmodes.services.core.linear.spectrum import ModeKind
from gridmodes.services.core.modeling.library import Library, PythonModule
from gridmodes.services.integration.request import Change, Fault, Trip
from gridmodes.services.integration.start import started
from tests.grids import dae_of, device_response, distance, eigenvalues, small_case, value
from tests.services.core.devices import unusual
from tests.services.integration.runs import MACHINE, around, run

LIBRARY = Library((PythonModule(unusual.__name__),))
SEXS = MACHINE + "1 'SEXS' 1 1 1 100 0.5 0 9 /\n"
IMPEDANCE = {"PZ": 1, "QZ": 1}


def having(case, model, at, name="", **values):
    record = device_record(LIBRARY.require(model), at, values, None, name)
    others = (other for other in case.devices if other.name != record.name)
    return structs.replace(case, library=LIBRARY, devices=(*others, record))


def two_sources(model, **values):
    """Unit 1 has this model, and unit 2 is a classical machine."""
    case = having(having(small_case(""), "GENCLS", "gen.2:1", H=9), model, "gen.1:1", **values)
    return structs.replace(case, generators=tuple(structs.replace(unit, r_source=0) for unit in case.generators))


SOURCES = [("VIRTUAL", {"TJ": 4, "XV": 0.24}, "theta", "w"), ("UNDECLARED", {"H": 4, "X": 0.24}, "delta", "omega")]


@pytest.mark.parametrize(("model", "values"), [source[:2] for source in SOURCES])
def test_a_source_keeps_its_island_alive_as_a_classical_machine_does(model, values):
    events = Fault(0.05, "bus.3", 0.1), Trip(0.2, "branch.1-*")
    signals = ["bus.1.v", "coi.omega", *["bus.3.frequency"] * (model == "VIRTUAL")]
    (ours, found, _), (theirs, expected, _) = (
        run(dae_of(case, outputs=signals), *events, until=0.4, step=0.01)
        for case in (two_sources(model, **values), two_sources("GENCLS", H=4))
    )
    assert ours["bus.1.v"][-1] > 0.9
    assert ours.values == pytest.approx(theirs.values, abs=1e-7)
    assert found["widest_swing_deg"] == pytest.approx(expected["widest_swing_deg"])


@pytest.mark.parametrize(("model", "values", "angle", "speed"), SOURCES)
def test_its_speed_and_angle_are_recorded_by_default(model, values, angle, speed):
    spec = ModelSpec(solve_power_flow(two_sources(model, **values), []), ModelOptions())
    trajectory, *_ = run(started(spec, [], []), until=0.02, step=0.01)
    assert {trajectory.names[k] for k in trajectory.speeds} == {f"gen.1:1.{speed}", "gen.2:1.omega"}
    assert f"gen.1:1.{angle}" in trajectory.names


def swing_kind(model):
    A, x = model.A.toarray(), model.states
    y = np.setdiff1d(np.arange(model.size), x)
    values, vectors = np.linalg.eig(A[np.ix_(x, x)] - A[np.ix_(x, y)] @ np.linalg.solve(A[np.ix_(y, y)], A[y][:, x]))
    k, (right, left) = values.imag.argmax(), np.zeros((2, 1, model.size), complex)
    right[0, x], left[0, x] = vectors[:, k], np.linalg.pinv(vectors)[k]
    return classify(model, values[[k]], right, left)[0]


@pytest.mark.parametrize("reference", ["nominal", "coi"])
def test_a_source_with_other_names_swings_in_the_modes(reference):
    ours, theirs = (
        dae_of(case, angle_reference=reference)
        for case in (two_sources("VIRTUAL", TJ=4, XV=0.24), two_sources("GENCLS", H=4))
    )
    assert eigenvalues(ours).imag.max() == pytest.approx(eigenvalues(theirs).imag.max())
    model = linearize(ours, [])
    assert model.rotations.shape[1] == 1
    assert not has_converters(model)


def test_a_swing_is_known_by_the_declared_names_or_in_a_stored_model_by_the_usual_ones():
    model = linearize(dae_of(having(small_case(""), "VIRTUAL", "gen.1:1", TJ=4, XV=0.24)), [])
    assert swing_kind(model) == ModeKind.LOCAL
    assert swing_kind(replace(model, declared=None)) == ModeKind.CONVERTER
    usual = linearize(dae_of(small_case("1 GENCLS 1 4 0 /")), [])
    assert swing_kind(replace(usual, declared=None)) == ModeKind.LOCAL


def test_a_trait_that_names_no_signal_is_refused():
    with pytest.raises(TypeError, match="no signal for the angle"):
        linearize(dae_of(two_sources("MISDECLARED", TJ=4, XV=0.24)), [])


def test_a_field_named_droop_is_not_taken_for_a_governors():
    case = small_case(MACHINE + "1 'TGOV1' 1 0.05 0.5 1 0 2 7 0 /")
    dae = dae_of(having(having(case, "STATCOM", "bus.3", "device.statcom"), "AGC", "bus.1", "device.agc", Ki=1))
    assert value(dae, "agc.1:1.share") == 1


def linked(receiving="gen.5:1"):
    """The link takes the 40 MW of load 3, and gives 38 MW to an island of the buses 4 and 5."""
    case = small_case("1 GENCLS 1 4 2 /\n4 GENCLS 1 5 2 /")
    case = structs.replace(
        case,
        buses=(*case.buses, Bus(number=4, kind=BusKind.SWING), Bus(number=5, kind=BusKind.GENERATOR)),
        branches=(*case.branches, Branch(name="branch.4-5:1", from_bus=4, to_bus=5, x=0.1)),
        generators=(
            *case.generators,
            Generator(name="gen.4:1", bus=4, x_source=0.2),
            Generator(name="gen.5:1", bus=5, p_mw=38),
        ),
        loads=(*case.loads, Load(name="load.4:1", bus=4, p_mw=90)),
    )
    return having(case, "LINK", "bus.3", "device.link", sending="LOAD.3:1", receiving=receiving, T=0.1)


def test_a_device_with_two_terminals_starts_at_rest_between_two_islands():
    dae = dae_of(linked(), notes := [], ["bus.*.v", "device.link.receiving.p"])
    assert not notes
    assert (value(dae, "device.link.power"), value(dae, "device.link.efficiency")) == pytest.approx((0.4, 0.95))
    assert np.ptp(run(dae, until=1, step=0.05)[0].values, axis=0).max() < 1e-9
    model = linearize(dae, [])
    [turn] = model.rotations.T.toarray()  # the other island has an infinite bus
    assert turn[model.variables.index("device.link.receiving.angle")] == 1


@pytest.mark.parametrize(("element", "left"), [("load.3:1", math.exp(-1)), ("gen.5:1", 0), ("device.link", 0)])
def test_each_terminal_trips_alone(element, left):
    dae = dae_of(linked(), outputs=["device.link.receiving.p", "bus.3.p"])
    trajectory, *_ = run(dae, Trip(0.1, element), until=0.2, step=0.002)
    assert trajectory["device.link.receiving.p"][-1] == pytest.approx(0.38 * left, abs=1e-4)
    assert trajectory["bus.3.p"][-1] == pytest.approx(-0.4 * (element == "gen.5:1"), abs=1e-6)


@pytest.mark.parametrize(("element", "cause"), [("gen.6:1", "there is no"), ("gen.4:1", "is modelled by gen.4:1")])
def test_a_terminal_needs_an_element_of_its_own(element, cause):
    with pytest.raises(InputError, match=cause):
        dae_of(linked(element))


def test_a_compensator_replaces_the_measured_voltage():
    plain = dae_of(small_case(SEXS), outputs=["gen.1:1.q"])
    assert "exciter.1:1.vc" not in {*plain.variables, *plain.layout.inputs}
    idle = dae_of(having(small_case(SEXS), "COMPENSATOR", "gen.1:1", XC=0))
    assert distance(eigenvalues(plain), eigenvalues(idle)) < 1e-8
    dae = dae_of(having(small_case(SEXS), "COMPENSATOR", "gen.1:1", XC=0.1))
    current = complex(1.6, -plain.outputs(plain.z)[0]) / 2 / 1.03
    rise = value(dae, "exciter.1:1.vref") - value(plain, "exciter.1:1.vref")
    assert rise == pytest.approx(abs(1.03 + 0.1j * current) - 1.03)
    assert device_response(dae, "exciter.1:1", "exciter.1:1.vc", "gen.1:1.efd", 2j) == pytest.approx(-100 / (1 + 1j))


def limited(dyr, port, level):
    return having(small_case(dyr), "LIMITER", "gen.1:1", PORT=unusual.Limiter.ports.index(port), LEVEL=level)


@pytest.mark.parametrize("port", ["vuel", "voel"])
def test_a_limiter_adds_to_the_summing_point_also_after_a_new_gain(port):
    ours, theirs = (
        run(dae_of(case, outputs=["gen.1:1.efd"]), *events, until=0.3, step=0.01)[0].values
        for case, name in ((limited(SEXS, port, 0.01), "limiter.1:1.step"), (small_case(SEXS), "exciter.1:1.vref"))
        if (events := (Change(0.05, {"exciter.1:1.K": 80}), Change(0.1, {name: 0.02}, relative=True)))
    )
    assert np.ptp(ours) > 0.05
    assert ours == pytest.approx(theirs)


ST1A = MACHINE + "1 'ESST1A' 1 {UEL} 1 0.02 9 -9 1 1 1 1 50 0 9 -9 9 -9 0 0 1 0 9 /\n"


@pytest.mark.parametrize(
    ("port", "UEL", "idle", "active", "efd"),
    [("vuel", 3, -5, 4, 4), ("vuel", 2, -5, 0.1, 5), ("oel_gate", 3, 5, 1, 1)],
)
def test_a_limiter_takes_over_at_a_gate_and_adds_no_mode_while_idle(port, UEL, idle, active, efd):
    dyr = ST1A.format(UEL=UEL)
    dae = dae_of(limited(dyr, port, idle), outputs=["gen.1:1.efd"])
    assert np.sort_complex(eigenvalues(dae)) == pytest.approx(np.sort_complex(eigenvalues(dae_of(small_case(dyr)))))
    trajectory, *_ = run(dae, Change(0.1, {"limiter.1:1.step": active - idle}), until=0.12, step=0.01)
    assert trajectory["gen.1:1.efd"][-1] == pytest.approx(efd)


def test_a_limiter_with_no_gate_to_act_on_is_left_out():
    dae_of(limited(SEXS, "oel_gate", 5), notes := [])
    assert "there is no exciter.1:1.oel_gate" in notes[0].message


def test_a_shaft_replaces_the_single_mass_and_keeps_the_machines_names():
    HT, HG, K, single = 3, 1, 40, small_case("1 GENCLS 1 4 0 /")
    dae = dae_of(having(single, "TWO_MASSES", "gen.1:1", HT=HT, HG=HG, K=K))
    assert {"gen.1:1.delta", "gen.1:1.omega"} < set(dae.variables)
    assert value(dae, "shaft.1:1.twist") == pytest.approx(value(dae, "gen.1:1.pm") / K)
    base = math.tau * single.frequency_hz
    synchronizing = eigenvalues(dae_of(single)).imag.max() ** 2 * 2 * 4 / base
    squares = np.linalg.eigvals(base / 2 * np.array([[K, -K], [-K, K + synchronizing]]) / [[HT], [HG]])
    assert distance(1j * np.sqrt(squares), eigenvalues(dae)) < 1e-7


def test_a_load_of_named_parts_is_one_of_several_records():
    case = small_case(MACHINE)
    parts = dae_of(having(case, "COMPOSITE", "load.3:1", FM=0.6, H=0.5, **IMPEDANCE))
    records = dae_of(having(case, "MOTOR", "load.3:1", FM=0.6, H=0.5))
    assert value(parts, "load.3:1.motor.torque") == pytest.approx(0.24)
    assert [value(parts, "load.3:1.static.p"), value(records, "load.3:1.p")] == pytest.approx([0.16, 0.16])
    assert value(parts, "load.3:1.motor.slip") == pytest.approx(value(records, "motor.3:1.slip"))
    assert distance(eigenvalues(parts), eigenvalues(records)) < 1e-7


def test_a_loads_records_trip_with_it_and_share_no_more_than_all():
    dae = dae_of(having(small_case(MACHINE), "MOTOR", "load.3:1", FM=0.6, H=0.5), outputs=["bus.3.p"])
    trajectory, *_ = run(dae, Trip(0.1, "load.3:1"), until=0.2, step=0.05)
    assert around(trajectory, "bus.3.p", 0.1) == pytest.approx((-0.4, 0), abs=1e-7)
    with pytest.raises(InputError, match=r"sum to 1\.2"):
        dae_of(having(small_case(MACHINE), "MOTOR", "load.3:1", FM=1.2, H=0.5))
