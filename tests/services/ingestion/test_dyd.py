"""PSLF's dynamic data, against the same data in DYR files and against the same units on other bases."""

from collections import Counter

import numpy as np
import pytest
from msgspec import structs
from pytest import approx

from gridmodes.services.core.base.diagnostics import InputError
from gridmodes.services.core.modeling.library import INSTALLED
from gridmodes.services.ingestion.formats.pslf.forms import FORMS
from tests.grids import dae_of, eigenvalues
from tests.public_data import shared
from tests.services.ingestion.pslf_samples import DYD, bus, epc, unit
from tests.services.ingestion.samples import read, read_paths

NETWORK = epc(
    bus=[bus(1, kind=0), bus(2, kind=2)],
    generator=[unit(1), unit(2, p=120)],
    load=[
        '1 " " 230 "1" : 1 150 30 0 0 0 0 1 1',
        '1 " " 230 "2" : 1 9 3 0 0 0 0 1 4',
        '2 " " 230 "1" : 1 9 3 0 0 0 0 3 1',
    ],
)
ROTOR = "8 0.03 0.4 0.05 {H} 0 {X} 0.04 0.22"
MACHINE = ROTOR.format(H=6.5, X="1.8 1.7 0.3 0.55 0.25 0.2")
GRID = 'gencls 1 "" 230 "1" : #9 0 0\n'


def record(model, values, at=2):
    return f'{model} {at} "BUS {at}" 230 "1 " : #9 {values}\n'


def devices(notes=None, **files):
    return {device.name: structs.replace(device, origin=None) for device in read(notes, epc=NETWORK, **files).devices}


def modes(dyd):
    return np.sort_complex(eigenvalues(dae_of(read(epc=NETWORK, dyd=GRID + dyd))).round(9))


def test_illinois200_has_the_modes_of_its_dyr_file_with_the_same_models():
    """The DYD file lacks the exciters, and adds a model of the loads."""
    network, dyd, twin, dyr = (shared(f"data/pslf/illinois200.{ending}") for ending in ("epc", "dyd", "raw", "dyr"))
    records = "/".join(text for text in dyr.read_text().split("/") if "SEXS" not in text)
    loads = "0 'IEELAL' * 1 0 0 1 0 0 0 0 1 0 0 2 0 0 /\n"
    ours, theirs = (
        eigenvalues(dae_of(c)) for c in (read_paths(network, dyd), read(raw=twin.read_text(), dyr=loads + records))
    )
    assert len(ours) == len(theirs) > 250
    assert abs(ours[:, None] - theirs).min(axis=1).max() < 1e-3


def test_texas7k_loads_whole_and_has_the_values_of_its_dyr_file():
    network, dyd, dyr = (shared(f"data/large/texas7k.{ending}") for ending in ("raw", "dyd", "dyr"))
    both = read_paths(network, dyd), read_paths(network, dyr)
    ours, theirs = ({device.name: device for device in case.devices} for case in both)
    assert {ours.pop(name).model for name in ours.keys() - theirs.keys()} == {"ZIP", "WTDTA1"}
    assert ours.keys() == theirs.keys()
    differing = Counter(
        (device.model, field)
        for name, device in ours.items()
        for field, value in device.parameters.items()
        if abs(value - theirs[name].parameters[field]) > 1e-5
    )
    assert set(differing) == {
        *(("HYGOV", field) for field in ("At", "Dturb")),  # mwcap is the machine's base, rounded
        *(("REPCA1", field) for field in ("BUSR", "dbd1", "dbd2")),  # its own bus by number; a deadband on one side
        *(("WTTQA1", field) for field in ("Kpp", "Kip")),  # both files have them in PSLF's order
        *(("PLNTBU1", field) for field in ("FROM", "TO")),  # the DYR file has the branch the other way
        ("REGCA1", "Accel"),  # unused
    }


def test_a_record_is_that_of_a_dyr_file_and_gives_its_unit_a_base():
    case = read(epc=epc(), dyd=DYD)
    twin = read(epc=epc(), dyr="1 'GENROU' 1 8 0.03 0.4 0.05 6.5 0.1 1.8 1.7 0.3 0.55 0.25 0.2 0.04 0.22 /")
    assert [device.name for device in case.devices] == ["gen.1:1", "governor.1:1"]
    assert case.devices[0].parameters == twin.devices[0].parameters
    assert (case.generators[0].base_mva, case.generators[0].r_source) == (250, 0.003)


GOVERNORS = {
    "tgov1": "0.05 0.5 1.1 0 2.1 7 0.3",
    "gast": "0.05 0.4 0.1 3 1.2 2 1.1 -0.1 0.3",
    "hygov": "0.05 0.4 6 0.05 0.4 0.2 1 0 1.3 1.2 0.5 0.08",
    "ieeeg1": "20 0.2 0.1 0.3 0.4 -0.4 1.1 0 0.3 0.3 0 6 0.7 0 0 0 0 0 0 0",
    "ggov1": "0.04 1 1 0.05 -0.05 10 2 0 1 1 0.15 0.5 1.5 0.2 0.1 0 1 0 3 2 0.7 1 0.2 0.1 -0.1 0 0 0.01 10 0.1",
}


@pytest.mark.parametrize("governor", GOVERNORS)
def test_the_modes_do_not_depend_on_the_base_that_a_unit_is_given_on(governor):
    turbine = record(governor, f"mwcap=160 {GOVERNORS[governor]}")
    on_160 = record("genrou", f"mva=160 {MACHINE} 0.004")
    on_320 = record("genrou", f"mva=320 {ROTOR.format(H=3.25, X='3.6 3.4 0.6 1.1 0.5 0.4')} 0.008")
    expected = modes(on_160 + record(governor, GOVERNORS[governor]))
    assert modes(on_320 + turbine) == approx(expected, abs=1e-6)
    assert modes(on_320 + record(governor, GOVERNORS[governor])) != approx(expected, abs=1e-3)


def test_a_turbines_limits_are_on_its_rating():
    governor = devices(dyd=record("genrou", f"mva=200 {MACHINE}") + record("tgov1", "mwcap=150 0.05 0.5 1 0.2 2 7"))
    assert [governor["governor.2:1"].parameters[limit] for limit in ("VMAX", "VMIN")] == approx([0.75, 0.15])


def test_a_cross_compound_turbine_is_rated_for_both_machines():
    turbine = f'ieeeg1 2 "" 20 "1" 1 "" 20 "1" : #9 {GOVERNORS["ieeeg1"]}\n'
    machines = record("genrou", f"mva=200 {MACHINE}") + record("genrou", f"mva=100 {MACHINE}", at=1)
    governor = devices(dyd=machines + turbine)["governor.2:1"]
    assert (governor.parameters["JBUS"], governor.links["M"], governor.parameters["K"]) == (1, "1", 30)


def test_a_drive_train_rings_as_its_masses_and_spring_do():
    """The modes of 2·Ht·ωt' = −k·δ and 2·Hg·ωg' = k·δ, with δ' = ωt − ωg."""
    converter = record("regc_a", "mva=200 1 10 0.9 0.5 1.22 1.2 0.8 0.4 -1.3 0.7 0.02 0.02 0 0")
    train = devices(dyd=converter + record("wtgt_a", "100 4 0.7 1.5 125 1"))["drivetrain.2:1"].parameters
    ringing = max(np.linalg.eigvals([[0, 0, -125 / 8], [0, 0, 125 / 1.4], [1, -1, 0]]).imag) / (2 * np.pi)
    assert train == approx({"H": 2.35, "DAMP": 0, "Htfrac": 4 / 4.7, "Freq1": ringing, "Dshaft": 0.75})


def test_a_machines_compensation_gives_the_modes_of_ieees_compensator():
    exciter = record("sexs", "0.1 10 100 0.05 -5 5")
    plain = record("genrou", MACHINE) + exciter
    twin = eigenvalues(dae_of(read(epc=NETWORK, dyd=GRID + plain, dyr="2 'IEEEVC' 1 0 0.06 /")))
    compensated = modes(record("genrou", f"{MACHINE} 0 0 -0.06") + exciter)
    assert compensated == approx(np.sort_complex(twin.round(9)))
    assert compensated != approx(modes(plain), abs=1e-3)
    devices(notes := [], dyd=record("genrou", f"{MACHINE} 0 0 -0.06"))
    assert any("a negative xcomp is taken to give a droop: gen.2:1" in note.message for note in notes)


def test_meters_and_relays_do_not_keep_a_file_from_being_read():
    case = read(epc=epc(), dyd=DYD + record("lhvrt", "1 2 3", at=1) + 'imetr 1 "" 230 2 "" 230 "1" 1 : #9 0\n')
    assert [record.model for record in case.protection] == ["VMETA", "LHVRT", "IMETR"]


def test_a_classical_machine_swings_behind_the_reactance_of_its_record():
    case = read(
        epc=epc(bus=[bus(1, 0), bus(2, 2)], generator=[unit(1), unit(2)]),
        dyd=record("gencls", "0 0 0 0", at=1) + record("gencls", "mva=50 4 0 0 0.2"),
    )
    assert max(eigenvalues(dae_of(case)).imag) == approx(np.sqrt(120 * np.pi / (0.1 + 0.4) / (2 * 4 * 0.5)))


TWINS = """\
gentpf 7 .03 .6 .05 4 0 1.8 1.7 .3 .5 .23 .26 .15 .1 .4 0 0 0 1
    'GENTPF' 1 7 .03 .6 .05 4 0 1.8 1.7 .3 .5 .23 .26 .15 .1 .4
gentpj 7 .03 .6 .05 4 0 1.8 1.7 .3 .5 .23 .26 .15 .1 .4 0 0 0 1 .08
    'GENTPJ' 1 7 .03 .6 .05 4 0 1.8 1.7 .3 .5 .23 .26 .15 .1 .4 .08
sexs .1 10 100 .05 -5 5 .08 0 -4 6 0
    'SEXS' 1 .1 10 100 .05 -4 5
exst1 .01 9 -8 1 10 200 .02 7 -6 .1 .03 1.5 2 3 5 -4 0 2.8 4.5
    'ESST1A' 1 1 1 .01 9 -8 1 10 2 3 200 .02 5 -4 7 -6 .1 .03 1.5 4.5 2.8
esst1a .01 9 -8 1 10 200 .02 7 -6 .1 .03 1.5 2 3 5 -4 2.8 4.5 2 1
    'ESST1A' 1 2 2 .01 9 -8 1 10 2 3 200 .02 5 -4 7 -6 .1 .03 1.5 4.5 2.8
esac7b .02 4 3 .5 .1 6 -5 60 50 1 -.9 4.9 10 1.1 7 0 1.2 .2 .03 .21 .3 .4 1.5 6 .4 4.5 .07 0
    'AC7B' 1 .02 4 3 .5 .1 6 -5 60 50 1 -.9 4.9 10 .21 .3 .4 1.5 .2 .03 1.2 1.1 7 0 6 .4 4.5 .07
exac1 0 2 1 400 .02 9 -8 .8 .03 1 .2 .4 1 3 .03 4 .1 7 -9
    'EXAC1' 1 0 2 1 400 .02 7 -8 .8 .03 1 .2 .4 1 3 .03 4 .1
gast .05 .4 .1 3 1.2 2 1.1 -.1 .3 0 99 99 10 99 0 1 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0
    'GAST' 1 .05 .4 .1 3 1.2 2 1.1 -.1 .3
pss2a 1 0 3 0 10 9 8 0 .02 7 .9 1.1 1 .5 .1 1 5 20 .2 .03 .3 .04 .1 -.05
    'PSS2A' 1 1 0 3 0 5 1 10 9 .02 8 0 7 .9 1.1 .5 .1 20 .2 .03 .3 .04 .1 -.05
pss2b 1 0 3 0 .6 -.7 10 9 2 -3 8 0 .02 7 .9 1.1 .5 .1 1 5 20 .2 .03 .3 .04 .4 .05 .1 -.05
    'PSS2B' 1 1 0 3 0 5 1 10 9 .02 8 0 7 .9 1.1 .5 .1 20 .2 .03 .3 .04 .4 .05 .6 -.7 2 -3 .1 -.05
reec_b 0 .9 1.1 .02 -.05 .06 2 1.2 -1.3 1 .03 .4 -.5 1.15 .85 .1 .2 5 40 .04 9 -8 1 0 1.3 .05 0 1 1 0
    'REECB1' 1 0 0 1 1 0 .9 1.1 .02 -.05 .06 2 1.2 -1.3 1 .03 .4 -.5 1.15 .85 .1 .2 5 40 .04 9 -8 1 0 1.3 .05
""".splitlines()


@pytest.mark.parametrize(
    ("ours", "twin"), list(zip(TWINS[::2], TWINS[1::2], strict=True)), ids=lambda text: text.split()[0]
)
def test_a_form_that_differs_is_mapped(ours, twin):
    machine = f"2 'GENROU' 1 {MACHINE} /\n"
    assert devices(dyr=machine, dyd=record(*ours.split(maxsplit=1))) == devices(dyr=f"{machine}2 {twin} /")


@pytest.mark.parametrize("name", FORMS)
def test_a_form_speaks_of_its_own_values_and_its_models_fields(name):
    form = FORMS[name]
    known = {*form.names, *form.derive(form.completed({}))}
    assert len(set(form.names)) == len(form.names)
    assert {*form.needs, *form.ignores, *form.absent, *form.on_rating.replace("/", "").split()} <= known
    assert INSTALLED.find(form.model)


def test_a_model_that_differs_or_is_lacking_is_refused_by_name():
    others = record("exdc2", "0 " * 16) + record("ieeest", "1 " * 19 + "0.1") + record("hyg3", "1", at=1)
    with pytest.raises(InputError, match=r"unknown models: PSLF EXDC2 \(1 record\), IEEEST with tdelay .*, HYG3"):
        devices(dyd=record("genrou", MACHINE) + others)
    assert list(devices(dyd=record("genrou", MACHINE) + others, unknown_models=["pslf *", "IEEEST*", "hyg3"])) == [
        "gen.2:1"
    ]


def test_what_is_not_used_is_noted():
    notes = []
    turbine = record("ieeeg1", GOVERNORS["ieeeg1"] + " 0 0 0.001")
    devices(notes, dyd=record("genrou", f"{MACHINE} 0 0 0 0 7") + turbine + record("exst4b", "1 " * 17))
    found = "\n".join(note.message for note in notes)
    assert "genrou at bus 2 has more than its 18 values, and 7 is not used" in found
    assert "db2 of ieeeg1 is not used" in found
    assert "the order of exst4b's values is not confirmed" in found


def test_netted_units_and_models_out_of_service_are_left_out():
    models = record("genrou", MACHINE) + record("tgov1", GOVERNORS["tgov1"]) + record("genrou", MACHINE, at=1)
    text = f'netting\n1 "BUS 1" 230\nmodels\n{models}list of out of service models\ntgov1 2 "" 230 "1" : 0\n'
    assert list(devices(dyd=text)) == ["gen.2:1"]


def test_a_load_takes_the_narrowest_record_that_covers_it():
    text = (
        record("blwscc", "0 0 0 0 1 1", at=1)
        + record("wlwscc", "1 1 0 0 0 0")
        + record("zlwscc", "0.2 0.1 0.3 0.9 0.5 0 0 0 0 0", at=4)
        + record("alwscc", "0 1 1 0 0 0 0 0 1.5 -1", at=3)
    )
    loads = devices(dyd=text)
    assert list(loads["load.1:1"].parameters.values()) == [0, 0, 1, 0, 0, 1]
    assert list(loads["load.1:2"].parameters.values()) == approx([0.2, 0.3, 0.5, 0.1, 0.9, 0])
    assert loads["load.2:1"] == devices(dyr="2 'IEELBL' 1 0 1 0 1 0 0 1.5 -1 2 1 0 2 1 0 /")["load.2:1"]


def test_with_a_fourth_term_only_that_follows_the_frequency():
    load = devices(dyd=record("blwscc", "0 1 0 0 0.6 0 0.4 0 2 5"))["load.2:1"].parameters
    assert (load["a3"], load["a7"], load["a8"]) == approx((1, 0.8, 0))


@pytest.mark.parametrize(
    "saved",
    [
        DYD.upper(),
        DYD.replace(" /\n", "\n"),
        DYD.replace("mva=", "mva = ").replace("\n", "\r\n\r\n"),
        DYD + "end\nnotes",
    ],
    ids=range(4),
)
def test_a_file_saved_another_way_has_the_same_records(saved):
    assert devices(txt=saved) == devices(dyd=DYD)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (DYD.replace("0.55", "0.5S"), "line 6: lpq of genrou at bus 1 must be a finite number, not '0.5S'"),
        (DYD.replace('"tppdo"', '"tpqo"'), 'line 5: genrou at bus 1 has "tpqo" in the place of tppdo'),
        (DYD.replace("mwcap", "mwcp"), "line 7: .* only mva= and mwcap="),
        (record("genrou", "8 0.03"), "line 1: genrou at bus 2 takes 14 values at least, but has 2"),
        (DYD.replace(" : #9 mwcap", " mwcap"), "line 7: a record has the shape"),
        (record("wlwscc", "0 1 0 0 0 0"), "line 1: p1 to p4 .* sum to 0"),
    ],
    ids=range(6),
)
def test_a_fault_is_named_with_its_line(text, message):
    with pytest.raises(InputError, match=message):
        devices(dyd=text)
