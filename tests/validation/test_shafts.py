"""Shafts: the First Benchmark against a second method, and five masses against PowerSimulationsDynamics.jl."""

import csv
import runpy

import numpy as np
import pytest
from scipy import linalg

from gridmodes.services.core.assembly.added_devices import AddedDevice, with_devices
from gridmodes.services.core.assembly.linearize import linearize
from gridmodes.services.core.base.diagnostics import InputError
from gridmodes.services.core.grid import edit
from gridmodes.services.ingestion.read import read_case
from gridmodes.services.integration.request import Change, Fault
from tests.grids import dae_of, distance, small_case
from tests.public_data import shared
from tests.services.core.eigen.systems import modes
from tests.services.integration.runs import MACHINE, example, run

THREE_BUSES = """
[buses]
number kind
1 swing
2 generator
3 generator
[branches]
from_bus to_bus r x
1 2 0.01 0.12
1 3 0.01 0.12
2 3 0.01 0.12
[loads]
bus p_mw q_mvar
1 150 80
2 170 70
3 50 30
[generators]
bus p_mw v_set x_source
1 0 1.02 5e-6
2 75 1.0142 1
3 75 1.0059 1
[GENCLS]
at=gen.1:1 H=0
[PSAT_SYN4]
at H D Xd Xq Xdp Xqp Td0p Tq0p
gen.2:1 3.148 2 1.3125 1.2578 0.1813 0.25 5.89 0.6
gen.3:1 3.01 0 1.3125 1.2578 0.1813 0.25 5.89 0.6
[PSAT_EXC2]
at VRMAX VRMIN KA TA KF TF KE TE TR AE BE
gen.2:1 5 -5 20 0.2 0.063 0.35 0.01 0.314 0.001 0.0039 1.555
gen.3:1 5 -5 20 0.2 0.063 0.35 0.01 0.314 0.001 0.0039 1.555
"""


def with_shaft(case, at, generator, **lists):
    values = {f"{name}{k}": x for name, each in lists.items() for k, x in enumerate(each, 1)}
    return with_devices(case, [AddedDevice("shaft", "SHAFT", at, values | {"generator": generator})], [])


def benchmark(xc, outputs=()):
    return dae_of(edit.apply(example("first-benchmark"), (), {"branch.3-4:1.x": -xc}, []), [], outputs, network=("*",))


@pytest.mark.parametrize("xc", [0.371, 0.1, 0.55])
def test_the_first_benchmark_has_the_eigenvalues_of_the_equivalent_circuits(xc):
    wanted = runpy.run_path(shared("tools/ssr_reference.py"))["eigenvalues"](xc)
    found = modes(linearize(benchmark(xc), []), all=True).values
    assert len(found) == len(wanted)
    assert distance(wanted, found) < 1e-7


def test_its_default_search_finds_and_labels_the_torsional_modes():
    found = modes(linearize(benchmark(0.371), []))
    hz = {kind: np.sort(found.values[np.array(found.kinds) == kind].imag) / (2 * np.pi) for kind in set(found.kinds)}
    assert hz["torsional"] == pytest.approx([15.71, 20.21, 25.55, 32.28, 47.46], abs=0.25)  # published, with no grid
    assert hz["network"] == pytest.approx([20.6], abs=0.1)
    assert hz["local"] == pytest.approx([1.69], abs=0.01)
    assert found.stable is False


@pytest.mark.parametrize(("hz", "xc"), [(15.71, 0.472), (20.21, 0.378), (25.55, 0.284), (32.28, 0.184)])
def test_each_torsional_mode_grows_fastest_at_its_own_compensation(hz, xc):
    def growth(xc):
        values = modes(linearize(benchmark(xc), []), all=True).values
        return values[abs(values.imag / (2 * np.pi) - hz) < 1].real.max()

    assert growth(xc - 0.002) < growth(xc) > growth(xc + 0.002)


def test_its_simulation_grows_at_the_rate_of_its_mode():
    dae = benchmark(0.472, ["shaft.1:1.torque3"])
    mode = modes(linearize(dae, []), rightmost=1).values[0]
    trajectory, _, _ = run(dae, Fault(0, "bus.4", 0.01, x=1e4), until=1.5, step=5e-4)
    swing = trajectory["shaft.1:1.torque3"] - trajectory["shaft.1:1.torque3"][0]
    period = 2 * np.pi / mode.imag
    early, late = (np.ptp(swing[(t - period < trajectory.t) & (trajectory.t <= t)]) for t in (1.5 - 6 * period, 1.5))
    assert np.log(late / early) / (6 * period) == pytest.approx(mode.real, rel=0.01)


def test_five_masses_have_the_modes_of_powersimulationsdynamics():
    rows = csv.DictReader(shared("data/psid/eigenvalues.csv").read_text().splitlines())
    wanted = [complex(float(row["real"]), float(row["imag"])) for row in rows if row["test"] == "test07"]
    case = with_shaft(
        read_case([("three.grid", THREE_BUSES.encode())], []),
        "gen.3:1",
        generator=4,
        H=[0.3348, 0.7306, 0.8154, 3.01, 0.0452],
        K=[33.07, 28.59, 44.68, 21.984],
        shares=[1],
        D=[0.518, 0.224, 0.224, 0, 0.145],
        mutual=[0.0518, 0.0224, 0.0224, 0.0145],
    )
    found = modes(linearize(dae_of(case), []), all=True).values
    assert len(found) == len(wanted)
    assert distance(wanted, found) < 1e-8


@pytest.mark.parametrize("power_input", [0, 1])
def test_a_stiff_shaft_is_one_mass_also_in_the_centre_of_inertia(power_input):
    one = edit.apply(example("two-area"), (), {"gen.1:1.H": 9, "gen.1:1.D": 3}, [])
    if power_input:
        one = edit.apply(small_case(MACHINE), (), {"gen.1:1.H": 9, "gen.1:1.D": 3, "gen.1:1.power_input": 1}, [])
    three = edit.apply(one, (), {"gen.1:1.H": 1, "gen.1:1.D": 50}, [])
    three = with_shaft(three, "gen.1:1", 2, H=[5, 3, 1], K=[1e6, 1e6], shares=[0.7, 0.3], D=[1, 0, 2])
    single, several = (linearize(dae_of(case, outputs=["coi.omega"]), [], ["gen.1:1.pm"]) for case in (one, three))
    slow, found = modes(single), modes(several, frequency_hz=(0, 2.5), damping_below=0.1)
    swings = slow.values[slow.values.imag > 0]
    assert distance(swings, found.values) < 1e-4
    assert {kind for kind in found.kinds if kind != "reference"} == {kind for kind in slow.kinds if kind != "reference"}
    gains = [m.C @ linalg.solve((2j * m.E - m.A).toarray(), m.B.toarray()) for m in (single, several)]
    assert gains[1] == pytest.approx(gains[0], rel=1e-4)


def test_a_machines_inertia_is_set_to_no_effect_under_a_shaft_and_a_warning_says_so():
    case, notes = with_shaft(example("two-area"), "gen.1:1", 2, H=[5, 3], K=[30], shares=[1]), []
    edit.apply(case, (), {"gen.*.H": 4, "gen.1:1.Xd": 1.9, "shaft.1:1.H1": 4}, notes)
    warning = "gen.1:1.H is set to no effect, since its shaft replaces it: set shaft.1:1.H1 and so on"
    assert [note.message for note in notes] == [warning]
    assert warning in run(dae_of(case), Change(0.001, {"gen.1:1.H": 4}), until=0.002, step=5e-4)[2]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"K": [19]}, "K needs 2 values above 0"),
        ({"K": [19, 3, 4]}, "K may have 2 values"),
        ({"H": [0.1, 0, 0.03]}, "H2 must be above 0"),
        ({"H": [0.1, -1, 0.03]}, "H2 .* must not be negative"),
        ({"shares": [0.5, 0.3]}, "sum to 0.8"),
        ({"generator": 4}, "from 1 to 3"),
        ({"H": []}, "H must list"),
    ],
)
def test_a_faulty_shaft_is_refused(change, message):
    data = {"generator": 2, "H": [0.09, 0.87, 0.03], "K": [19.3, 2.8], "shares": [1, 0, 0]} | change
    with pytest.raises(InputError, match=message):
        with_shaft(small_case(MACHINE), "gen.1:1", **data)
