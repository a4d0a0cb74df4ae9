"""Runs a model through its events."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from gridmodes.services.core.assembly.network import network_of
from gridmodes.services.core.assembly.roles import roles_of
from gridmodes.services.core.assembly.spanning import spanning_islands
from gridmodes.services.core.base.arrays import Reals
from gridmodes.services.core.base.diagnostics import Note, Progress, StudyError, listing, no_progress
from gridmodes.services.core.dae.system import Dae
from gridmodes.services.core.options.simulation import MOST_STEPS
from gridmodes.services.integration.caputo import Memory
from gridmodes.services.integration.delays import longest_delays, with_delay_devices
from gridmodes.services.integration.fractions import scheme_findings, usual_scheme, written_out
from gridmodes.services.integration.frequency_response import FrequencyWatch
from gridmodes.services.integration.history import SAME_TIME, History
from gridmodes.services.integration.index import with_index_one
from gridmodes.services.integration.noise import Noise
from gridmodes.services.integration.pace import ControlledPace, FixedPace
from gridmodes.services.integration.request import SimulationRequest, Trip
from gridmodes.services.integration.resolution import (
    LONGEST_SUBSYNCHRONOUS_STEP,
    is_subsynchronous,
    longest_controlled_step,
)
from gridmodes.services.integration.schedule import schedule
from gridmodes.services.integration.simulated_system import Configuration, SimulatedSystem
from gridmodes.services.integration.solvers import TOLERANCE, Effort
from gridmodes.services.integration.stepper import SHORT_STEP, Stepper
from gridmodes.services.integration.synchronism import SynchronismWatch
from gridmodes.services.integration.trajectory import Recorder, Trajectory

_FASTER_CIRCUITS = 20  # how much shorter a dynamic network's shortest step is than a phasor network's
_MOST_REPEATS = 8


def simulate(dae: Dae, request: SimulationRequest, notes: list[Note]) -> Trajectory:
    """The whole trajectory of the model's outputs, from its start `dae.z`.

    `Stepper` has the implicit formulas, and `ControlledPace` says what the request's tolerance means. A step ends at
    each event, after which the algebraic variables are solved for anew.
    """
    return Trajectory.joined(list(Simulation(dae, request, notes).chunks()))


class Simulation:
    """One run, which `chunks` or `times` carries out."""

    def __init__(
        self, dae: Dae, request: SimulationRequest, notes: list[Note], new_stepper: Callable[..., Stepper] = Stepper
    ) -> None:
        self._scheme = request.scheme or usual_scheme(dae)
        dae = with_delay_devices(written_out(with_index_one(dae), self._scheme))
        self._request, self._notes, self._new_stepper = request, notes, new_stepper
        self._instants = [instant for instant in schedule(dae, request.events) if instant.t < request.until]
        if late := [f"{event.at:g} s" for event in request.events if event.at >= request.until]:
            notes.append(Note(f"the simulation ends at {request.until:g} s, before its events at {listing(late)}"))
        if request.step and request.step > LONGEST_SUBSYNCHRONOUS_STEP and is_subsynchronous(dae):
            message = (
                f"a step of {request.step:g} s may hide or distort the oscillations of a dynamic network or a shaft"
            )
            notes.append(Note(f"{message}; leave `step` out, or make it {LONGEST_SUBSYNCHRONOUS_STEP:g} s or less"))
        self._system, self._pace = SimulatedSystem(dae, notes, self._scheme), _pace(dae, request)
        self._memory = Memory(request.until, None if request.step else request.tolerance, _unit(dae))
        self._history, self._noise = History(longest_delays(dae, self._instants)), Noise(dae, dae.z)
        if network_of(dae) is None and not (request.events or self._noise or dae.z[: dae.size].any()):
            notes.append(Note("nothing can move, since x0 is absent or zero and there is no event"))
        self._held_steps = self._jumps = 0
        self._islands: tuple[int, set[int]] | None = None
        self.t, self.effort, self.synchronism = 0.0, Effort(), SynchronismWatch(notes)
        self.frequency, self._trips = FrequencyWatch(), any(isinstance(event, Trip) for event in request.events)

    def chunks(self, progress: Progress = no_progress) -> Iterator[Trajectory]:
        """The trajectory, piece by piece. All that was computed is given before an error is raised."""
        recorder, failure = Recorder(self._system.dae), None
        try:
            for t in self.times():
                if self.effort.steps % 16 == 0:
                    progress(t / self._request.until, f"simulating, at {t:.3f} s")
                if recorder.full:
                    yield recorder.take()
                recorder.add(t, self._system.dae.outputs, self._system.z)
        except StudyError as error:
            failure = error
        if failure and self.synchronism.lost_at is not None:
            self._notes.append(Note(f"the run ends early, with synchronism lost: {failure}"))
            failure = None
        if recorder:
            yield recorder.take()
        if failure:
            raise failure

    def findings(self) -> dict[str, float]:
        effort = self.effort
        return self.synchronism.findings() | {
            **self.frequency.findings(),
            **scheme_findings(self._system.dae, self._scheme),
            "simulated_s": self.t,
            "steps": effort.steps,
            "rejected_steps": effort.rejected,
            "held_switch_steps": self._held_steps,
            "voltage_jumps": self._jumps,
            "newton_iterations": effort.solves,
            "factorizations": effort.factorizations,
            "jacobian_nonzeros": effort.nonzeros,
        }

    def times(self) -> Iterator[float]:
        """Advance, and pause at each point of the trajectory."""
        start = self._system.z.copy()
        stepper = self._consistent_stepper(None)
        if self._history:
            self._history.follow(self._system.dae)
            if self._history.start(start, self._system.z):
                stepper = self._consistent_stepper(stepper)
            self._history.add_event(self._system.z)
        self._note_jump(start)
        yield self.t
        for instant in [*self._instants, None]:
            stop = instant.t if instant else self._request.until
            while (arrival := self._history.next_jump(self.t)) < stop - SAME_TIME:
                yield from self._advance(stepper, arrival)
                stepper = self._restart(stepper)
                yield self.t
            yield from self._advance(stepper, stop)
            if instant:
                instant.apply(self._system)
                stepper = self._restart(stepper)
                yield self.t

    def _restart(self, earlier: Stepper) -> Stepper:
        """Go on after an event, or after a jump has come out of a delay."""
        self._noise = Noise(self._system.dae, self._system.z)
        if not self._history:
            return self._consistent_stepper(earlier)
        self._history.follow(self._system.dae)
        self._history.write(self.t, self._system.z, after=True)
        stepper = self._consistent_stepper(earlier)
        self._history.add_event(self._system.z)
        return stepper

    def _consistent_stepper(self, earlier: Stepper | None) -> Stepper:
        now = self._system.configure()
        self._note_islands(now)
        self.synchronism.follow(self._system, now.island)
        if self._trips:
            self.frequency.follow(self.t, self._system, now.island)
        self._memory.hold(now.dae, self._system.z)
        stepper = self._new_stepper(now.dae, now.frozen, self._system.z, self._request.method, self.effort, earlier)
        if not stepper.make_consistent():
            raise StudyError(
                f"no solution of the algebraic equations is found at t = {self.t:g} s; "
                f"the worst equation is that of {stepper.worst_equation()}"
            )
        self._pace.restart(stepper)
        return stepper

    def _advance(self, stepper: Stepper, stop: float) -> Iterator[float]:
        while stop - self.t > 1e-13 * stop:
            self.t = self._step(stepper, stop)
            self.synchronism.check(self.t, self._system.z)
            self.frequency.check(self.t, self._system.z)
            if stepper.held or stepper.jumped:
                self._note_rescue(stepper)
            if self.effort.steps > 1.1 * MOST_STEPS:
                raise StudyError(f"by t = {self.t:.6g} s the simulation has taken over {MOST_STEPS:,} steps")
            yield self.t
        self.t = stop

    def _step(self, stepper: Stepper, stop: float) -> float:
        """Take one step, as short as need be, and return the time of its end."""
        pace = self._pace
        if stepper.held:
            pace.shorten(SHORT_STEP)
        if self._memory:
            pace.shorten(self._memory.longest_step())
        while True:
            end = pace.next_time(self.t, stop if self._request.step else min(stop, self._noise.next_sample(self.t)))
            h = end - self.t
            if not self._attempt(stepper, h):
                if h < max(1e-2 * stepper.time_scale, 1e-12 * stop):
                    raise StudyError(
                        f"the simulation cannot pass t = {self.t:.6g} s, even with a step of {h:.2g} s; "
                        f"the worst equation is that of {stepper.worst_equation()}"
                    )
                pace.shorten(h / 4)
            elif pace.judge(stepper, h, self._system.z):
                stepper.accept(h)
                if self._memory:
                    self._memory.add(h, self._system.z)
                if self._history:
                    self._history.add(end, self._system.z)
                return end
            self.effort.rejected += 1

    def _attempt(self, stepper: Stepper, h: float) -> bool:
        """A delay that is shorter than the step reads from within it, so then the step is repeated until it agrees."""
        end, z = self.t + h, self._system.z
        self._noise.write(end, z)
        self._history.write(end, z)
        if self._memory:
            self._memory.write(h, z)
        for _ in range(_MOST_REPEATS):
            if not stepper.attempt(h):
                return False
            if self._history.rewrite(end, z) < TOLERANCE / 100:
                return True
        return False

    def _note_rescue(self, stepper: Stepper) -> None:
        if stepper.held and not self._held_steps:
            message = "a switch in a model undoes its own cause; while that lasts, it acts one short step late"
            self._notes.append(Note(f"from {self.t:.6g} s {message}"))
        if stepper.jumped and not self._jumps:
            message = "the network's solution vanishes, and the voltages jump to another: a collapse, or its end"
            self._notes.append(Note(f"at {self.t:.6g} s {message}"))
        self._held_steps += stepper.held
        self._jumps += stepper.jumped

    def _note_jump(self, start: Reals) -> None:
        dae = self._system.dae
        jump = np.abs(self._system.z - start)[: len(dae.layout.linear_part.variables)]
        if scheme_findings(dae, self._scheme):
            return  # beyond its band the approximation is a gain, through which x jumps at the start
        if network_of(dae) is None and jump.max() > 1e-6 * np.abs(start[: dae.size]).max():
            k = int(jump.argmax())
            how = f"{dae.variables[k]} moves most, from {start[k]:.6g} to {self._system.z[k]:.6g}"
            self._notes.append(Note(f"x0 is not consistent with the algebraic equations, and is made so: {how}"))

    def _note_islands(self, now: Configuration) -> None:
        if (network := self._system.network) is None:
            return
        case = network.case
        count, dead = len(np.unique(now.island[~now.dead])), set(np.flatnonzero(now.dead).tolist())
        if self._islands and count > self._islands[0]:
            self._notes.append(Note(f"at {self.t:g} s the grid splits, and runs on as {count} islands"))
            alive = {bus.number: int(now.island[k]) for k, bus in enumerate(case.buses) if k not in dead}
            for note in spanning_islands(now.dae.layout, alive):
                self._notes.append(Note(f"from {self.t:g} s, {note.message}", note.origin))
        if self._islands and (lost := sorted(dead - self._islands[1])):
            buses = listing(f"bus.{case.buses[k].number}" for k in lost)
            self._notes.append(Note(f"at {self.t:g} s these are cut off from every machine, and go dead: {buses}"))
        self._islands = count, dead


def _pace(dae: Dae, request: SimulationRequest) -> FixedPace | ControlledPace:
    if request.step:
        return FixedPace(request.step)
    longest = longest_controlled_step(dae, request.until)
    if network_of(dae) is None:
        return ControlledPace(request.tolerance, 0, longest, unit=_unit(dae))
    shortest = math.sqrt(request.tolerance)  # a limit is met at most times, with an error that goes as the step squared
    shortest /= _FASTER_CIRCUITS if roles_of(dae).circuits else 1
    return ControlledPace(request.tolerance, shortest, longest, unit=1)


def _unit(dae: Dae) -> float:
    """The size of the signals, as far as the start shows it."""
    return float(np.abs(dae.z[: dae.size]).max()) or 1
