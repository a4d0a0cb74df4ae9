"""`[impedance]`, and the keys that say how to read a vendor's scan."""

from typing import Literal

from gridmodes.services.core.options import Count, Section, require

SCANNED_MODEL = "ADMITTANCE"
MOST_POINTS = 20_000


class ImpedanceSection(Section, frozen=True):
    """The dq admittances on both sides of a unit or a bus, and the Nyquist verdict on the two together."""

    at: str = ""
    frequency_hz: tuple[float, float] = (1.0, 500.0)
    points: Count = 300

    def __post_init__(self) -> None:
        require(self.at, "at", "is needed: it names a unit or a bus, such as gen.2:1")
        low, high = self.frequency_hz
        require(1e-3 <= low < high <= 1e5, "frequency_hz", "must rise within 0.001 to 100,000")
        require(2 <= self.points <= MOST_POINTS, "points", f"must be from 2 to {MOST_POINTS:,}")


class ScanSection(Section, frozen=True):
    """The parameters of an ADMITTANCE that concern its file."""

    name: str
    units: Literal["pu", "siemens", "ohms"] = "pu"
    quantity: Literal["admittance", "impedance", ""] = ""
    q: Literal["leading", "lagging"] = "leading"

    def __post_init__(self) -> None:
        clash = (self.units, self.quantity) in (("siemens", "impedance"), ("ohms", "admittance"))
        require(not clash, "units", f"cannot be {self.units} for an {self.quantity}")

    @property
    def is_impedance(self) -> bool:
        return self.quantity == "impedance" or self.units == "ohms"
