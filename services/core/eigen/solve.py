"""Each method behind one interface, and the choice among them."""

from collections.abc import Callable
from contextlib import nullcontext, suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeAlias

import numpy as np

from gridmodes.services.core.base.arrays import Complexes
from gridmodes.services.core.base.diagnostics import InputError, Progress
from gridmodes.services.core.eigen.dense import dense_order, fits_dense, solve_qr, solve_qz
from gridmodes.services.core.eigen.eigenpairs import Eigenpairs
from gridmodes.services.core.eigen.methods import gpu
from gridmodes.services.core.eigen.methods.table import DENSE
from gridmodes.services.core.eigen.pencil import Pencil
from gridmodes.services.core.eigen.region import RIGHT_HALF_PLANE
from gridmodes.services.core.eigen.request import ModeRequest
from gridmodes.services.core.eigen.search.region_search import MARGIN, MOST_MODES, RegionSearch, TooManyModesError
from gridmodes.services.core.eigen.search_result import SearchResult
from gridmodes.services.core.eigen.solver_pool import single_threaded_blas

# What `auto` expects each step to cost, in seconds. Only the ratios matter.
DENSE_PER_ORDER_CUBED = 1.5e-9
SPARSE_FIXED, SPARSE_PER_OPERATION = 0.1, 4e-7
MODE_FIXED, MODE_PER_OPERATION = 3e-3, 6e-9
THREADED_ORDER = 1000

Runner: TypeAlias = Callable[[Pencil, ModeRequest, Callable[[], None]], Complexes]
"""Runs a request's classical method and gives its eigenvalues. Meanwhile it calls back, which may raise to stop it."""


@dataclass(frozen=True)
class Task:
    pencil: Pencil
    request: ModeRequest
    progress: Progress
    on_found: Callable[[Complexes], None] = lambda values: None
    runner: Runner | None = None


@dataclass(frozen=True)
class Answer:
    """At least the eigenpairs that were asked for, unless a box is unconfirmed."""

    found: SearchResult
    holds_all_unstable: bool
    dense: bool = False


def solve(task: Task) -> Answer:
    """The eigenpairs of the balanced pencil by the request's method: dense, sparse, classical, or the cheapest."""
    method = task.request.method
    if not len(task.pencil.states):
        return Answer(SearchResult(Eigenpairs.joined([], task.pencil.size)), holds_all_unstable=True)
    if method == "auto":
        return _cheapest(task)
    if method in DENSE:
        return _dense(task, method)
    return _sparse(task) if method == "sparse" else _classical(task)


def _cheapest(task: Task) -> Answer:
    """Search sparsely while that costs less than a dense solve would, and fall back on one if it fails."""
    if task.request.all:
        return _dense(task, "qr")
    if not fits_dense(len(task.pencil.states)) or not fits_dense(order := dense_order(task.pencil)):
        return _sparse(task)
    work = task.pencil.work
    spare = DENSE_PER_ORDER_CUBED * order**3 - SPARSE_FIXED - SPARSE_PER_OPERATION * work
    affordable = int(spare / (MODE_FIXED + MODE_PER_OPERATION * work))
    if affordable >= (task.request.rightmost or 20):
        with suppress(TooManyModesError):
            answer = _sparse(task, min(affordable, MOST_MODES))
            if answer.found.is_conclusive:
                return answer
    return _dense(task, "qr")


def _dense(task: Task, method: str) -> Answer:
    task.progress(0.0, "solving for every eigenvalue")
    with single_threaded_blas() if len(task.pencil.states) < THREADED_ORDER else nullcontext():
        if method == "gpu":
            whole = solve_qr(task.pencil, partial(gpu.qr_algorithm, device=gpu.find_device()))
        else:
            whole = solve_qr(task.pencil) if method == "qr" else solve_qz(task.pencil)
        task.progress(0.9, "computing the vectors")
        pairs = whole.eigenpairs(task.request.near(whole.values) | RIGHT_HALF_PLANE.holds(whole.values, 1e-3))
    return Answer(SearchResult(pairs, whole.unconfirmed, whole.blind_beyond), holds_all_unstable=True, dense=True)


def _sparse(task: Task, most_modes: int = MOST_MODES) -> Answer:
    request = task.request
    search = RegionSearch(task.pencil, task.progress, task.on_found, most_modes)
    parts = [search.rightmost(request.rightmost)] if request.rightmost else list(map(search.within, request.parts))
    unconfirmed = dict.fromkeys(box for part in parts for box in part.unconfirmed)
    return Answer(
        replace(parts[-1], unconfirmed=tuple(unconfirmed)), request.includes_all_unstable
    )  # the last has every pair


def _classical(task: Task) -> Answer:
    """The method gives eigenvalues. Inverse iteration at each then gives both vectors, and the count checks them."""
    request = task.request
    if task.runner is None:
        raise InputError(f'only the eigen service runs the method {request.method}; try method = "auto"')
    values = task.runner(task.pencil, request, lambda: task.progress(0.0, f"running {request.method}"))
    region = request.region_of(values)
    search = RegionSearch(task.pencil, task.progress, task.on_found)
    found = search.confirm(region, values[region.holds(values, 2 * MARGIN + 1e-6 * np.abs(values))])
    return Answer(found, request.includes_all_unstable)
