"""Deleting studies, and refusing those that are too large, on the shared stack."""

import json

import psycopg
import pytest

from gridmodes.db import views
from gridmodes.db.admin import provision
from gridmodes.orchestration.client import calls
from gridmodes.services.core.base.diagnostics import NotFoundError
from gridmodes.v1 import study_pb2 as proto

CASE = "[case]\nexample = 'two-area'\n"
LEVELS = "scale = 'load.*'\nvalues = { from = 0.9, to = 1, points = 2000 }"
TRACES = """
    select (select count(*) from flow_run where id = %(run)s::uuid),
        (select count(*) from artifact where flow_run_id = %(run)s::uuid),
        (select count(*) from log where flow_run_id = %(run)s::uuid),
        (select count(*) from events where resource_id = 'prefect.flow-run.' || %(run)s::uuid
            and event like '%%Completed')
"""


def traces(stack, study):
    """How many runs, artifacts, logs and final events Prefect has of a study."""
    with provision.connect(provision.with_parameters(stack.database_url, dbname="prefect")) as connection:
        return connection.execute(TRACES, {"run": study.flow_run_id}).fetchone()


def test_a_deleted_variant_is_gone_but_still_counts_against_its_sweep(stack, remote, client, run_study, query):
    sweep = run_study(f"{CASE}[criteria]\ndamping = 0.001\n[sweep]\nscale = 'load.*'\nvalues = [0.99, 9]")
    ranking = "select * from contingencies where study_id = %s order by position"
    passing, failing = query(ranking, sweep.id)
    assert (passing["passes"], failing["passes"]) == (True, False)
    remote.call(proto.DeleteStudyRequest(id=(gone := failing["variant_id"])))

    with pytest.raises(NotFoundError):
        client.study(gone)
    assert [study.id for study in calls.newest(remote, sweep.id)] == [passing["variant_id"]]
    for view in views.public_names():
        assert not query(f"select 1 from {view} where {views.columns(view)[0]} = %s", gone), view
    kept, left = query(ranking, sweep.id)
    assert kept == passing | {"severity_rank": 1}
    assert (left["variant"], left["outcome"], left["passes"]) == (failing["variant"], "deleted", None)
    summary = repr(client.study(sweep.id))
    assert "Sweep of 2 variants, 1 deleted." in summary
    assert "The criteria are met in 1 of 2 variants" in summary
    assert traces(stack, sweep)[0] == 1


def test_several_studies_go_together_with_their_runs(stack, gridmodes, remote, run_study, query, eventually):
    plain = run_study("[system]\nA = [[-3.5]]\n[modes]")
    sweep = run_study(f"{CASE}[sweep]\noutages = ['branch.7-8:1']")
    [variant] = (row["id"] for row in query("select id from studies where parent_id = %s", sweep.id))
    ids = [plain.id, sweep.id, variant]
    with pytest.raises(NotFoundError):
        remote.call(proto.DeleteStudyRequest(id=plain.id, more_ids=[10**9]))
    assert [each["status"] for each in json.loads(gridmodes("cancel", *ids, "--json").stdout)] == ["done"] * 3

    eventually(lambda: all(traces(stack, plain)))
    assert [each["study"] for each in json.loads(gridmodes("delete", *ids, "--json").stdout)] == ids
    assert not query("select 1 from studies where id = any(%s)", ids)
    assert traces(stack, sweep)[0] == 0
    eventually(lambda: not any(traces(stack, plain)))


def test_prune_takes_old_studies_and_the_runs_that_an_earlier_release_left(
    stack, gridmodes, run_study, query, eventually
):
    old, forgotten, young = (run_study(f"[system]\nA = [[-4.{k}]]\n[modes]") for k in range(3))
    eventually(lambda: all(all(traces(stack, study)) for study in (old, forgotten, young)))
    with psycopg.connect(stack.database_url) as connection:
        connection.execute("update store.studies set created_at = now() - interval '31 days' where id = %s", [old.id])
        connection.execute("delete from store.studies where id = %s", [forgotten.id])
    with provision.connect(provision.with_parameters(stack.database_url, dbname="prefect")) as connection:
        aging = "update flow_run set expected_start_time = now() - interval '31 days' where id = any(%s::uuid[])"
        connection.execute(aging, [[forgotten.flow_run_id, young.flow_run_id]])

    assert json.loads(gridmodes("prune", "--older-than", 30, "--json").stdout) == {"deleted": 1}
    assert query("select id from studies where id = any(%s)", [old.id, young.id]) == [{"id": young.id}]
    assert not any(traces(stack, old) + traces(stack, forgotten))
    assert all(traces(stack, young))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"{CASE}[simulation]\nuntil = 4e5\nrecord = ['*']", "line 5: record asks for"),
        (f"{CASE}[simulation]\nuntil = 4e5\nrecord = ['gen.*']", "line 5: record asks for"),
        ("[system]\nA = [[0, 1], [-9, 0]]\nx0 = [1, 0]\n[simulation]\nuntil = 1e12", "line 5: until cannot be reached"),
        (
            f"{CASE}[modes]\n[sweep]\noutages = 'branches'\n{LEVELS}",
            "line 4: a sweep may have 20,000 variants, and this one has 24,000",
        ),
    ],
)
def test_what_the_case_shows_to_be_too_large_is_refused_before_the_work(run_study, query, text, cause):
    study = run_study(text)
    assert (cause in study.error, study.error_reason) == (True, "BAD_INPUT"), study.error
    assert not query("select 1 from modes where study_id = %s", study.id)


def test_the_reader_gets_into_no_other_database(stack):
    for name in ("prefect", "postgres", "template1"):
        with pytest.raises(psycopg.OperationalError, match="permission denied for database"):
            psycopg.connect(stack.reader_url, dbname=name)
