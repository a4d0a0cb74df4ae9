"""Generators in the power flow: which voltage each PV bus holds, its reactive limits, and its units' shares.

A PV bus is one whose units regulate a voltage, and they act as one. Swing buses count among them.
"""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from gridmodes.services.core.base.arrays import Complexes, Indices, Mask, Reals
from gridmodes.services.core.base.diagnostics import Note, listing
from gridmodes.services.core.grid.admittance import (
    LEAST_IMPEDANCE,
    branch_ends,
    buses_of_kind,
    column,
    components,
    series_impedances,
)
from gridmodes.services.core.grid.case import BusKind, Case, Generator
from gridmodes.services.core.grid.power_flow.newton import Schedule
from gridmodes.services.core.grid.power_flow.swing import unit_hosts

TIE_X = 1e-4  # buses joined by a lossless line of at most this reactance have one voltage to regulate
SLACK = 1e-7  # per unit: how far a limit or a set point is passed before a PV bus changes its state


@dataclass(frozen=True)
class PvBuses:
    """The buses that regulate a voltage. The state of each is +1 at its upper limit, −1 at its lower, and else 0."""

    scheduled: Complexes  # by bus: all active power, and the reactive power of the units that do not regulate
    bus: Indices
    target: Indices
    v_set: Reals
    weight: Reals
    q_min: Reals
    q_max: Reals
    q_stored: Reals

    def schedule(self, state: Indices) -> Schedule:
        power, free = self.scheduled.copy(), state == 0
        power.imag[self.bus[~free]] = np.where(state > 0, self.q_max, self.q_min)[~free]
        share = self.weight[free] / self._among_free(self.weight, free)[free]
        return Schedule(power, self.bus[free], self.target[free], share, self.v_set[free])

    def unlimited_state(self) -> Indices:
        """Every PV bus regulates, if it has a range to do so in."""
        return (self.q_min >= self.q_max).astype(np.intp)

    def stored_state(self, v: Reals) -> Indices:
        """The limits that bind in the case's stored solution, which has the voltages `v`."""
        error = v[self.target] - self.v_set
        high = (abs(self.q_stored - self.q_max) < 1e-4) & (error < -1e-4)
        low = (abs(self.q_stored - self.q_min) < 1e-4) & (error > 1e-4)
        return np.where(high, 1, np.where(low, -1, self.unlimited_state()))

    def binding_state(self, q: Reals) -> Indices:
        """The limits that bind in an exact solution, in which the buses generate `q`."""
        low = np.where(q[self.bus] < self.q_min + SLACK, -1, 0)
        return np.where((q[self.bus] > self.q_max - SLACK) | (self.q_min >= self.q_max), 1, low)

    def next_state(self, state: Indices, v: Reals, q: Reals) -> Indices:
        """Stop the PV buses that passed a limit, and free those that would back off. `v` and `q` are by bus."""
        free, q = state == 0, q[self.bus]
        weight = self._among_free(self.weight, free)
        due = self.weight * self._among_free(q, free) / np.where(weight > 0, weight, 1)
        backs_off = state * np.where(weight > 0, q - due, v[self.target] - self.v_set) > SLACK
        passed = (q > self.q_max + SLACK).astype(np.intp) - (q < self.q_min - SLACK)
        return np.where(free, passed, np.where(backs_off & (self.q_min < self.q_max), 0, state))

    def _among_free(self, values: Reals, free: Mask) -> Reals:
        """For each PV bus, the sum over the free PV buses that have its target."""
        return np.bincount(self.target, values * free).astype(np.float64)[self.target]


def find_pv_buses(case: Case, island: Indices, notes: list[Note], *, limited: bool) -> PvBuses:
    """The PV buses of an energized case. Swing buses have no limits."""
    hosts = unit_hosts(case)
    members = _units_by_bus(case).items()
    units_at = {at: [case.generators[i] for i in own] for at, own in members if case.buses[at].kind != BusKind.LOAD}
    bus = np.fromiter(units_at, np.intp)
    bounded = np.array([limited and case.buses[at].kind != BusKind.SWING for at in units_at])
    target, v_set = _targets(case, island, units_at, notes)

    if limited and (crossed := [unit for unit in case.generators if unit.q_min_mvar > unit.q_max_mvar]):
        message = f"the lower reactive limit is above the upper in {listing(unit.name for unit in crossed)}"
        notes.append(Note(f"{message}; a plant that is left with no range stays at its upper limit", crossed[0].origin))

    def by_bus(field: str) -> Reals:
        return np.bincount(hosts, column(case.generators, field), len(case.buses)) / case.base_mva

    scheduled = by_bus("p_mw") + 1j * by_bus("q_mvar")
    scheduled.imag[bus] = 0
    return PvBuses(
        scheduled=scheduled,
        bus=bus,
        target=target,
        v_set=v_set,
        weight=np.array([max(units[0].reactive_share, 1e-3) for units in units_at.values()]),
        q_min=np.where(bounded, by_bus("q_min_mvar")[bus], -np.inf),
        q_max=np.where(bounded, by_bus("q_max_mvar")[bus], np.inf),
        q_stored=by_bus("q_mvar")[bus],
    )


def _units_by_bus(case: Case) -> dict[int, list[int]]:
    members = defaultdict(list)
    for i, at in enumerate(unit_hosts(case).tolist()):
        members[at].append(i)
    return members


def _targets(
    case: Case, island: Indices, units_at: dict[int, list[Generator]], notes: list[Note]
) -> tuple[Indices, Reals]:
    """Each PV bus's target and set point. Where they disagree, a swing bus or else the first one decides.

    On one bus the first unit decides, or by MATPOWER's rules the last.
    """
    position = {bus.number: i for i, bus in enumerate(case.buses)}
    node = _tied_buses(case)
    decided: dict[int, tuple[int, Generator]] = {}
    chosen = {}
    for at in sorted(units_at, key=lambda at: case.buses[at].kind != BusKind.SWING):
        unit = units_at[at][-1 if case.matpower_rules else 0]
        target = position.get(unit.regulated_bus or unit.bus, -1)
        if target != at and (
            target < 0
            or island[target] != island[at]
            or BusKind.SWING in (case.buses[at].kind, case.buses[target].kind)
        ):
            cause = "one of the two is a swing bus" if target >= 0 and island[target] == island[at] else "out of reach"
            message = f"{unit.name} holds its own bus at {unit.v_set:g} pu, and not bus {unit.regulated_bus} ({cause})"
            notes.append(Note(message, unit.origin))
            target = at
        target, leader = decided.setdefault(node[target], (target, unit))
        chosen[at] = (target, leader.v_set)
        for other in units_at[at]:
            if (other.regulated_bus or other.bus) != (unit.regulated_bus or unit.bus):
                message = f"{other.name} names another bus to regulate than {unit.name}, which decides"
                notes.append(Note(message, other.origin))
            elif abs(other.v_set - leader.v_set) > 1e-4:
                message = f"{other.name} asks for {other.v_set:g} pu, but {leader.name} sets {leader.v_set:g} pu there"
                notes.append(Note(message, other.origin))
    return np.array([chosen[at][0] for at in units_at]), np.array([chosen[at][1] for at in units_at])


def _tied_buses(case: Case) -> Indices:
    """A label for each bus, which those that have one voltage to regulate share."""
    impedance = series_impedances(case)
    short = np.flatnonzero((abs(impedance.real) < LEAST_IMPEDANCE) & (abs(impedance.imag) <= TIE_X))
    if not (ties := [k for k in short.tolist() if not case.branches[k].is_transformer]):
        return np.arange(len(case.buses))
    return components(len(case.buses), *branch_ends(case)[:, ties])


def slack_weights(case: Case) -> Reals:
    """Each unit's share of its bus's slack: in proportion to its power, or by MATPOWER's rules all for the first."""
    hosts, size = unit_hosts(case), column(case.generators, "base_mva")
    weight = abs(column(case.generators, "p_mw")) + 1e-9 * size
    if case.matpower_rules:
        weight = 1e-15 * size  # the others follow once the first is at its limit
        weight[np.unique(hosts, return_index=True)[1]] = 1
    return np.asarray(weight / np.bincount(hosts, weight)[hosts])


def unit_outputs(case: Case, needed: Complexes, active: Reals, *, limited: bool) -> Complexes:
    """Divide each bus's generation among its units: at one power factor, as far as their limits allow.

    By MATPOWER's rules, each is instead at the same point of its reactive range. `active` is the power that each
    unit sets out from.
    """
    fields = ("p_mw", "q_mvar", "q_min_mvar", "q_max_mvar", "base_mva")
    p, q, q_min, q_max, size = (column(case.generators, field) / case.base_mva for field in fields)
    hosts = unit_hosts(case)

    def on_bus(values: Reals) -> Reals:
        return np.bincount(hosts, values).astype(np.float64)[hosts]

    total, alone = needed[hosts], np.bincount(hosts)[hosts] == 1
    sharing = ~alone & ~buses_of_kind(case, BusKind.LOAD)[hosts]
    weight = abs(p) + 1e-9 * size
    weight /= on_bus(weight)
    p = active + slack_weights(case) * (total.real - on_bus(active))
    if case.matpower_rules:
        low, high = np.where(sharing, [q_min, q_max], 0)
        span = np.maximum(high - low, 1e-15)
        q[sharing] = (low + span / on_bus(span) * (total.imag - on_bus(low)))[sharing]
    elif limited:
        for units in (units for units in _units_by_bus(case).values() if sharing[units[0]]):
            q[units] = _within_limits(total.imag[units[0]], weight[units], q_min[units], q_max[units])
    else:
        q[sharing] = (weight * total.imag)[sharing]
    return np.where(alone, total, p + 1j * q)


def _within_limits(total: float, weight: Reals, low: Reals, high: Reals) -> Reals:
    """Shares of `total` in proportion to `weight`, clipped to their limits. What no limit admits is spread over all."""
    levels = np.sort(np.concatenate([low / weight, high / weight, [0.0]]))
    sums = np.clip(np.outer(levels, weight), low, high).sum(axis=1)
    shares = np.clip(np.interp(total, sums, levels) * weight, low, high)
    return np.asarray(shares + weight * (total - shares.sum()))
