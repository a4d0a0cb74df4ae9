"""What the sections of a study file share."""

from msgspec import Struct


class Section(Struct, frozen=True, forbid_unknown_fields=True):
    """A table of the study file. Its fields are the keys, and their types say what is accepted.

    Further checks go in `__post_init__`, through `require`.
    """


def require(condition: object, key: str, rule: str) -> None:
    """Refuse a section, at the line of that key, unless the condition holds."""
    if not condition:
        raise ValueError(f"`{key}` {rule}")
