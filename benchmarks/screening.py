"""Screened sweeps of ACTIVSg2000: their speed against the release, their answers against full searches, their size."""

import json
import random

from harness import bench, case, timed

TEXAS = case("activsg2000/ACTIVSg2000.RAW", "activsg2000/ACTIVSg2000_dynamics.dyr")
NPCC = case("npcc/npcc.raw", "npcc/npcc_full.dyr")
STRESSED_DAMPING = 0.001
COLUMNS = "variant, outcome, passes, doubt, lost_generation_mw, lost_load_mw, damping, screened"
ALIKE = ("outcome", "passes", "doubt", "lost_generation_mw", "lost_load_mw")
# The loaded branches within two buses of the units that lead the least damped modes, and then the most loaded others.
RISKIEST = """
with live as (select * from branches where study_id = {study} and in_service),
leading_buses as (
    select split_part(split_part(device, '.', 2), ':', 1)::int as bus from mode_leaders
    where study_id = {study} and mode <= 2 and rank <= 3 and device like 'gen.%'
),
near as (
    select unnest(array[from_bus, to_bus]) as bus from live
    where from_bus in (table leading_buses) or to_bus in (table leading_buses)
)
select name from live order by from_bus in (table near) or to_bus in (table near) desc, abs(p_from_mw) desc, name
"""
STORED = "select sum(pg_total_relation_size(oid)) as bytes from pg_class where relkind = 'r'"


def files(run):
    return NPCC if run.small else TEXAS


def sweep(run, outages, *, screen, settings=""):
    """No memory is watched here, since that takes a share of the cores for which the variants compete."""
    sections = f"{settings}\n[modes]\n[sweep]\noutages = {json.dumps(outages)}\n{'screen = true' * screen}"
    return timed(*run.command, "study", run.study_file(files(run), sections), "--fresh", "--json")


def rows_of(run, done):
    study = done.output["study"]
    return run.sql(f"select {COLUMNS} from contingencies where study_id = {study} order by severity_rank")


def branches(run):
    study = run.study(files(run), "").output["study"]
    return [row["name"] for row in run.sql(f"select name from branches where study_id = {study} and in_service")]


def compare(run, screened, searched, what):
    ours = {row["variant"]: row for row in screened}
    pairs = [(ours[row["variant"]], row) for row in searched]
    unstable = [one for one, other in pairs if other["outcome"] == "unstable"]
    estimated = sum(one["screened"] for one, _ in pairs)
    print(f"{what}: {len(pairs)} compared, {estimated} screened, {len(unstable)} unstable")
    gaps = [abs((one["damping"] or 1) - (other["damping"] or 1)) for one, other in pairs]
    run.target(f"{what}: the largest difference in the least damping", max(gaps), at_most=5e-4)
    run.target(f"{what}: instabilities missed", sum(one["outcome"] != "unstable" for one in unstable), at_most=0.5)
    differing = sum(any(one[name] != other[name] for name in ALIKE) for one, other in pairs)
    run.target(f"{what}: rows that differ in {', '.join(ALIKE)}", differing, at_most=0.5)
    return len(unstable)


def every_branch(run):
    names = branches(run)
    chosen = random.Random(0).sample(names, 12) if run.small else "branches"
    before = float(run.sql(STORED)[0]["bytes"])
    done = sweep(run, chosen, screen=True)
    rows, stored = rows_of(run, done), float(run.sql(STORED)[0]["bytes"]) - before
    print(f"{len(rows):,} outages in {done.seconds:.1f} s; {sum(row['screened'] for row in rows):,} screened")
    run.target("kB stored for a variant, with its share of the base case", stored / len(rows) / 1e3, at_most=100)

    with run.release() as release:
        sample = random.Random(1).sample(names, 4 if run.small else run.counts["timed"])
        one, all_of_them = (sweep(release, some, screen=False).seconds for some in (sample[:2], sample))
    each = (all_of_them - one) / (len(sample) - 2)  # without the base case, which a long sweep hardly feels
    print(f"the release takes {each:.2f} s for an outage", flush=True)
    run.target("times faster than the release", each * len(rows) / done.seconds, at_least=15)

    count = min(run.counts["checked"], len(rows))
    worst, rest = rows[: count // 3], random.Random(2).sample(rows[count // 3 :], count - count // 3)
    searched = sweep(run, [row["variant"] for row in (*worst, *rest)], screen=False)
    compare(run, rows, rows_of(run, searched), "the worst third, and others at random")


def stressed(run):
    """Every machine gets the negative damping that leaves the base case only just stable."""

    def settings(damping):
        return f"set = {{ 'gen.*.D' = {damping} }}"

    def margin(damping):
        modes = run.study(files(run), f"{settings(damping)}\n[modes]").output["modes"]
        return min(mode["damping"] for mode in modes if mode["im"] > 0) - STRESSED_DAMPING

    tried = [(damping, margin(damping)) for damping in (0.0, -2.0)]
    while abs(tried[-1][1]) > STRESSED_DAMPING / 4 and len(tried) < 10:
        (x0, y0), (x1, y1) = tried[-2:]
        tried.append((damping := x1 - y1 * (x1 - x0) / (y1 - y0), margin(damping)))
    print(f"with D = {tried[-1][0]:.3f}, the least damping is {tried[-1][1] + STRESSED_DAMPING:.2%}", flush=True)
    study = run.study(files(run), f"{settings(tried[-1][0])}\n[modes]").output["study"]
    names = [row["name"] for row in run.sql(RISKIEST.format(study=study))]
    half = (12 if run.small else run.counts["checked"]) // 2
    sample = [*names[:half], *random.Random(3).sample(names[half:], half)]
    both = (sweep(run, sample, screen=screen, settings=settings(tried[-1][0])) for screen in (True, False))
    unstable = compare(run, *(rows_of(run, done) for done in both), "stressed")
    run.target("stressed: unstable outages among them", unstable, at_least=1)


ROWS = {"branches": every_branch, "stressed": stressed}

with bench(__doc__, list(ROWS), timed=42, checked=150) as running_bench:
    for row in running_bench.rows:
        ROWS[row](running_bench)
