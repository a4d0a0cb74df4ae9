"""Which units form one plant, and which one area."""

import numpy as np

from gridmodes.services.core.grid.admittance import branch_ends, components, series_impedances
from gridmodes.services.core.grid.case import Case
from gridmodes.services.core.grid.power_flow.swing import unit_hosts

BUSBAR_Z = 5e-4  # pu on 100 MVA: no longer than a tie between two busbars of one station


def plants(case: Case) -> dict[str, int]:
    """A number for each unit, which those of one station share: only transformers and busbar ties lie between them."""
    inside = np.array([branch.is_transformer for branch in case.branches], bool)
    inside |= np.abs(series_impedances(case)) * 100 / case.base_mva <= BUSBAR_Z
    start, end = branch_ends(case)
    station = components(len(case.buses), start[inside], end[inside])
    return dict(zip((unit.name for unit in case.generators), station[unit_hosts(case)].tolist(), strict=True))


def areas(case: Case) -> dict[str, int]:
    hosts = unit_hosts(case).tolist()
    return {unit.name: case.buses[host].area for unit, host in zip(case.generators, hosts, strict=True)}
