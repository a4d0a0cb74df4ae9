"""The largest inputs that are read."""

from gridmodes.services.core.base.diagnostics import InputError, Origin
from gridmodes.services.core.base.inputs import MAX_FILE_BYTES

MAX_LINE_LENGTH = 100_000
MAX_BUSES = 500_000
MAX_DC_BUSES = 200  # of one multi-terminal link, whose flow is solved with a dense matrix
MAX_RECORDS = 2_000_000  # of one kind
MAX_ORDER = 5_000_000  # rows or columns of a matrix
MAX_ENTRIES = 50_000_000  # stored in a matrix
MAX_MAGNITUDE = 1e30  # of a number in a case


def check_file_size(name: str, size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(f"a file may have {MAX_FILE_BYTES >> 20} MiB", Origin(name))
