"""Results over gRPC, against the same rows in SQL."""

import base64
import csv
import io
import math
from datetime import UTC, datetime
from decimal import Decimal

import numpy as np
import pytest
from google.protobuf.json_format import MessageToDict

from gridmodes import InputError
from gridmodes.db import views
from gridmodes.db.connection import transaction
from gridmodes.db.query import Is, Query
from gridmodes.orchestration.client.reading import RemoteReader
from gridmodes.orchestration.results import model_pages, row_pages
from gridmodes.services.runtime.recomputing import linear_model_of
from gridmodes.v1 import study_pb2 as proto

STUDY = """
name = "=1+1, 'Zoë'"
[case]
example = "two-area"
[modes]
[participation]
[simulation]
until = 1
step = 0.05
"""
DELAYED = """
[system]
A = [[0, 1], [-25, -1]]
delayed = [{ name = "d", A = [[0, 0], [0, -1]], tau = 0.05 }]
[modes]
"""


@pytest.fixture(scope="module")
def study_id(run_study):
    return run_study(STUDY).id


def pages(remote, request):
    while True:
        yield (page := remote.call(request))
        if not page.next_page_token:
            return
        request.page_token = page.next_page_token


def shown(row):
    """A sum depends on the order of its terms, so numbers are compared to seven digits."""
    plain = (value.astimezone(UTC) if isinstance(value, datetime) else value for value in row)
    return [f"{round(float(v), 10) + 0:.7g}" if isinstance(v, float | Decimal) else repr(v) for v in plain]


def test_every_view_streams_as_sql_gives_it(remote, query, study_id):
    reader, filled = RemoteReader(remote, study_id), 0
    for view in views.public_names():
        stored = query(f"select * from {view} where {views.columns(view)[0]} = %s", study_id)
        columns, rows = reader.read(Query(view))
        assert sorted(map(shown, rows)) == sorted(shown(map(row.get, columns)) for row in stored), view
        filled += bool(stored)
    assert filled > 10
    [named] = csv.DictReader(io.StringIO(b"".join(reader.csv(Query("studies", ("name",)))).decode()))
    assert named == {"name": "'=1+1, 'Zoë'"}


def test_pages_hold_each_row_once_and_in_order(remote, query, study_id):
    asked = row_pages.message_of(Query("samples", where={"variable": Is("like", ["GEN.*.omega"])}), study_id)
    read = list(pages(remote, proto.ListRowsRequest(query=asked, page_size=17)))
    stored = query(
        "select * from samples where study_id = %s and variable like 'gen.%%.omega' order by variable, point", study_id
    )
    assert [dict(row) for page in read for row in page.rows] == stored
    assert len(read) == math.ceil(len(stored) / 17) > 3
    asked.limit = 20
    assert [len(page.rows) for page in pages(remote, proto.ListRowsRequest(query=asked, page_size=17))] == [17, 3]


def test_a_page_has_times_bytes_and_infinities_as_json_can_hold_them(remote, query, study_id):
    def first(view):
        return MessageToDict(remote.call(proto.ListRowsRequest(query={"study_id": study_id, "view": view})).rows[0])

    [stored] = query("select created_at, content from studies join inputs on id = study_id where id = %s", study_id)
    assert datetime.fromisoformat(first("studies")["created_at"]) == stored["created_at"]
    assert base64.b64decode(first("inputs")["content"]) == stored["content"]
    odd = row_pages.struct_of("abc", (math.inf, -math.inf, [math.nan]))
    assert MessageToDict(odd) == {"a": "Infinity", "b": "-Infinity", "c": ["NaN"]}


@pytest.mark.parametrize(
    ("parts", "cause"),
    [
        ({"view": "store.objects"}, "there is no view"),
        ({"order": ["mode; select 1"]}, "does not exist"),
        ({"study_id": 10**9}, "no study"),
        ({"conditions": [{"column": "mode"}]}, "one value"),
        ({"conditions": [{"column": "mode", "values": [{"string_value": "first"}]}]}, "refused"),
        ({"conditions": [{"column": "kind", "relation": "RELATION_LIKE", "values": [{"number_value": 1}]}]}, "text"),
    ],
)
def test_a_wrong_query_is_refused(remote, study_id, parts, cause):
    with pytest.raises(InputError, match=cause):
        remote.call(proto.ListRowsRequest(query={"study_id": study_id, "view": "modes"} | parts))


@pytest.mark.parametrize(("text", "size"), [(STUDY, 101), (DELAYED, 3)], ids=["grid", "delayed"])
def test_the_pages_of_a_model_make_the_stored_one(remote, run_study, stack, text, size):
    study_id = run_study(text).id
    read = list(pages(remote, proto.ReadModelRequest(study_id=study_id, page_size=size)))
    model = model_pages.model_of(read)
    with transaction(stack.database_url) as connection:
        stored = linear_model_of(connection, study_id)
    assert len(read) > 2
    assert (model.variables, model.parameters()) == (stored.variables, stored.parameters())
    for one, other in zip((model, *model.delayed), (stored, *stored.delayed), strict=True):
        assert np.array_equal(one.A.toarray(), other.A.toarray())
    assert np.array_equal(model.E.toarray(), stored.E.toarray())


def test_a_study_that_is_compared_with_a_later_one_keeps_its_own_model(client):
    case = "[case]\nexample = 'two-area'\nset = {{ 'gen.1:1.H' = {} }}\n[modes]\n"
    own, later = (client.run(case.format(inertia)) for inertia in (6.125, 7.125))
    compared = client.run(f"{case.format(6.125)}[diff]\nbefore = {later.id}")
    ours, same, other = (np.r_[m.E.data, m.A.data] for m in (study.model() for study in (compared, own, later)))
    assert np.array_equal(ours, same)
    assert not np.array_equal(ours, other)
