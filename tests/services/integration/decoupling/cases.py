"""Short cuts for the tests of the one-step-delay approximation."""

import tomllib
from functools import cache
from pathlib import Path

from gridmodes import examples
from gridmodes.services.core.assembly.added_devices import AddedDevice, with_devices
from gridmodes.services.core.base.diagnostics import no_progress
from gridmodes.services.core.options.decoupling import DecouplingSection, EntriesSection
from gridmodes.services.integration.decoupling.comparison import Comparison
from gridmodes.services.integration.decoupling.plan import plan
from gridmodes.services.integration.decoupling.stepper import decoupled
from gridmodes.services.integration.request import SimulationRequest
from gridmodes.services.integration.simulation import Simulation
from gridmodes.services.integration.trajectory import Trajectory
from tests.grids import dae_of
from tests.services.integration.runs import example

STUDY = tomllib.loads(Path(examples.__file__).with_name("ieee39-decoupled-fault.toml").read_text())
COUPLINGS = tuple((entry["equation"], entry["variable"]) for entry in STUDY["decoupling"]["entries"])


@cache
def new_england():
    """With the example's governors, AGC, SVR and COI reference."""
    devices = [AddedDevice(**{"parameters": {}} | device) for device in STUDY["device"]]
    return dae_of(with_devices(example("ieee39"), devices, []), outputs=["gen.*.omega"], angle_reference="coi")


def planned(dae, entries=(), **request):
    return plan(dae, DecouplingSection(entries=tuple(EntriesSection(*pair) for pair in entries), **request), [])


def compared(dae, found, *events, **settings):
    """The decoupled trajectory, its comparison with the exact one, and the warnings as one text."""
    request, notes = SimulationRequest(events=events, **{"step": found.step} | settings), []
    run = decoupled(dae, request, found.selection(), notes)
    comparison = Comparison(Simulation(dae, request, []), run, notes, no_progress)
    return Trajectory.joined(list(comparison.chunks())), comparison, "\n".join(map(str, notes))
