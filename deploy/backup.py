"""Backup and restore of a study database, with PostgreSQL's own pg_dump and pg_restore."""

import os
import subprocess
import sys
from functools import partial
from pathlib import Path

from psycopg.conninfo import conninfo_to_dict

from gridmodes.db import migrate, provision, replace
from gridmodes.deploy.postgres_programs import find_programs
from gridmodes.services.core.diagnostics import InputError, Origin, StudyError

ARCHIVE_MARK = b"PGDMP"


def back_up(url: str, file: Path) -> None:
    """Write one consistent state of the database to `file`, which appears only once it is whole."""
    draft = file.with_name(f"{file.name}.partial")
    try:
        draft.touch(mode=0o600)
        run("pg_dump", url, "--format=custom", "--compress=1", f"--file={draft}")
        draft.replace(file)
    except OSError as error:
        raise InputError(f"the backup cannot be written: {error.strerror}", Origin(str(file))) from error
    finally:
        draft.unlink(missing_ok=True)


def restore(url: str, file: Path) -> None:
    """Fill a database that has no studies from a backup, wholly or not at all, and bring it up to date."""
    with file.open("rb") as stream:
        if stream.read(len(ARCHIVE_MARK)) != ARCHIVE_MARK:
            raise InputError("this is not a file that `gridmodes backup` wrote", Origin(str(file)))
    replace.drop_if_unused(url)
    try:
        run("pg_restore", url, "--single-transaction", "--no-owner", "--no-privileges", str(file.absolute()))
    finally:
        migrate.upgrade(url)


def run(program: str, url: str, *arguments: str) -> None:
    """Run a client of the server's own version. The password goes by the environment, where others cannot see it."""
    with provision.connect(url) as connection:
        programs = find_programs(connection.info.server_version // 10000, partial(print, file=sys.stderr))
    password = conninfo_to_dict(url).get("password")
    result = subprocess.run(
        [programs / program, "--no-password", f"--dbname={provision.with_parameters(url, password='')}", *arguments],
        env=os.environ | ({"PGPASSWORD": str(password)} if password else {}),
        capture_output=True,
        text=True,
        errors="replace",
    )
    if result.returncode:
        raise StudyError(result.stderr.strip() or f"{program} ended with status {result.returncode}")
