"""Stability maps of a delayed stabilizer: against one dense QR a point, and on a large grid against plain searches."""

import math
import time
from pathlib import Path

import numpy as np
from harness import Bench, Timed, bench, case

TWO_AREA = [Path(__file__).resolve().parents[1] / "examples/two-area.grid"]
TEXAS = case("activsg2000/ACTIVSg2000.RAW", "activsg2000/ACTIVSg2000_dynamics.dyr")
THESIS_ORDER = 570


def stabilizer(ends: tuple[str, str], delay: float = 0.2, gain: float = 1) -> str:
    return (
        f"[[controller]]\nname = 'pss'\ninput = 'gen.{ends[0]}.omega'\noutput = 'exciter.{ends[1]}.vref'\n"
        f"delay = {delay}\ngain = {gain}\n"
        "blocks = [{ type = 'washout', T = 10 }, { type = 'lead_lag', T1 = 0.3, T2 = 0.05 }]\n"
    )


def draw(run: Bench, files: list[Path], ends: tuple[str, str], points: int) -> Timed:
    x = f"x = {{ parameter = 'controller.pss.delay', from = 0, to = 0.5, points = {points} }}"
    y = f"y = {{ parameter = 'controller.pss.gain', from = -40, to = 40, points = {points} }}"
    return run.study(files, f"{stabilizer(ends)}[map]\n{x}\n{y}")


def disagreement(run: Bench, files: list[Path], ends: tuple[str, str], drawn: Timed, method: str, count: int) -> float:
    """The largest difference in abscissa or damping from full searches, at some of a map's points."""
    query = f"select * from map_points where study_id = {drawn.output['study']} and x > 0 and y <> 0"
    worst = 0.0
    for point in run.sql(f"{query} order by md5(x || ' ' || y) limit {count}"):
        if point["stable"] is None:
            return math.inf
        modes = f"{stabilizer(ends, point['x'], point['y'])}[modes]\nmethod = '{method}'\n"
        wedge = f"frequency_hz = [0, 2.5]\ndamping_below = {point['damping'] + 0.005}"
        rightmost, least = (
            [mode for mode in run.study(files, modes + request).output["modes"] if mode["kind"] != "reference"]
            for request in ("rightmost = 2", wedge)
        )
        abscissa, damping = max(mode["re"] for mode in rightmost), min(mode["damping"] for mode in least)
        worst = max(worst, abs(abscissa - point["abscissa"]), abs(damping - point["damping"]))
    return worst


def qr_seconds() -> float:
    matrix, times = np.random.default_rng(0).standard_normal((THESIS_ORDER, THESIS_ORDER)), []
    for _ in range(5):
        started = time.perf_counter()
        np.linalg.eigvals(matrix)
        times.append(time.perf_counter() - started)
    return float(np.median(times))


with bench(__doc__) as run:
    ends, points, samples = ("3:1", "1:1"), *((5, 1) if run.small else (101, 6))
    drawn, qr = draw(run, TWO_AREA, ends, points), qr_seconds()
    print(f"two-area, {points} × {points}: {drawn}; one QR of order {THESIS_ORDER}: {qr:.3f} s")
    run.target("times faster than a QR at each point", qr * points**2 / drawn.seconds, at_least=100)
    run.target(
        "difference from Chebyshev", disagreement(run, TWO_AREA, ends, drawn, "chebyshev", samples), at_most=1e-7
    )

    npcc = case("npcc/npcc.raw", "npcc/npcc_full.dyr"), ("26:1", "21:1"), 3, 1
    files, ends, points, samples = npcc if run.small else (TEXAS, ("7099:1", "5263:1"), 41, 3)
    plain, drawn = run.study(files, "[modes]"), draw(run, files, ends, points)
    print(f"{files[0].stem}, {points} × {points}: {drawn}; a plain search: {plain}")
    run.target("plain searches that the map costs", drawn.seconds / plain.seconds, at_most=20)
    run.target("GB", drawn.peak_gb, at_most=2)
    run.target("difference from full searches", disagreement(run, files, ends, drawn, "auto", samples), at_most=1e-6)
