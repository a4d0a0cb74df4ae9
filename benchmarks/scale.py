"""The sparse search on the 2,000-bus Texas grid: against SLEPc tuned by hand, and on ten copies of the grid."""

from harness import Timed, bench, case

REGION = "[modes]\nfrequency_hz = [0.1, 2.5]\ndamping_below = {}\n"

# Found by a search over shifts with the dense spectrum in hand, so each has the least count that misses nothing.
TUNED = (
    'method = "krylov-schur"\nshifts = [[3, 6.3], [2.1, 10.2], [2.6, 14.3]]\ncount = 17',
    'method = "krylov-schur"\nshifts = [[3, 6], [1.9, 9.2], [0.5, 11], [2.5, 14.2]]\ncount = 13',
    'method = "krylov-schur"\nshifts = [[3, 6.3], [2.1, 10.2], [2.6, 14.3]]\ncount = 17\nranks = 2',
    'method = "krylov-schur"',
)


def describe(name: str, timed: Timed) -> None:
    search = sum(stage["seconds"] for stage in timed.output["stages"] if stage["stage"] == "eigen")
    complete = "complete" if timed.output["findings"]["complete"] else "INCOMPLETE"
    print(f"{name}: {timed} ({search:.2f} s in the eigen service), {len(timed.output['modes'])} modes, {complete}")


with bench(__doc__) as run:
    texas = case("activsg2000/ACTIVSg2000.RAW", "activsg2000/ACTIVSg2000_dynamics.dyr")
    repeats = 1 if run.small else 3

    ours = run.study(texas, REGION.format(0.1), repeats)
    describe("one copy, below 10 %", ours)
    rivals = []
    for settings in TUNED[:1] if run.small else TUNED:
        rival = run.study(texas, REGION.format(0.1) + settings)
        describe(settings.replace("\n", ", "), rival)
        if len(rival.output["modes"]) == len(ours.output["modes"]):
            rivals.append(rival.seconds)
    run.target("times faster than SLEPc's best", min(rivals) / ours.seconds, at_least=3)
    # A study by SLEPc also refines and counts its modes. These rows are each method's own work alone.
    alone = run.study(texas, f'{REGION.format(0.1)}{TUNED[0]}\n[compare]\nmethods = ["sparse", "krylov-schur"]')
    print("alone:", ", ".join(f"{row['method']} {row['seconds']:.2f} s" for row in alone.output["comparisons"]))

    one = run.study(texas, REGION.format(0.05), repeats)
    describe("one copy, below 5 %", one)
    copies = 2 if run.small else 10
    for spread in (0.15, 0):
        many = run.study(run.tiled(texas, copies, spread), REGION.format(0.05))
        describe(f"{copies} copies, spread {spread}", many)
        run.target("complete", many.output["findings"]["complete"], at_least=1)
        run.target("memory of all services, GB", many.peak_gb, at_most=4)
        run.target("times the cost of one copy", many.seconds / one.seconds, at_most=30)
        run.target("seconds", many.seconds, at_most=60)
