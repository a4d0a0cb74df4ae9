"""Writes rows by binary COPY, encoding whole arrays at a time."""

import struct
import time
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import Any, TypeAlias

import numpy as np
import psycopg
import sqlalchemy as sa
from psycopg import sql
from sqlalchemy.dialects.postgresql import ARRAY

from gridmodes.db import space
from gridmodes.db.connection import Connection, driver
from gridmodes.db.schema import result_columns
from gridmodes.services.core.base.inputs import storable

Row: TypeAlias = Mapping[str, Any]

_TYPE_NAMES: dict[type, str] = {
    sa.Double: "float8",
    sa.Integer: "int4",
    sa.BigInteger: "int8",
    sa.Boolean: "bool",
    sa.Text: "text",
    sa.LargeBinary: "bytea",
    ARRAY: "bytea",  # COPY sends no types, so an array that is encoded here passes as plain bytes
}
_WIRE_FORMATS = {"float8": ">f8", "int4": ">i4", "int8": ">i8", "bool": "?"}
_MANY_TEXTS = 200  # in one array: they are encoded all at once
_SPACE_INTERVAL_S = 0.01  # a few megabytes of writing

_COLUMNS = """
    select attname, ltrim(typname, '_'), typcategory = 'A' from pg_attribute join pg_type t on t.oid = atttypid
    where attrelid = ('store.' || quote_ident(%s))::regclass and attnum > 0 and attname <> 'result_id'
"""
_migrated: dict[str, sa.Table] = {}


def complex_columns(values: Any, name: str = "{}") -> dict[str, Any]:
    """A complex number or array as two columns, with `re` and `im` in place of the braces in their name."""
    return {name.format("re"): values.real, name.format("im"): values.imag}


def migrated(connection: Connection, name: str) -> sa.Table:
    """A table of results as its migrations left it. One that is only copied to needs no other declaration."""
    if name not in _migrated:
        kinds = {text: kind for kind, text in _TYPE_NAMES.items() if kind is not ARRAY}
        found = driver(connection).execute(_COLUMNS, [name])
        columns: Row = {column: ARRAY(kinds[kind]) if is_array else kinds[kind] for column, kind, is_array in found}
        _migrated[name] = sa.Table(name, sa.MetaData(), *result_columns(**columns))
    return _migrated[name]


def copy_rows(connection: Connection, table: sa.Table, result_id: int, rows: Iterable[Row]) -> None:
    """Add rows to a table of results. An absent column is null; an array is any sequence, best a NumPy one."""
    statement, columns, types = _copying(table)
    known = {column.name for column in columns}
    encoder, looked = _Encoder(), time.monotonic()
    space.require(driver(connection))
    with driver(connection).cursor() as cursor, cursor.copy(statement) as copy:
        copy.set_types(types)
        for row in rows:
            if time.monotonic() - looked > _SPACE_INTERVAL_S:
                space.require(None)
                looked = time.monotonic()
            if not known.issuperset(row):
                raise KeyError(f"{table.name} has no column {set(row) - known}")
            copy.write_row([result_id, *(encoder.field(row.get(column.name), column.type) for column in columns)])


@cache
def _copying(table: sa.Table) -> tuple[bytes, list[sa.Column[Any]], list[str]]:
    """The statement, the columns after `result_id`, and the types of all."""
    columns = [column for column in table.columns if column.name != "result_id"]
    names = sql.SQL(", ").join(sql.Identifier(name) for name in ["result_id", *(column.name for column in columns)])
    statement = sql.SQL("copy {} ({}) from stdin (format binary)").format(sql.Identifier("store", table.name), names)
    return statement.as_bytes(), columns, ["int8", *(_TYPE_NAMES[type(column.type)] for column in columns)]


class _Encoder(dict[str, bytes]):
    """Encodes fields. It remembers each text's wire form, since the same names come in row after row."""

    def __missing__(self, text: str) -> bytes:
        encoded = storable(text).encode()
        self[text] = wire = len(encoded).to_bytes(4) + encoded
        return wire

    def field(self, value: Any, kind: Any) -> Any:
        if value is not None and isinstance(kind, ARRAY):
            return self._array(value, _TYPE_NAMES[type(kind.item_type)])
        if isinstance(value, str):
            return storable(value)
        return value.item() if isinstance(value, np.generic) else value

    def _array(self, values: Any, item: str) -> bytes:
        header = struct.pack(">5i", 1, 0, psycopg.postgres.types[item].oid, len(values), 1)
        if item == "text":
            at_once = _texts(values) if len(values) > _MANY_TEXTS else None
            return header + (at_once or b"".join(map(self.__getitem__, values)))
        items = np.empty(len(values), dtype=[("size", ">i4"), ("value", _WIRE_FORMATS[item])])
        items["size"] = items.itemsize - 4
        items["value"] = values
        return header + items.tobytes()


def _texts(values: Sequence[str]) -> bytearray | None:
    """Each text behind its length. None if one holds a NUL, since those mark where the lengths go."""
    wire = bytearray("\0   ".join(["", *values]), errors="replace", encoding="utf-8")
    gaps = np.flatnonzero(np.frombuffer(wire, np.uint8) == 0)
    if len(gaps) != len(values):
        return None
    at_each_byte = np.ndarray(len(wire) - 3, ">i4", wire, strides=1)
    at_each_byte[gaps] = np.diff(gaps, append=len(wire)) - 4
    return wire
