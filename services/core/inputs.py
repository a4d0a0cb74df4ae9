"""What holds for a user's input wherever it goes: the size of a file, and the characters of a text."""

from pathlib import Path

from gridmodes.services.core.diagnostics import InputError

MAX_FILE_BYTES = 512 << 20


def read_file(path: Path, most: int = MAX_FILE_BYTES) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(most + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read '{path}': {getattr(error, 'strerror', None) or error}") from None
    if len(content) > most:
        raise InputError(f"'{path}' is too large: it may have {most >> 20} MiB")
    return content


def storable(text: str) -> str:
    """The text with what PostgreSQL and Protobuf cannot hold replaced: NUL, and halves of a surrogate pair."""
    return text.replace("\0", "\ufffd").encode(errors="replace").decode()
