"""Chooses the entries to delay from the error that may be spent on them."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from gridmodes.services.core.assembly.network import network_of
from gridmodes.services.core.assembly.roles import roles_of
from gridmodes.services.core.base.arrays import Complexes, Indices, Mask, Reals, Sparse
from gridmodes.services.core.base.sparse_lu import SparseLU
from gridmodes.services.integration.decoupling.jacobian import Jacobian
from gridmodes.services.integration.decoupling.modes import Modes, relative_lag
from gridmodes.services.integration.decoupling.speed_errors import speed_errors

_SLOW_LOOP = 0.01  # the share of a change that may come back to its source within one step
_CHEAP = 0.25  # of the budget: the most that one kind may take whole
_MOST_CANCELLED = 10  # times the budget that the sizes of the shifts may add up to
_SEEN = 0.5  # of a speed's participation
_LEEWAY = 10
_FELT, _MOST_FELT = 30, 0.05  # one link's error in a speed, over its swing: times max_error, and at most
_PASSES = 3
_TURNING = (".i_re", ".i_im", ".angle")  # of the instruments
_AT_ONCE = 1024


class Chooser:
    """Takes whole kinds of entries first, such as `coi.omega` in every `gen.*.delta`, and then single links.

    A kind is judged as one, since the shifts along a dense row or column often cancel. The order is that of the error
    spent, against the lengths of the rows and columns that are relieved.

    A link is one entry, but all that one equation reads of the turning variables make one link: read at different
    times, they would show a false angle between them.
    """

    def __init__(self, jacobian: Jacobian, modes: Modes, kept: Mask, step: float, max_error: float) -> None:
        """The modes that are not `kept` may shift further."""
        self._jacobian, self._modes = jacobian, modes
        self._distinct, turning = modes.distinct(), _turning(jacobian)
        firsts = [members[0] for members in self._distinct]
        self._lags = (relative_lag(modes.values, step) / np.where(kept, 1, _LEEWAY))[firsts]
        self._kinds = _kinds(jacobian, turning)
        self._links = np.where(turning[jacobian.columns], len(jacobian) + jacobian.rows, np.arange(len(jacobian)))
        crowding = np.bincount(jacobian.rows)[jacobian.rows] + np.bincount(jacobian.columns)[jacobian.columns]
        self._benefit = crowding.astype(float)
        self._allowed = np.isin(self._links, self._links[_in_live_loops(jacobian)])
        self.forbid(~jacobian.removable | _in_algebraic_loops(jacobian))
        self.forbid(turning[jacobian.rows] & turning[jacobian.columns])
        unseen = _of_unseen_units(jacobian, modes)
        self.forbid(unseen[jacobian.rows] & (unseen | turning)[jacobian.columns])
        self.forbid(turning[jacobian.rows] & unseen[jacobian.columns])
        self.forbid(_loop_gains(jacobian, self._allowed, self._kinds, step) > _SLOW_LOOP)
        self.forbid(self._felt_after_faults(step, min(_FELT * max_error, _MOST_FELT)))

    def forbid(self, entries: Mask | Indices) -> None:
        self._allowed &= ~np.isin(self._links, self._links[entries])

    def choose(self, max_shift: float) -> Mask:
        """Entries that together shift no mode by more than this share of its modulus, to first order."""
        chosen, budget = np.zeros(len(self._jacobian), bool), _Budget(max_shift, len(self._distinct))
        for labels, most in [(self._kinds, _CHEAP * max_shift), *[(self._links, 2 * max_shift)] * _PASSES]:
            entries = np.flatnonzero(self._allowed & ~chosen)
            bundles = self._bundles(entries, labels[entries])
            costs = np.concatenate([np.empty(0), *(np.abs(shifts).max(axis=1) for shifts in self._shifts(bundles))])
            order = np.argsort(costs / (bundles @ self._benefit), kind="stable")
            bundles = bundles[order[costs[order] < most]]
            taken = np.concatenate([np.empty(0, bool), *map(budget.spend, self._shifts(bundles))])
            chosen[bundles[taken].indices] = True
        return chosen

    def _felt_after_faults(self, step: float, tolerated: float) -> Indices:
        """The links that alone make a speed stray too far, but for those whose kind as a whole does not."""
        entries = np.flatnonzero(self._allowed)
        links, kinds = (self._bundles(entries, labels[entries]) for labels in (self._links, self._kinds))
        errors = speed_errors(self._jacobian, sparse.vstack([links, kinds], "csr"), step)
        alone, together = errors[: links.shape[0]] @ links, errors[links.shape[0] :] @ kinds
        return np.flatnonzero(np.minimum(alone, together) > tolerated)

    def _bundles(self, entries: Indices, labels: Indices) -> Sparse:
        """A row for each label, which marks its entries."""
        distinct, rows = np.unique(labels, return_inverse=True)
        return sparse.csr_array((np.ones(len(entries)), (rows, entries)), (len(distinct), len(self._jacobian)))

    def _shifts(self, bundles: Sparse) -> Iterator[Complexes]:
        """Batch by batch, the relative shift of each eigenvalue by each bundle."""
        jacobian = self._jacobian
        for first in range(0, bundles.shape[0], _AT_ONCE):
            batch = bundles[first : first + _AT_ONCE]
            rows, columns, values = (part[batch.indices] for part in (jacobian.rows, jacobian.columns, jacobian.values))
            effects = (values * self._modes.projector(members, rows, columns) for members in self._distinct)
            yield np.array([np.add.reduceat(effect, batch.indptr[:-1]) for effect in effects]).T * self._lags


class _Budget:
    """Shifts may cancel, but only so far: what cancels at one operating point need not at the next."""

    def __init__(self, max_shift: float, count: int) -> None:
        self._max_shift, self._net, self._gross = max_shift, np.zeros(count, complex), np.zeros(count)

    def spend(self, shifts: Complexes) -> Mask:
        """Take, in order, each row of shifts that there is room for."""
        taken = np.zeros(len(shifts), bool)
        for k, shift in enumerate(shifts):
            net, gross = self._net + shift, self._gross + np.abs(shift)
            if np.abs(net).max() <= self._max_shift and gross.max() <= _MOST_CANCELLED * self._max_shift:
                self._net, self._gross, taken[k] = net, gross, True
        return taken


def _turning(jacobian: Jacobian) -> Mask:
    """The variables that turn without end when the frequency is off: the network's phasors, and angles among them."""
    dae, turning = jacobian.dae, np.zeros(jacobian.size, bool)
    if network := network_of(dae):
        turning[:] = [name.endswith(_TURNING) for name in jacobian.variables]
        turning[dae.angles] = turning[dae.phasors] = turning[network.phasors] = True
    return turning


def _kinds(jacobian: Jacobian, turning: Mask) -> Indices:
    """A number for each entry, shared by those that differ only in whose they are."""
    parts = (name.split(".") for name in jacobian.variables)
    generic = [".".join([part[0], *part[2:]] if part[2:] else part) for part in parts]
    kinds, number = np.unique(generic, return_inverse=True)
    return np.asarray(
        number[jacobian.rows] * (len(kinds) + 1) + np.where(turning, len(kinds), number)[jacobian.columns]
    )


def _of_unseen_units(jacobian: Jacobian, modes: Modes) -> Mask:
    """The variables of each unit, and of its fast controls, whose swing is not among the modes.

    It may be too fast or too well damped for the search, and a converter has none. Its links would all look harmless.
    """
    owners, roles = [name.split(".")[:2] for name in jacobian.variables], roles_of(jacobian.dae)
    kinds = {"gen", *(name.partition(".")[0] for name in roles.voltage_controls)}
    speeds = np.array(roles.speeds_among(jacobian.variables), np.intp)
    shares = 2 * (modes.left[:, speeds] * modes.right[:, speeds]).sum(axis=0).real  # all modes would give 1
    seen = {owners[k][1] for k in speeds[shares >= _SEEN]}
    return np.array([owner[0] in kinds and owner[1] not in seen for owner in owners])


def _in_live_loops(jacobian: Jacobian) -> Mask:
    """The modes say nothing of the others, which a fault may bring to life, and which cost the factorization little."""
    return _in_loops(jacobian, jacobian.values != 0)


def _in_algebraic_loops(jacobian: Jacobian) -> Mask:
    """A delay in a loop with no state would make an iteration of it."""
    algebraic = abs(jacobian.dae.E).sum(axis=0) == 0
    return _in_loops(jacobian, algebraic[jacobian.rows] & algebraic[jacobian.columns])


def _in_loops(jacobian: Jacobian, among: Mask) -> Mask:
    rows, columns = jacobian.rows, jacobian.columns
    links = sparse.coo_array((np.ones(among.sum()), (rows[among], columns[among])), (jacobian.size,) * 2)
    loop = connected_components(links, connection="strong")[1]
    return np.asarray(among & (loop[rows] == loop[columns]))


def _loop_gains(jacobian: Jacobian, among: Mask, kinds: Indices, step: float) -> Reals:
    """How much of a push on the equations of an entry's kind comes back to its own within a step, through that kind."""
    E, A = jacobian.exact
    newton, gains = SparseLU(sparse.csc_array(2 / step * E - A)), np.zeros(len(jacobian))
    entries = np.flatnonzero(among)[np.argsort(kinds[among], kind="stable")]
    for kind in np.split(entries, np.flatnonzero(np.diff(kinds[entries])) + 1):
        rows, push = jacobian.rows[kind], np.zeros(A.shape[0])
        push[rows] = 1
        returned = np.bincount(rows, jacobian.values[kind] * newton.solve(push)[jacobian.columns[kind]])
        gains[kind] = np.abs(returned)[rows]
    return gains
