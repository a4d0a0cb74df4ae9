"""What holds for a user's input wherever it goes: the size of a file, and the characters of a text."""

MAX_FILE_BYTES = 512 << 20


def storable(text: str) -> str:
    """The text with what PostgreSQL and Protobuf cannot hold replaced: NUL, and halves of a surrogate pair."""
    return text.replace("\0", "\ufffd").encode(errors="replace").decode()
