"""A study's doubts about its operating point, in words."""

from gridmodes.db.query import Reader


def doubt_of(reader: Reader) -> str:
    """The gravest of each kind, or nothing."""
    return "".join(row["doubt"] for row in reader.rows("worded_doubts"))
