"""Who takes up the power that a change unbalances.

The units of an island stand in ranks. Those of the first take up power in proportion to their weights, each until it
reaches its limit, and the next rank begins when all have. What is beyond the room of all falls to the swing buses.

The rule shares the change in load and generation before the solve. The change in losses, and with "auto" all of the
difference, is shared within the solve, with the swing buses as the first rank.
"""

from typing import NamedTuple

import numpy as np

from gridmodes.services.core.base.arrays import Indices, Mask, Reals
from gridmodes.services.core.grid.admittance import column, load_hosts
from gridmodes.services.core.grid.case import Case, Load
from gridmodes.services.core.grid.inertia import unit_inertias
from gridmodes.services.core.grid.no_limit import NO_LIMIT
from gridmodes.services.core.grid.operating_point import Balance, Dispatch
from gridmodes.services.core.grid.power_flow.pv_buses import slack_weights
from gridmodes.services.core.grid.power_flow.ratings import implied_ratings
from gridmodes.services.core.grid.power_flow.swing import swing_buses, unit_hosts

UNLIMITED = 1e6  # per unit: the room of a swing unit whose limits leave it no range
FIRST = 1e9  # stands for the infinite inertia of an infinite bus, and the infinite gain of an isochronous governor


def drawn_mw(load: Load, v: float = 1.0) -> float:
    return load.p_mw + (load.p_current_mw + load.p_impedance_mw * v) * v


def island_loads(case: Case, island: Indices) -> Reals:
    """What the loads of each island draw at 1 pu, per unit."""
    home = island[load_hosts(case)]
    return np.bincount(home, [drawn_mw(load) for load in case.loads], island.max() + 1) / case.base_mva


def synchronous(case: Case) -> Mask:
    """Machines and grid-forming converters. If there are only infinite buses, or no dynamic data, bare units too."""
    machines = _inertias(case)
    if any(machines.get(unit.name, 0) != 0 for unit in case.generators):
        return np.array([unit.name in machines for unit in case.generators], np.bool_)
    others = {record.name for record in case.devices} - machines.keys()
    return np.array([unit.name not in others for unit in case.generators], np.bool_)


def machine_weights(case: Case, balance: Balance) -> Reals:
    """MVA × H for the rule "inertia", and MVA / droop for "governors". Zero for a unit with no such model.

    A governor whose data is on its turbine's rating counts with that rating.
    """
    ratings: dict[str, float] = {}
    gains: dict[str, float] = {}
    if balance == "inertia":
        gains = {name: FIRST if inertia == 0 else inertia or 0 for name, inertia in _inertias(case).items()}
    elif balance == "governors":
        for record in sorted(case.devices, key=lambda record: record.name == record.at):  # a converter's own droop wins
            if (model := case.library.find(record.model)) and model.traits.governs:
                droop = abs(model.droop_of(record.parameters))
                gains[record.at] = 1 / droop if droop else FIRST
                ratings[record.at] = max(record.parameters.get(model.traits.rating, 0), 0)
    return np.array([(ratings.get(u.name) or u.base_mva) * gains.get(u.name, 0) for u in case.generators])


def _inertias(case: Case) -> dict[str, float | None]:
    """Of the machines with their shafts, and of grid-forming converters, by their units."""
    return unit_inertias(case, lambda model: model.traits.sets_frequency)


class _Rank(NamedTuple):
    """Units in the order in which they reach their limits."""

    units: Indices
    weight: Reals
    room: Reals
    filled: Reals  # what the rank has taken up when each unit reaches its limit

    @classmethod
    def of(cls, chosen: Mask, weight: Reals, room: Reals) -> "_Rank":
        units = np.flatnonzero(chosen & (weight > 0) & (room > 0))
        units = units[np.argsort(room[units] / weight[units])]
        weight, room = weight[units], room[units]
        still_free = np.cumsum(weight[::-1])[::-1]
        return cls(units, weight, room, np.cumsum(room) - room + room / weight * still_free)


class _Ladder(NamedTuple):
    """An island's ranks, for raising its units' power and for lowering it."""

    up: list[_Rank]
    down: list[_Rank]


class Sharing:
    """The slack of an energized case, shared by a dispatch's rule. Powers are per unit."""

    def __init__(self, case: Case, island: Indices, dispatch: Dispatch) -> None:
        self.island = island
        self._hosts = unit_hosts(case)
        on_swing, self._home = swing_buses(case)[self._hosts], island[self._hosts]
        self._last_resort = on_swing * slack_weights(case)
        self._last_resort /= np.bincount(self._home, self._last_resort)[self._home]

        low, high = (column(case.generators, field) for field in ("p_min_mw", "p_max_mw"))
        ranged, floorless = low < high, low <= -NO_LIMIT  # such a unit is lowered to zero at most
        # A unit that is beyond a limit already may stay there, but goes no further.
        reached = np.where(on_swing, dispatch.original, dispatch.scheduled)
        low, high = np.minimum(low / case.base_mva, reached), np.maximum(high / case.base_mva, reached)
        floor = np.where(floorless & (reached >= 0), 0, low)
        sharers = synchronous(case) & ~dispatch.held & ranged
        weight = machine_weights(case, dispatch.balance)
        rated = np.minimum(high, implied_ratings(case, dispatch))

        def ranks(here: Mask, room: Reals, headroom: Reals, swing_room: Reals, *, swing_first: bool) -> list[_Rank]:
            """`headroom` is the part of `room` that lies within each unit's rating."""
            others = here & sharers & ~(on_swing & swing_first)
            swing = _Rank.of(here & on_swing & ~others, self._last_resort, np.where(ranged, swing_room, UNLIMITED))
            by_room = (_Rank.of(others & (weight == 0), part, part) for part in (headroom, room - headroom))
            by_rule = [_Rank.of(others, weight, room), *by_room]
            return [swing, *by_rule] if swing_first else [*by_rule, swing]

        def ladders(start: Reals, *, swing_first: bool) -> list[_Ladder]:
            up, down = high - start, start - floor
            return [
                _Ladder(
                    up=ranks(self._home == label, up, np.maximum(rated - start, 0), up, swing_first=swing_first),
                    down=ranks(self._home == label, down, down, start - low, swing_first=swing_first),
                )
                for label in range(island.max() + 1)
            ]

        self.start: Reals = np.where(ranged, np.clip(dispatch.scheduled, low, high), dispatch.scheduled)
        """Each unit's power if the losses stay as they were, or with "auto" before any is taken up."""
        self.unweighted = 0.0
        """What the rule had to leave to units that it gives no weight."""
        if dispatch.balance != "auto":
            imbalance = island_loads(case, island) + dispatch.losses - np.bincount(self._home, self.start)
            taken = self._climb(ladders(self.start, swing_first=False), imbalance)[0]
            self.start = self.start + taken
            self.unweighted = 0.0 if dispatch.balance == "headroom" else float(abs(taken[weight == 0]).sum())
        self._ladders = ladders(self.start, swing_first=True)

    def by_unit(self, lack: Reals) -> tuple[Reals, Reals, Reals]:
        """Each unit's part of its island's total `lack`, which is by bus, and its share of a little more.

        Also what each island lacks beyond all room, which the parts of its swing units include.
        """
        taken, shares, beyond = self._climb(self._ladders, np.bincount(self.island, lack).astype(np.float64))
        return taken + self._last_resort * beyond[self._home], shares, beyond

    def by_bus(self, lack: Reals) -> tuple[Reals, Reals]:
        taken, shares, _ = self.by_unit(lack)
        return self.summed(taken), self.summed(shares)

    def summed(self, powers: Reals) -> Reals:
        """The units' powers, by bus."""
        return np.bincount(self._hosts, powers, len(self.island)).astype(np.float64)

    def _climb(self, ladders: list[_Ladder], totals: Reals) -> tuple[Reals, Reals, Reals]:
        taken, shares = np.zeros((2, len(self._hosts)))
        beyond = np.zeros(len(totals))
        for label, (ladder, total) in enumerate(zip(ladders, totals.tolist(), strict=True)):
            sign, rest = (1, total) if total >= 0 else (-1, -total)
            for units, weight, room, filled in ladder.up if total >= 0 else ladder.down:
                full = int(np.searchsorted(filled, rest))
                taken[units[:full]] += sign * room[:full]
                rest -= room[:full].sum()
                if full < len(units):
                    shares[units[full:]] = weight[full:] / weight[full:].sum()
                    taken[units[full:]] += sign * rest * shares[units[full:]]
                    break
            else:
                beyond[label] = sign * rest
                shares += self._last_resort * (self._home == label)
        return taken, shares, beyond
