"""The modes of PowerSimulationsDynamics.jl's tests 37 and 38: an induction motor beside a hydro unit."""

import csv

import numpy as np
import pytest

from gridmodes.services.core.devices.loads.motors import Cim5
from gridmodes.services.core.grid import edit
from gridmodes.services.core.modeling.library import Library, PythonModule
from gridmodes.services.core.symbolic.phasor import J
from gridmodes.services.ingestion.read import read_case
from tests.grids import dae_of, distance, eigenvalues
from tests.public_data import shared

UNITS = """1 'GENCLS' 1 0 0 /
2 'GENSAL' 1 8 999 999 3.5 4 2.1 2.1 0.4 0.4 0.1 0 0 /
2 'SEXS' 1 1 1 50 0.1 0 5 /
2 'HYGOV' 1 0.04 0.5 1 0.05 0.2 0.1 1 0 1 1 0 0 /
"""
MOTOR = "1 0.013 0.067 3.8 0.009 0.17 0 0 0 0 0 0 1000 0 1.5 0 0 0"
LOADING = {"gen.1:1.v_set": 1.04, "load.3:1.p_mw": 500, "load.3:1.q_mvar": 300, "shunt.3:1.b_mvar": 100}


def table(test):
    rows = csv.DictReader(shared("data/psid/eigenvalues.csv").read_text().splitlines())
    return np.array([complex(float(row["real"]), float(row["imag"])) for row in rows if row["test"] == test])


class WithStator(Cim5):
    """The same motor with a single cage, and with the stator's flux as a state."""

    model = "STATOR"

    def rotor(self, m, w, v, transient, turn):
        flux = m.phasor_state("flux", -J * v)
        current = (flux + J * transient) / w.Xp
        m.phasor_rate(flux, (v - current * w.Ra - J * flux) * m.site.omega_base)
        m.phasor_rate(transient, (J * current * (w.Xs - w.Xp) - transient) / w.Tp + turn * transient)
        return transient, current


def modes(motor):
    """With the mode at −1 of the exciter's lead-lag, whose lead equals its lag, and which the model leaves out."""
    files = [
        ("a.raw", shared("data/psse/exac1/TVC_System_32.raw").read_bytes()),
        ("a.dyr", f"{UNITS}3 {motor} /".encode()),
    ]
    case = read_case(files, [], library=Library((PythonModule(__name__),)))
    return np.append(eigenvalues(dae_of(edit.apply(case, [], LOADING, []))), -1)


@pytest.mark.parametrize("motor", [f"'CIM5BL' 1 {MOTOR} 2 0", f"'CIM6BL' 1 {MOTOR} 1 0 0 0 0 0"], ids=["CIM5", "CIM6"])
def test_the_motor_of_third_order(motor):
    ours, theirs = modes(motor), table("test38")
    assert distance(theirs, ours) < 1e-8
    assert distance(ours[ours.imag >= 0], theirs) < 1e-8


def test_the_motor_of_fifth_order_differs_by_its_stators_transients_alone():
    theirs = table("test37")
    assert 0.02 < distance(theirs[theirs.imag < 100], modes(f"'CIM5BL' 1 {MOTOR} 2 0")) < 0.03
    assert distance(theirs, modes(f"'STATOR' 1 {MOTOR} 2 0")) < 1e-6
