"""Ten seconds through a fault, from the files to every speed stored, against ANDES and at ten times the size."""

import numpy as np
from harness import andes, bench, case

FAULT = """[simulation]
until = 10
step = 0.008333
record = ["gen.*.omega"]
events = [{ at = 1.0, fault = "bus.2", x = 0.01, until = 1.08 }]"""

with bench(__doc__) as run:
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
