"""A database that any release has written opens whole. releases/record.py keeps one of each."""

import dataclasses
import lzma
from pathlib import Path

import msgspec
import psycopg
import pytest
import sqlalchemy as sa

from gridmodes.db.admin import migrate, provision
from gridmodes.db.connection import engine, transaction
from gridmodes.db.tables import objects, studies
from gridmodes.deploy.backup import restore
from gridmodes.orchestration.server import summary
from gridmodes.orchestration.study_file.source import Source
from gridmodes.services.core.assembly.model_spec import ModelSpec, OpenSystem
from gridmodes.services.core.assembly.placement import ModelOptions
from gridmodes.services.core.assembly.stabilizer_records import StabilizerRecords
from gridmodes.services.core.base.stored import form_of
from gridmodes.services.core.eigen.outline import Outline
from gridmodes.services.core.grid.case import Case
from gridmodes.services.core.grid.contingency import Contingencies
from gridmodes.services.core.grid.operating_point import OperatingPoint
from gridmodes.services.core.linear.model import LinearModel
from gridmodes.services.core.linear.recording import Recording
from gridmodes.services.core.linear.schedule import Schedule
from gridmodes.services.core.linear.spectrum import Spectrum
from gridmodes.services.integration.decoupling.selection import Selection
from gridmodes.services.participation.screening.watch import Watch
from gridmodes.services.participation.trails import Trail
from gridmodes.services.runtime.recipes import ModelRecipe, PointRecipe
from gridmodes.services.runtime.recomputing import linear_model_of
from gridmodes.services.stability.maps.plan import MapPlan
from gridmodes.services.stability.maps.points import MapPoints
from tests.db.test_migrations import undeclared

RELEASES = sorted(Path(__file__).with_name("releases").glob("*.sql.xz"))
FIRST_KINDS = (Case, OperatingPoint, ModelOptions, LinearModel, Spectrum, Selection, MapPlan, MapPoints)
RECIPES = (PointRecipe, ModelRecipe, Outline)
KINDS = (*FIRST_KINDS, *RECIPES, OpenSystem, Contingencies, Recording, Schedule, StabilizerRecords, Trail, Watch)
COLUMNS = """
    select table_name, string_agg(quote_ident(column_name), ', ' order by ordinal_position)
    from information_schema.columns where table_schema = 'public' group by 1
"""


def contents(url, columns):
    """The types and the rows of these columns of each view. A sum's last digits depend on the query's plan."""
    with psycopg.connect(url, options="-c extra_float_digits=-5") as connection:
        answers = {view: connection.execute(f"select {names} from {view}") for view, names in columns.items()}
        return {
            view: ([column.type_code for column in answer.description], sorted(map(repr, answer)))
            for view, answer in answers.items()
        }


def has_matrices(study):
    """A diff of two studies has none of its own."""
    return not Source(study.spec).parse().diff


def test_a_release_is_recorded():
    assert RELEASES


@pytest.mark.parametrize("release", RELEASES, ids=lambda file: file.name)
def test_a_released_database_keeps_every_view_column_row_and_matrix(release, database_url):
    with psycopg.connect(database_url) as connection:
        connection.execute(lzma.decompress(release.read_bytes()))
        columns = dict(connection.execute(COLUMNS).fetchall())
    before = contents(database_url, columns)

    migrate.upgrade(database_url)
    assert contents(database_url, columns) == before
    with transaction(database_url) as connection:
        assert undeclared(connection) == [], "a released migration was changed: add a step instead"
        for row in connection.execute(studies.studies.select().filter_by(status="done")).all():
            Source(row.spec).parse()
            study = summary.full(connection, row)
            assert study.summary
            if has_matrices(row):
                variables = linear_model_of(connection, row.id).variables
                assert "screened" in study.findings or len(variables) == study.findings["variables"]
    engine(database_url).dispose()


@pytest.mark.parametrize("release", RELEASES, ids=lambda file: file.name)
def test_a_backup_that_a_release_made_of_that_database_restores_whole(release, cluster, database_url):
    with psycopg.connect(database_url) as connection:
        connection.execute(lzma.decompress(release.read_bytes()))
        columns = dict(connection.execute(COLUMNS).fetchall())
    provision.create_database(cluster.url("postgres"), name := f"restored-{release.name}")
    restore(restored := cluster.url(name), release.with_name(release.name.replace(".sql.xz", ".dump")))
    assert contents(restored, columns) == contents(database_url, columns)
    with transaction(restored) as connection:
        assert undeclared(connection) == []
        rows = connection.execute(studies.studies.select().filter_by(status="done")).all()
        assert all(linear_model_of(connection, row.id).variables for row in rows if has_matrices(row))
        ids = [row.id for row in rows]
        assert studies.create(connection, {}, name="next", spec="", file_name="", request_id=None) > max(ids)
    engine(restored).dispose()


def lost_fields(stored, value, path):
    """The fields of a stored value that its class no longer has, and that loading would drop without a word."""
    if isinstance(stored, list):
        for item, loaded in zip(stored, value, strict=True):
            yield from lost_fields(item, loaded, path)
    elif isinstance(value, msgspec.Struct) or dataclasses.is_dataclass(value):
        tag = getattr(getattr(value, "__struct_config__", None), "tag_field", None)
        names = dict(
            zip(*(getattr(value, f"__struct_{kind}__", ()) for kind in ("encode_fields", "fields")), strict=True)
        )
        for key in stored.keys() - {tag}:
            if hasattr(value, name := names.get(key, key)):
                yield from lost_fields(stored[key], getattr(value, name), f"{path}.{key}")
            else:
                yield f"{path}.{key}"


@pytest.mark.parametrize("release", RELEASES, ids=lambda file: file.name)
def test_every_object_of_a_released_database_loads_whole(release, database_url, monkeypatch):
    with psycopg.connect(database_url) as connection:
        connection.execute(lzma.decompress(release.read_bytes()))
    migrate.upgrade(database_url)
    kinds = {form_of(kind).name: kind for kind in KINDS}
    with transaction(database_url) as connection:
        rows = connection.execute(sa.select(objects.objects).filter_by(part=0)).all()
        assert {row.name for row in rows} >= {form_of(kind).name for kind in FIRST_KINDS}
        for row in rows:
            form, value = form_of(kind := kinds[row.name]), objects.load(connection, row.result_id, kind)
            if row.version == form.version:
                assert set(lost_fields(msgspec.msgpack.decode(row.content), value, row.name)) == set()
            with monkeypatch.context() as later:  # and so it will when its class has had another upgrade
                later.setattr(kind, "stored_form", form._replace(upgrades=(*form.upgrades, dict)))
                assert repr(objects.load(connection, row.result_id, kind)) == repr(value)
            if kind is OperatingPoint:
                scanned = any(device.model.startswith("ADMITTANCE") for device in value.case.devices)
                options = ModelOptions(network=("*",) if scanned else ())
                assert ModelSpec(value, options).model([]).variables, "its case's library builds its devices"
    engine(database_url).dispose()
