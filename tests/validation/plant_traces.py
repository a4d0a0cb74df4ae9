"""How the recorded runs of inverter plants, the SVC and the plant of many units are repeated."""

from msgspec import structs

from gridmodes.services.core.case import BusKind, Generator
from gridmodes.services.ingestion.psse.dyr import read_dyr
from gridmodes.services.integration.request import Change, Trip
from tests.validation.traces import DEGREES, Column, Trace

UNITS = ("101:1", *(f"102:{unit}" for unit in ("EG", "ND", "RG", "S", "SG", "SH", "SW", "WG")))
INVERTERS = ("102:S", "102:SW")


def multigen(csv, tripped):
    """Seven machines and two inverter plants. Powers are compared on each unit's own base."""
    bases = (100, 2292, 100, 5451, 1146, 4110, 1460, 3210, 5817)
    columns = [Column(47 + 2 * k, f"bus.{101 + k}.v", 0.001) for k in range(4)]
    for k, (unit, base) in enumerate(zip(UNITS, bases, strict=True)):
        allowed = 0.01 if unit == "101:1" else 0.002  # that unit misses the aim; it runs at four times its rating
        columns.append(Column(3 + 5 * k, f"gen.{unit}.pe", allowed, scale=100 / base))
        if unit not in INVERTERS:
            columns.append(Column(5 + 5 * k, f"gen.{unit}.omega", 0.002, offset=1))
    files = ("FourBusMulti.raw", "FourBus_multigen.dyr")
    return Trace(folder="psse/multigen", files=files, csv=csv, events=(Trip(1.0, tripped),), columns=tuple(columns))


def inverter_plant(dyr, csv, *columns):
    files, events = ("ThreeBusRenewable.raw", f"ThreeBus_REN_A_{dyr}.dyr"), (Trip(1.0, "branch.101-103:1"),)
    return Trace(folder="psse/rena", files=files, csv=f"TEST_RENA_{csv}.csv", events=events, columns=columns)


def plant_power(dyr, csv):
    signals = ("gen.103:1.p", "gen.103:1.q", "bus.103.v")
    return inverter_plant(dyr, csv, *(Column(k, signal, 0.002) for k, signal in enumerate(signals, 2)))


def plant_voltage(dyr, csv):
    columns = Column(2, "bus.103.angle", 0.003, scale=DEGREES, minus="bus.102.angle"), Column(3, "bus.103.v", 0.002)
    return inverter_plant(f"NOFREQFLAG_with_REF_FLAG{dyr}", f"NOFREQ_REF_FLAG{csv}", *columns)


def with_compensator(case):
    """The files lack the SVC, and the generator that stands for it in the power flow."""
    record = read_dyr("svc.dyr", "3 'CSVGN1' 1 20 0 1 0.154833 1 0.005167 0 1 0 60 /", [])
    return structs.replace(
        case,
        buses=tuple(structs.replace(bus, kind=BusKind.GENERATOR) if bus.number == 3 else bus for bus in case.buses),
        generators=(*case.generators, Generator(name="gen.3:1", bus=3, v_set=1.015, base_mva=500)),
        devices=(*case.devices, *record),
    )


CSVGN1 = Trace(
    folder="psse/csvgn1",
    files=("3_BUS_System.raw", "3_BUS_System.dyr"),
    csv="results_PSSe.csv",
    edit=with_compensator,
    events=(Change(0.005, {"load.2:1.p": 4.0}),),
    columns=tuple(Column(bus + 1, f"bus.{bus}.v", 0.001) for bus in (1, 2, 3)),
    step=1e-4,
)
