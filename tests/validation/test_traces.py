"""Simulations against the traces of other programs. `pytest -s` prints each measured error."""

from dataclasses import replace

import pytest
from msgspec import structs

from gridmodes.services.core import devices, edit
from gridmodes.services.core.added_devices import AddedDevice, with_devices
from gridmodes.services.core.assembly import ModelOptions
from gridmodes.services.integration.request import Change, Fault, Trip
from tests.validation import plant_traces
from tests.validation.traces import DEGREES, Column, Trace, errors

NPCC_UNITS = (
    "21:1 22:1 23:1 23:2 24:1 25:1 26:1 27:1 36:1 42:1 47:1 48:1 50:1 51:1 53:1 54:1 54:2 55:1 56:1 57:1 60:1 61:1 "
    "65:1 68:1 71:1 72:1 78:1 79:1 80:1 82:1 86:1 91:1 92:1 97:1 98:1 101:1 115:1 119:1 120:1 121:1 122:1 123:1 "
    "130:1 133:1 134:1 135:1 137:1 139:1"
)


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


def psat(test, branch):
    """PSAT's own run, in which the file's first line opens."""
    files, events = (f"{test}.m",), (Trip(1.0, f"branch.{branch}:1"),)
    columns = (Column(2, "gen.2:1.delta", 1e-3),)
    return Trace(folder="psat/traces", files=files, csv=f"{test}_delta.csv", events=events, columns=columns)


def hydro_unit(folder, *columns, **more):
    """A GENSAL with HYGOV at bus 2 of the four-bus system, when one circuit of line 1-4 opens."""
    files, events = ("TVC_System_32.raw", "TVC_System.dyr"), (Trip(1.0, "branch.1-4:1"),)
    return Trace(folder=f"psse/{folder}", files=files, csv="results_PSSe.csv", events=events, columns=columns, **more)


def as_power(trace, *columns):
    """The trace with the turbine's output divided by the speed, which is PSS/E's way and not GENROU's default."""
    return replace(trace, columns=columns, edit=lambda case: edit.apply(case, [], {"gen.*.power_input": 1}, []))


def with_esst1a(case):
    values = (1, 1, 0.01, 5, -5, 14.1421356, 20, 14.1421356, 20, 200, 0.1, 6.3, 2.1, 6, 0, 0.5, 0.01, 0.01, 0.01, 2.8)
    fields = dict(zip((field.name for field in devices.find("ESST1A").fields), values, strict=True))
    return with_devices(case, [AddedDevice("exciter", "ESST1A", "gen.2:1", fields)], [])


def dual_input(model, rest):
    """One machine with a stabilizer on an infinite bus, when its voltage reference steps."""
    return Trace(
        folder="psse/pss2a",
        files=("OMIB.raw",),
        dyr=f"""2 'GENCLS' 1 0 0 /
            1 'GENROU' 1 7 999 0.4 999 4 0 2.2 2.2 0.3 0.3 0.3 0.2 0 0 /
            1 'SEXS' 1 1 1 120 0.4 -10 10 /
            1 '{model}' 1 1 0 3 0 5 1 1.5 1.5 0 1.5 0 1.5 0.1875 1 0.5 0.1 2 0.59451 0.0447 0.59451 0.0447 {rest} /""",
        csv=f"../{model.lower()}/results_PSSe.csv",
        events=(Change(1.0, {"exciter.1:1.vref": 1.04691}),),
        columns=(Column(2, "gen.1:1.pe", 0.005), Column(3, "bus.1.v", 0.002), Column(4, "gen.1:1.omega", 1e-4)),
    )


TRACES = {
    "kundur": andes_fault("kundur", "kundur_full.dyr", "bus.8", "1:1 2:1 3:1 4:1"),
    "npcc": andes_fault("npcc", "npcc_full.dyr", "bus.2", NPCC_UNITS),
    # Machines
    "GENCLS": Trace(
        folder="psse/gencls",
        files=("OMIB.raw", "OMIB.dyr"),
        csv="Test01_delta.csv",
        events=(Trip(1.0, "branch.101-102:1"),),
        columns=(angle(),),
    ),
    "GENROU": three_buses("genrou", "ThreeBus_GENROU.dyr", "TEST_GENROU.csv", angle()),
    "GENROU unsaturated": three_buses("genrou", "ThreeBus_GENROU_NO_SAT.dyr", "TEST_GENROU_NO_SAT.csv", angle()),
    "GENROE": three_buses("genroe", "ThreeBus_GENROE.dyr", "TEST_GENROE.csv", angle()),
    "GENROE saturated": three_buses("genroe", "ThreeBus_GENROE_HIGH_SAT.dyr", "TEST_GENROE_HIGH_SAT.csv", angle()),
    "GENSAL": three_buses("gensal", "ThreeBus_GENSAL.dyr", "TEST_GENSAL.csv", angle()),
    "GENSAE": three_buses("gensae", "ThreeBus_GENSAE.dyr", "TEST_GENSAE.csv", angle()),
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
    "ESAC1A": three_buses("ac1a", "ThreeBus_ESAC1A.dyr", "TEST_ESAC1A.csv", angle(), Column(3, "bus.102.v", 0.002)),
    "EXAC1": hydro_unit(
        "exac1",
        Column(3, "bus.2.v", 0.001),
        Column(4, "bus.3.v", 0.001),
        Column(6, "gen.2:1.omega", 0.001, offset=1),
        Column(7, "exciter.2:1.ve", 0.05),
    ),
    "EXST1": hydro_unit(
        "exst1",
        Column(3, "bus.2.v", 0.001),
        Column(4, "bus.3.v", 0.001),
        Column(6, "gen.2:1.omega", 0.001, offset=1),
        Column(7, "gen.2:1.efd", 0.05),
    ),
    "ESST1A": hydro_unit(
        "esst1a",
        Column(2, "bus.2.v", 0.001),
        Column(3, "bus.3.v", 0.001),
        Column(4, "gen.2:1.omega", 0.001),
        Column(5, "gen.2:1.efd", 0.05),
        edit=with_esst1a,
    ),
    # Stabilizers
    "IEEEST": three_buses(
        "ieeest",
        "ThreeBus_IEEEST.dyr",
        "IEEEST_SEXS_RESULTS_NOFILT.csv",
        Column(2, "gen.102:1.efd", 0.01),  # 0.002 holds only with PSS/E's swing equation: see below
        Column(3, "bus.102.v", 0.002),
    ),
    "STAB1": Trace(
        folder="psse/stab1",
        files=("OMIB_SSS.raw", "OMIB_SSS.dyr"),
        csv="results_PSSe.csv",
        events=(Change(1.0, {"exciter.1:1.vref": 1.0472}),),
        edit=lambda case: structs.replace(case, frequency_hz=60.0),  # the trace swings as at 60 Hz; the RAW says 50
        columns=(
            Column(2, "bus.1.v", 0.001),
            Column(3, "gen.1:1.omega", 0.001, offset=1),
            Column(4, "gen.1:1.delta", 0.003, scale=DEGREES),
        ),
    ),
    "PSS2A": dual_input("PSS2A", "0.1 -0.1"),
    "PSS2B": dual_input("PSS2B", "1 1 0.00035 -0.00055 0.915 0.895 0.1 -0.1"),
    "PSS2C": dual_input("PSS2C", "1 1 0.00035 -0.00055 0.915 0.895 0.1 -0.1 1 1 0.895 0.885 1 1"),
    # Governors
    "TGOV1": three_buses("tgov1", "ThreeBus_TGOV1.dyr", "TEST_TGOV1.csv", angle()),
    "GAST": three_buses("gast", "ThreeBus_GAST.dyr", "GAST_TEST.csv", angle()),
    "HYGOV": three_buses(
        "hygov",
        "ThreeBus_HYGOV.dyr",
        "HYGOV_RESULTS.csv",
        Column(2, "bus.102.v", 0.001),
        angle(3),
        Column(4, "gen.102:1.omega", 1e-4, offset=1),
    ),
    "DEGOV": three_buses(
        "degov",
        "ThreeBus_DEGOV_nodelay.dyr",
        "degov_nodelay_speed_final.csv",
        Column(2, "gen.102:1.omega", 4.7e-5),
        step=1 / 960,
        spacing=1 / 240,
    ),
    "DEGOV with a dead time": three_buses(
        "degov",
        "ThreeBus_DEGOV_delay.dyr",
        "degov_delay_speed_final.csv",
        Column(2, "gen.102:1.omega", 3.1e-5),
        step=1 / 960,
        spacing=1 / 240,
    ),
    "multigen, unit trip": plant_traces.multigen("gen_trip_results.csv", "gen.102:SW"),
    "multigen, line trip": plant_traces.multigen("line_trip_results.csv", "branch.101-103:1"),
    # PSAT's machines
    "PSAT_SYN2": psat("Test01", "1-2"),
    "PSAT_SYN4": psat("Test02", "1-3"),
    "PSAT_SYN6": psat("Test03", "1-3"),
    "PSAT_SYN8": psat("Test04", "1-3"),
    # Loads, converters and compensators
    "constant power": three_buses(
        "load",
        "ThreeBus_GENROU.dyr",
        "constantpower.csv",
        Column(2, "bus.102.v", 0.002),
        Column(3, "bus.102.angle", 0.003, scale=DEGREES),
        Column(4, "bus.103.v", 0.002),
        Column(5, "bus.103.angle", 0.003, scale=DEGREES),
        options=ModelOptions(loads=(0, 0, 1)),
    ),
    "CSVGN1": plant_traces.CSVGN1,
    "REGCA1": plant_traces.plant_power("DEFAULT_FLAG", "DEFAULT_FLAGS"),
    "REPCA1, Fflag": plant_traces.plant_power("FREQ_FLAG", "FREQ_FLAG"),
    "REPCA1, RefFlag": plant_traces.plant_voltage("", ""),
    "REECB1, no VFLAG": plant_traces.plant_voltage("_no_V_FLAG", ""),
    "REECB1, QFLAG": plant_traces.plant_voltage("_Q_FLAG", "_Q_FLAG"),
}
TRACES |= {
    "GENROU, power input": as_power(TRACES["GENROU"], angle(tolerance=2e-4)),
    "IEEEST, power input": as_power(TRACES["IEEEST"], Column(2, "gen.102:1.efd", 0.002)),
    "PSS2C, power input": as_power(TRACES["PSS2C"], Column(2, "gen.1:1.pe", 0.002)),
    "multigen, power input": as_power(TRACES["multigen, unit trip"], Column(10, "gen.102:EG.omega", 1e-4, offset=1)),
}


@pytest.mark.parametrize("name", TRACES)
def test_follows_the_trace(name):
    measured = errors(TRACES[name])
    for column, error in measured.items():
        print(f"\n{name:20} {column.signal:24} {error:.1e} (allowed {column.tolerance:g})", end="")
    assert not {column.signal: error for column, error in measured.items() if not error <= column.tolerance}
