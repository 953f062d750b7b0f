"""The `store` block: how much of each case the result file keeps."""

from enum import IntEnum

from .entry import Entry


class Kept(IntEnum):
    """How much of a case is stored. Each level includes those before it."""

    TABLES = 0
    ARRAYS = 1  # the 1-D arrays too, such as the residuals
    SOLUTION = 2


def read_store(entry: Entry) -> Kept:
    keys = entry.mapping(("solution", "arrays"))
    flags = {key: child.flag() for key, child in keys.items()}
    if flags.get("arrays", True):
        return Kept.SOLUTION if flags.get("solution", True) else Kept.ARRAYS
    if flags.get("solution"):
        raise keys["solution"].error("a solution is an array, and `arrays` is false; remove one of the two keys")
    return Kept.TABLES
