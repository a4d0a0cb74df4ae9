"""`[impedance]`: both sides over a band, and what the Nyquist criterion says of them."""

import math
from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from gridmodes.services.core.assembly.model_spec import ModelSpec
from gridmodes.services.core.base.arrays import Complexes, Reals
from gridmodes.services.core.base.diagnostics import InputError, Note, Progress, listing, no_progress
from gridmodes.services.core.devices.scanned import Scanned
from gridmodes.services.core.eigen.request import ModeRequest
from gridmodes.services.core.eigen.roots.search import find_roots
from gridmodes.services.core.linear.admittance import Scan
from gridmodes.services.core.options.impedance import ImpedanceSection
from gridmodes.services.stability.impedance import nyquist
from gridmodes.services.stability.impedance.nyquist import RIGHT_OF_AXIS
from gridmodes.services.stability.impedance.sides import Sides

LIGHT_DAMPING = 0.01  # a resonance that is damped more is wider than the gaps of the usual points
_LEAST_PER_DECADE = 100


class Verdict(NamedTuple):
    loci: Complexes  # the eigenvalues of Z Y at each frequency
    growing_apart: int  # modes in the band, with the device on a stiff source and the grid without it
    growing: int  # together
    certain: bool


class Impedances(NamedTuple):
    at: str
    base_mva: float
    frequency_hz: Reals
    grid: Complexes  # admittances
    device: Complexes | None = None  # None at a bus that has none
    verdict: Verdict | None = None
    torque: Complexes | None = None  # ΔTe / Δω, for a machine


def impedances(
    spec: ModelSpec, section: ImpedanceSection, notes: list[Note], progress: Progress = no_progress
) -> Impedances:
    sides = Sides(spec.dae([]), section.at)
    notes += map(Note, _caveats(spec, sides))
    scan = _scan_of(sides)
    low, high = _band(section, scan, sides.name, notes)
    asked = math.tau * np.geomspace(low, high, section.points)

    @cache
    def both(s: complex) -> tuple[Complexes, Complexes]:
        progress(0.5, "scanning both sides")
        return sides.at(s)

    def on_axis(omega: Reals) -> tuple[Complexes, Complexes]:
        Y, Z = zip(*map(both, (RIGHT_OF_AXIS + 1j * omega).tolist()), strict=True)
        return np.array(Y), np.array(Z)

    if not sides.devices:
        notes.append(Note(f"no unit or load stands at {sides.name}, so it has the grid's side alone, and no verdict"))
        return Impedances(sides.name, sides.base_mva, asked / math.tau, np.linalg.inv(on_axis(asked)[1]))

    progress(0, "finding the modes of each side")
    request = ModeRequest(frequency_hz=(low, high), damping_below=LIGHT_DAMPING)
    apart = find_roots(sides.apart(), request, [], lambda *_: progress(0.1, "finding the modes of each side")).spectrum
    dense = math.tau * np.geomspace(low, high, math.ceil(_LEAST_PER_DECADE * math.log10(high / low)) + 1)
    start = asked if len(asked) >= len(dense) else np.union1d(asked, dense[1:-1])
    turns = nyquist.winding(lambda s: both(s)[1] @ both(s)[0], start, apart.values)
    growing_apart = int(np.count_nonzero(apart.values.real > RIGHT_OF_AXIS))
    measured = CubicSpline(math.tau * scan.frequency_hz, scan.Y) if scan else None
    if measured:
        turns = _by_samples(both, measured, start, apart.values, turns, notes)
    omega = _thinned(turns.omega, asked)
    Y, Z = on_axis(omega)
    Y = measured(omega) if measured else Y
    certain = apart.complete and turns.resolved and growing_apart + turns.clockwise >= 0
    if not certain:
        notes.append(Note(f"the Nyquist count at {sides.name} could not be settled; a mode may lie on the axis"))
    verdict = Verdict(nyquist.eigenloci(Z @ Y), growing_apart, growing_apart + turns.clockwise, certain)
    return Impedances(sides.name, sides.base_mva, omega / math.tau, np.linalg.inv(Z), Y, verdict, sides.torque(omega))


def _caveats(spec: ModelSpec, sides: Sides) -> Iterator[str]:
    assert spec.case
    if not sides.is_dynamic:
        cause = f"{sides.name} outside the dynamic network" if spec.options.network else 'no network = "dynamic"'
        yield f"with {cause}, the impedances hold up to a few hertz alone"
    if behind := [unit.name for unit in spec.case.generators if f"bus.{unit.bus}" == sides.name and unit.has_step_up]:
        yield (
            f"a unit whose record has a step-up transformer counts with the grid's side of {sides.name}; "
            f"name the unit in `at` to part the two at its terminals: {listing(behind)}"
        )


def _scan_of(sides: Sides) -> Scan | None:
    """The samples in per unit, where the devices' side is one scanned unit."""
    if len(sides.devices) != 1 or not issubclass(model := sides.devices[0].model, Scanned):
        return None
    unit = sides.devices[0]
    scale = model.to_per_unit(unit.parameters["kv"], unit.site.base_mva) * unit.site.base_mva / sides.base_mva
    return model.scan._replace(Y=scale * model.scan.Y)


def _band(section: ImpedanceSection, scan: Scan | None, name: str, notes: list[Note]) -> tuple[float, float]:
    if not scan:
        return section.frequency_hz
    low, high = max(section.frequency_hz[0], scan.band[0]), min(section.frequency_hz[1], scan.band[1])
    if low >= high:
        raise InputError.at("frequency_hz", f"lies outside the scan of {name}, {scan.band[0]:g} to {scan.band[1]:g} Hz")
    if (low, high) != section.frequency_hz:
        notes.append(
            Note(f"the impedances at {name} are given from {low:g} to {high:g} Hz alone, as far as its scan goes")
        )
    return low, high


def _by_samples(
    both: Callable[[complex], tuple[Complexes, Complexes]],
    measured: CubicSpline,
    omega: Reals,
    apart: Complexes,
    by_fit: nyquist.Winding,
    notes: list[Note],
) -> nyquist.Winding:
    """The count with the scan itself along the axis, which checks the fitted model. Only that reaches off the axis."""

    def loop(s: complex) -> Complexes:
        fitted, Z = both(s)
        return np.asarray(Z @ (fitted + measured(s.imag) - both(complex(RIGHT_OF_AXIS, s.imag))[0]))

    turns = nyquist.winding(loop, omega, apart)
    if turns.clockwise != by_fit.clockwise:
        more = "more" if by_fit.clockwise > turns.clockwise else "fewer"
        message = f"the fitted model has {more} growing modes than its scan gives by Nyquist"
        notes.append(Note(f"{message}, so doubt the modes near the imaginary axis"))
    return turns


def _thinned(omega: Reals, asked: Reals) -> Reals:
    """Those asked for, and the others as far as they differ in their first six digits."""
    labels = np.round(np.log(np.r_[asked, omega]) * 1e6)
    return np.asarray(np.r_[asked, omega][np.unique(labels, return_index=True)[1]])
