"""Queries for one study's modes and one variable's trajectory, with 100 and with 10,000 stored studies.

One study is computed. The others are copies of it, each with its own rows in every table.
"""

import random
import statistics
import time

import psycopg
from harness import bench

STUDY = """
[case]
example = "two-area"
[modes]
all = true
[simulation]
until = 5
step = 0.01
record = ["gen.*.omega", "bus.7.v"]
events = [{ at = 1.0, fault = "bus.8", until = 1.05 }]
"""
QUERIES = {
    "one study's modes": "select * from modes where study_id = %s order by mode",
    "one trajectory": "select t, value from samples where study_id = %s and variable = 'bus.7.v' order by point",
}
REPEATS = 300
STRIDE = 100  # between the ids of one copy's results and the next one's


def copy_study(connection: psycopg.Connection, first: int, last: int) -> None:
    """Give the studies with these ids the rows of study 1."""
    copies, offset = f"generate_series({first}, {last}) copy", f"{STRIDE} * copy"
    statements = [
        f"insert into store.studies (id, name, spec, file_name, status)"
        f" select copy, name, spec, file_name, status from {copies}, store.studies where id = 1",
        f"insert into store.results (id, parent_id)"
        f" select id + {offset}, parent_id + {offset} from {copies}, store.results where id < {STRIDE}",
        f"insert into store.links (study_id, step, service, result_id, seconds, reused) select"
        f" copy, step, service, result_id + {offset}, seconds, reused from {copies}, store.links where study_id = 1",
    ]
    tables = connection.execute("""
        select table_name, string_agg(quote_ident(column_name), ', ') filter (where column_name <> 'result_id')
        from information_schema.columns join information_schema.tables using (table_schema, table_name)
        where table_schema = 'store' and table_type = 'BASE TABLE' and table_name <> 'links'
        group by table_name having bool_or(column_name = 'result_id')
    """)
    statements += [
        f"insert into store.{table} (result_id, {columns}) select result_id + {offset}, {columns}"
        f" from {copies}, store.{table} where result_id < {STRIDE} order by 1"
        for table, columns in tables
    ]
    for statement in (*statements, "vacuum analyze", "checkpoint"):
        connection.execute(statement.encode())


def median_ms(connection: psycopg.Connection, query: str, count: int) -> float:
    """Each query is planned anew, and asks for a study drawn at random."""
    expected, times = connection.execute(query.encode(), [1]).rowcount, []
    for study_id in random.Random(count).choices(range(1, count + 1), k=REPEATS):
        started = time.perf_counter()
        rows = connection.execute(query.encode(), [study_id], prepare=False).rowcount
        times.append(time.perf_counter() - started)
        assert rows == expected > 0
    return 1000 * statistics.median(times)


with bench(__doc__) as run:
    (run.folder / "study.toml").write_text(STUDY)
    run.gridmodes("study", run.folder / "study.toml")
    few, many = 100, 300 if run.small else 10_000
    with psycopg.connect(run.gridmodes("status").output["database_url"], autocommit=True) as database:
        copy_study(database, 2, few)
        before = {what: median_ms(database, query, few) for what, query in QUERIES.items()}
        copy_study(database, few + 1, many)
        for what, query in QUERIES.items():
            after = median_ms(database, query, many)
            print(f"{what}: {before[what]:.2f} ms among {few} studies, {after:.2f} ms among {many:,}")
            run.target(f"{what}, times slower", after / before[what], at_most=2)
