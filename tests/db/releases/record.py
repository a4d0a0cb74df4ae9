"""Keep this release's database and backup, for test_releases.py: ./run python tests/db/releases/record.py"""

import lzma
import os
import re
import tempfile
from importlib.metadata import version
from pathlib import Path

import numpy as np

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
    f"{CASE}{LOOP}blocks = [{{ type = 'lead_lag', T1 = 0.3, T2 = 0.02, order = 0.75 }}]\n[fractional]\ncompare = [4]",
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
FOLDER = Path(__file__).parents[3] / "examples"
EXAMPLES = [
    FOLDER / f"{name}.toml"
    for name in (
        *("two-area-converters", "two-area-design", "two-area-headroom", "two-area-own-model"),
        *("two-area-redispatch", "two-area-screened", "two-area-transfer", "two-area-dc", "delay-path"),
        "first-benchmark-impedance",
    )
]
DYNAMIC = f"{CASE}network = 'dynamic'\n[modes]\n[[device]]\nname = 'unit'\nat = 'gen.2:1'\n"
LOSS = """
[case]
files = ["two-area.raw", "two-area.dyr"]
controls = ["taps"]
[simulation]
until = 12
step = 0.05
record = ["gen.1:1.omega"]
events = [{ at = 0.1, trip = "load.7:*" }]
[measurements]
file = "pmu.csv"
"""
NOT_PORTABLE = r"(?m)^(\\\w*restrict|SET transaction_timeout).*\n"  # for psql alone, or for PostgreSQL 17 and later


def empty_tables(url):
    with provision.connect(url) as connection:
        tables = connection.execute("select tablename from pg_tables where schemaname = 'store'").fetchall()
        return [name for (name,) in tables if not connection.execute(f"table store.{name} limit 1").rowcount]


def run_studies(client, folder):
    for study in (*STUDIES, *EXAMPLES):
        client.run(study)
    client.diff(*(client.run(FOLDER / f"{name}.toml") for name in ("two-area", "two-area-changed")))

    os.chdir(folder)
    own = client.run(f"{DYNAMIC}model = 'GFL'\n[impedance]\nat = 'gen.2:1'\npoints = 80\nfrequency_hz = [0.05, 1500]")
    own.table("admittances").sort_values(["side", "frequency_hz"]).to_csv("scan.csv")
    client.run(f"{DYNAMIC}model = 'ADMITTANCE'\nparameters = {{ file = 'scan.csv' }}")

    t = np.arange(0, 12, 0.05)
    speeds = 1 + 1e-3 * np.exp(-0.08 * t) * np.sin(3.46 * t)
    np.savetxt("pmu.csv", np.c_[t, speeds], delimiter=",", header="t,gen.1:1.omega", comments="")
    fixed, tapped = "\n1.0, 0.0, 0.0\n", "\n1.0, 0.0, 0.0, 0, 0, 0, 1, 5, 1.1, 0.9, 1.03, 1.015, 33\n"
    Path("two-area.raw").write_text((FOLDER / "two-area.raw").read_text().replace(fixed, tapped, 1))
    Path("two-area.dyr").write_text((FOLDER / "two-area.dyr").read_text() + "7 'LDSHBL' '*' 59 0.1 0.1 /\n")
    client.run(LOSS)


def record(folder):
    url = stack.ensure_running().database_url
    run_studies(Client(), folder)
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
