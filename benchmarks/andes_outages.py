"""The peer of sweeps.py, run by ANDES's own Python: the eigenvalues after each of the first N branch outages."""

import contextlib
import json
import sys

import andes

OPTIONS = ["Runtime.sparselib=klu", "PFlow.tol=1e-10", "PQ.p2p=0", "PQ.p2z=1", "PQ.q2q=0", "PQ.q2z=1"]

raw, dyr, most = sys.argv[1:]


def load():
    return andes.load(raw, addfile=dyr, setup=False, no_output=True, default_config=True, config_option=OPTIONS)


def eigenvalues(line):
    """ANDES cannot start a system twice, so each outage loads the case anew. None if there is no power flow."""
    system = load()
    system.Line.u.v[line] = 0
    system.setup()
    if not system.PFlow.run() or len(system.Bus.island_sets) > 1 or system.Bus.n_islanded_buses:
        return None
    system.TDS.init()
    system.j_update(system.exist.pflow_tds)
    system.EIG.run()
    return [[value.real, value.imag] for value in system.EIG.mu.tolist() if value.imag > 0]


with contextlib.redirect_stdout(sys.stderr):
    lines = load().Line
    ends = list(zip(lines.bus1.v, lines.bus2.v, strict=True))[: int(most)]
    found = [{"ends": pair, "eigenvalues": eigenvalues(line)} for line, pair in enumerate(ends)]
print(json.dumps(found))
