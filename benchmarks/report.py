"""The report of the dressed 70k: its size, and how soon a reader can use it. It needs chromium on the PATH."""

import sys
import time
from pathlib import Path

from harness import bench, case

sys.path.append(str(Path(__file__).resolve().parents[1]))
from tests.browser import chromium, opened

with bench(__doc__) as run, chromium() as browser:
    files = case("npcc/npcc.raw", "npcc/npcc_full.dyr") if run.small else run.dressed("ACTIVSg70k")
    study = run.study(files, "[modes]\nfrequency_hz = [0.1, 2.5]\ndamping_below = 0.05\n[participation]").output
    file = run.folder / "report.html"
    written = run.gridmodes("report", study["study"], file)
    print(f"{study['findings']['buses']:,.0f} buses: the report is written in {written}")
    run.target("size, MB", file.stat().st_size / 1e6, at_most=15)
    with opened(browser, file) as (page, faults):
        run.target("seconds until every figure is drawn", page.evaluate("performance.now()") / 1000, at_most=5)
        started = time.perf_counter()
        page.select_option("#mode", "2")
        page.wait_for_selector("#mode-shape text:text('Shape of mode 2')")
        run.target("seconds to show another mode", time.perf_counter() - started, at_most=1)
        if faults:
            sys.exit(f"the page complained: {faults}")
