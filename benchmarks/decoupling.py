"""ACTIVSg2000 tiled ten times, with the thesis's three couplings: 7 s through a fault, exact and decoupled."""

import json

from harness import bench, case

STUDY = """angle_reference = "coi"

[decoupling]
entries = [
  {{ equation = "coi.omega", variable = "gen.*.omega" }},
  {{ equation = "gen.*.delta", variable = "coi.omega" }},
  {{ equation = "governor.*.pref*", variable = "device.agc.p" }},
  {{ equation = "svr.*.demand", variable = "svr.*.error" }},
]

[simulation]
until = 7
step = 0.02
record = ["gen.*.omega"]
events = [{{ at = 1.0, fault = "bus.{bus}", until = 1.1 }}]

[[device]]
name = "agc"
model = "AGC"
at = "bus.{bus}"
parameters = {{ Ki = {gain} }}
"""
PILOT = """
[[device]]
name = "pilot{bus}"
model = "SVR"
at = "bus.{bus}"
parameters = {{ units = {units} }}
"""
# A zone is one area of one copy, whose buses are numbered 10,000 apart. Its pilot bus is that of its largest unit.
ZONES = """
select (array_agg(g.bus order by g.base_mva desc, g.bus))[1] as bus, string_agg(g.name, ',') as units
from generators g join buses b using (study_id, bus)
where study_id = {study} and g.in_service and replace(g.name, 'gen.', '') in (
    select split_part(name, '.', 2) from parameters where study_id = {study} and name like 'exciter.%'
    intersect
    select split_part(name, '.', 2) from parameters where study_id = {study} and name like 'gen.%.Xd'
)
group by g.bus / 10000, b.area
"""

with bench(__doc__) as run:
    if run.small:
        files, faulted = case("activsg200/ACTIVSg200.RAW", "activsg200/ACTIVSg200_dynamics.dyr"), 125
    else:
        files, faulted = (
            run.tiled(case("activsg2000/ACTIVSg2000.RAW", "activsg2000/ACTIVSg2000_dynamics.dyr"), 10),
            7209,
        )
    zones = run.sql(ZONES.format(study=run.study(files, "").output["study"]))
    pilots = "".join(PILOT.format(bus=zone["bus"], units=json.dumps(zone["units"])) for zone in zones)
    ours = run.study(files, STUDY.format(bus=faulted, gain=25 * len(zones)) + pilots)
    print(f"{len(zones)} pilot buses; the whole study, with the ranking and the admissible step: {ours}")

    where = f"where study_id = {ours.output['study']}"
    exact, decoupled = run.sql(f"select * from decoupling_runs {where} order by run desc")
    found = {row["name"]: row["value"] for row in run.sql(f"select name, value from findings {where}")}
    for column in ("nonzeros", "factor_nonzeros", "blocks", "newton_iterations", "factorizations", "seconds"):
        print(f"{column}: {exact[column]:,.7g} exact, {decoupled[column]:,.7g} decoupled")
    print(f"largest admissible step {found['max_step_s']:.3g} s; speed error {found['speed_error']:.2g} pu")
    run.target("% fewer non-zeros", 100 * (1 - decoupled["nonzeros"] / exact["nonzeros"]), at_least=23.6)
    run.target("% less time", 100 * (1 - decoupled["seconds"] / exact["seconds"]), at_least=12)
    run.target("speed error, in % of the swing", 100 * found["speed_error"] / found["speed_swing"], at_most=5)
