"""The static condenser."""

from collections.abc import Sequence

from msgspec import structs

from gridmodes.services.core.devices.compensators import double_lead_lag, kept_conductance
from gridmodes.services.core.devices.equipment import EquipmentModel
from gridmodes.services.core.grid.case import Case, DeviceRecord
from gridmodes.services.core.grid.equipment import FactsDevice
from gridmodes.services.core.modeling.blocks import Diagram
from gridmodes.services.core.modeling.parameters import bus_number, per_unit, quantity, seconds
from gridmodes.services.core.modeling.traits import Traits
from gridmodes.services.core.symbolic.expression import maximum, minimum
from gridmodes.services.core.symbolic.phasor import Phasor

_LEAST_CUTOUT = 0.05  # pu: with a current that does not fade, the network has no solution in a bolted fault


class Cstcnt(EquipmentModel):
    """A STATCOM as a voltage `e` behind a reactance, in phase with its bus, which an integrator controls.

    Its DYR record starts with the name of a FACTS device of the RAW file. It stands for that device's shunt part, and
    goes by the name of the unit that is its equivalent, such as `gen.8:FACTS1`. It has the reference `vref` and the
    input `vs`, which lowers the voltage. Its reactive `current` is on its own base, and is positive if capacitive.
    """

    model = "CSTCNT"
    role = "gen"
    kind = "FACTS device"
    traits = Traits(converter=True, compensator=True)
    checked_against = "its diagram, as OPAL-RT's open library has it, but no other program's results"

    IB = bus_number("regulated bus; 0 for its own")
    T1 = seconds("first lead", 0)
    T2 = seconds("second lead", 0)
    T3 = seconds("first lag", 0)
    T4 = seconds("second lag", 0)
    K = quantity("integrator's gain", "1/s", 25, positive=True)
    DROOP = per_unit("fall of the voltage with the current", 0.03)
    VMAX = per_unit("upper limit of the lead-lags", 999)
    VMIN = per_unit("their lower limit", -999)
    ICMAX = per_unit("greatest capacitive current", 1.25)
    ILMAX = per_unit("greatest inductive current", 1.25)
    VCUTOUT = per_unit("voltage below which both limits fall in proportion; at least 0.05 is used", 0.2)
    ELIMIT = per_unit("upper limit of the internal voltage", 1.2)
    XT = per_unit("transformer's reactance", 0.1, positive=True)
    ACC = quantity("acceleration factor of a network solution; not used", default=0.5)
    STBASE = quantity("its base", "MVA", 100, positive=True)

    @classmethod
    def candidates(cls, case: Case) -> Sequence[FactsDevice]:
        return case.facts_devices

    @classmethod
    def bound(cls, record: DeviceRecord, device: FactsDevice, case: Case) -> DeviceRecord | None:
        units = (name for name in device.stand_ins if name.startswith("gen."))
        return next((structs.replace(record, name=unit, at=unit) for unit in units), None)

    def define(self, m: Diagram) -> None:
        v, base = abs(m.voltage()), self.STBASE / m.site.system_mva
        regulated, first = v if self.IB == 0 else abs(m.voltage("{IB}")), m.site.q / (base * v)
        e, cutout = m.state("e", v + self.XT * first), maximum(self.VCUTOUT, _LEAST_CUTOUT)
        fade = minimum(v / cutout, 1)
        low, high = -abs(self.ILMAX) * fade, self.ICMAX * fade
        current = m.limit("current", (e - v) / self.XT, low, high)
        error = m.setpoint("vref", regulated + self.DROOP * first) - regulated - m.input("vs") - self.DROOP * current
        rate = double_lead_lag(m, error, (self.T1, self.T2), (self.T3, self.T4), self.VMIN, self.VMAX)
        highest = minimum(v + self.XT * high, self.ELIMIT)
        m.rate(e, self.K * rate, low=minimum(v + self.XT * low, highest), high=highest)
        m.inject(Phasor(kept_conductance(m), -base * current / maximum(v, 1e-9)) * m.voltage())
        m.publish(current=current, q=base * current * v * m.site.connected)
