"""The main job, from RAW and DYR files to stored modes and participation factors, against ANDES."""

import numpy as np
from harness import andes, bench, case

CRITICAL = "[modes]\nfrequency_hz = [0.1, 2.5]\ndamping_below = 0.03\n[participation]"

with bench(__doc__) as run:
    kundur = run.study(case("kundur/kundur.raw", "kundur/kundur_full.dyr"), "[modes]\n[participation]", repeats=3)
    run.target("kundur, seconds", kundur.seconds, at_most=2)

    copies = 2 if run.small else 14
    files = run.tiled(case("npcc/npcc.raw", "npcc/npcc_full.dyr"), copies)
    ours, peer = run.study(files, CRITICAL, repeats=3), andes("modes", *files)
    found = np.array([complex(mode["re"], mode["im"]) for mode in ours.output["modes"]])
    theirs = np.array([complex(*value) for value in peer.output["eigenvalues"]])
    theirs = theirs[(np.abs(theirs.imag / (2 * np.pi) - 1.3) <= 1.2) & (-theirs.real < 0.03 * np.abs(theirs))]
    print(f"npcc × {copies}: gridmodes {ours}, {len(found)} modes; ANDES {peer}, {len(theirs)} modes")
    run.target("modes found, as a share of ANDES's", len(found) / len(theirs), at_least=1, at_most=1)
    run.target("largest distance from ANDES's", np.abs(theirs[:, None] - found).min(axis=1).max(), at_most=1e-3)
    run.target("times faster than ANDES", peer.seconds / ours.seconds, at_least=20)
