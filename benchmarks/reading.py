"""From the files of a large case to its stored linear model: against ANDES's loading, and at ten times the size."""

from statistics import median

from harness import andes_load_seconds, bench, case

TO_THE_PENCIL = "\n[check]\n"

with bench(__doc__) as run:
    files = case("activsg2000/ACTIVSg2000.RAW", "activsg2000/ACTIVSg2000_dynamics.dyr")
    if run.small:
        files = case("npcc/npcc.raw", "npcc/npcc_full.dyr")
    run.study(files, TO_THE_PENCIL)  # untimed: each variant of a model is differentiated once
    ours = run.study(files, TO_THE_PENCIL, repeats=3)
    tenfold = run.study(run.tiled(files, 10), TO_THE_PENCIL, repeats=3)
    peer = median(andes_load_seconds(*files) for _ in range(3))
    print(f"{files[0].stem}: {ours}; ten copies: {tenfold}; ANDES loads it in {peer:.2f} s")
    print(f"the whole command, with its start and Prefect's records, takes {ours.seconds / peer:.2f} of that")
    # ANDES is timed once it has started, and so are the stages: reading, the power flow, the pencil, and storing them.
    one, ten = (sum(stage["seconds"] for stage in timed.output["stages"]) for timed in (ours, tenfold))
    print(f"the stages: {one:.2f} s; ten copies: {ten:.2f} s")
    run.target("the stages' share of the time in which ANDES loads the case", one / peer, at_most=1 / 3)
    run.target("their cost at ten times the size", ten / one, at_most=12)
