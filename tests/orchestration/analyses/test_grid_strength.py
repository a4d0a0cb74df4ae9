"""What a study stores and says of the grid's strength."""

from pytest import approx

PLANT = "[[device]]\nname = '{0}'\nmodel = 'GFL'\nat = 'gen.{0}:1'\n"


def test_a_power_flow_alone_gives_each_plants_ratio_and_names_the_weak(run_study, query, client, tmp_path):
    study = run_study("[case]\nexample = 'two-area'\n" + PLANT.format(3) + PLANT.format(4))
    rows = {row["name"]: row for row in query("select * from grid_strength where study_id = %s", study.id)}
    machine = (0.25 + 0.15) / 9  # behind its transformer; the lines have 0.001 pu for each km
    reactance = 1 / (1 / (machine + 0.025) + 1 / machine) + 0.01 + 0.11 + 0.01 + 0.15 / 9
    assert rows.keys() == {"gen.3:1", "gen.4:1"}
    assert rows["gen.4:1"]["scr"] == approx(1 / reactance / 9, rel=0.005)  # the resistances make up the rest
    assert f"with a short-circuit ratio of {rows['gen.3:1']['scr']:.2f}" in study.summary
    assert "The grid is WEAK at 2 of them." in study.summary
    assert query("select 1 from warnings where study_id = %s and message like '%% weak at gen.3:1%%'", study.id)
    client.study(study.id).report(tmp_path / "report.html")
    assert "Grid strength at the inverter plants" in (tmp_path / "report.html").read_text()


def test_a_variant_has_the_ratio_that_a_study_of_its_own_has(run_study, query):
    sweep = run_study(f"[case]\nexample = 'two-area'\n{PLANT.format(3)}[sweep]\noutages = 'branch.7-8:1'")
    [child] = query("select id, spec from studies where parent_id = %s", sweep.id)
    ids = child["id"], run_study(child["spec"]).id
    [ours], [theirs] = (query("select name, scr from grid_strength where study_id = %s", k) for k in ids)
    assert ours == approx(theirs)
