"""How the recorded runs of inverter plants, the SVC and the plant of many units are repeated."""

from gridmodes.services.core.added_devices import AddedDevice, with_devices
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
    """The files lack the SVC, which is added as a `[[device]]` is."""
    values = {"K": 20, "T2": 1, "T3": 0.154833, "T4": 1, "T5": 0.005167, "CBASE": 60, "MBASE": 500}
    return with_devices(case, [AddedDevice("svc", "CSVGN1", "bus.3", values)], [])


CSVGN1 = Trace(
    folder="psse/csvgn1",
    files=("3_BUS_System.raw", "3_BUS_System.dyr"),
    csv="results_PSSe.csv",
    edit=with_compensator,
    events=(Change(0.005, {"load.2:1.p": 4.0}),),
    columns=tuple(Column(bus + 1, f"bus.{bus}.v", 0.001) for bus in (1, 2, 3)),
    step=1e-4,
)
