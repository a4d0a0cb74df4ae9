"""The fields of a device model. Declared once, they give the DYR layout, the checks and the reference page."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from gridmodes.services.core.base.inputs import SIZE_RULE, is_absurd
from gridmodes.services.core.symbolic.expression import Expr

if TYPE_CHECKING:
    from gridmodes.services.core.modeling.device import Device

_LIMIT = re.compile(r"\b(limit|greatest|least)\b|(max|min)$", re.IGNORECASE)
_USUAL_SIZE = 1e12  # beyond this ratio, few of a sum's sixteen digits are left for its smaller term


@dataclass
class Parameter:
    """One field. Read from a device, as `self.KA`, it is the expression for its value."""

    meaning: str
    unit: str = ""
    default: float | None = None
    positive: bool = False
    negative_ok: bool = True
    choices: Mapping[int, str] | None = None
    text: bool = False  # a name rather than a number: it stands in the record's `links`
    dyr: bool = True  # False for a field that DYR records lack, and that takes its default there
    most: float = math.inf
    partner: str = ""  # the template of the element that it refers to, unless it is 0
    terminal: bool = False  # a text that names the element of the power flow at one of its terminals
    name: str = ""

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, device: Device, owner: type | None = None) -> Expr:
        return device.values[self.name]

    def problem(self, value: float) -> str | None:
        """Why no model can be built with this value, if so."""
        if not math.isfinite(value):
            need = "be a finite number"
        elif self.positive and value <= 0:
            need = "be positive"
        elif value < 0 and not self.negative_ok:
            need = "not be negative"
        elif value > self.most:
            need = f"be at most {self.most:g}"
        elif self.choices is not None and value not in self.choices:
            need = "be one of " + ", ".join(f"{code} ({meaning})" for code, meaning in self.choices.items())
        elif is_absurd(value) and not self._is_limit:
            need = SIZE_RULE
        else:
            return None
        return f"{self.name} ({self.meaning}) is {value:g}, and must {need}"

    def doubt(self, value: float) -> str | None:
        """Why results with this value may be spoilt by rounding, if so."""
        divides = self.positive or self.unit == "s"
        if (abs(value) > _USUAL_SIZE or (divides and 0 < value < 1 / _USUAL_SIZE)) and not self._is_limit:
            return f"{self.name} ({self.meaning}) is {value:g}, a size at which rounding may spoil the results"
        return None

    @property
    def _is_limit(self) -> bool:
        """A limit is only compared with, so any size will do for one that is out of the way."""
        return self.unit != "s" and bool(_LIMIT.search(f"{self.meaning} {self.name}"))


def per_unit(meaning: str, default: float | None = None, *, positive: bool = False) -> Parameter:
    """A gain, limit or impedance, on the machine's base unless its meaning says otherwise."""
    return Parameter(meaning, "pu", default, positive)


def seconds(meaning: str, default: float | None = None, *, positive: bool = False) -> Parameter:
    """A time. Blocks leave no state behind for a zero."""
    return Parameter(meaning, "s", default, positive, negative_ok=False)


def quantity(meaning: str, unit: str = "", default: float | None = None, *, positive: bool = False) -> Parameter:
    return Parameter(meaning, unit, default, positive)


def bus_number(meaning: str, partner: str = "") -> Parameter:
    """Refers to that bus, or to the `partner` there, such as `gen.{JBUS}:{M}`. It counts as 0 where that is absent."""
    return Parameter(meaning, default=0, partner=partner or "bus.{0}")


def operator_order(meaning: str, most: float) -> Parameter:
    """The order of an integral or a derivative, which need not be whole."""
    return Parameter(meaning, default=1, positive=True, most=most)


def switch(meaning: str, choices: Mapping[int, str], default: int | None = None) -> Parameter:
    return Parameter(meaning, default=default, choices=choices)


def text(meaning: str) -> Parameter:
    """A circuit's id or a signal's name, for use as `{field}` in the names that a model reads."""
    return Parameter(meaning, text=True)


def terminal(meaning: str) -> Parameter:
    """A unit, load or bus, such as `gen.7:1`, that the device stands for besides the one that it sits on."""
    return Parameter(meaning, text=True, terminal=True)


def named(**fields: Parameter) -> tuple[Parameter, ...]:
    """Fields for a model that lists its `fields` itself, and reads them from its `values`."""
    return tuple(replace(field, name=name) for name, field in fields.items())


def moved(fields: Sequence[Parameter], **after: str) -> tuple[Parameter, ...]:
    """The fields, with each named one moved behind another."""
    by_name = {field.name: field for field in fields}
    order = [name for name in by_name if name not in after]
    for name, predecessor in after.items():
        order.insert(order.index(predecessor) + 1, name)
    return tuple(by_name[name] for name in order)
