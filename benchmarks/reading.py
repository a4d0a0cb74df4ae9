"""From the files of a large case to its stored linear model: against ANDES's loading, and at ten times the size."""

from harness import andes_load_seconds, bench, case

TO_THE_PENCIL = "\n[check]\n"

with bench(__doc__) as run:
    files = case("activsg2000/ACTIVSg2000.RAW", "activsg2000/ACTIVSg2000_dynamics.dyr")
    if run.small:
        files = case("npcc/npcc.raw", "npcc/npcc_full.dyr")
    run.study(files, TO_THE_PENCIL)  # untimed: the case's models are compiled once
    ours = run.study(files, TO_THE_PENCIL, repeats=3)
    tenfold = run.study(run.tiled(files, 10), TO_THE_PENCIL, repeats=3)
    peer = andes_load_seconds(*files)
    print(f"{files[0].stem}: {ours}; ten copies: {tenfold}; ANDES loads it in {peer:.2f} s")
    run.target("share of the time in which ANDES loads the case", ours.seconds / peer, at_most=1 / 3)
    run.target("cost of ten times the size", tenfold.seconds / ours.seconds, at_most=12)
