"""The network that devices are attached to. It alone knows where a bus's voltage and current balance lie."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from gridmodes.services.core.assembly.instruments import GridInstruments
from gridmodes.services.core.base.arrays import Complexes, Indices, Mask, Reals, Sparse
from gridmodes.services.core.dae.linear_part import LinearPart
from gridmodes.services.core.dae.system import Dae
from gridmodes.services.core.grid import regions
from gridmodes.services.core.grid.admittance import admittance_matrix, real_form
from gridmodes.services.core.grid.case import Case
from gridmodes.services.core.modeling.placement import Placement


@dataclass(frozen=True, kw_only=True)
class Network(LinearPart, ABC):
    """A grid's branches and shunts, as equations in phasors that may be algebraic or states.

    Devices read `bus.N.v_re` and `bus.N.v_im`, and add their currents to the equations of those variables.
    """

    case: Case
    phasors: Indices  # a row for each, with the places of its two parts; the buses' voltages lead, in the case's order
    phasor_buses: Indices  # the position of a bus in each phasor's island

    @classmethod
    @abstractmethod
    def of(cls, case: Case, voltage: Complexes, devices: Sequence[Placement]) -> Self:
        """The network at rest with these bus voltages."""

    @abstractmethod
    def switched(self, case: Case) -> tuple[Sparse, Sparse]:
        """E and A, in the same variables, once faults, trips and new impedances have made its case into this one."""

    def matching(self, pattern: str, known: Iterable[str]) -> list[str]:
        return regions.matching(self.case, pattern, known)

    @property
    def voltages(self) -> Indices:
        """A row for each bus, with the places of its voltage's two parts."""
        return self.phasors[: len(self.case.buses)]

    def bus_of(self, device: Placement) -> int:
        """The position of a device's own bus."""
        return self.position(device.links["bus"])

    def position(self, bus: str) -> int:
        """Of the bus with this number."""
        return self._positions[bus]

    def variables_at(self, buses: Mask) -> Indices:
        """The places of all that vanishes when these buses go dead."""
        return self.phasors[buses[self.phasor_buses]].ravel()

    def quarter_turn(self, size: int) -> Sparse:
        """The matrix that multiplies every phasor by j, among `size` variables: a rotation's derivative."""
        re, im = self.phasors.T
        return sparse.csc_array((np.repeat([-1.0, 1.0], len(re)), (np.r_[re, im], np.r_[im, re])), (size, size))

    def polar_form(self, z: Reals, variables: Sequence[str]) -> tuple[list[str], Sparse, Sparse]:
        """The variables with each bus's `v` and `angle` in place of its parts, and the maps from them and to them.

        A bus whose `v` or `angle` is a variable already, because a device reads it, keeps its rectangular parts.
        """
        others = variables[len(self.variables) :]
        taken = {name.rpartition(".")[0] for name in others if name.endswith((".v", ".angle"))}
        buses = [f"bus.{bus.number}" for bus in self.case.buses]
        free = np.array([bus not in taken for bus in buses], bool)
        re, im = self.voltages[free].T
        renamed, stems = np.array(variables, object), np.array(buses, object)[free]
        renamed[re], renamed[im] = stems + ".v", stems + ".angle"
        rest = np.delete(np.arange(len(variables)), np.r_[re, im])
        places = np.concatenate([re, re, im, im, rest]), np.concatenate([re, im, re, im, rest])
        x, y = z[re], z[im]
        v = np.hypot(x, y)

        def blocks(*entries: Reals) -> Sparse:
            return sparse.csc_array((np.concatenate([*entries, np.ones(len(rest))]), places), (len(variables),) * 2)

        return renamed.tolist(), blocks(x / v, -y, y / v, x), blocks(x / v, y / v, -y / v**2, x / v**2)

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {str(bus.number): k for k, bus in enumerate(self.case.buses)}


class PhasorNetwork(Network):
    """Kirchhoff's current law, 0 = I − Y V, with each bus's real and imaginary parts side by side."""

    @classmethod
    def of(cls, case: Case, voltage: Complexes, devices: Sequence[Placement]) -> Self:
        count, (E, A) = len(case.buses), cls.switched(case)
        return cls(
            variables=[f"bus.{bus.number}.{part}" for bus in case.buses for part in ("v_re", "v_im")],
            start=np.column_stack([voltage.real, voltage.imag]).ravel(),
            E=E,
            A=A,
            B=sparse.csc_array((2 * count, 0)),
            instruments=GridInstruments(case, devices),
            case=case,
            phasors=np.arange(2 * count).reshape(count, 2),
            phasor_buses=np.arange(count),
        )

    @staticmethod
    def switched(case: Case) -> tuple[Sparse, Sparse]:
        A = -real_form(admittance_matrix(case))
        return sparse.csc_array(A.shape), A


def network_of(dae: Dae) -> Network | None:
    """None for a system of matrices."""
    part = dae.layout.linear_part
    return part if isinstance(part, Network) else None
