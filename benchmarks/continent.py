"""The search for modes at a continent's size, as whole commands, against the release."""

import subprocess
import tomllib
from pathlib import Path

import numpy as np
from harness import GRIDMODES, Bench, Timed, bench, case
from scipy import sparse
from scipy.io import mmwrite
from scipy.optimize import linear_sum_assignment

from gridmodes.services.core.eigen.pencil import Pencil
from gridmodes.services.core.eigen.request import ModeRequest
from gridmodes.services.core.eigen.search.region_search import RegionSearch

BELOW_5_PERCENT = "[modes]\nfrequency_hz = [0.1, 2.5]\ndamping_below = 0.05\n"
TEXAS = case("activsg2000/ACTIVSg2000.RAW", "activsg2000/ACTIVSg2000_dynamics.dyr")
WANTED = 30
SAVE_MATRICES = """
import sys, gridmodes, scipy.sparse
model = gridmodes.Client().study(int(sys.argv[1])).model()
scipy.sparse.save_npz("E", model.E, compressed=False)
scipy.sparse.save_npz("A", model.A, compressed=False)
"""


def grid(run: Bench, name: str) -> list[Path]:
    return TEXAS if run.small else run.dressed(name)


def modes_of(timed: Timed) -> np.ndarray:
    return np.array([complex(mode["re"], mode["im"]) for mode in timed.output["modes"]])


def describe(name: str, timed: Timed) -> None:
    stages = ", ".join(f"{stage['stage']} {stage['seconds']:.1f}" for stage in timed.output["stages"])
    print(f"{name}: {timed} ({stages}), {len(timed.output['modes'])} modes", flush=True)


def distance(ours: np.ndarray, expected: np.ndarray) -> float:
    distances = np.abs(ours[:, None] - expected)
    return distances[linear_sum_assignment(distances)].max() if len(ours) == len(expected) else np.inf


def check_whole(run: Bench, ours: Timed, expected: int, most_gb: float) -> None:
    run.target("complete", ours.output["findings"]["complete"], at_least=1)
    run.target("modes found, as a share of those expected", len(modes_of(ours)) / expected, at_least=1, at_most=1)
    run.target("memory of all services, GB", ours.peak_gb, at_most=most_gb)


def against_release(run: Bench, name: str, sections: str) -> None:
    """The release shares reactive power otherwise among a few units, so the modes are compared on its matrices."""
    files = grid(run, name)
    describe(name, ours := run.study(files, sections))
    with run.release() as release:
        describe("the release", theirs := release.study(files, sections))
        python = release.command[: -len(GRIDMODES) + 1]
        subprocess.run([*python, "-c", SAVE_MATRICES, str(theirs.output["study"])], cwd=run.folder, check=True)
    run.target("times faster than the release", theirs.seconds / ours.seconds, at_least=3)
    check_whole(run, ours, len(modes_of(theirs)), most_gb=3)
    print(f"the two studies' modes are up to {distance(modes_of(ours), modes_of(theirs)):.3g} apart")
    E, A = (sparse.load_npz(run.folder / f"{matrix}.npz") for matrix in "EA")
    request = ModeRequest(**tomllib.loads(sections)["modes"])
    found = RegionSearch(Pencil(E, A)).within(request.region).pairs
    wanted = found.values[request.wants(found.values, found.errors)]
    run.target("largest distance on the release's matrices", distance(wanted, modes_of(theirs)), at_most=1e-6)


def planted(folder: Path, count: int, mixed: bool) -> tuple[Path, np.ndarray]:
    """A study of `count` modes and as many algebraic variables, and the few modes that are damped below 5 %.

    The modes are blocks of their own, or else every equation and variable is `mixed` with its neighbours.
    """
    rng, size = np.random.default_rng(0), 3 * count
    dampings = np.concatenate([rng.uniform(0.002, 0.049, WANTED), rng.uniform(0.12, 0.5, count - WANTED)])
    values = rng.uniform(0.7, 40, count) * (1j - dampings / np.sqrt(1 - dampings**2))
    blocks = [sparse.coo_array([[v.real, v.imag, 0], [-v.imag, v.real, 0], [1, 0, -1]]) for v in values]
    A = sparse.block_diag(blocks)
    E = sparse.diags_array(np.tile([1.0, 1.0, 0.0], count))
    if mixed:
        P, Q = (
            sparse.eye_array(size) + sparse.diags_array([*rng.uniform(-0.4, 0.4, (2, size - 1))], offsets=[-1, 1])
            for _ in range(2)
        )
        A, E = P @ A @ Q, P @ E @ Q
    for name, matrix in (("A", A), ("E", E)):
        mmwrite(folder / f"{name}.mtx", sparse.coo_array(matrix))
    study = folder / "crowd.toml"
    study.write_text('[system]\nA = "A.mtx"\nE = "E.mtx"\n[modes]\nfrequency_hz = [0.1, 6.5]\ndamping_below = 0.05\n')
    return study, values[:WANTED]


def beside_a_crowd(run: Bench) -> None:
    """The release does not finish this job, so the yardstick is its time for another."""
    with run.release() as release:
        describe("the release on 25k, below 5 %", yardstick := release.study(grid(run, "ACTIVSg25k"), BELOW_5_PERCENT))
    for mixed in (False, True):
        study, wanted = planted(run.folder, 1000 if run.small else 20_000, mixed)
        describe("a mixed crowd" if mixed else "a crowd of blocks", ours := run.gridmodes("study", study, "--fresh"))
        check_whole(run, ours, WANTED, most_gb=2)
        run.target("largest distance from the planted modes", distance(modes_of(ours), wanted), at_most=1e-6)
        run.target("times the release's time on 25k", ours.seconds / yardstick.seconds, at_most=1)


with bench(__doc__, ["crowd", "70k", "25k"]) as run:
    if "crowd" in run.rows:
        beside_a_crowd(run)
    if "70k" in run.rows:
        against_release(run, "ACTIVSg70k", BELOW_5_PERCENT)
    if "25k" in run.rows:
        against_release(run, "ACTIVSg25k", "[modes]\n")
