"""The stabilizers that a design can give: their fixed input filters, their tuned settings, and their records.

Each is a filter that yields a washed-out speed, then a gain and some lead-lags. Only those last two are tuned. A unit's
*settings* are a row of natural logarithms: of the gain, then of each stage's lead and lag. In these the limits on a
stage's ratio and on the high-frequency gain are linear.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from gridmodes.services.core.base.arrays import Complexes, Reals
from gridmodes.services.core.grid.case import DeviceRecord
from gridmodes.services.core.grid.records import device_record
from gridmodes.services.core.modeling.library import Library

GAIN = (0.1, 50.0)
LEAD_S = (0.02, 2.0)
LAG_S = (0.02, 6.0)
MOST_RATIO = 15.0  # of a stage's lead to its lag, and of its lag to its lead
OUTPUT_LIMIT = 0.1  # pu
RAMP_LEAD_S, RAMP_LAG_S, RAMP_POLES = 0.5, 0.1, 5  # the usual ramp-tracking filter of IEEE Std 421.5
LOW_PASS = (0.01, 0.0001)  # an IEEEST's A1 and A2: it rolls off from 16 Hz, and lags by 4° at 1 Hz
CANCELLED = (0.2, 0.01)  # its A3 = A5 and A4 = A6. With zeros there, ANDES leaves the stabilizer out of its modes.
DIGITS = 4

_STAGES = (("T1", "T2"), ("T3", "T4"), ("T10", "T11"))


@dataclass(frozen=True)
class Structure:
    """What all stabilizers of a design have in common."""

    model: str
    washout: float
    high_frequency_gain: float

    @property
    def stages(self) -> int:
        return 3 if self.model == "PSS2B" else 2

    @property
    def fields(self) -> list[str]:
        """The names of the settings in a record."""
        return ["KS" if self.model == "IEEEST" else "KS1", *itertools.chain(*_STAGES[: self.stages])]

    def filters(self, s: Complexes, inertia: Reals) -> tuple[Complexes, Complexes]:
        """What multiplies each unit's speed, and its electrical power: a row for each s, and a column for each unit."""
        s = s[:, None] * np.ones(len(inertia))
        washout = s * self.washout / (1 + s * self.washout)
        if self.model == "IEEEST":
            return washout / (1 + LOW_PASS[0] * s + LOW_PASS[1] * s**2), 0 * s
        ramp = (1 + s * RAMP_LEAD_S) / (1 + s * RAMP_LAG_S) ** RAMP_POLES
        return ramp * washout**2, (ramp - 1) * washout * self._power_gain(inertia) / (1 + s * self.washout)

    def from_speed(self, s: Complexes, inertia: Reals) -> Complexes:
        """The filters as one, for a rotor that swings at constant mechanical power, so that ΔPe = −2Hs Δω."""
        of_speed, of_power = self.filters(s, inertia)
        return np.asarray(of_speed - 2 * inertia * s[:, None] * of_power)

    def _power_gain(self, inertia: Reals) -> Reals:
        return _to_digits(self.washout / (2 * inertia))

    def bounds(self) -> Reals:
        """The least and the greatest settings, as two rows."""
        return np.log([GAIN, *[LEAD_S, LAG_S] * self.stages]).T

    def constraints(self) -> tuple[Reals, Reals, Reals]:
        """Rows M, with low ≤ M · settings ≤ high: the high-frequency gain, then each stage's ratio."""
        ratios = np.hstack([np.zeros((self.stages, 1)), np.kron(np.eye(self.stages), [1, -1])])
        rows = np.vstack([ratios.sum(axis=0) + np.eye(1, ratios.shape[1]), ratios])
        high = np.log([self.high_frequency_gain, *[MOST_RATIO] * self.stages])
        return rows, np.array([-math.inf, *-high[1:]]), high

    def starts(self) -> Reals:
        """A coarse grid of settings within the limits. The stages differ, since tuning would keep equal ones equal."""
        spread = np.geomspace(0.8, 1.25, self.stages)
        grid = [
            [gain, *np.outer(spread / omega, [ratio ** (1 / self.stages), ratio ** (-1 / self.stages)]).ravel()]
            for gain in (GAIN[0], 1, 3, 8, 20)
            for ratio in (0.5, 1, 2, 3, 5, 8)
            for omega in (3, 8, 16)
        ]
        return self.within_limits(np.log(grid))

    def within_limits(self, settings: Reals) -> Reals:
        """With the gain lowered, where that is needed to keep the high-frequency gain."""
        settings = np.clip(settings, *self.bounds())
        settings[:, 0] -= np.log(np.maximum(high_frequency_gains(settings) / self.high_frequency_gain, 1))
        return settings

    def as_recorded(self, settings: Reals) -> Reals:
        """The values that records hold: `DIGITS` digits, which never round the high-frequency gain over its limit."""
        values = _to_digits(np.exp(settings))
        most = self.high_frequency_gain * values[:, 0] / high_frequency_gains(np.log(values))
        values[:, 0] = np.where(values[:, 0] > most, _to_digits(most * (1 - 10.0 ** (1 - DIGITS))), values[:, 0])
        return values

    def at_limits(self, values: Reals) -> list[str]:
        """Those of one unit's recorded values that can go no further."""
        settings, (rows, low, high), near = np.log(values), self.constraints(), 5e-3
        names = ["high-frequency gain", *("/".join(stage) for stage in _STAGES[: self.stages]), *self.fields]
        room = [*np.minimum(high - rows @ settings, rows @ settings - low), *abs(self.bounds() - settings).min(axis=0)]
        return [name for name, left in zip(names, room, strict=True) if left < near]

    def record(self, library: Library, unit: str, inertia: float, values: Reals) -> DeviceRecord:
        model = library.require(self.model)
        fields = dict.fromkeys((field.name for field in model.fields), 0.0)
        if self.model == "IEEEST":
            fields.update(ICS=1, T5=self.washout, T6=self.washout, LSMAX=OUTPUT_LIMIT, LSMIN=-OUTPUT_LIMIT)
            fields.update(zip(("A1", "A2", "A3", "A4", "A5", "A6"), LOW_PASS + 2 * CANCELLED, strict=True))
        else:
            fields.update(dict.fromkeys(("TW1", "TW2", "TW3", "T7"), self.washout), ICS1=1, ICS2=3, KS3=1)
            fields.update(KS2=self._power_gain(np.array([inertia]))[0], VSTMAX=OUTPUT_LIMIT, VSTMIN=-OUTPUT_LIMIT)
            fields.update(M=RAMP_POLES, N=1, T8=RAMP_LEAD_S, T9=RAMP_LAG_S, VS1MAX=1, VS1MIN=-1, VS2MAX=9, VS2MIN=-9)
        return device_record(model, unit, fields | dict(zip(self.fields, values.tolist(), strict=True)), None)


def _to_digits(values: Reals) -> Reals:
    return np.array([float(f"{value:.{DIGITS}g}") for value in values.ravel()]).reshape(values.shape)


def high_frequency_gains(settings: Reals) -> Reals:
    """The gain times each stage's lead over its lag."""
    return np.exp(settings[:, 0] + (settings[:, 1::2] - settings[:, 2::2]).sum(axis=1))


def compensation(settings: Reals, s: Complexes) -> tuple[Complexes, Complexes]:
    """K Π (1 + s·lead) / (1 + s·lag) by s and unit, and its logarithm's derivatives by setting, on a third axis."""
    terms = s[:, None, None] * np.exp(settings[:, 1:])
    signs = np.resize([1, -1], terms.shape[2])
    value = np.exp(settings[:, 0]) * np.prod((1 + terms) ** signs, axis=2)
    return value, np.concatenate([np.ones_like(terms[..., :1]), signs * terms / (1 + terms)], axis=2)


def dyr_line(record: DeviceRecord) -> str:
    bus, _, circuit = record.at.removeprefix("gen.").partition(":")
    return f"{bus} '{record.model}' '{circuit}' {' '.join(f'{value:.15g}' for value in record.parameters.values())} /"
