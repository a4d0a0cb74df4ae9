"""A fault part-way along a line, in the variables that the model has already."""

from msgspec import structs

from gridmodes.services.core.assembly.dynamic_network.circuit import Tap
from gridmodes.services.core.base.diagnostics import InputError
from gridmodes.services.core.grid import edit
from gridmodes.services.core.grid.admittance import JUMPER_X
from gridmodes.services.core.grid.case import Branch, Case
from gridmodes.services.integration.request import LineFault


def line_of(case: Case, fault: LineFault) -> Branch:
    name, *more = edit.find(fault.element, [branch.name for branch in case.branches], "line in service")
    line = next(branch for branch in case.branches if branch.name == name)
    if line.is_transformer:
        raise InputError(f"{name} is a transformer: put the fault at one of its buses, and trip it", name=fault.element)
    if more:
        raise InputError(f"a fault is on one line, and '{fault.element}' fits {len(more) + 1}", name=fault.element)
    return line


def tap_of(line: Branch, fault: LineFault) -> Tap:
    named_backwards = fault.element.lower().startswith(f"branch.{line.to_bus}-")
    return Tap(1 - fault.distance if named_backwards else fault.distance, complex(fault.r, fault.x) or 1j * JUMPER_X)


def faulted(line: Branch, fault: LineFault) -> Branch:
    """The π section that acts as the line's two parts do, each a π section, with the fault between them.

    The parts' impedances z₁ and z₂ and the admittance y at their junction form a star. Its delta has the series
    impedance z = z₁ + z₂ + z₁ z₂ y, and the admittances y z₂ / z and y z₁ / z at its ends.
    """
    near, impedance = tap_of(line, fault)
    whole = complex(line.r, line.x) or 1j * JUMPER_X
    y = 1 / impedance + 0.5j * line.b
    series = whole + near * (1 - near) * whole**2 * y
    at_from = (y * (1 - near) * whole / series + 0.5j * near * line.b) / line.tap_from**2
    at_to = (y * near * whole / series + 0.5j * (1 - near) * line.b) / line.tap_to**2
    return structs.replace(
        line,
        r=series.real,
        x=series.imag,
        b=0.0,
        g_from=line.g_from + at_from.real,
        b_from=line.b_from + at_from.imag,
        g_to=line.g_to + at_to.real,
        b_to=line.b_to + at_to.imag,
    )
