import numpy as np
import pytest
from msgspec import structs

from gridmodes.services.core.assembly.added_devices import AddedDevice, with_devices
from gridmodes.services.core.assembly.linearize import linearize
from gridmodes.services.core.base.diagnostics import InputError
from gridmodes.services.core.grid.admittance import branch_flows
from gridmodes.services.core.grid.case import Branch, Bus, BusKind, Case, Generator
from gridmodes.services.core.grid.power_flow import solve_power_flow
from gridmodes.services.ingestion.formats.psse.dyr import read_dyr
from tests.grids import dae_of, device_response, distance, eigenvalues, small_case, value, without

GENROU = "1 GENROU 1 7.5 0.035 0.6 0.06 5.2 0.4 1.85 1.72 0.31 0.52 0.24 0.17 0.09 0.37 /\n"
SEXS = "1 SEXS 1 0.15 9 120 0.07 -4 5.5 /\n"


def two_machines(dyr, x_step_up=0.0):
    return Case(
        frequency_hz=50,
        buses=(Bus(number=1, kind=BusKind.GENERATOR), Bus(number=2, kind=BusKind.SWING)),
        branches=(Branch(name="branch.1-2:1", from_bus=1, to_bus=2, x=0.4),),
        generators=(
            Generator(name="gen.1:1", bus=1, p_mw=90, base_mva=200, x_source=0.6, x_step_up=x_step_up),
            Generator(name="gen.2:1", bus=2, x_source=0),
        ),
        devices=tuple(read_dyr("test.dyr", dyr, [])),
    )


@pytest.mark.parametrize("x_step_up", [0, 0.2])
def test_one_machine_swings_as_the_closed_form_says(x_step_up):
    v = np.exp(1j * np.arcsin(0.9 * 0.4))
    x = (0.6 + x_step_up) / 2
    emf = v + 1j * x * (v - 1) / 0.4j
    synchronizing = emf.real / (x + 0.4) / 2
    found = eigenvalues(dae_of(two_machines("1 GENCLS 1 3.5 2 /\n2 GENCLS 1 0 0 /", x_step_up)))
    assert np.sort_complex(found) == pytest.approx(np.sort_complex(np.roots([7, 2, 100 * np.pi * synchronizing])))


def test_only_a_free_angle_is_a_reference():
    tied = linearize(dae_of(two_machines("1 GENCLS 1 3.5 2 /\n2 GENCLS 1 0 0 /")), [])
    free = linearize(dae_of(two_machines("1 GENCLS 1 3.5 2 /\n2 GENCLS 1 5 1 /")), [])
    assert tied.rotations.shape[1] == 0
    turned = {name for name, part in zip(free.variables, free.rotations.toarray()[:, 0], strict=True) if part > 0.999}
    assert turned == {"gen.1:1.delta", "gen.2:1.delta", "bus.1.angle", "bus.2.angle"}


@pytest.mark.parametrize(("H", "references"), [(5, 1), (0, 0)])
@pytest.mark.parametrize("x", [1e-8, 1.2e-8, 1.4e-8])
def test_a_tiny_impedance_neither_hides_nor_feigns_a_reference(H, references, x):
    case = two_machines(GENROU + f"1 SEXS 1 1 1 400 0.001 -9 9 /\n2 GENCLS 1 {H} 0 /")
    ties = (
        Branch(name="branch.1-3:1", from_bus=1, to_bus=3, r=3e-9, x=x),
        structs.replace(case.branches[0], from_bus=3),
    )
    case = structs.replace(case, buses=(*case.buses, Bus(number=3)), branches=ties)
    assert linearize(dae_of(case), []).rotations.shape[1] == references


def test_a_zero_time_constant_is_the_limit_of_a_small_one_and_leaves_no_state():
    def spectrum(T):
        exciter = f"1 IEEEX1 1 {T} 48 {T} 0 0 9 -9 1 0.5 0.08 1.1 0 0 0 0 0 /\n"
        return eigenvalues(dae_of(small_case(f"{GENROU}{exciter}1 TGOV1 1 0.05 {T} 1.1 0 2 7 0 /")))

    assert len(spectrum(0)) == len(spectrum(1e-7)) - 3
    assert distance(spectrum(0), spectrum(1e-7)) < 1e-3


def test_unused_blocks_leave_no_state():
    exciter = "1 IEEEX1 1 0 48 0.1 2 2 9 -9 1 0.5 0 1.1 0 0 0 0 0 /"
    model = linearize(dae_of(small_case(GENROU + exciter)), [])
    states = {model.variables[k] for k in model.states if model.variables[k].startswith("exciter")}
    assert states == {"exciter.1:1.vr", "exciter.1:1.vp"}


@pytest.mark.parametrize("s", [0.3j, -1 + 4j])
def test_controls_have_the_transfer_functions_of_their_diagrams(s):
    exciter = "1 IEEEX1 1 0.02 48 0.05 1.2 0.4 9 -9 0.9 0.52 0.08 1.1 0 0 0 0 0 /\n"
    dae = dae_of(small_case(f"{GENROU}{exciter}1 TGOV1 1 0.05 0.45 1.1 0.1 2.2 7.3 0.3 /"))
    forward = (1 + 0.4 * s) / (1 + 1.2 * s) * 48 / (1 + 0.05 * s) / (0.9 + 0.52 * s)
    assert device_response(dae, "exciter.1:1", "exciter.1:1.vref", "gen.1:1.efd", s) == pytest.approx(
        forward / (1 + forward * 0.08 * s / (1 + 1.1 * s))
    )
    assert device_response(dae, "governor.1:1", "gen.1:1.omega", "gen.1:1.pm", s) == pytest.approx(
        -(1 + 2.2 * s) / (1 + 7.3 * s) / (1 + 0.45 * s) / 0.05 - 0.3
    )


def test_a_start_beyond_a_limit_is_named_and_the_limit_widened():
    notes = []
    dae = dae_of(small_case("1 GENCLS 1 4 0 /\n1 TGOV1 1 0.05 0.45 0.7 0.1 2.2 7.3 0 /"), notes)
    [note] = notes
    assert note.origin.line == 2
    assert all(part in note.message for part in ("governor.1:1", "VMAX = 0.7", "starts at 0.80", "widened"))
    assert dae.bounds(dae.z) == pytest.approx([0.1, value(dae, "governor.1:1.valve")])


def test_an_exciter_without_a_field_winding_is_left_out_aloud():
    notes = []
    dae = dae_of(small_case("1 GENCLS 1 4 0 /\n" + SEXS), notes)
    assert ["exciter.1:1 (SEXS) is left out" in note.message for note in notes] == [True]
    assert len(eigenvalues(dae)) == 2


@pytest.mark.parametrize(("treatment", "words"), [("load", "negative load"), ("source", "holds its voltage")])
def test_a_unit_without_a_record_is_named(treatment, words):
    notes = []
    dae = dae_of(small_case(""), notes, ["bus.1.v"], units_without_models=treatment)
    assert [words in note.message and "gen.1:1 (160.0 MW)" in note.message for note in notes] == [True]
    model = linearize(dae, [], ["load.3:1.q"])
    voltage_change = -model.C @ np.linalg.solve(model.A.toarray(), model.B.toarray())
    assert (abs(voltage_change.item()) < 1e-12) == (treatment == "source")


def test_a_grid_with_no_machine_is_refused():
    with pytest.raises(InputError, match="no running unit has a dynamic model"):
        dae_of(without(small_case(""), "gen.2:1"))


@pytest.mark.parametrize(("shares", "exponent"), [((1, 0, 0), 2), ((0, 1, 0), 1), ((0, 0, 1), 0)])
def test_loads_follow_their_voltage(shares, exponent):
    dae = dae_of(small_case(GENROU), outputs=["load.3:1.p", "load.3:1.q"], loads=shares)
    voltage = [dae.layout.place(f"bus.3.{part}") for part in ("v_re", "v_im")]
    z = dae.z.copy()
    z[voltage] *= 0.8
    assert dae.outputs(z) == pytest.approx(np.array([0.4, 0.1]) * 0.8**exponent)
    z[voltage] = 0
    assert np.isfinite(dae.f.jacobian(dae.size)(z).data).all()


def test_signals_start_as_the_power_flow_has_them():
    case = small_case(GENROU + SEXS)
    point = solve_power_flow(case, [])
    expected = {
        "bus.3.v": abs(point.voltage[2]),
        "bus.3.angle": np.angle(point.voltage[2]),
        "bus.1.p": 1.4,
        "bus.3.q": -0.1,
        "branch.1-3:1.p": branch_flows(point)[0][1].real,
        "branch.1-3:1.q_to": branch_flows(point)[1][1].imag,
        "gen.1:1.p": 1.6,
        "gen.1:1.pe": 0.8,
        "gen.1:1.H": 5.2,
        "coi.omega": 1,
    }
    dae = dae_of(case, outputs=[name.upper() for name in expected])
    assert dict(zip(dae.output_names, dae.outputs(dae.z), strict=True)) == pytest.approx(expected)


def test_an_unknown_signal_is_refused_with_the_nearest():
    with pytest.raises(InputError, match=r"nearest: gen\.1:1\.omega"):
        dae_of(small_case(GENROU), outputs=["gen.1:1.omgea"])


def test_an_added_device_acts_as_its_dyr_record_would():
    values = {"ta_tb": 0.15, "tb": 9, "k": 120, "te": 0.07, "emin": -4, "emax": 5.5}
    notes = []
    case = with_devices(
        small_case(f"{GENROU}1 SEXS 1 1 1 5 1 -9 9 /"), [AddedDevice("a", "sexs", "GEN.1:1", values)], notes
    )
    assert distance(eigenvalues(dae_of(case)), eigenvalues(dae_of(small_case(GENROU + SEXS)))) < 1e-10
    assert "replaces the SEXS" in notes[0].message


def test_a_device_on_a_bus_starts_idle_and_goes_by_its_own_name():
    case = with_devices(small_case(GENROU), [AddedDevice("svc", "PSAT_SVC1", "bus.3", {"K": 25})], [])
    dae = dae_of(case)
    assert value(dae, "device.svc.b") == pytest.approx(0, abs=1e-12)
    assert value(dae, "device.svc.vref") == pytest.approx(abs(solve_power_flow(case, []).voltage[2]))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"model": "TGOV"}, "nearest: TGOV1"),
        ({"at": "gen.1:2"}, r"nearest: gen\.1:1"),
        ({"at": "load.1:1"}, "cannot sit on"),
        ({"at": "bus.1"}, "needs a unit"),
        ({"parameters": {"R": 0.05}}, "needs values for T1, VMAX"),
        ({"parameters": {"VMAXX": 1}}, "nearest: VMAX"),
    ],
)
def test_a_wrong_added_device_is_refused(change, message):
    values = {"R": 0.05, "T1": 0.5, "VMAX": 1, "VMIN": 0, "T2": 2, "T3": 7}
    with pytest.raises(InputError, match=message):
        dae_of(with_devices(small_case(GENROU), [AddedDevice("g", "TGOV1", "gen.1:1", values)._replace(**change)], []))


def test_what_is_out_of_service_is_absent():
    case = small_case(GENROU + SEXS + "3 GENCLS 1 4 0 /")
    more = structs.replace(
        case,
        loads=(*case.loads, structs.replace(case.loads[1], name="load.3:2", p_mw=100, q_mvar=50, in_service=False)),
        generators=(*case.generators, Generator(name="gen.3:1", bus=3, p_mw=50, in_service=False)),
    )
    assert (eigenvalues(dae_of(more)) == eigenvalues(dae_of(case))).all()
