"""A grid as every reader delivers it, whatever the file's format.

Powers are in MW and Mvar. Impedances and admittances are per unit on the case's base unless a field says otherwise.
An element's `name` is the one that users type, such as `gen.102:1` or `branch.7-8:1`; its second part has no dot.
The numerous elements are stored without the fields that were left at their defaults, so a change of a default needs an
upgrade of the stored form.
"""

from enum import StrEnum

from msgspec import Struct

from gridmodes.services.core.base.diagnostics import Origin
from gridmodes.services.core.base.stored import stored
from gridmodes.services.core.grid.controls import ShuntControl, TapControl
from gridmodes.services.core.grid.equipment import (
    DcTransfer,
    FactsDevice,
    InductionMachine,
    MultiTerminalLink,
    TwoTerminalLink,
    VscLink,
)
from gridmodes.services.core.grid.no_limit import NO_LIMIT
from gridmodes.services.core.modeling.library import INSTALLED, Library

POSITIVE_FIELDS = ("base_mva", "v_set", "tap_from", "tap_to", "tap_step_up")
"""The fields of the elements below that must be positive."""

USUAL_FREQUENCY_HZ = 60.0
ASSUMED_FREQUENCY = (
    f"the file states no frequency, so {USUAL_FREQUENCY_HZ:g} Hz is assumed; "
    "for another, set frequency_hz in [case], or give --frequency-hz"
)
"""The warning for a case whose frequency is assumed, once it has dynamic models that can feel it."""


class BusKind(StrEnum):
    LOAD = "load"
    GENERATOR = "generator"
    SWING = "swing"
    ISOLATED = "isolated"


class Bus(Struct, frozen=True, kw_only=True, omit_defaults=True):
    number: int
    name: str = ""
    kind: BusKind = BusKind.LOAD
    base_kv: float = 0.0
    area: int = 1
    zone: int = 1
    owner: int = 1
    v: float = 1.0
    angle_deg: float = 0.0
    origin: Origin | None = None


class Branch(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """A line or transformer: a π section between two ideal transformers, with a shunt on each bus.

    The from bus's voltage is `tap_from` times, and `shift_deg` ahead of, that at its end of the π section.
    """

    name: str
    from_bus: int
    to_bus: int
    r: float = 0.0
    x: float
    b: float = 0.0
    g_from: float = 0.0
    b_from: float = 0.0
    g_to: float = 0.0
    b_to: float = 0.0
    tap_from: float = 1.0
    tap_to: float = 1.0
    shift_deg: float = 0.0
    rating_mva: float = 0.0
    is_transformer: bool = False
    control: TapControl | None = None
    in_service: bool = True
    origin: Origin | None = None

    @property
    def name_from_other_end(self) -> str:
        return f"branch.{self.to_bus}-{self.from_bus}:{self.name.rpartition(':')[2]}"


class Generator(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """A generating unit. Its impedances are per unit on its own `base_mva`."""

    name: str
    bus: int
    p_mw: float = 0.0
    q_mvar: float = 0.0
    p_max_mw: float = NO_LIMIT
    p_min_mw: float = -NO_LIMIT
    q_max_mvar: float = NO_LIMIT
    q_min_mvar: float = -NO_LIMIT
    v_set: float = 1.0
    regulated_bus: int = 0  # 0 for its own
    reactive_share: float = 100.0  # per cent, among the buses that regulate one bus
    base_mva: float = 100.0
    r_source: float = 0.0
    x_source: float = 1.0
    r_step_up: float = 0.0
    x_step_up: float = 0.0
    tap_step_up: float = 1.0
    in_service: bool = True
    origin: Origin | None = None

    @property
    def has_step_up(self) -> bool:
        """Whether its record holds a transformer, behind which its dynamic model stands."""
        return bool(self.r_step_up or self.x_step_up)


class Load(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """Consumes `p_mw + p_current_mw·V + p_impedance_mw·V²`, and reactive power alike.

    An `area`, `zone` or `owner` of 0 stands for that of its bus.
    """

    name: str
    bus: int
    p_mw: float = 0.0
    q_mvar: float = 0.0
    p_current_mw: float = 0.0
    q_current_mvar: float = 0.0
    p_impedance_mw: float = 0.0
    q_impedance_mvar: float = 0.0
    area: int = 0
    zone: int = 0
    owner: int = 0
    in_service: bool = True
    origin: Origin | None = None


class Shunt(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """An admittance to ground, by its power at 1 pu. A capacitor has a positive `b_mvar`."""

    name: str
    bus: int
    g_mw: float = 0.0
    b_mvar: float = 0.0
    control: ShuntControl | None = None  # of a switched shunt
    in_service: bool = True
    origin: Origin | None = None


class Group(Struct, frozen=True, kw_only=True):
    """A zone, an owner or an area. Buses and loads may also bear a number that the file gives no record."""

    number: int
    name: str = ""


class Area(Group, frozen=True, kw_only=True):
    swing_bus: int = 0  # whose units would keep the scheduled interchange; 0 for none
    export_mw: float = 0.0
    tolerance_mw: float = 10.0
    origin: Origin | None = None


class DeviceRecord(Struct, frozen=True, kw_only=True):
    """One dynamic model with its data: a DYR record, say."""

    name: str  # `gen.102:1` for that unit's machine, `exciter.102:1`, `device.svc`
    model: str
    at: str  # the element that it sits on: `gen.102:1`, `bus.8`, `load.7:1`
    parameters: dict[str, float]
    links: dict[str, str] = {}  # settings that name something, such as a circuit or a signal
    origin: Origin | None = None


@stored("Case")
class Case(Struct, frozen=True, kw_only=True, dict=True):  # the dictionary holds the arrays of `once_per_case`
    title: str = ""
    base_mva: float = 100.0
    frequency_hz: float = USUAL_FREQUENCY_HZ
    frequency_unannounced: bool = False  # it is assumed, and with no dynamic data no warning has said so
    matpower_rules: bool = False  # whether the power flow follows MATPOWER where that differs from PSS/E
    buses: tuple[Bus, ...]
    branches: tuple[Branch, ...] = ()
    generators: tuple[Generator, ...] = ()
    loads: tuple[Load, ...] = ()
    shunts: tuple[Shunt, ...] = ()
    areas: tuple[Area, ...] = ()
    zones: tuple[Group, ...] = ()
    owners: tuple[Group, ...] = ()
    two_terminal_links: tuple[TwoTerminalLink, ...] = ()
    multi_terminal_links: tuple[MultiTerminalLink, ...] = ()
    vsc_links: tuple[VscLink, ...] = ()
    dc_transfers: tuple[DcTransfer, ...] = ()
    facts_devices: tuple[FactsDevice, ...] = ()
    induction_machines: tuple[InductionMachine, ...] = ()
    devices: tuple[DeviceRecord, ...] = ()
    library: Library = INSTALLED  # the models that those name
    protection: tuple[DeviceRecord, ...] = ()  # relays and meters, which are not modelled and have no values
    load_models: tuple[DeviceRecord, ...] = ()  # those of whole subsystems, under which a new load may fall
