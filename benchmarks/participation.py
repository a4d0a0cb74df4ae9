"""The factors of all states and all bus voltages for 50 modes of ACTIVSg2000, stored, against finding those modes."""

from harness import bench, case

with bench(__doc__) as run:
    files = case("activsg2000/ACTIVSg2000.RAW", "activsg2000/ACTIVSg2000_dynamics.dyr")
    if run.small:
        files = case("npcc/npcc.raw", "npcc/npcc_full.dyr")

    def seconds(sections: str) -> dict[str, float]:
        """By stage, the least of three runs."""
        studies = ", ".join(str(run.study(files, sections).output["study"]) for _ in range(3))
        rows = run.sql(f"select stage, min(seconds) from stages where study_id in ({studies}) group by stage")
        return {row["stage"]: row["min"] for row in rows}

    # The band is narrowed to the 50 least damped swings, so that the search does no more than find them.
    wide = run.study(files, "[modes]\nfrequency_hz = [0.1, 2.5]\ndamping_below = 0.15").output["modes"]
    modes = f"[modes]\nfrequency_hz = [0.1, 2.5]\ndamping_below = {wide[:50][-1]['damping'] + 1e-9}\n"
    plain, full = seconds(modes), seconds(modes + '[participation]\noutputs = ["bus.*.v"]')
    counts = run.sql(
        "select count(distinct mode) as modes, count(*) as factors from participation "
        "where study_id = (select max(id) from studies)"
    )[0]
    cost = full["participation"] + max(full["linearization"] - plain["linearization"], 0)
    print(f"{counts['modes']} modes in {plain['eigen']:.2f} s; {counts['factors']:,} factors in {cost:.2f} s")
    run.target("modes", counts["modes"], at_least=50)
    run.target("cost of the factors, as a share of the search's", cost / plain["eigen"], at_most=1)
