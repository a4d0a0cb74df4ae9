"""MATLAB's binary files."""

import io
import struct
import warnings
import zlib
from typing import Any

from scipy import sparse
from scipy.io import loadmat

from gridmodes.services.core.diagnostics import InputError, Origin
from gridmodes.services.ingestion.limits import MAX_FILE_BYTES

_HEADER_BYTES = 128
_COMPRESSED = 15


def is_mat_file(name: str, content: bytes) -> bool:
    return content.startswith(b"MATLAB ") or name.lower().endswith(".mat")


def read_mat_file(name: str, content: bytes) -> dict[str, Any]:
    """The variables, as SciPy gives them: a structure is a record array, and a matrix keeps both dimensions."""
    if content.startswith(b"MATLAB 7.3"):
        raise InputError("MAT files of version 7.3 are not read: save this one with the option -v7", Origin(name))
    try:
        if content.startswith(b"MATLAB ") and _unpacked_size(content) > MAX_FILE_BYTES:
            raise ValueError(f"it unpacks to more than {MAX_FILE_BYTES >> 20} MiB")
        with warnings.catch_warnings(action="ignore"):
            variables = loadmat(io.BytesIO(content))
        for value in filter(sparse.issparse, variables.values()):
            if value.format == "csc":
                value.check_format(full_check=True)
    except Exception as error:  # SciPy raises many kinds on a damaged file
        raise InputError(f"this MAT file cannot be read: {error}", Origin(name)) from None
    return {key: value for key, value in variables.items() if not key.startswith("__")}


def _unpacked_size(content: bytes) -> int:
    """The size of all variables, counted no further than the limit."""
    order = "<" if content[_HEADER_BYTES - 2 : _HEADER_BYTES] == b"IM" else ">"
    position, total = _HEADER_BYTES, 0
    while position + 8 <= len(content) and total <= MAX_FILE_BYTES:
        kind, size = struct.unpack_from(f"{order}II", content, position)
        body = content[position + 8 : position + 8 + size]
        total += len(zlib.decompressobj().decompress(body, MAX_FILE_BYTES + 1)) if kind == _COMPRESSED else size
        position += 8 + size
    return total
