"""Keep this release's database and backup, for test_releases.py: ./run python tests/db/releases/record.py"""

import lzma
import os
import re
import tempfile
from importlib.metadata import version
from pathlib import Path

from gridmodes import Client
from gridmodes.db.admin import provision
from gridmodes.deploy import backup, stack

CASE = "[case]\nexample = 'two-area'\n"
LOOP = "[[controller]]\nname = 'pss'\ninput = 'gen.1:1.omega'\noutput = 'exciter.1:1.vref'\ngain = 50\n"
STUDIES = (
    f"""{CASE}
    [compare]
    methods = ["qr"]
    [participation]
    inputs = ["exciter.1:1.vref"]
    outputs = ["bus.7.v"]
    infinite = true
    [sensitivity]
    parameters = ["gen.1:1.H"]
    [response]
    inputs = ["exciter.1:1.vref"]
    outputs = ["gen.1:1.omega"]
    [tuning]
    measure = ["gen.*.omega"]
    act_on = ["exciter.*.vref"]
    damping = 0.1
    [simulation]
    until = 8
    step = 0.05
    record = ["gen.1:1.omega", "gen.3:1.omega"]
    events = [{{ at = 0.1, fault = "bus.8", until = 0.15 }}]
    estimate_modes = true
    """,
    f"""{CASE}
    [decoupling]
    [simulation]
    until = 0.5
    step = 0.02
    record = ["gen.1:1.omega"]
    events = [{{ at = 0.1, fault = "bus.8", until = 0.14 }}]
    """,
    f"{CASE}{LOOP}blocks = [{{ type = 'lead_lag', T1 = 0.3, T2 = 0.02, order = 0.75 }}]\n[fractional]",
    f"""{CASE}
    [[device]]  # which replaces an exciter, with a warning
    name = "avr"
    model = "SEXS"
    at = "gen.1:1"
    parameters = {{ TA_TB = 0.1, TB = 10, K = 100, TE = 0.05, EMIN = -5, EMAX = 5 }}
    [sweep]
    outages = ["branch.7-8:1", "branch.1-5:1"]
    """,
    """
    [system]
    A = [[0]]
    delayed = [{ name = "d", A = [[-1]], tau = 1 }]
    [modes]
    rightmost = 2
    [margin]
    parameter = "system.d.tau"
    [map]
    x = { parameter = "system.d.tau", from = 0.1, to = 2, points = 4 }
    y = { parameter = "system.d.gain", from = 0.5, to = 3, points = 4 }
    """,
)
EXAMPLES = [
    Path(__file__).parents[3] / f"examples/{name}.toml"
    for name in (
        *("two-area-changed", "two-area-converters", "two-area-design", "two-area-headroom", "two-area-own-model"),
        *("two-area-redispatch", "two-area-screened", "two-area-transfer", "two-area-dc", "delay-path"),
        "first-benchmark-impedance",
    )
]
NOT_PORTABLE = r"(?m)^(\\\w*restrict|SET transaction_timeout).*\n"  # for psql alone, or for PostgreSQL 17 and later


def empty_tables(url):
    with provision.connect(url) as connection:
        tables = connection.execute("select tablename from pg_tables where schemaname = 'store'").fetchall()
        return [name for (name,) in tables if not connection.execute(f"table store.{name} limit 1").rowcount]


def record(folder):
    url = stack.ensure_running().database_url
    for study in (*STUDIES, *EXAMPLES):
        Client().run(study)
    assert not (empty := empty_tables(url)), f"add studies that fill these tables: {empty}"
    backup.run("pg_dump", url, "--rows-per-insert=1000", "--no-owner", "--no-privileges", f"--file={folder}/dump")
    script = re.sub(NOT_PORTABLE, "", (folder / "dump").read_text(encoding="utf-8"))
    Path(__file__).with_name(f"{version('gridmodes')}.sql.xz").write_bytes(lzma.compress(script.encode()))
    backup.back_up(url, Path(__file__).with_name(f"{version('gridmodes')}.dump"))


with tempfile.TemporaryDirectory() as scratch:
    os.environ.update(GRIDMODES_HOME=f"{scratch}/home", GRIDMODES_DATABASE_URL="")
    try:
        record(Path(scratch))
    finally:
        stack.stop()
