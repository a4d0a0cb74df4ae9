"""The sparse search against dense QR on the 2,000-bus Texas grid, which takes too long for the test suite."""

import numpy as np
from harness import bench, case

with bench(__doc__) as run:
    files = case("activsg2000/ACTIVSg2000.RAW", "activsg2000/ACTIVSg2000_dynamics.dyr")
    if run.small:
        files = case("activsg200/ACTIVSg200.RAW", "activsg200/ACTIVSg200_dynamics.dyr")
    runs = {method: run.study(files, f'[modes]\nmethod = "{method}"') for method in ("sparse", "qr")}
    found, dense = (np.array([complex(m["re"], m["im"]) for m in timed.output["modes"]]) for timed in runs.values())
    print(f"sparse: {runs['sparse']}, {len(found)} modes; qr: {runs['qr']}, {len(dense)} modes")
    run.target("modes found, as a share of QR's", len(found) / len(dense), at_least=1, at_most=1)
    run.target("largest distance from QR's", np.abs(dense[:, None] - found).min(axis=1).max(), at_most=1e-8)
