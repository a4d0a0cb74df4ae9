"""Governors against the transfer functions and limits of their published diagrams."""

from types import SimpleNamespace

import numpy as np
import pytest
from msgspec import structs

from gridmodes.services.core.assembly.linearize import linearize
from gridmodes.services.core.base.diagnostics import InputError
from gridmodes.services.core.grid.case import Generator
from gridmodes.services.core.modeling.library import INSTALLED
from gridmodes.services.ingestion.formats.psse.dyr import read_dyr
from gridmodes.services.integration.request import Change
from tests.grids import dae_of, device_response, distance, eigenvalues, small_case, value
from tests.services.core.devices.records import FREQUENCIES, at, case_with, run, sample

MACHINE = "1 'GENCLS' 1 4.1 1.5 /\n"
PM, PREF = "gen.1:1.pm", "governor.1:1.pref"
HEAVY = sample("GENCLS", H=1e9)  # keeps its speed, so that a governor is seen in open loop


def started(record, notes=None):
    return dae_of(case_with(sample("GENCLS"), record), notes)


def response(dae, s, signal="gen.1:1.omega", output=PM):
    return device_response(dae, "governor.1:1", signal, output, s)


def tgov1d(p, s, pm):
    return -p.Trate / 200 * ((1 + s * p.T2) / (1 + s * p.T1) / (1 + s * p.T3) / p.R + p.Dt)


def ieeeg1(p, s, pm, shares=("K1", "K3", "K5", "K7")):
    stages = np.cumprod([1 / (1 + s * T) for T in (p.T4, p.T5, p.T6, p.T7)])
    return -p.K * (1 + s * p.T2) / (1 + s * p.T1) / (1 + s * p.T3) * (stages @ [getattr(p, name) for name in shares])


def ieesgo(p, s, pm):
    turbine = (1 - p.K2 + p.K2 / (1 + s * p.T5) * (1 - p.K3 + p.K3 / (1 + s * p.T6))) / (1 + s * p.T4)
    return -p.K1 * (1 + s * p.T2) / (1 + s * p.T1) / (1 + s * p.T3) * turbine


def gast(p, s, pm):
    return -1 / (p.R * (1 + s * p.T1) * (1 + s * p.T2)) - p.Dturb


def hygov(p, s, pm):
    gate = pm / p.At + p.qNL
    controller = (1 + s * p.Tr) / (p.Rtemp * p.Tr * s * (1 + s * p.Tf))
    water = p.At * (1 - (gate - p.qNL) * p.Tw * s) / (1 + gate * p.Tw * s / 2)
    return -controller / (1 + p.R * controller) / (1 + s * p.Tg) * water - p.Dturb * gate


def degov(p, s, pm):
    box = (1 + s * p.T3) / (1 + s * p.T1 + s * s * p.T1 * p.T2)
    return -box * p.K * (1 + s * p.T4) / (s * (1 + s * p.T5) * (1 + s * p.T6))


def ggov1_parts(p, s):
    pid = p.Kpgov + p.Kigov / s + p.Kdgov * s / (1 + s * p.Tdgov)
    actuator = 1 / (1 + s * p.Tact)
    valve = actuator * pid / (1 + p.R * pid * {-1: actuator, -2: 1}.get(p.Rselect, 0))
    return valve, p.Kturb * (1 + s * p.Tc) / (1 + s * p.Tb)


def ggov1(p, s, pm):
    size, (valve, turbine) = p.Trate / 200 or 1, ggov1_parts(p, s)
    return size * (turbine * (p.Flag * (pm / size / p.Kturb + p.Wfnl) - valve) - max(p.Dm, 0))


@pytest.mark.parametrize(
    ("formula", "changes"),
    [
        (tgov1d, {}),
        (ieeeg1, {}),
        (ieeeg1, {"T1": 0, "T2": 0, "T3": 0, "T6": 0}),
        (ieesgo, {}),
        (ieesgo, {"T3": 0, "T5": 0}),
        (gast, {}),
        (hygov, {}),
        (hygov, {"Tf": 0, "Tg": 0, "Tw": 0}),
        (degov, {}),
        (degov, {"T2": 0, "T5": 0}),
        (ggov1, {}),
        (ggov1, {"Rselect": 0, "Flag": 0, "Trate": 0, "Dm": -2}),
        (ggov1, {"Rselect": -1, "Kpgov": 0}),
        (ggov1, {"Rselect": -2, "Kigov": 0, "Tact": 0}),
    ],
)
def test_its_response_to_the_speed_is_the_published_one(formula, changes):
    record = sample(formula.__name__.upper(), **changes)
    dae, p = started(record), SimpleNamespace(**record.parameters)
    for s in FREQUENCIES:
        assert response(dae, s) == pytest.approx(formula(p, s, value(dae, PM)), rel=1e-9)


def test_ggov1_droops_with_the_electrical_power():
    dae, p = started(sample("GGOV1")), SimpleNamespace(**sample("GGOV1").parameters)
    for s in FREQUENCIES:
        expected = -np.prod(ggov1_parts(p, s)) * (p.R + p.Kimw / s) / (1 + s * p.Tpelec)
        assert response(dae, s, "gen.1:1.pe") == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(("model", "field"), [("GGOV1", "Teng"), ("DEGOV", "TD")])
def test_an_engines_dead_time_is_a_delay_of_the_linear_model(model, field):
    plain, delayed = (linearize(started(sample(model, **{field: tau})), []) for tau in (0, 0.07))
    (term,) = delayed.delayed
    assert (term.name, term.tau) == ("governor.1:1", 0.07)
    for s in FREQUENCIES:
        ratio = np.linalg.det((s * delayed.E - delayed.A - term.A).toarray()) / np.linalg.det(
            (s * plain.E - plain.A).toarray()
        )
        assert abs(ratio) == pytest.approx(1)


def test_a_diesel_gives_the_same_torque_whatever_its_machine_takes():
    torque, power = (dae_of(case_with(sample("GENROU", power_input=k), sample("DEGOV"))) for k in (0, 1))
    assert distance(eigenvalues(torque), eigenvalues(power)) < 1e-9


def test_a_cross_compound_turbine_drives_two_units():
    fractions = {"K1": 0.2, "K2": 0.05, "K3": 0.3, "K4": 0.1, "K5": 0.06, "K6": 0.17, "K7": 0.04, "K8": 0.08}
    governor = structs.replace(sample("IEEEG1", JBUS=1, PMAX=2, **fractions), links={"M": "L"})
    second = structs.replace(sample("GENCLS"), name="gen.1:L", at="gen.1:L")
    case = case_with(sample("GENCLS"), governor)
    unit = Generator(name="gen.1:L", bus=1, p_mw=60, v_set=1.03, base_mva=120, x_source=0.3)
    dae = dae_of(structs.replace(case, generators=(*case.generators, unit), devices=(*case.devices, second)))
    p, valve = SimpleNamespace(**governor.parameters), value(dae, PM) / 0.6
    for s in FREQUENCIES:
        expected = ieeeg1(p, s, None, ("K2", "K4", "K6", "K8")) * 0.5 / (0.4 * valve)
        assert response(dae, s, output="gen.1:l.pm") == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("model", ["TGOV1D", "IEEEG1", "IEESGO", "GAST", "HYGOV", "GGOV1"])
def test_pref_is_a_power_on_the_machines_base(model):
    record = sample(model, **({"Kimw": 0} if model == "GGOV1" else {}))
    trajectory = run(case_with(sample("GENCLS", D=30), record), [PM], 300, Change(0, {PREF: -0.05}, True), step=0.1)
    assert trajectory[PM][-1] - trajectory[PM][0] == pytest.approx(-0.05, rel=0.01)


def test_a_deadband_of_no_width_changes_no_eigenvalue():
    """Pitfall 8."""
    data = "1 0.05 0.4 1.1 0.1 2.1 7.3 0.3"
    plain, banded = (
        dae_of(small_case(MACHINE + text)) for text in (f"1 'TGOV1' {data} /", f"1 'TGOV1D' {data} 0 0 0 /")
    )
    assert len(eigenvalues(plain)) == len(eigenvalues(banded)) == 4
    assert distance(eigenvalues(plain), eigenvalues(banded)) < 1e-12


def settled_power(dae, slip):
    """The change of a TGOV1's output once its states have settled at another speed."""
    z, own = dae.z.copy(), [dae.layout.place(name) for name in ("governor.1:1.valve", "governor.1:1.reheater", PM)]
    z[dae.layout.place("gen.1:1.omega")] += slip
    z[own] -= np.linalg.solve(dae.f.jacobian(dae.size)(z).toarray()[np.ix_(own, own)], dae.f(z)[own])
    return z[own[-1]] - value(dae, PM)


@pytest.mark.parametrize(
    ("model", "rest", "slip", "change"),
    [
        ("TGOV1", "0", 0.001, -0.02),
        ("TGOV1", "0.5", 0.001, -0.0205),
        ("TGOV1D", "0 0 0 0", 0.001, -0.02),
        ("TGOV1D", "0.5 0 0 0", 0.001, -0.0205),
        ("TGOV1D", "0.5 0 0 0", 0, 0),
        ("TGOV1D", "0 0.0006 -0.0004 0", 0.0005, 0),
        ("TGOV1D", "0 0.0006 -0.0004 0", 0.001, -0.008),
        ("TGOV1D", "0 0.0006 -0.0004 0", -0.001, 0.012),
    ],
)
def test_droop_and_damping_act_on_the_deviation_of_the_speed(model, rest, slip, change):
    """Pitfalls 8 and 9."""
    dae = dae_of(small_case(f"{MACHINE} 1 '{model}' 1 0.05 0.4 1.1 0.1 2.1 7.3 {rest} /"))
    assert settled_power(dae, slip) == pytest.approx(change, abs=1e-12)


def test_a_start_beyond_a_limit_is_reported_with_both_values():
    """Pitfall 13."""
    notes, case = [], small_case(MACHINE + "1 'TGOV1' 1 0.05 0.4 0.8 0.1 2.1 7.3 0 /", p_mw=180)
    lossless = tuple(structs.replace(unit, r_source=0.0) for unit in case.generators)
    dae_of(structs.replace(case, generators=lossless), notes)
    (note,) = (note for note in notes if "governor.1:1 (TGOV1)" in note.message)
    assert "starts at 0.9, beyond its upper limit VMAX = 0.8; the limit is widened" in note.message
    assert note.origin.line == 2


@pytest.mark.parametrize("record", [sample("GAST", AT=0.7), sample("GGOV1", Ldref=0.7)], ids=["GAST", "GGOV1"])
def test_a_start_beyond_the_load_limit_is_reported_and_leaves_the_governor_in_control(record):
    notes = []
    dae = started(record, notes)
    assert any("load starts at" in note.message for note in notes)
    assert response(dae, 1j) == pytest.approx(response(started(sample(record.model)), 1j))


@pytest.mark.parametrize(
    ("record", "limit"), [(sample("GAST", AT=0.9), 0.9), (sample("GGOV1", Ldref=0.9, Kimw=0), 0.9 * 190 / 200)]
)
def test_a_gas_turbine_settles_at_its_load_limit(record, limit):
    trajectory = run(case_with(HEAVY, record), [PM], 100, Change(0, {PREF: 1.2}), step=0.05)
    assert trajectory[PM][-1] == pytest.approx(limit, abs=1e-4)


@pytest.mark.parametrize(
    ("record", "state", "move", "rate"),
    [
        (sample("IEEEG1"), "valve", 0.2, 0.3),
        (sample("IEEEG1"), "valve", -0.5, -0.45),
        (sample("HYGOV", VELM=0.01), "desired_gate", -0.5, -0.01),
        (sample("GGOV1"), "valve", -0.5, -0.13),
        (sample("GGOV1", Aset=0.004), "last_order", 0.5, 0.04),
    ],
)
def test_a_large_step_is_followed_at_the_limiting_rate(record, state, move, rate):
    signal = f"governor.1:1.{state}"
    trajectory = run(case_with(HEAVY, record), [signal], 0.2, Change(0, {PREF: move}, relative=True))
    assert (at(trajectory, signal, 0.2) - at(trajectory, signal, 0.1)) / 0.1 == pytest.approx(rate, rel=1e-4)


@pytest.mark.parametrize(
    "record",
    [
        sample("GGOV1"),
        sample("GGOV1", db=0.001, Kimw=0),
        sample("GGOV1", Kigov=0, Kiload=0),
        sample("GGOV1", Kpload=0, Ta=0),
        sample("IEEEG1", K=0),
        sample("IEESGO", K1=0),
        sample("HYGOV", Tf=0),
        sample("DEGOV", K=0),
    ],
    ids=lambda record: record.model,
)
def test_idle_parts_leave_no_zero_eigenvalue(record):
    assert np.abs(eigenvalues(started(record))).min() > 1e-3


def test_a_hydro_turbine_starts_with_its_gate_shut():
    dae = dae_of(case_with(sample("GENCLS"), sample("HYGOV", qNL=0), p_mw=0))
    assert value(dae, "governor.1:1.gate") < 1e-3
    assert eigenvalues(dae).real.max() < 0


def test_fields_are_read_by_their_position():
    """Pitfall 21."""
    text = "\n1 'HYGOV' 1 0.05 0.3 5.0 0.06 0.5 0.2 1.0 0.0 1.25 1.2 0.4 0.08 /"
    (record,) = read_dyr("a.dyr", text, [])
    assert [record.parameters[name] for name in ("R", "Rtemp", "Tr", "Tw", "qNL")] == [0.05, 0.3, 5.0, 1.25, 0.08]
    for wrong, count in ((text.replace("0.08", ""), 11), (text.replace("/", "1 /"), 13)):
        with pytest.raises(InputError, match=f"line 2.*12 values.*has {count}"):
            read_dyr("a.dyr", wrong, [])


@pytest.mark.parametrize(
    ("changes", "doubt"), [({"K1": 0.52}, "add up to 1.3"), ({"K2": 0.1}, "ignored"), ({"JBUS": 3}, "not driven")]
)
def test_doubtful_steam_fractions_are_named(changes, doubt):
    model = INSTALLED.find("IEEEG1")
    assert not model.doubts(sample("IEEEG1").parameters)
    assert doubt in model.doubts(sample("IEEEG1", **changes).parameters)[0]


@pytest.mark.parametrize(("T3", "rate", "warns"), [(0, 0.1, True), (0, 99, False), (0.2, 0.1, False)])
def test_a_rate_limit_that_is_lost_with_its_time_constant_gets_a_warning(T3, rate, warns):
    governor = f"1 IEEEG1 1 0 0 20 0 0 {T3} {rate} {-rate} 1 0 0.3 1 {'0 ' * 10}/"
    dae_of(small_case(f"1 GENCLS 1 4 0 /\n{governor}"), notes := [])
    assert any("'valve' has no time constant, so its rate is not limited" in note.message for note in notes) == warns
