"""Ten seconds through a fault, from the files to every speed stored: against ANDES, and against the release."""

import numpy as np
from harness import Bench, andes, bench, case

FAULT = """[simulation]
until = 10
step = 0.008333
record = ["gen.*.omega"]
events = [{ at = 1.0, fault = "bus.2", x = 0.01, until = 1.08 }]"""
EXTREMES = "select lowest, highest, final from signals where study_id = {} order by variable"


def against_andes(run: Bench) -> None:
    npcc, copies = case("npcc/npcc.raw", "npcc/npcc_full.dyr"), 1 if run.small else 14
    files, traces = run.tiled(npcc, copies), run.folder / "andes.csv"
    ours = run.study(files, FAULT, repeats=3)
    peer = andes("simulate", *files, "--fault-bus=2", "--x=0.01", f"--csv={traces}")
    print(f"npcc × {copies}: gridmodes {ours}; ANDES {peer}")

    theirs = np.genfromtxt(traces, delimiter=",", names=True, deletechars="")
    rows = run.sql(f"select variable, lowest, highest from signals where study_id = {ours.output['study']}")
    speeds = {f"gen.{unit.replace('_', ':')}.omega": theirs[unit] for unit in theirs.dtype.names[1:]}
    extremes = [(row["lowest"], row["highest"], speeds[row["variable"]]) for row in rows]
    distance = max(max(abs(low - speed.min()), abs(high - speed.max())) for low, high, speed in extremes)
    run.target("speeds stored, as a share of ANDES's", len(rows) / len(speeds), at_least=1)
    run.target("largest distance of a speed's extremes from ANDES's, pu", distance, at_most=1e-4)
    run.target("times faster than ANDES", peer.seconds / ours.seconds, at_least=15)
    run.target("GB, of the command and all services", ours.peak_gb, at_most=1)

    large = run.study(run.tiled(npcc, 10 * copies), FAULT)
    print(f"npcc × {10 * copies}: gridmodes {large}")
    run.target("cost of ten times the size", large.seconds / ours.seconds, at_most=15)


def against_release(run: Bench) -> None:
    """The dressed 25k, with the fault at its largest unit. The step is fixed, so both programs take the same steps."""
    if run.small:
        files, bus = case("npcc/npcc.raw", "npcc/npcc_full.dyr"), 2
    else:
        files, bus = run.dressed("ACTIVSg25k"), 42018
    sections = FAULT.replace('"bus.2"', f'"bus.{bus}"')
    with run.release() as release:
        ours, theirs = run.study(files, sections), release.study(files, sections)
        new, old = (
            np.array([list(row.values()) for row in stack.sql(EXTREMES.format(timed.output["study"]))])
            for stack, timed in ((run, ours), (release, theirs))
        )
    print(f"{files[0].name}: gridmodes {ours}; the release {theirs}")
    run.target("largest distance of a speed's extremes from the release's, pu", abs(new - old).max(), at_most=1e-6)
    run.target("times faster than the release", theirs.seconds / ours.seconds, at_least=1.5)


ROWS = {"andes": against_andes, "dressed": against_release}

with bench(__doc__, list(ROWS)) as running:
    for row in running.rows:
        ROWS[row](running)
