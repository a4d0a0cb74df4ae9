"""Every single-branch outage of npcc against a loop over ANDES, and two Dask workers against one."""

import os
import socket
import subprocess
import tempfile
import time
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np
from harness import GRIDMODES, andes, andes_python, bench, case, timed

HERE = Path(__file__).resolve().parent
NPCC = case("npcc/npcc.raw", "npcc/npcc_full.dyr")
ROUNDS = 5  # the rivals take turns, since a shared machine's speed drifts


def study(run, sweep):
    """No memory is watched here, since that takes a share of the cores for which the variants compete."""
    return timed(*GRIDMODES, "study", run.study_file(NPCC, f"[modes]\n[sweep]\n{sweep}"), "--fresh", "--json")


def against_andes(run):
    outages = '"branch.1-*"' if run.small else '"branches"'
    ours = [study(run, f"outages = {outages}") for _ in range(2)]
    variants = sorted(ours[0].output["variants"], key=lambda variant: variant["position"])
    ends = [variant["outage"].removeprefix("branch.").partition(":")[0] for variant in variants]
    andes("modes", *NPCC)
    peer = timed(andes_python(), HERE / "andes_outages.py", *NPCC, *dict.fromkeys(ends))
    ours += [study(run, f"outages = {outages}") for _ in range(2)]  # as many after ANDES as before it
    seconds = np.median([each.seconds for each in ours])
    print(f"{len(variants)} outages of npcc: {seconds:.1f} s; {len(peer.output)} by ANDES: {peer.seconds:.1f} s")
    dampings = [(pair, variant["damping"]) for pair, variant in zip(ends, variants, strict=True)]
    gaps = [
        min(abs(damping - theirs["damping"]) for pair, damping in dampings if pair == theirs["ends"] and damping)
        for theirs in peer.output
        if theirs["damping"] and any(pair == theirs["ends"] and damping for pair, damping in dampings)
    ]
    print(f"{sum(variant['status'] == 'done' for variant in variants)} solved here, {len(gaps)} of them by both")
    # ANDES holds no reactive limits by default, so a few outages lead to another operating point.
    run.target("median difference in the least damping", np.median(gaps), at_most=1e-4)
    run.target("times faster than ANDES", peer.seconds / seconds, at_least=15)
    screened = np.median([study(run, f"outages = {outages}\nscreen = true").seconds for _ in range(3)])
    run.target(f"the same with the screen, in {screened:.1f} s", peer.seconds / screened, at_least=15)


def on_dask(run):
    """Each worker has one thread, and so one stage under way. The stack is started anew, with TLS for Dask alone."""
    subprocess.run(
        [HERE.parent / "deploy/make-secrets", secrets := run.folder / "tls"], check=True, capture_output=True
    )
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = f"127.0.0.1:{free.getsockname()[1]}"
    os.environ.update(GRIDMODES_DASK_ADDRESS=address, GRIDMODES_DASK_CERTIFICATES=str(secrets))
    subprocess.run([*GRIDMODES, "down"], check=True, stdout=subprocess.DEVNULL)
    sweep = f"scale = 'load.*'\nvalues = {{ from = 0.99, to = 1.01, points = {8 if run.small else 600} }}"
    worker = partial(serving, run, "dask-worker", "Registered to", GRIDMODES_WORKERS="1")

    def seconds():
        study(run, "outages = 'branch.1-*'")  # warms each process up
        return study(run, sweep).seconds

    ratios = []
    with serving(run, "dask-scheduler", "Scheduler at", GRIDMODES_LISTEN=address), worker():
        for _ in range(1 if run.small else ROUNDS):
            one = seconds()
            with worker():
                two = seconds()
            print(f"one worker: {one:.1f} s; two: {two:.1f} s")
            ratios.append(one / two)
    run.target("two workers against one", np.median(ratios), at_least=1.7)


@contextmanager
def serving(run, name, ready, **variables):
    with (
        tempfile.NamedTemporaryFile(dir=run.folder) as log,
        subprocess.Popen([*GRIDMODES, "serve", name], env=os.environ | variables, stderr=log) as process,
    ):
        try:
            while ready not in Path(log.name).read_text():
                assert process.poll() is None, Path(log.name).read_text()
                time.sleep(0.2)
            yield
        finally:
            process.terminate()


ROWS = {"andes": against_andes, "dask": on_dask}

with bench(__doc__, list(ROWS)) as running_bench:
    for row in running_bench.rows:
        ROWS[row](running_bench)
