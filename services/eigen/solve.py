"""Each method behind one interface, and the choice among them."""

from collections.abc import Callable
from contextlib import nullcontext, suppress
from dataclasses import dataclass

from gridmodes.services.core.arrays import Complexes
from gridmodes.services.core.diagnostics import InputError, Progress
from gridmodes.services.core.names import unknown
from gridmodes.services.core.spectral.crew import single_threaded_blas
from gridmodes.services.core.spectral.dense import dense_order, fits_dense, solve_qr, solve_qz
from gridmodes.services.core.spectral.pencil import Pencil
from gridmodes.services.core.spectral.region import RIGHT_HALF_PLANE
from gridmodes.services.core.spectral.region_search import MOST_MODES, Findings, RegionSearch, TooManyModesError
from gridmodes.services.eigen.request import ModeRequest

# What `auto` expects each step to cost, in seconds. Only the ratios matter.
DENSE_PER_ORDER_CUBED = 1.5e-9
SPARSE_FIXED, SPARSE_PER_OPERATION = 0.1, 4e-7
MODE_FIXED, MODE_PER_OPERATION = 3e-3, 6e-9
THREADED_ORDER = 1000


@dataclass(frozen=True)
class Job:
    pencil: Pencil
    request: ModeRequest
    progress: Progress
    on_found: Callable[[Complexes], None]


@dataclass(frozen=True)
class Answer:
    """At least the eigenpairs that were asked for, unless the findings have doubts."""

    method: str
    findings: Findings
    holds_all_unstable: bool


def solve(job: Job) -> Answer:
    method = job.request.method
    if method == "auto":
        return _cheapest(job)
    if method in ("qr", "qz"):
        return _dense(job, method)
    if method == "sparse":
        return _sparse(job)
    raise unknown(method, ["auto", "qr", "qz", "sparse"], "method")


def _cheapest(job: Job) -> Answer:
    """Search sparsely while that costs less than a dense solve would, and fall back on one if it fails."""
    order, work = dense_order(job.pencil), job.pencil.work
    if job.request.all:
        return _dense(job, "qr")
    if not fits_dense(order):
        return _sparse(job)
    spare = DENSE_PER_ORDER_CUBED * order**3 - SPARSE_FIXED - SPARSE_PER_OPERATION * work
    affordable = int(spare / (MODE_FIXED + MODE_PER_OPERATION * work))
    if affordable >= (job.request.rightmost or 20):
        with suppress(TooManyModesError):
            answer = _sparse(job, min(affordable, MOST_MODES))
            if not answer.findings.doubts:
                return answer
    return _dense(job, "qr")


def _dense(job: Job, method: str) -> Answer:
    job.progress(0.0, "solving for every eigenvalue")
    with single_threaded_blas() if len(job.pencil.states) < THREADED_ORDER else nullcontext():
        whole = solve_qr(job.pencil) if method == "qr" else solve_qz(job.pencil)
        job.progress(0.9, "computing the vectors")
        pairs = whole.eigenpairs(job.request.near(whole.values) | RIGHT_HALF_PLANE.holds(whole.values, 1e-3))
    return Answer(method, Findings(pairs), holds_all_unstable=True)


def _sparse(job: Job, most_modes: int = MOST_MODES) -> Answer:
    request = job.request
    if request.all:
        raise InputError('the sparse search takes a region or rightmost; for all = true use method = "qr"')
    search = RegionSearch(job.pencil, job.progress, job.on_found, most_modes)
    findings = search.rightmost(request.rightmost) if request.rightmost else search.within(request.region)
    return Answer("sparse", findings, request.includes_all_unstable)
