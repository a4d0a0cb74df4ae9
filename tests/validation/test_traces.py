"""Simulations against the traces of other programs. `pytest -s` prints each measured error."""

import pytest

from gridmodes.services.integration.request import Fault, Trip
from tests.validation.traces import DEGREES, Column, Trace, errors


def three_buses(folder, dyr, csv, *columns, **more):
    """A machine at bus 102 of the three-bus system, when line 101-102 opens."""
    files, events = ("ThreeBusMulti.raw", *([dyr] if dyr else [])), (Trip(1.0, "branch.101-102:*"),)
    return Trace(folder=f"psse/{folder}", files=files, csv=csv, events=events, columns=columns, **more)


def angle(number=2, tolerance=0.003):
    return Column(number, "gen.102:1.delta", tolerance, scale=DEGREES)


def andes_fault(case, dyr, bus, units):
    return Trace(
        folder=f"cases/{case}",
        files=(f"{case}.raw", dyr),
        csv=f"../../andes/{case}_fault.csv",
        events=(Fault(1.0, bus, until=1.08, x=1e-4),),
        columns=tuple(Column(unit.replace(":", "_"), f"gen.{unit}.omega", 5e-5) for unit in units.split()),
        step=0.002,
        spacing=0.02,
    )


TRACES = {
    "kundur": andes_fault("kundur", "kundur_full.dyr", "bus.8", "1:1 2:1 3:1 4:1"),
    # Machines
    "GENCLS": Trace(
        folder="psse/gencls",
        files=("OMIB.raw", "OMIB.dyr"),
        csv="Test01_delta.csv",
        events=(Trip(1.0, "branch.101-102:1"),),
        columns=(angle(),),
    ),
    "GENROU": three_buses("genrou", "ThreeBus_GENROU.dyr", "TEST_GENROU.csv", angle()),
    # Exciters
    "SEXS": three_buses(
        "sexs",
        "ThreeBus_SEXS.dyr",
        "SEXS_RESULTS.csv",
        Column(2, "bus.102.v", 0.002),
        Column(3, "branch.101-103:*.p", 0.002, scale=0.01),
        Column(4, "branch.101-103:*.q", 0.002, scale=0.01),
        Column(7, "gen.102:1.efd", 0.002),
    ),
    # Stabilizers
    # Governors
    # Loads, converters and compensators
}


@pytest.mark.parametrize("name", TRACES)
def test_follows_the_trace(name):
    measured = errors(TRACES[name])
    for column, error in measured.items():
        print(f"\n{name:20} {column.signal:24} {error:.1e} (allowed {column.tolerance:g})", end="")
    assert not {column.signal: error for column, error in measured.items() if not error <= column.tolerance}
