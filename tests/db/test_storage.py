import json
from dataclasses import dataclass, fields, make_dataclass

import numpy as np
import pytest
from scipy import sparse

from gridmodes.db.bulk import copy_rows
from gridmodes.db.connection import driver
from gridmodes.db.reader import DatabaseReader
from gridmodes.db.tables import eigen, objects, participation, results, studies
from gridmodes.services.core.assembly.model_spec import ModelSpec
from gridmodes.services.core.base.diagnostics import NotFoundError, StudyError
from gridmodes.services.core.base.stored import stored
from gridmodes.services.core.linear.model import DelayedTerm, LinearModel
from gridmodes.services.core.linear.spectrum import Spectrum
from gridmodes.services.stability.maps.grid import Axis
from gridmodes.services.stability.maps.plan import MapPlan, plan_map
from tests.services.stability.systems import one_machine


def study_with_result(connection, result_id=None):
    study_id = studies.create(connection, {}, name="s", spec="", file_name="", request_id=None)
    result_id = result_id or results.create(connection)
    results.link(connection, study_id, "Step", service="eigen", result_id=result_id, seconds=0, reused=False)
    return study_id, result_id


def test_a_model_comes_back_exactly_and_is_found_from_a_descendant(connection):
    a = sparse.random_array((700, 700), density=0.4, rng=np.random.default_rng(1), format="csr")  # several parts
    empty = sparse.csc_array((700, 0))
    terms = (DelayedTerm("system.d", 2 * a, tau=0.1),)
    model = LinearModel(E=a.T, A=a, B=empty, C=empty.T, D=empty[:0], variables=("é", "x"), delayed=terms)
    parent, child = results.create(connection), results.create(connection)
    objects.save(connection, parent, model)
    results.publish(connection, child, "key", parent)

    loaded = objects.load(connection, child, LinearModel)
    assert (a != loaded.A).nnz == (loaded.E != a.T).nnz == (2 * a != loaded.delayed[0].A).nnz == 0
    assert (loaded.variables, loaded.delayed[0].tau, loaded.B.shape) == (("é", "x"), 0.1, (700, 0))
    with pytest.raises(NotFoundError):
        objects.load(connection, child, Spectrum)


@stored("Trace")
@dataclass
class First:
    dropped: np.ndarray
    degrees: np.ndarray


@stored(
    "Trace",
    lambda old: {"angle": old["degrees"]},
    lambda old: {"angle": np.radians(old["angle"])},
)
@dataclass
class Third:
    angle: np.ndarray
    label: str = "none"


def test_a_value_outlives_changes_to_its_class_and_a_later_form_is_refused(connection):
    old, new, degrees = results.create(connection), results.create(connection), np.arange(200_000.0)
    objects.save(connection, old, First(-degrees, degrees))
    objects.save(connection, new, Third(degrees, "own"))
    upgraded, current = (objects.load(connection, result_id, Third) for result_id in (old, new))
    assert np.allclose(upgraded.angle, degrees * np.pi / 180, rtol=1e-14) and upgraded.label == "none"
    assert np.array_equal(current.angle, degrees) and current.label == "own"
    with pytest.raises(StudyError, match="a later release stored the Trace"):
        objects.load(connection, new, First)


def test_arrays_come_back_through_the_view_whatever_their_size(connection):
    study_id, result_id = study_with_result(connection)
    names, values = ["a,b", '"{é}"', "NULL", ""], np.array([3 + 4j, 1e-200 + 1e-300j, 0, -1e200 + 1j])
    row = {"mode": 1, "variable": names, "re": values.real, "im": values.imag}
    copy_rows(connection, participation.factors, result_id, [row])
    rows = {row["variable"]: row for row in DatabaseReader(driver(connection), study_id).rows("participation")}
    assert [complex(rows[name]["re"], rows[name]["im"]) for name in names] == list(values)
    assert [rows[name]["magnitude"] for name in names] == pytest.approx(abs(values), rel=1e-15, abs=0)


def test_many_texts_in_one_array_come_back(connection):
    study_id, result_id = study_with_result(connection)
    names = ["é" * k for k in range(300, -1, -1)]
    row = {"mode": 1, "variable": names, "re": np.arange(301.0), "im": np.zeros(301)}
    copy_rows(connection, participation.factors, result_id, [row])
    rows = DatabaseReader(driver(connection), study_id).rows("participation")
    assert [row["variable"] for row in sorted(rows, key=lambda row: row["re"])] == names


def test_a_later_finding_replaces_an_earlier_one(connection):
    study_id, first = study_with_result(connection)
    second = results.create(connection)
    results.link(connection, study_id, "Later", service="eigen", result_id=second, seconds=0, reused=False)
    results.save_remarks(connection, first, [], {"stable": 1, "states": 2})
    results.save_remarks(connection, second, [], {"stable": 0})
    found = [
        (row["name"], row["value"])
        for row in DatabaseReader(driver(connection), study_id).rows("findings", order="name")
    ]
    assert found == [("stable", 0), ("states", 2)]


def test_a_result_and_its_ancestors_go_with_the_last_study_that_uses_them(connection):
    parent = results.create(connection)
    first, result_id = study_with_result(connection)
    second, _ = study_with_result(connection, result_id)
    results.publish(connection, result_id, "key", parent)
    copy_rows(connection, eigen.modes, result_id, [{"mode": 1, "kind": "real", "re": -1.0, "im": 0.0}])
    studies.delete(connection, first)
    assert len(DatabaseReader(driver(connection), second).rows("modes")) == 1
    studies.delete(connection, second)
    assert not connection.execute(results.results.select()).all()
    assert not connection.execute(eigen.modes.select()).all()


def test_one_studys_rows_are_reached_by_index_among_ten_thousand(connection):
    connection.exec_driver_sql("""
        set local enable_seqscan = on;  -- as in a user's session
        insert into store.studies (name, spec, file_name) select 's', '', '' from generate_series(1, 10000);
        insert into store.results (key) select id from store.studies;
        insert into store.links select id, 'SolvePowerFlow', 'eigen', id, 0, false from store.studies;
        insert into store.modes (result_id, mode) select id, 1 from store.studies;
        insert into store.findings select id, 'stable', 1 from store.studies;
        insert into store.buses (result_id) select id from store.studies;
        insert into store.factors (result_id, mode) select id, 1 from store.studies;
        insert into store.signal_names (result_id) select id from store.studies;
        insert into store.seen (result_id, mode) select id, 1 from store.studies;
        insert into store.device_areas (result_id) select id from store.studies;
        analyze store.links, store.modes, store.findings, store.buses, store.factors, store.signal_names, store.seen,
            store.device_areas
    """)
    for view in ("modes", "findings", "buses", "participation", "participation_by_area", "observability", "stages"):
        plan = connection.exec_driver_sql(f"explain (format json) select * from {view} where study_id = 5000").scalar()
        assert "Seq Scan" not in json.dumps(plan), view


def test_a_map_that_was_planned_by_the_first_release_keeps_its_open_loop(connection):
    axes = Axis("system.d.tau", 0, 0.2, 2), Axis("system.d.gain", 0, 100, 2)
    plan, result_id = plan_map(ModelSpec(one_machine(0.1, 0.1, 1)), *axes, []), results.create(connection)
    older = {field.name.replace("open_loop", "plant"): getattr(plan, field.name) for field in fields(plan)}
    objects.save(connection, result_id, stored("MapPlan")(make_dataclass("Older", older))(**older))
    loaded = objects.load(connection, result_id, MapPlan)
    assert np.array_equal(loaded.open_loop.A, plan.open_loop.A)
    assert (loaded.x, loaded.channels, loaded.open_loop.trust) == (plan.x, plan.channels, plan.open_loop.trust)
