"""The peer of sweeps.py, for ANDES's own Python: RAW DYR FROM-TO..., the outage of each branch between those buses."""

import contextlib
import json
import sys

import andes

OPTIONS = ["Runtime.sparselib=klu", "PFlow.tol=1e-10", "PQ.p2p=0", "PQ.p2z=1", "PQ.q2q=0", "PQ.q2z=1"]

raw, dyr, *wanted = sys.argv[1:]


def load():
    return andes.load(raw, addfile=dyr, setup=False, no_output=True, default_config=True, config_option=OPTIONS)


def least_damping(line):
    """Of the modes of 0.1 to 2.5 Hz, on a case loaded anew. None if there is an island or no power flow."""
    system = load()
    system.Line.u.v[line] = 0
    system.setup()
    if not system.PFlow.run() or len(system.Bus.island_sets) > 1 or system.Bus.n_islanded_buses:
        return None
    system.TDS.init()
    system.j_update(system.exist.pflow_tds)
    system.EIG.run()
    return min(-value.real / abs(value) for value in system.EIG.mu.tolist() if 0.6283 < value.imag < 15.708)


with contextlib.redirect_stdout(sys.stderr):
    lines = load().Line
    ends = [f"{start}-{end}" for start, end in zip(lines.bus1.v, lines.bus2.v, strict=True)]
    found = [{"ends": pair, "damping": least_damping(line)} for line, pair in enumerate(ends) if pair in wanted]
print(json.dumps(found))
